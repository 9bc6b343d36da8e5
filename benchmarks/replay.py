"""How fast the roller rig replays, and how time and memory grow with the length of the record.

The simulated isothermal ramp is repeated to make a short record, and one ten times as long. The baseline is
reading the same record and doing nothing with it. Times are the process's CPU time, the least of three.
"""

import time
import tracemalloc
from collections import deque
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import rig
from acquisition.recording import Recorder
from acquisition.stream import Block
from rig.observer import Observer
from rig.plans.recorded import recorded_plan

REPEATS = (2, 20)


def repeated(run, times, folder):
    plan = recorded_plan(run)
    measured = {channel.name: channel for channel in run.channels if not channel.derived}
    observer = Observer(plan.rig, plan.specimen, plan.limits, measured)
    manifest = {key: run.manifest[key] for key in ("simulated", "rig", "plan")}
    recorder = Recorder(folder, list(observer.channels.values()), manifest, patient=True)
    for shift in (repeat * run.duration for repeat in range(times)):
        for arrival, item in run.stream(derived=False):
            if isinstance(item, Block):
                item = Block(item.channel, item.time + shift, item.raw, item.interval, item.lost)
            else:
                item = replace(item, time=item.time + shift)
            recorder.add(item, arrival + shift)
            for each in observer.take(item, arrival + shift):
                recorder.add(each, arrival + shift, derived=True)
    recorder.close({"status": "completed", "reason": None, "duration_s": times * run.duration})
    return rig.open_run(folder)


def cpu_time(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def measure(run):
    reading = cpu_time(lambda: deque(run.stream(), maxlen=0))
    replaying = cpu_time(lambda: rig.replay(run.path))
    tracemalloc.start()
    assert rig.replay(run.path).same
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{run.duration:6.0f} s: {replaying:.2f} s of CPU, {run.duration / replaying:.0f} times real time, "
        f"{replaying / reading:.1f} times the reading alone; at most {peak / 1e6:.1f} MB allocated"
    )
    return replaying, peak


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        ramp = rig.run_plan("isothermal-ramp", sim=True, fast=True, out=Path(scratch, "ramp"))
        short, long = (measure(repeated(ramp, times, Path(scratch, str(times)))) for times in REPEATS)
    print(
        f"Ten times the length: {long[0] / short[0]:.1f} times the time, {long[1] / short[1]:.2f} the memory"
    )
