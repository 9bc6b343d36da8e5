"""One data file: our segments, with properties that let any TDMS reader find values, units and times.

Other readers do not verify the checksums. npTDMS refuses a tail of zeros, which a crash can leave, and scales
`float32` values in single precision.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from nptdms import ChannelObject, GroupObject, RootObject, TdmsWriter
from numpy.typing import NDArray

from acquisition.recording.checksummed import ChecksummedSink
from acquisition.recording.segment import COLUMNS, JOURNAL, TICK
from acquisition.recording.series import sample_times
from acquisition.scaling import Linear
from acquisition.stream import Channel

# An instrument's clock is steered by up to 0.2 % either way; more than this is another rate.
_RATE_TOLERANCE = 5e-3
# A scale's input is another scale, by its number, or with this value the channel's raw data.
_RAW_DATA = np.uint32(0xFFFFFFFF)


class Row(NamedTuple):
    """A row of the journal."""

    number: int
    arrival: float
    time: float
    interval: float
    position: int
    lost: int
    samples: int
    channel: int
    derived: bool


class Pending:
    """A channel's samples that are in no segment yet.

    Its memory serves the whole run: touching fresh memory would cost more than the copy itself.
    """

    def __init__(self) -> None:
        self.size = 0
        self._buffer = memoryview(b"")

    def keep(self, raw: NDArray[Any]) -> None:
        end = self.size + raw.nbytes
        if end > len(self._buffer):
            earlier, self._buffer = self._buffer[: self.size], np.empty(2 * end, np.uint8).data
            self._buffer[: self.size] = earlier
        self._buffer[self.size : end] = raw.data.cast("B")
        self.size = end

    def take(self) -> memoryview:
        taken, self.size = self._buffer[: self.size], 0
        return taken


@dataclass
class _Track:
    """One channel's samples in this file."""

    channel: Channel
    pending: Pending
    even: bool  # whether a start and an increment give the times
    first_time: float = 0.0
    last_time: float = 0.0
    earliest: float = np.inf
    latest: float = -np.inf
    step: float = 0.0
    samples: int = 0
    next_position: int = 0


