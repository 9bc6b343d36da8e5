"""The solver's film on the pixels of a measured map, for the conditions that were measured with it.

Nothing is fitted. The model is isothermal, Newtonian, smooth and fully flooded. The live page uses a coarse
grid and rounded conditions, so its films can be a few per cent from the report's.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from acquisition.analysis.film.film_map import FilmMap, window_round
from models.line_contact import ConvergenceError
from models.oil import Oil
from models.point_contact import PointContact
from models.point_ehl.solver import SolvedPointContact, solve
from rig.measurements.film.recorded_films import flow_direction
from rig.measurements.film.settings import FilmMapSettings

# Steps in the logarithm of the live page's conditions. Together they move the film by less than 0.7 %.
_LOAD_STEP, _STEP = 0.02, 0.006


@dataclass(frozen=True)
class Conditions:
    """Of one frame, with NaN for a missing reading. The speed is positive when the oil flows to the right."""

    load: float
    speed: float
    temperature: float
    oil: Oil | None


@dataclass(frozen=True)
class ComputedFilm:
    """Owns both maps. They have the same good pixels, so that they give their figures by one rule."""

    measured: FilmMap
    computed: FilmMap
    conditions: Conditions
    pressure_viscosity: float

    @property
    def difference(self) -> FilmMap:
        """Measured less computed."""
        return replace(self.measured, film=self.measured.film - self.computed.film)

    def mean_and_rms_difference(self) -> tuple[float, float]:
        """Over the good pixels inside the contact."""
        differences = self.difference.film[self.measured.good].astype(np.float64)
        if not differences.size:
            return math.nan, math.nan
        return float(differences.mean()), float(np.sqrt(np.mean(differences**2)))


class NotComputedError(Exception):
    """Its message says in a few words why there is no computed film."""


def compute_film(
    measured: FilmMap, conditions: Conditions, settings: FilmMapSettings, *, rough: bool = False
) -> ComputedFilm:
    """`rough` takes a coarse grid, and rounds the conditions so that a steady contact is solved once."""
    load, speed, oil = conditions.load, conditions.speed, conditions.oil
    if oil is None:
        raise NotComputedError("the contact is dry")
    for name in ("load", "speed", "temperature"):
        if not math.isfinite(getattr(conditions, name)):
            raise NotComputedError(f"the {name} is not measured")
    if not (direction := flow_direction(speed)):
        raise NotComputedError("the contact is at rest")
    if load <= 0:
        raise NotComputedError("the contact has no load")
    # A broken sensor can read a temperature at which oil has no viscosity.
    with np.errstate(all="ignore"):
        temperatures = np.array([conditions.temperature])
        viscosity = float(oil.dynamic_viscosity(temperatures)[0])
        alpha = float(oil.pressure_viscosity_at(temperatures)[0])
    if not (0 < viscosity < math.inf and 0 < alpha < math.inf):
        raise NotComputedError("the oil's laws fail at this temperature")
    inputs = [load, abs(speed), viscosity, alpha]
    if rough:
        inputs = [_rounded(load, _LOAD_STEP), *(_rounded(value, _STEP) for value in inputs[1:])]
    if (solved := _solved(settings.contact, *inputs, rough=rough)) is None:
        raise NotComputedError("the solver does not converge here")
    window, near = window_round(measured.contact, 1.0, measured.film.shape)
    x, y = (
        offset.ravel() * near.radius * settings.pixel_size
        for offset in near.offsets(measured.film[window].shape)
    )
    film = np.full_like(measured.film, np.nan)
    film[window] = np.where(np.isnan(measured.film[window]), np.nan, solved.film_on(direction * x, y))
    return ComputedFilm(measured, replace(measured, film=film), conditions, alpha)


def compile_solver() -> None:
    """Solves a contact that converges quickly, which loads every kernel."""
    solve(PointContact(0.0127, 0.0127, 1.2e11), 15.0, 0.3, 0.1, 20e-9, rough=True)


def _rounded(value: float, step: float) -> float:
    return math.exp(step * round(math.log(value) / step))


@lru_cache(maxsize=32)
def _solved(
    contact: PointContact, load: float, speed: float, viscosity: float, alpha: float, *, rough: bool
) -> SolvedPointContact | None:
    """A failure is remembered too, since it takes longest."""
    try:
        return solve(contact, load, speed, viscosity, alpha, rough=rough)
    except (ConvergenceError, ValueError):
        return None
