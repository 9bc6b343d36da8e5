"""NI's TDMS files, through npTDMS, a chunk at a time.

A step of exactly 1 s is LabVIEW's default, so `--rate` replaces it. Without `--rate`, such a step gives a
warning unless the waveform has a start time.
"""

import io
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nptdms import TdmsFile
from nptdms.types import TimeStamp

from acquisition.errors import InputError, suggest
from acquisition.formats.columns import Column, Contents, Options, checked_rate
from acquisition.formats.damage import cause_of, cut_short, held_back_logs, label_text, stray_end
from acquisition.formats.epochs import TimeScale
from acquisition.formats.tdms_samples import Stretch, even_pieces, first_samples, timed_pieces
from acquisition.formats.tdms_segments import Beginning, Statements, sound_length, statements
from acquisition.formats.time_names import is_plain_time_name, is_time, seconds_per
from acquisition.formats.vectors import given_rate, in_words, skip_strays, time_scale
from acquisition.recording.folder import FORMAT

_SECOND = np.timedelta64(1, "s")
_UNSET = np.datetime64("1905")  # LabVIEW's relative times count from 1904
_DEFAULT_STEP = 1.0  # what LabVIEW stores for a waveform that was given none


def read(path: Path, options: Options, stack: ExitStack) -> Contents:
    contents, length = Contents(), path.stat().st_size
    logged = held_back_logs("nptdms", stack)
    with path.open("rb") as raw:
        sound, cut = sound_length(raw, length)
        if not sound:
            raise EOFError("it is cut short in its first header")
        if cut or sound < length:
            contents.warnings.append(cut_short("in its last segment") if cut else stray_end(length - sound))
        stream = io.BufferedReader(Beginning(stack.enter_context(io.FileIO(path)), sound))
        file = stack.enter_context(TdmsFile.open(stream))
        ours = file.properties.get("format") == FORMAT
        stated = Statements() if ours else statements(raw, sound)
    contents.simulated = str(file.properties.get("simulated")).lower() in ("true", "1")
    _Reader(file, stream, stated, options, contents, logged).add_channels()
    return contents


