"""The figures of each channel, in one pass over a run."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from acquisition.recording.data_reader import Batch
from acquisition.recording.series import GapFinder
from acquisition.stream import Channel


def summarize_channels(channels: Sequence[Channel], batches: Iterable[Batch]) -> list[dict[str, Any]]:
    tallies = [_Tally(place, channel) for place, channel in enumerate(channels)]
    for batch in batches:
        for tally in tallies:
            tally.add(batch)
    return [tally.figures() for tally in tallies]


class _Tally:
    def __init__(self, place: int, channel: Channel) -> None:
        self._place, self._channel = place, channel
        self._gap_finder = GapFinder(channel.rate)
        self._samples = self._valid = self._gaps = 0
        self._least, self._most, self._rms = math.inf, -math.inf, 0.0

    def add(self, batch: Batch) -> None:
        rows = batch.rows(self._place)
        if not len(rows):
            return
        self._gaps += len(self._gap_finder.find(rows))
        values = self._channel.scaling(batch.raw(self._place))
        self._samples += len(values)
        if not (valid := np.isfinite(values)).all():
            values = values[valid]
        if not len(values):
            return
        least, most = float(values.min()), float(values.max())
        self._least, self._most = min(self._least, least), max(self._most, most)
        # Squares are taken relative to the peak, so that none overflows.
        peak = max(-least, most) or 1.0
        relative = values / peak
        rms = peak * math.sqrt(np.einsum("i,i", relative, relative) / len(values))
        self._valid += len(values)
        share = len(values) / self._valid
        self._rms = math.hypot(self._rms * math.sqrt(1 - share), rms * math.sqrt(share))

    def figures(self) -> dict[str, Any]:
        levels = {"min": self._least, "max": self._most, "rms": self._rms}
        return {
            "name": self._channel.name,
            "unit": self._channel.unit,
            "rate_Hz": self._channel.rate,
            "samples": self._samples,
            "invalid": self._samples - self._valid,
            "gaps": self._gaps,
            **(levels if self._valid else dict.fromkeys(levels)),
        }
