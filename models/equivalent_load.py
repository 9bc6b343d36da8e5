"""The equivalent dynamic load of ISO 281 and the equivalent static load of ISO 76, for a single row.

The loads are numbers or arrays, and their signs do not count. A load that the kind cannot carry does not
count either: `models.load_distribution.require_carried` refuses it.

The factors come from GOST 18855-2013 and GOST 18854-2013, which adopt the two standards. The factor 2.3 in
the static load of a ball bearing above 45° was not checked against a source. The axial load is all that the
bearing carries, including what the opposite bearing of a pair adds.
"""

import math
from typing import cast

import numpy as np

from models.arrays import Floats, Value
from models.bearing import Bearing
from models.load_ratings import ball_static_factor, is_rated_axially
from models.load_ratings import static_rating as static_rating

# At 0° and at 15°, e and Y depend on f0·Fa/C0. The rows are that ratio, e and Y.
_DEEP_GROOVE = (
    (0.172, 0.345, 0.689, 1.03, 1.38, 2.07, 3.45, 5.17, 6.89),
    (0.19, 0.22, 0.26, 0.28, 0.30, 0.34, 0.38, 0.42, 0.44),
    (2.30, 1.99, 1.71, 1.55, 1.45, 1.31, 1.15, 1.04, 1.00),
)
_AT_15_DEGREES = (
    (0.178, 0.357, 0.714, 1.07, 1.43, 2.14, 3.57, 5.35, 7.14),
    (0.38, 0.40, 0.43, 0.46, 0.47, 0.50, 0.55, 0.56, 0.56),
    (1.47, 1.40, 1.30, 1.23, 1.19, 1.12, 1.02, 1.00, 1.00),
)
# The factors of ball bearings by contact angle. A zero stands for the value from one of the tables above.
_DEGREES = (0, 15, 20, 25, 30, 35, 40, 45)
_E = (0, 0, 0.57, 0.68, 0.80, 0.95, 1.14, 1.34)
_X = (0.56, 0.44, 0.43, 0.41, 0.39, 0.37, 0.35, 0.33)
_Y = (0, 0, 1.00, 0.87, 0.76, 0.66, 0.57, 0.50)
_X0 = (0.6, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5)
_Y0 = (0.5, 0.46, 0.42, 0.38, 0.33, 0.29, 0.26, 0.22)

TAPERED_E_OVER_TANGENT = 1.5  # a tapered bearing's e is this times the tangent of its contact angle


def equivalent_load(bearing: Bearing, load: Value, axial_load: Value) -> Value:
    """P, which gives the same life as the two loads together."""
    radial, axial, angle = abs(load), abs(axial_load), bearing.contact_angle
    if bearing.kind == "roller":
        return radial + 0 * axial  # so that arrays broadcast
    if bearing.is_thrust:
        return axial + 0 * radial
    if is_rated_axially(bearing):
        return 1.25 * math.tan(angle) * (1 - 2 / 3 * math.sin(angle)) * radial + axial
    limit: float | Floats
    axial_factor: float | Floats
    if bearing.kind == "tapered":
        limit = TAPERED_E_OVER_TANGENT * math.tan(angle)
        radial_factor, axial_factor = 0.4, 0.4 / math.tan(angle)
    else:
        limit, axial_factor = _ball_limit_and_axial_factor(bearing, np.asarray(axial))
        radial_factor = _at_angle(bearing, _X)
    combined = radial_factor * radial + axial_factor * axial
    return cast(Value, np.where(axial <= limit * radial, radial, combined)[()])


def equivalent_static_load(bearing: Bearing, load: Value, axial_load: Value) -> Value:
    """P0, which gives the same peak pressure as the two loads together."""
    radial, axial, angle = abs(load), abs(axial_load), bearing.contact_angle
    if bearing.kind == "roller" or bearing.is_thrust:
        return equivalent_load(bearing, load, axial_load)
    if is_rated_axially(bearing):
        return 2.3 * math.tan(angle) * radial + axial
    if bearing.kind == "tapered":
        combined = 0.5 * radial + 0.22 / math.tan(angle) * axial
    else:
        combined = _at_angle(bearing, _X0) * radial + _at_angle(bearing, _Y0) * axial
    return cast(Value, np.maximum(radial, combined))


def _ball_limit_and_axial_factor(bearing: Bearing, axial_load: Floats) -> tuple[Floats, Floats]:
    """e and Y, interpolated in the axial load and in the contact angle."""
    relative_load = ball_static_factor(bearing) * axial_load / static_rating(bearing)
    limit, factor = np.asarray(_at_angle(bearing, _E)), np.asarray(_at_angle(bearing, _Y))
    for degrees, (loads, limits, factors) in ((0, _DEEP_GROOVE), (15, _AT_15_DEGREES)):
        weight = _at_angle(bearing, tuple(float(column == degrees) for column in _DEGREES))
        limit = limit + weight * np.interp(relative_load, loads, limits)
        factor = factor + weight * np.interp(relative_load, loads, factors)
    return limit, factor


def _at_angle(bearing: Bearing, factors: tuple[float, ...]) -> float:
    return float(np.interp(math.degrees(bearing.contact_angle), _DEGREES, factors))
