"""A bearing's own normal vibration at one operating point.

Each operating point has its own baseline. Two points are the same if their speeds agree within 5 %, and their
loads within 10 % or 50 N.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

LEARNING_SNAPSHOTS = 10  # the fewest whose median and scatter mean anything
_WINDOW = 30  # the median of this many is within a quarter of a standard deviation
_SIGMA_PER_MAD = 1.4826
_SPEED_TOLERANCE, _LOAD_TOLERANCE = 0.05, 0.10
_LEAST_LOAD_TOLERANCE = 50.0  # N, for the noise of a load cell without load
_LEARNING_SHARE = 0.4  # of these tolerances; a larger drift while it learns is a slow ramp


def is_same_point(first: Sequence[float], second: Sequence[float], share: float = 1.0) -> bool:
    """Whether two operating points, each a speed and then loads, agree within this share of the tolerance."""
    if len(first) != len(second):
        return False
    if not first:
        return True
    load_tolerance = max(_LOAD_TOLERANCE * math.hypot(*first[1:]), _LEAST_LOAD_TOLERANCE)
    return (
        abs(first[0] - second[0]) <= share * _SPEED_TOLERANCE * abs(first[0])
        and math.dist(first[1:], second[1:]) <= share * load_tolerance
    )


class Baseline:
    """The normal level and scatter of each indicator at one operating point.

    A level is the lowest median that the indicator has had over a window of snapshots. So it follows
    running-in downwards, and no growth, however slow, can raise it.
    """

    def __init__(self, point: Sequence[float]) -> None:
        self.point = tuple(point)
        self.levels: dict[str, float] = {}  # empty until it is learned
        self.scatters: dict[str, float] = {}  # standard deviations of the logarithms
        self.snapshots = 0  # that it has taken
        self._window: deque[Mapping[str, float]] = deque(maxlen=_WINDOW)

    @property
    def is_learned(self) -> bool:
        return bool(self.levels)

    def take(self, values: Mapping[str, float], point: Sequence[float]) -> None:
        if not is_same_point(self.point, point, _LEARNING_SHARE):
            if self.is_learned:
                return  # a slightly slower shaft is quieter, and must not lower the baseline
            self.point, self.snapshots = tuple(point), 0
            self._window.clear()
        self.snapshots += 1
        self._window.append(values)
        is_first = not self.is_learned and len(self._window) >= LEARNING_SNAPSHOTS
        if not is_first and (len(self._window) < _WINDOW or self.snapshots % LEARNING_SNAPSHOTS):
            return
        for name in values:
            logarithms = [math.log(snapshot[name]) for snapshot in self._window if name in snapshot]
            if len(logarithms) < len(self._window) / 2:
                continue
            middle = median(logarithms)
            # The first full window replaces the scatter of the first few snapshots, which is uncertain.
            if math.exp(middle) < self.levels.get(name, math.inf) or self.snapshots == _WINDOW:
                self.scatters[name] = _SIGMA_PER_MAD * median(abs(value - middle) for value in logarithms)
            self.levels[name] = min(math.exp(middle), self.levels.get(name, math.inf))

    def discount(self, growths: Mapping[str, float]) -> None:
        """Take out the growth that the bearing already had while this baseline was learned."""
        for name in self.levels:
            self.levels[name] /= growths.get(name, 1.0)

    def ratios(self, values: Mapping[str, float]) -> dict[str, float]:
        return {name: value / self.levels[name] for name, value in values.items() if name in self.levels}

    def document(self) -> dict[str, Any]:
        return {
            "point": list(self.point),
            "levels": dict(self.levels),
            "scatters": dict(self.scatters),
            "snapshots": self.snapshots,
        }

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Baseline":
        baseline = cls(document["point"])
        baseline.levels, baseline.scatters = dict(document["levels"]), dict(document["scatters"])
        baseline.snapshots = document["snapshots"]
        return baseline
