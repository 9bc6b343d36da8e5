"""Turns a flood of events into a few summaries. It does no I/O and reads no clock.

The first few events are sent singly. Further ones are counted, and sent as summaries at growing intervals. An
event from a new source brings the next summary forward.
"""

import re
from collections import Counter, deque

from acquisition.stream import Event

MOST_SINGLE = 5  # within the first interval
_FIRST_INTERVAL, _LONGEST_INTERVAL = 600.0, 3600.0
_LONGEST_WAIT_OF_NEWS = 60.0
_MOST_LISTED = 10
_MOST_SOURCES = 1000


class Flood:
    """Passes a few events of one kind, and then holds the rest for summaries, at growing intervals.

    An event from a new source brings the next summary forward. An interval with no event ends the flood.
    """

    def __init__(self) -> None:
        self._passed: deque[float] = deque(maxlen=MOST_SINGLE)  # their times
        self._sources: dict[str, None] = {}
        self._newest: dict[str, Event] = {}
        self._counts: Counter[str] = Counter()
        self._held = 0
        self._interval = _FIRST_INTERVAL
        self.summary_due: float | None = None  # None while there is no flood

    def passes(self, event: Event, now: float) -> bool:
        """Otherwise it is held for a summary."""
        source = _source_of(event)
        is_news = source not in self._sources
        self._sources[source] = None
        if len(self._sources) > _MOST_SOURCES:
            del self._sources[next(iter(self._sources))]
        if self.summary_due is None:
            if len(self._passed) < MOST_SINGLE or now - self._passed[0] > _FIRST_INTERVAL:
                self._passed.append(now)
                return True
            self._interval, self.summary_due = _FIRST_INTERVAL, now + _FIRST_INTERVAL
        if is_news:
            self.summary_due = min(self.summary_due, now + _LONGEST_WAIT_OF_NEWS)
        self._held += 1
        self._newest.pop(source, None)
        self._newest[source] = event
        self._counts[source] += 1
        if len(self._newest) > _MOST_SOURCES:
            oldest = next(iter(self._newest))
            del self._newest[oldest], self._counts[oldest]
        return False

    def summarise(self, now: float) -> tuple[int, list[str]]:
        """How many events were held, and the newest words of their rarest sources."""
        # The rarest come first, so that one alarm is not lost among the repeats of others.
        sources = sorted(self._newest, key=lambda source: (self._counts[source], -self._newest[source].time))
        lines = [
            f"{self._counts[source]} x {self._newest[source].message}" for source in sources[:_MOST_LISTED]
        ]
        if len(sources) > _MOST_LISTED:
            lines.append("The run's events list the others.")
        held, self._held, self._newest, self._counts = self._held, 0, {}, Counter()
        if held:
            self._interval = min(2 * self._interval, _LONGEST_INTERVAL)
            self.summary_due = now + self._interval
        else:
            self.summary_due, self._sources = None, {}
        return held, lines


def _source_of(event: Event) -> str:
    """The limit or the step, or else the words without the readings in them."""
    named = event.details.get("limit") or event.details.get("step")
    return str(named) if named else re.sub(r"(?<!\w)-?\d[\d.]*(e[-+]?\d+)?", "", event.message)[:200]
