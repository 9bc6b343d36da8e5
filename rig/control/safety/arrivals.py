"""The default `max_age` of a channel that its device sends unasked, learnt from its pace.

It is three times the longest spacing of arrivals in the last minute, from 1 s to 10 s. It is 10 s until four
readings have arrived over at least 2 s.
"""

from collections import deque

from acquisition.stream import Block, Channel

_SHORTEST, _LONGEST = 1.0, 10.0  # s
_SPACINGS = 3  # that may pass in silence, and that must have been seen before the pace counts as known
_LEARNING_TIME = 2.0  # s, so that the parts of one burst are not taken for the pace
_SAME_POLL = 0.02  # s
_MEMORY = 60.0  # s


class Arrivals:
    """Owns the recent spacings of one channel's blocks. It reads no clock, so a replay agrees."""

    def __init__(self, channel: Channel) -> None:
        self._is_stated = bool(channel.rate) and not channel.clocked  # a clock's samples come in batches
        self._least = max(_SHORTEST, _SPACINGS / channel.rate if channel.rate else 0.0)
        self._spacings: deque[tuple[float, float]] = deque()  # by arrival, each longer than all after it
        self._polls = 0
        self._first_arrival = self._last_arrival = self._newest_sample = 0.0

    @property
    def max_age(self) -> float:
        if self._is_stated:
            return self._least
        is_known = self._polls > _SPACINGS and self._last_arrival - self._first_arrival >= _LEARNING_TIME
        learnt = _SPACINGS * self._spacings[0][1] if is_known else _LONGEST
        return max(self._least, min(learnt, _LONGEST))

    def take(self, block: Block, now: float) -> None:
        if self._polls:
            # Counted from the sample's own time, as its age is.
            spacing = now - self._newest_sample
            while self._spacings and self._spacings[-1][1] <= spacing:
                self._spacings.pop()
            self._spacings.append((now, spacing))
            while now - self._spacings[0][0] > _MEMORY:
                self._spacings.popleft()
        else:
            self._first_arrival = now
        if not self._polls or now - self._last_arrival > _SAME_POLL:
            self._polls, self._last_arrival = self._polls + 1, now
        self._newest_sample = min(block.last_time, now)

    def skip_gap(self, duration: float) -> None:
        self._newest_sample += duration
