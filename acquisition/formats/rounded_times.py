"""Finds the even rate behind times that were printed with too few digits.

If one rate fits all the times within their rounding, the samples are spaced evenly at that rate. The rate is
`--rate` if that fits, and otherwise the roundest rate that fits. Gaps that rounding cannot explain are kept.
If no rate fits, the times stay as they are.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from acquisition.formats.columns import Column, Floats, Pieces
from acquisition.formats.spacing import find_spacing

_FEWEST = 3  # of the short steps and of the long ones. Fewer may be lost or doubled samples.
_MOST_STRETCHES = 1000
_SLACK = 1.02  # for times that were rounded twice, or kept as floats of a large number


@dataclass(frozen=True)
class _EvenTimes:
    """Stretches of evenly spaced samples, with real gaps between them."""

    rate: float
    rounding: float  # s
    firsts: NDArray[np.int64]  # the index of each stretch's first sample
    starts: Floats  # and its time

    def applied(self, column: Column) -> Column:
        rate = self.rate if len(self.firsts) == 1 else None
        return replace(column, pieces=partial(self._pieces, column.pieces), rate=rate)

    def _pieces(self, pieces: Pieces) -> Iterator[tuple[Floats, Floats]]:
        count = 0
        for _, values in pieces():
            indices = np.arange(count, count := count + len(values))
            stretch = np.searchsorted(self.firsts, indices, side="right") - 1
            yield self.starts[stretch] + (indices - self.firsts[stretch]) / self.rate, values


@dataclass
class _Steps:
    """What one pass shows of a column's steps. Gaps are not among them."""

    firsts: list[int]
    starts: list[float]
    count: int = 0
    duration: float = 0.0
    shortest: float = math.inf
    longest: float = 0.0
    short_count: int = 0
    long_count: int = 0
    repeats: int = 0

    @property
    def rounding(self) -> float:
        return self.longest - self.shortest

    def add(self, steps: Floats) -> None:
        shortest, longest = float(steps.min(initial=self.shortest)), float(steps.max(initial=self.longest))
        near = 0.1 * (longest - shortest)
        self.short_count *= shortest >= self.shortest - near
        self.long_count *= longest <= self.longest + near
        self.shortest, self.longest = shortest, longest
        self.short_count += int((steps <= shortest + near).sum())
        self.long_count += int((steps >= longest - near).sum())
        self.repeats += int((steps == 0).sum())
        self.duration += float(steps.sum())


def with_even_times(
    columns: list[Column], given: float | None, unit: float
) -> tuple[list[Column], list[str]]:
    """Columns that share their times, with the rounding taken out of those if it can be, and any warnings.

    `given` is `--rate`, and `unit` the seconds in the unit of the times.
    """
    steps = _find_steps(columns[0])
    even = _find_even_times(columns[0], steps, given, unit)
    warnings = []
    if even:
        columns = [even.applied(column) for column in columns]
        if even.rounding * even.rate > 0.3:
            source = "as --rate says" if even.rate == given else "the roundest rate that fits them"
            warnings.append(
                f"the times are rounded to {even.rounding:.3g} s; "
                f"the samples were spaced evenly at {even.rate:g} Hz, {source}"
            )
    elif steps.repeats:
        warnings.append(
            f"the time of the row before is repeated in {steps.repeats} of the rows, and no even rate "
            "fits the times; they are kept as they are"
        )
    if given and (even is None or even.rate != given):
        found = even.rate if even else find_spacing(columns[0]).rate
        agrees = found is not None and abs(found / given - 1) < 1e-6
        instead = f"which give {found:g} Hz" if found else "which are not evenly spaced"
        warnings += [] if agrees else [f"--rate {given:g} Hz was not used: the file has times, {instead}"]
    return columns, warnings


def _find_steps(column: Column) -> _Steps:
    found, last = _Steps([], []), np.empty(0)
    for piece, _ in column.pieces():
        times = np.concatenate([last, piece])
        steps = np.diff(times)
        gaps = _gaps(steps)
        if not found.count:
            found.firsts, found.starts = [0], [float(piece[0])]
        for at in gaps[: _MOST_STRETCHES + 1 - len(found.firsts)]:
            found.firsts.append(found.count - len(last) + int(at) + 1)
            found.starts.append(float(times[at + 1]))
        found.add(np.delete(steps, gaps))
        found.count, last = found.count + len(piece), piece[-1:]
    return found


