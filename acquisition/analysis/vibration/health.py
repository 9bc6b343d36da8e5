"""A bearing's health, from the history of its condition indicators.

A snapshot is not judged at standstill, or if its signal is constant or under a quarter of the baseline, as
with a loose cable. At a new operating point, the state stays as it is while a baseline is learned. That
baseline is divided by the growth that the bearing had already shown, so that a change of speed hides no
damage.

`degrading` returns to `healthy` after 30 quiet snapshots, unless a part has been named or another operating
point still shows the change. `failed` never changes again. A part is named if at least 5 snapshots, and two
thirds of those that point to any part, point to it.

A clear defect while the baseline is learned makes the bearing `degrading` for good. The baseline is then half
the measured level, so the bearing fails when its RMS doubles once more.
"""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from acquisition.analysis.vibration.baseline import LEARNING_SNAPSHOTS, Baseline, is_same_point
from acquisition.analysis.vibration.bearing_damage import DEFECT_SITES
from acquisition.analysis.vibration.health_criteria import DEGRADING_FACTOR, FAILED_RMS_FACTOR, RecentChanges
from acquisition.analysis.vibration.indicators import Indicators

STATES = ("learning", "healthy", "degrading", "failed")  # in rising order of concern

_RECOVERY_FACTOR = 2**0.5  # 3 dB, so that a level near the threshold does not switch the state to and fro
_RECOVERY_SNAPSHOTS = 30
_SILENT_FACTOR = 1 / FAILED_RMS_FACTOR  # so that the end of a quiet spell is never a failure
# A smaller growth may be scatter, and would add up from one operating point to the next.
_CARRIED_FACTOR, _CARRIED_SIGMAS = 1.25, 3.0
_NAMING_PROMINENCE = 4.0  # three bins of noise together stay below 3 times their floor
_FEWEST_VOTES = 5
_DEFECT_PERSISTENCE = (3, 4)  # in so many of the last so many snapshots

MOST_OPERATING_POINTS = 32
STANDSTILL = "the shaft stands still"
_LEAST_SPEED = 0.1  # rad/s, about 1 rpm


@dataclass(frozen=True)
class Assessment:
    """The bearing's health after one snapshot."""

    state: str  # one of STATES
    reason: str  # for the state
    fault: str  # the damaged part; "unclear" if none can be named; "none" while learning or healthy
    health_index: float  # the largest of `ratios`, so 1 is no change; NaN if there are none
    ratios: dict[str, float] = field(default_factory=dict)  # each indicator over its baseline
    skipped: str = ""  # why this snapshot was not judged


