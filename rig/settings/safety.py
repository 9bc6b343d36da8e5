"""The `[limits.NAME]` and `[[safe_state]]` tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from acquisition.settings import Duration, Period, Settings
from acquisition.stream import Channel
from acquisition.units import check_quantity, difference, per_second, to_si
from rig.settings.mistakes import refuse
from rig.settings.scope import SPEED_UNITS, ChannelName, Condition, ControlName, Scope, scope_of

_COASTING_TIME = 120.0  # s for which the default safe state waits for a shaft to stop
_SETTLING_TIME = 30.0  # and for anything else
_ZERO_WHEN_OFF = ("N", "N*m", "m^3/s", "kg/s")  # whatever the least setpoint is


def _limited_unit(unit: str, minus: str | None, rate_over: float | None) -> str:
    if rate_over is not None:
        return per_second(unit)
    return unit if minus is None else difference(unit)


@dataclass(frozen=True)
class Rise:
    """An allowed rise, in the channel's unit or as a share of the steady value."""

    size: float
    is_share: bool

    def over(self, steady: float) -> float:
        return self.size * steady if self.is_share else self.size


class Limit(Settings):
    """A limit trips the run when a channel leaves its range, or gives no valid reading.

    A limit checks every sample, from before the first step until the safe state has been reached, and also
    during a pause. A trip cannot be undone within the run. It is recorded with its value and its threshold.
    """

    mistaken_keys: ClassVar[Mapping[str, str]] = {
        "max": "above",
        "maximum": "above",
        "min": "below",
        "minimum": "below",
        "rise": "rise_above",
    }

    channel: ChannelName
    """The channel that this limit guards."""
    minus: ChannelName | None = None
    """The limit guards `channel` minus this channel. If this is the setpoint of a control that is off, the
    thresholds do not apply.
    """
    rate_over: Period | None = None
    """The limit guards the rate of change over this time. The thresholds are then rates, such as `"1.5 K/s"`.
    """
    above: float | None = None
    """The run trips when the reading is above this value."""
    below: float | None = None
    """The run trips when the reading is below this value."""
    warn_above: float | None = None
    """The run warns, and goes on, when the reading is above this value."""
    warn_below: float | None = None
    """The run warns, and goes on, when the reading is below this value."""
    debounce: Duration = 0.0
    """How long the reading must stay beyond a threshold. Invalid samples do not restart this time. A
    suspension of the limit restarts it.
    """
    max_age: Period = 1.0
    """The run trips when the channel has given no valid reading for this long, whatever `when` says. Without
    this key, a source that sends at its own pace (`text` without a query, `mqtt`, `file`) is allowed three of
    its intervals, and at least 1 s. If it states no `interval`, triborig learns the pace and allows up to 10
    s.
    """
    when: Condition | None = None
    """The thresholds apply only while this condition holds, or while its channel cannot be read."""
    only_oiled: bool = False
    """The thresholds do not apply while all specimens are declared dry with `oil = "dry"`. Naming no oil
    leaves them active. A grease suspends them only in a limit on a flow.
    """
    unchanged_for: Period | None = None
    """The run trips when the channel has read exactly the same value for this long, as a stuck sensor does.
    The time counts only while `when` holds. A coarse sensor, such as a thermometer with steps of 0.1 K, needs
    a long time here and no `coarse_step`.
    """
    coarse_step: Annotated[float, Field(gt=0)] | None = None
    """`unchanged_for` does not trip for a sensor that reads in steps of this size or larger. Such a sensor
    can then stick unnoticed.
    """
    rise_above: Rise | None = None
    """The run trips when the channel rises this far over its steady value: a difference such as `"15 K"`, or
    a share such as `"50 %"`. The limit cannot trip until it has learned that value, and it learns anew after
    each change of a setpoint, each suspension and `rig continue`. The steady value follows the channel
    downwards only, so use `minus` with the room's temperature if the nights are cold.
    """
    steady_for: Period = 900.0
    """How long the channel must be level before `rise_above` takes its steady value. Give at least a quarter
    of the rig's thermal time constant. A plan that changes its setpoints more often than this never has a
    steady value.
    """
    bearing_failure: bool | None = None
    """Whether a trip of this limit counts as a failure of the bearing in a Weibull fit. Without this key, the
    kind of channel decides.
    """
    _setpoint_tolerances: dict[str, float] = PrivateAttr(default_factory=dict)

    @field_validator("rise_above", mode="before")
    @classmethod
    def _as_rise(cls, value: Any, info: ValidationInfo) -> Rise | None:
        if "channel" not in info.data:
            check_quantity(value)
            return None
        scope = scope_of(info)
        unit = scope.channels[info.data["channel"]].unit
        is_share = isinstance(value, str) and value.strip().endswith(("%", "percent"))
        if is_share and unit == "K":
            raise ValueError('a share of a temperature means nothing; give a difference, such as "15 K"')
        size = to_si(value, "") if is_share else scope.quantity(value, difference(unit))
        if not size > 0:
            raise ValueError("should be above zero")
        return Rise(size, is_share)

    @field_validator("coarse_step", mode="before")
    @classmethod
    def _in_channel_unit(cls, value: Any, info: ValidationInfo) -> float | None:
        if "channel" not in info.data:
            check_quantity(value)
            return None
        scope = scope_of(info)
        return scope.quantity(value, difference(scope.channels[info.data["channel"]].unit))

    @field_validator("above", "below", "warn_above", "warn_below", mode="before")
    @classmethod
    def _in_limited_unit(cls, value: Any, info: ValidationInfo) -> float | None:
        if not {"channel", "minus", "rate_over"} <= info.data.keys():
            check_quantity(value)  # its unit is not known
            return None
        scope, given = scope_of(info), info.data
        unit = scope.channels[given["channel"]].unit
        return scope.quantity(value, _limited_unit(unit, given.get("minus"), given.get("rate_over")))

    @model_validator(mode="after")
    def _makes_sense(self, info: ValidationInfo) -> Self:
        scope = scope_of(info)
        refuse(self._mistakes(scope))
        if self.rise_above is not None:
            self._setpoint_tolerances = {
                scope.setpoint_channel(name).name: control.tolerance
                for name, control in scope.controls.items()
                if name not in scope.broken_controls
            }
        return self

    def _mistakes(self, scope: Scope) -> Iterator[str]:
        channels = scope.channels
        channel = channels[self.channel]
        if self.minus is not None and channels[self.minus].unit != channel.unit:
            yield f"minus: {self.minus} is not in the unit of {self.channel}; name a channel that is"
        thresholds = [x for x in (self.below, self.warn_below, self.warn_above, self.above) if x is not None]
        if thresholds != sorted(thresholds):
            yield "the thresholds must rise in the order below, warn_below, warn_above, above"
        follows_source = not self.gives_max_age and scope.sources_of(self.channel) & scope.unasked
        if channel.rate and self.max_age < 1.5 / channel.rate and not follows_source:
            yield (
                f"max_age: too short, as {self.channel} is read only every {1 / channel.rate:g} s; "
                f'write max_age = "{3 / channel.rate:.3g} s"'
            )
        if self.rise_above is None and "steady_for" in self.model_fields_set:
            yield "steady_for: has no effect without rise_above; add that, or leave this out"
        if self.rise_above is not None and self.rate_over is not None:
            yield "rise_above: a rate has no steady value; put rate_over in a limit of its own"
        if self.unchanged_for is None:
            if self.coarse_step is not None:
                yield "coarse_step: has no effect without unchanged_for; add that, or leave this out"
        elif scope.is_assumed(self.channel):
            yield f"unchanged_for: {self.channel} is not measured, so it cannot stick; leave this out"
        elif channel.rate and self.unchanged_for < 1.5 / channel.rate:
            yield (
                f"unchanged_for: too short, as {self.channel} is read only every {1 / channel.rate:g} s; "
                "give it the time of many readings"
            )

    @property
    def has_thresholds(self) -> bool:
        return any(
            threshold is not None for threshold in (self.below, self.warn_below, self.warn_above, self.above)
        )

    @property
    def setpoint_tolerances(self) -> Mapping[str, float]:
        """For `rise_above`: how far each setpoint may move before the steady value is learned anew."""
        return self._setpoint_tolerances

    @property
    def gives_max_age(self) -> bool:
        return "max_age" in self.model_fields_set

    def unit(self, channels: Mapping[str, Channel]) -> str:
        return _limited_unit(channels[self.channel].unit, self.minus, self.rate_over)

    @property
    def quantity(self) -> str:
        level = self.channel if self.minus is None else f"{self.channel} − {self.minus}"
        return level if self.rate_over is None else f"the rate of {level}"


