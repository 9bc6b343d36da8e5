"""Turns a column of numbers that are times into seconds and, where they count from a known day, a date.

A number that stands for more than 16 years counts from the first row. It gives the run its date, from the
first epoch that puts the date between 1985 and today. Numbers that may be days are refused until their unit
is given.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from acquisition.errors import InputError
from acquisition.formats.column_units import unit_given_for
from acquisition.formats.columns import Floats, Options, floats
from acquisition.formats.time_names import seconds_per, time_option, unit_in_name

_DAY = 86400.0
_LONGEST_TEST = 5e8  # s, or 16 years; as a Unix time it is in 1985
_LONGEST_SECONDS = 5e9
_YEAR_2000 = 946684800.0
# Each epoch in words, and its Unix time.
_UNIX = ("since 1970", 0.0)
_LABVIEW = ("since 1904, as LabVIEW counts", -2082844800.0)
_DOT_NET = ("since the year 1, as .NET counts", -62135596800.0)
_WINDOWS = ("since 1601, as Windows counts", -11644473600.0)
_SPREADSHEET = ("since 1900, as a spreadsheet counts", -25569 * _DAY)
_MATLAB = ("since the year 0, as MATLAB counts", -719529 * _DAY)
_JULIAN = ("as Julian dates", -2440587.5 * _DAY)
_LARGE_COUNTS = (("ms", _UNIX), ("us", _UNIX), ("ns", _UNIX), ("ticks", _DOT_NET), ("ticks", _WINDOWS))
_LOGGING_INTERVALS = np.array([0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])


@dataclass(frozen=True)
class TimeScale:
    """How the numbers of one time column become seconds."""

    step: float  # s for each count
    zero: Any = 0  # the count at 0 s; a whole number stays one, since a float has no room for nanoseconds
    started: datetime | None = None
    description: str = ""  # for `Contents.time_base`
    warnings: tuple[str, ...] = ()

    def seconds(self, counts: Any) -> Floats:
        counts = np.asarray(counts)
        if isinstance(self.zero, int) and self.zero and counts.dtype.kind in "iu":
            return floats(counts.astype(np.int64) - self.zero) * self.step
        elapsed = floats(counts) - self.zero if self.zero else floats(counts)
        return elapsed if self.step == 1 else elapsed * self.step


def given_time_unit(name: str, number: int, options: Options) -> str:
    return time_option(options)[1] or unit_given_for(name, number, options) or ""


def find_time_scale(name: str, unit: str, first_counts: Any, options: Options, number: int = 0) -> TimeScale:
    """From the column's name, its unit and its first few numbers. A unit in `options` comes first.

    Raises InputError if the column has no unit and its numbers may be other than seconds.
    """
    unit = given_time_unit(name, number, options) or unit or unit_in_name(name)
    counts = np.asarray(first_counts).ravel()[:1000]
    counts = counts[np.isfinite(counts)]
    first = counts[0].item() if len(counts) else 0
    warnings: tuple[str, ...] = ()
    if not unit and (unit := _unit_by_size(name, floats(counts))):
        warnings = (
            f"{name!r} has no unit, and its numbers were taken for dates in {unit}; "
            f"if they are not, give their unit, as in --unit '{name}=s'",
        )
    step = seconds_per(unit)
    description = f"the column {name!r}, in {unit or 's'}"
    if first * step <= _LONGEST_TEST:
        return TimeScale(step, description=description)
    epochs = (_SPREADSHEET, _MATLAB, _JULIAN) if step == _DAY else (_UNIX, _LABVIEW, _DOT_NET, _WINDOWS)
    for words, epoch in epochs if step <= 1 or step == _DAY else ():
        if _LONGEST_TEST < (moment := first * step + epoch) < _tomorrow():
            # A float of days is exact to about 10 µs only.
            started = datetime.fromtimestamp(round(moment, 3 if step == _DAY else 6), UTC)
            return TimeScale(step, first, started, f"{description} {words}", warnings)
    return TimeScale(step, first, None, f"{description} from its first value", warnings)


def _unit_by_size(name: str, counts: Floats) -> str:
    """Empty for seconds."""
    if not len(counts):
        return ""
    first = float(counts[0])
    if first > _LONGEST_SECONDS:
        for unit, (_, epoch) in _LARGE_COUNTS:
            if _YEAR_2000 < first * seconds_per(unit) + epoch < _tomorrow():
                return unit
    elif not _may_be_days(name, counts):
        return ""
    other = "ms" if first > _LONGEST_SECONDS else "d"
    raise InputError(
        f"{first:.15g} in {name!r} may not be in seconds: give its unit, "
        f"as in --unit '{name}={other}' or --unit '{name}=s'"
    )


def _may_be_days(name: str, counts: Floats) -> bool:
    first = float(counts[0])
    is_spreadsheet_day, is_matlab_day = 3e4 < first < 8e4, 7.2e5 < first < 7.7e5
    if not (is_spreadsheet_day or is_matlab_day):
        return False
    if any(word in name.lower() for word in ("dat", "stamp")):
        return True
    if np.abs(counts - counts.round(3)).max() < 1e-8:
        return False
    interval = float(np.median(np.diff(counts))) * _DAY if len(counts) > 1 else 0.0
    return is_matlab_day or bool((np.abs(interval / _LOGGING_INTERVALS - 1) < 0.01).any())


def _tomorrow() -> float:
    """A local time that is taken as UTC can be some hours ahead."""
    return datetime.now(UTC).timestamp() + _DAY