class HealthTracker:
    """Judges one bearing's snapshots in order. It owns the baselines and the state, in bounded memory.

    `onset` and `failed` are the numbers, from 0, of the snapshots at which those states were declared.
    """

    def __init__(self) -> None:
        self.state = "learning"
        self.reason = f"the baseline needs {LEARNING_SNAPSHOTS} snapshots at one operating point"
        self.snapshots = 0
        self.onset: int | None = None
        self.failed: int | None = None
        self.defect_from_start: str | None = None
        self._baselines: dict[Baseline, RecentChanges] = {}  # the one used last is at the end
        self._growths: dict[str, float] = {}  # the recent ratios, which a new baseline must not absorb
        self._clear_defects: deque[str | None] = deque(maxlen=_DEFECT_PERSISTENCE[1])
        self._votes: Counter[str] = Counter()  # snapshots in which each part's line had grown most
        self._normal_in_a_row = 0

    @property
    def is_damaged(self) -> bool:
        return self.onset is not None

    @property
    def operating_points(self) -> int:
        """How many have a baseline."""
        return sum(baseline.is_learned for baseline in self._baselines)

    @property
    def fault(self) -> str:
        if not self.is_damaged:
            return "none"
        for part, votes in self._votes.most_common(1):
            if votes >= _FEWEST_VOTES and votes >= 2 / 3 * self._votes.total():
                return part
        return self.defect_from_start or "unclear"

    def take(self, time: float, indicators: Indicators, operating_point: Sequence[float] = ()) -> Assessment:
        """`operating_point` is the speed in rad/s and then any loads in N, with a NaN if it was not steady.

        Persistence is counted in snapshots, so `time` does not change the result.
        """
        self.snapshots += 1
        if len(operating_point) and abs(operating_point[0]) < _LEAST_SPEED:
            return self._assessment(skipped=STANDSTILL)
        if not all(map(math.isfinite, operating_point)):
            return self._assessment(skipped="the speed or the load is changing or unknown")
        if not indicators.is_valid:
            return self._assessment(skipped="the signal is constant or invalid")
        values = {"rms": indicators.rms, "peak": indicators.peak, "kurtosis": indicators.kurtosis}
        values |= indicators.lines
        baseline = self._baseline_at(tuple(operating_point))
        if not baseline.is_learned:
            self._learn(baseline, values, operating_point, indicators.clear_defect)
            return self._assessment()
        ratios = baseline.ratios(values)
        if ratios["rms"] < _SILENT_FACTOR:
            return self._assessment(skipped="the signal is almost silent")
        self._baselines[baseline].take(ratios, baseline.scatters)
        self._vote(self._baselines[baseline], indicators)
        self._judge(baseline)
        if not self.is_damaged:
            baseline.take(values, operating_point)
        return self._assessment(ratios)

    def _assessment(self, ratios: dict[str, float] | None = None, skipped: str = "") -> Assessment:
        index = max(ratios.values()) if ratios else math.nan
        return Assessment(self.state, self.reason, self.fault, index, ratios or {}, skipped)

    def _baseline_at(self, point: tuple[float, ...]) -> Baseline:
        matches = [baseline for baseline in self._baselines if is_same_point(baseline.point, point)]
        baseline = max(matches, key=lambda match: match.snapshots) if matches else Baseline(point)
        if not matches and len(self._baselines) >= MOST_OPERATING_POINTS:
            # An unfinished baseline goes before a learned one, and of these the one that was unused longest.
            del self._baselines[min(self._baselines, key=lambda old: old.is_learned)]
        self._baselines[baseline] = self._baselines.pop(baseline, RecentChanges())
        return baseline

    def _learn(
        self, baseline: Baseline, values: dict[str, float], point: Sequence[float], clear_defect: str | None
    ) -> None:
        self._clear_defects.append(clear_defect)
        is_lasting = self._clear_defects.count(clear_defect) >= _DEFECT_PERSISTENCE[0]
        if clear_defect and is_lasting and not self.is_damaged:
            self.defect_from_start = clear_defect
            if baseline.snapshots - _DEFECT_PERSISTENCE[0] < LEARNING_SNAPSHOTS / 2:
                # Most of the baseline will come from a bearing that already counts as degrading.
                self._growths |= dict.fromkeys(("rms", "peak", clear_defect), DEGRADING_FACTOR)
            reason = f"{DEFECT_SITES[clear_defect]} has a clear defect before a baseline could be learned"
            self._change("degrading", reason)
        baseline.take(values, point)
        if baseline.is_learned:
            baseline.discount(self._growths)
            if self.state == "learning":
                self._change("healthy", "the baseline is learned")

    def _vote(self, recent: RecentChanges, indicators: Indicators) -> None:
        """Noise lifts all lines alike, so a line must also stand out of the floor."""
        lines, floors = indicators.lines, indicators.floors
        grown = [
            part
            for part in recent.raised
            if part in lines and lines[part] >= _NAMING_PROMINENCE * floors[part]
        ]
        if grown and indicators.names_parts:
            self._votes[max(grown, key=lambda part: recent.ratios[part])] += 1

    def _judge(self, baseline: Baseline) -> None:
        recent = self._baselines[baseline]
        is_normal = not recent.raised and recent.ratios["rms"] < _RECOVERY_FACTOR
        self._normal_in_a_row = self._normal_in_a_row + 1 if is_normal else 0
        if growths := recent.growths():
            self._growths = {
                name: growth
                for name, growth in growths.items()
                if growth > _CARRIED_FACTOR and math.log(growth) > _CARRIED_SIGMAS * baseline.scatters[name]
            }
        if self.state == "failed":
            return
        if reason := recent.why_failed():
            self._change("failed", reason)
        elif not self.is_damaged and (reason := recent.why_degrading()):
            self._change("degrading", reason)
        elif self._normal_in_a_row >= _RECOVERY_SNAPSHOTS:
            if not self.is_damaged:
                self._votes.clear()
            elif self.fault == "unclear" and self._is_normal_everywhere():
                self._change("healthy", f"the last {_RECOVERY_SNAPSHOTS} snapshots were back at the baseline")

    def _is_normal_everywhere(self) -> bool:
        """A defect may show only under a high load, so quiet running at another point is no recovery."""
        return not any(
            not recent.ratios or recent.raised
            for baseline, recent in self._baselines.items()
            if baseline.is_learned
        )

    def _change(self, state: str, reason: str) -> None:
        self.state, self.reason, number = state, reason, self.snapshots - 1
        if state == "healthy":
            self.onset = None
        elif self.onset is None:
            self.onset = number
        if state == "failed":
            self.failed = number

    def document(self) -> dict[str, Any]:
        """All that a later run needs to go on, as JSON. Unfinished baselines are learned again."""
        return {
            "format": 1,
            "state": self.state,
            "reason": self.reason,
            "snapshots": self.snapshots,
            "onset": self.onset,
            "failed": self.failed,
            "defect_from_start": self.defect_from_start,
            "votes": dict(self._votes),
            "growths": dict(self._growths),
            "baselines": [baseline.document() for baseline in self._baselines if baseline.is_learned],
        }

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "HealthTracker":
        tracker = cls()
        tracker.state, tracker.reason = document["state"], document["reason"]
        tracker.snapshots = document["snapshots"]
        tracker.onset, tracker.failed = document["onset"], document["failed"]
        tracker.defect_from_start = document["defect_from_start"]
        tracker._votes, tracker._growths = Counter(document["votes"]), dict(document["growths"])
        for stored in document["baselines"]:
            tracker._baselines[Baseline.from_document(stored)] = RecentChanges()
        return tracker
