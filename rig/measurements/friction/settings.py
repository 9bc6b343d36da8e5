"""The `[estimators.NAME]` table of `bearing-friction`, and the `[evaluate.NAME]` tables of friction."""

from typing import Annotated, Self

from pydantic import Field, ValidationInfo, model_validator

from acquisition.settings import Period
from rig.measurements.friction.tare import Tare
from rig.settings.bearing_loads import BearingLoadSettings
from rig.settings.estimators import from_file
from rig.settings.evaluations import EvaluationSettings
from rig.settings.scope import channel_in, scope_of

TORQUE, SKF_TORQUE = "bearing_torque", "skf_torque"
COEFFICIENT, SKF_COEFFICIENT = "friction_coefficient", "skf_friction_coefficient"
OUTSIDE_TARE = "outside_tare"


class FrictionSettings(BearingLoadSettings):
    """Gives a bearing's measured friction beside the friction of SKF's model.

    The channel `bearing_torque` is the torque of one bearing without the rig's drag, and
    `friction_coefficient` is that torque divided by the load and by half of the bore. `skf_torque` and
    `skf_friction_coefficient` are the model's values. All are invalid below 1 rpm, and the coefficients also
    below 0.1 % of the dynamic rating.

    While the speed changes, the measured torque includes the torque that accelerates the shaft. The run's
    results therefore give medians.
    """

    file_keys = ("tare",)

    torque: Annotated[str, channel_in("N*m")] = "torque"
    """The channel of the measured torque. It must have the same sign as the speed."""
    speed: Annotated[str, channel_in("rad/s")] = "speed"
    """The channel of the shaft's speed."""
    temperature: Annotated[str, channel_in("K")] = "inner_ring_temperature"
    """The channel of the temperature at which SKF's model takes the oil's viscosity."""
    bearings: Annotated[int, Field(ge=1, le=100)] = 1
    """How many equal bearings under equal loads share the torque sensor. Each is given an equal share of the
    torque.
    """
    tare: Annotated[Tare | None, from_file("tare", Tare)] = None
    """The file of the rig's own drag that `rig analyze friction --tare` wrote, as a path from the rig file's
    folder. The channel `outside_tare` then marks speeds that are negative, or more than 3 % outside the
    file's range. A real rig refuses a simulated tare.
    """
    every: Annotated[Period, Field(ge=0.1, le=5)] = 0.5
    """The time over which the readings are averaged for each value."""

    @property
    def rests_on_simulation(self) -> bool:
        return self.tare is not None and self.tare.simulated


class TareSettings(EvaluationSettings):
    """Gives the rig's own drag at each speed, from a run without the test bearing.

    `rig analyze friction --tare` writes the result to a file for the estimator `bearing-friction`.
    """

    torque: Annotated[str, channel_in("N*m")] = "torque"
    """The channel of the measured torque."""
    speed: Annotated[str, channel_in("rad/s")] = "speed"
    """The channel of the shaft's speed."""
    last: Period | None = None
    """Only this much of the end of each step is used. Without it, the whole step is used."""


class StribeckSettings(EvaluationSettings):
    """Gives the friction coefficient against speed, and the minimum of that curve.

    The rig needs a `bearing-friction` estimator, and the bearing must turn under load for at least 2 s in
    each step. There is no minimum unless the curve rises clearly on both sides, and the loads of the steps
    agree within 10 %.

    The minimum's `speed_bounds_rpm` are the nearest speeds at which the coefficient is clearly higher, so
    closer speeds narrow them. Its `coefficient_uncertainty` leaves out the errors of the calibration and of
    the tare.
    """

    last: Period | None = None
    """Only this much of the end of each step is used. Without it, the whole step is used."""

    @model_validator(mode="after")
    def _has_its_estimator(self, info: ValidationInfo) -> Self:
        if SKF_COEFFICIENT not in scope_of(info).channels:
            raise ValueError(
                'needs an estimator = "bearing-friction" under the rig\'s [estimators]; '
                "if the rig has several specimens, name one here with the key specimen"
            )
        return self
