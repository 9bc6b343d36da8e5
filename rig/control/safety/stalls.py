"""Times in which the controller did not run, which must not be blamed on the instruments.

A stall is more than 0.3 s between two turns of the supervisor. Its time does not count against an
instrument's `timeout` or a limit's `max_age`. Repeated stalls excuse no more than one does, so they cannot
hide a silent instrument.

A stall that is longer than the watchdogs wait trips the run. That is 1 s, or the shortest `heartbeat.timeout`
if every instrument with outputs has a heartbeat. A run that commands no output survives any stall.
"""

import math
from collections import deque

from acquisition.stream import Event, EventKind
from rig.control.readings import SHORTEST_STALL
from rig.control.rig import Rig

# The limits go unwatched during a stall, and a watchdog whose time is not stated may not wait for longer.
LONGEST_STALL = 1.0
_REMEMBERED = 200


def longest_stall(rig: Rig) -> float:
    """The longest stall that a run survives, which is the shortest timeout of its watchdogs."""
    if not rig.scope.controls:
        return math.inf  # it switches nothing on
    if rig.software_watched:
        return LONGEST_STALL
    moving = (rig.devices[name] for name in rig.scope.devices_with_outputs)
    return max(LONGEST_STALL, min((device.watchdog_time or LONGEST_STALL for device in moving), default=0.0))


class Stalls:
    """Finds stalls from the times of the ticks, and says how much of a silence they explain."""

    def __init__(self, longest: float) -> None:
        self.last_tick = math.inf
        self._longest = longest
        self._recent: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)  # their ends and lengths

    def tick(self, now: float) -> Event | None:
        length, self.last_tick = now - self.last_tick, now
        if not length > SHORTEST_STALL:
            return None
        self._recent.append((now, length))
        message = f"the computer stood still for {length:.1f} s"
        details = {"cause": "stalled", "value": length, "unit": "s"}
        if length <= self._longest:
            return Event(now, EventKind.STALL, message, details)
        message += ", longer than the watchdogs wait: it was busy or asleep, or a plan function blocked"
        return Event(now, EventKind.TRIP, message, details | {"threshold": self._longest})

    def since(self, time: float) -> float:
        """The time lost to stalls since then, capped so that many stalls excuse no more than one."""
        lengths = [length for end, length in self._recent if end > time]
        return min(sum(lengths), max([self._longest, *lengths]))

    def just_before(self, now: float, within: float) -> float:
        """The longest stall that ended in this time, or that no tick has reported yet; 0 if none."""
        lengths = [now - self.last_tick, *(length for end, length in self._recent if end > now - within)]
        return max((length for length in lengths if length > SHORTEST_STALL), default=0.0)
