"""Where the SAW signal of a run-up changes character: the ends of Chmelař's three zones (2019, 7.3.3).

The signal's shape stays the same in boundary lubrication, its swing falls through the mixed regime, and
both level off with a full film. No size or speed is assumed, but the published levels of the swing are.

Each knee is a least-squares fit of two curves with a rounded joint, and counts only if it clearly beats one
smooth curve. Its uncertainty has three parts: the fit's likelihood, the change when other ranges of speed are
fitted, and a fixed share for the unknown form of the signal. A knee shows only some way after it was passed,
so a ramp without one proves less than that the knee lies above its top speed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from acquisition.analysis.saw.roller_passes import FEWEST_PASSES, RollerPasses
from models.arrays import Floats

_GROUP_WIDTH = 0.015  # of the speed
_FEWEST_GROUPS = 12
_FULL_GROUP = 24  # passes; more add no weight, since the curve's form then limits the fit
_ROUNDINGS = (0.01, 0.04, 0.07, 0.1, 0.13, 0.16, 0.2, 0.25)  # of the knee's speed
FILM_EXPONENT = 0.7  # of speed, in Dowson and Higginson's film
# Published: the dip of 100 ns loses a quarter by twice the speed of λ = 1, and nine tenths in all.
_SURELY_MIXED, _WELL_INTO_MIXED, _FAR_FROM_FULL, _NEARLY_LIFTED = 0.7, 0.55, 0.45, 1 / 3
_SURELY_MIXED_BY = 4.0  # times the speed of λ = 1, even if the swing falls slowly
_FALL_AFTER_FULL = 0.12  # of the first swing; more than a rounded knee and noise take away after λ = 3
_FROM_REST = 0.1  # of the top speed
_LEAST_RUN_UP = 2.0  # a ratio of speeds
# Of the knee's speed. A fit cannot tell a later knee from a slower start of the next zone, so it reports too
# little uncertainty. These are the scatter of the error over simulated signals of many forms.
_MIXED_FORM_UNCERTAINTY, _FULL_FILM_FORM_UNCERTAINTY = 0.13, 0.08
_LEAST_SWING = 1e-12  # s; less is rounding error, as from a unit that has frozen
_LEAST_TREND = 0.02  # of the swing
_SIGNIFICANT = 25.0  # in chi-squared: five standard deviations
_LEVEL_SPAN = 1.1  # a level counts once it has lasted for this ratio of speeds
_LEVEL_SLOPE = 0.25  # of the mixed zone's; a rounded knee still has half at its middle


@dataclass(frozen=True)
class Knee:
    speed: float
    uncertainty: float  # one standard deviation


@dataclass(frozen=True)
class Zones:
    dry: bool | None = None  # None if the swing neither grows nor falls
    lifted_by: float | None = None  # the speed by which the swing had fallen too far for boundary lubrication
    mixed: Knee | None = None
    full_film: Knee | None = None
    # The speeds up to which the signal shows that λ was still below 1, and below 3.
    boundary_until: float = 0.0
    below_full_until: float = 0.0


class _Curve(NamedTuple):
    speed: Floats
    swing: Floats  # as a share of the first
    shape: Floats
    weight: Floats

    @property
    def is_from_rest(self) -> bool:
        """The swing's level counts only then, since its first value must be that of boundary lubrication."""
        return bool(self.speed[0] < _FROM_REST * self.speed[-1])

    def runs_up_to(self, speed: float) -> bool:
        """Whether the ramp began far enough below this speed to show the zone before it."""
        return bool(self.speed[0] * _LEAST_RUN_UP <= speed)

    def between(self, low: float, high: float) -> "_Curve":
        inside = (self.speed >= low) & (self.speed <= high)
        return _Curve(*(column[inside] for column in self))

    def speed_at(self, swing: float) -> float:
        """Where the swing first falls that far, or else the top speed."""
        below = np.flatnonzero(self.swing < swing)
        return float(self.speed[below[0] if len(below) else -1])


def find_zones(passes: RollerPasses) -> Zones:
    """For a ramp at constant load, with at least `FEWEST_PASSES`."""
    curve = _pool(passes)
    if curve is None:
        return Zones()
    # Single passes differ by a few per cent, so compare whole stretches.
    first, *later = np.array_split(curve.swing, 4)
    change = np.array([np.mean(quarter) for quarter in later]) / np.mean(first) - 1
    noise = np.std(np.diff(curve.swing)) / math.sqrt(len(first))
    least = max(_LEAST_TREND, 4 * float(noise))
    if change.min() > -least:
        return Zones(dry=True if change[-1] > least else None)
    below_full_until = _below_full_until(curve)
    if curve.swing.min() >= _SURELY_MIXED:
        # The shape also drifts in boundary lubrication, and a fit can take that for a knee.
        boundary_until = float(curve.speed[-1]) / _SURELY_MIXED_BY if curve.is_from_rest else 0.0
        return Zones(False, boundary_until=boundary_until, below_full_until=below_full_until)
    lifted_by = curve.speed_at(_SURELY_MIXED)
    mixed = _mixed_knee(curve)
    if mixed and not curve.runs_up_to(mixed.speed):  # the ramp may have begun in mixed lubrication
        mixed = None
    return Zones(False, lifted_by, mixed, _full_film_knee(curve), below_full_until=below_full_until)


def _below_full_until(curve: _Curve) -> float:
    floor = float(curve.swing.min())
    if floor > _FAR_FROM_FULL and curve.is_from_rest and not _levels_off(curve, floor):
        return math.inf
    bound = curve.speed_at(floor + _FALL_AFTER_FULL)
    return bound if curve.runs_up_to(bound) else 0.0


