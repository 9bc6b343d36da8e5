"""The film ratio λ of a rolling bearing, and the lubrication regime that follows from it.

It follows Chmelař (2019), for the element on the load line and without tilt:

    λ = film_factor·starvation_factor·h_min/√(Rq₁² + Rq₂²)

A roller's h_min comes from `film_table`, at the slice where it is thinnest. A ball's comes from
`point_ehl.table`, at its loaded contact angle. λ and h_min are those of the raceway with the lower λ, and the
peak pressure is the higher of the two raceways'.

The transition speeds in table 6.4 of the thesis are about twice ours, and nothing is tuned to them. The
likely cause is the factor of two in its equation 5.26 (see `line_contact`).
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.arrays import Floats, Value
from models.bearing import BallBearing, Bearing
from models.checks import require_finite, require_positive
from models.inlet_heating import thermal_reduction
from models.load_distribution import element_forces
from models.oil import Oil
from models.raceway import local_factors, local_pressure, raceway_contacts

MIXED_RATIO = 1.0
FULL_FILM_RATIO = 3.0

_SCANNED_SPEEDS = np.append(0.0, np.geomspace(1e-2, 1e8, 101))  # rad/s


class Regime(IntEnum):
    BOUNDARY = 0
    MIXED = 1
    FULL_FILM = 2


@dataclass(frozen=True, eq=False)
class FilmPrediction:
    """The element on the load line, where its λ is lowest over both raceways, in the inputs' shape."""

    h_min: Floats
    film_ratio: Floats
    in_range: NDArray[np.bool_]
    """False where the film is extrapolated beyond the model's range, or unknown."""
    peak_pressure: Floats
    """The highest Hertz pressure, on either raceway."""
    inner_h_min: Floats
    inner_pressure: Floats


class TransitionSpeeds(NamedTuple):
    """Shaft speeds in rad/s at which λ first passes 1 and 3. Infinite if inlet heating keeps it below."""

    mixed: float
    full_film: float


class ElementFilms(NamedTuple):
    """Each element's load, and its λ on both raceways. An element that carries nothing has a λ of NaN.

    The elements run along the last axis, from the one on the load line.
    """

    loads: Floats
    inner_film_ratios: Floats
    outer_film_ratios: Floats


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
    bearing: Bearing,
    oil: Oil,
    speed: ArrayLike,
    load: ArrayLike,
    temperature: ArrayLike,
    ring_temperature_difference: ArrayLike = 0.0,
    film_factor: float = 1.0,
    *,
    axial_load: ArrayLike = 0.0,
    clearance_error: ArrayLike = 0.0,
) -> FilmPrediction:
    """Predict the film from readings, which may be numbers or arrays that broadcast together.

    `load` is radial, `temperature` is the oil's in the contact, and `film_factor` scales the film. The
    direction of rotation does not matter, a negative load counts as none, and a reading that is NaN gives
    NaN. A load that the bearing cannot carry is ignored: refuse it first with `require_carried`.
    `clearance_error` is added to the bearing's clearance.
    """
    require_positive(film_factor=film_factor)
    shape, (speeds, loads, axial_loads, temperatures, differences, errors) = _flatten(
        speed, load, axial_load, temperature, ring_temperature_difference, clearance_error
    )
    forces = element_forces(bearing, loads, axial_loads, bearing.operating_clearance(differences) + errors)
    # The viscosity at a single temperature is worked out once, and not for each speed.
    inlet: Any = temperature if isinstance(temperature, float) else temperatures
    thinnest = forces.film_forces[:, 0], forces.film_places[:, 0]
    highest = forces.pressure_forces[:, 0], forces.pressure_places[:, 0]
    film, in_range = _film(bearing, 0, oil, speeds, *thinnest, inlet, film_factor)
    ratio, pressure = film / bearing.inner_contact_roughness, local_pressure(bearing, 0, *highest)
    inner = film.reshape(shape), pressure.reshape(shape)
    # A roller's film is no thinner on the outer raceway, so only a rougher surface can make λ lower there.
    if isinstance(bearing, BallBearing) or bearing.outer_roughness > bearing.inner_roughness:
        outer_film, outer_in_range = _film(bearing, 1, oil, speeds, *thinnest, inlet, film_factor)
        outer_ratio = outer_film / bearing.outer_contact_roughness
        worse = outer_ratio < ratio
        film, in_range = np.where(worse, outer_film, film), np.where(worse, outer_in_range, in_range)
        ratio = np.where(worse, outer_ratio, ratio)
        pressure = np.maximum(pressure, local_pressure(bearing, 1, *highest))
    return FilmPrediction(
        film.reshape(shape), ratio.reshape(shape), in_range.reshape(shape), pressure.reshape(shape), *inner
    )


