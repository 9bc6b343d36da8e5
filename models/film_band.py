"""How sure the predicted film ratio is, given the tolerances of what went into it.

The default tolerances are assumed. That of α spans 18 to 21 /GPa, which are both plausible for a mineral oil.
That of the clearance is half of the N306's range of 20 to 45 µm. The film factor, the starvation of an oil
and the model's own error are outside the band.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from models.arrays import Floats
from models.bearing import Bearing
from models.checks import require_non_negative
from models.estimate_widths import (
    ESTIMATED_CLEARANCE_ERROR,
    film_ratio_factors,
    scaled_oils,
    varied_bearings,
    varied_oils,
)
from models.oil import Oil
from models.regime import FULL_FILM_RATIO, MIXED_RATIO, predict_film

_NORMAL = NormalDist()
_COVERAGE_FACTOR = _NORMAL.inv_cdf(0.975)


@dataclass(frozen=True)
class Tolerances:
    """The half-widths that hold 95 % of four independent, normal errors.

    Roughness and α are relative, and normal in the logarithm: 0.2 means from 1/1.2 to 1.2 times the value.
    """

    roughness: float = 0.2
    pressure_viscosity: float = 0.15
    temperature: float = 3.0
    clearance: float = 12.5e-6

    def __post_init__(self) -> None:
        require_non_negative(**vars(self))


class FilmBand(NamedTuple):
    """The central 95 % of λ, and the probability of each regime."""

    low: float
    high: float
    boundary: float
    mixed: float
    full_film: float


NO_FILM = FilmBand(low=0.0, high=0.0, boundary=1.0, mixed=0.0, full_film=0.0)


def film_band(
    bearing: Bearing,
    oil: Oil,
    speed: float,
    load: float,
    temperature: float,
    ring_temperature_difference: float = 0.0,
    film_factor: float = 1.0,
    *,
    tolerances: Tolerances,
    axial_load: float = 0.0,
) -> FilmBand:
    """The band around `predict_film`'s λ at one operating point. All NaN where that is NaN.

    Each input in turn goes to both ends of its tolerance, and each estimated value to both ends of its width.
    The falls of ln λ add in quadrature, and so do the rises: ln λ is taken as normal, with a width of its own
    on each side.
    """

    def ratio(model: Bearing, lubricant: Oil, warmer: ArrayLike = 0.0, looser: ArrayLike = 0.0) -> Floats:
        conditions = speed, load, np.add(temperature, warmer), ring_temperature_difference, film_factor
        return predict_film(
            model, lubricant, *conditions, axial_load=axial_load, clearance_error=looser
        ).film_ratio

    clearance = tolerances.clearance
    if "clearance" in bearing.estimated:
        clearance = math.hypot(clearance, ESTIMATED_CLEARANCE_ERROR)
    temperature_errors = tolerances.temperature * np.array([0.0, -1.0, 1.0, 0.0, 0.0])
    clearance_errors = clearance * np.array([0.0, 0.0, 0.0, -1.0, 1.0])
    nominal, *varied = ratio(bearing, oil, temperature_errors, clearance_errors).tolist()
    if nominal == 0:
        return NO_FILM
    oils = [scaled_oils(oil, "pressure_viscosity", 1 + tolerances.pressure_viscosity), *varied_oils(oil)]
    ends = [varied[:2], varied[2:]]
    ends += [[float(ratio(bearing, other)) for other in others] for others in oils]
    ends += [[float(ratio(other, oil)) for other in others] for others in varied_bearings(bearing)]
    if math.isnan(nominal + sum(map(sum, ends))):
        return FilmBand(*[math.nan] * 5)

    changes = [[math.log(end / nominal) if end else -math.inf for end in pair] for pair in ends if pair]
    # Where only one end can be built, the other is taken as its mirror image.
    changes = [pair if len(pair) == 2 else [pair[0], -pair[0]] for pair in changes]
    changes += [[math.log(factor) for factor in pair] for pair in film_ratio_factors(bearing, oil)]
    by_roughness = math.log1p(tolerances.roughness)
    fall = math.hypot(by_roughness, *(min(*pair, 0.0) for pair in changes))
    rise = math.hypot(by_roughness, *(max(*pair, 0.0) for pair in changes))

    def share_up_to(level: float) -> float:
        distance = math.log(level / nominal)
        width = rise if distance >= 0 else fall
        return _NORMAL.cdf(_COVERAGE_FACTOR * distance / width) if width else float(distance >= 0)

    boundary, not_full = share_up_to(MIXED_RATIO), share_up_to(FULL_FILM_RATIO)
    low, high = nominal * math.exp(-fall), nominal * math.exp(rise)
    return FilmBand(low, high, boundary, not_full - boundary, 1 - not_full)
