"""How balls, or rollers and the slices of each, share a radial load (after ISO/TS 16281)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models._slices import peak_slice_forces, ring_shift, slice_forces
from models.arrays import Floats
from models.bearing import BallBearing, Bearing
from models.checks import require_finite, require_non_negative
from models.raceway import SLICES, BallContact, raceway_contacts

_ROLLER_EXPONENT, _BALL_EXPONENT = 10 / 9, 3 / 2
# The standard's 35948·L^(8/9) is for steel, in N and mm.
_STEEL_STIFFNESS = 35948 * 1e3 ** (8 / 9 + _ROLLER_EXPONENT)


@dataclass(frozen=True, eq=False)
class _Springs:
    """What the slice model needs of a bearing, whatever the load."""

    angles: Floats
    positions: Floats
    profile_gaps: Floats
    stiffness: float
    """A slice's force along its contact line is this times its radial compression to the `exponent`."""
    exponent: float


@lru_cache(maxsize=32)
def _springs(bearing: Bearing) -> _Springs:
    angles = np.linspace(0.0, math.tau, bearing.elements, endpoint=False)
    if isinstance(bearing, BallBearing):
        contacts = (contact for contact in raceway_contacts(bearing) if isinstance(contact, BallContact))
        approach = sum(contact.load_constant ** (-2 / 3) for contact in contacts)  # in series, under 1 N
        stiffness = (math.cos(bearing.contact_angle) / approach) ** _BALL_EXPONENT
        return _Springs(angles, np.zeros(1), np.zeros(1), stiffness, _BALL_EXPONENT)
    length = bearing.element_length
    positions = (np.arange(SLICES) - (SLICES - 1) / 2) * (length / SLICES)
    # A roller's profile opens a gap at both raceways.
    gaps = 2 * bearing.profile.drop(positions, bearing.element_diameter, length)
    return _Springs(angles, positions, gaps, _STEEL_STIFFNESS * length ** (8 / 9) / SLICES, _ROLLER_EXPONENT)


@dataclass(frozen=True, eq=False)
class LoadDistribution:
    """The loaded bearing. Element 0 stands at the cage angle from the load line, and the others follow it."""

    bearing: Bearing
    deflection: float
    """Shift of the inner ring from the centre, along the load."""
    element_angles: Floats
    slice_loads: Floats
    """Force on each slice, a row for each element. A ball is one slice."""

    @property
    def element_loads(self) -> Floats:
        loads: Floats = self.slice_loads.sum(axis=1)
        return loads

    @property
    def moment(self) -> float:
        """The moment that holds the tilt."""
        return float(np.cos(self.element_angles) @ self.slice_loads @ _springs(self.bearing).positions)

    @property
    def inner_pressure(self) -> float:
        """Hertz pressure of the most loaded slice on the inner raceway."""
        return raceway_contacts(self.bearing)[0].peak_pressure(float(self.slice_loads.max()))

    @property
    def outer_pressure(self) -> float:
        """Hertz pressure of the most loaded slice on the outer raceway."""
        return raceway_contacts(self.bearing)[1].peak_pressure(float(self.slice_loads.max()))


def distribute_load(
    bearing: Bearing,
    load: float,
    *,
    tilt: float = 0.0,
    ring_temperature_difference: float = 0.0,
    cage_angle: float = 0.0,
) -> LoadDistribution:
    """Share `load` among the elements, with the rings held at `tilt` to each other in the load's plane."""
    require_non_negative(load=load)
    require_finite(tilt=tilt, ring_temperature_difference=ring_temperature_difference, cage_angle=cage_angle)
    if tilt and isinstance(bearing, BallBearing):
        raise ValueError("tilt is modelled for roller bearings only; leave it at 0 for a ball bearing")
    springs = _springs(bearing)
    angles = springs.angles + cage_angle
    cosines = np.cos(angles)
    gaps = springs.profile_gaps + bearing.operating_clearance(ring_temperature_difference) / 2
    wedge = springs.positions * math.tan(tilt)
    along_contacts = load / math.cos(bearing.contact_angle)
    shift = ring_shift(along_contacts / springs.stiffness, cosines, gaps, wedge, springs.exponent)
    forces = slice_forces(shift, cosines, gaps, wedge, springs.stiffness, springs.exponent)
    return LoadDistribution(bearing, shift, angles, forces)


def peak_forces(bearing: Bearing, loads: Floats, clearances: Floats) -> Floats:
    """For each load and operating clearance, the largest slice force of an element on the load line."""
    springs = _springs(bearing)
    along_contacts, cosines = loads / math.cos(bearing.contact_angle), np.cos(springs.angles)
    return peak_slice_forces(
        along_contacts, clearances, cosines, springs.profile_gaps, springs.stiffness, springs.exponent
    )