def _find_even_times(
    column: Column, steps: _Steps, given: float | None, unit: float = 1.0
) -> _EvenTimes | None:
    """The `given` rate if it agrees with the times within their rounding, or else the roundest that does.

    None if no rate does, or if the times are not rounded. `unit` is the seconds in the unit of the times.
    """
    if len(steps.firsts) > _MOST_STRETCHES or steps.count < 2:
        return None
    intervals = steps.count - len(steps.firsts)
    rates = [given] if given else []
    rounding = steps.rounding
    if not steps.duration:
        rounding = _last_digit(steps.starts[0] / unit) * unit
    elif _shows_rounding(steps, unit):
        rates += _round_rates(intervals / steps.duration, 2 * rounding * len(steps.firsts) / steps.duration)
    elif steps.longest >= 1.4 * steps.shortest and (steps.shortest or (given or 0) * rounding < 1.5):
        return None
    else:
        rounding = max(rounding, 1e-3 * steps.shortest)
    if not rates:
        return None
    firsts = np.array(steps.firsts)
    lowest, highest = _offsets(column, firsts, rates)
    if not len(fitting := np.flatnonzero((highest - lowest).max(axis=1) <= _SLACK * rounding)):
        return None
    rate, middles = rates[fitting[0]], (lowest + highest)[fitting[0]] / 2
    # The first time stays as it was printed, and no stretch reaches into the next.
    starts = np.maximum.accumulate(middles - middles[0]) + steps.starts[0] + firsts / rate
    return _EvenTimes(rate, rounding, firsts, starts)


def _gaps(steps: Floats) -> NDArray[np.intp]:
    """The steps that are longer than rounding explains. Larger times may be rounded more coarsely."""
    if not len(moving := np.flatnonzero(steps)):
        return moving
    sizes = np.pad(steps[moving], 2, constant_values=steps[moving].min())
    around = np.maximum(np.minimum(sizes[:-4], sizes[1:-3]), np.minimum(sizes[3:-1], sizes[4:]))
    has_repeats = len(steps) - len(moving) >= _FEWEST
    return moving[sizes[2:-2] > (1.5 if has_repeats else 2.1) * around]


def _shows_rounding(steps: _Steps, unit: float) -> bool:
    if min(steps.short_count, steps.long_count) < _FEWEST or steps.longest < 1.4 * steps.shortest:
        return False
    exponents = np.log10([steps.rounding, steps.rounding / unit])
    return not steps.shortest or bool((np.abs(exponents - exponents.round()) < 0.005).any())


def _last_digit(value: float) -> float:
    return next((10.0**-digits for digits in range(9) if abs(round(value, digits) - value) < 1e-10), 0.0)


def _round_rates(rate: float, doubt: float) -> list[float]:
    """Those within the share `doubt` of `rate`, the ones with the fewest digits in rate or interval first."""
    rates = []
    for digits in range(1, 13):
        last_digit = 10.0 ** (math.floor(math.log10(rate)) - digits + 1)
        rates += [float(f"{rate + shift * last_digit:.{digits}g}") for shift in (0, -1, 1)]
        if digits <= 3:
            rates.append(float(f"{1 / float(f'{1 / rate:.{digits}g}'):.12g}"))
    return [each for each in dict.fromkeys(rates) if each > 0 and abs(each / rate - 1) <= doubt][:12]


def _offsets(column: Column, firsts: NDArray[np.int64], rates: list[float]) -> tuple[Floats, Floats]:
    """For each rate and stretch, the least and the most by which the times are ahead of that rate's."""
    lowest = np.full((len(rates), len(firsts)), np.inf)
    highest, count = -lowest, 0
    for times, _ in column.pieces():
        indices = np.arange(count, count := count + len(times))
        begin, end = np.searchsorted(firsts, [indices[0], indices[-1]], side="right")
        stretches, cuts = slice(begin - 1, end), np.maximum(firsts[begin - 1 : end] - indices[0], 0)
        for low, high, rate in zip(lowest, highest, rates, strict=True):
            offsets = times - indices / rate
            low[stretches] = np.minimum(low[stretches], np.minimum.reduceat(offsets, cuts))
            high[stretches] = np.maximum(high[stretches], np.maximum.reduceat(offsets, cuts))
    return lowest, highest
