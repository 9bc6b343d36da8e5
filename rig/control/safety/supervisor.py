"""Trips on any guarded channel that is out of range, stale or invalid, whatever the plan is doing."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from acquisition.stream import Block, Channel, Event, EventKind
from rig.control.readings import Readings
from rig.control.safety.arrivals import Arrivals
from rig.control.safety.guard import Guard
from rig.control.safety.stalls import LONGEST_STALL, Stalls
from rig.settings.safety import Limit

# Filters and slow modules take a while to give their first sample. Nothing moves until they have.
_FIRST_READING = 3.0
# A device that delivers in batches can seem this far ahead until its clock's offset has settled.
_MOST_AHEAD = 0.5


def is_ahead(block: Block, now: float) -> bool:
    """Whether a block is dated after its own arrival, as when an instrument's clock has jumped."""
    return block.last_time - now > _MOST_AHEAD


class Supervisor:
    """Owns one guard for each limit, and the age of every channel that a limit depends on."""

    def __init__(
        self,
        limits: Mapping[str, Limit],
        channels: Mapping[str, Channel],
        *,
        suspended: Collection[str] = (),
        setpoints: Collection[str] = (),
        longest_stall: float = LONGEST_STALL,
        sources: Mapping[str, Collection[str]] | None = None,
        unasked: Collection[str] = (),
    ) -> None:
        """`sources` has the channels behind each formula. Devices send the `unasked` at their own pace."""
        self.suspended = suspended  # limits that are not checked at present, except for their channel's age
        self.stalls = Stalls(longest_stall)
        self._channels = channels
        self._guards: dict[str, list[Guard]] = defaultdict(list)
        self._sources, self._unasked = sources or {}, unasked
        self._arrivals: dict[str, Arrivals] = {}
        self.paced = self._arrivals.keys()  # channels that are sent unasked, and whose pace is learnt
        # By channel and limit: the least age that is allowed, and the arrivals that may allow more.
        self._ages: dict[str, dict[str, tuple[float, list[Arrivals]]]] = {}
        self._least_ages: dict[str, float] = {}  # by channel, over all its limits
        self.guarded = self._ages.keys()
        self._last_valid: dict[str, float] = {}
        self._silent: set[str] = set()
        self._first_tick: float | None = None
        self.armed_at = -math.inf  # no instrument is read before it is armed; infinite until all are
        for name, limit in limits.items():
            self._guards[limit.channel].append(Guard(name, limit, channels, self.stalls))
            self._guard_age(limit.channel, limit.max_age, name, limit)
            # A difference is no better than its second channel. A setpoint cannot go stale.
            if limit.minus is not None and limit.minus not in setpoints:
                second = channels[limit.minus]
                interval = 2 / second.rate if second.rate else 0.0
                self._guard_age(limit.minus, max(limit.max_age, interval), name, limit)

    @property
    def ready(self) -> bool:
        """Whether every guarded channel has been seen, and none is about to trip."""
        return self.guarded <= self._last_valid.keys() and not any(
            guard.near_trip or guard.undecided for guards in self._guards.values() for guard in guards
        )

    def note_arrival(self, block: Block, now: float) -> None:
        """For a block of a `paced` channel, guarded or not."""
        self._arrivals[block.channel.name].take(block, now)

    def check(
        self, block: Block, readings: Readings, now: float, *, may_be_invalid: bool = False
    ) -> list[Event]:
        """For a block of a `guarded` channel. `may_be_invalid` if it is expected to have no value now."""
        name = block.channel.name
        events: list[Event] = []
        ends_invalid = not may_be_invalid and math.isnan(block.values.item(-1))
        if is_ahead(block, now):
            events += self._trip_on_clock_jump(name, block.last_time - now, now)
        elif not ends_invalid:
            self._last_valid[name] = min(block.last_time, now)
        elif len(valid := np.flatnonzero(~np.isnan(block.values))):
            self._last_valid[name] = min(block.time + block.interval * int(valid[-1]), now)
        for guard in self._guards.get(name, ()):
            if self._arrivals:
                guard.max_age = self._max_age(name, guard.name)
            events += guard.check(block, readings, now, suspended=guard.name in self.suspended)
            if ends_invalid:
                events += guard.finish_debounce(block.last_time, now)
        return events

    def tick(self, readings: Readings, now: float) -> Iterator[Event]:
        if self._first_tick is None:
            self._first_tick = now
        if stall := self.stalls.tick(now):
            yield stall
        first_due = max(self._first_tick + _FIRST_READING, self.armed_at + 1)
        for channel, least_age in self._least_ages.items():
            last_valid = self._last_valid.get(channel, first_due)
            age = now - last_valid
            if age <= least_age:
                continue
            max_age, limit = self._strictest(channel)
            if (
                age > max_age
                and channel not in self._silent
                and age - self.stalls.since(last_valid) > max_age
            ):
                self._silent.add(channel)
                cause = "invalid" if now - readings.time(channel) <= max_age else "stale"
                source = self._silent_sources(channel, readings, now, max_age)
                yield Event(
                    now,
                    EventKind.TRIP,
                    f"{limit}: {channel} is {cause}, with no valid reading from {source} "
                    f"for {max_age:.3g} s (max_age)",
                    {"limit": limit, "channel": channel, "cause": cause}
                    | {"value": age, "threshold": max_age, "unit": "s"},
                )

    def skip_gap(self, duration: float) -> None:
        """For replays alone: the record has lost this much time, in which the rig was not silent."""
        self.stalls.last_tick += duration
        self._last_valid = {channel: time + duration for channel, time in self._last_valid.items()}
        for arrivals in self._arrivals.values():
            arrivals.skip_gap(duration)
        if self._first_tick is not None:
            self._first_tick += duration

    def _trip_on_clock_jump(self, channel: str, lead: float, now: float) -> Iterator[Event]:
        if channel not in self._silent:
            self._silent.add(channel)
            limit = self._strictest(channel)[1]
            yield Event(
                now,
                EventKind.TRIP,
                f"{limit}: {channel} is dated {lead:.1f} s ahead, so its instrument's clock is wrong",
                {"limit": limit, "channel": channel, "cause": "clock"}
                | {"value": lead, "threshold": _MOST_AHEAD, "unit": "s"},
            )

    def _guard_age(self, channel: str, least: float, name: str, limit: Limit) -> None:
        followed = [
            self._arrivals.setdefault(source, Arrivals(self._channels[source]))
            for source in self._sources_of(channel)
            if source in self._unasked and not limit.gives_max_age
        ]
        self._ages.setdefault(channel, {})[name] = least, followed
        self._least_ages[channel] = min(least, self._least_ages.get(channel, math.inf))

    def _max_age(self, channel: str, limit: str) -> float:
        least, followed = self._ages[channel][limit]
        return max(least, *(arrivals.max_age for arrivals in followed)) if followed else least

    def _strictest(self, channel: str) -> tuple[float, str]:
        """The shortest age that a limit allows the channel, and that limit."""
        return min((self._max_age(channel, limit), limit) for limit in self._ages[channel])

    def _sources_of(self, channel: str) -> list[str]:
        return [name for name in self._sources.get(channel) or [channel] if name in self._channels]

    def _silent_sources(self, channel: str, readings: Readings, now: float, max_age: float) -> str:
        """The instruments behind a channel. For a formula, only the failed ones, if they are known."""
        sources = self._sources_of(channel)
        failed = [
            name
            for name in sources
            if math.isnan(readings.value(name, now)) or now - readings.time(name) > max_age
        ]
        return (
            " and ".join(sorted({self._channels[name].source for name in failed or sources})) or "its source"
        )
