"""Ten elastohydrodynamic line contacts from a cold start, beside a baseline of our own.

The baseline is dense Newton in NumPy on a uniform grid, which we wrote for this comparison. The ratio
therefore compares two methods, and says nothing about anyone else's program.

Both films must be within 0.5 % on both sides. For each case the baseline gets the fewest nodes that reach
that, from a ladder that rises by a ninth, and the search is not timed. Ours is not told the answer: its time
includes its own check that two grids agree.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks._figure import Figure
from benchmarks._timing import least_cpu_time
from benchmarks.baselines import dense_newton
from models.line_contact import solve_line_contact

Films = tuple[float, float]  # the minimum and the central

ACCURACY = 0.005
LADDER = [round(256 * 2 ** (rung / 6)) for rung in range(19)]
# An independent solution of the same equations, extrapolated from 1025 and 2049 evenly spaced nodes.
# Radius, load per length, speed, viscosity, minimum film, central film.
_REFERENCE = [
    (6.686e-3, 100e3, 0.5, 0.017412, 79.95e-9, 92.85e-9),
    (6.686e-3, 100e3, 0.5, 0.087047, 245.1e-9, 284.6e-9),
    (6.686e-3, 250e3, 1.5, 0.017412, 156.5e-9, 177.4e-9),
    (6.686e-3, 250e3, 1.5, 0.087047, 483.4e-9, 548.1e-9),
    (6.686e-3, 450e3, 3.0, 0.017412, 239.9e-9, 268.4e-9),
    (6.686e-3, 450e3, 3.0, 0.087047, 744.3e-9, 833.3e-9),
    (6.686e-3, 700e3, 4.0, 0.017412, 279.9e-9, 310.7e-9),
    (6.686e-3, 700e3, 4.0, 0.087047, 872.8e-9, 969.3e-9),
    (4.321e-3, 420e3, 0.13, 0.0408, 38.57e-9, 42.84e-9),
    (4.321e-3, 90e3, 3.8, 0.0174, 285e-9, 327e-9),
]
_VARIED = ("radius", "load_per_length", "speed", "viscosity")
CASES = [
    (dict(zip(_VARIED, row[:4], strict=True), modulus=230.769231e9, pressure_viscosity=21e-9), row[4:])
    for row in _REFERENCE
]


def our_films(case: dict[str, float]) -> Films:
    contact = solve_line_contact(**case)
    return contact.h_min, contact.h_central


def error(solve: Callable[[], Films], expected: Films) -> float:
    """The larger relative one, and infinite where there is no solution."""
    return float(np.nan_to_num(np.abs(np.divide(solve(), expected) - 1).max(), nan=np.inf))


def measure(quick: bool) -> Iterator[Figure]:
    cases = CASES[::3] if quick else CASES
    our_seconds = dense_seconds = our_error = dense_error = 0.0
    grids, ratios = [], []
    for case, expected in cases:
        for nodes in LADDER:
            dense = partial(dense_newton.films, nodes, **case)
            if (reached := error(dense, expected)) <= ACCURACY:
                break
        ours = partial(our_films, case)
        own, theirs = least_cpu_time(ours, 3, calls=20), least_cpu_time(dense, 1 if quick else 3)
        our_seconds, dense_seconds = our_seconds + own, dense_seconds + theirs
        our_error, dense_error = max(error(ours, expected), our_error), max(reached, dense_error)
        grids.append(nodes)
        ratios.append(theirs / own)
    yield Figure(
        f"EHL line contact, {len(cases)} cases from a cold start",
        "our own baseline: dense Newton in NumPy on a uniform grid",
        dense_seconds / our_seconds,
        "times faster",
        f"{1e3 * our_seconds / len(cases):.2f} ms a case within {our_error:.2%}, against "
        f"{1e3 * dense_seconds / len(cases):.0f} ms on {min(grids)} to {max(grids)} nodes within "
        f"{dense_error:.2%}; {min(ratios):.0f} to {max(ratios):.0f} times, case by case",
        at_least=30,
        valid=our_error <= ACCURACY and dense_error <= ACCURACY,
    )
