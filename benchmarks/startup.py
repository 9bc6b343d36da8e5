"""How long two commands take, from the shell's point of view, beside importing NumPy."""

import statistics
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks._figure import Figure

RIG = str(Path(sysconfig.get_path("scripts"), "rig"))
BASELINE = (sys.executable, "-c", "import numpy")
REGIME = "--bearing n306 --oil vg46 --speed 1000 --load 5000 --temperature 40"
TARGETS = {"--help": 3, f"model regime {REGIME}": 15}


def seconds(command: tuple[str, ...]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def measure(quick: bool) -> Iterator[Figure]:
    for arguments, target in TARGETS.items():
        command = (RIG, *arguments.split())
        # In turns, so that both meet the same load. The first turn may compile, and is left out.
        turns = [(seconds(command), seconds(BASELINE)) for _ in range(4 if quick else 16)][1:]
        ours, baseline = map(statistics.median, zip(*turns, strict=True))
        yield Figure(
            f"rig {arguments.removesuffix(REGIME).strip()}",
            "import numpy",
            ours / baseline,
            "times as long",
            f"{ours:.2f} s against {baseline:.2f} s",
            at_most=target,
        )
