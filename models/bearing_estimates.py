"""What a catalogue does not say about a bearing, estimated from its outside and its static rating.

The proportions were fitted on few bearings: eight sizes of deep-groove ball bearing (four of them
unconfirmed), the B7214, the N306 and NU206, the 30204 and the 81212. No geometry of a thrust ball bearing was
known. Needle and spherical roller bearings are outside these rules.

On the same bearings, which is no independent test, the number of elements is at most one off, and the pitch
diameter up to 6.4 % too small. The elements' diameter is within 4 %, except that it is 10.5 % too large for
the 6306 unless the number of balls is given. The rollers are 2 % too long for the N306, and 16 % too short
for the NU206.

The clearance is near the middle of the normal class for a bore of 30 mm, and was not checked against a table
for other sizes. The roughness is a guess, since only the N306's was measured.
"""

import math
from dataclasses import dataclass, replace

from models.bearing import Bearing, Kind, RollerBearing
from models.load_ratings import iso_static_rating

_FULLEST = 0.97  # of the diameter at which neighbouring elements touch
_FIT_STEPS = 8


@dataclass(frozen=True)
class _Proportions:
    diameter: float  # of an element, over outer diameter less bore
    filling: float  # the share of the pitch circle that the elements cover


_PROPORTIONS: dict[Kind, _Proportions] = {
    "ball": _Proportions(0.30, 0.585),
    "roller": _Proportions(0.27, 0.81),
    "tapered": _Proportions(0.23, 0.88),
    "thrust-roller": _Proportions(0.315, 0.86),
    "thrust-ball": _Proportions(0.37, 0.88),
}
# An angular-contact bearing has a low shoulder, past which more balls can be put in.
_ANGULAR_CONTACT_FILLING = 0.86


@dataclass(frozen=True)
class Outside:
    """A bearing's kind and its boundary dimensions."""

    kind: Kind
    bore: float
    outer_diameter: float
    width: float

    @property
    def pitch_diameter(self) -> float:
        return (self.bore + self.outer_diameter) / 2

    @property
    def section(self) -> float:
        """The radial distance from the bore to the outer diameter."""
        return (self.outer_diameter - self.bore) / 2

    @property
    def element_length(self) -> float:
        return 0.58 * self.room_along_roller

    @property
    def room_along_roller(self) -> float:
        return self.section if self.kind == "thrust-roller" else self.width

    @property
    def largest_element(self) -> float:
        """The diameter that leaves little of the rings."""
        return 0.9 * min(self.section, self.width)

    def element_diameter(self, pitch_diameter: float, elements: int | None) -> float:
        usual = min(_PROPORTIONS[self.kind].diameter * 2 * self.section, self.largest_element)
        return min(usual, _largest_in_row(pitch_diameter, elements)) if elements else usual

    def elements(self, pitch_diameter: float, element_diameter: float, contact_angle: float) -> int:
        angular = self.kind == "ball" and contact_angle > 0
        filling = _ANGULAR_CONTACT_FILLING if angular else _PROPORTIONS[self.kind].filling
        return max(round(filling * math.pi * pitch_diameter / element_diameter), 3)


def size_for_static_rating(bearing: Bearing, outside: Outside, rating: float) -> float:
    """The rollers' length, or the balls' diameter, at which ISO 76 gives the rating, as far as there is room.

    The standard sets the rating by a contact pressure. So this size gives nearly the right pressures, even
    if the number of elements is wrong.
    """
    if isinstance(bearing, RollerBearing):
        length = bearing.element_length * rating / iso_static_rating(bearing)
        return min(max(length, outside.element_length / 2), 0.9 * outside.room_along_roller)
    smallest = bearing.element_diameter / 2
    largest = min(outside.largest_element, _largest_in_row(bearing.pitch_diameter, bearing.elements))
    for _ in range(_FIT_STEPS):
        diameter = bearing.element_diameter * math.sqrt(rating / iso_static_rating(bearing))
        bearing = replace(bearing, element_diameter=min(max(diameter, smallest), largest))
    return bearing.element_diameter


def normal_clearance(kind: Kind, bore: float) -> float:
    """Near the middle of the normal class, for a deep-groove ball or a cylindrical roller bearing."""
    return 7e-6 + 0.19e-3 * bore if kind == "ball" else 18e-6 + 0.5e-3 * bore


def usual_tapered_angle(series: str) -> float:
    return math.radians(29 if series == "313" else 14)


def usual_osculations(kind: Kind) -> tuple[float, float]:
    """The widest inner and outer grooves for which the standards' ratings hold."""
    return (0.54, 0.54) if kind == "thrust-ball" else (0.52, 0.53)


def usual_roughness(kind: Kind) -> tuple[float, float]:
    """Ra of the raceways, and of the elements."""
    if kind in ("ball", "thrust-ball"):
        return 0.04e-6, 0.01e-6
    return (0.04e-6, 0.03e-6) if kind == "roller" else (0.08e-6, 0.05e-6)


def _largest_in_row(pitch_diameter: float, elements: int) -> float:
    return _FULLEST * pitch_diameter * math.sin(math.pi / elements)
