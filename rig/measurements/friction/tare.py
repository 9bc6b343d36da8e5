"""A tare: the torque that a rig needs without its test bearing, against speed."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, FiniteFloat, model_validator

from acquisition.settings import Settings
from acquisition.units import RPM

# A run at the tare's own first or last setpoint reads a little beside it.
_MARGIN = 0.03
_MOST_POINTS = 1000


class Tare(Settings):
    """A tare file holds the rig's own drag against speed, including the zero error of the torque sensor.

    The drag is interpolated along straight lines. Outside the file's speeds, the drag of the nearest speed is
    used.
    """

    format: Literal[1] = 1
    """The version of the file's format."""
    simulated: bool = False
    """Marks a tare from a simulated run. A real rig refuses it."""
    speed_rpm: Annotated[
        list[Annotated[FiniteFloat, Field(gt=0)]], Field(min_length=2, max_length=_MOST_POINTS)
    ]
    """The speeds in rpm, in rising order."""
    torque_Nm: list[FiniteFloat]  # noqa: N815
    """The drag at each speed, in N·m."""
    source: dict[str, str] = Field(default_factory=dict)
    """Says which run the tare came from."""

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.torque_Nm) != len(self.speed_rpm):
            raise ValueError("give one torque_Nm for each speed_rpm")
        if any(slower >= faster for slower, faster in pairwise(self.speed_rpm)):
            raise ValueError("speed_rpm must rise from each value to the next")
        return self

    def drag(self, speed: float) -> float:
        """Against the direction of turning. Outside the tare's speeds, it is that of the nearest one."""
        return float(np.interp(abs(speed) / RPM, self.speed_rpm, self.torque_Nm))

    def covers(self, speed: float) -> bool:
        """False when turning backwards, where the sensor's zero error has the other sign."""
        return (1 - _MARGIN) * self.speed_rpm[0] <= speed / RPM <= (1 + _MARGIN) * self.speed_rpm[-1]
