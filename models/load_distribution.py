"""How the rollers, and the slices of each, share a radial load (after ISO/TS 16281)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models import hertz
from models._slices import EXPONENT, ring_shift, slice_forces
from models.arrays import Floats
from models.bearing import RollerBearing
from models.checks import require_finite, require_non_negative

SLICES = 40

# The standard's 35948·L^(8/9) is for steel, in N and mm.
_STEEL_STIFFNESS = 35948 * 1e3 ** (8 / 9 + EXPONENT)


@dataclass(frozen=True, eq=False)
class SlicedRollers:
    """What the slice model needs of a bearing, whatever the load."""

    angles: Floats
    positions: Floats
    profile_gaps: Floats
    width: float
    stiffness: float


@lru_cache(maxsize=32)
def slice_rollers(bearing: RollerBearing) -> SlicedRollers:
    length = bearing.element_length
    width = length / SLICES
    positions = (np.arange(SLICES) - (SLICES - 1) / 2) * width
    return SlicedRollers(
        angles=np.linspace(0.0, math.tau, bearing.elements, endpoint=False),
        positions=positions,
        # A roller's profile opens a gap at both raceways.
        profile_gaps=2 * bearing.profile.drop(positions, bearing.element_diameter, length),
        width=width,
        stiffness=_STEEL_STIFFNESS * length ** (8 / 9) / SLICES,
    )


@dataclass(frozen=True, eq=False)
class LoadDistribution:
    """The loaded bearing. Roller 0 stands at the cage angle from the load line, and the others follow it."""

    bearing: RollerBearing
    deflection: float
    """Shift of the inner ring from the centre, along the load."""
    element_angles: Floats
    slice_loads: Floats
    """Force on each slice, a row for each roller."""

    @property
    def element_loads(self) -> Floats:
        loads: Floats = self.slice_loads.sum(axis=1)
        return loads

    @property
    def moment(self) -> float:
        """The moment that holds the tilt."""
        return float(np.cos(self.element_angles) @ self.slice_loads @ slice_rollers(self.bearing).positions)

    @property
    def peak_load_per_length(self) -> float:
        return float(self.slice_loads.max()) / slice_rollers(self.bearing).width

    @property
    def inner_pressure(self) -> float:
        """Hertz pressure of the most loaded slice on the inner raceway."""
        return self._pressure(self.bearing.inner_contact_radius)

    @property
    def outer_pressure(self) -> float:
        """Hertz pressure of the most loaded slice on the outer raceway."""
        return self._pressure(self.bearing.outer_contact_radius)

    def _pressure(self, radius: float) -> float:
        return hertz.peak_pressure(radius, self.bearing.reduced_modulus, self.peak_load_per_length)


def distribute_load(
    bearing: RollerBearing,
    load: float,
    *,
    tilt: float = 0.0,
    ring_temperature_difference: float = 0.0,
    cage_angle: float = 0.0,
) -> LoadDistribution:
    """Share `load` among the rollers, with the rings held at `tilt` to each other in the load's plane."""
    require_non_negative(load=load)
    require_finite(tilt=tilt, ring_temperature_difference=ring_temperature_difference, cage_angle=cage_angle)
    rollers = slice_rollers(bearing)
    angles = rollers.angles + cage_angle
    cosines = np.cos(angles)
    gaps = rollers.profile_gaps + bearing.operating_clearance(ring_temperature_difference) / 2
    wedge = rollers.positions * math.tan(tilt)
    shift = ring_shift(load / rollers.stiffness, cosines, gaps, wedge)
    forces = slice_forces(shift, cosines, gaps, wedge, rollers.stiffness)
    return LoadDistribution(bearing, shift, angles, forces)
