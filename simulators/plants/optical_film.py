"""The film of the ball on the disc, interpolated between stored solutions of the point contact.

A solve takes too long for the simulators' loop. `python -m simulators.plants.optical_film` stores them anew.

From 15 to 50 N, the central film is within 2 % of the solver's, and the minimum within 6 %. At lighter loads,
both errors grow.
"""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.integrate import trapezoid
from scipy.interpolate import RegularGridInterpolator

from models.arrays import Floats
from models.oil import ROELANDS_PRESSURE, ROELANDS_VISCOSITY
from models.point_contact import PointContact

BALL_RADIUS, MODULUS = 12.7e-3, 123.8e9
CONTACT = PointContact(BALL_RADIUS, BALL_RADIUS, MODULUS)

# A shape has a row for each angle from the outlet, and a column for each distance from the centre in
# Hertz radii. The columns crowd at the contact's edge, where the constriction is.
ANGLES = np.linspace(0.0, math.pi, 49)
DISTANCES = 1 + np.sinh(np.linspace(math.asinh(-1 / 0.05), math.asinh(5 / 0.05), 100)) * 0.05

_FILE = Path(__file__).with_suffix(".npy")
_SOLUTION = np.dtype([("correction", np.float64), ("log_shape", np.float16, (len(ANGLES), len(DISTANCES)))])
# Moes' two numbers decide a film, and so do his load number and the product of α and the Hertz pressure.
# The stored solutions span these at the preset's load and viscosity.
_LOAD, _VISCOSITY = 28.0, 0.09
_SPEEDS = 15.0 / 2.0 ** np.arange(15)  # from the fastest, so that the load number rises
_ALPHAS = np.array([11e-9, 19e-9, 31e-9])
_PRESSURES = np.geomspace(1e5, 1e10, 100)


@dataclass(frozen=True, eq=False)
class Film:
    """The gap is `shape` times the sum of `central` and Hertz's gap. Without a shape it is that sum."""

    central: float
    shape: Floats | None = None
    minimum: float = 0.0


def running_film(load: float, speed: float, viscosity: float, alpha: float) -> Film:
    """Beyond the stored load numbers, the film is a plateau of Moes' thickness, scaled as at their end."""
    if abs(speed) < 1e-9:
        return Film(0.0)
    corrections, log_shapes = _solutions()
    conditions = load, abs(speed), viscosity, alpha
    place = _place(*conditions)
    nearest = [np.clip(at, axis[0], axis[-1]) for at, axis in zip(place, corrections.grid, strict=True)]
    central = _estimate(*conditions) * corrections(nearest).item()
    if nearest[0] != place[0]:
        return Film(central, None, central)
    shape = np.exp(log_shapes(nearest)[0])
    minimum = float((shape * (central + hertz_gap(DISTANCES, load))).min())
    return Film(central, shape if speed > 0 else shape[::-1], minimum)


def hertz_gap(distance: Floats, load: float) -> Floats:
    """Around the dry contact, at distances from its centre in Hertz radii."""
    outside = np.maximum(distance, 1.0)
    scale = CONTACT.semi_axes(load)[0] ** 2 / (math.pi * BALL_RADIUS)
    return np.asarray(scale * ((outside**2 - 2) * np.arccos(1 / outside) + np.sqrt(outside**2 - 1)))


def density_ratio(pressure: Floats | float) -> Floats:
    """Dowson and Higginson's."""
    return np.asarray(1 + 0.6e-9 * pressure / (1 + 1.7e-9 * pressure))


def _estimate(load: float, speed: float, viscosity: float, alpha: float) -> float:
    """Moes' central film, of an incompressible oil, compressed from the inlet's pressure to Hertz's."""
    effective = _effective_alpha(viscosity, alpha)
    film = CONTACT.moes_central_film(load, speed, viscosity, effective)
    return float(film * density_ratio(1 / effective) / density_ratio(CONTACT.peak_pressure(load)))


def _effective_alpha(viscosity: float, alpha: float) -> float:
    """One over the integral of η₀/η over the pressure: the inlet feels this α of Roelands' law."""
    logarithm = math.log(viscosity / ROELANDS_VISCOSITY)
    rise = (1 + _PRESSURES / ROELANDS_PRESSURE) ** (alpha * ROELANDS_PRESSURE / logarithm) - 1
    return float(1 / trapezoid(np.exp(-logarithm * rise), _PRESSURES))


def _place(load: float, speed: float, viscosity: float, alpha: float) -> tuple[float, float]:
    """On the two axes of the stored solutions."""
    load_number, _ = CONTACT.moes_numbers(load, speed, viscosity, alpha)
    return math.log(load_number), math.log(_effective_alpha(viscosity, alpha) * CONTACT.peak_pressure(load))


@cache
def _solutions() -> tuple[RegularGridInterpolator, RegularGridInterpolator]:
    """The central film over its estimate, and the shape's logarithm."""
    axes = (
        [_place(_LOAD, speed, _VISCOSITY, _ALPHAS[0])[0] for speed in _SPEEDS],
        [_place(_LOAD, _SPEEDS[0], _VISCOSITY, alpha)[1] for alpha in _ALPHAS],
    )
    stored = np.load(_FILE)
    return (
        RegularGridInterpolator(axes, stored["correction"].astype(float)),
        RegularGridInterpolator(axes, stored["log_shape"].astype(float)),
    )


def _store_solutions() -> None:
    from models.point_ehl.solver import solve

    radius = CONTACT.semi_axes(_LOAD)[0]
    axis = np.union1d(np.arange(-600, 601), np.arange(-2600, 2601, 10)) / 400 * radius
    points = np.outer(np.sin(ANGLES), DISTANCES * radius), np.outer(np.cos(ANGLES), DISTANCES * radius)
    stored = np.empty((len(_SPEEDS), len(_ALPHAS)), _SOLUTION)
    corrections, log_shapes = stored["correction"], stored["log_shape"]
    for row, column in np.ndindex(corrections.shape):
        conditions = _LOAD, float(_SPEEDS[row]), _VISCOSITY, float(_ALPHAS[column])
        solved = solve(CONTACT, *conditions)
        gap = RegularGridInterpolator((axis, axis), solved.film_on(axis, axis))(points)
        corrections[row, column] = solved.h_central / _estimate(*conditions)
        log_shapes[row, column] = np.log(gap / (solved.h_central + hertz_gap(DISTANCES, _LOAD)))
    np.save(_FILE, stored)


if __name__ == "__main__":
    _store_solutions()