class TdmsFile:
    """Gathers rows and turns them into the bytes of segments. Does no I/O."""

    def __init__(
        self,
        channels: Sequence[Channel],
        manifest: Mapping[str, Any],
        uneven: Collection[int],
        pending: Sequence[Pending],
    ) -> None:
        self.payload = 0
        self.rows: list[Row] = []
        self._manifest = manifest
        self._tracks = [
            _Track(
                channel, pending[index], even=channel.clocked and bool(channel.rate) and index not in uneven
            )
            for index, channel in enumerate(channels)
        ]
        for track in pending:
            track.take()  # what a failed write has left
        self._sink = ChecksummedSink()
        self._writer = TdmsWriter(self._sink)
        self._described = False

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        return {track.channel.name: (track.earliest, track.latest) for track in self._tracks if track.samples}

    def continues(self, row: Row) -> bool:
        """Whether this file can give the row's samples their right times."""
        if row.channel == TICK:
            return True
        track = self._tracks[row.channel]
        if not track.even or not track.samples:
            return True
        return (
            row.position == track.next_position
            and abs(row.time - track.last_time - track.step) < track.step / 2
            and (row.samples == 1 or abs(row.interval - track.step) < track.step * _RATE_TOLERANCE)
        )

    def add(self, row: Row, raw: NDArray[Any] | None) -> None:
        if raw is not None:
            self._add_samples(row, raw)
        self.rows.append(row)
        self.payload += JOURNAL.itemsize

    def _add_samples(self, row: Row, raw: NDArray[Any]) -> None:
        track = self._tracks[row.channel]
        extra_columns = (not track.even) + (not isinstance(track.channel.scaling, Linear))
        self.payload += raw.nbytes + 8 * row.samples * extra_columns
        if not track.samples:
            track.first_time = row.time
            track.step = row.interval or 1 / (track.channel.rate or 1)
        track.last_time = row.time + row.interval * (row.samples - 1)
        track.earliest = min(track.earliest, row.time)
        track.latest = max(track.latest, track.last_time)
        track.samples += row.samples
        track.next_position = row.position + row.samples
        track.pending.keep(raw)

    def take_segment(self) -> list[memoryview]:
        """All that was added since the last segment. Valid until more is added."""
        rows, self.rows = self.rows, []
        journal = np.fromiter(rows, JOURNAL, len(rows))
        objects = [] if self._described else self._headings()
        objects.append(ChannelObject("journal", "rows", np.array([len(journal)], "<u4")))
        objects += [ChannelObject("journal", name, np.ascontiguousarray(journal[name])) for name in COLUMNS]
        for_other_readers = []
        for index, track in enumerate(self._tracks):
            if track.pending.size or not self._described:
                stored, *extra = self._objects(track, journal[journal["channel"] == index])
                objects.append(stored)
                for_other_readers += extra
        checksum = ChannelObject("journal", "crc32", np.zeros(1, "<u4"))
        self._writer.write_segment([*objects, *for_other_readers, checksum])
        self._described = True
        return self._sink.take()

    def _headings(self) -> list[Any]:
        keys = ("format", "format_version", "id", "started_utc")
        properties = {key: self._manifest[key] for key in keys}
        properties["simulated"] = bool(self._manifest["simulated"])
        return [RootObject(properties), GroupObject("channels")]

    def _objects(self, track: _Track, rows: NDArray[Any]) -> list[Any]:
        """The raw values first, then what only other readers need."""
        channel, first = track.channel, not self._described
        raw = np.frombuffer(track.pending.take(), channel.raw_type)
        properties = self._description(track) if first else {}
        if track.even:
            # The last value written counts, so the increment follows the instrument's true rate.
            mean_step = (track.last_time - track.first_time) / max(track.samples - 1, 1)
            properties["wf_start_offset"] = float(track.first_time)
            properties["wf_increment"] = float(mean_step or 1 / (channel.rate or 1))
        if isinstance(channel.scaling, Linear):
            objects = [ChannelObject("channels", channel.name, raw, properties)]
        else:
            # npTDMS's RTD scale fails on an invalid reading, so these are stored both ways.
            objects = [
                ChannelObject("raw", f"{channel.name}.raw", raw, {"unit_string": "ohm"} if first else None),
                ChannelObject("channels", channel.name, channel.scaling(raw), properties),
            ]
        if not track.even:
            unit = {"unit_string": "s"} if first else None
            objects.append(ChannelObject("times", f"{channel.name}.time", sample_times(rows), unit))
        return objects

    def _description(self, track: _Track) -> dict[str, Any]:
        channel, scaling = track.channel, track.channel.scaling
        properties: dict[str, Any] = {"unit_string": channel.unit}
        if track.even:
            started = datetime.fromisoformat(self._manifest["started_utc"]).replace(tzinfo=None)
            properties |= {
                "wf_start_time": started,
                "wf_samples": 1,
                "wf_xname": "Time",
                "wf_xunit_string": "s",
            }
        else:
            properties["time_channel"] = f"{channel.name}.time"
        if channel.states:
            properties["description"] = ", ".join(f"{n} = {state}" for n, state in enumerate(channel.states))
        if isinstance(scaling, Linear) and scaling != Linear():
            properties |= {
                "NI_Scaling_Status": "unscaled",
                "NI_Number_Of_Scales": np.uint32(1),  # unsigned, as in NI's own files
                "NI_Scale[0]_Scale_Type": "Linear",
                "NI_Scale[0]_Linear_Slope": float(scaling.gain),
                "NI_Scale[0]_Linear_Y_Intercept": float(scaling.offset),
                "NI_Scale[0]_Linear_Input_Source": _RAW_DATA,
            }
        return properties
