"""A channel's samples as a user gets them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.stream import Channel
from acquisition.units import convert


class Gap(NamedTuple):
    """Samples that were lost: from when the first was due until the next one or the run's end, in seconds."""

    start: float
    duration: float
    samples: int


@dataclass(frozen=True, eq=False)
class Series:
    """The samples of one channel."""

    name: str
    """The channel's name."""
    unit: str
    """The unit of `values`. It is an SI unit, except in an imported channel that was not mapped onto a rig.
    """
    rate: float | None
    """The nominal sample rate in Hz, or None if the channel has no fixed rate."""
    times: NDArray[np.float64] = field(repr=False)
    """The time of each sample, in seconds from the run's start."""
    values: NDArray[np.float64] = field(repr=False)
    """The value of each sample. An invalid reading is NaN."""
    raw: NDArray[Any] = field(repr=False)
    """The samples as the instrument sent them, before their scaling."""
    gaps: tuple[Gap, ...]
    """The places where samples were lost. Each has a `start`, a `duration` and a number of `samples`."""

    def __len__(self) -> int:
        return len(self.times)

    def to(self, unit: str) -> NDArray[np.float64]:
        """Return the values in another unit, such as `"rpm"` or `"degC"`."""
        return np.asarray(convert(self.values, self.unit, unit), dtype=np.float64)


def series_of(channel: Channel, times: NDArray[np.float64], raw: NDArray[Any], gaps: Iterable[Gap]) -> Series:
    return Series(channel.name, channel.unit, channel.rate, times, channel.scaling(raw), raw, tuple(gaps))


def cut(series: Series, start: float, stop: float) -> Series:
    """The samples with `start <= time < stop`, and the gaps that reach into that time."""
    gaps = tuple(gap for gap in series.gaps if gap.start < stop and gap.start + gap.duration > start)
    if (inside := (series.times >= start) & (series.times < stop)).all():
        return replace(series, gaps=gaps)
    return replace(
        series, times=series.times[inside], values=series.values[inside], raw=series.raw[inside], gaps=gaps
    )


def interpolated(pieces: Iterable[Series], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """A channel at rising `times`, and level beyond its ends. NaN if it has no samples."""
    found, done = np.full(len(times), np.nan), 0
    known_times, known = np.empty(0), np.empty(0)
    for piece in pieces:
        if len(piece):
            known_times, known = np.append(known_times[-1:], piece.times), np.append(known[-1:], piece.values)
            reached = int(np.searchsorted(times, known_times[-1], "right"))
            found[done:reached], done = np.interp(times[done:reached], known_times, known), reached
    if len(known):
        found[done:] = known[-1]
    return found


def sample_times(rows: NDArray[Any]) -> NDArray[np.float64]:
    """The times of the blocks in these journal rows, to the same bit as `Block.times`."""
    counts = rows["count"].astype(np.intp)
    if len(counts) and (counts == counts[0]).all():
        table = np.multiply.outer(rows["interval"], np.arange(counts[0], dtype=np.float64))
        table += rows["time"][:, np.newaxis]
        return np.asarray(table.reshape(-1), dtype=np.float64)
    times = np.arange(counts.sum(), dtype=np.float64)
    times -= np.repeat(np.cumsum(counts) - counts, counts)
    times *= np.repeat(rows["interval"], counts)
    times += np.repeat(rows["time"], counts)
    return times


class SeriesBuilder:
    """Follows one channel's rows. Samples that never came and samples lost to damage show alike."""

    def __init__(self, channel: Channel, *, from_start: bool = True) -> None:
        self._channel = channel
        self._nominal_step = 1 / channel.rate if channel.rate else 0.0
        self._next_position = 0 if from_start else None
        self._next_time = np.nan

    @property
    def expected(self) -> tuple[int | None, float]:
        """The position and time of the next sample, if none is lost. None and NaN where they are unknown."""
        return self._next_position, self._next_time

    @expected.setter
    def expected(self, expected: tuple[int | None, float]) -> None:
        self._next_position, self._next_time = expected

    def pass_over(self, first_row: NDArray[Any], next_position: int, next_time: float) -> list[Gap]:
        """Go past rows that are known from a summary, and give the gap before the first of them."""
        gaps = [] if first_row["position"][0] == self._next_position else self._gaps(first_row)
        self.expected = next_position, next_time
        return gaps

    def piece(self, rows: NDArray[Any], raw: NDArray[Any]) -> Series:
        """Of the next rows, of which there is at least one."""
        return series_of(self._channel, sample_times(rows), raw, self._gaps(rows))

    def last_piece(self, logged: Iterable[Gap]) -> Series:
        """A loss that never ended has no later row to show it, so it is taken from those in the event log."""
        unended = (gap for gap in logged if not gap.start + gap.duration <= self._next_time)
        return series_of(self._channel, np.empty(0), np.empty(0, self._channel.raw_type), unended)

    def _gaps(self, rows: NDArray[Any]) -> list[Gap]:
        if self._next_position is None:
            self._next_position = int(rows["position"][0] - max(rows["lost"][0], 0))
        steps = np.where(rows["interval"] > 0, rows["interval"], self._nominal_step)
        positions = np.append(self._next_position, rows["position"] + rows["count"])
        due = np.append(self._next_time, rows["time"] + rows["interval"] * (rows["count"] - 1) + steps)
        self._next_position, self._next_time = int(positions[-1]), float(due[-1])
        missing = rows["position"] - positions[:-1]
        gaps = []
        for at in np.flatnonzero(missing > 0):
            end = float(rows["time"][at])
            start = float(end - missing[at] * steps[at] if np.isnan(due[at]) else min(due[at], end))
            gaps.append(Gap(start, end - start, int(missing[at])))
        return gaps
