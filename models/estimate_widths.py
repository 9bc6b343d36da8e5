"""How wrong an estimated value may be, as the ends that hold 95 %.

The widths are judgements, and have not been fitted to measured films. They rest on these observations:

- Raceways range from about 0.02 to 0.2 µm Ra, with the kind and the make.
- An 81212 has 15 or 19 rollers, and chamfers and the cage take an unknown share of a bearing's width.
- The rule for the elements' diameter is least sure for kinds that it was not fitted to.
- Published pitch diameters mostly lie within 3 % of the mean diameter.
- Tapered bearings range from about 10° to 29°, and an osculation of 0.52 stands for 0.51 to 0.54.
- The error of the clearance is about one clearance class.
- α and the density scatter among oils of one type, and an ester has two thirds of a mineral oil's α.
- A grease's one starvation factor stands for every speed and temperature. Without a factor, starvation thins
  the film, and the thickener can add some.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from models.bearing import Bearing
from models.oil import Oil

# Each value may be this many times too large or too small.
_GEOMETRY_FACTORS = {
    "elements": 1.25,
    "element_diameter": 1.15,
    "element_length": 1.25,
    "pitch_diameter": 1.04,
    "contact_angle": 1.6,
    "inner_osculation": 2.0,  # on the part above 0.5
    "outer_osculation": 2.0,
}
_OIL_FACTORS = {"pressure_viscosity": 1.25, "density": 1.08}
_UNKNOWN_BASE_OIL_FACTOR = 1.5  # on α
_ROUGHNESS_FACTOR = 2.0
_GIVEN_STARVATION_FACTOR = 1.4
_UNKNOWN_STARVATION_FACTORS = (1 / 3, 1.2)

ESTIMATED_CLEARANCE_ERROR = 15e-6


@lru_cache(maxsize=8)
def varied_bearings(bearing: Bearing) -> list[list[Bearing]]:
    """For each estimated dimension, the bearing at both ends. An end that cannot be built is left out."""
    varied = []
    for key, factor in _GEOMETRY_FACTORS.items():
        if key not in bearing.estimated or not hasattr(bearing, key):
            continue
        if key == "contact_angle" and bearing.is_thrust:
            continue
        ends = []
        for scale in (1 / factor, factor):
            change: dict[str, Any] = {key: _scaled(key, getattr(bearing, key), scale)}
            with suppress(ValueError):  # as when more or larger elements would overlap
                ends.append(replace(bearing, **change))
        varied.append(ends)
    return varied


def varied_oils(oil: Oil) -> Iterator[list[Oil]]:
    """For each estimated property, the oil at both ends."""
    factors = [(key, factor) for key, factor in _OIL_FACTORS.items() if key in oil.estimated]
    if {"base_oil", "pressure_viscosity"} <= set(oil.estimated):
        factors.append(("pressure_viscosity", _UNKNOWN_BASE_OIL_FACTOR))
    for key, factor in factors:
        yield scaled_oils(oil, key, factor)


def scaled_oils(oil: Oil, key: str, factor: float) -> list[Oil]:
    return [replace(oil, **{key: getattr(oil, key) * scale}) for scale in (1 / factor, factor)]


def film_ratio_factors(bearing: Bearing, oil: Oil) -> Iterator[tuple[float, float]]:
    """The ends of the errors that scale λ directly."""
    if "roughness" in bearing.estimated:
        yield 1 / _ROUGHNESS_FACTOR, _ROUGHNESS_FACTOR
    if oil.is_grease and oil.starvation_factor == 1:
        yield _UNKNOWN_STARVATION_FACTORS
    elif oil.is_grease:
        yield 1 / _GIVEN_STARVATION_FACTOR, _GIVEN_STARVATION_FACTOR


def _scaled(key: str, value: float, scale: float) -> float:
    if key == "elements":
        return round(value * scale)
    return 0.5 + (value - 0.5) * scale if key.endswith("osculation") else value * scale
