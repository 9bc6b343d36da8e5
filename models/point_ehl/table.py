"""The point contact's minimum film, tabulated for the live path.

The axes are α*·p_h, Moes' L with α* for α, and the ratio of the radii. α* is α less most of what Roelands'
law takes off it, so the oil has little further influence. A fourth axis holds that rest: the film with a
usual oil, with a smaller α, and with a smaller and a larger exponent z of Roelands.

The thinnest film lies behind the centre at light loads, and at the sides at heavy ones. Each place has its
own table, since their minimum has a kink. A table stores the logarithm of the solver's film over Hamrock and
Dowson's. Holding that at its edge continues the film along their fit.

It covers α*·p_h from 4 to 100, L from 2 to 40, ratios of the radii from 1 to 128, α from 8 to 35 /GPa and z
from 0.25 to 1.15. Two corners are empty: a light load at a high speed, with α*·p_h below 0.45·L, and a very
heavy load on a very thin film. The film also counts as extrapolated where the nodes are so far apart that
errors reach 4 to 7 %: below α*·p_h = 0.7·L, and above L = 15 where the ratio is below 5.

After any change to the solver, rebuild it with `rig model table --balls --out models/point_ehl/table.npy`.
That takes about a quarter of an hour.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from models._cubic_table import Table, interpolate, locate
from models.arrays import Floats
from models.kernels import Flags, Vector, kernel
from models.line_contact import ConvergenceError
from models.oil import ROELANDS_PRESSURE, ROELANDS_VISCOSITY
from models.point_contact import PointContact

TABLE_PATH = Path(__file__).with_name("table.npy")

# The axes α*·p_h, L and the ratio of the radii. Their nodes are evenly spaced in the logarithm.
_LOWEST = (4.0, 2.0, 1.0)
_HIGHEST = (100.0, 40.0, 128.0)
_NODES = (8, 6, 7)
_USUAL_ALPHA, _OTHER_ALPHA = 20e-9, 12e-9
_EXPONENTS = (0.6, 0.36, 1.0)  # the usual z, and two that are equally far from it in the logarithm
_OILS = (
    (_USUAL_ALPHA, _EXPONENTS[0]),
    (_OTHER_ALPHA, _EXPONENTS[0]),
    *((_USUAL_ALPHA, z) for z in _EXPONENTS[1:]),
)
_ALPHAS_COVERED, _EXPONENTS_COVERED = (8e-9, 35e-9), (0.25, 1.15)
# Under a lighter load the bodies are rigid and the oil does not stiffen, so the film leaves the fit.
_LEAST_PRESSURE_PER_L = 0.45
_MOST_ROUGH_DIFFERENCE = 0.06  # an oil changes the film less, so more means that the grid is too coarse
# The nodes are too far apart for 2 % beside that corner, and for a nearly circular contact at a high L.
_LEAST_TRUSTED_PER_L, _NARROW, _MOST_L_IF_NARROW = 0.7, 5.0, 15.0
_SIDE = 0.9  # of the contact's half width


def minimum_film(
    contact: PointContact, load: Floats, speed: Floats, viscosity: Floats, pressure_viscosity: Floats | float
) -> tuple[Floats, NDArray[np.bool_]]:
    """The minimum film, and whether the table covers it, for one-dimensional arrays of equal length.

    Below the table's lightest load the film is held, since theory lets it grow without bound. Values that
    make no physical sense give NaN.
    """
    if not load.shape == speed.shape == viscosity.shape:
        raise ValueError("load, speed and viscosity must have the same length")
    film, in_range = np.empty(speed.size), np.empty(speed.size, np.bool_)
    loads, speeds, viscosities = (np.array(given, float) for given in (load, speed, viscosity))
    readings = loads, speeds, viscosities, np.full(speed.size, pressure_viscosity)
    _look_up(*_tables(), _constants(contact), *readings, film, in_range)
    return film, in_range


def build_table(path: Path = TABLE_PATH, progress: Callable[[int, int], None] | None = None) -> None:
    """Solve every node and write the table, with NaN where the solver does not converge."""
    nodes = list(np.ndindex(_NODES))
    table = np.empty((2, *_NODES, len(_OILS)), np.float32)
    for done, index in enumerate(nodes, start=1):
        table[:, *index] = solve_node(index)
        if progress:
            progress(done, len(nodes))
    with path.open("wb") as file:
        np.save(file, table)
    _tables.cache_clear()


def solve_node(index: tuple[int, ...]) -> Floats:
    """A row for the middle and one for the sides, with a column for each oil."""
    axes = [np.geomspace(*axis) for axis in zip(_LOWEST, _HIGHEST, _NODES, strict=True)]
    alpha_pressure, moes_l, ratio = (float(axis[at]) for axis, at in zip(axes, index, strict=True))
    unsolved = np.full((2, len(_OILS)), np.nan)
    if alpha_pressure < _LEAST_PRESSURE_PER_L * moes_l:
        return unsolved
    try:
        usual = _log_ratios(alpha_pressure, moes_l, ratio, *_OILS[0], rough=False)
        # A coarse grid errs alike for all oils, so it serves for their differences.
        rough = np.transpose([_log_ratios(alpha_pressure, moes_l, ratio, *oil, rough=True) for oil in _OILS])
        if np.abs(rough - rough[:, :1]).max() > _MOST_ROUGH_DIFFERENCE:
            others = [_log_ratios(alpha_pressure, moes_l, ratio, *oil, rough=False) for oil in _OILS[1:]]
            return np.transpose([usual, *others])
    except ConvergenceError:
        return unsolved
    values: Floats = usual[:, None] + rough - rough[:, :1]
    return values


def _log_ratios(
    alpha_pressure: float, moes_l: float, ratio: float, alpha: float, exponent: float, *, rough: bool
) -> Floats:
    from models.point_ehl.solver import solve  # it loads SciPy, which the look-up does without

    contact = PointContact(0.01, 0.01 * ratio, 2e11)  # any will do, as the groups leave it no influence
    effective = _effective_alpha(alpha, exponent)
    viscosity = ROELANDS_VISCOSITY * math.exp(alpha * ROELANDS_PRESSURE / exponent)
    load = (alpha_pressure / effective / contact.peak_pressure(1.0)) ** 3
    speed = (moes_l / (effective * contact.modulus)) ** 4 * contact.modulus * 0.01 / (2 * viscosity)
    solved = solve(contact, load, speed, viscosity, alpha, rough=rough)
    distances, films = solved.thinnest_of_each_row()
    at_side = distances >= _SIDE * solved.half_width
    thinnest = np.array([films[~at_side].min(), films[at_side].min()])
    ratios: Floats = np.log(thinnest / contact.minimum_film(load, speed, viscosity, effective))
    return ratios


@cache
def _tables() -> tuple[Table, Table, Table]:
    """Those of the middle and the sides, and one that is 1 where the solver gave no film."""
    stored = np.load(TABLE_PATH)
    unsolved = np.isnan(stored[0])
    # Such a node takes the values of the nearest one with another load.
    for place in np.ndindex(unsolved.shape[1:3]):
        solved = np.flatnonzero(~unsolved[:, *place, 0])
        nearest = solved[np.abs(np.arange(len(unsolved))[:, None] - solved).argmin(axis=1)]
        stored[:, :, *place] = stored[:, :, *place][:, nearest]
    return stored[0], stored[1], unsolved.astype(np.float32)


@lru_cache(maxsize=256)
def _constants(contact: PointContact) -> tuple[float, float, float, float]:
    """The ratio of the radii, and the Hertz pressure, L and the fitted film where all other inputs are 1."""
    ratio = contact.transverse_radius / contact.rolling_radius
    return (
        ratio,
        contact.peak_pressure(1.0),
        contact.moes_numbers(1.0, 1.0, 1.0, 1.0)[1],
        contact.minimum_film(1.0, 1.0, 1.0, 1.0),
    )


@kernel
def _effective_alpha(alpha: float, exponent: float) -> float:
    """To first order, the α of an exponential law with the same ∫dp/η."""
    return alpha / (
        1 + (1 - min(exponent, _EXPONENTS_COVERED[1])) / (max(alpha, _ALPHAS_COVERED[0]) * ROELANDS_PRESSURE)
    )


@kernel
def _look_up(
    middle: Table,
    sides: Table,
    unsolved: Table,
    constants: tuple[float, float, float, float],
    loads: Vector,
    speeds: Vector,
    viscosities: Vector,
    alphas: Vector,
    film: Vector,
    in_range: Flags,
) -> None:
    ratio, unit_pressure, unit_moes_l, unit_film = constants
    first, weights = np.zeros(4, np.int64), np.empty((4, 4))
    for k in range(film.size):
        load, speed, viscosity, alpha = loads[k], speeds[k], viscosities[k], alphas[k]
        in_range[k] = False
        if not (0 <= load < math.inf and 0 <= speed < math.inf and ROELANDS_VISCOSITY < viscosity < math.inf):
            film[k] = math.nan
            continue
        exponent = alpha * ROELANDS_PRESSURE / math.log(viscosity / ROELANDS_VISCOSITY)
        effective = _effective_alpha(alpha, exponent)
        alpha_pressure = effective * unit_pressure * load ** (1 / 3)
        point = (alpha_pressure, unit_moes_l * effective * (viscosity * speed) ** 0.25, ratio)
        held_alpha = min(max(alpha, _ALPHAS_COVERED[0]), _ALPHAS_COVERED[1])
        held_exponent = min(max(exponent, _EXPONENTS_COVERED[0]), _EXPONENTS_COVERED[1])
        inside = held_alpha == alpha and held_exponent == exponent
        inside &= alpha_pressure >= _LEAST_TRUSTED_PER_L * point[1]
        inside &= ratio >= _NARROW or point[1] <= _MOST_L_IF_NARROW
        for axis in range(3):
            inside &= locate(
                point[axis], _LOWEST[axis], _HIGHEST[axis], middle.shape[axis], axis, first, weights
            )
        # A line through the two α, and a parabola through the three z.
        to_alpha = math.log(held_alpha / _USUAL_ALPHA) / math.log(_OTHER_ALPHA / _USUAL_ALPHA)
        to_z = math.log(held_exponent / _EXPONENTS[0]) / math.log(_EXPONENTS[2] / _EXPONENTS[0])
        weights[3, 0], weights[3, 1] = 1 - to_alpha - to_z**2, to_alpha
        weights[3, 2], weights[3, 3] = to_z * (to_z - 1) / 2, to_z * (to_z + 1) / 2
        log_ratio = min(interpolate(middle, first, weights), interpolate(sides, first, weights))
        held_load = max(load, (_LOWEST[0] / (effective * unit_pressure)) ** 3)
        fitted = unit_film * effective**0.49 * (viscosity * speed) ** 0.68 * held_load**-0.073
        film[k] = fitted * math.exp(log_ratio)
        in_range[k] = inside and abs(interpolate(unsolved, first, weights)) < 0.05
