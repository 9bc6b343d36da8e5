"""The six features of the surface wave's transit time within one window (Chmelař 2019, 7.5–7.10)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The bins are fixed, so that entropy falls as the histogram narrows.
BIN_WIDTH = 1e-9
_MOST_BINS = 1_000_000


class Features(NamedTuple):
    min: float
    max: float
    mean: float
    variance_ratio: float  # variance over mean
    crest: float  # range over mean
    entropy: float  # Shannon's, with the natural logarithm


def features(transit_times: NDArray[np.float64], bin_width: float = BIN_WIDTH) -> Features:
    low, high = float(transit_times.min()), float(transit_times.max())
    mean = float(transit_times.sum()) / len(transit_times)
    deviations = transit_times - mean
    variance = float((deviations * deviations).sum()) / (len(transit_times) - 1)
    bins = np.floor(transit_times / bin_width).astype(np.int64)
    if high - low < _MOST_BINS * bin_width:
        counts = np.bincount(bins - bins.min())
    else:
        counts = np.unique(bins, return_counts=True)[1]
    shares = counts[counts > 0] / len(transit_times)
    entropy = 0.0 - float((shares * np.log(shares)).sum())
    # A unit that has lost its echo sends zeros.
    per_mean = 1 / mean if mean else float("nan")
    return Features(low, high, mean, variance * per_mean, (high - low) * per_mean, entropy)


def skewness(transit_times: NDArray[np.float64]) -> float:
    """Of the histogram. It is negative if the histogram has its peak at its upper edge."""
    count = len(transit_times)
    deviations = transit_times - transit_times.sum() / count
    squares = deviations * deviations
    variance = float(squares.sum()) / count
    return float((squares * deviations).sum()) / count / variance**1.5 if variance > 0 else 0.0


def spread_of(low: ArrayLike, mean: ArrayLike, variance_ratio: ArrayLike) -> NDArray[np.float64]:
    """The standard deviation, which is no feature of its own and so has no channel.

    NaN if the echo was lost for a part of the window: those zeros would pass for the deepest of dips.
    """
    return np.where(np.greater(low, 0), np.sqrt(np.abs(np.multiply(mean, variance_ratio))), np.nan)
