"""What a simulated run of the roller rig costs: lockstep against real time, and the controller's load."""

import argparse
import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from acquisition.stream import Event, Item
from rig.bench.engine import Engine
from rig.experiment import conduct
from rig.plans.plan import load_plan
from rig.simulation import Simulated


def measure(fast: bool) -> dict[str, float]:
    """From the plan's first step to the end of the safe state."""
    marks: list[tuple[float, float, float]] = []

    def mark(item: Item) -> None:
        if isinstance(item, Event) and item.kind in ("started", "safe"):
            marks.append((item.time, time.perf_counter(), time.process_time()))

    @contextmanager
    def stopwatch(engine: Engine) -> Iterator[None]:
        engine.listeners.append(mark)
        yield

    with tempfile.TemporaryDirectory() as folder:
        run = conduct(load_plan("isothermal-ramp"), Simulated(fast, seed=1), Path(folder), [stopwatch]).run
        assert run.status == "completed", run.reason
        gaps = sum(channel["gaps"] for channel in run.summary()["channels"])
    simulated, wall, processor = (last - first for first, last in zip(marks[0], marks[-1], strict=True))
    memory = psutil.Process().memory_info().rss / 1e6
    return {"times_real_time": simulated / wall, "cores": processor / wall, "memory_MB": memory, "gaps": gaps}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clocks", nargs="*", default=["lockstep", "wall"])
    print(json.dumps({clock: measure(clock == "lockstep") for clock in parser.parse_args().clocks}, indent=2))
