"""Damped modes at one speed, followed over many, and where they meet the speed or lose their damping."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy  # which imports its optimisers, a third of a second's work, only when one is used

from models.arrays import Floats
from models.rotor.state_space import Complexes, StateSpace, lowest, vibrates

Whirl = Literal["forward", "backward", "mixed"]

_LEAST_CIRCULARITY = 0.01
# An undamped mode's root lies to either side of the imaginary axis by rounding alone.
_LEAST_GROWTH = 1e-6


@dataclass(frozen=True, eq=False)
class Mode:
    """One natural vibration of a rotor.

    Node k moves as the real part of x[k] and y[k] times exp(2πi·frequency·t).
    """

    speed: float
    """The rotor's speed in rad/s."""
    frequency: float
    """The damped frequency in Hz."""
    log_decrement: float
    """The logarithmic decrement. It is negative if the vibration grows."""
    whirl: Whirl
    """`"forward"` or `"backward"`, by the larger share of kinetic energy, or `"mixed"` for equal shares."""
    x: Complexes
    """The complex shape in x, with one value for each node."""
    y: Complexes
    """The complex shape in y, with one value for each node."""


@dataclass(frozen=True, eq=False)
class Campbell:
    """A Campbell diagram, with a row for each speed and a column for each mode."""

    speeds: Floats
    """The rotor's speeds in rad/s."""
    frequency: Floats
    """The damped frequencies in Hz. They are NaN where a mode is too damped to vibrate."""
    log_decrement: Floats
    """The logarithmic decrements."""
    whirl: tuple[tuple[Whirl, ...], ...]
    """The directions of whirl, as for a `Mode`."""


def find_modes(space: StateSpace, speed: float, count: int) -> list[Mode]:
    roots, vectors = space.eigenpairs(speed)
    return [_mode(space, speed, roots[index], vectors[:, index]) for index in lowest(roots, count)]


def track_modes(space: StateSpace, speeds: Floats, count: int) -> Campbell:
    """The lowest modes at the first speed, each then paired with the root most like it."""
    roots, vectors = space.eigenpairs(speeds[0])
    chosen = lowest(roots, count)
    rows, whirls = [], []
    for index, speed in enumerate(speeds):
        if index:
            old_roots, old_vectors = roots[chosen, None], vectors[:, chosen]
            roots, vectors = space.eigenpairs(speed)
            same_shape = np.abs(old_vectors.conj().T @ vectors) ** 2
            nearness = 1 - np.abs(old_roots - roots) / (np.abs(old_roots) + np.abs(roots))
            chosen = scipy.optimize.linear_sum_assignment(same_shape * nearness, maximize=True)[1]
        rows.append(roots[chosen])
        whirls.append(_whirls(space, vectors[:, chosen]))
    tracked = np.array(rows)
    damped = np.where(vibrates(tracked), tracked.imag, np.nan)
    return Campbell(speeds, damped / math.tau, -math.tau * tracked.real / damped, tuple(whirls))


def find_critical_speeds(space: StateSpace, speeds: Floats) -> list[Mode]:
    """The modes whose damped frequency equals the speed, somewhere between two of `speeds`."""

    # The k-th highest frequency of all roots is continuous in speed, so no crossing depends on tracking.
    def margins(speed: float) -> Floats:
        return np.sort(space.roots(speed).imag)[::-1] - speed

    def margin(speed: float, rank: int) -> float:
        return float(margins(speed)[rank])

    above = np.array([margins(speed) > 0 for speed in speeds])
    found = []
    for step, rank in np.argwhere(above[:-1] != above[1:]):
        speed = scipy.optimize.brentq(margin, speeds[step], speeds[step + 1], (rank,), rtol=1e-9)
        roots, vectors = space.eigenpairs(speed)
        index = np.argsort(roots.imag)[::-1][rank]
        if vibrates(roots)[index]:
            found.append(_mode(space, speed, roots[index], vectors[:, index]))
    return sorted(found, key=lambda mode: mode.speed)


def is_stable(space: StateSpace, speed: float) -> bool:
    return _growth(speed, space) <= 0


def find_instability(space: StateSpace, speeds: Floats) -> float | None:
    """The lowest speed at which a root grows, or the first of `speeds` if one grows there already."""
    for index, speed in enumerate(speeds):
        if not is_stable(space, speed):
            if not index:
                return float(speed)
            return float(scipy.optimize.brentq(_growth, speeds[index - 1], speed, (space,), rtol=1e-6))
    return None


def _growth(speed: float, space: StateSpace) -> float:
    roots = space.roots(speed)
    sizes = np.abs(roots) + 1.0
    # The fastest root, as of an all but rigid bearing, sets how much rounding there is in the slow ones.
    rounding = np.finfo(float).eps * (sizes.max() + roots.imag.max() ** 2 / sizes)
    return float(np.max((roots.real - rounding) / sizes)) - _LEAST_GROWTH


def _mode(space: StateSpace, speed: float, root: complex, vector: Complexes) -> Mode:
    shapes = space.deflections.shape[1]
    motion = vector[: 2 * shapes].reshape(2, shapes) @ space.deflections.T
    x, y = motion / motion.flat[np.abs(motion).argmax()]
    frequency = float(root.imag) / math.tau
    whirl = _whirls(space, vector[:, None])[0]
    return Mode(float(speed), frequency, -float(root.real) / frequency, whirl, x, y)


def _whirls(space: StateSpace, vectors: Complexes) -> tuple[Whirl, ...]:
    """The sense of whirl that holds most of the rotor's kinetic energy."""
    shapes = space.deflections.shape[1]
    x, y = vectors[:shapes], vectors[shapes : 2 * shapes]
    circularity = 2 * (x * y.conj()).imag.sum(axis=0) / (np.abs(x) ** 2 + np.abs(y) ** 2).sum(axis=0)
    return tuple(
        "mixed" if abs(share) < _LEAST_CIRCULARITY else "forward" if share > 0 else "backward"
        for share in circularity
    )
