"""Which column of a file or a run an analysis takes. A time, an index or a counter is never one.

A temperature, a speed or a constant is never taken for a vibration. A force or a torque is taken for one only
if an option names it. Without an option, a vibration is the column of that name, or else the first of the
fastest signals, preferring accelerations.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal

import numpy as np

from acquisition.errors import InputError, suggest
from acquisition.formats.column_units import is_of_kind
from acquisition.formats.columns import Floats
from acquisition.formats.counters import is_counter_name
from acquisition.formats.signal_shapes import (
    counts_by_one,
    counts_up,
    oscillates,
    time_of_day,
)
from acquisition.formats.sources import FileSource, Source
from acquisition.formats.time_names import is_time_unit
from acquisition.recording import Run

COLUMNS_READ = "columns_read"  # the key under which an imported run's manifest describes the file's columns

_OPERATING_NAME = re.compile(r"speed|rpm|load|force|torque|temp(erature)?", re.IGNORECASE)
_OPERATING_UNITS = ("s", "rad/s", "Hz", "K", "N", "N*m")
_NEVER_A_WAVEFORM = {"K": "a temperature", "rad/s": "a speed", "Hz": "a frequency"}
_FEMTO_NAMES = {"horizontal": "column 5", "vertical": "column 6"}
_MOST_PIECES = 64  # that are searched for an oscillation, since a recording may begin in silence
_MOST_LISTED = 12


@dataclass(frozen=True)
class Input:
    """Something that an analysis needs. `name` is its name in `--map`, and that of its default column.

    A vibration must oscillate, a waveform may also stand still, and a level may also rise steadily.
    """

    name: str
    unit: str  # SI
    shape: Literal["vibration", "waveform", "level"]


VIBRATION = Input("vibration", "m/s^2", "vibration")
SHAFT_SPEED = Input("speed", "rad/s", "level")
LOAD = Input("load", "N", "level")
AXIAL_LOAD = Input("axial_load", "N", "level")


@dataclass(frozen=True)
class SignalColumn:
    """The column that is analysed. `others` are those that could have been taken in its place."""

    name: str
    unit: str
    others: tuple[str, ...]


class Signals:
    """Owns the rule by which a source's columns are found by name or number, and are taken or refused."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.channels = {channel.name: channel for channel in source.channels}
        if isinstance(source, FileSource):
            stated = {name: (column.number, column.is_counter) for name, column in source.columns.items()}
        else:
            stored = source.manifest.get(COLUMNS_READ, ()) if isinstance(source, Run) else ()
            stated = {
                one["used_as"] or one["name"]: (one.get("number"), one.get("is_counter")) for one in stored
            }
        self._counters = {name for name, (_, is_counter) in stated.items() if is_counter}
        # The time column of a table is no channel, but it counts among the columns that its user sees.
        self.numbers = {name: number for name, (number, _) in stated.items() if number and name in source}
        self.numbers = self.numbers or {name: number for number, name in enumerate(self.channels, 1)}

    def find(self, wanted: str, kind: Input, option: str) -> str:
        """The column that the user names with `option`, by its heading or by its number from 1."""
        name = self._spelled(wanted)
        if name is not None and not (why := self.why_not(name, kind, is_named=True)):
            return name
        fitting = self.fitting(kind)
        known = f"the signals are {_listed(fitting)}" if fitting else "it holds no signal"
        if name is not None:
            raise InputError(f"{option}: {name} of {self.source.path} is {why}; {known}")
        if wanted.isdecimal():
            raise InputError(f"{option}: {self.source.path} has no column {wanted!r} with a signal; {known}")
        raise InputError(
            f"{option}: {self.source.path} has no channel {wanted!r}; {suggest(wanted, fitting)}"
        )

    def by_default_name(self, kind: Input, option: str) -> str | None:
        """The column that bears the input's own name, in any letter case and in any TDMS group."""
        bearers = [name for name in self.channels if _plain(name) == kind.name]
        bearers = [kind.name] if kind.name in bearers else bearers
        if len(bearers := [name for name in bearers if not self.why_not(name, kind)]) > 1:
            raise InputError(f"{self.source.path}: name the {kind.name} with {option}: {_listed(bearers)}")
        return bearers[0] if bearers else None

    def fitting(self, kind: Input) -> list[str]:
        return [name for name in self.channels if not self.why_not(name, kind)]

    def vibration(
        self, wanted: str | None, option: str = "--channel", besides: Collection[str] = ()
    ) -> SignalColumn:
        """By default the one named vibration, or else the first of the fastest, preferring accelerations."""
        signals = [name for name in self.fitting(VIBRATION) if name not in besides]
        even = [name for name in signals if self.channels[name].clocked]
        if wanted is not None:
            name = self.find(wanted, VIBRATION, option)
        elif signals:
            name = max(even or signals, key=self._likeness_to_vibration)
        else:
            reasons = [
                f"{name} is {self.why_not(name, VIBRATION) or 'another input'}" for name in self.channels
            ]
            raise InputError(f"{self.source.path} holds no signal of vibration: {_listed(reasons, '; ')}")
        if not self.channels[name].clocked:
            remedy = ". If its times are only rounded, give --rate HZ" * isinstance(self.source, FileSource)
            if wanted is None:
                problem = f"{self.source.path} has no evenly sampled channel, and a spectrum needs one"
            else:
                problem = f"{self.source.path}: {name} is not evenly sampled, as a spectrum needs"
            raise InputError(problem + remedy)
        return SignalColumn(name, self.channels[name].unit, tuple(other for other in even if other != name))

    def why_not(self, name: str, kind: Input, *, is_named: bool = False) -> str | None:
        """What the column is, if it cannot be that input. One that the user names is given more trust."""
        unit = self.channels[name].unit
        fits = bool(unit) and is_of_kind(name, unit, kind.unit)
        if self._is_foreign(name) and (why := self._why_not_measured(name, kind, fits, is_named)):
            return why
        if kind is VIBRATION and not (is_named or fits) and self._is_in(name, *_OPERATING_UNITS):
            return f"in {unit}, and is taken for a vibration only if --channel names it"
        return None

    def _why_not_measured(self, name: str, kind: Input, fits: bool, is_named: bool) -> str | None:
        unit = self.channels[name].unit
        if fits and kind is not VIBRATION:
            return None
        if is_time_unit(unit):
            return f"a time, in {unit}"
        # A reader judges by the first samples, and silence under a name such as DE_time misleads it.
        is_marked = name in self._counters and len(np.unique(self._start_of(name))) > 1
        if kind.shape != "level" and (is_marked or name in self._clock):
            return "a time or a counter"
        if is_counter_name(_last_part(name)) and not fits:
            # A converter's readings may be headed "count" or "sample".
            if not oscillates(self._start_of(name)):
                return "a time or a counter"
            if not is_named:
                return "named like a time or a counter, and is taken only if an option names it"
        if kind.shape == "level":
            # A ramp of the speed rises as evenly as a time does, so only the very numbers tell them apart.
            times, values = next(pieces_of(self.source, name), (np.empty(0), np.empty(0)))
            is_time = counts_up(values) and np.allclose(values - values[0], times - times[0], atol=0.01)
            return "a time or a counter" if is_time or counts_by_one(values) else None
        for other, quantity in _NEVER_A_WAVEFORM.items():
            if not fits and self._is_in(name, other):
                return f"{quantity}, in {unit}"
        if kind.shape == "waveform":
            return "a time or a counter" if counts_up(self._start_of(name)) else None
        pieces = islice(pieces_of(self.source, name), _MOST_PIECES)
        return None if any(oscillates(values) for _, values in pieces) else "constant, a time or a counter"

    def _is_foreign(self, name: str) -> bool:
        """A rig's own channels are what its rig file says, whatever their numbers look like."""
        imported = isinstance(self.source, Run) and "imported" in self.source.manifest
        return imported or self.channels[name].source == "import"

    def _is_in(self, name: str, *units: str) -> bool:
        own = self.channels[name].unit
        return bool(own) and any(is_of_kind(name, own, unit) for unit in units)

    def _likeness_to_vibration(self, name: str) -> tuple[bool, bool, bool, float]:
        return (
            _plain(name) == VIBRATION.name,
            self._is_in(name, VIBRATION.unit),
            not _OPERATING_NAME.fullmatch(_last_part(name)),
            round(self.channels[name].rate or 0.0, 3),
        )

    def _spelled(self, wanted: str) -> str | None:
        if wanted in self.channels:
            return wanted
        alike = [name for name in self.channels if name.casefold() == wanted.casefold()]
        if len(alike) > 1:
            raise InputError(
                f"{self.source.path}: {wanted!r} could be {' or '.join(alike)}: write it exactly"
            )
        spellings = {
            f"{name}{space}{left}{channel.unit}{right}": name
            for name, channel in self.channels.items()
            for space in ("", " ")
            for left, right in ("[]", "()")
        }
        for name, number in self.numbers.items():
            spellings |= {str(number): name, f"column {number}": name}
        if (
            wanted.lower() in _FEMTO_NAMES
            and self._clock
            and list(self.channels)[4:] == [*_FEMTO_NAMES.values()]
        ):
            spellings |= _FEMTO_NAMES
        alike += [name for text, name in spellings.items() if text.casefold() == wanted.casefold()]
        return alike[0] if alike else None

    @cached_property
    def _clock(self) -> list[str]:
        """The columns of the hour, minute, second and microsecond, if the table begins with them."""
        first = list(self.channels)[:5]
        return first[:4] if time_of_day([self._start_of(name) for name in first]) is not None else []

    def _start_of(self, name: str) -> Floats:
        return next((values for _, values in pieces_of(self.source, name)), np.empty(0))


def pieces_of(source: Source, name: str) -> Iterator[tuple[Floats, Floats]]:
    """A column's times and values, a part at a time."""
    if isinstance(source, FileSource):
        return source.columns[name].pieces()
    series = source.chunks(name) if isinstance(source, Run) else [source.read(name)]
    return ((piece.times, piece.values) for piece in series if len(piece))


def _last_part(name: str) -> str:
    """Without its TDMS group or MATLAB struct."""
    return re.split(r"[/.](?=\S)", name)[-1].strip()


def _plain(name: str) -> str:
    return re.sub(r"[\s-]+", "_", _last_part(name).lower())


def _listed(names: list[str], between: str = ", ") -> str:
    more = len(names) - _MOST_LISTED
    return between.join(names[:_MOST_LISTED]) + f" and {more} more" * (more > 0)
