"""The tables of an NI device's channels and outputs."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from acquisition.errors import InputError
from acquisition.scaling import Linear
from acquisition.settings import Name, Period, Settings, in_unit
from acquisition.units import convert, si_unit, to_si
from drivers.adjustable import Adjustable, written

OUTPUT_RANGE = 10.0  # V
BUILT_IN = "built-in"
_COLD_JUNCTION_RANGE = (233.15, 373.15)  # K
_LONGEST_GATE = 1.0  # s; a speed is dated at the middle of its gate, and a limit wants a recent one


def _one_terminal(terminal: str) -> str:
    # NI would read a comma or a colon as a list of physical channels.
    if not re.fullmatch(r"/?[\w-]{1,64}(/\w{1,32}){1,2}", terminal):
        raise InputError(
            'expected one terminal, after the pattern of "Dev1/ai0", "/Dev1/PFI0" or "cDAQ1Mod2/port0/line0"'
        )
    return terminal


def _one_counter(counter: str) -> str:
    if not re.fullmatch(r"[\w-]{1,64}/_?ctr\d", counter):
        raise InputError('expected a counter, such as "Dev1/ctr0", or "cDAQ1/_ctr0" in a chassis')
    return counter


def _known_unit(unit: str) -> str:
    si_unit(unit)
    return unit


def device_of(terminal: str) -> str:
    return terminal.lstrip("/").split("/")[0]


Terminal = Annotated[str, AfterValidator(_one_terminal)]
CounterName = Annotated[str, AfterValidator(_one_counter)]
Average = Annotated[int, Field(ge=1, le=1_000_000, strict=True)]
Wiring = Literal["default", "differential", "single-ended"]
Amperes = Annotated[float, in_unit("A")]
Volts = Annotated[float, in_unit("V")]
Force = Annotated[float, in_unit("N"), Field(gt=0)]
Ratio = Annotated[float, in_unit(""), Field(gt=0, lt=1)]
Resistance = Annotated[float, in_unit("ohm"), Field(gt=0)]
Current = Annotated[float, in_unit("A"), Field(gt=0)]
GapReading = tuple[
    Annotated[float, in_unit("m"), Field(ge=0, le=0.1)], Annotated[Volts, Field(ge=-60, le=60)]
]


class TwoPoints(Adjustable):
    """A straight line between an electrical signal and a quantity. The points are held in SI."""

    unit: Annotated[str, AfterValidator(_known_unit)]
    """The unit of the quantity, such as `"kN"`."""
    points: tuple[tuple[Volts, float], tuple[Volts, float]]
    """Two pairs of a voltage and its value, such as `[["0 V", 0], ["10 V", 5]]`. A straight line through them
    gives the scale. A value without a unit is in `unit`."""

    @field_validator("points", mode="before")
    @classmethod
    def _read_in_unit(cls, points: Any, info: ValidationInfo) -> Any:
        if "unit" not in info.data:
            raise InputError("these need a valid unit beside them")
        pairs = isinstance(points, list | tuple) and all(
            isinstance(point, list | tuple) and len(point) == 2 for point in points
        )
        if not pairs or len(points) != 2:
            low, high = ("4 mA", "20 mA") if cls is CurrentLoop else ("0 V", "10 V")
            raise InputError(f'expected two points, such as [["{low}", "0 kN"], ["{high}", "12 kN"]]')
        unit, wanted = info.data["unit"], si_unit(info.data["unit"])
        bare = None if unit == wanted else unit
        return [(signal, to_si(value, wanted, bare=bare)) for signal, value in points]

    @model_validator(mode="after")
    def _points_differ(self) -> Self:
        if any(first == second for first, second in zip(*self.points, strict=True)):
            raise InputError("the two points must differ both in signal and in value")
        return self

    @property
    def si_unit(self) -> str:
        return si_unit(self.unit)

    @property
    def scaling(self) -> Linear:
        (signal, value), (other_signal, other_value) = self.points
        gain = (other_value - value) / (other_signal - signal)
        return Linear(gain, value - gain * signal)

    @property
    def full_scale(self) -> float:
        return max(abs(value) for _, value in self.points)

    def keys_for(self, present: Linear, wanted: Linear) -> dict[str, Any]:
        def point(signal: float) -> list[str]:
            value = convert(wanted.gain * signal + wanted.offset, self.si_unit, self.unit)
            return [self._written_signal(signal), written(value, self.unit)]

        return {"points": [point(signal) for signal, _ in self.points]}

    def _written_signal(self, signal: float) -> str:
        return written(signal, "V")


class AnalogInput(Settings):
    """The keys of every analog input."""

    terminal: Terminal
    """The input's name in NI MAX, such as `"Dev1/ai0"` or `"cDAQ1Mod2/ai0"`."""
    average: Average = 1
    """Records the mean of this many samples, timed at their middle. A mean is invalid if one of its samples
    is invalid. Without this key, thermocouples and current loops are averaged over 0.1 s, which removes mains
    hum."""


