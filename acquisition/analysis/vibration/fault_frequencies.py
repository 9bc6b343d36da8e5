"""The frequencies at which a defect on each part of a bearing makes impacts, and how far they may be off.

With Z elements and γ = element diameter × cos(contact angle)/pitch diameter, the outer ring's line is at Z(1
− γ)/2 times the speed, and the inner ring's at Z(1 + γ)/2. An element's line is at twice its spin. The
turning ring's line has sidebands at the shaft's frequency, and a slipping cage raises it. An axial load
raises a ball bearing's contact angle, so a rig with that load has its lines sought over a range of angles.
"""

import math
from typing import NamedTuple

from models.kinematics import Kinematics, Ring, kinematics

SPEED_ERROR = 0.015
_SLIP = 0.02
# An axial load of half the static rating brings a deep-groove bearing to about this contact angle.
_LOADED_ANGLE, _LEAST_ANGLE_GROWTH = math.radians(30), math.radians(10)


class Geometry(NamedTuple):
    elements: int
    element_diameter: float
    pitch_diameter: float
    contact_angle: float = 0.0
    turning_ring: Ring = "inner"
    estimated: tuple[str, ...] = ()  # those of the first four that are not the maker's
    angle_may_grow: bool = False  # as it does between balls and grooves under an axial load

    @property
    def is_thrust(self) -> bool:
        return math.isclose(self.contact_angle, math.pi / 2, rel_tol=1e-4)

    @property
    def caveat(self) -> str:
        """Why no damaged part can be named. It is empty if the geometry is known."""
        if not self.estimated:
            return ""
        return f"no part can be named, because the geometry is estimated ({', '.join(self.estimated)})"


class FaultFrequency(NamedTuple):
    expected: float  # without slip
    low: float
    high: float
    carrier: float  # the rate at which the defect would pass through the load zone


def fault_frequencies(geometry: Geometry, speed: float, shift: float = 0.0) -> dict[str, FaultFrequency]:
    """By the damaged part, at the turning ring's speed in rad/s.

    A slipping cage slows the lines of the elements and of the standing ring, and quickens that of the turning
    ring. The turning ring's line is the one with sidebands, unless the load turns too, so both may have them.
    A speed reading that lags may move every line further, by up to the share `shift`.
    """
    shaft, angle = abs(speed) / math.tau, geometry.contact_angle
    loaded_angle = max(angle + _LEAST_ANGLE_GROWTH, _LOADED_ANGLE) if geometry.angle_may_grow else angle
    free, loaded = (
        kinematics(*geometry[:3], abs(speed), at, geometry.turning_ring) for at in (angle, loaded_angle)
    )
    frequencies = {}
    for site in ("washer", "element") if geometry.is_thrust else ("inner", "outer", "element"):
        ends = _impact_rate(free, site), _impact_rate(loaded, site)
        slower = 0.0 if site == geometry.turning_ring else _SLIP
        quicker = _SLIP if site in (geometry.turning_ring, "washer") else 0.0
        frequencies[site] = FaultFrequency(
            ends[0],
            min(ends) * (1 - SPEED_ERROR - slower) * (1 + min(shift, 0.0)),
            max(ends) * (1 + SPEED_ERROR + quicker) * (1 + max(shift, 0.0)),
            free.cage_frequency if site == "element" else shaft,
        )
    return frequencies


def highest_expected(frequencies: dict[str, FaultFrequency]) -> float:
    """With room for the speed's error and for slip."""
    return max(max(line.expected * (1 + SPEED_ERROR + _SLIP), line.high) for line in frequencies.values())


def highest_order(geometry: Geometry) -> float:
    """Of the fault lines, in impacts for each turn."""
    return highest_expected(fault_frequencies(geometry, math.tau))


def _impact_rate(motion: Kinematics[float], site: str) -> float:
    if site == "element":  # which strikes each ring once in a spin
        return 2 * motion.spin_frequency
    return motion.outer_pass_frequency if site == "outer" else motion.inner_pass_frequency
