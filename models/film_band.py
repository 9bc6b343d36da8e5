"""How sure the predicted film ratio is, given the tolerances of what went into it."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from models.bearing import Bearing
from models.checks import require_non_negative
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
) -> FilmBand:
    """The band around `predict_film`'s λ at one operating point. All NaN where that is NaN.

    Each input in turn goes to both ends of its tolerance. The falls of ln λ add in quadrature, and so do the
    rises: ln λ is taken as normal, with a width of its own on each side.
    """
    temperatures = temperature + tolerances.temperature * np.array([0.0, -1.0, 1.0, 0.0, 0.0])
    errors = tolerances.clearance * np.array([0.0, 0.0, 0.0, -1.0, 1.0])
    rest = ring_temperature_difference, film_factor
    film = predict_film(bearing, oil, speed, load, temperatures, *rest, clearance_error=errors)
    nominal, *varied = film.film_ratio.tolist()
    if nominal == 0:
        return NO_FILM
    for scale in (1 / (1 + tolerances.pressure_viscosity), 1 + tolerances.pressure_viscosity):
        other = replace(oil, pressure_viscosity=oil.pressure_viscosity * scale)
        varied.append(float(predict_film(bearing, other, speed, load, temperature, *rest).film_ratio))
    if math.isnan(nominal + sum(varied)):
        return FilmBand(*[math.nan] * 5)

    changes = [math.log(ratio / nominal) if ratio else -math.inf for ratio in varied]
    ends = list(zip(changes[::2], changes[1::2], strict=True))
    by_roughness = math.log1p(tolerances.roughness)
    fall = math.hypot(by_roughness, *(min(*pair, 0.0) for pair in ends))
    rise = math.hypot(by_roughness, *(max(*pair, 0.0) for pair in ends))

    def share_up_to(level: float) -> float:
        distance = math.log(level / nominal)
        width = rise if distance >= 0 else fall
        return _NORMAL.cdf(_COVERAGE_FACTOR * distance / width) if width else float(distance >= 0)

    boundary, not_full = share_up_to(MIXED_RATIO), share_up_to(FULL_FILM_RATIO)
    low, high = nominal * math.exp(-fall), nominal * math.exp(rise)
    return FilmBand(low, high, boundary, not_full - boundary, 1 - not_full)
