"""Load ratings from a bearing's geometry: static after ISO 76, and dynamic after ISO 281.

The factors are those of GOST 18854-2013 and GOST 18855-2013, which adopt the two standards. The formulas take
millimetres and give newtons.

fc meets their tables within 0.1. The factor 61.6 of a thrust ball bearing continues the table of f0 to γ = 0,
and gives the 4200 MPa that define the static rating within 1.5 %. For the deep-groove presets, SKF's static
ratings are within about 2 % of these, and its dynamic ratings are 4 to 5 % higher. For the NU206, the
formulas give 42.5 and 41.5 kN at the rollers' full length, where SKF gives 44 and 36.5 kN.
"""

import math

import numpy as np

from models.bearing import Bearing, RollerBearing

_MM = 1e-3
_LARGE_BALL = 25.4  # mm
# f0 against γ. The values at 0 and at 0.4 continue the tables' trend.
_GAMMA = (0.0, 0.05, 0.10, 0.14, 0.16, 0.18, 0.20, 0.22, 0.24, 0.26, 0.28, 0.30, 0.40)
_RADIAL_F0 = (14.7, 15.7, 16.4, 15.4, 14.9, 14.4, 14.0, 13.5, 13.0, 12.5, 12.1, 11.6, 9.4)
_THRUST_F0 = (61.6, 57.5, 53.5, 50.4, 48.8, 47.3, 45.7, 44.2, 42.7, 41.2, 39.7, 38.2, 30.7)


def is_rated_axially(bearing: Bearing) -> bool:
    """The standards count every bearing above 45° as a thrust bearing, whose ratings are axial loads."""
    return bearing.contact_angle > math.radians(45) + 1e-9


def static_rating(bearing: Bearing) -> float:
    """C0: the catalogue's, or else that of the geometry."""
    return bearing.static_rating or iso_static_rating(bearing)


def ball_static_factor(bearing: Bearing) -> float:
    """f0. At 90° the raceways are straight along the rolling direction, so γ is 0."""
    return float(np.interp(_gamma(bearing), _GAMMA, _THRUST_F0 if is_rated_axially(bearing) else _RADIAL_F0))


def iso_static_rating(bearing: Bearing) -> float:
    diameter, angle, axial = bearing.element_diameter / _MM, bearing.contact_angle, is_rated_axially(bearing)
    section = bearing.elements * diameter * (math.sin(angle) if axial else math.cos(angle))
    if isinstance(bearing, RollerBearing):
        return (220 if axial else 44) * (1 - _gamma(bearing)) * section * bearing.element_length / _MM
    return ball_static_factor(bearing) * section * diameter


def iso_dynamic_rating(bearing: Bearing) -> float:
    diameter, count = bearing.element_diameter / _MM, bearing.elements
    cosine = 1.0 if bearing.is_thrust else math.cos(bearing.contact_angle)
    if isinstance(bearing, RollerBearing):
        length = bearing.element_length / _MM * cosine
        size = math.pow(length, 7 / 9) * math.pow(count, 3 / 4) * math.pow(diameter, 29 / 27)
        return (1.0 if bearing.is_thrust else 1.1) * dynamic_factor(bearing) * size
    ball = math.pow(diameter, 1.8) if diameter <= _LARGE_BALL else 3.647 * math.pow(diameter, 1.4)
    return 1.3 * dynamic_factor(bearing) * math.pow(cosine, 0.7) * math.pow(count, 2 / 3) * ball


def dynamic_factor(bearing: Bearing) -> float:
    """fc, by closed forms that give the standard's tables."""
    has_rollers = isinstance(bearing, RollerBearing)
    if bearing.is_thrust:
        ratio = bearing.element_diameter / bearing.pitch_diameter
        return 293.1 * math.pow(ratio, 2 / 9) if has_rollers else 146.2 * math.pow(ratio, 0.3)
    if is_rated_axially(bearing):
        raise ValueError("dynamic_rating cannot be calculated between 45° and 90°; give the catalogue's")
    gamma = _gamma(bearing)
    inner, outer = 1 - gamma, 1 + gamma
    if has_rollers:
        both_rings = math.pow(1 + math.pow(1.04 * math.pow(inner / outer, 143 / 108), 9 / 2), -2 / 9)
        return (
            172.56 * math.pow(gamma, 2 / 9) * math.pow(inner, 29 / 27) / math.pow(outer, 1 / 4) * both_rings
        )
    both_rings = math.pow(1 + math.pow(1.04 * math.pow(inner / outer, 1.72), 10 / 3), -0.3)
    return 145.27 * math.pow(gamma, 0.3) * math.pow(inner, 1.39) / math.cbrt(outer) * both_rings


def _gamma(bearing: Bearing) -> float:
    return bearing.element_diameter * math.cos(bearing.contact_angle) / bearing.pitch_diameter
