"""The mean of a sensor over a short time, if it was steady.

The means of ten parts of the time must lie within 0.5 % of full scale. Its two halves must differ by less
than 0.05 % of full scale, or by no more than the noise explains. A slow channel is measured until it has
given five samples, for at most 30 s.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import InputError
from acquisition.units import show
from rig.control.calibration.sensors import Sensor

_PARTS = 10  # their means are free of fast noise, but still show a weight that swings
_LARGEST_SPREAD, _LARGEST_DRIFT = 5e-3, 5e-4  # of full scale
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class SteadyReading:
    """In raw values, before any tare."""

    mean: float
    scatter: float  # the standard deviation of the samples
    uncertainty: float  # the standard uncertainty of the mean
    samples: int


def steady_reading(sensor: Sensor, raw: NDArray[np.float64], full_scale: float) -> SteadyReading:
    """InputError says why these samples are not steady."""
    name, unit, gain = sensor.channel.name, sensor.channel.unit, abs(sensor.scaling.gain)
    if not np.isfinite(raw).all():
        raise InputError(f"{name} gave an invalid reading: check the sensor and its cable")
    means = np.array([part.mean() for part in np.array_split(raw, min(_PARTS, len(raw)))])
    half, step = len(means) // 2, _resolution(raw)
    # From the differences between neighbours, so that a drift does not pass for noise.
    noise = float(np.diff(means).std()) / math.sqrt(2)
    drift = abs(float(means[-half:].mean() - means[:half].mean()))
    spread = float(np.ptp(means))
    allowed_drift = max(_LARGEST_DRIFT * full_scale / gain, 4 * noise * math.sqrt(2 / half), step)
    if spread > max(_LARGEST_SPREAD * full_scale / gain, step) or drift > allowed_drift:
        raise InputError(f"{name} is not steady: it moved by {show(spread * gain, unit)}; let it settle")
    uncertainty = math.hypot(float(means.std(ddof=1)) / math.sqrt(len(means)), step / math.sqrt(12))
    return SteadyReading(float(raw.mean()), float(raw.std(ddof=1)), uncertainty, len(raw))


def _resolution(raw: NDArray[np.float64]) -> float:
    """The last decimal place of an instrument that sends rounded numbers, and otherwise zero."""
    if not raw.any():
        return 0.0  # zeros do not show how many decimals there are
    places = (n for n in range(_MOST_DECIMALS + 1) if np.array_equal(raw.round(n), raw))
    return 10.0 ** -next(places, math.inf)
