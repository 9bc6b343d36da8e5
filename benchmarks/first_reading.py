"""How long `rig demo` takes from a fresh install to its first reading on the live page's socket.

The fresh install is a copy of the packages without Python's bytecode and without numba's cache, as uv leaves
them, and an empty cache folder of the user. So the demo compiles its kernels and makes its calibration.
The libraries that it imports are those of this environment, and have their bytecode.
"""

import asyncio
import os
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import aiohttp
import psutil  # type: ignore[import-untyped, unused-ignore]

from benchmarks._figure import Figure
from benchmarks.startup import RIG

TARGET = 10.0  # s
FOLDERS = ("acquisition", "config", "drivers", "models", "rig", "simulators")
CHANNEL = "load"
PATIENCE = 300.0  # s


class Start(NamedTuple):
    seconds: float
    cpu_seconds: float  # of the controller and all its children
    was_fresh: bool  # the demo said that it compiled and calibrated


def install(folder: Path) -> dict[str, str]:
    """Copies the packages, and returns the environment in which `rig` finds that copy and no cache."""
    root, caches = Path(__file__).parents[1], shutil.ignore_patterns("__pycache__")
    for name in FOLDERS:
        shutil.copytree(root / name, folder / "packages" / name, ignore=caches)
    left_out = ("NUMBA_", "PYTHONDONTWRITEBYTECODE", "PYTHONPYCACHEPREFIX")
    return {
        # The runner limits the threads of linear algebra, which a user does not.
        **{k: v for k, v in os.environ.items() if not k.startswith(left_out) and "_NUM_THREADS" not in k},
        "PYTHONPATH": str(folder / "packages"),
        # Where platformdirs looks for the user's cache on Linux and on Windows.
        "XDG_CACHE_HOME": str(folder / "cache"),
        "WIN_PD_OVERRIDE_LOCAL_APPDATA": str(folder / "cache"),
    }


async def wait_for_reading(page: str) -> None:
    async with aiohttp.ClientSession() as client, client.ws_connect(f"{page}/socket") as socket:
        async for message in socket:
            content = message.json()
            points = content["channels"].get(CHANNEL, ()) if content["type"] == "samples" else ()
            if any(value is not None for _, value in points):
                return
    raise RuntimeError("the live page closed before it showed a reading")


def start_demo(folder: Path, environment: dict[str, str]) -> Start:
    command, said = (RIG, "demo", "--no-browser"), ""
    began = time.perf_counter()
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    ) as demo:
        assert demo.stderr is not None
        controller = psutil.Process(demo.pid)
        try:
            while not (page := re.search(r"http://[\w.]+:\d+", said)):
                if not (line := demo.stderr.readline()):
                    raise RuntimeError(f"the demo ended without a live page:\n{said}")
                said += line
            asyncio.run(asyncio.wait_for(wait_for_reading(page[0]), PATIENCE))
            seconds = time.perf_counter() - began
            processes = (controller, *controller.children(recursive=True))
            cpu_seconds = sum(sum(process.cpu_times()[:4]) for process in processes)
        finally:
            # All is simulated, so the run needs no orderly end.
            for process in (*controller.children(recursive=True), controller):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        said += demo.stderr.read()
    return Start(seconds, cpu_seconds, "Compiling" in said and "Calibrating" in said)


def first_and_second_start() -> tuple[Start, Start]:
    with TemporaryDirectory() as scratch:
        environment = install(Path(scratch))
        return start_demo(Path(scratch), environment), start_demo(Path(scratch), environment)


def measure(quick: bool) -> Iterator[Figure]:
    firsts, seconds = zip(*(first_and_second_start() for _ in range(1 if quick else 3)), strict=True)
    first, second = (statistics.median(start.seconds for start in starts) for starts in (firsts, seconds))
    first_cpu, second_cpu = (
        statistics.median(start.cpu_seconds for start in starts) for starts in (firsts, seconds)
    )
    work = "From a fresh install to the demo's first reading"
    valid = all(start.was_fresh for start in firsts) and not any(start.was_fresh for start in seconds)
    detail = f"{first:.1f} s, with {first_cpu:.1f} s of CPU time on {os.cpu_count()} cores"
    yield Figure(work, f"a budget of {TARGET:g} s", first / TARGET, "of it", detail, at_most=1, valid=valid)
    detail = f"{first:.1f} s against {second:.1f} s, with {second_cpu:.1f} s of CPU time"
    yield Figure(work, "the second start", first / second, "times as long", detail, valid=valid)
