"""The tables of channels and outputs, which a rig file and a profile write alike."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, ValidationInfo, field_validator, model_validator

from acquisition.settings import Period, Settings, in_unit
from acquisition.units import show
from drivers.modbus.registers import Condition, Location, Masked, Numbers, Words, Writable
from drivers.scaled import Scaled, ScaledOutput

Text = Annotated[str, StringConstraints(min_length=1, max_length=400)]
# The supervisor feeds every 0.2 s, so a shorter time would expire after one slow exchange.
SHORTEST_WATCHDOG = 0.5
_MOST_DECIMALS = 6


class Factor(Location):
    """A register in which the instrument keeps a multiplier or a time."""

    factor: Annotated[float, Field(gt=0)] = 1.0
    """What one count of the register stands for."""


class Check(Condition):
    """A check is a condition that a setting of the instrument must meet. Otherwise the run is refused."""

    message: Text
    """Tells the user what to set on the instrument if the check fails."""
    optional: bool = False
    """Whether an instrument that lacks the register passes the check."""


class Fault(Condition):
    """A fault is a condition that trips the run when it holds."""

    message: Text
    """Tells the user what has happened."""
    code: Location | None = None
    """The place of a fault code, which is read and added to the message."""


class Command(Writable):
    """A command writes a fixed number to a register or a coil."""

    write: int
    """The number to write."""
    reverse: int | None = None
    """The number to write in place of `write` while the setpoint is negative. The setpoint is then written
    without its sign."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for number in (self.write, self.reverse or 0):
            if not self.holds(number):
                raise ValueError(f"{number} does not fit {self.type}")
        return self


class Wait(Condition):
    """A sequence waits until this condition holds."""

    timeout: Annotated[Period, Field(le=600)] = 3.0
    """The sequence fails if the condition does not hold within this time."""


class SequenceEntry(Settings):
    """One entry of a `start`, `stop` or `reset` sequence. Give exactly one of its keys."""

    command: Command | None = None
    """Writes a command."""
    wait: Wait | None = None
    """Waits for a condition."""
    setpoint: Literal[True] | None = None
    """Writes the setpoint at this place of `start`. Without such an entry, the setpoint is written first."""

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("give exactly one of command, wait and setpoint")
        return self


Entries = Annotated[tuple[SequenceEntry, ...], Field(max_length=32)]
Checks = Annotated[tuple[Check, ...], Field(max_length=32)]


class CommunicationLoss(Settings):
    """The settings with which the instrument stops an output when the bus falls silent. This is its watchdog.

    The driver reads them before a run and after a lost link. The time must be from 0.5 s to 2 s. The watchdog
    may be off if the control has an enable line or the software watchdog.
    """

    time: Factor
    """The register that holds the watchdog's time, in steps of `factor` seconds."""
    name: Text
    """The name of that parameter in the instrument's manual, for messages."""
    checks: Checks = ()
    """Further settings that the watchdog needs, such as the action that it takes."""


class Heartbeat(Writable):
    """A heartbeat is a register that triborig changes every 0.2 s, so that a PLC can see that triborig works.

    The number counts from 1 to 32767 and starts again. **You must program the PLC** to switch the outputs off
    when the number stands still, and to keep them off. triborig cannot verify that the PLC does so.
    """

    timeout: Annotated[float, in_unit("s"), Field(ge=SHORTEST_WATCHDOG, le=60)]
    """How long the PLC's program lets the number stand still. If this time passes without a heartbeat,
    triborig trips the run, switches off every output that is not held, and sets nothing more."""

    @model_validator(mode="after")
    def _can_count(self) -> Self:
        if self.limits == (0, 1):
            raise ValueError("give a whole register: a PLC could miss a bit that changes twice in one cycle")
        return self


class _ScaledByInstrument(Settings):
    """The instrument's own settings may multiply the raw number, before `factor` and `offset` apply."""

    scale: Factor | None = None
    """A register whose value multiplies the raw number, for an instrument that has its scale as a setting."""
    decimals: Masked | None = None
    """A register that holds the number of decimal places in the raw number."""

    @field_validator("scale", mode="before")
    @classmethod
    def _is_no_factor(cls, scale: Any) -> Any:
        if type(scale) in (int, float):
            raise ValueError(f"names a register that holds a scale; for a fixed one, write factor = {scale}")
        return scale

    @property
    def scale_locations(self) -> list[Location]:
        return [location for location in (self.scale, self.decimals) if location]

    def multiplier(self, words: Words) -> float:
        """NaN if the instrument's settings make no sense."""
        multiplier = self.scale.decode(words) * self.scale.factor if self.scale else 1.0
        if self.decimals:
            mask = self.decimals.mask or 1
            places = self.decimals.masked(words) / (mask & -mask)
            multiplier *= 10.0**-places if 0 <= places <= _MOST_DECIMALS else math.nan
        return multiplier if 0 < multiplier < math.inf else math.nan


