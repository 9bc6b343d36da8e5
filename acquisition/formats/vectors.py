"""Gives a time base to the loose vectors of a MAT or NumPy file: a vector of times, a rate or a step.

Each vector takes the first of these that its own struct, or a struct around it, has: a vector of times of the
same length, a rate such as `fs`, the rate of `--rate`, or a step such as `dt`. A matrix gives one channel for
each series along its longer side.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from functools import partial
from typing import Any

import numpy as np

from acquisition.errors import InputError, suggest
from acquisition.formats.columns import (
    PIECE,
    Contents,
    Floats,
    Options,
    Slicer,
    evenly,
    floats,
    timed,
)
from acquisition.formats.epochs import TimeScale, find_time_scale
from acquisition.formats.time_names import is_plain_time_name, is_time, time_option

NO_TIMES = "has no sample rate and no times: give --rate HZ, or name the times with --time COLUMN"
# A bare "rate" is left out: in the MFPT records it is the shaft's.
_RATE_NAME = re.compile(r"fs|sr|sampl(e|ing)_?(rate|freq(uency)?)(_hz)?|rate_hz", re.IGNORECASE)
_STEP_NAME = re.compile(r"dt|(?i:t_?interval|time_?step|sampl(e|ing)_?(interval|period))")


@dataclass(frozen=True)
class Vector:
    name: str  # with the structs around it, as in `test.load`
    unit: str
    count: int
    read: Slicer
    stated_count: int  # more than `count` if the file is cut short
    parent: str = ""  # the structs alone, as in `test.`

    @property
    def field(self) -> str:
        return self.name.removeprefix(self.parent)


def split_name(name: str) -> tuple[str, str]:
    parent, dot, field = name.rpartition(".")
    return parent + dot, field


def matrix_columns(flat: Any, shape: Sequence[int], fortran_order: bool) -> list[Any]:
    """The series along a matrix's longer side, as far as `flat`, which may be cut short, holds them."""
    length, width = max(shape), int(np.prod(shape)) // max(shape)
    if (shape[0] == length) == fortran_order:
        return [flat[at * length : (at + 1) * length] for at in range(width)]
    return [flat[at::width] for at in range(width)]


def add_vectors(contents: Contents, vectors: Sequence[Vector], options: Options) -> None:
    """Adds each vector as a column, or else to what is skipped. Rates are among `contents.constants`."""
    numbers = {vector.name: number for number, vector in enumerate(vectors, 1)}
    clocks = _find_clocks(vectors, options)
    contents.clocks += [(clock.name, numbers[clock.name]) for clock in clocks]
    clock_of = {
        vector.name: _nearest(
            vector,
            {clock.name: clock.parent for clock in clocks if clock.stated_count == vector.stated_count},
        )
        for vector in vectors
        if vector not in clocks
    }
    used = {clock.name: clock for clock in clocks if clock.name in clock_of.values()}
    used = {name: _without_unfilled_end(clock, contents) for name, clock in used.items()}
    scales = {
        name: time_scale(name, clock.unit, clock.read(0, min(clock.count, 1000)), options, numbers[name])
        for name, clock in used.items()
    }
    bases, strays = [], []
    for vector in (vector for vector in vectors if vector.name in clock_of):
        if name := clock_of[vector.name]:
            times = partial(_seconds, used[name], scales[name], lead(scales[name], scales.values()))
            column = timed(vector.name, vector.unit, min(vector.count, used[name].count), vector.read, times)
            bases.append(scales[name].description)
        elif found := _rate(vector, contents, options):
            start = contents.constants.get(f"{vector.parent}Tstart", 0.0) if "Tinterval" in found[1] else 0.0
            column = evenly(vector.name, vector.unit, vector.count, vector.read, found[0], start)
            bases.append(found[1])
        else:
            strays.append((vector.name, vector.count))
            continue
        contents.columns.append(replace(column, number=numbers[vector.name]))
    skip_strays(
        contents, strays, max((v.count for v in vectors if (v.name, v.count) not in strays), default=0)
    )
    contents.skipped += [
        f"{clock.name}: times that no channel uses" for clock in clocks if clock.name not in used
    ]
    contents.warnings += [warning for scale in scales.values() for warning in scale.warnings]
    contents.started = min((scale.started for scale in scales.values() if scale.started), default=None)
    contents.time_base = in_words(bases)


def skip_strays(contents: Contents, strays: Sequence[tuple[str, int]], longest_read: int) -> None:
    """Names the series that have no time base. If all lack one, the file is refused."""
    if strays and not contents.columns:
        raise InputError("; ".join([*contents.warnings[:1], f"{strays[0][0]!r} {NO_TIMES}"]))
    for name, count in strays:
        contents.skipped.append(f"{name}: no sample rate and no times")
        if count > longest_read:  # so it is hardly a list of settings
            contents.warnings.append(
                f"{name!r} is left out, since it has no times: to read it, give --rate HZ"
            )


