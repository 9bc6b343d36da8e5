"""The `[estimators.NAME]` table of `bearing-health`."""

from typing import Annotated, Any

from pydantic import ConfigDict, Field, ValidationInfo, field_validator

from acquisition.settings import Period
from rig.settings.estimators import DefaultChannel, EstimatorSettings
from rig.settings.names import channel_in, names_of


class BearingHealthSettings(EstimatorSettings):
    """Compares short records of the vibration (snapshots) with the bearing's own normal vibration.

    Once a second it gives `bearing_health`, which is 0 `learning`, 1 `healthy`, 2 `degrading` or 3 `failed`.
    It also gives `health_index`, the largest ratio of an indicator to its baseline. Both keep their last
    value while nothing is judged. Each combination of speed and loads has its own baseline. `rig continue`
    keeps the baselines and the state, so start a new run after you replace the bearing.
    """

    model_config = ConfigDict(validate_default=True)

    signal: Annotated[str, channel_in("m/s^2")] = "vibration"
    """The channel of the accelerometer."""
    speed: Annotated[str, channel_in("rad/s")] | None = DefaultChannel("speed")
    """The channel of the shaft's speed, if the rig has one. Without a speed, ramps and standstill are not
    recognised, so start recording when the rig runs steadily.
    """
    load: Annotated[str, channel_in("N")] | None = DefaultChannel("load")
    """The channel of the radial load, if the rig has one."""
    axial_load: Annotated[str, channel_in("N")] | None = DefaultChannel("axial_load")
    """The channel of the axial load, if the rig has one."""
    every: Annotated[Period, Field(ge=1)] = 5.0
    """The time between snapshots. It is halved while the bearing is degrading, and is a fifth while a
    baseline is learned. A failure must last for half to four times this time, so raise it if disturbances in
    your hall can last that long.
    """

    @field_validator("speed", "load", "axial_load", mode="before")
    @classmethod
    def _only_if_the_rig_has_it(cls, name: Any, info: ValidationInfo) -> Any:
        if not isinstance(name, DefaultChannel):
            return name
        names = names_of(info)
        unit = "rad/s" if info.field_name == "speed" else "N"
        fits = name in names.channels and names.channels[name].unit == unit
        return str(name) if fits or name in names.broken else None
