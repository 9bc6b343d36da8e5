"""The speed at which a bearing lifts off: where it is in metallic contact for half of the time.

The uncertainty combines the scatter about a straight line with the step in speed between two windows. It does
not cover the circuit, the threshold, or a speed reading that is filtered.
"""

import math
from typing import NamedTuple

import numpy as np

from acquisition.units import RPM
from models.arrays import Floats

# The share changes fastest here, and a signal that is blurred evenly crosses it at the same speed.
LIFT_OFF_SHARE = 0.5
_HIGH_SHARE, _LOW_SHARE = 0.75, 0.25  # between these, the share is close to a straight line
_FEWEST_ON_EACH_SIDE = 3  # windows
_MOST_ON_THE_WRONG_SIDE = 0.05  # of the windows


class LiftOff(NamedTuple):
    speed: float | None = None
    uncertainty: float | None = None  # one standard deviation
    reason: str | None = None  # why there is none


def find_lift_off(speeds: Floats, shares: Floats) -> LiftOff:
    """From the windows of one ramp, in any order. Invalid windows are left out."""
    valid = np.isfinite(speeds + shares)
    if (count := int(valid.sum())) < 2 * _FEWEST_ON_EACH_SIDE:
        return LiftOff(reason=f"only {count} valid windows on the ramp")
    order = np.argsort(speeds[valid], kind="stable")
    speeds, shares = speeds[valid][order], shares[valid][order]
    split = _split(shares, LIFT_OFF_SHARE)
    wrong_side = np.sum(shares[:split] < _LOW_SHARE) + np.sum(shares[split:] > _HIGH_SHARE)
    if wrong_side > max(_MOST_ON_THE_WRONG_SIDE * count, _FEWEST_ON_EACH_SIDE - 1):
        return LiftOff(reason="the contact does not fall steadily with speed")
    if split < _FEWEST_ON_EACH_SIDE:
        return LiftOff(reason=f"already lifted off at {speeds[_FEWEST_ON_EACH_SIDE] / RPM:.0f} rpm")
    if split > count - _FEWEST_ON_EACH_SIDE:
        return LiftOff(reason=f"still in contact at {speeds[-_FEWEST_ON_EACH_SIDE - 1] / RPM:.0f} rpm")
    # Lift-off can lie anywhere between the speeds of two neighbouring windows.
    resolution = float(speeds[split] - speeds[split - 1]) / math.sqrt(12)
    near = slice(max(_split(shares, _HIGH_SHARE) - 1, 0), _split(shares, _LOW_SHARE) + 1)
    speed, scatter = _crossing(speeds[near], shares[near])
    return LiftOff(speed, math.hypot(scatter, resolution))


def _split(shares: Floats, level: float) -> int:
    """How many windows come before the share falls through `level`. A stray window does not move this."""
    return int(np.argmax(np.append(0.0, np.cumsum(shares - level))))


def _crossing(speeds: Floats, shares: Floats) -> tuple[float, float]:
    """Where a straight line through the windows crosses, and its standard error."""
    offsets = speeds - speeds.mean()
    spread = float(offsets @ offsets)
    if spread > 0 and (slope := float(offsets @ shares) / spread) < 0:
        offset = float(LIFT_OFF_SHARE - shares.mean()) / slope
        if offsets[0] <= offset <= offsets[-1]:
            residuals = shares - shares.mean() - slope * offsets
            variance = float(residuals @ residuals) / max(len(speeds) - 2, 1)
            error = math.sqrt(variance * (1 / len(speeds) + offset**2 / spread)) / -slope
            return float(speeds.mean()) + offset, error
    return float(speeds[0] + speeds[-1]) / 2, float(speeds[-1] - speeds[0]) / math.sqrt(12)
