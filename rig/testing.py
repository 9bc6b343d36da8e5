"""The pytest fixture `simulated_bench`, with which a lab tests its own rig files and plans.

pytest has the fixture as soon as triborig is installed. The fixture gives a `SimulatedBench`.
"""

import json
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import InputError
from acquisition.recording import Run, open_run
from rig.runs.expectations.verdicts import cases
from rig.runs.experiment import execute_plan
from rig.runs.plan_file import PlanSource, load_plan
from rig.runs.replays.replaying import Replay, difference, replay
from rig.runs.replays.through_simulators import replay_through_simulators
from rig.runs.simulated.simulation import choose_simulation
from rig.settings.files import Reference


class SimulatedBench:
    """Runs and replays plans in a test, and records into the test's temporary folder.

    It always uses simulated instruments, whatever addresses the rig file has. It runs as fast as possible,
    and sends no notifications.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._numbers = count(1)
        self._truth_files: dict[Path, Path] = {}

    def run(
        self,
        plan: PlanSource,
        *,
        rig: Reference | Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        expect: Mapping[str, Mapping[str, Any]] | None = None,
        seed: int = 0,
        faults: Iterable[str] = (),
    ) -> Run:
        """Run a plan and return its record. A failed expectation or an unexpected trip fails the test.

        The arguments are as for `rig.run_plan`.
        """
        __tracebackhide__ = True
        out = self._new_folder()
        truth_file = out.with_suffix(".truth.jsonl")
        simulated = choose_simulation(True, True, seed, faults, truth_file)
        loaded = load_plan(plan, rig, parameters, expect=expect)
        run = execute_plan(loaded, simulated, out, notify=False).run_or_raise()
        self._truth_files[run.path] = truth_file
        if failed := [f"{case.name}: {case.message}" for case in cases(run, loaded) if not case.passed]:
            raise AssertionError("\n".join([*failed, f"The run is in {run.path}"]))
        return run

    def truth(self, run: Run) -> dict[str, NDArray[Any]]:
        """Return the true state of the simulated rig during one of this bench's runs.

        The arrays have ten values a second. Their keys, such as `time_s` and `speed_rpm`, are those that
        `--truth` writes.
        """
        if run.path not in self._truth_files:
            raise InputError(f"{run.path} was not run on this bench, so its truth is not known")
        with self._truth_files[run.path].open(encoding="utf-8") as lines:
            states = [json.loads(line) for line in lines]
        return {key: np.array([state[key] for state in states]) for key in states[0]}

    def replay(
        self,
        run: Run | Reference,
        *,
        rig: Reference | None = None,
        through_simulators: bool = False,
    ) -> Replay:
        """Replay a run or a run folder. The test fails if the outcome differs.

        `rig` replaces the recorded rig file. With `through_simulators`, the plan runs again, and the
        simulated instruments send the recorded samples to the drivers.
        """
        __tracebackhide__ = True
        if through_simulators:
            opened = run if isinstance(run, Run) else open_run(run)
            found = replay_through_simulators(opened, rig, (), self._new_folder())
        else:
            found = replay(run, rig=rig)
        if not found.same:
            raise AssertionError(f"{found.path}: {difference(vars(found))}")
        return found

    def _new_folder(self) -> Path:
        self._folder.mkdir(parents=True, exist_ok=True)
        return self._folder / str(next(self._numbers))
