"""A plant's recent past, from which instruments sample between its steps."""

import math
import struct
from collections.abc import Mapping

import numpy as np

from models.arrays import Floats
from simulators.plants.plant import STEP

_KEPT_STEPS = round(32.0 / STEP)


class History:
    """Named values at each step since time 0, of which at least the last half minute is kept."""

    def __init__(self, first: Mapping[str, float]) -> None:
        self.latest = first
        self._columns = {name: column for column, name in enumerate(first)}
        self._rows = np.empty((2 * _KEPT_STEPS, len(first)))
        self._row = struct.Struct(f"{len(first)}d")  # fills a row several times faster than NumPy does
        self._times = np.arange(2 * _KEPT_STEPS) * STEP
        self._dropped = 0
        self._count = 0
        self.append(first)

    @property
    def now(self) -> float:
        return float(self._times[self._count - 1])

    def append(self, values: Mapping[str, float]) -> None:
        """Add the next step's values, which have the names of the first in the same order."""
        if self._count == len(self._rows):
            self._rows[:_KEPT_STEPS] = self._rows[_KEPT_STEPS:]
            self._dropped += _KEPT_STEPS
            self._count = _KEPT_STEPS
            self._times = (self._dropped + np.arange(2 * _KEPT_STEPS)) * STEP
        self._row.pack_into(self._rows.data, self._count * self._row.size, *values.values())
        self._count += 1
        self.latest = values

    def interpolated(self, name: str, times: Floats) -> Floats:
        """Linear between steps, and level beyond what is kept. `times` rise."""
        if not times.size:
            return np.empty(0)
        first = min(max(math.floor(times.item(0) / STEP) - self._dropped, 0), self._count - 1)
        end = min(max(math.ceil(times.item(-1) / STEP) - self._dropped, first) + 1, self._count)
        return np.interp(times, self._times[first:end], self._rows[first:end, self._columns[name]])

    def held(self, name: str, times: Floats) -> Floats:
        """For a switch: the value that it had throughout the step which ends at or after each time."""
        rows = np.searchsorted(self._times[: self._count - 1], times - 1e-9)
        values: Floats = self._rows[rows, self._columns[name]]
        return values
