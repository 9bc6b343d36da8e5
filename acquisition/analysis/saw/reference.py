"""A reference calibration of the SAW signal, and the regime of a window as judged against it.

Windows are compared by their spread, the standard deviation of the transit time. It falls as the film lifts
the rollers, and neither a reseated sensor's offset nor the window's length changes it.
"""

import math
from bisect import bisect
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from acquisition.errors import InputError
from acquisition.settings import Settings
from models.regime import Regime

Floats = NDArray[np.float64]
_Positive = Annotated[float, Field(gt=0)]

# The spread also grows with load. More than this share of it would pass for a change of regime.
LOAD_TOLERANCE = 0.03
_WIDEST_LOAD_RATIO = 2 * (1 + LOAD_TOLERANCE)
_SPEED_TOLERANCE = 0.1
# A full film's windows scatter about one level, so its threshold lies this share of the ramp's fall above.
_PLATEAU_MARGIN = 0.06
# With less than this share of a full film's spread, the sensors no longer see the rollers.
_FAINTEST = 0.6
_NEIGHBOURS = 5

# An even distribution has a deviation of 0.29 of its range, noise about 0.15 and a sine 0.35.
_FLAT_SPREAD = (0.23, 0.32)
_FLAT_MEAN_HEIGHT = 0.54
# Those two rest on the window's extremes, and one noisy sample moves them far within a full film's small
# range. The skewness rests on every sample. It is 0 for an even distribution, and about -0.5 in a full film.
_FLAT_SKEWNESS = -0.2


class Bands(Settings):
    """The spreads that a ramp showed in each regime, in s. A regime that it did not resolve has none."""

    boundary_above_s: _Positive | None = None
    """A larger spread means boundary lubrication. It is missing if the ramp did not resolve λ = 1."""
    mixed_below_s: _Positive
    """The largest spread that counts as mixed lubrication."""
    mixed_above_s: _Positive
    """A spread at or below this value no longer counts as mixed lubrication."""
    full_film_above_s: _Positive | None = None
    """The lower end of a full film's spread. Below it, the sensors no longer see the rollers. It is missing
    if the ramp did not resolve λ = 3.
    """

    @model_validator(mode="after")
    def _falls_with_the_film(self) -> Self:
        given = (self.full_film_above_s, self.mixed_above_s, self.mixed_below_s, self.boundary_above_s)
        spreads = [spread for spread in given if spread is not None]
        if spreads != sorted(spreads):
            raise ValueError("the spread must fall from the boundary regime to the full film")
        return self


class LoadReference(Bands):
    """What one ramp showed, and where it came from."""

    load_N: _Positive  # noqa: N815
    """The radial load of the ramp, in N."""
    slowest_rad_s: _Positive
    """The lowest speed of the ramp. More than 10 % below it, the regime is unknown."""
    fastest_rad_s: _Positive
    """The highest speed of the ramp. More than 10 % above it, the regime is unknown."""
    source: dict[str, str | int | float] = Field(default_factory=dict)
    """Says which run the ramp came from."""


class SawReference(Settings):
    """A reference file, which `rig analyze saw --reference` writes as TOML. It is valid for any oil."""

    format: int
    """The version of the file's format."""
    simulated: bool
    """Marks a reference from a simulated run. A real rig refuses it."""
    bearing: dict[str, Any]
    """The bearing's table. With another bearing, the measured regime is unknown."""
    loads: Annotated[tuple[LoadReference, ...], Field(min_length=1, max_length=200)]
    """One entry for each ramp, in rising order of load. Analysing a ramp at another load into the same file
    adds an entry. A second ramp at the same load needs a new file.
    """

    @model_validator(mode="after")
    def _loads_rise(self) -> Self:
        if any(lower.load_N >= upper.load_N for lower, upper in pairwise(self.loads)):
            raise ValueError("loads: must be in rising order, each once")
        return self

    def with_load(self, new: LoadReference) -> Self:
        for old in self.loads:
            if old.source and old.source == new.source:
                return self
            if same_load(old.load_N, new.load_N):
                raise InputError(f"already holds a ramp at {old.load_N:.0f} N; write this one to a new file")
        return self.model_copy(update={"loads": tuple(sorted((*self.loads, new), key=lambda x: x.load_N))})

    def classify(self, spread: float, speed: float, load: float) -> Regime | None:
        """None if the speed, the load or the spread is outside what the reference covers."""
        neighbours = self._neighbours(load)
        if not neighbours or not all(
            ramp.slowest_rad_s * (1 - _SPEED_TOLERANCE)
            <= speed
            <= ramp.fastest_rad_s * (1 + _SPEED_TOLERANCE)
            for ramp, _ in neighbours
        ):
            return None

        def level(band: str) -> float:
            return math.prod(math.pow(getattr(ramp, band) or math.nan, weight) for ramp, weight in neighbours)

        if spread > level("mixed_below_s"):
            return Regime.BOUNDARY if spread > level("boundary_above_s") else None
        if spread > level("mixed_above_s"):
            return Regime.MIXED
        return Regime.FULL_FILM if spread > level("full_film_above_s") else None

    def _neighbours(self, load: float) -> list[tuple[LoadReference, float]]:
        """With their weights: between two loads, the spread is taken to be a power of load."""
        index = bisect(self.loads, load, key=lambda ramp: ramp.load_N)
        around = self.loads[max(index - 1, 0) : index + 1]
        for ramp in around:
            if same_load(ramp.load_N, load):
                return [(ramp, 1.0)]
        if len(around) < 2 or around[1].load_N > _WIDEST_LOAD_RATIO * around[0].load_N:
            return []
        lower, upper = around
        weight = math.log(load / lower.load_N) / math.log(upper.load_N / lower.load_N)
        return [(lower, 1 - weight), (upper, weight)]


def same_load(one: float, other: float) -> bool:
    return abs(other - one) <= LOAD_TOLERANCE * abs(one)


def bands_of_ramp(speeds: Floats, spreads: Floats, mixed: float | None, full_film: float | None) -> Bands:
    """From a ramp's windows and the speeds of its transitions, of which at least one was measured."""
    top = float(spreads.max()) if mixed is None else _spread_at(mixed, speeds, spreads)
    if full_film is None:
        bottom, faintest = float(spreads.min()), None
    else:
        plateau = float(np.median(spreads[speeds >= min(full_film, speeds.max())]))
        bottom, faintest = plateau + _PLATEAU_MARGIN * (top - plateau), _FAINTEST * plateau
    if mixed is None:
        # The first windows may have been in either regime; the lower half of the fall is surely mixed.
        top = (top + bottom) / 2
    if not 0 < bottom < top:
        raise InputError("the signal's spread does not fall along the ramp; check the sensors")
    return Bands(
        boundary_above_s=None if mixed is None else top,
        mixed_below_s=top,
        mixed_above_s=bottom,
        full_film_above_s=faintest,
    )


def looks_dry(low: float, high: float, mean: float, spread: float, skewness: float) -> bool:
    """Whether the histogram is flat. With a film it peaks at its upper edge. This needs no reference."""
    span = high - low
    is_symmetric = mean - low < _FLAT_MEAN_HEIGHT * span and skewness > _FLAT_SKEWNESS
    return is_symmetric and _FLAT_SPREAD[0] * span < spread < _FLAT_SPREAD[1] * span


def _spread_at(speed: float, speeds: Floats, spreads: Floats) -> float:
    nearest = np.argsort(abs(speeds - speed), kind="stable")[:_NEIGHBOURS]
    return float(np.polyfit(speeds[nearest] - speed, spreads[nearest], 1)[1])
