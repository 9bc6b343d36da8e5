"""The solver's minimum film, tabulated for the live path.

Roelands' and Dowson and Higginson's laws each bring a pressure of their own, so Moes' M and L do not fix the
film: it takes four groups. The table's are α·p_h = L·√(M/2π), L, α and Roelands' exponent z. It stores the
logarithm of the solver's film over the asymptotic one. That is nearly flat, so few nodes suffice, and holding
it at the table's edge continues the film along the right asymptote.

It covers α·p_h from 2 to 100, L from 1 to 40, α from 10 to 35 /GPa and z from 0.25 to 1.15. After any change
to the solver, rebuild it with `rig model table --out models/film_table.npy`.
"""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models._cubic_table import Table, interpolate, locate
from models._moes import asymptotic_film, moes_groups
from models.arrays import Floats
from models.kernels import Flags, Vector, kernel
from models.line_contact import solve_line_contact
from models.oil import ROELANDS_PRESSURE, ROELANDS_VISCOSITY

TABLE_PATH = Path(__file__).with_name("film_table.npy")

# The axes α·p_h, L, α and z. Their nodes are evenly spaced in the logarithm.
_LOWEST = (2.0, 1.0, 10e-9, 0.25)
_HIGHEST = (100.0, 40.0, 35e-9, 1.15)
_NODES = (24, 16, 4, 5)


def minimum_film(
    radius: float,
    modulus: float,
    load_per_length: Floats,
    speed: Floats,
    viscosity: Floats,
    pressure_viscosity: Floats | float,
) -> tuple[Floats, NDArray[np.bool_]]:
    """The minimum film, and whether the table covers it, for one-dimensional arrays of equal length.

    The arguments are those of `solve_line_contact`. Below the table's lightest load the film is held, since
    theory lets it grow without bound. Values that make no physical sense give NaN.
    """
    if not load_per_length.shape == speed.shape == viscosity.shape:
        raise ValueError("load_per_length, speed and viscosity must have the same length")
    film, in_range = np.empty(speed.size), np.empty(speed.size, np.bool_)
    loads, speeds, viscosities = (np.array(given, float) for given in (load_per_length, speed, viscosity))
    alphas = np.full(speed.size, pressure_viscosity)
    _look_up(_table(), radius, modulus, loads, speeds, viscosities, alphas, film, in_range)
    return film, in_range


def build_film_table(path: Path = TABLE_PATH, progress: Callable[[int, int], None] | None = None) -> None:
    """Solve every node and write the table to `path`, calling `progress(done, total)` after each."""
    axes = [np.geomspace(*axis) for axis in zip(_LOWEST, _HIGHEST, _NODES, strict=True)]
    table = np.empty(_NODES, np.float32)
    for done, index in enumerate(np.ndindex(_NODES), start=1):
        table[index] = _solve_node(*(axis[i] for axis, i in zip(axes, index, strict=True)))
        if progress:
            progress(done, table.size)
    with path.open("wb") as file:
        np.save(file, table)
    _table.cache_clear()


def _solve_node(alpha_pressure: float, moes_l: float, alpha: float, exponent: float) -> float:
    radius, modulus = 0.01, 2e11  # any will do, as the groups leave them no influence
    moes_m = math.tau * (alpha_pressure / moes_l) ** 2
    root_speed = (moes_l / (alpha * modulus)) ** 2
    viscosity = ROELANDS_VISCOSITY * math.exp(alpha * ROELANDS_PRESSURE / exponent)
    contact = solve_line_contact(
        radius=radius,
        modulus=modulus,
        load_per_length=moes_m * root_speed * modulus * radius,
        speed=root_speed**2 * modulus * radius / (2 * viscosity),
        viscosity=viscosity,
        pressure_viscosity=alpha,
    )
    return math.log(contact.h_min / (radius * root_speed * asymptotic_film(moes_m, moes_l)))


@cache
def _table() -> Table:
    table: Table = np.load(TABLE_PATH)
    return table


@kernel
def _look_up(
    table: Table,
    radius: float,
    modulus: float,
    loads: Vector,
    speeds: Vector,
    viscosities: Vector,
    alphas: Vector,
    film: Vector,
    in_range: Flags,
) -> None:
    first, weights = np.empty(4, np.int64), np.empty((4, 4))
    for k in range(film.size):
        load, speed, viscosity, alpha = loads[k], speeds[k], viscosities[k], alphas[k]
        lightest = math.tau * radius * (_LOWEST[0] / alpha) ** 2 / modulus
        in_range[k] = False
        if not (0 <= load < math.inf and 0 <= speed < math.inf and ROELANDS_VISCOSITY < viscosity < math.inf):
            film[k] = math.nan
            continue
        moes_m, moes_l, unit = moes_groups(radius, modulus, max(load, lightest), speed, viscosity, alpha)
        if unit == 0:
            film[k] = 0.0
            continue
        alpha_pressure = _LOWEST[0] * math.sqrt(load / lightest)
        exponent = alpha * ROELANDS_PRESSURE / math.log(viscosity / ROELANDS_VISCOSITY)
        point, in_range[k] = (alpha_pressure, moes_l, alpha, exponent), True
        for axis in range(4):
            in_range[k] &= locate(
                point[axis], _LOWEST[axis], _HIGHEST[axis], table.shape[axis], axis, first, weights
            )
        film[k] = unit * asymptotic_film(moes_m, moes_l) * math.exp(interpolate(table, first, weights))