class VoltageTerminal(AnalogInput):
    """The keys of an input that measures a voltage."""

    valid: tuple[Volts, Volts] = (-10.0, 10.0)
    """The lower and the upper voltage. A reading at or outside them is invalid. They also choose the module's
    range."""
    wiring: Wiring = "default"
    """How the signal is connected. With `"default"`, NI-DAQmx reads the input as differential where it can,
    which takes a second terminal: `ai4` for `ai0` on a USB-600x, and `ai8` on an M or X Series device. Write
    `"single-ended"` for a signal between one terminal and ground."""

    @model_validator(mode="after")
    def _valid_rises(self) -> Self:
        if self.valid[0] >= self.valid[1]:
            raise InputError("valid must give the lower voltage first")
        return self


class VoltageInput(VoltageTerminal, TwoPoints):
    """A sensor or an amplifier whose voltage is linear in the quantity. The record keeps the volts."""

    kind: Literal["voltage"]
    """Selects a voltage input."""


class EddyCurrentProbe(VoltageTerminal, Adjustable):
    """An eddy-current probe measures the gap to its target. The record keeps the volts.

    A probe responds differently to each material, so only the entries for `target` count. `rig doctor` shows
    the probe's voltage. Set the gap so that this voltage is near the middle of the range.
    """

    kind: Literal["eddy-current"]
    """Selects an eddy-current probe."""
    target: Name
    """The material that the probe faces. It must have an entry in `sensitivity` or in `calibration`."""
    sensitivity: Mapping[Name, Annotated[float, in_unit("V/m")]] = {}
    """The data sheet's sensitivity for each material, such as `{ steel = "8 mV/um" }`. A probe with a
    negative output needs a negative sensitivity."""
    at_contact: Volts = 0.0
    """The voltage at a gap of zero, for use with `sensitivity`."""
    calibration: Mapping[Name, Annotated[tuple[GapReading, ...], Field(min_length=3, max_length=200)]] = {}
    """For each material, three or more pairs of a known gap and its voltage. A line that is fitted to them
    replaces `sensitivity` and `at_contact`."""
    linearity: Ratio = 0.02
    """The calibration is refused if a point lies further from the fitted line than this share of the span."""
    valid: tuple[Volts, Volts] = (0.2, 9.8)
    """The lower and the upper voltage. A reading at or outside them is invalid. Change them for a probe with
    a negative output, and note that most modules end at ±10 V."""

    @model_validator(mode="after")
    def _knows_its_target(self) -> Self:
        if points := self.calibration.get(self.target):
            if any(len(set(column)) < len(points) for column in zip(*points, strict=True)):
                raise InputError(f"calibration.{self.target}: each point needs its own gap and voltage")
            if self.nonlinearity > self.linearity:
                raise InputError(
                    f"calibration.{self.target}: a point lies {100 * self.nonlinearity:.2g} % of the span "
                    f"off the line, and linearity allows {100 * self.linearity:g} %: "
                    "measure it again, or leave out gaps beyond the probe's linear range"
                )
        elif not self.sensitivity.get(self.target):
            raise InputError(
                f"needs a calibration or a sensitivity for its target, such as "
                f'sensitivity = {{ {self.target} = "8 mV/um" }}; that of another material does not hold'
            )
        return self

    @property
    def line(self) -> Linear:
        """From gap to volts. A calibration on the target goes before the data sheet."""
        if points := self.calibration.get(self.target):
            gaps, volts = np.array(points).T
            slope, intercept = np.polyfit(gaps, volts, 1)
            return Linear(float(slope), float(intercept))
        return Linear(self.sensitivity[self.target], self.at_contact)

    @property
    def nonlinearity(self) -> float:
        """The calibration's furthest point from its line, as a share of its span."""
        gaps, volts = np.array(self.calibration[self.target]).T
        return float(np.abs(self.line(gaps) - volts).max() / np.ptp(volts))

    @property
    def scaling(self) -> Linear:
        line = self.line
        return Linear(1 / line.gain, -line.offset / line.gain)

    @property
    def full_scale(self) -> float:
        return float(np.abs(self.scaling(np.array(self.valid))).max())

    def keys_for(self, present: Linear, wanted: Linear) -> dict[str, Any]:
        sensitivities = {**self.sensitivity, self.target: 1 / wanted.gain}
        keys: dict[str, Any] = {
            "sensitivity": {name: written(slope / 1e3, "mV/um") for name, slope in sensitivities.items()},
            "at_contact": written(-wanted.offset / wanted.gain, "V"),
        }
        if self.target in self.calibration:  # it would go before the new sensitivity
            keys["calibration"] = {
                name: [[written(gap * 1e3, "mm"), written(volts, "V")] for gap, volts in points]
                for name, points in self.calibration.items()
                if name != self.target
            }
        return keys


