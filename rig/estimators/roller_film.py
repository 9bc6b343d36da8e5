"""The film ratio and regime that the model predicts from measured speed, load and temperature."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from acquisition.errors import InputError
from acquisition.stream import Block, Channel
from models.film_band import NO_FILM, FilmBand, film_band
from models.regime import FULL_FILM_RATIO, MIXED_RATIO, Regime, classify, predict_film
from rig.estimators.estimator import Estimator, EstimatorSettings
from rig.estimators.ramps import Ramp, Transition, ramp_results
from rig.readings import Readings
from rig.settings.scope import Response, channel_in
from rig.settings.specimen import Specimen

if TYPE_CHECKING:
    from acquisition.recording import Run

REGIMES = tuple(regime.name.lower() for regime in Regime)

_BAND_INTERVAL = 1.0  # s; the band costs several predictions


class RollerFilmSettings(EstimatorSettings):
    speed: Annotated[str, channel_in("rad/s")] = "speed"
    load: Annotated[str, channel_in("N")] = "load"
    # The oil in the contact is taken to be as warm as the inner ring.
    inner_ring: Annotated[str, channel_in("K")] = "inner_ring_temperature"
    outer_ring: Annotated[str, channel_in("K")] = "outer_ring_temperature"
    oil_temperature: str = "oil_temperature"  # only for regulating by it, so a rig may lack it


class RollerFilm(Estimator[RollerFilmSettings]):
    settings_type = RollerFilmSettings

    def __init__(
        self, name: str, settings: RollerFilmSettings, specimen: Specimen, known: Mapping[str, Channel]
    ) -> None:
        super().__init__(name, settings, specimen, known)
        if specimen.bearing is None:
            raise InputError("needs a bearing under [specimen]")
        self._bearing = specimen.bearing
        self.inputs = (settings.speed,)
        speed = known[settings.speed]
        self._film_channels = (
            self._declare("film_ratio", "", speed),
            self._declare("film_thickness", "m", speed),
            self._declare("regime_predicted", "", speed, REGIMES),
            self._declare("film_extrapolated", "", speed, ("no", "yes")),
        )
        band = ("film_ratio_low", "film_ratio_high", *(f"probability_{regime}" for regime in REGIMES))
        self._band_channels = tuple(self._declare(name, "") for name in band)
        self._band_time = -math.inf
        # Dowson and Higginson's exponents. Warmer oil thins the film by 3 % a kelvin, as the ring follows.
        for held in ("film_ratio", "film_thickness"):
            self.responses[held, settings.speed] = Response(0.7, lag=0.5)
            self.responses[held, settings.load] = Response(-0.13, lag=1.5)
            self.responses[held, settings.oil_temperature] = Response(-9.0, lag=100.0, gain=1.0)

    def warm_up(self) -> None:
        self._predict(np.array([100.0]), 1e3, 300.0, 300.0)

    def take(self, block: Block, readings: Readings) -> Iterator[Block]:
        settings = self.settings
        load, inner, outer = (
            readings.last_valid(name, block.last_time)
            for name in (settings.load, settings.inner_ring, settings.outer_ring)
        )
        for channel, values in zip(
            self._film_channels, self._predict(block.values, load, inner, outer), strict=True
        ):
            yield Block(channel, block.time, values, block.interval, block.lost)
        if block.last_time - self._band_time >= _BAND_INTERVAL:
            self._band_time = block.last_time
            band = self._band(float(block.values[-1]), load, inner, outer)
            for channel, value in zip(self._band_channels, band, strict=True):
                yield Block.single(channel, block.last_time, value)

    def results(self, run: "Run") -> dict[str, Any]:
        def predicted(ramp: Ramp) -> list[Transition]:
            speed = run.read(self.settings.speed, ramp.start, ramp.end)
            ratio = run.read("film_ratio", ramp.start, ramp.end)
            speeds = np.interp(ratio.times, speed.times, speed.values)
            return [_crossing(speeds, ratio.values, level) for level in (MIXED_RATIO, FULL_FILM_RATIO)]

        return ramp_results(run, self.settings.speed, "predicted", predicted)

    def _predict(self, speeds: Any, load: float, inner: float, outer: float) -> tuple[Any, ...]:
        oil = self.specimen.oil
        if oil is None:
            return (np.zeros(len(speeds)),) * len(self._film_channels)
        film = predict_film(self._bearing, oil, speeds, load, inner, inner - outer, self.specimen.film_factor)
        return film.film_ratio, film.h_min, classify(film.film_ratio), 1.0 - film.in_range

    def _band(self, speed: float, load: float, inner: float, outer: float) -> FilmBand:
        specimen = self.specimen
        if specimen.oil is None:
            return NO_FILM
        conditions = (speed, load, inner, inner - outer, specimen.film_factor)
        return film_band(self._bearing, specimen.oil, *conditions, tolerances=specimen.tolerances)


def _crossing(speeds: Any, ratios: Any, level: float) -> Transition:
    valid = ~np.isnan(ratios + speeds)
    speeds, ratios = speeds[valid], ratios[valid]
    if not len(ratios):
        return Transition(reason="no valid readings on the ramp")
    above = np.flatnonzero(ratios > level)
    if not len(above):
        return Transition.not_reached(speeds.max())
    if (first := above[0]) == 0:
        return Transition.passed_before(speeds[0])
    return Transition(float(np.interp(level, ratios[first - 1 : first + 1], speeds[first - 1 : first + 1])))
