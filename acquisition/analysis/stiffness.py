"""Axial stiffness from cycles of load and deflection, with its repeatability and hysteresis.

The stiffness at a preload is the slope of a cubic in load^(2/3) through the rising samples within a factor of
1.6 of that preload. It is averaged over the cycles, and then over the runs. The slope of one power law can be
a few per cent off, because a growing contact angle follows no single power. A single run's interval comes
from its cycles, and leaves out what a new seating would change.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.analysis.rising_spans import rises
from acquisition.errors import InputError
from models.arrays import Floats, Value

_REVERSAL = 0.2  # of the load's range; a hand on the screw wavers by less
_TURN = 0.02  # of a branch, left out at each end, where the load rests and friction changes its sign
_WINDOW = 1.6  # the slope at a load comes from the samples within this factor of it
_FEWEST_SAMPLES = 6
_PROBES_AGREE = 0.1  # Dudík's sound fixture stayed within 7 %, and his failed one was 80 % out
_LEAST_R_SQUARED = 0.99
_CURVE_POINTS = 40


@dataclass(frozen=True)
class Loading:
    """One run of load cycles, between two seatings of the bearing."""

    load: Floats
    probes: Floats  # a row each, sampled with the load, of any zero and sign


@dataclass(frozen=True)
class PowerLaw:
    """deflection = coefficient·load^exponent"""

    coefficient: float
    exponent: float

    def deflection(self, load: Value) -> Value:
        deflection: Value = self.coefficient * load**self.exponent
        return deflection

    def stiffness(self, load: float) -> float:
        return load / (self.exponent * self.deflection(load))


def secant_uncertainty(load: float, deflection: float, load_accuracy: float, probe_accuracy: float) -> float:
    """The standard uncertainty of load/deflection. An accuracy is the half-width of a uniform error."""
    return math.hypot(load_accuracy, load * probe_accuracy / deflection) / (math.sqrt(3) * deflection)


def mean_with_interval(repeats: Floats, systematic: float = 0.0) -> tuple[float, float | None]:
    """The mean and half of its 95 % interval. `systematic` is a standard uncertainty that all share."""
    from scipy.special import stdtrit

    if len(repeats) < 2:
        return float(repeats.mean()), None
    scatter = float(repeats.var(ddof=1)) / len(repeats)
    variance = scatter + systematic**2
    freedom = (len(repeats) - 1) * (variance / scatter) ** 2 if scatter else math.inf  # Welch-Satterthwaite
    return float(repeats.mean()), float(stdtrit(min(freedom, 1e6), 0.975)) * math.sqrt(variance)


def measure_stiffness(
    runs: Sequence[Loading],
    preloads: Sequence[float],
    *,
    compliance: float = 0.0,
    load_accuracy: float = 0.0,
    probe_accuracy: float = 0.0,
) -> dict[str, Any]:
    """`points` at the preloads, the power-law `fit`, the mean `curve`, and `warnings`.

    `compliance` is the fixture's deflection per load, which the probes see beside the bearing's.
    """
    by_run = [found for run in runs if (found := _cycles(run, compliance))]
    if not (cycles := [cycle for run in by_run for cycle in run]):
        raise InputError("the load never rises over enough valid samples: check which channel is the load")
    rising = [cycle.rising for cycle in cycles]
    law, r_squared, zeros = _fit_power_law(rising)
    warnings = []
    if len(by_run) == 1:
        warnings.append("with one run, the interval leaves out what seating the bearing again would change")
    if r_squared < _LEAST_R_SQUARED:
        warnings.append(f"the power law fits poorly (R² = {r_squared:.3f}): look for slip or a loose probe")
    rows: list[dict[str, Any]] = []
    for preload in preloads:
        slopes = _repeated_slopes(by_run, preload)
        if not len(slopes) or (slopes.mean(axis=1) <= 0).any():
            cause = "the deflection does not grow there" if len(slopes) else "too few samples rise through it"
            warnings.append(f"no stiffness at {preload:g} N: {cause}")
            continue
        # Tilt adds to one probe what it takes from the other, so slopes are averaged, not stiffnesses.
        repeats, of_probes = 1 / slopes.mean(axis=1), slopes.mean(axis=0)
        deflection = law.deflection(preload)
        relative = (
            secant_uncertainty(preload, deflection, load_accuracy, probe_accuracy) * deflection / preload
        )
        stiffness, interval = mean_with_interval(repeats, relative * float(repeats.mean()))
        rows.append(
            {
                "preload_N": preload,
                "stiffness_N_m": stiffness,
                "interval_95_N_m": interval,
                "repeats": len(repeats),
                "power_law_N_m": law.stiffness(preload),
                "probes_N_m": [1 / float(slope) if slope else None for slope in of_probes],
                "probe_disagreement": float(np.ptp(of_probes) / of_probes.mean()),
            }
        )
    if not rows:
        low, high = min(branch.load.min() for branch in rising), max(branch.load.max() for branch in rising)
        raise InputError(f"{warnings[-1]}; the rising branches span {low:.4g} to {high:.4g} N")
    if (worst := max(row["probe_disagreement"] for row in rows)) > _PROBES_AGREE:
        warnings.append(f"the probes disagree by {100 * worst:.0f} %: the fixture tilts, or a probe is loose")
    widths = [width for cycle in cycles if (width := cycle.width()) is not None]
    falling = [(cycle.falling, zero) for cycle, zero in zip(cycles, zeros, strict=True)]
    return {
        "runs": len(by_run),
        "cycles": len(cycles),
        "points": {key: [row[key] for row in rows] for key in rows[0]},
        "fit": {"deflection_at_1_N_m": law.coefficient, "exponent": law.exponent, "r_squared": r_squared},
        "hysteresis_m": float(np.mean(widths)) if widths else None,
        "compliance_m_N": compliance,
        "probes_disagree": worst > _PROBES_AGREE,
        "warnings": warnings,
        "curve": {"rising": _averaged(list(zip(rising, zeros, strict=True))), "falling": _averaged(falling)},
    }


@dataclass(frozen=True)
class _Branch:
    load: Floats
    probes: Floats

    @property
    def deflection(self) -> Floats:
        mean: Floats = self.probes.mean(axis=0)
        return mean

    def near(self, load: float) -> Floats | None:
        """Each probe's deflection and slope at `load`, as two rows, if the branch passes through it.

        One power law over the whole range would be biased, since the contact angle grows. A local
        cubic in load^(2/3) is exact for Hertz's law and follows any smooth departure from it. A
        parabola would read 0.2 % low at a heavy preload, which five good runs can resolve.
        """
        inside = (self.load > load / _WINDOW) & (self.load < load * _WINDOW)
        loads = self.load[inside]
        if len(np.unique(loads)) < _FEWEST_SAMPLES or not loads.min() < load < loads.max():
            return None
        basis = np.vander((loads / load) ** (2 / 3) - 1, 4, increasing=True)
        terms = np.linalg.lstsq(basis, self.probes[:, inside].T)[0]
        return np.array([terms[0], terms[1] * 2 / (3 * load)])


@dataclass(frozen=True)
class _Cycle:
    rising: _Branch
    falling: _Branch

    def width(self) -> float | None:
        """Of the loop, halfway up."""
        middle = float(self.rising.load.min() + self.rising.load.max()) / 2
        up, down = self.rising.near(middle), self.falling.near(middle)
        return None if up is None or down is None else float((down[0] - up[0]).mean())


def _cycles(run: Loading, compliance: float) -> list[_Cycle]:
    valid = np.isfinite(run.load) & np.isfinite(run.probes).all(axis=0)
    load, probes = run.load[valid], run.probes[:, valid]
    if len(load) < _FEWEST_SAMPLES or load.max() <= 0:
        return []
    probes = probes - probes[:, :1]
    signs = np.where(probes @ (load - load.mean()) < 0, -1.0, 1.0)
    probes = signs[:, None] * probes - compliance * load
    spans, cycles = list(rises(load, _REVERSAL * float(np.ptp(load)))), []
    for (low, high), (end, _) in zip(spans, [*spans[1:], (len(load), 0)], strict=False):
        margin = _TURN * (load[high] - load[low])
        between = np.flatnonzero((load > max(load[low], 0) + margin) & (load < load[high] - margin))
        up, down = (
            between[(between > first) & (between < last)] for first, last in ((low, high), (high, end))
        )
        if len(np.unique(load[up])) >= _FEWEST_SAMPLES:
            cycles.append(_Cycle(_Branch(load[up], probes[:, up]), _Branch(load[down], probes[:, down])))
    return cycles


def _repeated_slopes(by_run: Sequence[Sequence[_Cycle]], load: float) -> Floats:
    """A row for each run, since its cycles share one seating; for each cycle if there is only one run."""
    slopes = [[near[1] for cycle in run if (near := cycle.rising.near(load)) is not None] for run in by_run]
    slopes = [run for run in slopes if run]
    return np.array(slopes[0] if len(slopes) == 1 else [np.mean(run, axis=0) for run in slopes])


def _fit_power_law(branches: Sequence[_Branch]) -> tuple[PowerLaw, float, Floats]:
    """The law, its R², and each branch's own zero: where the probes would stand without any load."""
    from scipy.optimize import minimize_scalar

    load = np.concatenate([branch.load for branch in branches])
    deflection = np.concatenate([branch.deflection for branch in branches])
    counts = [len(branch.load) for branch in branches]
    owner = np.repeat(np.arange(len(branches)), counts)

    def means(values: Floats) -> Floats:
        return np.asarray(np.bincount(owner, values) / counts, dtype=np.float64)

    change = deflection - means(deflection)[owner]

    def fitted(exponent: float) -> tuple[float, float]:
        """The coefficient, and the share of the variance that is left."""
        shape = load**exponent
        shape -= means(shape)[owner]
        coefficient = float(shape @ change / (shape @ shape))
        return coefficient, float(np.sum((change - coefficient * shape) ** 2) / (change @ change))

    if not change.any() or fitted(1.0)[0] <= 0:
        raise InputError("the deflection does not grow with the load: check the probes and the compliance")
    best = minimize_scalar(lambda each: fitted(each)[1], bounds=(0.1, 2.0), method="bounded")
    coefficient, unexplained = fitted(best.x)
    law = PowerLaw(coefficient, float(best.x))
    return law, 1 - unexplained, means(deflection - law.deflection(load))


def _averaged(branches: Sequence[tuple[_Branch, float]]) -> dict[str, list[float]]:
    """Few enough points to store and to draw."""
    load = np.concatenate([branch.load for branch, _ in branches])
    deflection = np.concatenate([branch.deflection - zero for branch, zero in branches])
    edges = np.histogram_bin_edges(load, _CURVE_POINTS)[:-1]
    _, bins, counts = np.unique(np.digitize(load, edges), return_inverse=True, return_counts=True)
    columns = {"load_N": load, "deflection_m": deflection}
    return {key: (np.bincount(bins, values) / counts).tolist() for key, values in columns.items()}