class Tare(Settings):
    """Before each run, the load cell's mean over 0.3 s becomes its zero. `rig record` takes no tare."""

    within: Force
    """The run is refused if the tare is further than this force from `zero_balance`, because it may be a real
    load."""


class Shunt(Settings):
    """Before each run, a shunt resistor checks the load cell and corrects its gain. `rig record` skips this
    check."""

    line: Terminal
    """The digital line that switches the shunt resistor in."""
    reads: Force
    """The force that the load cell should read with the resistor switched in."""
    tolerance: Ratio = 0.01
    """The run is refused if the step differs from `reads` by more than this share."""


class Bridge(AnalogInput, Adjustable):
    """A load cell with a full bridge of strain gauges, on a bridge module. The record keeps the ratio in V/V.

    A reading is invalid from 1.5 times the rated output.
    """

    kind: Literal["bridge"]
    """Selects a load cell."""
    capacity: Force
    """The force at which the load cell gives its rated output."""
    rated_output: Ratio
    """The output at `capacity`, from the calibration sheet, such as `"2 mV/V"`."""
    zero_balance: Annotated[float, in_unit(""), Field(gt=-1, lt=1)] = 0.0
    """The output without load, such as `"0.01 mV/V"`."""
    excitation: Annotated[Volts, Field(gt=0)] = 2.5
    """The voltage that the module supplies to the bridge."""
    resistance: Resistance = 350.0
    """The resistance of the bridge."""
    tare: Tare | None = None
    """Sets the zero before each run. The result is kept in the run's manifest."""
    shunt: Shunt | None = None
    """Checks the gain before each run. The result is kept in the run's manifest."""

    @property
    def scaling(self) -> Linear:
        """Before the tare and the shunt check."""
        gain = self.capacity / self.rated_output
        return Linear(gain, 0.0 - self.zero_balance * gain)

    @property
    def full_scale(self) -> float:
        return self.capacity

    @property
    def tare_range(self) -> float | None:
        return self.tare.within if self.tare else None

    def keys_for(self, present: Linear, wanted: Linear) -> dict[str, Any]:
        if wanted.gain < 0:
            raise InputError("a bridge cannot be given a negative gain: swap its two signal wires")
        keys: dict[str, Any] = {
            "rated_output": written(1e3 * self.capacity / wanted.gain, "mV/V"),
            "zero_balance": written(-1e3 * wanted.offset / wanted.gain, "mV/V"),
        }
        if self.shunt:  # the shunt check sets the gain, and would undo a new rated output alone
            keys["shunt"] = {
                "line": self.shunt.line,
                "reads": written(self.shunt.reads * wanted.gain / present.gain, "N"),
                "tolerance": written(100 * self.shunt.tolerance, "%"),
            }
        return keys


