"""The film ratio λ of a roller bearing, and the lubrication regime that follows from it."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models import hertz
from models._slices import peak_slice_forces
from models.arrays import Floats
from models.bearing import RollerBearing
from models.checks import require_finite, require_positive
from models.film_table import minimum_film
from models.kinematics import kinematics
from models.load_distribution import slice_rollers
from models.oil import Oil

MIXED_RATIO = 1.0
FULL_FILM_RATIO = 3.0


class Regime(IntEnum):
    BOUNDARY = 0
    MIXED = 1
    FULL_FILM = 2


@dataclass(frozen=True, eq=False)
class FilmPrediction:
    """The inner contact at the most loaded slice of a roller on the load line, in the inputs' shape."""

    h_min: Floats
    film_ratio: Floats
    in_range: NDArray[np.bool_]
    """False where the film is extrapolated beyond the solver's table, or unknown."""
    peak_pressure: Floats
    """Hertz pressure."""


class TransitionSpeeds(NamedTuple):
    """Shaft speeds in rad/s at which λ = 1 and λ = 3."""

    mixed: float
    full_film: float


@overload
def classify(film_ratio: float) -> Regime: ...
@overload
def classify(film_ratio: Floats) -> Floats: ...
def classify(film_ratio: float | Floats) -> Regime | Floats:
    """The regime of a number, or the regimes' values for an array, in which NaN stays NaN."""
    if isinstance(film_ratio, np.ndarray):
        values = np.add(film_ratio > MIXED_RATIO, film_ratio > FULL_FILM_RATIO, dtype=np.float64)
        return np.where(np.isnan(film_ratio), np.nan, values)
    if math.isnan(film_ratio):
        raise ValueError("film_ratio is NaN, which has no regime")
    return Regime(int(film_ratio > MIXED_RATIO) + int(film_ratio > FULL_FILM_RATIO))


def predict_film(
    bearing: RollerBearing,
    oil: Oil,
    speed: ArrayLike,
    load: ArrayLike,
    temperature: ArrayLike,
    ring_temperature_difference: ArrayLike = 0.0,
    film_factor: float = 1.0,
) -> FilmPrediction:
    """Predict the film from readings, which may be numbers or arrays that broadcast together.

    `temperature` is the oil's in the contact, and `film_factor` scales the film. The direction of rotation
    does not matter, a negative load counts as none, and a reading that is NaN gives NaN.
    """
    require_positive(film_factor=film_factor)
    shape = np.broadcast(speed, load, temperature, ring_temperature_difference).shape
    readings = np.empty((4, *shape))
    readings[0], readings[1], readings[2], readings[3] = speed, load, temperature, ring_temperature_difference
    speeds, loads, temperatures, differences = readings.reshape(4, -1)

    rollers = slice_rollers(bearing)
    radius, modulus = bearing.inner_contact_radius, bearing.reduced_modulus
    clearances = bearing.operating_clearance(differences)
    forces = peak_slice_forces(
        loads, clearances, np.cos(rollers.angles), rollers.profile_gaps, rollers.stiffness
    )
    load_per_length = forces / rollers.width
    per_radian = kinematics(bearing.elements, bearing.element_diameter, bearing.pitch_diameter, 1.0)
    # A broken sensor can read a temperature at which oil has no viscosity. That gives NaN, not a warning.
    with np.errstate(all="ignore"):
        viscosity = oil.dynamic_viscosity(temperatures)
    entrainment = np.abs(speeds) * per_radian.entrainment_speed
    film, in_range = minimum_film(
        radius, modulus, load_per_length, entrainment, viscosity, oil.pressure_viscosity
    )
    film *= film_factor
    return FilmPrediction(
        h_min=film.reshape(shape),
        film_ratio=(film / bearing.inner_contact_roughness).reshape(shape),
        in_range=in_range.reshape(shape),
        peak_pressure=hertz.peak_pressure(radius, modulus, load_per_length).reshape(shape),
    )


def transition_speeds(
    bearing: RollerBearing,
    oil: Oil,
    load: float,
    temperature: float,
    ring_temperature_difference: float = 0.0,
    film_factor: float = 1.0,
) -> TransitionSpeeds:
    """The speeds at which the regime changes, at a steady load and temperature."""
    require_finite(load=load, ring_temperature_difference=ring_temperature_difference)
    targets = np.array([MIXED_RATIO, FULL_FILM_RATIO])
    speeds = np.full(2, 100.0)
    # The film grows with a power of speed between 0.6 and 1, so each pass cuts the error to a third or less.
    for _ in range(24):
        film = predict_film(bearing, oil, speeds, load, temperature, ring_temperature_difference, film_factor)
        speeds *= (targets / film.film_ratio) ** (1 / 0.75)
    if np.isnan(speeds).any():
        raise ValueError(f"the oil has no viscosity at a temperature of {temperature} K")
    return TransitionSpeeds(float(speeds[0]), float(speeds[1]))
