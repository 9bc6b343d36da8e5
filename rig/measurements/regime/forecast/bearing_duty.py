"""The contact pressure, the skidding and the regimes that a plan will put a bearing through."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from acquisition.errors import InputError
from acquisition.units import RPM, show
from models.bearing import BallBearing, Bearing
from models.equivalent_load import equivalent_load, static_rating
from models.oil import Oil
from models.rating_life import viscosity_ratio
from models.regime import FilmPrediction, classify, predict_film
from rig.check.forecast import Finding, Forecast, S
from rig.measurements.regime.settings import REGIMES, BearingFilmSettings
from rig.results.result import Quantity
from rig.settings.assumptions import assumptions
from rig.settings.bearing_loads import LoadChannels, loads_or_nan, why_not_carried
from rig.settings.forecasts import ForecastSettings
from rig.settings.specimen import Specimen

_TURNING = 1 * RPM
# The pressure does not depend on the oil, so any will do for a dry run.
_ANY_OIL = Oil(46e-6, 6.8e-6, 860.0, 20e-9)
_ANY_TEMPERATURE = 300.0
_ROLLER_DENTING_PRESSURE, _BALL_DENTING_PRESSURE = 4.0e9, 4.2e9  # at the static load rating, ISO 76
_BRIEF = 2.0  # s of skidding, as while load and speed come up together
_FILM_CHANNELS = ("film_ratio", "film_thickness", "regime_predicted", "kappa")


class Duty(NamedTuple):
    """The speed and loads of one time step. The loads are NaN if they are unknown or cannot be carried."""

    speed: float
    load: float
    axial_load: float


def least_load(bearing: Bearing) -> float:
    """The equivalent load below which the elements may skid, by the makers' rules of thumb.

    The shares for radial bearings are SKF's. Those for thrust bearings were not checked against a catalogue,
    and leave out the term that grows with the square of the speed.
    """
    has_balls = isinstance(bearing, BallBearing)
    if bearing.is_thrust:
        return (0.001 if has_balls else 0.0005) * static_rating(bearing)
    return (0.01 if has_balls else 0.02) * bearing.dynamic_rating


class BearingDutyForecast(Forecast[S]):
    """Keeps a bearing's peak pressure, its time in each regime and its time under too light a load."""

    def __init__(self, settings: S, specimen: Specimen, channels: LoadChannels) -> None:
        super().__init__(settings, specimen)
        if specimen.bearing is None:
            raise InputError("needs a bearing under [specimen]")
        self._bearing = specimen.bearing
        self._load_channels = channels.for_bearing(specimen.bearing)
        self._peak_pressure: float | None = None
        self._knows_every_regime = True
        self._not_carried: str | None = None
        # It gains those of the bearing and of every lubricant that the plan uses.
        self._assumptions = dict.fromkeys(channels.load_assumptions(specimen.bearing))
        self.totals = dict.fromkeys([*REGIMES, "skidding"], 0.0)

    def _read_duty(self, readings: dict[str, float], speed: str, missing: float) -> Duty:
        """`missing` stands for a channel that no model gives."""
        self._assumptions |= dict.fromkeys(assumptions(self._bearing, self.specimen.oil))
        loads = self._load_channels.loads(lambda name: readings.get(name, missing))
        duty = Duty(readings.get(speed, missing), *loads_or_nan(self._bearing, *loads))
        if math.isnan(duty.load) and math.isfinite(sum(loads)):
            self._not_carried = self._not_carried or why_not_carried(self._bearing, *loads)
        return duty

    def _predict_film(self, duty: Duty, inner: float, difference: float) -> FilmPrediction:
        oil, factor = self.specimen.oil or _ANY_OIL, self.specimen.film_model.film_factor
        conditions = (duty.speed, duty.load, inner, difference, factor)
        return predict_film(self._bearing, oil, *conditions, axial_load=duty.axial_load)

    def _count_load(self, film: FilmPrediction, duty: Duty, duration: float) -> None:
        self._peak_pressure = max(self._peak_pressure or 0.0, float(film.peak_pressure))
        load = equivalent_load(self._bearing, duty.load, duty.axial_load)
        if abs(duty.speed) > _TURNING and load < least_load(self._bearing):
            self.totals["skidding"] += duration

    def _count_regime(
        self, film: FilmPrediction, speed: float, inner: float, duration: float
    ) -> dict[str, float]:
        """Returns what the film estimator's channels would read."""
        ratio = thickness = kappa = 0.0
        if oil := self.specimen.oil:
            ratio, thickness = float(film.film_ratio), float(film.h_min)
            kappa = float(viscosity_ratio(self._bearing, oil, speed, inner))
        if math.isnan(ratio):
            self._knows_every_regime = False
            return {}
        regime = classify(ratio)
        if abs(speed) > _TURNING:
            self.totals[regime.name.lower()] += duration
        return dict(zip(_FILM_CHANNELS, (ratio, thickness, float(regime), kappa), strict=True))

    def figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        if self._peak_pressure is not None:
            if self._knows_every_regime:
                figures["regime_time"] = Quantity({regime: self.totals[regime] for regime in REGIMES}, "s")
            figures["peak_pressure"] = Quantity(self._peak_pressure, "Pa")
        return figures

    def findings(self) -> Iterator[Finding]:
        has_balls = isinstance(self._bearing, BallBearing)
        if self._not_carried:
            yield Finding("load_not_carried", self._not_carried, serious=True)
        denting = _BALL_DENTING_PRESSURE if has_balls else _ROLLER_DENTING_PRESSURE
        if (peak_pressure := self._peak_pressure or 0.0) > denting:
            yield Finding(
                "contact_pressure",
                f"the contact pressure reaches {show(peak_pressure, 'Pa')}, and raceways dent "
                f"from about {show(denting, 'Pa')}: lower the load",
                serious=True,
            )
        if (skidding := self.totals["skidding"]) > _BRIEF:
            least = show(least_load(self._bearing), "N")
            yield Finding(
                "light_load",
                f"the bearing turns for {skidding:.0f} s under less than {least}, "
                f"so its {'balls' if has_balls else 'rollers'} may skid",
            )
        yield from (Finding("assumption", sentence) for sentence in self._assumptions)


class FilmEstimatorForecast(BearingDutyForecast[ForecastSettings]):
    """For a rig with no heat model: the pressure if the load is known, and the film if all its inputs are."""

    def __init__(self, film: BearingFilmSettings, specimen: Specimen) -> None:
        super().__init__(ForecastSettings(forecast=film.estimator), specimen, film)
        self._film = film

    def advance(self, readings: dict[str, float], duration: float) -> None:
        duty = self._read_duty(readings, self._film.speed, math.nan)
        inner, outer = (
            readings.get(name, math.nan) for name in (self._film.inner_ring, self._film.outer_ring)
        )
        is_known = math.isfinite(sum(duty) + inner + outer)
        self._knows_every_regime &= is_known or abs(duty.speed) <= _TURNING
        for name in _FILM_CHANNELS:
            readings.pop(name, None)
        if math.isnan(duty.load):
            return
        if is_known:
            film = self._predict_film(duty, inner, inner - outer)
            readings |= self._count_regime(film, duty.speed, inner, duration)
        else:
            film = self._predict_film(duty._replace(speed=0.0), _ANY_TEMPERATURE, 0.0)
        self._count_load(film, duty, duration)
