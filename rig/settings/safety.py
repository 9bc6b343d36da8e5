"""The `[limits.NAME]` and `[[safe_state]]` tables."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import ValidationInfo, field_validator, model_validator

from acquisition.settings import Duration, Period, Settings
from acquisition.stream import Channel
from acquisition.units import difference, per_second
from rig.settings.scope import ChannelName, Condition, ControlName, scope_of


def _limited_unit(unit: str, minus: str | None, rate_over: float | None) -> str:
    if rate_over is not None:
        return per_second(unit)
    return unit if minus is None else difference(unit)


class Limit(Settings):
    """Guards a channel: its level, its difference from another, or the rate of either."""

    channel: ChannelName
    minus: ChannelName | None = None
    rate_over: Period | None = None
    above: float | None = None
    below: float | None = None
    warn_above: float | None = None
    warn_below: float | None = None
    debounce: Duration = 0.0
    max_age: Period = 1.0
    when: Condition | None = None
    only_oiled: bool = False

    @field_validator("above", "below", "warn_above", "warn_below", mode="before")
    @classmethod
    def _in_limited_unit(cls, value: Any, info: ValidationInfo) -> float | None:
        if "channel" not in info.data:
            return None
        scope, given = scope_of(info), info.data
        unit = scope.channels[given["channel"]].unit
        return scope.quantity(value, _limited_unit(unit, given.get("minus"), given.get("rate_over")))

    @model_validator(mode="after")
    def _makes_sense(self, info: ValidationInfo) -> Self:
        channels = scope_of(info).channels
        channel = channels[self.channel]
        if self.minus is not None and channels[self.minus].unit != channel.unit:
            raise ValueError(f"minus: {self.minus} is not in the unit of {self.channel}")
        thresholds = [x for x in (self.below, self.warn_below, self.warn_above, self.above) if x is not None]
        if thresholds != sorted(thresholds):
            raise ValueError("the thresholds must rise in the order below, warn_below, warn_above, above")
        if channel.rate and self.max_age < 1.5 / channel.rate:
            raise ValueError(
                f"max_age: too short, as {self.channel} is read only every {1 / channel.rate:g} s"
            )
        return self

    def unit(self, channels: Mapping[str, Channel]) -> str:
        return _limited_unit(channels[self.channel].unit, self.minus, self.rate_over)

    @property
    def quantity(self) -> str:
        level = self.channel if self.minus is None else f"{self.channel} − {self.minus}"
        return level if self.rate_over is None else f"the rate of {level}"


class SafeStage(Settings):
    """Switches one control off, and waits until the readings agree."""

    off: ControlName
    confirm: tuple[Condition, ...] = ()
    timeout: Period = 10.0
    # Earlier stages that must have been confirmed; otherwise this control is left on.
    only_after: tuple[ControlName, ...] = ()
