"""The linear rotor model beside ROSS 2.3.0, on a 30-element rotor with two discs.

Both sides have four degrees of freedom at a node: ROSS is converted from its six by its own function. Both
get the same speeds, steps and force, and give the same number of modes. Both keep results, so each timing has
a new rotor, which is built beforehand.

Some work cannot be made equal, and each figure's label says what differs. The time response is compared
twice: with the default of ROSS, which steps the whole model, and with its reduction to as many modes as ours.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import rig
from benchmarks._figure import Figure
from benchmarks._peers import ask_peer
from benchmarks._timing import least_cpu_time
from models.rotor.rotor import Rotor

INSTALL = "ross-rotordynamics==2.3.0 plotly<6"
NODE = 10
ROTOR = {
    "material": {"density": 7810, "youngs_modulus": 211e9, "poisson": 0.3},
    "shaft": [{"length": 0.05, "outer_diameter": 0.05}] * 30,
    "disc": [
        {"node": 10, "mass": 32.59, "transverse_inertia": 0.178, "polar_inertia": 0.330},
        {"node": 20, "mass": 51.53, "transverse_inertia": 0.424, "polar_inertia": 0.805},
    ],
    "bearing": [
        {"node": node, "stiffness": [[1e6, 0], [0, 0.8e6]], "damping": [[300, 0], [0, 300]]}
        for node in (0, 30)
    ],
    "unbalance": [{"node": NODE, "magnitude": 1e-3}],
}
CAMPBELL_SPEEDS, UNBALANCE_SPEEDS = np.linspace(0, 1000, 50), np.linspace(5, 1000, 200)
CAMPBELL_MODES = 6
TIME_MODES = 30  # our time response chooses 15 shapes in each plane for this rotor and speed
SPEED, STEPS, RATE = 500.0, 10_000, 10_000.0
ACCURACY = 0.005


class Analysis(NamedTuple):
    work: str
    unequal: str  # how the work of ROSS differs from ours
    target: float
    run: Callable[[Rotor], Any]
    difference: Callable[[Any, Any], float]  # the largest, relative, between our result and theirs


ANALYSES = {
    "campbell": Analysis(
        "Campbell diagram, 6 modes at 50 speeds",
        "it solves the whole model at each speed and keeps the mode shapes; we reduce the model first",
        25,
        lambda rotor: 2 * np.pi * rotor.campbell(CAMPBELL_SPEEDS, CAMPBELL_MODES).frequency,
        lambda ours, theirs: np.abs(np.sort(ours) / np.sort(theirs) - 1).max(),
    ),
    "unbalance": Analysis(
        "Unbalance response, 200 speeds",
        "it finds the whole transfer matrix, velocities and accelerations; we find one force's displacements",
        100,
        lambda rotor: rotor.unbalance_response(UNBALANCE_SPEEDS).x[:, NODE],
        lambda ours, theirs: np.abs(ours / theirs - 1).max(),
    ),
    "time": Analysis(
        "Time response, 10 000 steps",
        f"it steps the whole model and takes any force; we step {TIME_MODES} modes and take unbalance only",
        25,
        lambda rotor: rotor.time_response(SPEED, STEPS / RATE, RATE).x[:, NODE],
        lambda ours, theirs: np.abs(ours - theirs).max() / np.abs(theirs).max(),
    ),
}
ANALYSES["time_on_modes"] = ANALYSES["time"]._replace(
    work=f"Time response, 10 000 steps, both on {TIME_MODES} modes",
    unequal="it takes any force, by Newmark steps; we take unbalance only, by exact steps",
)


def our_time(analysis: Analysis, repeats: int) -> float:
    calls = 5  # together they outlast a tick of Windows' CPU clock
    rotors = [rig.load_rotor(ROTOR) for _ in range(1 + repeats * calls)]
    return least_cpu_time(lambda: analysis.run(rotors.pop()), repeats, calls)


def measure(quick: bool) -> Iterator[Figure]:
    question = {
        "rotor": ROTOR,
        "campbell_speeds": CAMPBELL_SPEEDS.tolist(),
        "unbalance_speeds": UNBALANCE_SPEEDS.tolist(),
        "campbell_modes": CAMPBELL_MODES,
        "time_modes": TIME_MODES,
        "speed": SPEED,
        "steps": STEPS,
        "rate": RATE,
        "repeats": 1 if quick else 3,
    }
    for name, (theirs, result) in ask_peer("ross", question, INSTALL).items():
        analysis = ANALYSES[name]
        ours = our_time(analysis, 1 if quick else 5)
        difference = analysis.difference(analysis.run(rig.load_rotor(ROTOR)), np.array(result))
        yield Figure(
            analysis.work,
            f"ROSS 2.3.0, four degrees of freedom at a node; {analysis.unequal}",
            theirs / ours,
            "times faster",
            f"{1e3 * ours:.1f} ms against {theirs:.2f} s; they differ by {100 * difference:.2g} % at most",
            at_least=analysis.target,
            valid=difference <= ACCURACY,
        )