def _pool(passes: RollerPasses) -> _Curve | None:
    """Averages the passes in groups of equal speed ratio, since most come at the top of a ramp."""
    # The first pass spans too wide a ratio of speeds to stand for one.
    passes = RollerPasses(*(column[1:] for column in passes))
    groups = np.unique(np.floor(np.log(passes.speed) / _GROUP_WIDTH), return_inverse=True)[1]
    counts = np.bincount(groups)
    speed, swing, mean, edge = (np.bincount(groups, column) / counts for column in passes)
    # Without rollers in the signal, noise alone makes the swing scatter as widely as it is large.
    start = passes.swing[:FEWEST_PASSES]
    if (
        len(counts) < _FEWEST_GROUPS
        or swing.min() < _LEAST_SWING
        or np.std(np.diff(start)) > 0.3 * np.mean(start)
    ):
        return None
    # The upper edge does not follow the film, and is known far better over the ramp than in one pass.
    shape = (np.median(edge) - mean) / swing
    return _Curve(speed, swing / np.median(swing[:3]), shape, np.sqrt(np.minimum(counts, _FULL_GROUP)))


def _mixed_knee(curve: _Curve) -> Knee | None:
    def misfit(stretch: _Curve, knee: float, rounding: float) -> float:
        past = _ramp_from(stretch.speed / knee - 1, rounding)
        film = np.maximum(stretch.speed / knee - past, 0) ** FILM_EXPONENT
        return _misfit(stretch, stretch.shape, film, past, past**2)

    def smooth(stretch: _Curve) -> float:
        speed = stretch.speed / stretch.speed[-1]
        return _misfit(stretch, stretch.shape, speed, speed**2)

    end = curve.speed_at(_WELL_INTO_MIXED)
    stretches = [curve.between(0, end * share) for share in (1, 0.8, 1.15)]
    return _knee(stretches, misfit, smooth, _MIXED_FORM_UNCERTAINTY)


def _full_film_knee(curve: _Curve) -> Knee | None:
    def misfit(stretch: _Curve, knee: float, rounding: float) -> float:
        # The bearing warms as it speeds up, so the film gains ever less from each further rpm.
        before = _ramp_from(np.log(knee / stretch.speed), rounding)
        return _misfit(stretch, stretch.swing, before, before**2)

    def smooth(stretch: _Curve) -> float:
        speed = stretch.speed / stretch.speed[-1]
        return _misfit(stretch, stretch.swing, speed, speed**2, speed**3)

    floor = float(curve.swing.min())
    if floor > _NEARLY_LIFTED or not _levels_off(curve, floor):
        return None
    near = curve.speed_at(floor + 0.03)
    stretches = [
        curve.between(near * low, near * high) for low, high in ((0.4, 1.6), (0.33, 1.8), (0.5, 1.4))
    ]
    knee = _knee(stretches, misfit, smooth, _FULL_FILM_FORM_UNCERTAINTY)
    return knee if knee and knee.speed * _LEVEL_SPAN < curve.speed[-1] else None


def _levels_off(curve: _Curve, floor: float) -> bool:
    """Whether the swing has stopped falling. Warming only slows the fall, which can look like a knee."""

    def fall(low: float, high: float) -> float:
        speeds = np.geomspace(low, high)
        return -float(np.polyfit(np.log(speeds), np.interp(speeds, curve.speed, curve.swing), 1)[0])

    top = float(curve.speed[-1])
    halfway = curve.speed_at((1 + floor) / 2)
    return fall(top / _LEVEL_SPAN, top) < _LEVEL_SLOPE * fall(
        halfway / _LEVEL_SPAN**2, halfway * _LEVEL_SPAN**2
    )


def _knee(
    stretches: list[_Curve],
    misfit: Callable[[_Curve, float, float], float],
    smooth: Callable[[_Curve], float],
    form_uncertainty: float,
) -> Knee | None:
    """The knee in the first stretch, if it fits better than a smooth curve. The others add uncertainty."""
    if len(stretches[0].speed) < _FEWEST_GROUPS:
        return None
    fits = []
    for stretch in stretches:
        if len(stretch.speed) >= _FEWEST_GROUPS:
            speeds = np.exp(np.arange(math.log(stretch.speed[2]), math.log(stretch.speed[-3]), _GROUP_WIDTH))
            costs = np.array(
                [min(misfit(stretch, speed, rounding) for rounding in _ROUNDINGS) for speed in speeds]
            )
            likelihood = np.exp((costs.min() - costs) / 2)
            best = float(speeds[costs.argmin()])
            fits.append((best, np.average((speeds - best) ** 2, weights=likelihood), costs.min()))
    speed, variance, cost = fits[0]
    if smooth(stretches[0]) - cost < _SIGNIFICANT:
        return None
    choice = max(abs(other - speed) for other, _, _ in fits)
    return Knee(
        speed, math.hypot(math.sqrt(variance), choice, _GROUP_WIDTH * speed, form_uncertainty * speed)
    )


def _ramp_from(excess: Floats, rounding: float) -> Floats:
    """max(excess, 0), averaged over knees that scatter normally by `rounding`, as asperities' heights do."""
    z = excess / rounding
    rounded: Floats = excess * ndtr(z) + rounding * np.exp(-z * z / 2) / math.sqrt(math.tau)
    return rounded


def _misfit(stretch: _Curve, values: Floats, *terms: Floats) -> float:
    """−2·ln(likelihood) of a constant plus these terms, with the scatter taken from the fit itself."""
    design = np.column_stack([np.ones(len(values)), *terms]) * stretch.weight[:, None]
    wanted = values * stretch.weight
    residuals = wanted - design @ np.linalg.lstsq(design, wanted)[0]
    return len(values) * math.log(float(residuals @ residuals) + 1e-30)
