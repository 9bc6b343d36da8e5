"""What the live estimators remember of the last seconds: the samples and the shaft's speed."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from acquisition.analysis.rotor.orbit import LONGEST_WINDOW, SHORTEST_WINDOW
from acquisition.stream import Block
from models.arrays import Floats
from rig.control.readings import Readings

_EARLY = 0.05  # s: half a block, so that a window that is nearly due does not wait for a whole one


class SampleWindow:
    """The newest samples of channels that share a clock but arrive apart. It drops those before a gap."""

    def __init__(self, names: Sequence[str], rate: float, every: float = 0.0) -> None:
        self._blocks: dict[str, deque[Block]] = {name: deque() for name in names}
        self.rate, self.every = rate, every
        self._last_due = math.nan

    def add(self, block: Block) -> float:
        """The seconds since the last window if another is due and every channel has got this far, else 0."""
        blocks, now = self._blocks[block.channel.name], block.last_time
        if block.lost:
            blocks.clear()
        blocks.append(block)
        while blocks[0].last_time < block.time - LONGEST_WINDOW:
            blocks.popleft()
        if math.isnan(self._last_due):
            self._last_due = block.time - block.interval
        if (waited := now - self._last_due) < self.every - _EARLY:
            return 0.0
        for kept in self._blocks.values():
            if not kept or abs(kept[-1].last_time - now) * self.rate > 0.5:
                return 0.0
        self._last_due = now
        return waited

    def newest(self, seconds: float) -> list[Floats]:
        """Equally many samples of each channel: fewer than asked for at the start and after a gap."""
        wanted, joined = round(seconds * self.rate), []
        for blocks in self._blocks.values():
            pieces, count = [], 0
            for block in reversed(blocks):
                pieces.append(block.values)
                if (count := count + len(block.values)) >= wanted:
                    break
            joined.append(np.concatenate(pieces[::-1]))
            wanted = min(wanted, count)
        return [samples[-wanted:] for samples in joined]


class SpeedHistory:
    """Owns the recent readings of a speed, by their own times."""

    def __init__(self, channel: str) -> None:
        self._channel = channel
        self._readings: deque[tuple[float, float]] = deque()

    def update(self, readings: Readings, now: float) -> None:
        kept, time = self._readings, min(readings.time(self._channel), now)
        if not math.isnan(speed := readings.value(self._channel, now)):
            if not kept or time > kept[-1][0]:
                kept.append((time, speed))
        elif math.isnan(readings.last_valid(self._channel, now)):
            kept.clear()
        while len(kept) > 1 and kept[1][0] < now - LONGEST_WINDOW:
            kept.popleft()

    def at(self, time: float) -> float:
        """NaN if there is no fresh reading.

        The speed arrives later than the probes' samples, which matters in a fast ramp. So the newest trend
        is continued for a short while, but not through standstill.
        """
        if not self._readings:
            return math.nan
        times, speeds = np.array(self._readings).T
        if time <= times[-1]:
            return float(np.interp(time, times, speeds))
        change = speeds[-1] - np.interp(times[-1] - SHORTEST_WINDOW, times, speeds)
        speed = float(speeds[-1] + change * min((time - times[-1]) / SHORTEST_WINDOW, 1.0))
        return speed if speed * speeds[-1] > 0 else 0.0