class _Reader:
    """Owns the choice of each channel's time base, and the moment from which all their times count."""

    def __init__(
        self,
        file: Any,
        stream: BinaryIO,
        stated: Statements,
        options: Options,
        contents: Contents,
        logged: list[str],
    ) -> None:
        self._file, self._stream, self._stated, self._options = file, stream, stated, options
        self._contents, self._logged = contents, logged
        self._ours = file.properties.get("format") == FORMAT
        self._last_segment = file.file_status.channel_statuses or {}
        groups = [file["channels"]] if self._ours else file.groups()
        self._channels = [channel for group in groups for channel in group.channels()]
        self._numbers = {channel.path: number for number, channel in enumerate(self._channels, 1)}
        clocks = [channel for channel in self._channels if len(channel) and self._is_clock(channel)]
        self._clocks = sorted(clocks, key=lambda clock: not is_plain_time_name(clock.name))
        if options.time is not None and not clocks:
            known = suggest(options.time, map(self._name, self._channels))
            raise InputError(f"--time: there is no channel {options.time!r}; {known}")
        self._scales: dict[str, TimeScale] = {}
        self._zero: Any = None

    def add_channels(self) -> None:
        contents = self._contents
        readings = [c for c in self._channels if c not in self._clocks and self._is_readable(c)]
        clocks = {channel.path: self._clock_of(channel) for channel in readings}
        self._find_zero([clock for clock in clocks.values() if clock is not None])
        bases, strays = [], []
        for channel in readings:
            name, clock = self._name(channel), clocks[channel.path]
            try:
                found = self._even(channel) if clock is None else self._timed(channel, clock)
            except InputError as error:
                contents.skipped.append(f"{name}: {error}")
                continue
            if found is None:
                strays.append((name, len(channel)))
            else:
                contents.columns.append(replace(found[0], number=self._numbers[channel.path]))
                bases.append(found[1])
        skip_strays(
            contents,
            strays,
            max((len(c) for c in readings if (self._name(c), len(c)) not in strays), default=0),
        )
        for clock in self._clocks:
            contents.clocks.append((self._name(clock), self._numbers[clock.path]))
            if clock.path not in self._scales:
                contents.skipped.append(f"{self._name(clock)}: times that no channel uses")
        contents.time_base = "each channel's own times" if self._ours else in_words(bases)

    def _is_readable(self, channel: Any) -> bool:
        self._logged.clear()
        try:
            reason = "" if len(channel) and channel.dtype.kind in "biuf" else "no real numbers"
        except Exception as error:  # npTDMS raises the bare kind for a scale that it cannot apply
            reason = cause_of(error)
        # npTDMS would give such a channel's raw values, in a unit that they do not have.
        if any("scale" in message.lower() for message in self._logged):
            reason = "its kind of scaling is not known; save it scaled"
        if reason:
            self._contents.skipped.append(f"{self._name(channel)}: {reason}")
        return not reason

    def _is_clock(self, channel: Any) -> bool:
        if self._options.time is None and (self._ours or _holds_dates(channel)):
            return not self._ours
        names = (self._text(channel.name), self._name(channel))
        return (
            any(is_time(name, self._unit(channel), self._options) for name in names)
            and channel.dtype.kind in "iufM"
        )

    def _clock_of(self, channel: Any) -> Any:
        if self._ours and "time_channel" in channel.properties and not self._clocks:
            return self._file["times"][channel.properties["time_channel"]]
        fitting = [
            clock for clock in self._clocks if self._stated_length(clock) == self._stated_length(channel)
        ]
        own = [clock for clock in fitting if clock.group_name == channel.group_name]
        return next(iter(own or (fitting if self._options.time is not None else ())), None)

    def _stated_length(self, channel: Any) -> int:
        status = self._last_segment.get(channel.path)
        return len(channel) + (int(status.expected_length - status.read_length) if status else 0)

    def _find_zero(self, clocks: list[Any]) -> None:
        for clock in {clock.path: clock for clock in clocks if len(clock)}.values():
            number = self._numbers.get(clock.path, 0)
            scale = TimeScale(1.0)
            if number:
                scale = time_scale(self._name(clock), self._unit(clock), clock[:1000], self._options, number)
            self._scales[clock.path] = scale
            self._contents.warnings += scale.warnings
        starts = [_start(self._waveforms(channel)[0][1]) for channel in self._channels]
        starts += [_moment(scale) for scale in self._scales.values()]
        self._zero = min((start for start in starts if start is not None), default=None)
        if self._zero is not None:
            self._contents.started = self._zero.astype("datetime64[us]").item().replace(tzinfo=UTC)

    def _timed(self, channel: Any, clock: Any) -> tuple[Column, str]:
        if (scale := self._scales.get(clock.path)) is None:
            raise InputError("its times are cut off")
        pieces = partial(timed_pieces, channel, clock, scale, self._since_zero(_moment(scale)))
        return Column(self._name(channel), self._unit(channel), pieces), scale.description

    def _even(self, channel: Any) -> tuple[Column, str] | None:
        options, base = self._options, "the waveform's start and step"
        step = channel.properties.get("wf_increment")
        given = not step or (options.rate is not None and self._has_default_step(channel))
        if given and options.rate is None:
            return None
        if given:
            base = given_rate(options)
        elif self._has_default_step(channel) and _start(channel.properties) is None:
            self._contents.warnings.append(
                "a step of exactly 1 s with no start time is LabVIEW's default, and may not be the true one: "
                "if it is wrong, give --rate HZ"
            )
        stretches = self._stretches(channel, options.rate if given else None)
        rate = stretches[0].rate if len(stretches) == 1 else None
        return Column(
            self._name(channel), self._unit(channel), partial(even_pieces, channel, stretches), rate
        ), base

    def _has_default_step(self, channel: Any) -> bool:
        """A dated channel of 1 Hz beside others of other rates is taken at its word."""
        if self._ours or channel.properties.get("wf_increment") != _DEFAULT_STEP:
            return False
        return _start(channel.properties) is None or all(
            other.properties.get("wf_increment") == _DEFAULT_STEP for other in self._channels if len(other)
        )

    def _waveforms(self, channel: Any) -> list[tuple[int, dict[str, Any]]]:
        """The waveform properties from each position in the file on."""
        timings = self._stated.timings.get(channel.path, [])
        # Properties that are written after all the samples correct the earlier ones.
        if len(timings) < 2 or timings[1].position > self._stated.last_data:
            return [(0, channel.properties)]
        return [(timing.position, {**channel.properties, **timing.properties}) for timing in timings]

    def _stretches(self, channel: Any, given: float | None) -> list[Stretch]:
        waveforms, name = self._waveforms(channel), self._name(channel)
        stretches: list[Stretch] = []
        stated_before = None
        for first, properties in first_samples(channel, self._stream, waveforms):
            scale = seconds_per(self._text(properties.get("wf_xunit_string", "")))
            stated = properties.get("wf_start_offset", 0.0) * scale + self._since_zero(_start(properties))
            step = properties.get("wf_increment", 0.0) * scale
            start, rate = stated, checked_rate(name, given or (1 / step if step else None), stated)
            if stretches:
                last = stretches[-1]
                due = last.start + (first - last.first) / last.rate
                if stated != stated_before and stated < due - 1.5 / last.rate:
                    self._contents.warnings.append(
                        f"the segments of {name!r} have start times that overlap; they are joined end to end"
                    )
                start = stated if stated > due + 0.5 / last.rate else due
            if not stretches or start != due or rate != last.rate:
                stretches.append(Stretch(first, start, rate))
            stated_before = stated
        return stretches

    def _since_zero(self, moment: Any) -> float:
        return 0.0 if moment is None or self._zero is None else float((moment - self._zero) / _SECOND)

    def _name(self, channel: Any) -> str:
        return (
            str(channel.name)
            if self._ours
            else f"{self._text(channel.group_name)}/{self._text(channel.name)}"
        )

    def _unit(self, channel: Any) -> str:
        return self._text(
            channel.properties.get("unit_string", channel.properties.get("NI_UnitDescription", ""))
        )

    def _text(self, label: object) -> str:
        stored = self._stated.labels.get(str(label))
        return (
            str(label)
            if stored is None
            else label_text(stored, self._options.encoding, self._contents.warnings)
        )


def _holds_dates(channel: Any) -> bool:
    return channel.data_type is TimeStamp


def _start(properties: Any) -> Any:
    start = properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > _UNSET else None


def _moment(scale: TimeScale) -> Any:
    return None if scale.started is None else np.datetime64(scale.started.replace(tzinfo=None))
