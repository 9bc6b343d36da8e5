"""How fast the roller rig replays, and how time and memory grow with the length of the record.

The simulated isothermal ramp is repeated to make a record, and one ten times as long. The speed is by the
wall clock, since a long replay uses several cores. The growth is that of the CPU time in a single process.
Each replay must give every recorded channel again.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import rig
from acquisition.recording import Recorder, Run
from acquisition.stream import Block
from benchmarks._figure import Figure
from benchmarks._growth import costs, growth
from rig.control.observer import Observer
from rig.runs.recorded import recorded_plan
from rig.runs.replays.replaying import execute_replay
from rig.runs.replays.settings import Changes

QUICK_RAMP = {"speed": "900 rpm", "rate": "600 rpm/s", "load": "4 kN"}


def repeated(run: Run, times: int, folder: Path) -> Path:
    plan = recorded_plan(run)
    measured = {channel.name: channel for channel in run.channels if not channel.derived}
    observer = Observer(plan.rig, plan.specimen, plan.limits, measured)
    manifest = {key: run.manifest[key] for key in ("simulated", "rig", "plan")}
    recorder = Recorder(folder, list(observer.channels.values()), manifest, block_when_full=True)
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
    return folder


def replayed(folder: Path) -> bool:
    return execute_replay(rig.open_run(folder), Changes(), None, jobs=1).same


def measure(quick: bool) -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:
        out, parameters = Path(scratch, "ramp"), QUICK_RAMP if quick else {}
        ramp = rig.run_plan("isothermal-ramp", parameters=parameters, sim=True, fast=True, out=out)
        times = 1 if quick else 4
        records = [repeated(ramp, each, Path(scratch, str(each))) for each in (times, 10 * times)]
        short, long = costs(replayed, ramp.path, *records)
        start = time.perf_counter()
        same = rig.replay(records[1]).same
        spent = time.perf_counter() - start
    seconds = 10 * times * ramp.duration
    work = f"Replaying {seconds:.0f} s of the roller rig"
    detail = f"{spent:.2f} s; in one process, {long.seconds + long.system_seconds:.2f} s of CPU time"
    yield Figure(work, "real time", seconds / spent, "times as fast", detail, at_least=500, valid=same)
    yield from growth(work, "a tenth of it", short, long)