def suspended_limits(
    limits: Mapping[str, Limit], channels: Mapping[str, Channel], *, dry: bool = False, greased: bool = False
) -> list[str]:
    """The limits that need oil. A grease does lubricate, so it suspends only those on a flow."""
    return [
        name
        for name, limit in limits.items()
        if limit.only_oiled and (dry or (greased and channels[limit.channel].unit in ("m^3/s", "kg/s")))
    ]


class SafeStage(Settings):
    """A stage of the safe state switches one control off, and waits until the sensors confirm it.

    Every run ends with these stages, in their order. Before the first stage, the enable lines drop, and a
    speed or temperature control without a line is switched off. A control waits for its own stage only if the
    stage has `only_after`, or if its line or output has `on_expiry = "hold"`.

    A stage is confirmed when the instrument has acknowledged the command, every `confirm` channel that still
    reads agrees, and at least one still reads. If one sensor is dead, the others are believed only after
    `timeout`.
    """

    off: ControlName
    """The control that this stage switches off."""
    confirm: tuple[Condition, ...] = ()
    """The conditions that show that the control is off. Name two sensors where you can. Without this key, the
    feedback must come within `tolerance` of zero, unless it has no zero to reach, like a temperature;
    `confirm = []` asks for no sensor.
    """
    timeout: Period = 10.0
    """How long to wait for the confirmation. If the stage has neither this key nor `confirm`, it waits 120 s
    for a speed and 30 s for anything else.
    """
    only_after: tuple[ControlName, ...] = ()
    """Earlier stages that must have been confirmed. Otherwise this control stays on, as an oil pump should
    while the shaft may be turning.
    """

    @field_validator("confirm")
    @classmethod
    def _rests_on_readings(
        cls, confirm: tuple[Condition, ...], info: ValidationInfo
    ) -> tuple[Condition, ...]:
        refuse(
            f"{condition.channel} is not measured, so it confirms nothing; name a sensor's channel"
            for condition in confirm
            if scope_of(info).is_assumed(condition.channel)
        )
        return confirm


