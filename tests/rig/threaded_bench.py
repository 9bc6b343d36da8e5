"""The real engine and drivers in lockstep, against simulators whose truth a test can see at every step."""

import tomllib
from contextlib import closing
from pathlib import Path

from acquisition.recording import open_run
from rig.bench.engine import Engine
from rig.runs.plan_file import load_plan
from rig.runs.simulated.simulation import Simulated
from tests.threaded_simulation import ThreadedSimulation

ROLLER = Path(__file__).parents[2] / "config" / "rigs" / "roller.toml"


def light_roller():
    """The roller rig with a tenth of its vibration rate. The other channels keep about theirs."""
    table = tomllib.loads(ROLLER.read_text(encoding="utf-8"))
    daq = table["devices"]["daq"]
    daq["tasks"]["fast"]["rate"] = "2.56 kHz"
    daq["channels"]["load"]["average"] = 16
    daq["channels"]["oil_flow"]["average"] = 128
    return table


def without_probes(table):
    """The roller rig without the shaft's probes, and without what is worked out from them."""
    daq = table["devices"]["daq"]
    for channel in daq["tasks"].pop("probes")["channels"]:
        del daq["channels"][channel]
    del table["estimators"]["shaft"], table["estimators"]["shaft_model"], table["forecasts"]["shaft"]
    return table


def bare_roller():
    """The roller rig's instruments, controls and trips, with no estimators and no forecasts."""
    table = without_probes(light_roller())
    del table["estimators"], table["forecasts"], table["limits"]["film_thinner_than_predicted"]
    return table | {"show": ["speed", "load"]}


class ThreadedBench(ThreadedSimulation):
    def __init__(self, plan, folder, faults=(), seed=0, rig=None):
        self.plan = load_plan(plan, rig or light_roller(), None)
        simulated = Simulated(True, seed, tuple(faults))
        self.engine = Engine(self.plan, folder, simulated.notes)
        self._folder = folder
        super().__init__(simulated.scenario(self.plan.rig, self.plan.specimen))

    def run(self, afterwards=0.0):
        """The record. However the run ends, the plant goes on alone for `afterwards` seconds."""
        self.start()
        with closing(self):
            try:
                drivers = self.plan.rig.make_drivers(self.clock, self.simulation.addresses)
                self.clock.run(self.engine.run(drivers, self.clock))
            finally:
                self.advance(self.clock.now() + afterwards)
        return open_run(self._folder)
