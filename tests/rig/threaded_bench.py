"""The real engine and drivers in lockstep, against simulators served from a thread.

That saves starting a process for each run, and lets a test look at the plant's truth at every step.
"""

import threading
import tomllib
from pathlib import Path

from acquisition.lockstep import LockstepClock
from acquisition.recording import open_run
from rig.bench.engine import Engine
from rig.plans.plan import load_plan
from rig.simulation import Simulated
from simulators.simulation import Simulation

ROLLER = Path(__file__).parents[2] / "config" / "rigs" / "roller.toml"


def light_roller():
    """The roller rig with a tenth of its vibration rate. The other channels keep about theirs."""
    table = tomllib.loads(ROLLER.read_text(encoding="utf-8"))
    daq = table["devices"]["daq"]
    daq["tasks"]["fast"]["rate"] = "2.56 kHz"
    daq["channels"]["load"]["average"] = 16
    daq["channels"]["oil_flow"]["average"] = 128
    return table


class ThreadedBench:
    def __init__(self, plan, folder, faults=(), seed=0, rig=None):
        self.plan = load_plan(plan, rig or light_roller(), None)
        simulated = Simulated(True, seed, tuple(faults))
        self.engine = Engine(self.plan, folder, simulated.notes)
        self.simulation = Simulation(simulated.scenario(self.plan.rig, self.plan.specimen))
        self.world = self.simulation.world
        self._folder = folder
        self._done = threading.Event()

    def run(self, afterwards=0.0):
        """The record. However the run ends, the plant goes on alone for `afterwards` seconds."""
        server = threading.Thread(target=self._serve, daemon=True)
        with self.simulation:
            server.start()
            clock = LockstepClock(self)
            try:
                clock.run(
                    self.engine.run(self.plan.rig.make_drivers(clock, self.simulation.addresses), clock)
                )
            finally:
                self._done.set()
                server.join()
                self.advance(clock.now() + afterwards)
        return open_run(self._folder)

    def advance(self, time):
        with self.world.present():
            self._answer()
            self.world.advance(time)

    def withheld(self, device):
        with self.world.present():
            withheld = device in self.world.withheld
            self.world.withheld.discard(device)
            return withheld

    def _serve(self):
        while not self._done.is_set():
            if self.world.selector.select(0.05):
                with self.world.present():
                    self._answer()

    def _answer(self):
        while ready := self.world.selector.select(0):
            ready[0][0].data()
