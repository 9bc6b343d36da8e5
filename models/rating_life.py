"""Basic and modified rating life after ISO 281, and the share of it that running uses up.

The constants of a_ISO agree with other programs' source. They were not checked against the standard's text.

Damage adds up linearly. Without a catalogue's value, the fatigue limit is estimated from the static rating.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self, cast

import numpy as np

from models.arrays import Value
from models.bearing import Bearing, RollerBearing
from models.checks import require_non_negative, require_positive
from models.load_ratings import is_rated_axially, iso_static_rating, static_rating
from models.oil import Oil

Kind = Literal["ball", "roller"]

LEAST_KAPPA = 0.1  # below it the method does not apply
NORMAL_CLEANLINESS = 0.5
_LEAST_FACTOR, _GREATEST_FACTOR = 0.1, 50.0
_RPM = math.pi / 30
_MILLION_TURNS = 2e6 * math.pi  # rad


def reliability_factor(reliability: float) -> float:
    """a1."""
    if not 0.9 <= reliability <= 0.9995:
        raise ValueError("reliability must lie between 90 and 99.95 %")
    return 0.95 * math.pow(math.log(reliability) / math.log(0.9), 2 / 3) + 0.05


def rated_viscosity(speed: float, pitch_diameter: float) -> float:
    """ν1, the kinematic viscosity at which κ is 1."""
    require_positive(speed=speed, pitch_diameter=pitch_diameter)
    return 1 / float(_inverse_rated_viscosity(speed, pitch_diameter))


def viscosity_ratio(bearing: Bearing, oil: Oil, speed: Value, temperature: Value | float) -> Value:
    """κ, which is 0 at rest. A grease has the κ of its base oil."""
    temperatures: Any = temperature  # one number may serve many speeds
    viscosity: Value = oil.kinematic_viscosity(temperatures)
    return viscosity * _inverse_rated_viscosity(speed, bearing.pitch_diameter)


def _inverse_rated_viscosity(speed: Value, pitch_diameter: float) -> Value:
    rpm = abs(speed) / _RPM
    by_speed = np.where(rpm < 1000, rpm**0.83 / 45000, rpm**0.5 / 4500)
    inverse: Any = 1e6 * by_speed * math.sqrt(1e3 * pitch_diameter)  # a number, if the speed is one
    return cast(Value, inverse)


def life_factor(kind: Kind, kappa: float, load_ratio: float, *, thrust: bool = False) -> float:
    """a_ISO, where `load_ratio` is e_C Cu / P."""
    if not kappa >= LEAST_KAPPA:
        raise ValueError(f"κ is {kappa:.3g}, and ISO 281 does not apply below 0.1: use a thicker oil")
    power = 0.054381 if kappa < 0.4 else 0.19087 if kappa < 1 else 0.071739
    thinness = math.pow(min(kappa, 4.0), -power)
    if kind == "ball":
        film = max(2.5671 - (2.2649 if kappa < 0.4 else 1.9987) * thinness, 0.0)
        relief, slope = math.pow(film, 0.83) * math.cbrt(load_ratio / (3 if thrust else 1)), 9.3
    else:
        film = max(1.5859 - (1.3993 if kappa < 0.4 else 1.2348) * thinness, 0.0)
        relief, slope = film * math.pow(load_ratio / (2.5 if thrust else 1), 0.4), 9.185
    if relief >= 1:
        return _GREATEST_FACTOR
    return min(_LEAST_FACTOR * math.pow(1 - relief, -slope), _GREATEST_FACTOR)


def estimated_fatigue_limit(bearing: Bearing) -> float:
    """Cu, from the static rating of the geometry, or from the catalogue's if the geometry is estimated."""
    is_estimated = {"elements", "element_diameter", "element_length"} & set(bearing.estimated)
    rating = static_rating(bearing) if is_estimated else iso_static_rating(bearing)
    size = min(0.1 / bearing.pitch_diameter, 1.0)
    if isinstance(bearing, RollerBearing):
        return rating / 8.2 * math.pow(size, 0.3)
    return rating / 22 * math.sqrt(size)


@dataclass(frozen=True)
class Duty:
    """One operating point of a cycle."""

    load: float  # the equivalent dynamic load, P
    speed: float
    share: float = 1.0  # of the time, in any measure
    kappa: float = math.nan  # only the modified life needs it

    def __post_init__(self) -> None:
        require_non_negative(load=self.load, speed=self.speed, share=self.share)


@dataclass(frozen=True)
class Rating:
    kind: Kind
    dynamic_rating: float
    fatigue_limit: float = 0.0
    contamination: float = NORMAL_CLEANLINESS
    thrust: bool = False

    def __post_init__(self) -> None:
        require_positive(dynamic_rating=self.dynamic_rating)
        require_non_negative(fatigue_limit=self.fatigue_limit)
        if not 0 <= self.contamination <= 1:
            raise ValueError("contamination must lie between 0 and 1")

    @classmethod
    def of(cls, bearing: Bearing, fatigue_limit: float | None, contamination: float) -> Self:
        kind: Kind = "roller" if isinstance(bearing, RollerBearing) else "ball"
        limit = fatigue_limit or estimated_fatigue_limit(bearing)
        return cls(kind, bearing.dynamic_rating, limit, contamination, is_rated_axially(bearing))

    @property
    def exponent(self) -> float:
        return 3 if self.kind == "ball" else 10 / 3

    def factor(self, load: float, kappa: float) -> float:
        """a_ISO under a load above zero."""
        return life_factor(
            self.kind, kappa, self.contamination * self.fatigue_limit / load, thrust=self.thrust
        )

    def basic_rate(self, load: float, speed: float) -> float:
        """The share of L10 that one second uses."""
        return math.pow(load / self.dynamic_rating, self.exponent) * speed / _MILLION_TURNS

    def life(self, cycle: Sequence[Duty], *, modified: bool = False) -> float:
        """L10 or L10m in seconds, standstill included, by Palmgren and Miner's sum."""
        used = sum(
            stage.share * rate / (self.factor(stage.load, stage.kappa) if modified else 1)
            for stage in cycle
            if stage.share and (rate := self.basic_rate(stage.load, stage.speed))
        )
        if not used:
            raise ValueError("the bearing never turns under load, so it has no rating life")
        return sum(stage.share for stage in cycle) / used

    def rates(
        self, load: float, speed: float, viscosity: float, pitch_diameter: float
    ) -> tuple[float, float]:
        """The shares of L10 and L10m that one second uses, whatever was measured.

        Where the oil is too thin for the method, absent or unknown, a_ISO takes its least value.
        """
        load, speed = abs(load), abs(speed)
        if not (basic := self.basic_rate(load, speed)) > 0:
            return 0.0, 0.0
        kappa = viscosity / rated_viscosity(speed, pitch_diameter)
        return basic, basic / (self.factor(load, kappa) if kappa >= LEAST_KAPPA else _LEAST_FACTOR)
