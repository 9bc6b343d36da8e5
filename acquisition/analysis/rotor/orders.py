"""Order tracking: motion as a function of the shaft's angle, whatever its speed does."""

import math

import numpy as np

from acquisition.analysis.rotor.spectrum import Complexes
from models.arrays import Floats

HIGHEST_ORDER = 16
ORDERS = np.concatenate([np.arange(HIGHEST_ORDER + 1), np.arange(-HIGHEST_ORDER, 0)])
_STEPS = 2048  # of a turn: rounding to them moves a sample by 0.09° at most


def track_orders(position: Complexes, turns: Floats) -> Complexes | None:
    """c[k] of position = Σ c[k]·exp(ik·angle), for k in `ORDERS`. None for fewer than two turns."""
    whole = math.floor(turns[-1] - turns[0])
    if whole < 2:
        return None
    # A Hann window over whole turns keeps the orders apart exactly, and whirl out of them.
    progress = np.maximum((turns - turns[-1]) / whole + 1, 0.0)
    weights = np.sin(math.pi * progress) ** 2 * np.gradient(turns)
    steps, mean = _steps(turns), position.mean()
    weighted = (position - mean) * weights
    sums = np.bincount(steps, weighted.real, _STEPS) + 1j * np.bincount(steps, weighted.imag, _STEPS)
    orders: Complexes = np.fft.fft(sums)[ORDERS] / weights.sum()
    orders[0] += mean
    return orders


def synthesise(orders: Complexes, turns: Floats) -> Complexes:
    """The motion that has these orders."""
    padded = np.zeros(_STEPS, dtype=complex)
    padded[ORDERS] = orders
    return np.asarray(np.fft.ifft(padded, norm="forward")[_steps(turns)])


def _steps(turns: Floats) -> np.typing.NDArray[np.intp]:
    return np.rint(turns * _STEPS).astype(np.intp) & (_STEPS - 1)
