"""The keys that name the channels of a bearing's radial and axial load, and what a bearing makes of them."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import ConfigDict, PrivateAttr, ValidationInfo, field_validator, model_validator

from acquisition.errors import InputError
from acquisition.settings import Settings
from models.bearing import Bearing
from models.load_distribution import carried_loads, require_carried
from rig.settings.estimators import DefaultChannel, EstimatorSettings
from rig.settings.names import channel_in, names_of

_NOISE = 0.005  # of the dynamic rating: what a load cell may read while there is no load


class LoadChannels(Settings):
    """The channels of a bearing's loads. A rig needs one of the two, and the other then counts as 0 N."""

    model_config = ConfigDict(validate_default=True)

    axial_load: Annotated[str, channel_in("N")] | None = DefaultChannel("axial_load")
    """The channel or constant of the axial load on one bearing. Beside cylindrical rollers, an instrument's
    channel called `axial_load` is ignored unless this key names it.
    """
    load: Annotated[str, channel_in("N")] | None = DefaultChannel("load")
    """The channel or constant of the radial load on one bearing."""

    # What the rig file says of the two channels, for `for_bearing`.
    _constants: dict[str, float] = PrivateAttr(default_factory=dict)
    _controlled: set[str] = PrivateAttr(default_factory=set)

    @field_validator("axial_load", mode="before")
    @classmethod
    def _only_if_the_rig_has_it(cls, name: Any, info: ValidationInfo) -> Any:
        if not isinstance(name, DefaultChannel):
            return name
        names = names_of(info)
        is_force = name in names.channels and names.channels[name].unit == "N"
        return str(name) if is_force or name in names.broken else None

    @field_validator("load", mode="before")
    @classmethod
    def _optional_beside_an_axial_load(cls, name: Any, info: ValidationInfo) -> Any:
        if not isinstance(name, DefaultChannel):
            return name
        has_axial_load = info.data.get("axial_load", "a mistake, which is reported already") is not None
        return None if has_axial_load and name not in names_of(info).channels else str(name)

    @model_validator(mode="after")
    def _note_constants_and_controls(self, info: ValidationInfo) -> Self:
        names = names_of(info)
        self._constants = {
            name: names.constants[name] for name in self.load_channels if name in names.constants
        }
        self._controlled = {name for name in self.load_channels if f"{name}_setpoint" in names.setpoints}
        return self

    @property
    def load_channels(self) -> tuple[str, ...]:
        return tuple(name for name in (self.load, self.axial_load) if name is not None)

    def loads(self, value_of: Callable[[str], float]) -> tuple[float, float]:
        """The radial and the axial load, as `value_of` reads their channels."""
        radial, axial = (0.0 if name is None else value_of(name) for name in (self.load, self.axial_load))
        return radial, axial

    def for_bearing(self, bearing: Bearing) -> Self:
        """The channels that count for this bearing. InputError if it can never carry what they stand for.

        An estimator or a forecast calls this once, and reads its loads through the copy that it gets.

        Beside cylindrical rollers, an instrument's channel that only happens to be called `axial_load` does
        not count. Such rig files are older than the key.
        """
        is_named = "axial_load" in self.model_fields_set or self.axial_load in self._constants
        is_ignored = bearing.kind == "roller" and self.load is not None and not is_named
        counted = self.model_copy(update={"axial_load": None}) if is_ignored else self
        counted._require_a_carried_load(bearing)
        return counted

    def load_assumptions(self, bearing: Bearing) -> list[str]:
        """What a prediction from these channels takes for granted."""
        if self.for_bearing(bearing).axial_load != self.axial_load:
            return [
                "The channel axial_load is left out, since the ribs of a roller bearing are not modelled."
            ]
        if self.load and bearing.contact_angle and not bearing.is_thrust:
            return [
                "A radial load pushes this bearing's rings apart. Where the axial load is less than that "
                "force, a second bearing is assumed to supply the rest."
            ]
        return []

    def _require_a_carried_load(self, bearing: Bearing) -> None:
        def expected(name: str | None) -> float:
            if name is None or name in self._constants:
                return self._constants.get(str(name), 0.0)
            # A load that is only measured may stay at zero, as long as there is another.
            return float(name in self._controlled or len(self.load_channels) == 1)

        if reason := why_not_carried(bearing, expected(self.load), expected(self.axial_load)):
            has = " and ".join(
                f"the {direction} load {name!r}"
                for direction, name in (("radial", self.load), ("axial", self.axial_load))
                if name
            )
            raise InputError(f"the rig has {has}, but {reason}")


class BearingLoadSettings(EstimatorSettings, LoadChannels):
    """The table of an estimator that needs a bearing's loads."""


def why_not_carried(bearing: Bearing, load: float, axial_load: float) -> str | None:
    """The cause and the remedy, or None if the bearing carries these loads."""
    try:
        require_carried(bearing, load, axial_load)
    except ValueError as error:
        return str(error)
    if axial_load < 0 and bearing.contact_angle:
        return "this bearing carries an axial load in one direction only: make that direction positive"
    return None


def loads_or_nan(bearing: Bearing, load: float, axial_load: float) -> tuple[float, float]:
    """Two readings as the loads that the bearing takes. Both are NaN if more than noise is not carried."""
    noise = _NOISE * bearing.dynamic_rating
    beyond_noise = (0.0 if abs(reading) <= noise else reading for reading in (load, axial_load))
    if not math.isfinite(load + axial_load) or why_not_carried(bearing, *beyond_noise):
        return math.nan, math.nan
    # A deep-groove bearing carries an axial load in either direction.
    return carried_loads(bearing, load, axial_load if bearing.contact_angle else abs(axial_load))