def completed_stage(stage: SafeStage, scope: Scope) -> SafeStage:
    """The stage with defaults filled in, so that no omitted key confirms a control that is still on."""
    control = scope.controls[stage.off]
    is_speed = scope.control_unit(stage.off) in SPEED_UNITS
    is_ratio = any(control.output == pair.slide_to_roll for pair in scope.pairs.values())
    # A temperature has no zero to reach, and surfaces at rest have no ratio.
    comes_to_zero = (
        is_speed or scope.control_unit(stage.off) in _ZERO_WHEN_OFF or (control.rest == 0 and not is_ratio)
    )
    if "confirm" not in stage.model_fields_set:
        at_rest = Condition.model_construct(
            channel=control.feedback, above=-control.tolerance, below=control.tolerance
        )
        timeout = _COASTING_TIME if is_speed else _SETTLING_TIME
        return stage.model_copy(
            update={
                "confirm": (at_rest,) if comes_to_zero else (),
                "timeout": stage.timeout if "timeout" in stage.model_fields_set else timeout,
            }
        )
    on_feedback = [condition for condition in stage.confirm if condition.channel == control.feedback]
    if (
        is_ratio
        or scope.control_unit(stage.off) == "K"
        or any(condition.above is not None for condition in on_feedback)
    ):
        return stage
    # A sensor with the wrong sign reads far below zero while the control is still on.
    confirm = tuple(
        condition.model_copy(update={"above": -max(condition.below, control.tolerance)})
        if condition in on_feedback and condition.below is not None and condition.below >= 0
        else condition
        for condition in stage.confirm
    )
    return stage.model_copy(update={"confirm": confirm})


def default_safe_state(scope: Scope) -> tuple[SafeStage, ...]:
    """Speeds first. What a turning shaft needs comes last, and stays on unless the shaft has stopped."""
    speeds = tuple(name for name in scope.controls if scope.control_unit(name) in SPEED_UNITS)
    ratios = {pair.slide_to_roll for pair in scope.pairs.values()}
    first: list[SafeStage] = []
    second: list[SafeStage] = []
    last: list[SafeStage] = []
    for name, control in scope.controls.items():
        output = scope.outputs[control.output]
        is_supply = name not in speeds and (output.unit in ("m^3/s", "kg/s") or output.on_expiry == "hold")
        bare = SafeStage.model_construct(off=name, only_after=speeds if is_supply else ())
        stage = completed_stage(bare, scope)
        (first if name in speeds or control.output in ratios else last if is_supply else second).append(stage)
    # A ratio goes before its speed, since surfaces that coast keep to none.
    return (*sorted(first, key=lambda stage: stage.off in speeds), *second, *last)
