"""How balls, or rollers and the slices of each, share a radial and an axial load (after ISO/TS 16281).

The element at the angle φ from the radial load carries Q at its contact angle β. The ring's radial shift δ_r
and axial shift δ_a are solved so that Σ Q·cos β·cos φ and Σ Q·sin β equal the two loads. The rings are rigid,
and are held parallel or at the tilt ψ. With the inner raceway's diameter d_i and the inner ring ΔT warmer
than the outer, the diametral operating clearance is

    P_d = clearance − interference·bore/d_i − α_T·ΔT·(d_i + D)

A negative P_d preloads every element. In an angular-contact bearing, the free contact angle α₀ stands for the
clearance, so P_d holds only the fit and the heat. In a tapered or thrust bearing P_d is 0, because the rings
move along the axis until the elements touch.

Rollers keep β = α₀. Each is cut into 40 slices that do not interact, so edge stresses are missed. In N and
mm, with the length L and the profile P, the slice at y carries

    q = 35948·L^(8/9)/40 · max(0, ((δ_r + y·tan ψ)·cos φ − P_d/2)·cos α₀ + δ_a·sin α₀ − 2·P(y))^(10/9)

Each ball has its own contact angle. With the osculations f_i and f_o, the centres of the grooves lie A = (f_i
+ f_o − 1)·D apart when the ball just touches, and a₀ is the axial part of that distance:

    r = A·cos α₀ − P_d/2 + δ_r·cos φ      a = a₀ + δ_a      tan β = a/r
    Q = K(β)·max(0, √(r² + a²) − A)^1.5

K(β) is the constant of the ball's two point contacts in series. The axial shift of a deep-groove bearing
counts from the centred position, and that of the other kinds from where the elements first touch.

The roller model follows Chmelař (2019), section 5.2. Axial load and the other kinds are additions. It
corrects four slips of the thesis: the linear slice force of 5.13, Hertz's formulas with the load for the load
per length in 3.4, 5.23 and 5.24, the terms in 1/ν of the fit in 5.20 (for Lamé's thick ring), and a roller
radius of 0.055 m in table 5.6.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from models._slices import Springs, share_load, share_loads
from models.arrays import Floats, Value
from models.bearing import BallBearing, Bearing
from models.checks import require_finite, require_non_negative
from models.line_contact import ConvergenceError
from models.raceway import CACHED_BEARINGS, contact_constant_polynomial, local_pressure, slice_weights

_GREATEST_TILT = math.radians(1)  # many times what a cylindrical roller bearing tolerates
_ROLLER_EXPONENT, _BALL_EXPONENT = 10 / 9, 3 / 2
# The standard's 35948·L^(8/9) is for steel, in N and mm.
_STEEL_STIFFNESS = 35948 * 1e3 ** (8 / 9 + _ROLLER_EXPONENT)


def require_carried(bearing: Bearing, load: ArrayLike, axial_load: ArrayLike) -> None:
    """Refuse a radial or an axial load that this kind of bearing cannot carry. NaN passes."""
    if bearing.is_thrust and _is_any(load):
        raise ValueError(
            "a thrust bearing cannot carry a radial load: give its load as the axial load, "
            "and leave the radial load at 0"
        )
    if bearing.kind == "roller" and _is_any(axial_load):
        raise ValueError(
            "a cylindrical roller bearing cannot carry an axial load here, as its ribs are not modelled: "
            'leave the axial load at 0, or name a bearing of the kind "ball", "tapered" or "thrust-roller"'
        )


def _is_any(load: ArrayLike) -> bool:
    return abs(load) > 0 if isinstance(load, float) else bool((np.abs(load) > 0).any())


def require_balance(shift: float) -> None:
    """The kernels answer NaN where they find no balance."""
    if math.isnan(shift):
        raise ConvergenceError("the elements' loads found no balance: check the loads and their units")


def carried_loads(bearing: Bearing, load: float, axial_load: float) -> tuple[float, float]:
    """Two readings as loads that the bearing takes. A negative one, or one that it cannot carry, is noise."""
    radial = 0.0 if bearing.is_thrust else max(load, 0.0)
    return radial, 0.0 if bearing.kind == "roller" else max(axial_load, 0.0)


@lru_cache(maxsize=CACHED_BEARINGS)
def springs_of(bearing: Bearing) -> Springs:
    line = 0.0 if bearing.is_thrust else math.cos(bearing.contact_angle), math.sin(bearing.contact_angle)
    if isinstance(bearing, BallBearing):
        distance = (bearing.inner_osculation + bearing.outer_osculation - 1) * bearing.element_diameter
        stiffness = contact_constant_polynomial(bearing)
        return Springs(np.zeros(1), np.zeros(1), stiffness, _BALL_EXPONENT, *line, distance)
    length, positions = bearing.element_length, bearing.slice_positions
    # A roller's profile opens a gap at both raceways.
    gaps = 2 * bearing.profile.drop(positions, bearing.element_diameter, length)
    stiffness = np.array([_STEEL_STIFFNESS * length ** (8 / 9) / bearing.slices])
    return Springs(positions, gaps, stiffness, _ROLLER_EXPONENT, *line, 0.0)


@lru_cache(maxsize=CACHED_BEARINGS)
def _element_places(bearing: Bearing) -> tuple[Floats, Floats]:
    angles = bearing.element_angles
    angles.flags.writeable = False  # results share it
    return angles, np.cos(angles)


def _radial_play(bearing: Bearing, operating_clearance: Value) -> Value:
    """The radial gap at each element, beyond what the free contact angle stands for."""
    if not bearing.contact_angle:
        return operating_clearance / 2
    # Fit and heat change an angular-contact bearing's angle. The other kinds only move along the axis.
    if bearing.kind == "ball":
        return (operating_clearance - bearing.clearance) / 2
    return 0.0 * operating_clearance


@dataclass(frozen=True, eq=False)
class LoadDistribution:
    """The loaded bearing. Element 0 stands at the cage angle from the load line, and the others follow it."""

    bearing: Bearing
    deflection: float
    """Shift of the inner ring from the centre, along the radial load."""
    axial_deflection: float
    """From where the elements first touch. For a deep-groove bearing, from its centred position."""
    axial_load: float
    """What the bearing carries. It exceeds the applied load where a second bearing must hold this one."""
    element_angles: Floats
    contact_angles: Floats
    slice_loads: Floats
    """Force on each slice along its contact line, a row for each element. A ball is one slice."""

    @property
    def element_loads(self) -> Floats:
        loads: Floats = self.slice_loads.sum(axis=1)
        return loads

    @property
    def moment(self) -> float:
        """The moment that holds the rings at their tilt, about the bearing's centre."""
        arms = springs_of(self.bearing).positions
        along_rollers = self.slice_loads @ arms
        axial_forces = self.element_loads * np.sin(self.contact_angles)
        by_element = along_rollers + axial_forces * self.bearing.pitch_diameter / 2
        return float(np.cos(self.element_angles) @ by_element)

    @property
    def inner_pressure(self) -> float:
        """The highest Hertz pressure on the inner raceway."""
        return float(self.element_pressures(0).max())

    @property
    def outer_pressure(self) -> float:
        """The highest Hertz pressure on the outer raceway."""
        return float(self.element_pressures(1).max())

    def element_pressures(self, raceway: int) -> Floats:
        """Each element's highest Hertz pressure on the inner raceway, 0, or on the outer, 1."""
        bearing = self.bearing
        places = (
            self.contact_angles[:, np.newaxis]
            if isinstance(bearing, BallBearing)
            else bearing.slice_positions
        )
        pressures: Floats = local_pressure(bearing, raceway, self.slice_loads, places).max(axis=1)
        return pressures


