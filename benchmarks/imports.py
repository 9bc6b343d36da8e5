"""Time and memory of importing CSV and TDMS files, at one length and at ten times that.

python benchmarks/imports.py [ROWS]   (Linux, whose /proc gives a process's own peak memory)
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from nptdms import ChannelObject, TdmsWriter

from rig.importing import import_file

RATE, CHANNELS, BLOCK = 25_600, 4, 50_000
TDMS_TIMES_LONGER = 10


def write(path: Path, rows: int) -> None:
    noise = np.random.default_rng(0).normal(size=(BLOCK, CHANNELS))
    if path.suffix == ".tdms":
        with TdmsWriter(path) as writer:
            for _ in range(rows // BLOCK):
                step = {"wf_increment": 1 / RATE}
                writer.write_segment(
                    [ChannelObject("log", f"c{n}", noise[:, n].copy(), step) for n in range(CHANNELS)]
                )
        return
    cells = [",".join(f"{value:.6f}" for value in row) for row in noise]
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(["time", *(f"c{n}" for n in range(CHANNELS))]) + "\n")
        file.writelines(f"{row / RATE:.9f},{cells[row % BLOCK]}\n" for row in range(rows))


def measure(path: Path) -> None:
    began = time.process_time()
    import_file(path, path.with_suffix(".run"))
    seconds = time.process_time() - began
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text(encoding="ascii"))[0]
    print(seconds, int(peak) / 1000)


def main(rows: int) -> None:
    for kind, least in (("csv", rows), ("tdms", TDMS_TIMES_LONGER * rows)):
        figures = []
        for length in (least, 10 * least):
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder) / f"log.{kind}", length)
                output = subprocess.check_output([sys.executable, __file__, "--measure", str(path)])
                figures.append(np.array(output.split(), dtype=float))
                size = path.stat().st_size / 1e6
            print(f"{kind}, {length} rows, {size:.0f} MB: {figures[-1][0]:.2f} s, {figures[-1][1]:.0f} MB")
        print("  time x {:.1f}, memory x {:.2f}".format(*figures[1] / figures[0]))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(Path(sys.argv[2]))
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
