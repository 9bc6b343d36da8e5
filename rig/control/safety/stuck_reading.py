"""Tells a sensor that is stuck from one that is coarse and steady.

The last digits of a fine sensor never stand still. A sensor counts as coarse while it has never moved by less
than `coarse_step`, and either reads a round number or has repeated a reading before and then moved on.
"""

import math

import numpy as np

from acquisition.stream import Block

_ICE = 273.15
_SINGLE_PRECISION = 6e-8  # many instruments and logs keep no more than this share of a value


def is_round(value: float, step: float, unit: str) -> bool:
    """Whether a sensor with this step could have given the value."""
    grids = [(0.0, step)]
    if unit == "K":  # thermometers also count in binary fractions of a degree, or in tenths of a °F
        grids = [(_ICE, step), (_ICE, 1 / 32), (_ICE, 1 / 18), *grids]
    slack = _SINGLE_PRECISION * max(abs(value), step)
    return math.isfinite(value) and any(
        abs(math.remainder(value - zero, size)) <= slack for zero, size in grids
    )


class StuckReading:
    """Owns the time since a channel last changed, and what its changes have shown of its resolution.

    A sensor counts as coarse while it has never moved by less than `coarse_step`, and either reads a round
    number or has repeated itself before and then moved on.
    """

    def __init__(self, duration: float, coarse_step: float | None, unit: str) -> None:
        self.stuck_at = math.nan
        self._duration = duration
        self._coarse_step = coarse_step  # None once the sensor is known to be finer
        self._unit = unit
        self._last = math.nan
        self._since = math.inf  # not set while the limit is suspended
        self._unchanged = 0.0  # s so far, which a suspension interrupts and does not clear
        self._has_repeated = self._has_resumed = False

    def take(self, block: Block, *, counting: bool) -> float | None:
        """The time of the sample at which the duration is up, once only. Invalid samples are left out."""
        if not math.isnan(self.stuck_at):
            return None
        values = block.values
        # Nearly every block of a fine sensor is short, and changes at both of its ends.
        if self._coarse_step is None and block.last_time - block.time < self._duration:
            first, last = float(values[0]), float(values[-1])
            before_last = float(values[-2]) if len(values) > 1 else self._last
            if abs(first - self._last) > 0 and abs(last - before_last) > 0:
                self._last, self._since = last, block.last_time if counting else math.inf
                self._unchanged = 0.0
                return None
        valid = ~np.isnan(values)
        values, times = values[valid], block.times[valid]
        if not len(values):
            if not counting:
                self._since = math.inf
            return None
        previous = np.concatenate(([self._last], values[:-1]))
        changed = values != previous
        self._learn_resolution(np.abs(values[changed] - previous[changed]), changed)
        start = self._since if math.isfinite(self._since) else float(times[0]) - self._unchanged
        since = np.maximum.accumulate(np.where(changed, times, start))
        if counting or changed.any():
            self._unchanged = float(times[-1] - since[-1]) if counting else 0.0
        self._last, self._since = float(values[-1]), float(since[-1]) if counting else math.inf
        due = np.flatnonzero(times - since >= self._duration - 1e-9)
        if not counting or not len(due) or self._is_coarse(float(values[due[0]])):
            return None
        self.stuck_at = float(values[due[0]])
        return float(times[due[0]])

    def _learn_resolution(self, steps: np.ndarray, changed: np.ndarray) -> None:
        if self._coarse_step is None:
            return
        if np.any(steps < 0.99 * self._coarse_step):
            self._coarse_step = None
        after_repeat = np.logical_or.accumulate(~changed) | self._has_repeated
        self._has_repeated = bool(after_repeat[-1])
        self._has_resumed |= bool(np.any(changed & after_repeat))

    def _is_coarse(self, value: float) -> bool:
        step = self._coarse_step
        return step is not None and (self._has_resumed or is_round(value, step, self._unit))
