"""Exporting a run of three channels, one of them at 25.6 kHz, at one length and at ten times that.

Each export is checked by the number of samples that went into it, and by its size: noise does not compress.

The ten short exports are all kept until the long one is done, so that both sides fill as much of the system's
file cache. If each were deleted, the next would reuse its memory. In a virtual machine that gives free memory
back to its host, writing to such memory takes a quarter of the time that it takes to any other.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from acquisition.formats.export import export_run
from acquisition.recording import Recorder, open_run
from acquisition.stream import Block, Channel
from benchmarks._figure import Figure
from benchmarks._growth import costs, growth

RATES = {"vibration": 25_600, "load": 200, "speed": 50}
CHANNELS = (
    Channel("vibration", "m/s^2", RATES["vibration"], clocked=True, raw_type="float32"),
    Channel("load", "N", RATES["load"], clocked=True),
    Channel("speed", "rad/s", RATES["speed"], clocked=True),
)


def record(folder: Path, seconds: int) -> Path:
    random = np.random.default_rng(1)
    recorder = Recorder(folder, CHANNELS, {"simulated": True}, block_when_full=True)
    for tenth in range(10 * seconds):
        for channel in CHANNELS:
            rate = RATES[channel.name]
            raw = random.standard_normal(rate // 10).astype(channel.raw_type)
            recorder.add(Block(channel, tenth / 10, raw, 1 / rate), (tenth + 1) / 10)
    recorder.close({"status": "completed", "reason": None, "duration_s": seconds})
    return folder


def exported(kind: str, kept_in: str, folder: Path) -> bool:
    run, out = open_run(folder), Path(mkdtemp(dir=kept_in), f"run.{kind}")
    tracks = export_run(run, kind, out)
    samples, size = run.duration * sum(RATES.values()), out.stat().st_size
    return sum(track.count for track in tracks) == samples and size > 3 * samples


def measure(quick: bool) -> Iterator[Figure]:
    # The quick formats need longer runs, or the clock's ticks would decide.
    lengths = {100: ("parquet",)} if quick else {150: ("csv", "parquet"), 500: ("hdf5", "mat", "uff")}
    for seconds, kinds in lengths.items():
        with TemporaryDirectory() as scratch:
            runs = [record(Path(scratch, str(each)), each) for each in (1, seconds, 10 * seconds)]
            for kind in kinds:
                with TemporaryDirectory() as kept_in:
                    short, long = costs(partial(exported, kind, kept_in), *runs)
                yield from growth(f"Exporting {10 * seconds} s to {kind}", f"{seconds} s", short, long)