class ChannelSettings(Location, Scaled, _ScaledByInstrument):
    """One number that is read from a Modbus instrument. Its value is the raw number × `factor` + `offset`.

    Give exactly one of `register`, `input_register`, `coil` and `discrete_input`. Readings are stored as
    64-bit floats, so an integer above 2⁵³ loses its last digits.
    """

    invalid: Numbers | None = None
    """A raw number, or a list of them, that means that there is no reading. A float that is not finite is
    always invalid."""
    invalid_when: Condition | None = None
    """The reading is invalid while this condition holds."""
    negative_when: Condition | None = None
    """The reading is negative while this condition holds. Use it for an instrument that gives the sign
    separately."""

    @property
    def locations(self) -> list[Location]:
        return [location for location in (self, self.invalid_when, self.negative_when) if location]

    def raw_reading(self, words: Words) -> float:
        number = self.decode(words)
        flagged = self.invalid_when is not None and self.invalid_when.is_met(words)
        if flagged or number in (self.invalid or ()) or not math.isfinite(number):
            return math.nan
        if self.negative_when:
            return -abs(number) if self.negative_when.is_met(words) else abs(number)
        return number


class OutputSettings(Writable, ScaledOutput, _ScaledByInstrument):
    """A `register` or a `coil` that a control can set. A run begins by switching every output off.

    A coil or a `bit` has the range 0 to 1, and can be a control's `enable` line.

    The driver reads the register back before each new value, and twice a second while the output is on. If
    the output was set on and reads as off, the run trips, and no output is switched on again. The same
    happens if the output has another value after a lost link.

    This protects only a register that the instrument has been seen to keep for 0.3 s. A register that cannot
    be read, or that the PLC clears when it takes the value, never trips the run. A stop between the reading
    and the write is missed too, so let the PLC's program latch its stop.
    """

    on_expiry: Literal["off", "hold"] | None = None
    """What your PLC's program does with this output when the heartbeat stops. Without this key, triborig
    takes it to be `"off"`."""
    start: Entries = ()
    """The sequence that starts the instrument when the output is switched on."""
    stop: Entries = ()
    """The sequence that stops the instrument. It must begin with a command. The software watchdog can be
    relied on only for the commands before the first wait."""
    running: Condition | None = None
    """A condition that holds while the output is on. The run trips if it ceases to hold. With this key, the
    driver does not read the setpoint back."""
    keep_alive: Literal["command", "setpoint"] | None = None
    """What to write again every 0.2 s to feed the instrument's watchdog: the last command or the setpoint."""
    faults: Annotated[tuple[Fault, ...], Field(max_length=32)] = ()
    """The conditions that trip the run. The driver then sends the stop command, and starts nothing again in
    that run."""
    checks: Checks = ()
    """The settings that this output needs. They are read before a run and after a lost link."""
    communication_loss: CommunicationLoss | None = None
    """Where the instrument keeps the settings of its watchdog. With this key, the output counts as having a
    watchdog."""
    reset_when: Condition | None = None
    """The condition for the time-out fault that every run leaves behind in a drive. The next run resets that
    fault. You must reset any other fault at the drive."""
    reset: Entries = ()
    """The sequence that clears the fault of `reset_when`."""

    @model_validator(mode="before")
    @classmethod
    def _a_bit_is_a_digital_line(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and table.keys() & {"coil", "bit"}:
            return {"min": 0, "max": 1, **table}
        return table

    @model_validator(mode="after")
    def _can_be_switched_off(self) -> Self:
        if not self.min < self.max:
            raise ValueError("min must be below max")
        if not self.stop and not self.has_off_value:
            raise ValueError("off: is missing; give the raw number or the quantity that switches it off")
        if self.stop and not self.stop[0].command:
            raise ValueError("stop: must begin with a command, so that nothing can hold it up")
        if any(entry.setpoint for entry in (*self.stop, *self.reset)):
            raise ValueError("only start may hold a setpoint entry")
        if self.start and self.stop and not self.running:
            raise ValueError("running: is missing; without it, a stop at the instrument would go unnoticed")
        if bool(self.reset) != bool(self.reset_when):
            raise ValueError("give both reset and reset_when, or neither")
        return self

    @model_validator(mode="after")
    def _fits_its_type(self, info: ValidationInfo) -> Self:
        # A profile alone lacks the rig's parameters, and an instrument's scale is read when it is opened.
        scaling_is_known = info.context != "profile" and not self.scale_locations
        if scaling_is_known and (problem := self.range_problem(self.min, self.max)):
            raise ValueError(problem)
        return self

    @property
    def has_off_value(self) -> bool:
        return self.off is not None or self.min <= 0 <= self.max

    @property
    def direction_commands(self) -> list[Command]:
        return [entry.command for entry in self.start if entry.command and entry.command.reverse is not None]

    def number(self, value: float | None, multiplier: float = 1.0) -> float:
        """What to write for a value in SI, or for None. A command may carry the sign in its place."""
        raw = self.raw(value)
        return (abs(raw) if self.direction_commands else raw) / multiplier if raw else 0.0

    def range_problem(self, lowest: float, highest: float, multiplier: float = 1.0) -> str | None:
        for value in (lowest, highest, *([None] if self.has_off_value else [])):
            if not self.holds(number := self.number(value, multiplier)):
                low, high = self.limits
                return (
                    f"{'off' if value is None else show(value, self.si_unit)} would be written as "
                    f"{number:.10g}, outside {low:.10g} to {high:.10g}: "
                    "change the range, the type or the scaling"
                )
        return None
