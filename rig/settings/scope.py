"""What a rig file defines, and the conditions on its channels that other tables can state."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import ValidationInfo, field_validator, model_validator

from acquisition.errors import InputError, suggest
from acquisition.settings import Settings
from acquisition.stream import Channel
from acquisition.units import check_quantity, show
from rig.settings.controls import ControlSettings
from rig.settings.names import ChannelName as ChannelName
from rig.settings.names import ControlName as ControlName
from rig.settings.names import Names
from rig.settings.names import channel_in as channel_in
from rig.settings.pairs import Pair

T = TypeVar("T")

SPEED_UNITS = ("rad/s", "m/s")


@dataclass(frozen=True)
class Response:
    """How a derived channel follows a measured one, which is what `regulate` must know."""

    exponent: float  # it goes roughly as this power of the measured one, in SI
    lag: float  # s that it takes to follow
    gain: float = 0.5  # the share of an error to answer at once; below 1 unless the lag smooths it


@dataclass
class Scope(Names):
    """Everything that a rig file defines: its names, and the controls and pairs that are built on them.

    It grows while the file is loaded, as the context in which each table is validated.
    """

    pairs: dict[str, Pair] = field(default_factory=dict)
    controls: dict[str, ControlSettings] = field(default_factory=dict)
    devices_with_outputs: set[str] = field(default_factory=set)
    unsigned: set[str] = field(default_factory=set)  # channels that cannot tell the direction of turning
    unasked: set[str] = field(default_factory=set)  # channels that their device sends at its own pace
    responses: dict[tuple[str, str], Response] = field(default_factory=dict)  # by (derived, measured)
    folder: Path | None = None
    oils: dict[str, Any] = field(default_factory=dict)  # the tables of those that prompts name
    profiles: dict[str, Any] = field(default_factory=dict)  # the tables that `profile` steps have read

    def controlled_outputs(self) -> set[str]:
        return {name for control in self.controls.values() for name in control.outputs}

    def paired_outputs(self) -> set[str]:
        return {name for pair in self.pairs.values() for name in pair.drives}

    def control_unit(self, control: str) -> str:
        return self.outputs[self.controls[control].output].unit

    def setpoint_channel(self, control: str) -> Channel:
        return Channel(f"{control}_setpoint", self.control_unit(control), source=control)


def scope_of(info: ValidationInfo) -> Scope:
    assert isinstance(info.context, Scope)
    return info.context


def look_up(kind: str, name: str, defined: Mapping[str, T]) -> T:
    if name not in defined:
        raise InputError(f"there is no {kind} {name!r}; {suggest(name, defined)}")
    return defined[name]


class Condition(Settings):
    """A condition holds while a channel reads above one value, below another, or between the two."""

    channel: ChannelName
    """The channel that is read."""
    above: float | None = None
    """The reading must be above this value."""
    below: float | None = None
    """The reading must be below this value."""

    @field_validator("above", "below", mode="before")
    @classmethod
    def _in_channel_unit(cls, value: Any, info: ValidationInfo) -> float | None:
        if value is None:
            return None
        if "channel" not in info.data:
            check_quantity(value)
            return None
        scope = scope_of(info)
        return scope.quantity(value, scope.channels[info.data["channel"]].unit)

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("no reading can be both above and below these values")
        return self

    def holds(self, value: float) -> bool:
        """False for an invalid reading."""
        return (self.above is None or value > self.above) and (self.below is None or value < self.below)

    def describe(self, channels: Mapping[str, Channel]) -> str:
        unit = channels[self.channel].unit
        bounds = (("above", self.above), ("below", self.below))
        return f"{self.channel} " + " and ".join(
            f"{side} {show(x, unit)}" for side, x in bounds if x is not None
        )
