"""The film ratio, regime and κ that the models predict from measured speed, loads and temperature."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from acquisition.errors import InputError
from acquisition.stream import Block, Channel
from acquisition.units import DisplayUnit
from models.amplitude_reduction import deformed_film_ratio
from models.arrays import Floats
from models.bearing import BallBearing
from models.film_band import NO_FILM, FilmBand, film_band
from models.load_distribution import distribute_load
from models.rating_life import viscosity_ratio
from models.regime import classify, predict_film
from rig.control.estimator import Estimator
from rig.control.panels import Drawing, Panel, Recent, Tile
from rig.control.readings import Readings
from rig.measurements.regime.film_caveat import CAVEAT, FilmCaveat, film_caveats
from rig.measurements.regime.live.roller_drawings import element_loads, operating_point
from rig.measurements.regime.regime_map import KILONEWTONS, regime_map
from rig.measurements.regime.settings import REGIMES, BearingFilmSettings
from rig.reports.figures import Figure
from rig.settings.assumptions import assumptions
from rig.settings.bearing_loads import loads_or_nan
from rig.settings.scope import Response, Scope
from rig.settings.specimen import Specimen

_BAND = ("film_ratio_low", "film_ratio_high", *(f"probability_{regime}" for regime in REGIMES))
_BAND_INTERVAL = 1.0  # s; the band costs several predictions
_TOP_SPEED = 1000.0  # rad/s, of the map of a rig that does not control its speed
_AXIAL_STEP = 0.005  # of the dynamic rating; the axial load moves the map in these steps
# The regions cost far more than the point that moves over them.
_regions = lru_cache(maxsize=2)(regime_map)


class _Conditions(NamedTuple):
    """Both loads are NaN while the bearing cannot carry what their channels read."""

    load: float
    axial_load: float
    inner_ring: float
    ring_difference: float


class BearingFilm(Estimator[BearingFilmSettings]):
    """The estimator `bearing-film`, for every kind of bearing. It gives λ and κ for each speed sample."""

    settings_type = BearingFilmSettings
    version = 2
    gives = (
        "film_ratio",
        "film_thickness",
        "regime_predicted",
        "film_extrapolated",
        "film_ratio_deformed",
        "kappa",
        CAVEAT,
        *_BAND,
    )

    def __init__(
        self, name: str, settings: BearingFilmSettings, specimen: Specimen, known: Mapping[str, Channel]
    ) -> None:
        super().__init__(name, settings, specimen, known)
        if specimen.bearing is None:
            raise InputError("needs a bearing under [specimen]")
        self._bearing = specimen.bearing
        self._loads = settings.for_bearing(specimen.bearing)
        self._is_mainly_axial = self._bearing.is_thrust or self._loads.load is None
        self.inputs = (settings.speed,)
        speed = known[settings.speed]
        self._film_channels: tuple[Channel, ...] = (
            self._declare("film_ratio", "", speed),
            self._declare("film_thickness", "m", speed),
            self._declare("regime_predicted", "", speed, REGIMES),
            self._declare("film_extrapolated", "", speed, ("no", "yes")),
            self._declare(CAVEAT, "", speed, tuple(caveat.name.lower() for caveat in FilmCaveat)),
        )
        if specimen.surfaces is not None:
            self._film_channels += (self._declare("film_ratio_deformed", "", speed),)
        # A rig file may have an instrument's channel of this name, from before κ was given.
        is_taken = "kappa" in known and not known["kappa"].derived
        self._kappa = None if is_taken else self._declare("kappa", "", speed)
        self._band_channels = tuple(self._declare(name, "") for name in _BAND)
        self._band_time = -math.inf
        self._declare_responses()

    def _declare_responses(self) -> None:
        """With Hamrock and Dowson's exponents for balls, and Dowson and Higginson's for rollers."""
        settings = self.settings
        by_speed, by_load = (0.68, -0.073) if isinstance(self._bearing, BallBearing) else (0.7, -0.13)
        for held in ("film_ratio", "film_thickness"):
            self.responses[held, settings.speed] = Response(by_speed, lag=0.5)
            for channel in self._loads.load_channels:
                self.responses[held, channel] = Response(by_load, lag=1.5)
            # Warmer oil thins the film by 3 % a kelvin, as the ring follows.
            self.responses[held, settings.oil_temperature] = Response(-9.0, lag=100.0, gain=1.0)
        if self._kappa:
            self.responses["kappa", settings.speed] = Response(0.83, lag=0.5)  # 0.5 above 1000 rpm
            self.responses["kappa", settings.oil_temperature] = Response(-13.0, lag=100.0, gain=1.0)

    def warm_up(self) -> None:
        # A run that starts dry may be given oil. Any oil needs the same kernels.
        oiled = self.specimen if self.specimen.oil else self.specimen.with_oil("vg46")
        for loads in ((1e3, 0.0), (0.0, 1e3), (1e3, 2e3)):
            conditions = _Conditions(*loads_or_nan(self._bearing, *loads), 300.0, 0.0)
            if not math.isnan(conditions.load):
                self._predict(oiled, np.array([100.0]), conditions)
                self._band(oiled, 100.0, conditions)
                distribute_load(self._bearing, conditions.load, axial_load=conditions.axial_load)

    def take(self, block: Block, readings: Readings) -> Iterator[Block]:
        conditions = self._conditions(lambda name: readings.last_valid(name, block.last_time))
        films = self._predict(self.specimen, block.values, conditions)
        for channel, values in zip(self._film_channels, films, strict=True):
            yield Block(channel, block.time, values, block.interval, block.lost)
        if self._kappa:
            kappas = self._kappas(block.values, conditions.inner_ring)
            yield Block(self._kappa, block.time, kappas, block.interval, block.lost)
        if block.last_time - self._band_time >= _BAND_INTERVAL:
            self._band_time = block.last_time
            band = self._band(self.specimen, float(block.values[-1]), conditions)
            for channel, value in zip(self._band_channels, band, strict=True):
                yield Block.single(channel, block.last_time, value)

    def panels(self) -> list[Panel]:
        elements = "ball" if isinstance(self._bearing, BallBearing) else "roller"
        panels: list[Panel] = [
            Tile("Regime, predicted", "regime_predicted", place="lead", caveat=CAVEAT),
            Tile(
                "Film ratio λ",
                "film_ratio",
                band=("film_ratio_low", "film_ratio_high"),
                place="lead",
                caveat=CAVEAT,
            ),
            Drawing("Operating point on the regime map", self._draw_map),
            Drawing(f"Predicted {elements} loads", self._draw_loads),
        ]
        if self._kappa:
            panels.append(Tile("Viscosity ratio κ", "kappa", place="list"))
        if self.specimen.surfaces:
            panels.append(Tile("λ, roughness deformed", "film_ratio_deformed", place="list"))
        if self._assumptions():
            panels.append(Drawing("What the predicted film assumes", self._draw_assumptions))
        return panels

    def _conditions(self, value_of: Callable[[str], float]) -> _Conditions:
        inner, outer = value_of(self.settings.inner_ring), value_of(self.settings.outer_ring)
        return _Conditions(*loads_or_nan(self._bearing, *self._loads.loads(value_of)), inner, inner - outer)

    def _draw_map(self, recent: Recent) -> Figure | None:
        speed, conditions = recent.value(self.settings.speed), self._conditions(recent.value)
        specimen = self.specimen
        if specimen.oil is None or not math.isfinite(speed + sum(conditions)):
            return None
        top_speed = _largest_setpoint(recent.scope, self.settings.speed, _TOP_SPEED)
        top_load = self._top_load(recent.scope)
        ranges = ((top_speed / 300, 1.2 * top_speed), (top_load / 50, 1.1 * top_load))
        temperatures = (round(2 * conditions.inner_ring) / 2, round(2 * conditions.ring_difference) / 2)
        arguments = (self._bearing, specimen.oil, *ranges, *temperatures, specimen.film_model.film_factor)
        unit = self._load_unit(recent)
        if self._is_mainly_axial:
            regions = _regions(*arguments, over_axial_load=True, unit=unit)
            return operating_point(regions, speed, conditions.axial_load, unit)
        step = _AXIAL_STEP * self._bearing.dynamic_rating
        regions = _regions(*arguments, axial_load=round(conditions.axial_load / step) * step, unit=unit)
        return operating_point(regions, speed, conditions.load, unit)

    def _draw_loads(self, recent: Recent) -> Figure | None:
        load, axial_load, _, difference = self._conditions(recent.value)
        if not math.isfinite(load + axial_load + difference):
            return None
        # The scale of a radial bearing's drawing is a radial load.
        scale = self._top_load(recent.scope) if self._bearing.is_thrust or self._loads.load else 0.0
        unit = self._load_unit(recent)
        return element_loads(self._bearing, load, difference, scale, axial_load=axial_load, unit=unit)

    def _assumptions(self) -> list[str]:
        return assumptions(self._bearing, self.specimen.oil) + self.settings.load_assumptions(self._bearing)

    def _draw_assumptions(self, recent: Recent) -> Figure:
        return _sentences_figure(self._assumptions() or ["Nothing is estimated."])

    @property
    def _main_load(self) -> str:
        """The channel of the radial load, or else of the axial one."""
        return self._loads.load_channels[-1 if self._is_mainly_axial else 0]

    def _load_unit(self, recent: Recent) -> DisplayUnit:
        return recent.units.get(self._main_load, KILONEWTONS)

    def _top_load(self, scope: Scope) -> float:
        return _largest_setpoint(scope, self._main_load, self._bearing.dynamic_rating / 4)

    def _predict(self, specimen: Specimen, speeds: Floats, conditions: _Conditions) -> tuple[Any, ...]:
        if (oil := specimen.oil) is None:
            return (np.zeros(len(speeds)),) * len(self._film_channels)
        load, axial_load, inner, difference = conditions
        factor = specimen.film_model.film_factor
        film = predict_film(
            self._bearing, oil, speeds, load, inner, difference, factor, axial_load=axial_load
        )
        extrapolated = ~film.in_range & ~np.isnan(film.film_ratio)
        caveats = film_caveats(self._bearing, speeds, math.hypot(load, axial_load), extrapolated)
        values = (film.film_ratio, film.h_min, classify(film.film_ratio), 1.0 - film.in_range, caveats)
        if (surfaces := specimen.surfaces) is None:
            return values
        return *values, deformed_film_ratio(self._bearing, surfaces, oil, film, speeds, inner)

    def _kappas(self, speeds: Floats, temperature: float) -> Floats:
        if (oil := self.specimen.oil) is None:
            return np.zeros(len(speeds))
        # A broken sensor can read a temperature at which oil has no viscosity.
        with np.errstate(all="ignore"):
            kappas = viscosity_ratio(self._bearing, oil, speeds, temperature)
        return np.where(np.isfinite(kappas), kappas, np.nan)

    def _band(self, specimen: Specimen, speed: float, conditions: _Conditions) -> FilmBand:
        if specimen.oil is None:
            return NO_FILM
        load, axial_load, inner, difference = conditions
        model = specimen.film_model
        point = (speed, load, inner, difference, model.film_factor)
        return film_band(
            self._bearing, specimen.oil, *point, axial_load=axial_load, tolerances=model.tolerances
        )


def _largest_setpoint(scope: Scope, channel: str, otherwise: float) -> float:
    """The largest value that a plan can ask of a channel."""
    if scope.constants.get(channel):
        return 2 * abs(scope.constants[channel])  # so that it lies well inside a map
    controls = (control for control in scope.controls.values() if control.feedback == channel)
    return next((max(control.max, -control.min) for control in controls), otherwise)


def _sentences_figure(sentences: list[str]) -> Figure:
    """The page's panels are figures, so the text is drawn as one."""
    lines = [line for sentence in sentences for line in textwrap.wrap(f"• {sentence}", 58)]
    font = {"size": 11 if len(lines) <= 16 else 9}  # so that the longest list fits its panel
    corner = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "xanchor": "left", "yanchor": "top"}
    note = {"text": "<br>".join(lines), "align": "left", "showarrow": False, "font": font, **corner}
    axes = {axis: {"visible": False, "fixedrange": True} for axis in ("xaxis", "yaxis")}
    return {"data": [], "layout": {"annotations": [note], "margin": dict.fromkeys("lrtb", 0), **axes}}
