"""Time and peak memory of an export, for a run and for one ten times as long."""

import argparse
import json
import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from acquisition.formats.export import export_run
from acquisition.recording import Recorder, open_run
from acquisition.stream import Block, Channel

CHANNELS = (
    Channel("vibration", "m/s^2", 25_600.0, clocked=True, raw_type="float32"),
    Channel("load", "N", 200.0, clocked=True),
    Channel("speed", "rad/s", 50.0, clocked=True),
)


def record(folder: Path, seconds: int) -> None:
    random = np.random.default_rng(1)
    recorder = Recorder(folder, CHANNELS, {"simulated": True}, patient=True)
    for tenth in range(10 * seconds):
        for channel in CHANNELS:
            raw = random.standard_normal(round(channel.rate / 10)).astype(channel.raw_type)
            recorder.add(Block(channel, tenth / 10, raw, 1 / channel.rate), (tenth + 1) / 10)
    recorder.close({"status": "completed", "reason": "", "duration_s": seconds})


def measure(folder: Path, kind: str) -> tuple[float, float]:
    """Processor seconds and peak megabytes, in a process of its own."""
    run, out = open_run(folder), folder.with_suffix(f".{kind}")
    export_run(run, kind, out, stop=0.1)  # loads the libraries
    out.unlink()
    peak, done = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        process = psutil.Process()
        while not done.wait(0.01):
            peak = max(peak, process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    start = time.thread_time()
    try:
        export_run(run, kind, out)
    finally:
        done.set()
        watcher.join()
    spent = time.thread_time() - start
    out.unlink()
    return spent, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=int, nargs="?", default=120, help="the length of the shorter run")
    parser.add_argument("--to", nargs="+", default=["csv", "parquet", "hdf5", "mat", "uff"])
    options = parser.parse_args()
    seconds = options.seconds
    spawning = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, spawning, max_tasks_per_child=1) as pool,
    ):
        folders = Path(scratch, "short"), Path(scratch, "long")
        record(folders[0], seconds)
        record(folders[1], 10 * seconds)
        for kind in options.to:
            cpu, memory = zip(*(pool.submit(measure, each, kind).result() for each in folders), strict=True)
            ratios = {"time_ratio": cpu[1] / cpu[0], "memory_ratio": memory[1] / memory[0]}
            print(json.dumps({"format": kind, "cpu_s": cpu, "peak_MB": memory, **ratios}), flush=True)


if __name__ == "__main__":
    main()
