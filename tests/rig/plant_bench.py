"""The controller wired straight to the simulated plant, with no instruments between them."""

import math

from acquisition.stream import Block, Channel, Event, Tick
from rig.controller import Controller, State
from simulators.plants.plant import STEP
from simulators.plants.roller import RollerPlant
from tests.rig.threaded_bench import light_roller

TICK = 0.1
WAVEFORMS = ("vibration", "saw_time", "saw_amplitude")


class PlantBench:
    def __init__(self, plan, seed=1, **truth):
        self.plant = RollerPlant(plan.specimen.parts, seed, truth)
        measured = {
            name: Channel(name, each.unit, each.rate, source=each.source)
            for name, each in plan.rig.scope.channels.items()
            if each.source in plan.rig.devices
        }
        self.controller = Controller(plan, measured)
        self._channels = {name: each for name, each in measured.items() if name not in WAVEFORMS}
        self.broken = set()
        self.events = []
        self.now = 0.0
        self.take(Event(0.0, "armed", ""))

    def take(self, item):
        self.events += [each for each, _ in self.controller.take(item, self.now) if isinstance(each, Event)]

    def read(self, channel):
        return self.controller.observer.readings.value(channel, self.now)

    def of_kind(self, kind):
        return [event for event in self.events if event.kind == kind]

    def ticks(self):
        """Yields after each one, until the plan has ended or tripped."""
        while self.controller.state not in (State.STOPPING, State.FINISHED):
            for name, value in self.controller.demands.items():
                self.plant.actuate(name, value)
            for _ in range(round(TICK / STEP)):
                self.plant.step({})
            self.now += TICK
            for name, channel in self._channels.items():
                value = math.nan if name in self.broken else self.plant.level(name)
                self.take(Block.single(channel, self.now, value))
            self.take(Tick(self.now))
            yield self.now


def without_saw():
    """The roller rig less what needs waveforms, which would take most of a test's time."""
    table = light_roller()
    table["estimators"] = {"film": table["estimators"]["film"]}
    table["show"] = ["speed"]
    table["limits"] = {
        name: limit
        for name, limit in table["limits"].items()
        if not limit["channel"].startswith(("saw", "film", "regime"))
    }
    return table
