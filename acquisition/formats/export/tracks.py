"""The samples of an export, channel by channel: a record interleaves them, and most formats do not."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import InputError
from acquisition.formats.export.notes import notes_as_json
from acquisition.recording import Gap, Run, Series
from acquisition.recording.series import cut
from acquisition.stream import Channel
from models.arrays import Floats

PIECE = 2**17  # samples
_FEWEST_TO_WRITE = 2**11  # samples; a write has its cost however short it is, so slow channels gather first
_LAYOUT_VERSION = 1


@dataclass(frozen=True)
class Selection:
    """The channels of a run that are exported, and their samples with `start <= time < stop`."""

    run: Run
    names: Sequence[str]
    start: float
    stop: float

    def __post_init__(self) -> None:
        if not self.start < self.stop:
            span = f"from {self.start:g} s to {self.stop:g} s"
            raise InputError(f"a time slice cannot go {span}: give the earlier time first")

    @property
    def channels(self) -> list[Channel]:
        by_name = {channel.name: channel for channel in self.run.channels}
        return [by_name[name] for name in self.names]

    def chunks(self) -> Iterator[tuple[int, Series]]:
        """One pass over the record. Each chunk comes with its channel's place in `names`."""
        run, start, stop = self.run, self.start, self.stop
        places = {name: place for place, name in enumerate(self.names)}
        # Whichever reads less: the slice once for each channel, or the whole run once.
        by_channel = len(places) * (min(stop, run.duration) - max(start, 0)) <= run.duration
        slices = itertools.chain.from_iterable(run.chunks(name, start, stop) for name in places)
        for chunk in slices if by_channel else run.all_chunks():
            if chunk.name in places:
                yield places[chunk.name], cut(chunk, start, stop)


@dataclass
class Track:
    """One exported channel: how many samples it has, and its gaps."""

    channel: Channel
    count: int = field(default=0, init=False)
    gaps: list[Gap] = field(default_factory=list, init=False)
    # The index of the sample that follows each gap.
    after_gaps: list[int] = field(default_factory=list, init=False)

    def extend(self, chunk: Series) -> None:
        if chunk.gaps:
            self.gaps += chunk.gaps
            middles = [gap.start + gap.duration / 2 for gap in chunk.gaps]
            self.after_gaps += (self.count + np.searchsorted(chunk.times, middles)).tolist()
        self.count += len(chunk)

    @property
    def gap_table(self) -> Floats:
        """A row of start, duration and lost samples for each."""
        return np.array(self.gaps, dtype=np.float64).reshape(-1, 3)


@dataclass
class SpooledTrack(Track):
    """A track whose samples are set aside in a file, from which they can be read in any order."""

    path: Path  # of pairs of time and value

    def extend(self, chunk: Series) -> None:
        super().extend(chunk)
        with self.path.open("ab") as file:
            for at in range(0, len(chunk), PIECE):
                file.write(
                    np.column_stack([chunk.times[at : at + PIECE], chunk.values[at : at + PIECE]]).data
                )

    def read(self, first: int, stop: int) -> tuple[Floats, Floats]:
        count = min(stop, self.count) - first
        pairs = np.fromfile(self.path, count=2 * count, offset=16 * first) if count > 0 else np.empty(0)
        return pairs[0::2], pairs[1::2]

    def pieces(self, first: int, stop: int) -> Iterator[tuple[int, Floats, Floats]]:
        """The index of each piece's first sample, its times and its values."""
        for at in range(first, stop, PIECE):
            yield at, *self.read(at, min(at + PIECE, stop))


def spool(selection: Selection, folder: Path) -> list[SpooledTrack]:
    """For a format that takes the samples in another order than the record's."""
    tracks = [SpooledTrack(channel, folder / str(place)) for place, channel in enumerate(selection.channels)]
    _fill(tracks, selection)
    return tracks


def count_samples(selection: Selection) -> list[Track]:
    """For a format that can keep a place for each sample, and fill it from `counted_samples`.

    Reading the record a second time costs less than writing and reading a copy that is up to four times as
    large, and it needs no room on the disk.
    """
    tracks = [Track(channel) for channel in selection.channels]
    _fill(tracks, selection)
    return tracks


def _fill(tracks: Sequence[Track], selection: Selection) -> None:
    for place, chunk in selection.chunks():
        tracks[place].extend(chunk)
    if not any(track.count for track in tracks):
        raise InputError(f"there are no samples to export there; the run lasts {selection.run.duration:g} s")


def counted_samples(
    selection: Selection, tracks: Sequence[Track]
) -> Iterator[tuple[int, int, Floats, Floats]]:
    """For each piece: its track's place, the index of its first sample, its times and its values.

    What a run that is still recording has gained since it was counted is left out.
    """
    written, read = [0] * len(tracks), [0] * len(tracks)
    waiting: list[list[tuple[Floats, Floats]]] = [[] for _ in tracks]
    for place, chunk in selection.chunks():
        count = tracks[place].count
        if taken := min(len(chunk), count - read[place]):
            waiting[place].append((chunk.times[:taken], chunk.values[:taken]))
            read[place] += taken
            if read[place] - written[place] >= _FEWEST_TO_WRITE or read[place] == count:
                columns = zip(*waiting[place], strict=True)
                times, values = (np.concatenate(parts) if len(parts) > 1 else parts[0] for parts in columns)
                yield place, written[place], times, values
                written[place], waiting[place] = read[place], []
    if written != [track.count for track in tracks]:
        raise InputError(
            f"{selection.run.path} lost samples while it was exported: check its disk, and try again"
        )


def provenance(run: Run) -> dict[str, Any]:
    return origin(run) | notes_as_json(run)


def origin(run: Run) -> dict[str, Any]:
    return {
        "triborig_export": _LAYOUT_VERSION,
        "run_id": str(run.manifest["id"]),
        "started_utc": str(run.manifest["started_utc"]),
        "status": run.status,
        "simulated": run.simulated,
    }


def distinct_names(
    tracks: Sequence[Track], spell: Callable[[str], str], taken: Sequence[str] = ()
) -> list[str]:
    """The channels' names as a format can spell them, numbered where they would then be alike."""
    names: list[str] = []
    for track in tracks:
        base = spell(track.channel.name)
        numbered = (base if number == 1 else f"{base}_{number}" for number in itertools.count(1))
        names.append(next(name for name in numbered if name not in names and name not in taken))
    return names
