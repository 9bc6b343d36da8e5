"""The two-parameter Weibull distribution of lives, of which some are only known to be longer."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import gammaincc, logsumexp, softmax

from acquisition.errors import InputError

MOST_LIVES = 10_000
HAZARD_AT_L10 = -math.log(0.9)
_LOG_SHAPES = (-8.0, 12.0)
# Of ln(shape) about its estimate, times the root of the failures less one: all but 1e-6 of the weight.
_GRID = np.linspace(-16.0, 8.0, 961)


@dataclass(frozen=True)
class Weibull:
    """In the unit of the lives. The bounds are two-sided."""

    shape: float
    scale: float
    l10: float
    l10_bounds: tuple[float, float]
    shape_bounds: tuple[float, float]


def fit_weibull(lives: ArrayLike, failed: ArrayLike, confidence: float = 0.9) -> Weibull:
    """Maximum likelihood, with the bounds of Lawless's conditional method (Technometrics 20, 1978).

    Those are exact at any sample size if bearings run to failure or are taken off when another fails.
    """
    values, ended = np.asarray(lives, dtype=np.float64), np.asarray(failed, dtype=np.bool_)
    if len(values) > MOST_LIVES or not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"a Weibull fit takes up to {MOST_LIVES} lives, each a number above zero")
    if (failures := int(ended.sum())) < 2:
        raise InputError(f"a Weibull fit needs two failures; {failures} of {len(values)} bearings failed")
    longest = float(values.max())
    logs = np.log(values) - math.log(longest)
    mean = float(logs[ended].mean())

    def score(log_shape: float) -> float:
        return float(softmax(math.exp(log_shape) * logs) @ logs) - math.exp(-log_shape) - mean

    if score(_LOG_SHAPES[1]) <= 0:
        raise InputError("the failures all have the same life, so their scatter cannot be fitted")
    shape = math.exp(brentq(score, *_LOG_SHAPES))
    log_scale = (float(logsumexp(shape * logs)) - math.log(failures)) / shape
    if log_scale + math.log(longest) > 600:
        raise InputError("the lives are too far apart to be of one test: check their units")

    shapes = shape * np.exp(_GRID / math.sqrt(failures - 1))
    log_sums = np.log(np.exp(np.outer(shapes, logs)).sum(axis=1))
    weights = softmax((failures - 1) * np.log(shapes) + failures * (shapes * mean - log_sums))

    def l10_bound(share: float) -> float:
        def excess(log_life: float) -> float:
            hazards = HAZARD_AT_L10 * np.exp(np.minimum(log_sums - shapes * log_life, 700))
            return float(weights @ gammaincc(failures, hazards)) - share

        return math.exp(min(math.log(longest) + brentq(excess, -1e9, 1e9, maxiter=500), 700))

    tail = (1 - confidence) / 2
    low, high = np.interp([tail, 1 - tail], np.cumsum(weights) - weights / 2, shapes)
    scale = math.exp(log_scale + math.log(longest))
    l10 = scale * HAZARD_AT_L10 ** (1 / shape)
    return Weibull(shape, scale, l10, (l10_bound(tail), l10_bound(1 - tail)), (float(low), float(high)))


def median_ranks(lives: ArrayLike, failed: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The failures in order, and the share failed by each: Johnson's ranks in Benard's approximation."""
    values, ended = np.asarray(lives, dtype=np.float64), np.asarray(failed, dtype=np.bool_)
    order = np.lexsort((~ended, values))
    count, rank, ranks = len(values), 0.0, []
    for place in np.flatnonzero(ended[order]):
        rank += (count + 1 - rank) / (count + 1 - int(place))
        ranks.append(rank)
    return values[order][ended[order]], (np.array(ranks) - 0.3) / (count + 0.4)