class Accelerometer(AnalogInput):
    """An IEPE accelerometer, which the module supplies with a current. A reading is invalid from ±5 V."""

    kind: Literal["accelerometer"]
    """Selects an accelerometer."""
    sensitivity: Annotated[float, in_unit("V*s^2/m"), Field(gt=0)]
    """The sensitivity from the calibration sheet, such as `"100 mV/gn"`. `gn` is standard gravity."""
    excitation: Current = 2e-3
    """The current that supplies the sensor. The module's data sheet says which currents it can give."""


class Rtd(AnalogInput):
    """A platinum resistance thermometer by IEC 60751. A reading outside −200 to 850 °C is invalid."""

    kind: Literal["rtd"]
    """Selects a resistance thermometer."""
    nominal_resistance: Resistance
    """The sensor's resistance at 0 °C, such as `"100 ohm"`."""
    wires: Literal[2, 3, 4]
    """The number of wires that connect the sensor."""
    excitation: Current | None = None
    """The measuring current. Without this key it is 1 mA for a Pt100, and 0.1 mA for a Pt1000."""


class Thermocouple(AnalogInput):
    """A thermocouple by ITS-90. A reading outside the type's range, −200 to 1200 °C for type K, is invalid.

    **On a plain voltage input, a broken thermocouple may read anything.** Connect about 10 MΩ from its
    positive input to +5 V, so that it reads full scale. Thermocouple modules do this themselves. A USB-6001,
    6002 or 6003 is too coarse for a thermocouple, so use a transmitter there.
    """

    kind: Literal["thermocouple"]
    """Selects a thermocouple."""
    type: Literal["B", "E", "J", "K", "N", "R", "S", "T"]
    """The letter of the thermocouple's type."""
    cold_junction: float | str = BUILT_IN
    """The temperature of the terminals where the wires meet the device. Write `"built-in"` on a module that
    measures it, a temperature such as `"23 degC"`, or the name of a channel in the same task. Each kelvin of
    error here makes the reading wrong by about a kelvin."""
    wiring: Wiring = "default"
    """How the thermocouple is connected to a plain voltage input. `"default"` is differential where the
    device can do that."""

    @field_validator("cold_junction", mode="before")
    @classmethod
    def _temperature_or_name(cls, given: Any) -> Any:
        if isinstance(given, str) and given[:1].isalpha():
            return given
        temperature = to_si(given, "K")
        if not _COLD_JUNCTION_RANGE[0] <= temperature <= _COLD_JUNCTION_RANGE[1]:
            raise InputError("expected the temperature of the screw terminals, from −40 to 100 °C")
        return temperature

    @property
    def read_as_voltage(self) -> bool:
        """NI-DAQmx converts only those whose cold junction the device measures itself."""
        return self.cold_junction != BUILT_IN


class CurrentLoop(AnalogInput, TwoPoints):
    """A 4–20 mA transmitter. A reading at or below 3.6 mA, or at or above 21 mA, is invalid (NAMUR NE 43)."""

    kind: Literal["current"]
    """Selects a current loop."""
    points: tuple[tuple[Amperes, float], tuple[Amperes, float]]
    """Two pairs of a current and its value, such as `[["4 mA", 0], ["20 mA", 1]]`. A value without a unit is
    in `unit`."""
    shunt: Resistance | None = None
    """The resistor across a voltage input through which the current flows. Leave it out on a current module.
    """
    wiring: Wiring = "default"
    """How the shunt is connected to the voltage input. `"default"` is differential where the device can do
    that."""

    @model_validator(mode="after")
    def _has_a_live_zero(self) -> Self:
        if not all(3.8e-3 <= current <= 20.5e-3 for current, _ in self.points):
            raise InputError(
                "the points must lie from 4 to 20 mA, since less counts as a broken loop; "
                'read a 0-20 mA signal as kind = "voltage" across its shunt'
            )
        return self

    def _written_signal(self, signal: float) -> str:
        return written(1e3 * signal, "mA")


