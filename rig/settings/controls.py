"""The `[controls.NAME]` tables: what a plan can set, and how that reaches an instrument."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from acquisition.settings import Duration, Period, Settings, in_unit
from acquisition.units import check_quantity, difference, per_second, show
from rig.settings.mistakes import refuse
from rig.settings.names import ChannelName, Names, OutputName, names_of


class Loop(Settings):
    """A loop corrects a control's output until the feedback channel reads the setpoint.

    The correction is an integral term, called the trim. A stuck sensor or valve would make the trim grow
    without end, so the trim has bounds: `max_trim`, `dead_band`, and a distance of one `tolerance` from every
    limit on the feedback. Leave room below that limit: an actuator that gives 7 % too little needs a limit
    about 9 % above the highest setpoint.

    The run trips if a bound holds the trim while the error exceeds `tolerance`, or while the reading does not
    change at all. The trip comes after five times the longer of `lag` and `integral_time`, and after 5 s at
    least.
    """

    lag: Duration
    """The actuator's own delay. The loop compares the feedback with the setpoint delayed by this time, so a
    ramp does not wind the trim up.
    """
    integral_time: Period
    """The time constant of the correction. Make it longer if the control overshoots."""
    max_trim: Annotated[float, in_unit(""), Field(gt=0, le=1)] = 0.15
    """The largest correction, as a share of the control's range. The loop does not integrate an error that is
    larger than this.
    """
    dead_band: Annotated[float, in_unit(""), Field(ge=1, le=1000)] = 4.0
    """How far the trim may move while the feedback does not respond, as a number of tolerances. Towards a
    lower demand, the trim may move twice as far.
    """


class ControlSettings(Settings):
    """A control is a quantity that a plan can set, such as a speed or a load.

    Its setpoint is recorded as the channel `NAME_setpoint`, which is NaN while the control is off. The output
    or the enable line must be on an instrument with a watchdog, unless the table has the key `watchdog`.
    """

    output: OutputName
    """The instrument's output that this control sets."""
    enable: OutputName | None = None
    """A digital output that is high only while the control is on."""
    feedback: ChannelName
    """The channel that measures the controlled quantity. A constant cannot be a feedback."""
    min: float
    """The lowest setpoint that a plan may ask for. A speed may be negative only if its feedback has a sign,
    and if each limit, `when` and `confirm` on that feedback covers both directions. Limits on other speed
    channels are not examined, so check those yourself.
    """
    max: float
    """The highest setpoint that a plan may ask for."""
    max_rate: Annotated[float, Field(gt=0)] | None = None
    """The fastest change of the setpoint, such as `"300 rpm/s"`. Without this key, the setpoint jumps."""
    tolerance: Annotated[float, Field(gt=0)]
    """The control counts as settled while its feedback is this close to its target."""
    loop: Loop | None = None
    """Corrects the output until the feedback reads the setpoint. Without this table, the setpoint goes to the
    output unchanged.
    """
    watchdog: Literal["software"] | None = None
    """Write `"software"` if the instrument has no watchdog. A second process then switches the output off
    when the controller dies or freezes. This does not help when the computer itself fails.
    """

    @field_validator("min", "max", "max_rate", "tolerance", mode="before")
    @classmethod
    def _in_output_unit(cls, value: Any, info: ValidationInfo) -> float:
        if "output" not in info.data:
            check_quantity(value)  # its unit is not known
            return 1.0
        names = names_of(info)
        unit = names.outputs[info.data["output"]].unit
        units = {"max_rate": per_second(unit), "tolerance": difference(unit)}
        return names.quantity(value, units.get(info.field_name or "", unit))

    @model_validator(mode="after")
    def _fits_its_output(self, info: ValidationInfo) -> Self:
        refuse(self.mistakes(names_of(info)))
        return self

    def mistakes(self, names: Names) -> Iterator[str]:
        output = names.outputs[self.output]
        slack = 1e-9 * (output.maximum - output.minimum)
        if not output.minimum - slack <= self.min < self.max <= output.maximum + slack:
            low, high = show(output.minimum, output.unit), show(output.maximum, output.unit)
            yield f"min and max must rise within {self.output}'s range, {low} to {high}"
        if names.channels[self.feedback].unit != output.unit:
            yield (
                f"feedback: {self.feedback} does not measure what {self.output} sets; "
                f"name a channel in {output.unit or 'no unit'}"
            )
        if names.is_assumed(self.feedback):
            yield f"feedback: {self.feedback} is not measured; name a channel that an instrument reads"
        if self.enable is not None and names.outputs[self.enable].unit:
            yield f"enable: {self.enable} is not a digital line; name an output with no unit"
        taken = names.controlled_outputs() | names.paired_outputs()
        for shared in sorted(taken.intersection(self.outputs)):
            yield f"{shared} already belongs to another control or to a pair; name another output"
        if self.watchdog is None and all(names.outputs[name].on_expiry is None for name in self.outputs):
            yield (
                f"nothing would switch {self.output} off if this computer died: "
                "give it an enable line on a device with a watchdog, or write "
                'watchdog = "software", which covers the death of this program but not of the computer'
            )

    @property
    def rest(self) -> float:
        """The value of its range that is nearest to zero."""
        return min(max(0.0, self.min), self.max)

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.output,) if self.enable is None else (self.enable, self.output)


class ControlOutline(ControlSettings):
    """Stands in for a control whose table has a mistake, so that one pass finds its other mistakes."""

    tolerance: float = 1.0

    @model_validator(mode="before")
    @classmethod
    def _only_what_others_depend_on(cls, table: Mapping[str, Any]) -> dict[str, Any]:
        outline = {key: table[key] for key in ("output", "enable", "feedback", "min", "max") if key in table}
        unknown = list(table.keys() - cls.model_fields.keys())
        misspelt = any(get_close_matches(key, unknown) for key in ("watchdog", "enable"))
        return outline | ({"watchdog": "software"} if misspelt or "watchdog" in table else {})

    @model_validator(mode="after")
    def _fits_its_output(self, info: ValidationInfo) -> Self:
        return self
