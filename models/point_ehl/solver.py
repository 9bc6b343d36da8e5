"""The oil film in an elliptical contact: steady, isothermal, Newtonian elastohydrodynamics.

The equations are

    ∂/∂x(ρh³/(12η)·∂p/∂x) + ∂/∂y(ρh³/(12η)·∂p/∂y) = u·∂(ρh)/∂x      where p > 0
    h = h₀ + x²/(2R) + y²/(2R_y) + 2/(πE′)·∬ p(x′, y′)/√((x − x′)² + (y − y′)²) dx′dy′
    ∬ p dx dy = Q

Half of the contact is solved on 21 × 17, 32 × 26 and 48 × 39 cells, and if necessary on 72 × 58 and 108 × 39.
A result needs the last two grids to agree within 2 % on the central film and 4 % on the minimum. That
estimates the error, and does not bound it. The grids are too coarse for the height of the pressure spike, and
the pressure between the nodes may be about 2 % of its peak off.

The solver converges on 30 circular contacts with Moes' M from 5 to 1000 and L from 2 to 20. Near M = 5 and L
= 15 the central film settles slowly, and may be about 2 % off. No independent solution checks an ellipse
between the circle and the line.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from models.arrays import Floats
from models.checks import require_non_negative, require_positive
from models.line_contact import ConvergenceError
from models.oil import ROELANDS_VISCOSITY
from models.point_contact import PointContact
from models.point_ehl.grid import Grid, make_grid, transfer
from models.point_ehl.reynolds import Conditions, Equations, Fields

# Cells along and across half the contact. The last is for a light load's pressure spike at the very centre.
_GRIDS = ((21, 17), (32, 26), (48, 39), (72, 58), (108, 39))
_ROUGH_GRIDS, _FEWEST_GRIDS = 2, 3  # coarser grids can agree by chance
# The error falls with the square of the cells' size, so the finer grid's is about 0.8 of these.
_GRID_AGREEMENT = np.array([0.02, 0.04])  # of the central film and the minimum
_REFINEMENT = 4  # of the grid on which splines give the fields
_FILMS = (1e-6, 1e4)  # in Hertz's units; far beyond what converges
_NARROWEST, _WIDEST = 0.5, 1e4  # ratios of the radii


@dataclass(frozen=True, eq=False)
class SolvedPointContact:
    """A solved contact, in SI units. The oil moves along x, and the contact's centre is at x = y = 0.

    `film` and `pressure` have a row for each `y` and a column for each `x`, which are unevenly spaced.
    Beyond the line where the film ruptures, `film` is the gap between the surfaces.
    """

    h_min: float
    """The thinnest film."""
    h_central: float
    """The film at the centre."""
    half_length: float
    """The semi-axis of the dry Hertzian contact along the rolling direction."""
    half_width: float
    """Its semi-axis across the rolling direction."""
    hertz_pressure: float
    """Its peak pressure."""
    # On the solver's own grid over half the contact, refined. Each row has its own places along x.
    _row_x: Floats = field(repr=False)
    _row_y: Floats = field(repr=False)
    _row_film: Floats = field(repr=False)
    _row_pressure: Floats = field(repr=False)
    _radii: tuple[float, float] = field(repr=False)

    @cached_property
    def x(self) -> Floats:
        """The positions along the rolling direction."""
        return np.union1d(self._row_x[0], np.linspace(-1, 1, 201) * self.half_length)

    @cached_property
    def y(self) -> Floats:
        """The positions across the rolling direction."""
        return np.concatenate([-self._row_y[:0:-1], self._row_y])

    @cached_property
    def film(self) -> Floats:
        """The film thickness at each `y` and `x`."""
        return self.film_on(self.x, self.y)

    @cached_property
    def pressure(self) -> Floats:
        """The pressure at each `y` and `x`."""
        return self._between_rows(self._along_rows(self._row_pressure, self.x), self.y)

    def film_on(self, x: Floats, y: Floats) -> Floats:
        """Return the film on your own grid, with a row for each `y` and a column for each `x`."""
        x, y = np.atleast_1d(x), np.atleast_1d(y)
        along, across = self._radii
        # Beyond the solver's grid the deflection changes little, and the gap opens as the bodies' shape does.
        inner_x = np.clip(x, self._row_x[:, :1], self._row_x[:, -1:])
        inner_y = np.minimum(np.abs(y), self._row_y[-1])
        rows = self._along_rows(self._row_film, x) + (x**2 - inner_x**2) / (2 * along)
        film: Floats = self._between_rows(rows, y) + (y**2 - inner_y**2)[:, None] / (2 * across)
        return film

    def thinnest_of_each_row(self) -> tuple[Floats, Floats]:
        """Return distances from the centre line, and the thinnest film at each distance."""
        return self._row_y, self._row_film.min(axis=1)

    def _along_rows(self, values: Floats, x: Floats) -> Floats:
        return np.array([np.interp(x, *row) for row in zip(self._row_x, values, strict=True)])

    def _between_rows(self, rows: Floats, y: Floats) -> Floats:
        places = np.interp(np.abs(y), self._row_y, np.arange(len(self._row_y)))
        lower = np.minimum(places.astype(int), len(rows) - 2)
        upper_share = (places - lower)[:, None]
        between: Floats = (1 - upper_share) * rows[lower] + upper_share * rows[lower + 1]
        return between


def solve_point_contact(
    *,
    radius: float,
    modulus: float,
    load: float,
    speed: float,
    viscosity: float,
    pressure_viscosity: float,
    radius_across: float | None = None,
) -> SolvedPointContact:
    """Solve Reynolds' equation together with the elastic deflection and the balance of load.

    The inlet is flooded, and the oil follows Roelands' viscosity and Dowson and Higginson's density.
    All values are SI.

    Args:
        radius: Reduced radius in the rolling direction, 1/R = 1/R₁ + 1/R₂.
        modulus: Reduced modulus, 2/E′ = (1 − ν₁²)/E₁ + (1 − ν₂²)/E₂.
        load: The normal force.
        speed: Mean of the two surface speeds. At zero the contact is dry and Hertzian.
        viscosity: Dynamic viscosity at ambient pressure.
        pressure_viscosity: d(ln η)/dp at ambient pressure.
        radius_across: Reduced radius across the rolling direction. By default the contact is circular.

    Raises:
        ValueError: An argument makes no physical sense.
        ConvergenceError: No film was found on which two successive grids agree.
    """
    require_positive(radius=radius, modulus=modulus)
    across = radius if radius_across is None else radius_across
    require_positive(radius_across=across)
    return solve(PointContact(radius, across, modulus), load, speed, viscosity, pressure_viscosity)


def solve(
    contact: PointContact, load: float, speed: float, viscosity: float, alpha: float, *, rough: bool = False
) -> SolvedPointContact:
    """`rough` stops on a coarse grid, in a quarter of the time. The films may then be some per cent off."""
    require_positive(load=load, viscosity=viscosity)
    require_non_negative(speed=speed, pressure_viscosity=alpha)
    if viscosity <= ROELANDS_VISCOSITY:
        raise ValueError(
            f"viscosity must exceed {ROELANDS_VISCOSITY} Pa·s for Roelands' law, not {viscosity}"
        )
    radius, ratio = contact.rolling_radius, contact.transverse_radius / contact.rolling_radius
    if not _NARROWEST <= ratio <= _WIDEST:
        raise ValueError(f"radius_across must be {_NARROWEST:g} to {_WIDEST:g} times radius, not {ratio:.3g}")
    (along, across), hertz_pressure = contact.semi_axes(load), contact.peak_pressure(load)
    film_scale = along**2 / radius
    # A hopeless case overflows on its way. That ends in ConvergenceError, and needs no warnings besides.
    with np.errstate(all="ignore"):
        conditions = Conditions(
            speed_number=float(
                np.divide(12 * viscosity * speed * radius, film_scale * along * hertz_pressure)
            ),
            hertz_pressure=float(hertz_pressure),
            viscosity=float(viscosity),
            pressure_viscosity=float(alpha),
            ellipticity=contact.ellipticity,
            curvature_across=contact.ellipticity**2 / ratio,
            compliance=2
            * hertz_pressure
            * contact.ellipticity
            * radius
            / (math.pi * contact.modulus * along),
        )
        if speed == 0:
            solution: tuple[Grid, Fields] | None = _dry(conditions)
        else:
            groups = contact.moes_numbers(np.float64(load), np.float64(speed), viscosity, alpha)
            estimate = contact.moes_central_film(
                np.float64(load), np.float64(speed), viscosity, np.float64(alpha)
            )
            solution = _refine(conditions, float(estimate / film_scale), rough)
    if solution is None:
        raise ConvergenceError(
            f"the point contact did not converge at Moes M = {groups[0]:.4g}, L = {groups[1]:.4g} "
            f"and a Hertz pressure of {hertz_pressure / 1e9:.3g} GPa"
        )
    grid, fields = solution
    rows, columns = shape = _refined(grid)
    x, y, _ = grid.between_rows(np.arange(rows) / _REFINEMENT)
    x = CubicSpline(np.arange(x.shape[1]), x, axis=1)(np.arange(columns) / _REFINEMENT)
    film = (
        np.exp(transfer(np.log(fields.film), shape))
        if speed
        else np.maximum(transfer(fields.film, shape), 0.0)
    )
    h_central, h_min = _films(grid, fields) * film_scale if speed else (0.0, 0.0)
    # A spline would overshoot at the pressure spike.
    pressure = transfer(fields.pressure, shape, degree=1)
    return SolvedPointContact(
        float(h_min),
        float(h_central),
        float(along),
        float(across),
        float(hertz_pressure),
        x * along,
        y * across,
        film * film_scale,
        pressure * hertz_pressure,
        (radius, contact.transverse_radius),
    )


def _refine(conditions: Conditions, central_film: float, rough: bool) -> tuple[Grid, Fields] | None:
    """Solve on ever finer grids, each starting from the last, until two agree."""
    if not _FILMS[0] < central_film < _FILMS[1]:
        return None
    coarse: tuple[Grid, Fields] | None = None
    for count, cells in enumerate(_GRIDS, 1):
        if coarse is None and count > _FEWEST_GRIDS:
            return None
        grid = make_grid(*cells, conditions.ellipticity, central_film)
        equations = Equations(conditions, grid)
        fields = equations.settle(_regrid(coarse[1], grid) if coarse else equations.first_guess(central_film))
        if fields and rough and count >= _ROUGH_GRIDS:
            return grid, fields
        if coarse and fields and count >= _FEWEST_GRIDS:
            change = np.abs(_films(grid, fields) / _films(*coarse) - 1)
            # Pressure beside the last column means that the film ruptures beyond the grid.
            if (change < _GRID_AGREEMENT).all() and fields.pressure[
                :, -2
            ].max() < 1e-3 * fields.pressure.max():
                return grid, fields
        # After a failure the next grid starts afresh: this one may have been too coarse to have a solution.
        coarse = (grid, fields) if fields else None
    return None


def _dry(conditions: Conditions) -> tuple[Grid, Fields]:
    grid = make_grid(*_GRIDS[_FEWEST_GRIDS - 1], conditions.ellipticity, 0.01)
    pressure = np.sqrt(np.maximum(1 - grid.x**2 - grid.y[:, None] ** 2, 0.0))
    return grid, Fields(pressure, Equations(conditions, grid).first_guess(0.0).film)


def _regrid(coarse: Fields, grid: Grid) -> Fields:
    pressure, log_film = (transfer(field, grid.x.shape) for field in (coarse.pressure, np.log(coarse.film)))
    return Fields(np.maximum(pressure, 0.0), np.exp(log_film))


def _refined(grid: Grid) -> tuple[int, int]:
    rows, columns = grid.x.shape
    return _REFINEMENT * (rows - 1) + 1, _REFINEMENT * (columns - 1) + 1


def _films(grid: Grid, fields: Fields) -> Floats:
    """The central film and the minimum."""
    log_film = np.log(fields.film)
    return np.exp([CubicSpline(grid.x[0], log_film[0])(0.0), transfer(log_film, _refined(grid)).min()])