def time_scale(name: str, unit: str, first: Any, options: Options, number: int = 0) -> TimeScale:
    """`find_time_scale`, for NumPy's dates and durations too. Apply it with `seconds_of`."""
    if first.dtype.kind == "m":
        return TimeScale(1.0, description=f"the durations in {name!r}")
    if first.dtype.kind != "M":
        return find_time_scale(name, unit, first, options, number)
    started = first[0].astype("datetime64[us]").item().replace(tzinfo=UTC)
    return TimeScale(1.0, first[0], started, f"the dates in {name!r}")


def seconds_of(counts: Any, scale: TimeScale) -> Floats:
    if counts.dtype.kind not in "mM":
        return scale.seconds(counts)
    return floats((counts - scale.zero if counts.dtype.kind == "M" else counts) / np.timedelta64(1, "s"))


def lead(scale: TimeScale, scales: Iterable[TimeScale]) -> float:
    """How much later than the earliest of several dated clocks this one starts, in seconds."""
    if scale.started is None:
        return 0.0
    return (scale.started - min(other.started for other in scales if other.started)).total_seconds()


def in_words(time_bases: Iterable[str]) -> str:
    """The different time bases of a file's channels. That of `--rate` is always among those named."""
    different = sorted(dict.fromkeys(time_bases), key=lambda words: "--rate" not in words)
    return "; ".join(different[:3]) + (f"; and {len(different) - 3} more" if different[3:] else "")


def given_rate(options: Options) -> str:
    return f"--rate {options.rate:g} Hz"


def _find_clocks(vectors: Sequence[Vector], options: Options) -> list[Vector]:
    """Dates and plain names first, since the first that fits is taken."""
    clocks = [v for v in vectors if any(is_time(name, v.unit, options) for name in (v.name, v.field))]
    if options.time is None:
        clocks += [v for v in vectors if v not in clocks and v.read(0, 1).dtype.kind in "mM"]
        return sorted(clocks, key=lambda clock: not is_plain_time_name(clock.field))
    named = time_option(options)[0]
    if not (clocks := clocks or [v for number, v in enumerate(vectors, 1) if named == str(number)]):
        raise InputError(f"--time: there is no vector {named!r}; {suggest(named, (v.name for v in vectors))}")
    return clocks


def _without_unfilled_end(clock: Vector, contents: Contents) -> Vector:
    """A script that is stopped early leaves the rest of its vectors as they were allocated."""
    count = clock.count
    while (
        count and (times := np.asarray(clock.read(first := max(count - PIECE, 0), count))).dtype.kind in "iuf"
    ):
        filled = np.flatnonzero(np.isfinite(times) & (times != 0))
        count = first + (int(filled[-1]) + 1 if len(filled) else 0)
        if len(filled):
            # Times before a trigger may well end at zero.
            count += bool(
                times[filled[-1]] < 0 and count < clock.count and clock.read(count, count + 1)[0] == 0
            )
            break
    if not 0 < count < clock.count:
        return clock
    contents.warnings.append(
        f"the last {clock.count - count} times in {clock.name!r} are zero or invalid, and are left out"
    )
    return replace(clock, count=count)


def _seconds(clock: Vector, scale: TimeScale, later: float, first: int, stop: int) -> Floats:
    return seconds_of(np.asarray(clock.read(first, stop)), scale) + later


def _rate(vector: Vector, contents: Contents, options: Options) -> tuple[float, str] | None:
    """The rate, and where it comes from. A step has no unit, so `--rate` is trusted more."""
    rates, steps = (
        {name: split_name(name)[0] for name in contents.constants if pattern.fullmatch(split_name(name)[1])}
        for pattern in (_RATE_NAME, _STEP_NAME)
    )
    if name := _nearest(vector, rates):
        return contents.constants[name], f"the sample rate {name!r}, in Hz"
    if options.rate is not None:
        return options.rate, given_rate(options)
    if (name := _nearest(vector, steps)) and contents.constants[name] > 0:
        return 1 / contents.constants[name], f"the step {name!r}, in s"
    return None


def _nearest(vector: Vector, parents: dict[str, str]) -> str | None:
    """Of these names, each with its parent, that in the vector's struct or else in the closest around it."""
    around = [name for name, parent in parents.items() if vector.parent.startswith(parent)]
    return max(around, key=lambda name: len(parents[name]), default=None)
