"""The summary of one data file: how it is worked out, and how it is stored.

A record of at least an hour and 32 MiB gets a summary of each finished, undamaged data file, so that its
report need not read the samples. A summary of another format, run or file size is not used.

A summary begins with one line of checksummed JSON. That line has `format`, the `run`'s id, the data file's
number (`file`) and `bytes`, the journal's `rows`, `first_row` and `last_row`, and the `sizes` and CRC-32
`checksums` of the packed, little-endian arrays that follow:

- The figures are each channel's counts, minimum, maximum and RMS, and the angle that a speed has turned.
- The gaps are those within the file.
- The points are each channel's lowest and highest sample in bins of 1/3200 of the run so far.
- The part starts divide the data file at segments into parts of at least 64 KiB.
- For each channel, the spans give its first and last time in each part, so a short slice reads few parts.
- A channel with at most 5 samples a second has a copy of all its times and raw values instead.
- A faster speed has supports, which are its samples on both sides of each copied derived sample.
"""

import math
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from acquisition.recording.checksummed_json import decode_checksummed, encode_checksummed
from acquisition.recording.data_reader import Batch
from acquisition.recording.envelope import BINS, Envelope
from acquisition.recording.segment import JOURNAL, TICK
from acquisition.recording.series import Gap, Series, SeriesBuilder
from acquisition.recording.summary import SPEED_UNIT, Tally
from acquisition.stream import Channel

FORMAT = 1

# The arrays of a summary, by their place. Those of the channels follow, in the order of the manifest.
FIGURES, GAPS, POINTS, PART_STARTS = range(4)
SPANS, COPY, SUPPORTS = range(3)
_SHARED_ARRAYS, _ARRAYS_OF_A_CHANNEL = 4, 3

FIGURE_TYPE = np.dtype(
    [
        ("tally", "<f8", 10),
        ("points", "<i8"),  # how many of the file's points are this channel's
        ("first_row", JOURNAL),
        ("last_time", "<f8"),
        ("next_position", "<i8"),
        ("next_time", "<f8"),
    ]
)
GAP_TYPE = np.dtype([("channel", "<i4"), ("start", "<f8"), ("duration", "<f8"), ("samples", "<i8")])
POINT_TYPE = np.dtype([("time", "<f8"), ("value", "<f8")])
SPAN_TYPE = np.dtype([("part", "<i4"), ("first", "<f8"), ("last", "<f8")])
SUPPORT_TYPE = np.dtype([("index", "<u4"), ("time", "<f8"), ("value", "<f8")])

_FASTEST_COPIED = 5.0  # samples a second
_FASTEST_SUPPORTED = 1000.0
_MOST_HELD = 2**20  # samples of a channel
_PART_SIZE = 2**16
# An estimate comes a little after the samples that it is made from, so it may lie in the next file.
_SUPPORTED_END = 5.0  # s
_LONGEST_HEADER = 2**20


def copy_type(channel: Channel) -> np.dtype[Any]:
    return np.dtype([("time", "<f8"), ("raw", np.dtype(channel.raw_type).newbyteorder("<"))])


def array_of(place: int, kind: int) -> int:
    return _SHARED_ARRAYS + _ARRAYS_OF_A_CHANNEL * place + kind


class _ChannelSummary:
    def __init__(self, channel: Channel, start: float, stop: float) -> None:
        self.tally = Tally(channel)
        # The run lasts at least until `stop`, so these bins are at most a quarter of those of its plots.
        self.envelope = Envelope(0.0, stop, clip=True, bins=4 * BINS)
        self.gaps: list[Gap] = []
        self.held: list[Series] = []
        self.is_speed = channel.unit == SPEED_UNIT
        self._most_copied = _FASTEST_COPIED * (stop - start)
        self._most_held = min(
            _FASTEST_SUPPORTED * (stop - start) if self.is_speed else self._most_copied, _MOST_HELD
        )
        self._builder = SeriesBuilder(channel)
        self._first_row = np.zeros(1, JOURNAL)
        self._last_time = math.nan

    @property
    def is_copied(self) -> bool:
        return self.tally.samples <= min(self._most_copied, self._most_held)

    def add(self, rows: NDArray[Any], raw: NDArray[Any]) -> None:
        if not self.tally.samples:
            # A gap before the first row is known only together with the file before.
            self._first_row = rows[:1].copy()
            self._builder.expected = (int(rows["position"][0]), math.nan)
        piece = self._builder.piece(rows, raw)
        self.tally.add(piece)
        self.envelope.add(piece)
        self.gaps += piece.gaps
        self._last_time = float(piece.times[-1])
        self.held = [*self.held, piece] if self.tally.samples <= self._most_held else []

    def figures(self, points: int) -> tuple[Any, ...]:
        position, time = self._builder.expected
        return self.tally.stored(), points, self._first_row[0], self._last_time, position or 0, time

    def copy(self) -> NDArray[Any]:
        kept = self.held if self.is_copied else []
        return _table(copy_type(self.tally.channel), [(piece.times, piece.raw) for piece in kept])

    def supports(self, moments: NDArray[np.float64]) -> NDArray[Any]:
        """Of a speed that is not copied, the samples on both sides of each moment, and those at the ends."""
        if self.is_copied or not self.held:
            return np.empty(0, SUPPORT_TYPE)
        samples = _table(POINT_TYPE, [(piece.times, piece.values) for piece in self.held])
        times = samples["time"]
        after = np.searchsorted(times, moments, "right")
        end = np.flatnonzero(times >= times[-1] - _SUPPORTED_END)
        kept = np.unique(np.clip(np.concatenate([[0], after - 1, after, end]), 0, len(times) - 1))
        return _table(SUPPORT_TYPE, [(kept, times[kept], samples["value"][kept])])


