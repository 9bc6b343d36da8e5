"""How what a replay derives differs from what was recorded, in memory that does not grow with the samples.

On one platform and version, the recorded settings give the same bits. The tolerances allow for another maths
library, and have not been measured across processors.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from acquisition.stream import Block, Channel, Event
from rig.control.estimator import Estimator

# Of a channel's largest value so far. Another platform's exp and pow differ in their last bits.
TOLERANCE = 1e-9
_SAME_TIME = 1e-7  # s
_MOST_WAITING = 1000  # blocks whose counterpart may yet come


def compare_events(recorded: Iterable[Event], replayed: Iterable[Event]) -> list[dict[str, Any]]:
    """Each is `same`, `moved`, `gained` or `lost`. Those of one limit and cause are paired in their order."""
    sides: dict[tuple[object, ...], tuple[list[Event], list[Event]]] = defaultdict(lambda: ([], []))
    for side, events in enumerate((recorded, replayed)):
        for event in sorted(events, key=lambda event: event.time):
            key = (event.kind, *(event.details.get(key) for key in ("limit", "channel", "cause")))
            sides[key][side].append(event)
    pairs: list[tuple[Event | None, Event | None]] = []
    for before, after in sides.values():
        # Those that kept their time first, or one more early warning would move all the later ones.
        waiting = {round(event.time / _SAME_TIME): place for place, event in enumerate(after)}
        kept = [waiting.pop(round(event.time / _SAME_TIME), None) for event in before]
        taken = set(kept)
        pairs += [
            (event, after[place]) for event, place in zip(before, kept, strict=True) if place is not None
        ]
        pairs += zip_longest(
            (event for event, place in zip(before, kept, strict=True) if place is None),
            (event for place, event in enumerate(after) if place not in taken),
        )
    pairs.sort(key=lambda pair: min((event.time, event.message) for event in pair if event))
    return [_entry(*pair) for pair in pairs]


def _entry(before: Event | None, after: Event | None) -> dict[str, Any]:
    event = after or before
    assert event is not None
    change = "gained" if before is None else "lost"
    if before and after:
        change = "same" if abs(after.time - before.time) <= _SAME_TIME else "moved"
    return {
        "change": change,
        "limit": event.details.get("limit"),
        "cause": event.details.get("cause"),
        "recorded_s": before and before.time,
        "replayed_s": after and after.time,
        "message": event.message,
    }


class ChannelComparison:
    """Takes the blocks of one channel from both sides, each side in the order of time."""

    def __init__(self, rounding: float) -> None:
        self._rounding = rounding
        self._recorded: deque[Block] = deque()
        self._replayed: deque[Block] = deque()
        self._identical = True
        self._unmatched = 0
        self._scale = 0.0
        self._largest: tuple[float, float] | None = None  # and its time
        self._begins = math.inf

    def take(self, block: Block, *, recorded: bool) -> None:
        before, after = self._recorded, self._replayed
        own, other = (before, after) if recorded else (after, before)
        if other and other[0].time == block.time and other[0].values.tobytes() == block.values.tobytes():
            other.popleft()  # as nearly always
            return
        own.append(block)
        if len(own) > _MOST_WAITING:
            self._miss(own.popleft())
        while before and after:
            lead = after[0].time - before[0].time
            if abs(lead) <= _SAME_TIME and len(before[0].raw) == len(after[0].raw):
                self._compare(before.popleft(), after.popleft())
            else:
                self._miss((before if lead > 0 else after).popleft())

    def finish(self) -> dict[str, Any]:
        for waiting in (self._recorded, self._replayed):
            while waiting:
                self._miss(waiting.popleft())
        differs = math.isfinite(self._begins)
        largest, time = self._largest or (None, None)
        return {
            "change": "differs" if differs else "identical" if self._identical else "within_tolerance",
            "largest_difference": largest,
            "largest_at_s": time,
            "begins_s": self._begins if differs else None,
            "unmatched_samples": self._unmatched,
        }

    def _miss(self, block: Block) -> None:
        self._unmatched += len(block.raw)
        self._begins = min(self._begins, block.time)

    def _compare(self, before: Block, after: Block) -> None:
        if before.values.tobytes() == after.values.tobytes():
            return
        self._identical = False
        old, new = before.values, after.values
        both = np.isfinite(old) & np.isfinite(new)
        one_sided = ~both & (old != new) & ~(np.isnan(old) & np.isnan(new))
        self._unmatched += int(one_sided.sum())
        self._scale = max(self._scale, float(np.abs(old[both]).max(initial=0.0)))
        difference = np.subtract(new, old, where=both, out=np.zeros(len(old)))
        sizes = np.abs(difference)
        worst = int(sizes.argmax())
        if sizes[worst] > (abs(self._largest[0]) if self._largest else 0.0):
            self._largest = float(difference[worst]), before.time + worst * before.interval
        allowed = TOLERANCE * self._scale + self._rounding
        if len(beyond := np.flatnonzero(one_sided | (sizes > allowed))):
            self._begins = min(self._begins, before.time + int(beyond[0]) * before.interval)


class Comparison:
    """Takes what was derived on either side, as it comes."""

    def __init__(self, recorded: Iterable[Channel], estimators: Sequence[Estimator[Any]]) -> None:
        self._before = {channel.name: channel for channel in recorded if channel.derived}
        self._after = {
            name: channel for estimator in estimators for name, channel in estimator.channels.items()
        }
        self._channels = {
            name: ChannelComparison(estimator.rounding.get(self._after[name].unit, 0.0))
            for estimator in estimators
            for name in estimator.channels.keys() & self._before.keys()
        }
        self._events: Mapping[bool, list[Event]] = {True: [], False: []}

    def take(self, item: Block | Event, *, recorded: bool) -> None:
        if isinstance(item, Event):
            self._events[recorded].append(item)
        elif (channel := self._channels.get(item.channel.name)) is not None:
            channel.take(item, recorded=recorded)

    def add(self, other: "Comparison") -> None:
        """Take in the comparison of other estimators and limits on the same record."""
        self._after, self._channels = other._after | self._after, other._channels | self._channels
        # Some events, such as a stall of the computer, are found in every group.
        known = {(event.time, event.kind, event.message) for event in self._events[False]}
        self._events[False].extend(
            event for event in other._events[False] if (event.time, event.kind, event.message) not in known
        )

    def events(self, *kinds: str) -> list[dict[str, Any]]:
        return compare_events(
            *([event for event in self._events[side] if event.kind in kinds] for side in (True, False))
        )

    def channels(self) -> list[dict[str, Any]]:
        return [
            {"name": name, "unit": channel.unit}
            | (
                self._channels[name].finish()
                if name in self._channels
                else {"change": "gained" if name in self._after else "lost"}
            )
            for name, channel in (self._before | self._after).items()
        ]
