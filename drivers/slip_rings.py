"""Tells a brush that lifts off its slip ring from a sensor that really gets hotter.

The size of a jump cannot do that, since a seizing bearing heats as fast as it likes. But a dropout passes
within moments and never gives the same value twice, so a jump is judged by reading again at once.

The further scans are 20 ms apart. If they return to the last good value, the first reading was a dropout. If
they move steadily one way or repeat a value, the change is real. If they do neither, the reading is invalid
until the next poll. A true rise is therefore hidden only if fewer than two of the seven scans are clean, or
if one is spoilt while the temperature moves by more than `jump` from scan to scan.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

READINGS = 7  # at most, for one judgement


class BrushFilter:
    """Works in ohms, with NaN for an open circuit. A change up to `jump` is taken on trust."""

    def __init__(self, jump: float) -> None:
        self._jump = jump
        self._accepted = math.nan
        self._broken = False

    def needs_another(self, readings: Sequence[float]) -> bool:
        if self._broken and math.isnan(readings[0]):
            return False
        return len(readings) < READINGS and not any(map(self._expected, readings))

    def judge(self, readings: Sequence[float]) -> tuple[float, bool]:
        """The sensor's resistance, NaN if it cannot be told, and whether the first reading was a dropout."""
        finite = [ohms for ohms in readings if not math.isnan(ohms)]
        self._broken = not finite
        if expected := [ohms for ohms in finite if self._expected(ohms)]:
            value, dropout = expected[0], not self._expected(readings[0])
        # A poor contact adds resistance, so of a steady trend or of values that repeat, the lowest is true.
        elif len(finite) >= READINGS - 1 and finite in (sorted(finite), sorted(finite, reverse=True)):
            value, dropout = min(finite), math.isnan(readings[0])
        else:
            repeated = (low for low, high in pairwise(sorted(finite)) if high - low <= self._jump)
            value = next(repeated, math.nan)
            dropout = not abs(readings[0] - value) <= self._jump
        if not math.isnan(value):
            self._accepted = value
        return value, dropout

    def _expected(self, ohms: float) -> bool:
        return abs(ohms - self._accepted) <= self._jump
