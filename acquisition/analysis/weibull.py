"""The two-parameter Weibull distribution of lives, of which some are only known to be longer.

The fit is by maximum likelihood. The bounds come from Lawless's conditional method, which is exact when
bearings run to failure or are taken off at another's failure. If a survivor outlasts the last failure, the
shape gets one more degree of freedom and the scale half a failure more.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import gammaincc, logsumexp, softmax

from acquisition.errors import InputError

MOST_LIVES = 10_000  # rows, each of which may stand for a group
MOST_BEARINGS = 1_000_000
HAZARD_AT_L10 = -math.log(0.9)
_SAME_LIFE = 1.001  # a survivor within this factor of the last failure was taken off with it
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


def fit_weibull(
    lives: ArrayLike, failed: ArrayLike, confidence: float = 0.9, counts: ArrayLike = 1
) -> Weibull:
    """Maximum likelihood, with the bounds of Lawless's conditional method (Technometrics 20, 1978).

    Those are exact at any sample size if bearings run to failure or are taken off when another fails.
    `counts` says how many bearings share each life.
    """
    values, ended = np.asarray(lives, dtype=np.float64), np.asarray(failed, dtype=np.bool_)
    if len(values) > MOST_LIVES or not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"a Weibull fit takes up to {MOST_LIVES} lives, each a number above zero")
    sizes = np.broadcast_to(np.asarray(counts, dtype=np.float64), values.shape)
    if sizes.sum() > MOST_BEARINGS or not (sizes >= 1).all():
        raise InputError(f"a Weibull fit takes up to {MOST_BEARINGS} bearings, in groups of at least one")
    if (failures := int(sizes[ended].sum())) < 2:
        raise InputError(f"a Weibull fit needs two failures; {failures} of {sizes.sum():.0f} bearings failed")
    longest = float(values.max())
    logs = np.log(values) - math.log(longest)
    mean, log_sizes = float(np.average(logs[ended], weights=sizes[ended])), np.log(sizes)

    def score(log_shape: float) -> float:
        return float(softmax(math.exp(log_shape) * logs + log_sizes) @ logs) - math.exp(-log_shape) - mean

    if score(_LOG_SHAPES[1]) <= 0:
        raise InputError("the failures all have the same life, so their scatter cannot be fitted")
    shape = math.exp(brentq(score, *_LOG_SHAPES))
    log_scale = (float(logsumexp(shape * logs + log_sizes)) - math.log(failures)) / shape
    if log_scale + math.log(longest) > 600:
        raise InputError("the lives are too far apart to be of one test: check their units")

    shapes = shape * np.exp(_GRID / math.sqrt(failures - 1))
    log_sums = np.log(np.exp(np.outer(shapes, logs)) @ sizes)
    # If the test went on past its last failure, that one tells of the shape as much as the others do, and
    # the test's end lies halfway between two failures on average. Simulated tests confirm both corrections.
    went_on = longest > _SAME_LIFE * float(values[ended].max())
    shape_degrees, scale_degrees = (failures, failures + 0.5) if went_on else (failures - 1, failures)
    weights = softmax(shape_degrees * np.log(shapes) + failures * (shapes * mean - log_sums))

    def l10_bound(share: float) -> float:
        def excess(log_life: float) -> float:
            hazards = HAZARD_AT_L10 * np.exp(np.minimum(log_sums - shapes * log_life, 700))
            return float(weights @ gammaincc(scale_degrees, hazards)) - share

        return math.exp(min(math.log(longest) + brentq(excess, -1e9, 1e9, maxiter=500), 700))

    tail = (1 - confidence) / 2
    low, high = np.interp([tail, 1 - tail], np.cumsum(weights) - weights / 2, shapes)
    scale = math.exp(log_scale + math.log(longest))
    l10 = scale * HAZARD_AT_L10 ** (1 / shape)
    return Weibull(shape, scale, l10, (l10_bound(tail), l10_bound(1 - tail)), (float(low), float(high)))


def median_ranks(
    lives: ArrayLike, failed: ArrayLike, counts: ArrayLike = 1
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The failures in order, and the share failed by each: Johnson's ranks in Benard's approximation.

    A group of failures has the rank of its last member, since all of them have failed by its life.
    """
    values, ended = np.asarray(lives, dtype=np.float64), np.asarray(failed, dtype=np.bool_)
    order = np.lexsort((~ended, values))
    sizes = np.broadcast_to(np.asarray(counts, dtype=np.float64), values.shape)[order]
    total, before = float(sizes.sum()), np.cumsum(sizes) - sizes
    rank, ranks = 0.0, []
    for place in np.flatnonzero(ended[order]):
        # The step from rank to rank changes only after a survivor.
        rank += sizes[place] * (total + 1 - rank) / (total + 1 - before[place])
        ranks.append(rank)
    return values[order][ended[order]], (np.array(ranks) - 0.3) / (total + 0.4)
