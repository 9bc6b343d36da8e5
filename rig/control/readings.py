"""The newest value of every channel. A value that is too old reads as NaN."""

import math
from collections.abc import Mapping

from acquisition.stream import Block, Channel
from acquisition.units import show

SHORTEST_STALL = 0.3  # s between two ticks
_FRESH = 1.0  # s, beyond the channel's own interval

_Reading = tuple[float, float, Channel]  # the value, its time and its channel


def longest_age(channel: Channel) -> float:
    """The age in seconds at which a reading is stale. It is longer for a channel with no rate."""
    return _FRESH + 2 / channel.rate if channel.rate else 10 * _FRESH


def show_reading(value: float, channel: Channel) -> str:
    if math.isnan(value):
        return "–"
    return channel.states[int(value)].replace("_", " ") if channel.states else show(value, channel.unit)


class Readings:
    """The newest value of each channel. A constant is known from the start, and never goes stale."""

    def __init__(self, constants: Mapping[str, float] | None = None) -> None:
        self._constants = constants or {}
        self._latest: dict[str, _Reading] = {}
        self._valid: dict[str, _Reading] = {}

    def update(self, block: Block) -> None:
        channel, value = block.channel, block.values.item(-1)
        self._latest[channel.name] = reading = (value, block.last_time, channel)
        if not math.isnan(value):
            self._valid[channel.name] = reading

    def copy(self) -> "Readings":
        """A snapshot for another thread, which later updates do not change."""
        copied = Readings(self._constants)
        copied._latest, copied._valid = self._latest.copy(), self._valid.copy()
        return copied

    def time(self, channel: str) -> float:
        if channel in self._constants:
            return math.inf
        reading = self._latest.get(channel)
        return -math.inf if reading is None else reading[1]

    def value(self, channel: str, now: float) -> float:
        """NaN if the channel is invalid, stale or has not been read yet."""
        return self._constants.get(channel, _if_fresh(self._latest.get(channel), now))

    def last_valid(self, channel: str, now: float) -> float:
        """Like `value`, but bridging a short dropout. For estimates, never for limits."""
        return self._constants.get(channel, _if_fresh(self._valid.get(channel), now))


def _if_fresh(reading: _Reading | None, now: float) -> float:
    if reading is None:
        return math.nan
    value, time, channel = reading
    age = now - time
    return math.nan if age > _FRESH and age > longest_age(channel) else value
