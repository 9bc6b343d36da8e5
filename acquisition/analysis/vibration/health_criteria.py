"""The changes against a baseline that count as degrading or failed.

- A doubled indicator (6 dB) is more than a warming oil usually explains, and scatter alone does not reach
  five standard deviations.
- Four times the RMS is one and a half severity zones of ISO 10816-1, which are each a factor of 2.5 wide.
- Impacts raise the peak before the RMS, so a high peak lowers the RMS that counts as a failure.
- A bearing that breaks leaves little time, so a gross change needs only two snapshots.

These are engineering conventions. ISO 10816 rates the velocity of whole machines, and sets no such limits for
a bearing's acceleration. The criteria were developed with the IMS and FEMTO runs at hand.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from statistics import median

from acquisition.analysis.vibration.bearing_damage import DEFECT_SITES

# Factors over the baseline.
DEGRADING_FACTOR = 2.0  # 6 dB, on any indicator
DEGRADING_SIGMAS = 5.0
FAILED_RMS_FACTOR = 4.0  # 12 dB
SHOCK_FACTOR = 10.0  # 20 dB, on the peak

# In so many of the last so many snapshots.
DEGRADING_PERSISTENCE = (5, 6)
FAILED_PERSISTENCE = (3, 5)
GROSS_PERSISTENCE = (2, 2)
_BEFORE_SHOCK, _SINCE_SHOCK = 5, 10  # snapshots

_INDICATOR_NAMES = {"rms": "the RMS", "peak": "the peak", "kurtosis": "the kurtosis"} | {
    part: f"the line of {name}" for part, name in DEFECT_SITES.items()
}


class RecentChanges:
    """Owns the last few snapshots of one operating point, each as its indicators over their baseline."""

    def __init__(self) -> None:
        self.ratios: dict[str, float] = {}  # of the newest snapshot
        self.raised: list[str] = []  # its indicators that changed significantly
        self._history: deque[dict[str, float]] = deque(maxlen=_BEFORE_SHOCK + _SINCE_SHOCK)
        self._was_raised: deque[bool] = deque(maxlen=DEGRADING_PERSISTENCE[1])

    def take(self, ratios: dict[str, float], scatters: Mapping[str, float]) -> None:
        self.ratios = ratios
        self.raised = [
            name
            for name, ratio in ratios.items()
            if ratio >= DEGRADING_FACTOR and math.log(ratio) >= DEGRADING_SIGMAS * scatters[name]
        ]
        self._history.append(ratios)
        self._was_raised.append(bool(self.raised))

    def growths(self) -> dict[str, float]:
        """The recent median of each ratio. It is empty while one snapshot could decide that median."""
        needed, among = FAILED_PERSISTENCE
        last = list(self._history)[-among:]
        if len(last) < needed:
            return {}
        return {name: median(ratios.get(name, 1.0) for ratios in last) for name in self.ratios}

    def why_degrading(self) -> str | None:
        return self._describe(self.raised) if _persists(self._was_raised, DEGRADING_PERSISTENCE) else None

    def why_failed(self) -> str | None:
        if self.ratios["rms"] < DEGRADING_FACTOR:
            return None  # a spike alone, such as an electrical one, has no energy
        levels = [(ratios["rms"], ratios["peak"]) for ratios in self._history]
        severe, gross = [_is_severe(*level) for level in levels], [_is_gross(*level) for level in levels]
        if _persists(severe, FAILED_PERSISTENCE) or _persists(gross, GROSS_PERSISTENCE):
            return self._describe(["rms", "peak"])
        # Something broke if a shock leaves the bearing louder. A knock from outside leaves it as it was.
        before, since = levels[:-_SINCE_SHOCK], levels[-_SINCE_SHOCK:]
        shock = max(peak for _, peak in since)
        if before and shock >= SHOCK_FACTOR:
            louder = DEGRADING_FACTOR * median(rms for rms, _ in before)
            if _persists([rms >= louder for rms, _ in since], DEGRADING_PERSISTENCE):
                return f"{self._describe(['rms'])}, after a shock of {shock:.0f} times the usual peak"
        return None

    def _describe(self, names: list[str]) -> str:
        return "; ".join(
            f"{_INDICATOR_NAMES[name]} is {self.ratios[name]:.1f} times its baseline" for name in names
        )


def _is_severe(rms: float, peak: float) -> bool:
    """At twice the RMS the peak must be a shock. The higher the RMS, the lower the peak that is needed."""
    has_shocks = rms >= DEGRADING_FACTOR and rms * peak >= DEGRADING_FACTOR * SHOCK_FACTOR
    return rms >= FAILED_RMS_FACTOR or has_shocks


def _is_gross(rms: float, peak: float) -> bool:
    return rms >= 2 * FAILED_RMS_FACTOR or (rms >= FAILED_RMS_FACTOR and peak >= SHOCK_FACTOR)


def _persists(flags: Sequence[bool], persistence: tuple[int, int]) -> bool:
    needed, among = persistence
    return flags[-1] and sum(list(flags)[-among:]) >= needed
