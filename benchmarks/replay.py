"""How fast the roller rig replays, and how time and memory grow with the length of the record.

The simulated isothermal ramp is repeated to make a short record, and one ten times as long. The baseline is
reading the same record and doing nothing with it. Times are CPU time; the short record's is the mean of ten.
"""

import multiprocessing
import threading
import time
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

import rig
from acquisition.recording import Recorder
from acquisition.stream import Block
from rig.observer import Observer
from rig.plans.recorded import recorded_plan

REPEATS = (3, 30)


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


def cpu_time(work, times):
    start = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - start) / times


def measure(run, times):
    process, resident, done = psutil.Process(), [], threading.Event()

    def watch_memory():
        while not done.wait(0.05):
            resident.append(process.memory_info().rss)

    def replay():
        assert rig.replay(run.path).same

    reading = cpu_time(lambda: deque(run.stream(), maxlen=0), times)
    threading.Thread(target=watch_memory).start()
    try:
        replaying = cpu_time(replay, times)
    finally:
        done.set()
    print(
        f"{run.duration:6.0f} s: {replaying:.2f} s of CPU, {run.duration / replaying:.0f} times real time, "
        f"{replaying / reading:.1f} times the reading alone; at most {max(resident) / 1e6:.0f} MB resident"
    )
    return replaying, max(resident)


def measure_apart(folder, times):
    """In a fresh process, whose memory holds nothing from making the records."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(warm_up_and_measure, folder, times).result()


def warm_up_and_measure(folder, times):
    rig.replay(folder.parent / "ramp")
    return measure(rig.open_run(folder), times)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        ramp = rig.run_plan("isothermal-ramp", sim=True, fast=True, out=Path(scratch, "ramp"))
        short, long = (
            measure_apart(repeated(ramp, repeats, Path(scratch, str(repeats))).path, max(REPEATS) // repeats)
            for repeats in REPEATS
        )
    time_ratio, memory_ratio = (more / less for less, more in zip(short, long, strict=True))
    print(f"Ten times the length: {time_ratio:.1f} times the time, {memory_ratio:.2f} times the memory")
