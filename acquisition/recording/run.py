"""A recorded run, as users and replays read it. Only `store_summaries` writes."""

import math
import os
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import InputError, suggest
from acquisition.recording import folder as names
from acquisition.recording.checksummed_json import plain, read_document, read_log
from acquisition.recording.data_reader import BATCH_SIZE, DataReader
from acquisition.recording.disk import is_held
from acquisition.recording.frames import FrameReader
from acquisition.recording.long_record import LongRecord, Overview
from acquisition.recording.notes import Note, NotesAndTags, read_notes
from acquisition.recording.segment import TICK
from acquisition.recording.series import Gap, Series, SeriesBuilder, cut, interpolated, series_of
from acquisition.recording.summary import Tally
from acquisition.recording.summary_store import SummaryStore, is_summarized
from acquisition.recording.table import shared_rows
from acquisition.stream import Block, Channel, Event, EventKind, Frame, Item, Tick

_READ_THROUGH = 30.0  # s between two moments, up to which one read for both is quicker than two


def open_run(folder: str | os.PathLike[str]) -> "Run":
    """Open a run folder, without loading its samples.

    The run may be finished, interrupted, damaged or still running. Reading never changes it.
    """
    return Run(Path(folder))


class Run(Mapping[str, Series]):
    """A recorded run. It maps each channel's name to a `Series`, so `run["speed"]` gives the speed.

    Each such access reads the disk, so keep the `Series` if you need it again. Times are in seconds from the
    run's start. Data that fail their checksum are never returned. They appear as gaps and in `problems`.

    Attributes:
        path: The run's folder.
        status: `completed`, `aborted`, `tripped`, `imported`, `running` or `interrupted`.
        reason: Why the run ended in this way, or None.
        simulated: Whether the run was simulated.
        manifest: The contents of `manifest.json`.
        outcome: The contents of `outcome.json`.
        results: The results of the run's analyses.
        channels: Each channel's `name`, `unit`, `rate` and `states`.
    """

    # A mapping's own equality would load every sample of both runs.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self, path: Path, tallies: Mapping[str, Tally] | None = None) -> None:
        """`tallies` come from whoever has just written the run, and spare its summary a reading of it."""
        self._tallies = tallies
        self.path = path.absolute()
        self._problems: list[str] = []
        self.manifest: Mapping[str, Any] = names.read_manifest(path, self._problems)
        self.simulated = bool(self.manifest["simulated"])
        self.channels: tuple[Channel, ...] = names.channels_of(self.manifest)
        self._places = {channel.name: place for place, channel in enumerate(self.channels)}
        # In this order, since the recorder lets go only once the outcome is there.
        held = is_held(path / names.RESERVE)
        outcome = read_document(path / names.OUTCOME, self._problems) or {}
        self._written = outcome.pop("record", None)
        self._growing = held and not self._written
        if self._growing:
            outcome = {"status": "running", "reason": "the run is still being recorded"}
        elif not self._written:
            outcome = {"status": "interrupted", "reason": "the record ends without an outcome"}
            self._problems.append("the run has no outcome: it is read up to its last good segment")
        elif self._written["failure"]:
            self._problems.append(f"while recording: {self._written['failure']}")
        if note := read_document(path / names.WATCHDOG_NOTE, self._problems):
            before = [outcome["reason"]] if self._written and outcome.get("reason") else []
            outcome["reason"] = "; ".join([*before, note["reason"]])
        self.outcome: Mapping[str, Any] = outcome
        self.status: str = outcome.get("status", "interrupted")
        self.reason: str | None = outcome.get("reason")
        stored = read_document(path / names.RESULTS, self._problems)
        self.results: Mapping[str, Any] = stored["results"] if stored else {}
        self._data = DataReader(
            self.path, self.channels, self._written, self._problems, growing=self._growing
        )

    def __repr__(self) -> str:
        return f"<Run {self.path}: {self.status}, {len(self)} channels>"

    def __getitem__(self, name: str) -> Series:
        return self.read(name)

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    @cached_property
    def duration(self) -> float:
        """The run's length in seconds. An interrupted run lasts until the last thing that was recorded."""
        if (duration := self.outcome.get("duration_s")) is not None:
            return float(duration)
        return max([self._data.last_arrival(), *(entry["arrival_s"] or 0.0 for entry in self._log)])

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """All events of the run. Each has a `time`, a `kind`, a `message` and `details`."""
        return tuple(
            Event(_seconds(entry["time_s"]), entry["kind"], entry["message"], entry["details"])
            for entry in self._log
        )

    @cached_property
    def derived_events(self) -> tuple[Event, ...]:
        """The events that the estimators and limits made. A replay makes these events again."""
        return tuple(event for event, entry in zip(self.events, self._log, strict=True) if entry["derived"])

    @property
    def notes(self) -> tuple[Note, ...]:
        """The notes, oldest first. Each has its `text`, `by`, `utc`, and its `time` in the run or None."""
        return tuple(self._notes_and_tags.notes)

    @property
    def tags(self) -> Mapping[str, str]:
        """The run's tags, by name."""
        return dict(self._notes_and_tags.tags)

    @property
    def note_problems(self) -> tuple[str, ...]:
        """Damage to the notes and tags. It is not among `problems`, since no measurement is affected."""
        return tuple(self._notes_and_tags.problems)

    @property
    def problems(self) -> tuple[str, ...]:
        """Sentences on all that is damaged or missing. The first use checks every byte of the run."""
        return self._problems_with(self._data.damage())

    @property
    def known_problems(self) -> tuple[str, ...]:
        """Like `problems`, but quick for a long run, whose data files are checked only by size."""
        if self._tallies and not self._data.is_checked:
            return self._problems_with(())
        return (
            self._problems_with(self.overview.damage)
            if self.files_not_read and self.overview
            else self.problems
        )

    @property
    def files_not_read(self) -> int:
        """How many data files `known_problems` knows only from their summaries."""
        if self._tallies or self._data.is_checked or not self.overview:
            return 0
        return self.overview.files_not_read

    @property
    def is_long_record(self) -> bool:
        """Whether it is long and large enough to be read through summaries."""
        return self._long is not None

    @cached_property
    def overview(self) -> Overview | None:
        """The figures and envelopes of a long record's channels. Others have none, and are read whole."""
        return self._long.overview(self._logged_gaps) if self._long else None

    def keeping_last_file(self) -> AbstractContextManager[None]:
        """For analyses, which read many short stretches. It holds one data file in memory meanwhile."""
        return self._data.keeping_last_file()

    def store_summaries(self) -> None:
        """Give a long record the summaries that it lacks, if its folder can be written to."""
        if self._long:
            self._long.store_missing()

    def values_at(self, name: str, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Interpolated at rising `times`, and level beyond the channel's ends. NaN if it has no samples."""
        place = self._place(name)
        if self._long is None:
            return interpolated(self.chunks(name), times)
        values, known = self._long.interpolated(place, times)
        unknown = np.flatnonzero(~known)
        for group in np.split(unknown, np.flatnonzero(np.diff(times[unknown]) > _READ_THROUGH) + 1):
            if len(moments := times[group]):
                # Up to a later sample, since the pieces end with the first that reaches `stop`.
                pieces = self._pieces(place, moments[0], math.nextafter(moments[-1], math.inf))
                values[group] = interpolated(pieces, moments)
        return values

    def read(self, name: str, start: float | None = None, stop: float | None = None) -> Series:
        """Read a channel's samples with `start <= time < stop`, and the gaps that reach into that time."""
        channel = self.channels[self._place(name)]
        chunks = list(self.chunks(name, start, stop))
        times = np.concatenate([np.empty(0), *(chunk.times for chunk in chunks)])
        raw = np.concatenate([np.empty(0, channel.raw_type), *(chunk.raw for chunk in chunks)])
        gaps = tuple(gap for chunk in chunks for gap in chunk.gaps)
        del chunks
        return series_of(channel, times, raw, gaps)

    def chunks(self, name: str, start: float | None = None, stop: float | None = None) -> Iterator[Series]:
        """Give the same as `read` in small pieces, to save memory. A piece may hold only a gap."""
        start, stop = _time_slice(start, stop)
        pieces = (cut(piece, start, stop) for piece in self._pieces(self._place(name), start, stop))
        return (piece for piece in pieces if len(piece) or piece.gaps)

    def frames(
        self, name: str, start: float | None = None, stop: float | None = None
    ) -> Iterator[tuple[float, Frame]]:
        """Give `(time, image)` for each of a camera's frames with `start <= time < stop`."""
        if not self.channels[self._place(name)].frames:
            cameras = [channel.name for channel in self.channels if channel.frames]
            raise InputError(f"{name!r} is not a channel of frames; {suggest(name, cameras)}")
        return FrameReader(self.path, growing=self._growing).between(name, *_time_slice(start, stop))

    def all_chunks(self) -> Iterator[Series]:
        """The `chunks` of every channel, interleaved, from a single pass over the files."""
        builders = [SeriesBuilder(channel) for channel in self.channels]
        # Each channel has its cost for each batch, so many channels need larger ones.
        for batch in self._data.everything(BATCH_SIZE * min(1 + len(builders) // 4, 8)):
            for place, builder in enumerate(builders):
                if len(rows := batch.rows(place)):
                    yield builder.piece(rows, batch.raw(place))
        for name, builder in zip(self, builders, strict=True):
            if (piece := builder.last_piece(self._logged_gaps[name])).gaps:
                yield piece

    def to_pandas(
        self,
        channels: str | Sequence[str] | None = None,
        start: float | None = None,
        stop: float | None = None,
    ) -> Any:
        """A DataFrame with a row for each time at which any of the channels has a sample, and NaN elsewhere.

        Its `attrs` hold `units`, `gaps` and `simulated`.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError('to_pandas needs pandas: pip install "triborig[pandas]"') from None
        chosen = [channels] if isinstance(channels, str) else list(dict.fromkeys(channels or self))
        series = [self.read(name, start, stop) for name in chosen]
        times, places = shared_rows([channel.times for channel in series])
        cells = np.full((len(series), len(times)), np.nan)
        for column, rows, channel in zip(cells, places, series, strict=True):
            column[rows] = channel.values
        frame = pandas.DataFrame(cells.T, pandas.Index(times, name="time"), chosen, copy=False)
        frame.attrs = {
            "units": {channel.name: channel.unit for channel in series},
            "gaps": {channel.name: list(channel.gaps) for channel in series},
            "simulated": self.simulated,
        }
        return frame

    def stream(self, *, derived: bool = True) -> Iterator[tuple[float, Item]]:
        """Each block, event and tick with its arrival time, in the order that the live logic saw them.

        With `derived=False`, only what was fed to that logic. Samples lost to damage count as `lost`.
        """
        return self.stream_without((), derived=derived)

    @property
    def stream_length(self) -> int:
        """How many blocks and ticks were recorded. It is 0 for a run that was not closed."""
        return int(self._written["rows"]) if self._written else 0

    def stream_without(self, names: Collection[str], *, derived: bool = True) -> Iterator[tuple[float, Item]]:
        """`stream`, but for the blocks of these channels."""
        channels, left_out = self.channels, [self._places[name] for name in names]
        events = deque(
            (entry["after"], _seconds(entry["arrival_s"]), event)
            for entry, event in zip(self._log, self.events, strict=True)
            if derived or not entry["derived"]
        )
        positions = [0] * len(self.channels)
        frames = FrameReader(self.path, growing=self._growing)
        for batch in self._data.everything():
            raws = [batch.raw(place) for place in range(len(channels))]
            taken = [0] * len(raws)
            rows = batch.journal[~np.isin(batch.journal["channel"], left_out)] if left_out else batch.journal
            for number, arrival, time, interval, position, lost, count, place, made in rows.tolist():
                while events and events[0][0] <= number:
                    yield events.popleft()[1:]
                if place == TICK:
                    if derived or not made:
                        yield arrival, Tick(time)
                    continue
                first, missing = taken[place], position - positions[place]
                taken[place] = first + count
                if derived or not made:
                    raw = raws[place][first : first + count]
                    block = Block(channels[place], time, raw, interval, missing or lost)
                    if block.channel.frames:
                        block.frame = frames.of_row(number)
                        if block.frame is None:
                            continue
                    yield arrival, block
                positions[place] = position + count
        yield from (entry[1:] for entry in events)

    def summary(self) -> dict[str, Any]:
        """Return what `rig info --json` prints. This reads the whole run, or a long run's summaries."""
        if self._tallies:
            tallies = self._tallies
        elif self.overview:
            tallies = self.overview.tallies
        else:
            tallies = {channel.name: Tally(channel) for channel in self.channels}
            for chunk in self.all_chunks():
                tallies[chunk.name].add(chunk)
        summary = {
            "status": self.status,
            "reason": self.reason,
            "simulated": self.simulated,
            "started_utc": self.manifest["started_utc"],
            "duration_s": self.duration,
            "channels": [tally.figures() for tally in tallies.values()],
            "events": [
                {key: entry[key] for key in ("time_s", "kind", "message", "details")} for entry in self._log
            ],
            "results": self.results,
            **self._notes_and_tags.document,
            **({"note_problems": self.note_problems} if self.note_problems else {}),
            "problems": self.known_problems,
            **({"files_not_read": self.files_not_read} if self.is_long_record else {}),
        }
        return dict(plain(summary))

    def _problems_with(self, damage: Sequence[str]) -> tuple[str, ...]:
        read = len(self._log)
        written = self._written["events"] if self._written else read and self._log[-1]["number"] + 1
        events = [f"{names.EVENTS} holds {read} of {written} events"] if read != written else []
        return tuple(dict.fromkeys([*self._problems, *events, *self._frame_damage, *damage]))

    @cached_property
    def _long(self) -> LongRecord | None:
        # The size first, since the duration of a run without an outcome takes a read.
        if not (is_summarized(math.inf, size := self._data.size) and is_summarized(self.duration, size)):
            return None
        store = SummaryStore(self.path, self.manifest["id"], self.channels)
        return LongRecord(self._data, store, self.channels, self.duration)

    @cached_property
    def _notes_and_tags(self) -> NotesAndTags:
        return read_notes(self.path, self.manifest)

    @cached_property
    def _log(self) -> list[dict[str, Any]]:
        return read_log(self.path / names.EVENTS, self._problems, growing=self._growing)

    @cached_property
    def _logged_gaps(self) -> dict[str, list[Gap]]:
        gaps: dict[str, list[Gap]] = {name: [] for name in self}
        for told in (entry["details"] for entry in self._log if entry["kind"] == EventKind.GAP):
            if told.get("channel") in gaps:
                gaps[told["channel"]].append(Gap(told["start_s"], told["duration_s"], told["samples"]))
        return gaps

    @cached_property
    def _frame_damage(self) -> list[str]:
        places = [place for place, channel in enumerate(self.channels) if channel.frames]
        if not places:
            return []
        frames = FrameReader(self.path, growing=self._growing)
        missing = sum(
            frames.of_row(row) is None
            for batch in self._data.everything()
            for row in batch.journal["number"][np.isin(batch.journal["channel"], places)].tolist()
        )
        return frames.problems + ([f"{missing} frames are missing from the record"] if missing else [])

    def _place(self, name: str) -> int:
        if name not in self._places:
            raise KeyError(f"this run has no channel {name!r}; {suggest(str(name), self._places)}")
        return self._places[name]

    def _pieces(self, place: int, start: float, stop: float) -> Iterator[Series]:
        """From the files around this time."""
        channel = self.channels[place]
        files, from_start = self._data.files_around(channel.name, start, stop)
        builder = SeriesBuilder(channel, from_start=from_start)
        if self._long:
            yield from self._long.pieces(place, files, start, stop, builder)
        else:
            for batch in self._data.sound_batches(files):
                if len(rows := batch.rows(place)):
                    yield builder.piece(rows, batch.raw(place))
        yield builder.last_piece(self._logged_gaps[channel.name])


def _time_slice(start: float | None, stop: float | None) -> tuple[float, float]:
    start, stop = -math.inf if start is None else start, math.inf if stop is None else stop
    if not start <= stop:
        raise InputError(f"a time slice cannot go from {start} s to {stop} s: give the earlier time first")
    return start, stop


def _seconds(stored: float | None) -> float:
    return math.nan if stored is None else stored
