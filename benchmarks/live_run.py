"""What a simulated run costs, from the plan's first step to the end of its safe state.

The roller rig's isothermal ramp runs in lockstep and on the wall clock, and the rotor's run-up, whose plant
is the dearest, on the wall clock. Quick mode shortens the ramp on the wall clock, and leaves out the rotor.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from acquisition.stream import Event, Item, Tick
from benchmarks._figure import Figure
from benchmarks._timing import in_new_process
from rig.bench.engine import Engine
from rig.runs.experiment import execute_plan
from rig.runs.plan_file import load_plan
from rig.runs.simulated.simulation import Simulated

MOST_MEMORY = 500  # MB


class Meter:
    """A viewer that takes the times and the memory of the controller and of its simulators."""

    def __init__(self) -> None:
        self.memory: list[float] = []  # the controller's, in MB, at every tenth tick
        self._marks: list[tuple[float, ...]] = []
        self._ticks = 0
        self._process = psutil.Process()

    @contextmanager
    def __call__(self, engine: Engine) -> Iterator[None]:
        (self._simulators,) = (
            child for child in self._process.children() if child.cmdline()[-1:] == ["simulators"]
        )
        # On Windows an environment's python.exe only starts the real one.
        self._simulators = (self._simulators.children() or [self._simulators])[0]
        engine.listeners.append(self._note)
        yield

    def spent(self) -> tuple[float, ...]:
        """Seconds: of the run, of the wall clock, and of a processor in the controller and the simulators."""
        return tuple(last - first for first, last in zip(self._marks[0], self._marks[-1], strict=True))

    def _note(self, item: Item) -> None:
        if isinstance(item, Event) and item.kind in ("started", "stopping", "safe"):
            simulators = sum(self._simulators.cpu_times()[:2])
            self._marks.append((item.time, time.perf_counter(), time.process_time(), simulators))
        elif isinstance(item, Tick):
            self._ticks += 1
            if self._ticks % 10 == 0:
                self.memory.append(self._process.memory_info().rss / 1e6)


@dataclass(frozen=True)
class Cost:
    duration: float
    wall: float
    controller: float
    simulators: float
    memory: float
    status: str
    gaps: int

    @property
    def whole(self) -> bool:
        return self.status == "completed" and not self.gaps

    def __str__(self) -> str:
        return (
            f"{self.duration:.1f} s took {self.wall:.1f} s, with {self.controller:.1f} s of a core in the "
            f"controller and {self.simulators:.1f} s in the simulators; {self.gaps} gaps; {self.status}"
        )


def cost_of(plan: str, fast: bool, parameters: dict[str, str]) -> Cost:
    meter = Meter()
    with tempfile.TemporaryDirectory() as folder:
        run = execute_plan(
            load_plan(plan, None, parameters), Simulated(fast, seed=1), Path(folder), [meter]
        ).run
        gaps = sum(channel["gaps"] for channel in run.summary()["channels"])
        duration, wall, controller, simulators = meter.spent()
        return Cost(duration, wall, controller, simulators, max(meter.memory), run.status, gaps)


def measure(quick: bool) -> Iterator[Figure]:
    ramp = {"load": "2 kN", "speed": "300 rpm", "rate": "600 rpm/s"} if quick else {}
    fast = in_new_process(cost_of, "isothermal-ramp", True, {})
    yield Figure(
        "isothermal-ramp --sim --fast, once started",
        "real time",
        fast.duration / fast.wall,
        "times as fast",
        str(fast),
        at_least=50,
        valid=fast.whole,
    )
    live = in_new_process(cost_of, "isothermal-ramp", False, ramp)
    yield Figure(
        "The controller in isothermal-ramp on the wall clock",
        "real time",
        live.controller / live.wall,
        "of a core",
        str(live),
        at_most=1 / 3,
        valid=live.whole,
    )
    yield Figure(
        "Its greatest memory",
        f"a budget of {MOST_MEMORY} MB",
        live.memory / MOST_MEMORY,
        "of it",
        f"{live.memory:.0f} MB",
        at_most=1,
        valid=live.whole,
    )
    if not quick:
        rotor = in_new_process(cost_of, "rotor-run-up", False, {})
        yield Figure(
            "The busier of controller and simulators in rotor-run-up on the wall clock",
            "real time",
            max(rotor.controller, rotor.simulators) / rotor.wall,
            "of a core",
            str(rotor),
            at_most=1,
            valid=rotor.whole,
        )
