"""Puts samples counted by an instrument's clock on the host's time axis.

The offset between the two clocks comes from the smallest recent delay. Once a minute, a `clock` event stores
a pair of times and the drift.
"""

import math
from collections import deque
from typing import NamedTuple

from acquisition.stream import Event, EventKind

# Long enough to hold a prompt reply, short enough that 100 ppm of drift stays under a millisecond.
_WINDOW = 8.0
# Corrections stretch time by at most this, so that it never steps or runs backwards.
_MAX_SLEW = 2e-3
_REPORT_INTERVAL = 60.0


class DeviceClock:
    """Tracks host time minus device time.

    A reply can be late but never early, so the smallest recent difference is the best estimate.
    """

    def __init__(self, device_time: float, host_time: float) -> None:
        self.offset = host_time - device_time
        self.device_time = device_time
        self._candidates = deque([(device_time, self.offset)])
        self._settled: tuple[float, float] | None = None
        self._started = device_time
        self._next_report = device_time

    def observe(self, device_time: float, host_time: float) -> None:
        """Note that the device's clock had reached `device_time` by `host_time`."""
        offset = host_time - device_time
        while self._candidates and self._candidates[-1][1] >= offset:
            self._candidates.pop()
        self._candidates.append((device_time, offset))
        while self._candidates[0][0] < device_time - _WINDOW:
            self._candidates.popleft()
        allowed = _MAX_SLEW * max(device_time - self.device_time, 0.0)
        self.offset += min(max(self._candidates[0][1] - self.offset, -allowed), allowed)
        self.device_time = device_time
        if self._settled is None and device_time - self._started > 2 * _WINDOW:
            self._settled = (device_time, self.offset)

    @property
    def drift(self) -> float | None:
        """How much faster than the host's the device's clock runs, as a fraction; None until known."""
        if self._settled is None or self.device_time - self._settled[0] < _WINDOW:
            return None
        return (self._settled[1] - self.offset) / (self.device_time - self._settled[0])

    def report(self, device: str) -> list[Event]:
        """A pair of device time and host time for the record: at the first call, then once a minute."""
        if self.device_time < self._next_report:
            return []
        self._next_report = self.device_time + _REPORT_INTERVAL
        host_time = self.device_time + self.offset
        drift_ppm = None if self.drift is None else self.drift * 1e6
        drift = "not known yet" if drift_ppm is None else f"{drift_ppm:+.0f} ppm"
        details = {
            "device": device,
            "device_time_s": self.device_time,
            "host_time_s": host_time,
            "drift_ppm": drift_ppm,
        }
        return [Event(host_time, EventKind.CLOCK, f"the drift of {device}'s clock is {drift}", details)]


class Span(NamedTuple):
    time: float
    interval: float
    lost: int


class Timeline:
    """Gives each block of one sample stream its place, and counts what went missing between blocks."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._clock: DeviceClock | None = None
        self._next_sample = 0
        self._next_time = 0.0

    def overlap(self, clock: DeviceClock) -> int:
        """How many samples of a new count fall before the old one's end, and would be placed too late."""
        if self._clock is None:
            return 0
        return max(math.ceil((self._next_time - clock.offset) * self._rate), 0)

    def place(self, first: int, count: int, clock: DeviceClock, ahead: float = 0.0) -> Span:
        """Place `count` samples, of which the first is number `first` since `clock` read zero.

        Pass a new clock when the device has begun counting anew; the loss is then estimated from time.
        `ahead` is how far this stream's own oscillator has run ahead of the clock's.
        """
        time = first / self._rate + clock.offset - ahead
        end = time + count / self._rate
        if self._clock is None:
            lost = 0
        elif clock is self._clock:
            lost = first - self._next_sample
        else:
            lost = max(round((time - self._next_time) * self._rate), 1)
        if self._clock is not None:
            time = max(time, self._next_time) if lost else self._next_time
        nominal = 1 / self._rate
        interval = min(max((end - time) / count, nominal * (1 - _MAX_SLEW)), nominal * (1 + _MAX_SLEW))
        self._clock, self._next_sample, self._next_time = clock, first + count, time + count * interval
        return Span(time, interval, lost)
