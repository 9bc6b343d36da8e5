"""Finds the data files of a run and reads what is sound in them, a batch at a time."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.recording.checksummed_json import read_log
from acquisition.recording.folder import DATA, INDEX, data_file
from acquisition.recording.segment import JOURNAL, Damage, Segment, SegmentReader
from acquisition.stream import Channel

BATCH_SIZE = 2**19  # larger arrays scatter the heap, so that the memory creeps up

Extents = Sequence[tuple[int, int | None]]


class Batch:
    """Several segments as one, since NumPy's cost for each call would outweigh the work on a single one."""

    def __init__(self, segments: Sequence[Segment], channels: Sequence[Channel]) -> None:
        self.journal = np.frombuffer(b"".join(segment.journal.tobytes() for segment in segments), JOURNAL)
        self.segments, self._channels = segments, channels

    def rows(self, place: int) -> NDArray[Any]:
        return self.journal.compress(self.journal["channel"] == place)

    def raw(self, place: int) -> NDArray[Any]:
        # A copy, so that it is aligned and writable like the arrays that the live logic saw.
        joined = bytearray().join(segment.samples[place] for segment in self.segments)
        return np.frombuffer(joined, self._channels[place].raw_type)


def around(spans: Sequence[tuple[int, float | None, float | None]], start: float, stop: float) -> list[int]:
    """Of files or parts with their first and last time, those that show this time's samples and gaps."""
    # A gap across either end is known only from the samples on its far side.
    lowest = max((number for number, first, _ in spans if first is not None and first <= start), default=0)
    highest = min(
        (number for number, _, last in spans if last is not None and last >= stop), default=math.inf
    )
    return [
        number
        for number, first, last in spans
        if lowest <= number <= highest
        or (first is not None and last is not None and first <= stop and last >= start)
    ]


class DataFiles:
    """Reads data files by their numbers."""

    def __init__(self, folder: Path, channels: Sequence[Channel]) -> None:
        self._folder, self._channels = folder, channels
        self.index: dict[int, dict[str, Any]] = {}
        self._growing_file: int | None = None

    def batches(
        self,
        files: Iterable[int],
        damage: list[str],
        batch_size: int = BATCH_SIZE,
        extents: Extents = ((0, None),),
    ) -> Iterator[Batch]:
        """`extents` are the stretches of bytes to read in each file. Each begins where a segment does."""
        segments: list[Segment] = []
        size, last_row = 0, -1
        reader = SegmentReader([np.dtype(channel.raw_type).itemsize for channel in self._channels])
        for number in files:
            for segment in self._segments(reader, number, damage, extents):
                if segment.journal["number"][0] <= last_row:
                    damage.append(f"{data_file(number)}: a segment is out of order and is left out")
                    continue
                last_row = segment.journal["number"][-1]
                segments.append(segment)
                size += segment.size
                if size >= batch_size:
                    yield Batch(segments, self._channels)
                    segments, size = [], 0
        if segments:
            yield Batch(segments, self._channels)

    def _segments(
        self, reader: SegmentReader, number: int, damage: list[str], extents: Extents
    ) -> Iterator[Segment]:
        name = data_file(number)
        try:
            with (self._folder / name).open("rb") as file:
                size = (self._folder / name).stat().st_size
                if number in self.index and size != self.index[number]["bytes"]:
                    damage.append(f"{name} has {size} bytes, but {self.index[number]['bytes']} were written")
                for found in chain.from_iterable(reader.read(file, *extent) for extent in extents):
                    if not isinstance(found, Damage):
                        yield found
                    elif not found.at_end:
                        damage.append(f"{name}: bytes {found.start} to {found.stop} are damaged and left out")
                    elif number != self._growing_file:
                        damage.append(
                            f"{name} is cut or damaged from byte {found.start}, and is read up to there"
                        )
        except FileNotFoundError:
            damage.append(f"{name} is missing")
        except OSError as error:
            damage.append(f"{name} cannot be read: {error.strerror}")


class DataReader(DataFiles):
    """`written` is the recorder's own count of rows and files; a run that was not closed has none."""

    def __init__(
        self,
        folder: Path,
        channels: Sequence[Channel],
        written: Mapping[str, Any] | None,
        problems: list[str],
        *,
        growing: bool,
    ) -> None:
        super().__init__(folder, channels)
        self._written = written
        self.index = {entry["file"]: entry for entry in read_log(folder / INDEX, problems, growing=growing)}
        present = (path.stem for path in (folder / DATA).glob("*.tdms"))
        numbers = {int(stem) for stem in present if stem.isdecimal() and len(stem) == 6}
        count = written["files"] if written else max(numbers | self.index.keys(), default=0)
        self.files = range(1, count + 1)
        self._growing_file = count if growing else None
        self._damage: list[str] | None = None
        self._spans: dict[str, list[tuple[int, float | None, float | None]]] = {}
        self._kept: dict[int, list[Batch]] | None = None  # the last file that was read, by its number

    @contextmanager
    def keeping_last_file(self) -> Iterator[None]:
        before, self._kept = self._kept, self._kept or {}
        try:
            yield
        finally:
            self._kept = before

    def sound_batches(self, files: Sequence[int]) -> Iterator[Batch]:
        """What is sound in these files, without an account of the damage."""
        # Several files would only push each other out, and a file without an index line may still grow.
        if (kept := self._kept) is None or len(files) != 1 or files[0] not in self.index:
            return self.batches(files, [])
        if files[0] not in kept:
            kept.clear()
            kept[files[0]] = list(self.batches(files, []))
        return iter(kept[files[0]])

    @property
    def is_checked(self) -> bool:
        """Whether a pass over all files has been made."""
        return self._damage is not None

    @property
    def size(self) -> int:
        """In bytes, of the finished files."""
        return sum(entry["bytes"] for entry in self.index.values())

    def damage(self) -> list[str]:
        """What is wrong with the data files. Takes one pass over them, unless one has been made."""
        if self._damage is None:
            for _ in self.everything():
                pass
        return self._damage or []

    def everything(self, batch_size: int = BATCH_SIZE) -> Iterator[Batch]:
        damage: list[str] = []
        rows, last_row = 0, -1
        for batch in self.batches(self.files, damage, batch_size):
            rows, last_row = rows + len(batch.journal), int(batch.journal["number"][-1])
            yield batch
        self._damage = damage + self.missing_rows(rows, last_row)

    def missing_rows(self, rows: int, last_row: int) -> list[str]:
        """The problem, if any, of a journal in which so many rows were found."""
        lost = (self._written["rows"] if self._written else last_row + 1) - rows
        return [f"{lost} blocks and ticks are missing from the record"] if lost else []

    def files_around(self, name: str, start: float, stop: float) -> tuple[list[int], bool]:
        """The files with a channel's samples and gaps in this time, and whether they include its first."""
        if name not in self._spans:
            spans = {
                number: self.index[number]["spans_s"].get(name) if number in self.index else (None, None)
                for number in self.files
            }
            self._spans[name] = [(number, span[0], span[1]) for number, span in spans.items() if span]
        chosen = around(self._spans[name], start, stop)
        return chosen, not chosen or chosen[0] == self._spans[name][0][0]

    def last_arrival(self) -> float:
        for number in reversed(self.files):
            if arrivals := [batch.journal["arrival"].max() for batch in self.batches([number], [])]:
                return float(max(arrivals))
        return 0.0
