"""The linear model's answers over a range of speeds, worked out once so that a run only looks them up."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from models.arrays import Floats
from models.rotor.parts import RotorModel

# With more damping than this a mode has an amplification factor under 2.5, and API 684 asks for no margin.
_MOST_LOG_DECREMENT = math.pi / 2.5
_SPEEDS = 120
_ACROSS_A_PEAK = np.linspace(-0.1, 0.1, 40)


@dataclass(frozen=True, eq=False)
class ResponseTable:
    """One node's 1X motion along x, as amplitude·cos(shaft angle + phase)."""

    speeds: Floats
    amplitudes: Floats
    phases: Floats  # unwrapped

    def at(self, speed: float) -> tuple[float, float]:
        """NaN beyond the table. Standstill has no phase."""
        if not 0 < speed <= self.speeds[-1]:
            return 0.0 if speed == 0 else math.nan, math.nan
        amplitude = np.interp(speed, self.speeds, self.amplitudes)
        return float(amplitude), math.remainder(np.interp(speed, self.speeds, self.phases), math.tau)


@lru_cache(maxsize=8)
def resonances(model: RotorModel, up_to: float) -> tuple[float, ...]:
    """The critical speeds that unbalance can excite and that are not damped away, rising."""
    from models.rotor.rotor import Rotor

    speeds = [
        mode.speed
        for mode in Rotor(model).critical_speeds(up_to)
        if (mode.whirl != "backward" or not _is_round(mode.x, mode.y))
        and mode.log_decrement < _MOST_LOG_DECREMENT
    ]
    # The two planes of a symmetric rotor share theirs.
    return tuple(speed for below, speed in pairwise([0.0, *speeds]) if speed > 1.001 * below)


@lru_cache(maxsize=8)
def response_table(model: RotorModel, node: int, up_to: float, criticals: tuple[float, ...]) -> ResponseTable:
    from models.rotor.rotor import Rotor

    peaks = np.outer(criticals, 1 + _ACROSS_A_PEAK)
    speeds = np.union1d(np.linspace(0, up_to, _SPEEDS + 1)[1:], peaks[peaks < up_to])
    motion = Rotor(model).unbalance_response(speeds).x[:, node]
    phases = np.unwrap(np.angle(motion))
    return ResponseTable(np.r_[0.0, speeds], np.r_[0.0, np.abs(motion)], np.r_[phases[0], phases])


def _is_round(x: np.typing.NDArray[np.complex128], y: np.typing.NDArray[np.complex128]) -> bool:
    """Unbalance turns forward, so it drives a backward mode only as far as that mode's orbits are flat."""
    forward, backward = np.linalg.norm(x + 1j * y), np.linalg.norm(x - 1j * y)
    return bool(forward < 0.1 * backward)
