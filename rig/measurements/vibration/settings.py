"""The `[estimators.NAME]` table of `bearing-damage`."""

from typing import Annotated

from pydantic import Field

from acquisition.settings import Duration, Period
from rig.settings.estimators import EstimatorSettings
from rig.settings.scope import channel_in


class BearingDamageSettings(EstimatorSettings):
    """Looks for a damaged ring or rolling element in the vibration.

    Once a second it gives `vibration_rms`, `vibration_kurtosis` and `bearing_damage`. The values of
    `bearing_damage` are 0 `unknown`, 1 `none`, 2 `unclear`, 3 `inner`, 4 `outer`, 5 `element` and 6 `washer`.
    A verdict that names a part raises an alarm, and only a steady speed can take that verdict back. No part
    is named if the bearing's geometry is estimated, so a limit above 2 cannot trip then.
    """

    signal: Annotated[str, channel_in("m/s^2")] = "vibration"
    """The channel of the accelerometer."""
    speed: Annotated[str, channel_in("rad/s")] = "speed"
    """The channel of the shaft's speed."""
    every: Annotated[Period, Field(ge=1)] = 15.0
    """The shortest time between two verdicts. The estimator waits for at least seven times the length that it
    judged, and the last verdict stands meanwhile.
    """
    speed_lag: Duration | None = None
    """The longest time by which the speed's reading lags behind the shaft. Without this key, the lag is half
    the interval between readings plus 0.05 s, or plus 0.5 s if the speed is polled. On a ramp, a longer lag
    than stated can name the wrong part.
    """
