"""A channel's samples as a user gets them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.units import convert


class Gap(NamedTuple):
    """Samples that were lost: from when the first was due until the next one that exists, in seconds."""

    start: float
    duration: float
    samples: int


@dataclass(frozen=True, eq=False)
class Series:
    """`values` are in the SI `unit`, NaN where a reading was invalid, at `times` in seconds of the run."""

    name: str
    unit: str
    rate: float | None
    times: NDArray[np.float64] = field(repr=False)
    values: NDArray[np.float64] = field(repr=False)
    raw: NDArray[Any] = field(repr=False)
    gaps: tuple[Gap, ...]

    def __len__(self) -> int:
        return len(self.times)

    def to(self, unit: str) -> NDArray[np.float64]:
        """The values in another unit, such as "rpm" or "degC"."""
        return np.asarray(convert(self.values, self.unit, unit), dtype=np.float64)


def sample_times(rows: NDArray[Any]) -> NDArray[np.float64]:
    """The times of the blocks in these journal rows, to the same bit as `Block.times`."""
    counts = rows["count"].astype(np.intp)
    if (counts == 1).all():
        return np.array(rows["time"] + rows["interval"] * 0.0, dtype=np.float64)
    times = np.arange(counts.sum(), dtype=np.float64)
    times -= np.repeat(np.cumsum(counts) - counts, counts)
    times *= np.repeat(rows["interval"], counts)
    times += np.repeat(rows["time"], counts)
    return times


class GapFinder:
    """Follows one channel's rows. Samples that never came and samples lost to damage show alike."""

    def __init__(self, rate: float | None, *, from_start: bool = True) -> None:
        self._nominal_step = 1 / rate if rate else 0.0
        self._next_position = 0 if from_start else None
        self._next_time = np.nan

    def find(self, rows: NDArray[Any]) -> list[Gap]:
        """The gaps before and between these rows, of which there is at least one."""
        if self._next_position is None:
            self._next_position = int(rows["position"][0] - max(rows["lost"][0], 0))
        steps = np.where(rows["interval"] > 0, rows["interval"], self._nominal_step)
        positions = np.append(self._next_position, rows["position"] + rows["count"])
        due = np.append(self._next_time, rows["time"] + rows["interval"] * (rows["count"] - 1) + steps)
        self._next_position, self._next_time = int(positions[-1]), float(due[-1])
        missing = rows["position"] - positions[:-1]
        gaps = []
        for at in np.flatnonzero(missing > 0):
            end = float(rows["time"][at])
            start = float(end - missing[at] * steps[at] if np.isnan(due[at]) else min(due[at], end))
            gaps.append(Gap(start, end - start, int(missing[at])))
        return gaps
