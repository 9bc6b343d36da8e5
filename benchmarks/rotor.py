"""The linear rotor model beside ROSS, on a 30-element rotor with two discs.

ROSS needs Python 3.11 and an older plotly, so uv makes it an environment in the temporary folder, where this
file is run again with `--ross`. Both get one thread, a warm-up, and a new rotor for each timing, since both
keep results. Times are the least CPU time of the repeats.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

ROSS = "2.3.0"
ELEMENTS, LENGTH, DIAMETER = 30, 0.05, 0.05
DENSITY, MODULUS, POISSON = 7810, 211e9, 0.3
DISCS = ((10, 32.59, 0.178, 0.330), (20, 51.53, 0.424, 0.805))
KXX, KYY, DAMPING = 1e6, 0.8e6, 300.0
NODE, UNBALANCE = 10, 1e-3
CAMPBELL_SPEEDS, UNBALANCE_SPEEDS = np.linspace(0, 1000, 50), np.linspace(5, 1000, 200)
SPEED, STEPS, RATE = 500.0, 10_000, 10_000.0
TARGETS = {"campbell": 25, "unbalance": 100, "time": 25}

Analyses = dict[str, Callable[[Any], Any]]


def measure(build: Callable[[], Any], analyses: Analyses, repeats: int) -> dict[str, Any]:
    results = {}
    for name, analysis in analyses.items():
        spent = []
        for _ in range(1 + repeats):
            rotor, start = build(), time.process_time()
            results[name] = analysis(rotor)
            spent.append(time.process_time() - start)
        results[f"{name}_s"] = min(spent[1:])
    return results


def measure_ours() -> dict[str, Any]:
    import rig

    keys = ("node", "mass", "transverse_inertia", "polar_inertia")
    support = {"stiffness": [[KXX, 0], [0, KYY]], "damping": [[DAMPING, 0], [0, DAMPING]]}
    table = {
        "material": {"density": DENSITY, "youngs_modulus": MODULUS, "poisson": POISSON},
        "shaft": [{"length": LENGTH, "outer_diameter": DIAMETER}] * ELEMENTS,
        "disc": [dict(zip(keys, disc, strict=True)) for disc in DISCS],
        "bearing": [{"node": node, **support} for node in (0, ELEMENTS)],
        "unbalance": [{"node": NODE, "magnitude": UNBALANCE}],
    }
    analyses: Analyses = {
        "campbell": lambda rotor: 2 * np.pi * rotor.campbell(CAMPBELL_SPEEDS).frequency,
        "unbalance": lambda rotor: rotor.unbalance_response(UNBALANCE_SPEEDS).x[:, NODE],
        "time": lambda rotor: rotor.time_response(SPEED, STEPS / RATE, RATE).x[:, NODE],
    }
    return measure(lambda: rig.load_rotor(table), analyses, repeats=10)


def measure_ross() -> dict[str, Any]:
    import ross

    steel = ross.Material("steel", rho=DENSITY, E=MODULUS, Poisson=POISSON)

    def build() -> Any:
        return ross.Rotor(
            [ross.ShaftElement(LENGTH, 0, DIAMETER, material=steel) for _ in range(ELEMENTS)],
            [ross.DiskElement(*disc) for disc in DISCS],
            [ross.BearingElement(node, kxx=KXX, kyy=KYY, cxx=DAMPING) for node in (0, ELEMENTS)],
        )

    sample, times = build(), np.arange(STEPS + 1) / RATE
    x = NODE * sample.number_dof
    force = np.zeros((len(times), sample.ndof))
    force[:, x : x + 2] = UNBALANCE * SPEED**2 * np.c_[np.cos(SPEED * times), np.sin(SPEED * times)]
    analyses: Analyses = {
        "campbell": lambda rotor: rotor.run_campbell(CAMPBELL_SPEEDS).wd,
        "unbalance": lambda rotor: rotor.run_unbalance_response(
            [NODE], [UNBALANCE], [0.0], UNBALANCE_SPEEDS
        ).forced_resp[x],
        "time": lambda rotor: rotor.run_time_response(SPEED, force, times).yout[:, x],
    }
    # Its lowest six may include torsional modes, so ours are compared with a longer list.
    more_modes = [sample.run_modal(speed, num_modes=24).wd[:9] for speed in CAMPBELL_SPEEDS[::7]]
    return measure(build, analyses, repeats=2) | {"more_modes": more_modes}


def ross_results() -> dict[str, Any]:
    home = Path(tempfile.gettempdir()) / f"triborig-ross-{ROSS}"
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        subprocess.run(["uv", "venv", "-q", "--python", "3.11", home], check=True)
    packages = [f"ross-rotordynamics=={ROSS}", "plotly<6"]
    subprocess.run(["uv", "pip", "install", "-q", "--python", python, *packages], check=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ross.npz"
        subprocess.run([python, "-I", Path(__file__).resolve(), "--ross", path], check=True, cwd=folder)
        with np.load(path) as stored:
            return dict(stored)


def compare() -> None:
    theirs, ours = ross_results(), measure_ours()
    ratios = theirs["more_modes"][:, None, :] / ours["campbell"][::7, :, None]
    differences = {
        "campbell": np.abs(ratios - 1).min(axis=2).max(),
        "unbalance": np.abs(ours["unbalance"] / theirs["unbalance"] - 1).max(),
        "time": np.abs(ours["time"] - theirs["time"]).max() / np.abs(theirs["time"]).max(),
    }
    for name, target in TARGETS.items():
        peer, own = theirs[f"{name}_s"], ours[f"{name}_s"]
        print(
            f"{name:10} ROSS {peer:6.3f} s, ours {1e3 * own:5.1f} ms: {peer / own:4.0f} times faster "
            f"(aim {target}), largest difference {100 * differences[name]:.2g} %"
        )
    if hasattr(os, "getloadavg"):
        print(f"load average {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--ross"]:
        np.savez(sys.argv[2], **measure_ross())
    else:
        compare()