def element_films(
    bearing: Bearing,
    oil: Oil,
    speed: ArrayLike,
    load: ArrayLike,
    temperature: ArrayLike,
    ring_temperature_difference: ArrayLike = 0.0,
    film_factor: float = 1.0,
    *,
    axial_load: ArrayLike = 0.0,
) -> ElementFilms:
    """As `predict_film`, for every element and both raceways. The oil is at `temperature` on both."""
    require_positive(film_factor=film_factor)
    shape, (speeds, loads, axial_loads, temperatures, differences) = _flatten(
        speed, load, axial_load, temperature, ring_temperature_difference
    )
    shared = element_forces(bearing, loads, axial_loads, bearing.operating_clearance(differences))
    # The two sides of the load line mirror each other, so one is worked out.
    mirrored = [min(element, bearing.elements - element) for element in range(bearing.elements)]
    forces, places = (array[:, : max(mirrored) + 1] for array in (shared.film_forces, shared.film_places))
    # An element square to the load is pressed by rounding alone.
    loaded = forces > 1e-12 * forces[:, :1]
    rows, _ = np.nonzero(loaded)
    conditions = speeds[rows], forces[loaded], places[loaded], temperatures[rows]
    ratios = np.full((2, *forces.shape), np.nan)
    for raceway, roughness in enumerate((bearing.inner_contact_roughness, bearing.outer_contact_roughness)):
        ratios[raceway][loaded], _ = _film(bearing, raceway, oil, *conditions, film_factor / roughness)
    return ElementFilms(
        *(array.reshape(*shape, bearing.elements) for array in (shared.loads, *ratios[..., mirrored]))
    )


def transition_speeds(
    bearing: Bearing,
    oil: Oil,
    load: float,
    temperature: float,
    ring_temperature_difference: float = 0.0,
    film_factor: float = 1.0,
    *,
    axial_load: float = 0.0,
) -> TransitionSpeeds:
    """The speeds at which the regime changes, at a steady load and temperature."""
    require_finite(load=load, axial_load=axial_load, ring_temperature_difference=ring_temperature_difference)

    def ratios(speeds: Floats) -> Floats:
        conditions = (load, temperature, ring_temperature_difference, film_factor)
        return predict_film(bearing, oil, speeds, *conditions, axial_load=axial_load).film_ratio

    # With inlet heating λ peaks and falls again, so look for the first crossing before closing in on it.
    scanned = ratios(_SCANNED_SPEEDS)
    if np.isnan(scanned).any():
        raise ValueError(f"the oil has no viscosity at a temperature of {temperature} K")

    def crossing(level: float) -> float:
        if scanned.max() <= level:
            return math.inf
        speeds, found = _SCANNED_SPEEDS, scanned
        for _ in range(3):
            above = max(int(np.argmax(found > level)), 1)
            speeds = np.linspace(speeds[above - 1], speeds[above], 24)
            found = ratios(speeds)
        return float(np.interp(level, found, speeds))

    return TransitionSpeeds(crossing(MIXED_RATIO), crossing(FULL_FILM_RATIO))


def _flatten(*readings: ArrayLike) -> tuple[tuple[int, ...], Floats]:
    """The readings' common shape, and a row of floats for each. As copies, they suit the kernels."""
    shape = np.broadcast(*readings).shape
    rows = np.empty((len(readings), *shape))
    for index, reading in enumerate(readings):
        rows[index] = reading
    return shape, rows.reshape(len(readings), -1)


def _film(
    bearing: Bearing,
    raceway: int,
    oil: Oil,
    speeds: Floats,
    forces: Floats,
    places: Floats,
    temperatures: Value,
    scale: float,
) -> tuple[Floats, NDArray[np.bool_]]:
    """The minimum film times `scale`, and whether the model covers it."""
    contact, local = raceway_contacts(bearing)[raceway], local_factors(bearing, raceway, places)
    entrainment, forces = np.abs(speeds) * (bearing.entrainment_radius * local.speed), forces * local.force
    # A broken sensor can read a temperature at which oil has no viscosity. That gives NaN, not a warning.
    with np.errstate(all="ignore"):
        viscosity = np.full(speeds.size, oil.dynamic_viscosity(temperatures))
        is_constant = not oil.pressure_viscosity_exponent  # which spares a second pass over the viscosity
        alpha = oil.pressure_viscosity if is_constant else oil.pressure_viscosity_at(temperatures)
        film, in_range = contact.film(forces, entrainment, viscosity, alpha)
        film *= local.film * oil.starvation_factor * scale
        if oil.thermal_conductivity < math.inf:
            strain = contact.peak_pressure(forces) / contact.modulus
            reduction = thermal_reduction(oil, np.full(speeds.size, temperatures), entrainment, strain)
            film *= reduction
            in_range &= reduction > 0
    return film, in_range