def distribute_load(
    bearing: Bearing,
    load: float,
    *,
    axial_load: float = 0.0,
    tilt: float = 0.0,
    ring_temperature_difference: float = 0.0,
    cage_angle: float = 0.0,
) -> LoadDistribution:
    """Share the radial `load` and `axial_load`, with the rings held at `tilt` in the radial load's plane.

    A radial load pushes the rings of an angular-contact or tapered bearing apart. Where `axial_load` is less
    than that push, a second bearing is assumed to hold them without end play, and to supply the rest.
    """
    require_non_negative(load=load, axial_load=axial_load)
    require_finite(tilt=tilt, ring_temperature_difference=ring_temperature_difference, cage_angle=cage_angle)
    if axial_load or bearing.is_thrust:
        require_carried(bearing, load, axial_load)
    if tilt and bearing.kind != "roller":
        raise ValueError("tilt is modelled for cylindrical roller bearings only; leave it at 0 for this one")
    if abs(tilt) > _GREATEST_TILT:
        raise ValueError(f'tilt must be within 1°, not {math.degrees(tilt):.3g}°; write it as in "0.03 deg"')
    angles, cosines = _element_places(bearing)
    if cage_angle:
        angles = angles + cage_angle
        cosines = np.cos(angles)
    play = _radial_play(bearing, bearing.operating_clearance(ring_temperature_difference))
    radial, axial, carried, forces, contact_angles = share_load(
        springs_of(bearing), cosines, load, axial_load, play, math.tan(tilt)
    )
    require_balance(radial)
    if axial_load and not load:
        radial = 0.0  # and not what rounding leaves
    return LoadDistribution(bearing, radial, axial, carried, angles, contact_angles, forces)


class ElementForces(NamedTuple):
    """A row for each operating point, and a column for each element from the one on the load line.

    A place is a slice's position along a roller, or a ball's contact angle.
    """

    loads: Floats
    film_forces: Floats  # on the slice with the thinnest film
    film_places: Floats
    pressure_forces: Floats  # on the slice with the highest pressure
    pressure_places: Floats


def element_forces(bearing: Bearing, loads: Floats, axial_loads: Floats, clearances: Floats) -> ElementForces:
    """The distribution at many readings, without tilt. `clearances` are the operating ones.

    It never raises. A negative load counts as none, a load that the bearing cannot carry is ignored, and
    a reading that is not finite gives NaN.
    """
    if bearing.is_thrust:
        loads = np.zeros(loads.size)
    if bearing.kind == "roller":
        axial_loads = np.zeros(loads.size)
    plays = _radial_play(bearing, clearances)
    return ElementForces(*share_loads(*_slice_model(bearing), loads, axial_loads, plays))


@lru_cache(maxsize=CACHED_BEARINGS)
def _slice_model(bearing: Bearing) -> tuple[Springs, Floats, Floats, Floats]:
    return springs_of(bearing), _element_places(bearing)[1], *slice_weights(bearing)
