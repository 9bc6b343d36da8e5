"""Takes the changes to and from summer time out of stamps that name no zone.

The changes are found only in stamps that are less than an hour apart.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from acquisition.formats.columns import Floats

_HOUR = 3600.0
_SPRING_MONTHS = (3, 9, 10)  # north and south of the equator
_AUTUMN_MONTHS = (3, 4, 9, 10, 11)
_SUNDAY = 6


class SummerTime:
    """Owns the hours by which a wall clock has been set so far. It needs no row beyond those it is given."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._shift = 0.0
        self._recent = np.empty(0)  # the last times, as the file has them

    def removed(self, times: Floats, lines: Sequence[int], origin: float, has_date: bool) -> Floats:
        """`origin` is the wall clock at 0 s, in seconds since 1970 or since midnight."""
        rows = np.flatnonzero(~np.isnan(times))
        known = np.concatenate([self._recent, times[rows]])
        before, self._recent = len(self._recent), known[-8:]
        steps, corrected = np.diff(known), times + self._shift
        for at in np.flatnonzero((steps < 0) | (steps > _HOUR)):
            if at + 1 < before:
                continue
            usual = max(float(np.abs(steps[max(at - 7, 0) : at]).max(initial=0.0)), 1.0)
            wall_clock = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=origin + known[at + 1])
            if shift := _change(float(steps[at]), usual, wall_clock, has_date):
                row = rows[at + 1 - before]
                corrected[row:] += shift
                self._shift += shift
                self.warnings.append(_warning(lines[row], shift))
        return corrected


def _change(step: float, usual: float, wall_clock: datetime, has_date: bool) -> float:
    """What must be added to the times from here on."""
    past_the_hour = 60 * wall_clock.minute + wall_clock.second
    if usual >= _HOUR or past_the_hour > 2 * usual + 60:
        return 0.0
    if step < 0:
        is_season = not has_date or wall_clock.month in _AUTUMN_MONTHS
        return (
            _HOUR if is_season and 1 <= wall_clock.hour <= 3 and 0 <= step + _HOUR <= 2 * usual + 60 else 0.0
        )
    # A logger can also have paused for an hour, so the day and the step must both fit closely.
    is_day = has_date and wall_clock.month in _SPRING_MONTHS and wall_clock.weekday() == _SUNDAY
    return -_HOUR if is_day and 2 <= wall_clock.hour <= 4 and step - _HOUR <= 1.5 * usual else 0.0


def _warning(line: int, shift: float) -> str:
    if shift > 0:
        return (
            f"line {line}: the clock went back by one hour, as it does when summer time ends; "
            "the file is imported with one hour added to the times from there on"
        )
    return (
        f"line {line}: the clock went forward by one hour, as it does when summer time begins; "
        "the file is imported with one hour taken off the times from there on"
    )
