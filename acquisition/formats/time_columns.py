"""Finds which columns of a table hold its times, and which channels belong to each of them.

The first of these sources that a table has is used:

- the column that `--time` names
- columns of hours, minutes and seconds
- numbers under a plain name for time, such as `time`, `t` or `Zeit`
- date stamps, in one column or in two
- numbers under another name for time, such as `Step Time` or `millis`; these come before stamps that repeat
- `--rate`
- a first column that rises and has a unit of time
- with a warning, another rising column that looks like a time
- an interval or a rate in the header block

Where the time's heading comes again, each channel takes the time column before it.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from acquisition.errors import InputError, suggest
from acquisition.formats.batch import Batch
from acquisition.formats.channel_times import find_own_times
from acquisition.formats.clocks import (
    Clock,
    FractionClock,
    NumberClock,
    PartsClock,
    RateClock,
    StampClock,
    number_of,
)
from acquisition.formats.column_units import unit_given_for
from acquisition.formats.columns import Floats, Options
from acquisition.formats.counters import is_index_name, rises, rises_evenly
from acquisition.formats.epochs import given_time_unit
from acquisition.formats.layout import Layout
from acquisition.formats.stamps import date_of_number, find_date_order
from acquisition.formats.stated_rate import StatedRate, find_stated_rate
from acquisition.formats.time_names import (
    has_time_word,
    is_axis_name,
    is_plain_time_name,
    is_time,
    is_time_unit,
    seconds_per,
    time_option,
)

LookAhead = Callable[[int], Iterable[tuple[int, str]]]  # a column's cells, with their lines

_PARTS = {
    "year": r"years?|yyyy|yr|jahr",
    "month": r"months?|mo|monat",
    "day": r"days?|dd|tag",
    "hour": r"hours?|hrs?|hh?|stunden?",
    "minute": r"minutes?|min|mm?|minuten",
    "second": r"seconds?|secs?|ss?|sekunden?",
}


class TimeColumns:
    """Owns the choice of a table's clocks, from its headings, its header block and its first rows.

    `usable` limits the choice to some of the columns. Without `look_ahead`, the order of day and month is
    found from `first_rows` alone.
    """

    def __init__(
        self,
        layout: Layout,
        options: Options,
        first_rows: Batch,
        look_ahead: LookAhead | None = None,
        usable: Collection[int] | None = None,
    ) -> None:
        self._layout, self._options, self._rows, self._look_ahead = layout, options, first_rows, look_ahead
        self._numeric = [at for at in layout.numeric if usable is None or at in usable]
        self._stamps = {at: kind for at, kind in layout.stamps.items() if usable is None or at in usable}
        self._all = sorted([*self._numeric, *self._stamps])
        self._names = layout.names
        self._units = {
            at: unit_given_for(self._names[at], number_of(layout, at), options) or layout.units[at]
            for at in self._all
        }

    def main_clock(self) -> Clock:
        """Raises InputError if nothing gives the times."""
        if self._options.time is not None:
            return self._clock_at(self._asked_for())
        stated = find_stated_rate(self._layout.facts)
        if self._layout.index_scale and self._layout.index_scale[1] > 0:
            start, step = self._layout.index_scale
            stated = StatedRate(1 / step, start, f"the header's increment, which gives {1 / step:g} Hz", ())
            return self._stated_clock(stated)
        if parts := self._parts():
            return self._with_fractions(PartsClock(self._layout, parts))
        if (at := self._named_or_stamped()) is not None:
            return self._clock_at(at)
        rate = self._options.rate
        if stated and (rate is None or stated.start is not None):
            return self._likely_clock() or self._stated_clock(stated)
        if rate is not None:
            clock = RateClock(rate, f"--rate {rate:g} Hz")
            if stated and abs(rate / stated.rate - 1) > 0.01:
                clock.warnings.append(f"--rate {rate:g} Hz was used instead of {stated.description}")
            return clock
        if likely := self._likely_clock():
            return likely
        if self._stamps:
            return self._clock_at(min(self._stamps))
        raise InputError(
            f"line {self._layout.first_line} has no time, and the file no sample rate: give --rate HZ, "
            "or name the times with --time COLUMN"
        )

    def own_clocks(self, main: Clock) -> dict[int, Clock]:
        """The clock of each channel that has another time column than the main one, by its place."""
        if not main.places or main.rate or len(main.places) > 2:
            return {}
        first = next((at for at in reversed(main.places) if at in self._stamps), main.places[0])
        if self._options.time is not None and self._asked_by_name() is None:
            return {}
        others = [at for at in self._all if at == first or at not in main.places]
        owners = find_own_times(self._layout, self._rows, {at: self._units[at] for at in others}, first)
        clocks = {at: self._clock_at(at) for at in set(owners.values())}
        return {channel: clocks[at] for channel, at in owners.items()}

    def _values(self, at: int) -> Floats:
        values = self._rows.numbers(at)
        return values[np.isfinite(values)]

    def _asked_by_name(self) -> int | None:
        wanted = (self._options.time, time_option(self._options)[0])
        exact = [at for at in self._all if self._names[at] in wanted]
        headed = [at for at in self._all if f"{self._names[at]} ({self._layout.units[at]})" in wanted]
        named = [at for at in self._all if is_time(self._names[at], "", self._options)]
        found = exact or headed or named
        unit = time_option(self._options)[1]
        return min(found, key=lambda at: bool(unit) and self._units[at] != unit, default=None)

    def _asked_for(self) -> int:
        if (at := self._asked_by_name()) is not None:
            return at
        wanted = time_option(self._options)[0]
        if wanted.isdecimal() and int(wanted) - 1 in self._all:
            return int(wanted) - 1
        known = suggest(wanted, (self._names[at] for at in self._all))
        raise InputError(f"--time: there is no column {wanted!r}; {known}")

    def _named_or_stamped(self) -> int | None:
        named = [at for at in self._numeric if self._is_named(at)]
        clocked = [at for at, (_, has_clock) in self._stamps.items() if has_clock]
        clocked.sort(key=lambda at: not is_plain_time_name(self._names[at]))
        if clocked:
            named = [at for at in named if not (self._fraction_size(at, clocked[:1]) or self._holds_days(at))]
        if any(rises(self._values(at)) for at in named):
            named = [at for at in named if not self._repeats_whole_days(at)]
        if plain := [at for at in named if is_plain_time_name(self._names[at])]:
            # A count of seconds is finer than the wall clock beside it, unless it is the date's own number.
            return min(plain, key=lambda at: (not len(self._values(at)), "dat" in self._names[at].lower()))
        # The time of the whole test is better than that of a step, which starts again.
        named.sort(key=lambda at: (not rises(self._values(at)), "step" in self._names[at].lower()))
        if not clocked:
            return next(iter(named), None)
        stamps = self._rows.texts(clocked[0])
        is_coarse = len(set(stamps)) < 0.9 * len(stamps) and not self._fractions(clocked[:1])
        return named[0] if is_coarse and named and rises(self._values(named[0])) else clocked[0]

    def _repeats_whole_days(self, at: int) -> bool:
        """A date's number without a fraction cannot tell the rows of one day apart."""
        if self._names[at].casefold() not in ("date", "datum"):
            return False
        days = self._values(at)
        return not (days % 1).any() and len(np.unique(days)) < len(days)

    def _is_named(self, at: int) -> bool:
        name, values = self._names[at], self._values(at)
        if not is_time(name, self._units[at], self._options):
            return False
        if is_plain_time_name(name) and name != "t":
            return True
        steps = np.diff(values)
        return len(values) < 3 or (steps < 0).sum() <= 0.25 * (steps > 0).sum() > 0

    def _likely_clock(self) -> Clock | None:
        """For columns whose numbers must bear out what their headings suggest."""
        for at in self._numeric:
            name, unit, values = self._names[at], self._units[at], self._values(at)
            is_first = at == self._all[0] or (at == self._all[1] and is_index_name(self._names[self._all[0]]))
            if not rises(values) or (unit and not is_time_unit(unit)):
                continue
            # The whole heading may be a unit, as in "ms" and "in s".
            is_only_unit = len(name) > 1 and is_time_unit(name.removeprefix("in "))
            if is_first and (unit or is_only_unit):
                return self._clock_at(at)
            is_axis = is_first and is_axis_name(name) and (values % 1).any()
            starts_at_zero = name == "T" and 0 <= values[0] <= 1.01 * (values[1] - values[0])
            if has_time_word(name) or ((is_axis or starts_at_zero) and rises_evenly(values)):
                clock = self._clock_at(at)
                clock.warnings.append(
                    f"{name!r} was taken for the time, in {unit or 's'}, because it rises like one; "
                    "if it is not, give --time COLUMN or --rate HZ"
                )
                return clock
        return None

    def _stated_clock(self, stated: StatedRate) -> Clock:
        first = self._all[0]
        name, index = self._names[first], None
        if first in self._numeric and not self._units[first] and not is_index_name(name):
            # A first column that rises by the stated interval holds the times, whatever its heading is.
            steps = np.diff(self._values(first))
            if stated.rate != 1 and len(steps) > 2 and np.allclose(steps * stated.rate, 1, rtol=0.01):
                return self._clock_at(first)
        is_axis = is_axis_name(name) or is_plain_time_name(name)
        if first in self._numeric and (is_axis or is_index_name(name)):
            values = self._values(first)
            if (
                len(values)
                and not (values % 1).any()
                and (len(values) < 2 or np.median(np.diff(values)) == 1)
            ):
                index = first
        clock = RateClock(stated.rate, stated.description, stated.start or 0.0, index)
        clock.places = [first] if index is not None and is_axis else []
        clock.warnings += stated.warnings
        if self._options.rate and abs(self._options.rate / stated.rate - 1) > 1e-6:
            clock.warnings.append(f"--rate {self._options.rate:g} Hz was not used, but {stated.description}")
        return clock

    def _parts(self) -> dict[str, int]:
        parts = {
            part: at
            for part, names in _PARTS.items()
            for at in reversed(self._numeric)
            if re.fullmatch(names, self._names[at], re.IGNORECASE)
        }
        if not {"hour", "minute", "second"} <= parts.keys() or any(
            clocked for _, clocked in self._stamps.values()
        ):
            return {}
        # The same elapsed time in three units is no time of day.
        if any((self._values(parts[part]) % 1).any() for part in ("hour", "minute")):
            return {}
        if self._values(parts["second"]).max(initial=0) >= 61:
            return {}
        return (
            parts
            if len(parts) == len(_PARTS)
            else {part: parts[part] for part in ("hour", "minute", "second")}
        )

    def _clock_at(self, at: int) -> Clock:
        if at not in self._stamps:
            return self._with_fractions(NumberClock(self._layout, at, self._options))
        places = [at]
        if not all(self._stamps[at]):
            partners = [other for other, kind in self._stamps.items() if kind == self._stamps[at][::-1]]
            places += sorted(partners, key=lambda other: abs(other - at))[:1]
            places.sort(key=lambda place: not self._stamps[place][0])
        if places == [at] and not self._stamps[at][0]:
            places = [*[other for other in self._numeric if self._holds_days(other)][:1], at]
        order = self._options.dates or "dmy"
        if not self._options.dates and self._stamps.get(places[0], (False, False))[0]:
            cells = zip(self._rows.lines, self._rows.texts(places[0]), strict=True)
            order = find_date_order(self._look_ahead(places[0]) if self._look_ahead else cells)
        unit = (
            given_time_unit(self._names[places[-1]], number_of(self._layout, places[-1]), self._options)
            or self._units[places[-1]]
        )
        return self._with_fractions(StampClock(self._layout, places, order, unit))

    def _holds_days(self, at: int) -> bool:
        if self._names[at].casefold() not in ("date", "datum"):
            return False
        return all(date_of_number(value) for value in np.unique(self._values(at)).tolist())

    def _with_fractions(self, clock: Clock) -> Clock:
        fractions = self._fractions(clock.places)
        return FractionClock(clock, self._layout, *fractions) if fractions else clock

    def _fractions(self, places: Sequence[int]) -> tuple[int, float] | None:
        others = sorted(set(self._numeric) - set(places), key=lambda at: abs(at - max(places) - 0.5))
        return next(((at, size) for at in others if (size := self._fraction_size(at, places))), None)

    def _fraction_size(self, at: int, places: Sequence[int]) -> float:
        """The seconds for each count, if the column holds what the whole seconds in `places` lack, or 0."""
        name, last = self._names[at], max(places)
        unit = name if is_time_unit(name) else self._units[at] if is_plain_time_name(name) else ""
        if not is_time_unit(unit) or (size := seconds_per(unit)) >= 1:
            return 0.0
        counts = self._rows.numbers(at)
        if last in self._stamps:
            whole = np.array(self._rows.texts(last))
            if re.search(r":\d\d(:\d\d:|[.,])\d*[1-9]", " ".join(whole[:20])):
                return 0.0
        elif ((whole := self._rows.numbers(last)) % 1 > 0).any() or seconds_per(self._units[last]) != 1:
            return 0.0
        if not np.isfinite(counts).any() or (counts < 0).any() or (counts * size > 1.001).any():
            return 0.0
        same_second = whole[1:] == whole[:-1]
        return size if (np.diff(counts)[same_second] < 0).sum() <= 0.05 * same_second.sum() else 0.0