def summarize_file(
    batches: Iterable[Batch], channels: Sequence[Channel], start: float, stop: float
) -> tuple[dict[str, int], list[NDArray[Any]]]:
    """What the file holds of the journal, and the arrays. Its samples lie between `start` and `stop`."""
    summaries = [_ChannelSummary(channel, start, stop) for channel in channels]
    journal = {"rows": 0, "first_row": -1, "last_row": -1}
    part_starts: list[int] = []
    spans: list[list[tuple[NDArray[Any], ...]]] = [[] for _ in channels]
    for batch in batches:
        if not journal["rows"]:
            journal["first_row"] = int(batch.journal["number"][0])
        journal["rows"] += len(batch.journal)
        journal["last_row"] = int(batch.journal["number"][-1])
        parts = []
        for segment in batch.segments:
            if not part_starts or segment.offset >= part_starts[-1] + _PART_SIZE:
                part_starts.append(segment.offset)
            parts.append(len(part_starts) - 1)
        part_of_row = np.repeat(parts, [len(segment.journal) for segment in batch.segments])
        places = batch.journal["channel"]
        for place in np.unique(places[places != TICK]).tolist():
            rows = batch.rows(place)
            summaries[place].add(rows, batch.raw(place))
            spans[place].append(_spans(rows, part_of_row[places == place]))

    copies = [summary.copy() for summary in summaries]
    estimates = (copy["time"] for copy, channel in zip(copies, channels, strict=True) if channel.derived)
    moments = np.unique(np.concatenate([np.empty(0), *estimates]))
    points = [summary.envelope.points() for summary in summaries]
    figures = [summary.figures(len(times)) for summary, (times, _) in zip(summaries, points, strict=True)]
    arrays = [
        np.array(figures, FIGURE_TYPE),
        np.array([(place, *gap) for place, found in enumerate(summaries) for gap in found.gaps], GAP_TYPE),
        _table(POINT_TYPE, points),
        np.array(part_starts, "<i8"),
    ]
    for summary, own_spans, copy in zip(summaries, spans, copies, strict=True):
        arrays += [_table(SPAN_TYPE, [] if len(copy) else own_spans), copy, summary.supports(moments)]
    return journal, arrays


def _spans(rows: NDArray[Any], parts: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """Each part that has some of these rows, with the first and last time of their samples."""
    starts = np.flatnonzero(np.diff(parts, prepend=-1))
    ends = rows["time"] + rows["interval"] * (rows["count"] - 1)
    return parts[starts], np.minimum.reduceat(rows["time"], starts), np.maximum.reduceat(ends, starts)


def _table(row_type: np.dtype[Any], pieces: Sequence[Sequence[NDArray[Any]]]) -> NDArray[Any]:
    """Each piece has an array for each column."""
    table = np.empty(sum(len(piece[0]) for piece in pieces), row_type)
    for name, column in zip(row_type.names or (), zip(*pieces, strict=True), strict=False):
        table[name] = np.concatenate(column)
    return table


def encode_summary(about: Mapping[str, Any], arrays: Sequence[NDArray[Any]]) -> bytes:
    stored = [array.tobytes() for array in arrays]
    layout = {"sizes": list(map(len, stored)), "checksums": list(map(zlib.crc32, stored))}
    return b"".join([encode_checksummed({"format": FORMAT, **about, **layout}), *stored])


class DamagedSummaryError(Exception):
    """The data file must be read instead."""


@dataclass(frozen=True)
class FileSummary:
    """Owns the header of a summary. An array is read, and its checksum tested, when it is asked for."""

    about: Mapping[str, Any]
    source: Path | bytes
    offsets: NDArray[np.int64]
    checksums: NDArray[np.uint32]

    @classmethod
    def open(cls, source: Path | bytes) -> Self | None:
        """None if it is absent, damaged, or of another format."""
        try:
            if isinstance(source, Path):
                with source.open("rb") as file:
                    line = file.readline(_LONGEST_HEADER)
            else:
                line = source[: source.index(b"\n") + 1]
        except OSError:
            return None
        if (about := decode_checksummed(line)) is None or about.get("format") != FORMAT:
            return None
        offsets = np.cumsum([len(line), *about.pop("sizes")], dtype=np.int64)
        return cls(about, source, offsets, np.array(about.pop("checksums"), np.uint32))

    def has(self, array: int) -> bool:
        return bool(self.offsets[array + 1] > self.offsets[array])

    def is_sound(self) -> bool:
        """Reads all of it."""
        try:
            stored = memoryview(self.source.read_bytes() if isinstance(self.source, Path) else self.source)
        except OSError:
            return False
        found = [zlib.crc32(stored[start:stop]) for start, stop in pairwise(self.offsets.tolist())]
        return bool(found == self.checksums.tolist())

    def read(self, array: int, row_type: np.dtype[Any]) -> NDArray[Any]:
        start, stop = self.offsets[array : array + 2].tolist()
        if start == stop:
            return np.empty(0, row_type)
        try:
            if isinstance(self.source, Path):
                with self.source.open("rb", buffering=0) as file:
                    file.seek(start)
                    stored = file.read(stop - start)
            else:
                stored = self.source[start:stop]
        except OSError as error:
            raise DamagedSummaryError from error
        if zlib.crc32(stored) != self.checksums[array]:
            raise DamagedSummaryError
        return np.frombuffer(stored, row_type)
