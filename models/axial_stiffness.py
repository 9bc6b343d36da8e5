"""A bearing at rest under a pure axial load: the load distribution with concentric rings.

For balls, a `constant` is K in ball load = K·approach^1.5, and by default Hertz's at the free contact angle.
The contact angle grows with the load, unless `fixed_angle` holds it at the free angle.

With a fixed angle α₀ and Z balls, the load is Z·K·δ^1.5·(sin α₀)^2.5, as in Dudík (2018). His K of 435 710
N/mm^1.5 comes from a table, where exact elliptic integrals give 433 770. His 3.13 and 3.18 have misprints, so
Hertz's solution is used. A pair that is clamped by δ₀ each carries F(δ₀ + δ) − F(δ₀ − δ), and one bearing
lifts off at F(2δ₀).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models._slices import Reaction, Springs, axial_shift_at, press, share_load
from models.arrays import Floats
from models.bearing import BallBearing, Bearing
from models.checks import require_non_negative, require_positive
from models.load_distribution import require_balance, require_carried, springs_of
from models.raceway import contact_constant
from models.roots import bisect


def axial_deflection(
    bearing: Bearing, load: float, *, fixed_angle: bool = False, constant: float | None = None
) -> float:
    """From where the elements first touch. For a deep-groove bearing, from its centred position."""
    return _Row.of(bearing, fixed_angle, constant).deflection(load)


def axial_stiffness(
    bearing: Bearing, load: float, *, fixed_angle: bool = False, constant: float | None = None
) -> float:
    """The tangent, d(load)/d(deflection)."""
    row = _Row.of(bearing, fixed_angle, constant)
    return row.stiffness(row.deflection(load))


def loaded_angle(
    bearing: Bearing, load: float, *, fixed_angle: bool = False, constant: float | None = None
) -> float:
    row = _Row.of(bearing, fixed_angle, constant)
    return row.angle(row.deflection(load))


@dataclass(frozen=True)
class LoadedPair:
    deflection: float  # from the preloaded position
    stiffness: float
    loads: tuple[float, float]  # of the bearing that takes the load, and of the one that it relieves
    lift_off_load: float  # at which the relieved one comes free


def preloaded_pair(
    bearing: Bearing,
    preload: float,
    load: float,
    *,
    fixed_angle: bool = False,
    constant: float | None = None,
) -> LoadedPair:
    """Two like bearings, clamped rigidly against each other."""
    require_non_negative(preload=preload, load=load)
    row = _Row.of(bearing, fixed_angle, constant)
    clamped = max(row.deflection(preload), row.first_touch)
    shift = bisect(lambda x: row.load(clamped + x) - row.load(clamped - x), load, 0.0, row.deflection(load))
    pressed, relieved = clamped + shift, clamped - shift
    stiffness = row.stiffness(pressed) + row.stiffness(relieved)
    lift_off = row.load(2 * clamped - row.first_touch)
    return LoadedPair(shift, stiffness, (row.load(pressed), row.load(relieved)), lift_off)


def fit_contact_constant(
    bearing: BallBearing, points: Sequence[tuple[float, float]], *, fixed_angle: bool = False
) -> float:
    """The constant with the least squared logarithmic error at one bearing's (load, stiffness) points."""
    if not points:
        raise ValueError("fitting the contact constant needs at least one load with its stiffness")
    for load, stiffness in points:
        require_positive(load=load, stiffness=stiffness)
    from scipy.optimize import least_squares

    hertz = contact_constant(bearing)

    def errors(log_ratio: Floats) -> list[float]:
        row = _Row.of(bearing, fixed_angle, hertz * math.exp(log_ratio[0]))
        return [math.log(row.stiffness(row.deflection(load)) / stiffness) for load, stiffness in points]

    return hertz * math.exp(least_squares(errors, [0.0]).x[0])


@dataclass(frozen=True, eq=False)
class _Row:
    """One bearing's curve of axial load over deflection."""

    springs: Springs
    cosines: Floats
    play: float

    @classmethod
    def of(cls, bearing: Bearing, fixed_angle: bool, constant: float | None) -> "_Row":
        require_carried(bearing, 0.0, 1.0)
        springs = springs_of(bearing)
        if isinstance(bearing, BallBearing):
            constant = contact_constant(bearing) if constant is None else constant
            require_positive(constant=constant)
            springs = springs._replace(stiffness=np.array([float(constant)]))
        elif constant is not None:
            raise ValueError("only a ball bearing has a contact constant; leave it out for rollers")
        if fixed_angle:
            if not bearing.contact_angle:
                raise ValueError("a deep-groove bearing has no contact_angle to hold fixed; let it grow")
            springs = springs._replace(centre_distance=0.0)
        # A contact angle is taken as that of the mounted bearing.
        play = 0.0 if bearing.contact_angle else bearing.operating_clearance(0.0) / 2
        return cls(springs, np.cos(bearing.element_angles), play)

    @property
    def first_touch(self) -> float:
        return axial_shift_at(self.springs, self.play, 0.0)

    def deflection(self, load: float) -> float:
        require_non_negative(load=load)
        _, deflection, *_ = share_load(self.springs, self.cosines, 0.0, load, self.play, 0.0)
        require_balance(deflection)
        return deflection

    def load(self, deflection: float) -> float:
        return self._press(deflection)[0].axial

    def stiffness(self, deflection: float) -> float:
        return self._press(deflection)[0].axial_stiffness

    def angle(self, deflection: float) -> float:
        return self._press(deflection)[1]

    def _press(self, deflection: float) -> tuple[Reaction, float]:
        forces, angles = np.empty((self.cosines.size, self.springs.gaps.size)), np.empty(self.cosines.size)
        axial = max(deflection, 0.0)  # a relieved bearing comes free
        return press(self.springs, self.cosines, 0.0, axial, self.play, 0.0, forces, angles), float(angles[0])
