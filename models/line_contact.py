"""The oil film between two rolling cylinders: steady, isothermal, Newtonian elastohydrodynamics.

With Hertz's half-width b, X = x/b, P = p/p_h, H = hR/b², η̄ = η/η₀ and ρ̄ = ρ/ρ₀:

    d/dX (ρ̄H³/(η̄Λ)·dP/dX) = d(ρ̄H)/dX      Λ = 12·η₀·u·R²/(b³·p_h)
    H = H₀ + X²/2 − (1/π)·∫ ln|X − X′|·P(X′) dX′
    ∫ P dX = π/2      P = 0 at the inlet, and P = dP/dX = 0 at the exit

Newton's method solves this on grids that crowd at the leading edge and at the constriction. They are refined
from 41 nodes to at least 161 and at most 641, until both films change by less than 0.5 %. The height of the
pressure spike still depends on the grid, and the pressure ripples over the few nodes ahead of it.

The solver converges on all 1457 cases of a grid with Moes' M from 1 to 1000, L from 1 to 25, three oils and
p_h under 3.5 GPa. It also converges on all 1728 cases of the N306 from 1 to 3000 rpm.

The equations follow Chmelař (2019), section 5.3, with two corrections. His 5.25 and 5.26 have 6·u with u the
mean speed, but 6 goes with the sum of the speeds. His 5.29 and 5.30 have a plus before the integral, where
5.39 has the minus.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from models import hertz
from models._moes import asymptotic_film, moes_groups
from models._reynolds import Conditions, Profiles, settle
from models.arrays import Floats
from models.checks import require_non_negative, require_positive
from models.oil import ROELANDS_VISCOSITY

_GRIDS = (40, 80, 160, 320, 640)  # cells
_FEWEST_CELLS = 160  # coarser grids can agree by chance
_GRID_AGREEMENT = 0.005
_SAMPLED = np.linspace(0.0, 1.0, 500)


class ConvergenceError(RuntimeError):
    """The solver did not converge, so it has no film to report."""


@dataclass(frozen=True, eq=False)
class LineContact:
    """A solved contact, in SI units.

    The profiles run from the inlet to where the film ruptures, on unevenly spaced points.
    """

    h_min: float
    """The thinnest film."""
    h_central: float
    """The film at x = 0, on the line between the centres."""
    half_width: float
    """Half the width of the dry Hertzian contact."""
    hertz_pressure: float
    """The peak pressure of the dry Hertzian contact."""
    x: Floats = field(repr=False)
    """Position in the rolling direction."""
    pressure: Floats = field(repr=False)
    """The pressure at each `x`."""
    film: Floats = field(repr=False)
    """The film thickness at each `x`."""


def solve_line_contact(
    *,
    radius: float,
    modulus: float,
    load_per_length: float,
    speed: float,
    viscosity: float,
    pressure_viscosity: float,
    inlet_distance: float | None = None,
) -> LineContact:
    """Solve Reynolds' equation together with the elastic deflection and the balance of load.

    The oil follows Roelands' viscosity and Dowson and Higginson's density. All values are SI.

    Args:
        radius: Reduced radius, 1/R = 1/R₁ + 1/R₂.
        modulus: Reduced modulus, 2/E′ = (1 − ν₁²)/E₁ + (1 − ν₂²)/E₂.
        load_per_length: Load divided by the length of the contact.
        speed: Mean of the two surface speeds. At zero the contact is dry and Hertzian.
        viscosity: Dynamic viscosity at ambient pressure.
        pressure_viscosity: d(ln η)/dp at ambient pressure.
        inlet_distance: How far ahead of the centre the oil fills the gap. By default the inlet is flooded.

    Raises:
        ValueError: An argument makes no physical sense.
        ConvergenceError: No film was found on which two successive grids agree to 0.5 %.
    """
    require_positive(radius=radius, modulus=modulus, load_per_length=load_per_length, viscosity=viscosity)
    require_non_negative(speed=speed, pressure_viscosity=pressure_viscosity)
    if viscosity <= ROELANDS_VISCOSITY:
        raise ValueError(
            f"viscosity must exceed {ROELANDS_VISCOSITY} Pa·s for Roelands' law, not {viscosity}"
        )
    half_width = hertz.half_width(radius, modulus, load_per_length)
    hertz_pressure = hertz.peak_pressure(radius, modulus, load_per_length)
    if inlet_distance is not None and not half_width < inlet_distance < math.inf:
        raise ValueError(
            f"inlet_distance must be finite and above the half-width {half_width:.3g} m, not {inlet_distance}"
        )

    if speed == 0:
        nodes = np.sin(np.linspace(-math.pi / 2, math.pi / 2, _FEWEST_CELLS + 1))
        profiles = Profiles(nodes, np.sqrt(1 - nodes**2), np.zeros_like(nodes))
    else:
        # A hopeless case overflows on its way. That ends in ConvergenceError, and needs no warnings besides.
        with np.errstate(all="ignore"):
            moes_m, moes_l, _ = moes_groups(
                radius, modulus, load_per_length, speed, viscosity, pressure_viscosity
            )
            per_load = np.divide(math.pi / 8, moes_m)
            conditions = Conditions(
                24 * per_load**2, hertz_pressure, float(viscosity), float(pressure_viscosity)
            )
            central_film = 1.2 * asymptotic_film(moes_m, moes_l) * per_load
            # A farther inlet would add less than 0.3 % to the film.
            flooded = 4 + 80 * np.sqrt(central_film)
            inlet = flooded if inlet_distance is None else min(inlet_distance / half_width, flooded)
            solution = _refine(conditions, -inlet, central_film)
        if solution is None:
            raise ConvergenceError(
                f"the line contact did not converge at Moes M = {moes_m:.4g}, L = {moes_l:.4g} "
                f"and a Hertz pressure of {hertz_pressure / 1e9:.3g} GPa"
            )
        profiles = solution

    film_scale = half_width**2 / radius
    h_min, h_central = _films(profiles) * film_scale
    return LineContact(
        h_min=float(h_min),
        h_central=float(h_central),
        half_width=half_width,
        hertz_pressure=hertz_pressure,
        x=profiles.nodes * half_width,
        pressure=profiles.pressure * hertz_pressure,
        film=profiles.film * film_scale,
    )


def _refine(conditions: Conditions, inlet: float, central_film: float) -> Profiles | None:
    """Solve on ever finer grids, each starting from the last, until two agree."""
    # The gap doubles within this distance of the contact's edge. It opens with the power 3/2 beside a
    # flattened contact, and with the power 2 between rigid cylinders.
    edge = min(central_film ** (2 / 3), central_film**0.5)
    coarse = None
    for cells in _GRIDS:
        if coarse is None:
            guess = _first_guess(cells, inlet, edge, central_film)
        else:
            guess = _regrid(coarse, cells, inlet, edge)
        fine = guess if settle(conditions, guess) else None
        if coarse and fine and cells >= _FEWEST_CELLS and _settled(coarse, fine):
            return fine
        # After a failure the next grid starts afresh: this one may have been too coarse to have a solution.
        coarse = fine
    return None


def _settled(coarse: Profiles, fine: Profiles) -> bool:
    change = np.abs(_films(fine) / _films(coarse) - 1).max()
    return bool(change < _GRID_AGREEMENT and fine.pressure.min() >= 0)


def _first_guess(cells: int, inlet: float, edge: float, central_film: float) -> Profiles:
    exit_position = max(1 + 0.3 * edge, 0.6 * edge)
    nodes = _graded_nodes(cells, inlet, edge, exit_position - 0.6 * edge, exit_position)
    if central_film > 1:
        # The film exceeds the deflection, so the cylinders stay almost round.
        film = central_film + nodes**2 / 2
        pressure = (exit_position - nodes) ** 2 / film**2.5
    else:
        ahead = np.maximum(-nodes, 1.0)
        film = central_film + (ahead * np.sqrt(ahead**2 - 1) - np.arccosh(ahead)) / 2
        pressure = np.sqrt(np.maximum((exit_position - nodes) * (exit_position + nodes), 0.0))
    pressure[[0, -1]] = 0.0
    return Profiles(nodes, pressure * (math.pi / 2) / np.trapezoid(pressure, nodes), film)


def _regrid(coarse: Profiles, cells: int, inlet: float, edge: float) -> Profiles:
    constriction = coarse.nodes[coarse.film[:-1].argmin()]
    nodes = _graded_nodes(cells, inlet, edge, constriction, coarse.nodes[-1])
    pressure = np.interp(nodes, coarse.nodes, coarse.pressure)
    pressure[[0, -1]] = 0.0
    return Profiles(nodes, pressure, np.interp(nodes, coarse.nodes, coarse.film))


def _graded_nodes(cells: int, inlet: float, edge: float, constriction: float, exit_position: float) -> Floats:
    """Nodes that crowd at the contact's leading edge and at the constriction, where the film is decided."""
    centres = np.array([[-1.0], [constriction]])
    widths = np.array([[edge], [exit_position - constriction]])
    # Each crowd is even in asinh((X − centre)/width). Sample their sum, and invert it by interpolation.
    ends = np.arcsinh((np.array([inlet, exit_position]) - centres) / widths)
    samples = np.sort(
        centres + widths * np.sinh(ends[:, :1] + _SAMPLED * (ends[:, 1:] - ends[:, :1])), axis=None
    )
    leading, trailing = np.arcsinh((samples - centres) / widths)
    count = leading + 0.6 * trailing
    nodes: Floats = np.interp(np.linspace(count[0], count[-1], cells + 1), count, samples)
    return nodes


def _films(profiles: Profiles) -> Floats:
    """The minimum film, from a parabola through the three lowest nodes, and the central film."""
    lowest = int(profiles.film[1:-1].argmin()) + 1
    x, film = profiles.nodes[lowest - 1 : lowest + 2], profiles.film[lowest - 1 : lowest + 2]
    before, after = np.diff(film) / np.diff(x)
    curvature = (after - before) / (x[2] - x[0])
    slope = before + curvature * (x[1] - x[0])
    minimum = film[1] - slope**2 / (4 * curvature) if before < 0 <= after else film.min()
    return np.array([minimum, np.interp(0.0, profiles.nodes, profiles.film)])
