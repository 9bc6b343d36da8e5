"""The results and the report of a two-week endurance test on the roller rig.

Simulating two weeks would take more than a day, so the record is a simulated minute with its steady part
repeated, written by the product's recorder. It differs from a real record in three ways:

- A file has one block of each channel, where a real one has 3000 small segments. The short slices that
  analyses read cost more in a real file.
- The channels of 50 Hz and more, except for the speed, have a fifth of their samples.
- Its events are small, and it has few checkpoints.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil  # type: ignore[import-untyped, unused-ignore]

from acquisition.recording import Recorder, Run, open_run
from acquisition.stream import Block, Event, EventKind, Item, Tick
from benchmarks._figure import Figure
from rig.settings.recording import thinned_channels

_FILE, _REPEATED, _KEPT = 600.0, 20.0, 10.0  # s
_FILES_AN_HOUR = 6
_EVENTS_A_FILE = 20
_FAST = 50.0  # samples a second
_THINNER = 5  # Fast channels other than the speed get a fifth of their samples, to spare the disk.
_AT_THE_END = (
    "import sys; from pathlib import Path; from rig import open_run; "
    "from rig.runs.analysing import evaluate; from rig.runs.recorded import recorded_plan; "
    "from rig.runs.run_report import write_report; folder = Path(sys.argv[1]); "
    "plan = recorded_plan(open_run(folder)); evaluate(open_run(folder), plan); "
    "write_report([open_run(folder)], folder / 'report.html', plan)"
)


def simulate(folder: Path) -> Run:
    options = ["--sim", "--fast", "--no-web", "--yes", "--set", "longest=35 s", "--out", str(folder)]
    subprocess.run(
        [sys.executable, "-m", "rig", "run", "endurance", *options], check=True, capture_output=True
    )
    return open_run(folder)


def lengthen(seed: Run, folder: Path, files: int) -> None:
    """The seed, with so many files of ten minutes put in shortly before its hold ends."""
    cut = [event.time for event in seed.events if event.kind == EventKind.STEP][-1] - 3
    own = ("format", "format_version", "id", "channels")
    manifest = {key: value for key, value in seed.manifest.items() if key not in own}
    recorder = Recorder(folder, seed.channels, manifest, block_when_full=True)
    shift = 0.0
    for arrival, item in seed.stream():
        if arrival >= cut and not shift:
            _fill(recorder, seed, cut, files)
            shift = files * _FILE
        recorder.add(_shifted(item, shift), arrival + shift)
    recorder.close({**seed.outcome, "duration_s": seed.duration + shift})
    assert recorder.failure is None, recorder.failure


def _shifted(item: Item, shift: float) -> Item:
    if isinstance(item, Block):
        return Block(item.channel, item.time + shift, item.raw, item.interval, item.lost)
    return Tick(item.time + shift) if isinstance(item, Tick) else replace(item, time=item.time + shift)


def _fill(recorder: Recorder, seed: Run, cut: float, files: int) -> None:
    thinned = thinned_channels(seed.manifest)
    steady = {name: seed.read(name, cut - _REPEATED, cut).raw for name in seed}
    for number in range(files):
        start = cut + number * _FILE
        for channel in seed.channels:
            raw = steady[channel.name]
            if channel.name in thinned and channel.rate:
                if number % _FILES_AN_HOUR == 0:
                    kept = raw[: round(_KEPT * channel.rate)]
                    recorder.add(Block(channel, start, kept, 1 / channel.rate), start + _FILE)
                    duration = min(_FILES_AN_HOUR, files - number) * _FILE - _KEPT
                    left_out = np.broadcast_to(raw[0], round(duration * channel.rate))
                    recorder.skip(Block(channel, start + _KEPT, left_out, 1 / channel.rate))
                    details = {"start_s": start + _KEPT, "duration_s": duration, "samples": len(left_out)}
                    words = f"{channel.name} was left out, as planned"
                    event = Event(
                        start + _FILE, EventKind.LEFT_OUT, words, {"channel": channel.name, **details}
                    )
                    recorder.add(event, start + _FILE)
            elif len(raw):
                is_thinner = (channel.rate or 0) >= _FAST and channel.name != "speed"
                raw = np.tile(raw[:: _THINNER if is_thinner else 1], round(_FILE / _REPEATED))
                recorder.add(Block(channel, start, raw, _FILE / len(raw)), start + _FILE)
        for moment in np.linspace(start, start + _FILE, _EVENTS_A_FILE, endpoint=False).tolist():
            recorder.add(Event(moment, "note", "one of many routine events", {"file": number}), start + _FILE)


def cost(*arguments: str) -> tuple[float, float, float]:
    """Of a new Python process: the seconds on the clock and of the CPU, and the peak memory in MB."""
    before, started, peak = os.times(), time.perf_counter(), 0
    with psutil.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        while process.status() != psutil.STATUS_ZOMBIE and process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        assert process.wait() == 0
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - started, cpu, peak / 1e6


def figures(folder: Path) -> Iterator[Figure]:
    works = {
        "Results and report at the end": ("-c", _AT_THE_END, str(folder)),
        "rig report": ("-m", "rig", "report", str(folder)),
    }
    for work, arguments in works.items():
        seconds, cpu, megabytes = cost(*arguments)
        run, page = open_run(folder), (folder / "report.html").read_text(encoding="utf-8")
        valid = "failures" not in run.results and "Results that are missing" not in page
        work += f", {run.duration / 86400:.1f} days"
        detail = f"{seconds:.1f} s, with {cpu:.1f} s of the CPU; the report has {len(page) / 1e6:.1f} MB"
        yield Figure(work, "a minute", seconds / 60, "of the time", detail, at_most=1, valid=valid)
        yield Figure(work, "1 GB", megabytes / 1e3, "of the memory", f"{megabytes:.0f} MB", None, 1, valid)


def measure(quick: bool) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "long")
        lengthen(simulate(Path(scratch, "seed")), folder, (1 if quick else 14) * 24 * _FILES_AN_HOUR)
        open_run(folder).store_summaries()  # the recorder keeps up with a real run, but not with this one
        yield from figures(folder)