class Tachometer(Settings):
    """A counter of pulses, which gives the speed without a sign.

    In a task, the device's clock samples the counter. In no task, this computer reads and times the counter
    at each poll, which any device allows. That timing adds an error of at most 2 %, because a count that is
    slower to fetch is not used.

    **A cut cable reads as standstill.** Give the rig a limit that compares this speed with the drive's speed
    or with the setpoint.
    """

    kind: Literal["tachometer"]
    """Selects a tachometer."""
    counter: CounterName | None = None
    """The counter to use, such as `"Dev1/ctr0"` or `"cDAQ1/_ctr0"`. Without this key, the driver takes the
    first free counter."""
    terminal: Terminal
    """The terminal at which the pulses arrive, such as `"/Dev1/PFI0"`."""
    pulses_per_revolution: int = Field(ge=1, strict=True)
    """The number of pulses in one revolution of the shaft."""
    gate_time: Annotated[Period, Field(ge=0.1, le=_LONGEST_GATE)] = 0.5
    """For a tachometer in no task, the speed is the mean over this time. The speed moves in steps of one
    pulse in this time. At 0.5 s, a step is 2 rpm with 60 pulses a revolution, but 120 rpm with one pulse."""


class DigitalInput(Settings):
    """A digital line that is read once in each poll. Its channel is 1 while the line is active, and otherwise
    0."""

    kind: Literal["digital"]
    """Selects a digital input."""
    terminal: Terminal
    """One line, such as `"Dev1/port0/line0"`."""
    inverted: bool = False
    """Whether the line is active when it is low."""


class DigitalOutput(Settings):
    """A digital line that is high when it is on. It can be a control's `enable` line.

    The lines of a USB-6008 or 6009 are pulled high from power-up until a run is armed, so add a pull-down
    resistor.
    """

    kind: Literal["digital"]
    """Selects a digital output."""
    terminal: Terminal
    """One line, such as `"Dev1/port0/line0"`."""
    on_expiry: Literal["off", "hold"] = "off"
    """What the device's watchdog does with the line if triborig dies: `"off"` sets it low, and `"hold"` keeps
    it."""


class VoltageOutput(TwoPoints):
    """An analog output. Its `points` are also the limits of what can be set.

    The points must lie within ±10 V, or within 0 to 5 V on a USB-6008 or 6009. A change of less than one
    16-bit step is not sent.
    """

    kind: Literal["voltage"]
    """Selects an analog output."""
    terminal: Terminal
    """One output, such as `"Dev1/ao0"`."""
    on_expiry: Literal["off", "hold"] = "off"
    """What the device's watchdog does with the output if triborig dies: `"off"` sets 0 V, and `"hold"` keeps
    the voltage."""

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if any(abs(volts) > OUTPUT_RANGE for volts, _ in self.points):
            raise InputError(f"an output's points must lie within ±{OUTPUT_RANGE:g} V")
        return self

    @property
    def span(self) -> tuple[float, float]:
        """The voltages that it must be able to give, among them the 0 V of being off."""
        volts = [0.0, *(volts for volts, _ in self.points)]
        return min(volts), max(volts)


AnalogSettings = VoltageInput | EddyCurrentProbe | Bridge | Accelerometer | Rtd | Thermocouple | CurrentLoop
ChannelSettings = AnalogSettings | Tachometer | DigitalInput
OutputSettings = VoltageOutput | DigitalOutput
