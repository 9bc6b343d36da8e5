"""Newton's method for the elastohydrodynamic line contact on one grid.

In Hertz's units (X = x/b, P = p/p_h, H = hR/b²), Reynolds' equation integrated once says that every cell
passes the flow that leaves at the exit, where the film ruptures with P = dP/dX = 0:

    ρ̄H − ρ̄H³/(η̄Λ)·dP/dX = H_exit

The grid hangs from the exit and slides with it. That makes the free boundary one more smooth unknown, with no
set of cavitated nodes to guess, and it carries the pressure spike along.

The unknowns are the pressures at the inner nodes. The two ends have none, so their places in a step hold the
exit's position and its film. The film is an iterate of its own, which the first full step reconciles with the
pressure: a heavily loaded film is a thousandth of the deflection, and a guessed or interpolated pressure
would make it negative.
"""

import math
from dataclasses import dataclass

import numpy as np

from models._reynolds_kernels import assemble, compliance_matrix, eliminate
from models.arrays import Floats
from models.oil import dowson_higginson, roelands

# Newton's method converges quadratically, so a last step this small leaves an error near its square.
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Conditions:
    speed_number: float
    """Λ = 12·η₀·u·R²/(b³·p_h)."""
    hertz_pressure: float
    viscosity: float
    pressure_viscosity: float


@dataclass(frozen=True, eq=False)
class Profiles:
    """X, P and H from the inlet to the exit."""

    nodes: Floats
    pressure: Floats
    film: Floats


def solve_on_grid(conditions: Conditions, guess: Profiles) -> Profiles | None:
    """Solve on the nodes of `guess`, all moved by the same amount. None if the iteration does not settle."""
    exit_position = guess.nodes[-1]
    offsets = guess.nodes - exit_position
    pressure, film = guess.pressure.copy(), guess.film.copy()
    grid = _Grid(offsets)
    # A tall pressure spike takes hundreds of damped steps to grow. Coarse grids can afford them.
    for _ in range(max(40, 12000 // offsets.size)):
        unknowns = np.concatenate(([exit_position], pressure[1:-1], film[-1:]))
        misfit = offsets**2 / 2 + grid.film_change(unknowns) - film
        step = eliminate(_linearize(conditions, grid, pressure, film, misfit))
        film_step = misfit + grid.film_change(step)
        pressure_step = step[1:-1]

        film_error = np.abs(film_step / film).max()
        error = np.maximum(film_error, np.abs(pressure_step).max() / pressure.max())
        if not np.isfinite(error):
            break
        # One step may halve the film at most, and change the viscosity by a few powers of e.
        reach = 3 / (conditions.pressure_viscosity * conditions.hertz_pressure + 3)
        overreach = np.abs(pressure_step / (reach + 0.2 * np.abs(pressure[1:-1]))).max()
        damping = 1 / max(1.0, 2 * film_error, overreach)
        exit_position += damping * step[0]
        pressure[1:-1] += damping * pressure_step
        film += damping * film_step
        if error < _TOLERANCE:
            return Profiles(offsets + exit_position, pressure, film)
    return None


class _Grid:
    """What depends on the spacing of the nodes alone."""

    def __init__(self, offsets: Floats) -> None:
        self.widths = np.diff(offsets)
        cells = np.arange(self.widths.size)
        self.stencil = np.array([np.maximum(cells - 1, 0), cells, cells + 1])

        # A cell's middle is read off the parabola through its ends and the node upstream (QUICK). The plain
        # mean of the ends cannot see a zigzag in the pressure where the oil is too stiff to flow.
        before, after = self.widths[:-1], self.widths[1:]
        self.weights = np.zeros((3, cells.size))
        self.weights[0, 1:] = -(after**2) / (4 * before * (before + after))
        self.weights[2] = 0.5
        self.weights[2, 1:] += self.weights[0, 1:] * before / after
        self.weights[1] = 1 - self.weights[0] - self.weights[2]

        self.load_weights = np.concatenate(([0.0], (before + after) / 2, [0.0]))

        # H = offset²/2 + influence · unknowns
        compliance = compliance_matrix(offsets)
        self.influence = compliance - compliance[-1]
        self.influence[:, 0] = offsets
        self.influence[:, -1] = 1.0

    def film_change(self, unknowns: Floats) -> Floats:
        change: Floats = np.einsum("ij,j", self.influence, unknowns)  # unlike `@`, starts no threads
        return change


def _linearize(conditions: Conditions, grid: _Grid, pressure: Floats, film: Floats, misfit: Floats) -> Floats:
    """Newton's system: a row for each cell's flow and one for the load, with the right-hand side last."""
    pascals = np.maximum(pressure, 0.0) * conditions.hertz_pressure
    pascals_slope = (pressure >= 0) * conditions.hertz_pressure
    log_viscosity, viscosity_slope = roelands(pascals, conditions.viscosity, conditions.pressure_viscosity)
    density, density_slope = dowson_higginson(pascals)
    viscosity_slope *= pascals_slope
    density_slope *= pascals_slope

    couette = (grid.weights * (density * film)[grid.stencil]).sum(axis=0)
    cell_density = (density[:-1] + density[1:]) / 2
    conductance = couette**3 / (cell_density**2 * conditions.speed_number * grid.widths)
    fluidity, by_start, by_end = _mean_fluidity(log_viscosity)
    rise = np.diff(pressure)
    poiseuille = conductance * fluidity * rise

    # Derivatives of poiseuille − couette + H_exit at the three nodes of each cell's stencil.
    by_mass = (3 * poiseuille / couette - 1) * grid.weights
    by_film = by_mass * density[grid.stencil]
    by_pressure = by_mass * (density_slope * film)[grid.stencil]
    by_pressure[1] += conductance * (by_start * viscosity_slope[:-1] * rise - fluidity)
    by_pressure[2] += conductance * (by_end * viscosity_slope[1:] * rise + fluidity)
    by_pressure[1:] -= poiseuille / cell_density * density_slope[grid.stencil[1:]]

    system = np.empty((film.size, film.size + 1))
    assemble(by_film, by_pressure, grid.influence, system)
    system[:-1, -2] += 1
    system[:-1, -1] = couette - poiseuille - film[-1] - (by_film * misfit[grid.stencil]).sum(axis=0)
    system[-1, :-1] = grid.load_weights
    system[-1, -1] = math.pi / 2 - (grid.load_weights * pressure).sum()
    return system


def _mean_fluidity(log_viscosity: Floats) -> tuple[Floats, Floats, Floats]:
    """Each cell's mean of 1/η̄ with ln η̄ linear across it, and the derivatives by ln η̄ at its two ends.

    The viscosity can grow a thousandfold within a cell. With this mean, unlike the mean of the ends, the flow
    still grows with the difference in pressure.
    """
    fluidity = np.exp(-log_viscosity)
    start, end = fluidity[:-1], fluidity[1:]
    rise = np.diff(log_viscosity)
    level = np.abs(rise) < 1e-5
    mean = np.where(level, (start + end) / 2, (start - end) / rise)
    by_start = np.where(level, -start / 2, (mean - start) / rise)
    return mean, by_start, -mean - by_start
