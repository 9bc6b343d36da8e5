"""The integral term of a closed loop. It stops growing when the feedback does not respond.

The trim moves at most `dead_band` tolerances until the feedback has moved by half a tolerance, and by more
than its noise. It may always take back what it has added, and it does not grow after a trip.
"""

import math
from collections import deque
from statistics import fmean
from typing import NamedTuple

from rig.settings.controls import ControlSettings, Loop

_AVERAGED = 5  # readings that are averaged to tell a move from noise
_NOISE_MEMORY = 50  # readings
_NOISE_MARGIN = 2.0  # times the mean second difference, which is six standard deviations of such a move
_HELD_TIME_CONSTANTS = 5.0
_LEAST_HELD_TIME = 5.0  # s
_RECENT_ANSWER = 1.0  # s


class _Sample(NamedTuple):
    reading: float
    error: float
    trim: float


class Trim:
    """Owns what a loop adds to its setpoint.

    A stuck sensor and a stuck actuator both look like an error that no trim mends. So the trim may move
    only a dead band from where the feedback last moved, and `failure` says when it has been held too long.
    """

    def __init__(self, settings: ControlSettings, loop: Loop) -> None:
        self.value = 0.0
        self._loop = loop
        self._tolerance = settings.tolerance
        self._most = loop.max_trim * (settings.max - settings.min)
        self.longest_hold = max(_HELD_TIME_CONSTANTS * max(loop.lag, loop.integral_time), _LEAST_HELD_TIME)
        self._recent: deque[_Sample] = deque(maxlen=_AVERAGED)
        self._noise, self._noise_count = 0.0, 0
        self.reset()

    @property
    def failure(self) -> str | None:
        """Why the loop cannot reach its setpoint, once that has lasted for `longest_hold`."""
        return self._hold_reason if self._held_for >= self.longest_hold else None

    def reset(self) -> None:
        self.value = self._answered_trim = self._held_for = self._unanswered_for = 0.0
        self._answered_reading = math.nan
        self._hold_reason: str | None = None
        self._recent.clear()

    def integrate(
        self, reading: float, error: float, elapsed: float, setpoint: float, allowed: tuple[float, float]
    ) -> None:
        """`allowed` is the range that the limits leave to the feedback."""
        self._unanswered_for += elapsed
        self._note(_Sample(reading, error, self.value))
        mean_error = fmean(sample.error for sample in self._recent)
        reason = None
        if abs(mean_error) > self._most:
            # A trim that such a sensor has asked for must not add to the demand.
            if self.value * setpoint > 0:
                self.value = self._answered_trim = 0.0
            reason = "the error is more than max_trim can mend"
        elif abs(error) <= self._most:
            self.value += error * elapsed / self._loop.integral_time
        tolerance, unchanged = self._tolerance, len({sample.reading for sample in self._recent}) == 1
        for side, limit in zip((-1, 1), allowed, strict=True):
            headroom = side * (limit - setpoint)
            # Half of the headroom is left for an actuator that gives more than it is asked for.
            dead_band = min(self._loop.dead_band * tolerance, max(headroom / 2, tolerance))
            room = max(headroom - tolerance, 0.0)
            unanswered = side * self._answered_trim + dead_band
            if side * setpoint < 0:
                # This way lowers the demand. It gets more room, since an overshoot can hide the first answer.
                unanswered = max(unanswered + dead_band, 0.0)
            bound, cause = min(
                (self._most, "the trim is at max_trim"),
                (room, "more trim could pass a limit"),
                (unanswered, "the reading does not answer the trim"),
            )
            self.value = side * min(side * self.value, bound)
            # An unchanged reading is suspect even within tolerance, if the trim had room to move it.
            ignored = 0.0 if unchanged and min(room, self._most) >= tolerance else tolerance
            if side * mean_error > ignored and side * self.value >= bound - tolerance / 2:
                reason = reason or cause
        self._hold_reason = reason
        self._held_for = self._held_for + elapsed if reason else 0.0

    def bridge_stall(self) -> None:
        """The jump of the reading across a stall is no noise, and an answer may have gone unseen in it."""
        self._recent.clear()
        if self._unanswered_for < _RECENT_ANSWER:
            self._answered_reading = math.nan

    def wind_down(self, error: float, elapsed: float, setpoint: float) -> None:
        """On the way to the safe state, a trim may only shrink, and only if that lowers the demand."""
        if self.value * setpoint > 0 > error * setpoint:
            step = min(abs(error) * elapsed / self._loop.integral_time, abs(self.value))
            self.value -= math.copysign(step, self.value)

    def _note(self, sample: _Sample) -> None:
        recent = self._recent
        recent.append(sample)
        if len(recent) >= 3:
            self._noise_count = min(self._noise_count + 1, _NOISE_MEMORY)
            curvature = abs(recent[-1].reading - 2 * recent[-2].reading + recent[-3].reading)
            # On a ramp, readings that arrive unevenly look like noise, which would hide the next answers.
            expected_move = recent[-1].reading + recent[-1].error - recent[-3].reading - recent[-3].error
            if abs(expected_move) > self._tolerance:
                curvature = min(curvature, self._tolerance)
            self._noise += (curvature - self._noise) / self._noise_count
        mean = fmean(sample.reading for sample in recent)
        move = mean - self._answered_reading
        if math.isnan(move) or abs(move) >= max(self._tolerance / 2, _NOISE_MARGIN * self._noise):
            # The mean trails the readings, so it vouches only for the trim of the oldest of them.
            self._answered_reading, self._answered_trim = mean, recent[0].trim
            if not math.isnan(move):
                self._unanswered_for = 0.0
            if move * sample.error > 0:
                self._held_for = 0.0  # a slow actuator that is on its way
