"""The settings of the life that a run uses, of its forecast, and of a Weibull fit."""

from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from acquisition.settings import Settings, in_unit
from models.rating_life import NORMAL_CLEANLINESS
from rig.settings.bearing_loads import LoadChannels
from rig.settings.estimators import DefaultChannel, EstimatorSettings
from rig.settings.forecasts import ForecastSettings
from rig.settings.scope import channel_in, scope_of


class LifeSettings(LoadChannels):
    """The keys that the estimator `life-used` and the forecast `life` share."""

    speed: Annotated[str, channel_in("rad/s")] = "speed"
    """The channel of the shaft's speed."""
    temperature: Annotated[str, channel_in("K")] = "inner_ring_temperature"
    """The channel of the temperature at which the oil's viscosity is taken."""
    fatigue_limit: Annotated[float, in_unit("N"), Field(gt=0)] | None = None
    """The fatigue load limit, which catalogues call Cu or Pu. Without this key, it is estimated from the
    static rating.
    """
    contamination: Annotated[float, Field(ge=0, le=1)] = NORMAL_CLEANLINESS
    """The factor e_C of ISO 281. It is 1 for extreme cleanliness, 0.5 for normal cleanliness, and 0.1 or less
    for severe contamination.
    """


class LifeUsedSettings(EstimatorSettings, LifeSettings):
    """Counts how much of its ISO 281 rating life the bearing has used.

    Once a second it gives `life_used_basic`, the share of L10, and `life_used`, the share of the modified
    life. `time_boundary`, `time_mixed` and `time_full_film` count the time in each predicted regime. With a
    serial number, the channels start from that specimen's total.

    The standard does not apply while the bearing is dry, κ is below 0.1 or the temperature is unknown. The
    factor a_ISO is then taken as 0.1, but a dry bearing can fail far sooner. Time without a valid speed or
    any valid load uses no life.
    """

    regime: Annotated[str, channel_in("")] | None = DefaultChannel("regime_predicted")
    """The channel of the predicted lubrication regime, if the rig has one."""

    @field_validator("regime", mode="before")
    @classmethod
    def _only_with_a_film_estimator(cls, name: Any, info: ValidationInfo) -> Any:
        return None if isinstance(name, DefaultChannel) and name not in scope_of(info).channels else name


class LifeForecastSettings(ForecastSettings, LifeSettings):
    """Makes `rig check` show the share of the bearing's rating life that a plan will use.

    Give it the same values as the estimator `life-used`.
    """


class WeibullSettings(Settings):
    """The options of `rig analyze weibull`."""

    confidence: float
    """The confidence of the two-sided bounds, as a share."""
