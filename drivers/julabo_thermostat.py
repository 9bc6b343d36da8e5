"""A Julabo circulator on its ASCII protocol: holds the oil bath at a temperature.

The manuals of the CF40, FL, SC 2500, SL, Forte HT and MAGIO MX confirm the commands, the pauses, the status
and error codes, `V X.xx` as the version, the several setpoints, and °F on the wire. python-dvg-devices
confirms 7 data bits, `in_sp_06`, and a first query that goes unanswered. tiagocoutinho/julabo shows XON and
XOFF in replies, and the FC series' power on `in_pv_02`. ISIS's simulator of the FP50-MH has the power there
too.
"""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from acquisition.clock import Clock
from acquisition.errors import DeviceError, LinkError
from acquisition.scaling import ZERO_CELSIUS, Linear
from acquisition.settings import Name, Period, Settings, Temperature
from acquisition.stream import Block, Channel, Event
from acquisition.units import show
from drivers.driver import Driver, Output, Trace
from drivers.serial_line import BaudRate, SerialLine, SerialSettings

_AFTER_COMMAND = 0.25  # s
_AFTER_REPLY = 0.01
_LONGEST_REPLY = 128
_SETPOINT_ROUNDING = 0.051  # K; some models keep one decimal

# The three kinds of reply cannot be taken for each other, which exposes one that answers an older query.
_VERSION = re.compile(r"[ -~]*(?:JULABO|VERSION|\bV ?\d+\.\d)[ -~]*", re.IGNORECASE)
_STATUS = re.compile(r"-?\d\d+ +[A-Za-z][ -~]*", re.ASCII)
_NUMBER = re.compile(r"[-+]?\d{1,4}(?:\.\d{1,3})?|-+\.-+", re.ASCII)

_FLOW_CONTROL = b"\x11\x13"  # some units put XON and XOFF around a reply

# One of these is the heating power and the other a temperature, and which is which depends on the model.
# Each has the names of the models on which it is the power, as far as their versions give a name.
_POWER_QUERIES = {
    "in_pv_01": re.compile(r"(?<![A-Z])(?:CF ?\d|HL\b|SL\b|MAGIO)", re.IGNORECASE),
    "in_pv_02": re.compile(r"(?<![A-Z])(?:FCW? ?\d|FC\b|MH\b)", re.IGNORECASE),
}
_NO_POWER = (
    "the thermostat is stopped, yet {} 0, so its heating power is not known: set power_query to the query "
    "that its manual gives for the power, or remove power from its channels"
)

_MANUAL, _STOPPED, _REMOTE_START, _SENSOR_ALARM = (0, 1), (0, 2), 3, -5
_COMMAND_ERRORS = (-8, -9, -10, -11, -13)  # about the last command, and gone once read
_NOT_REMOTE = "the thermostat is under manual control: switch it to remote in its menu"
_UNIT_QUERY = "in_sp_06"
# Only some models have these. On others in_sp_06 is a temperature, so just the known codes are refused.
_WRONG_CHOICES = {
    _UNIT_QUERY: ((1,), "the thermostat works in °F: set it to °C in its menu"),
    "in_mode_01": ((1, 2), "the thermostat follows another of its setpoints: select the first in its menu"),
}


class ThermostatChannels(Settings):
    """The names under which the thermostat's readings are recorded."""

    temperature: Name
    """The name of the channel for the bath's temperature."""
    power: Name | None = None
    """The name of the channel for the heating power, a fraction that is negative while cooling. Leave it out
    for a cooler that reports no power, such as the FL series, and remove the safe state's `confirm` on that
    channel. The driver then confirms a stop by reading the command back."""


class ThermostatSettings(SerialSettings):
    """The `julabo-thermostat` driver sets the bath temperature of a Julabo circulator.

    `address` is a port such as `"COM3"`, or `"socket://HOST:PORT"` for a serial device server. The line has 7
    data bits. Switch the unit to remote control, to °C and to its first setpoint. Each command takes 0.25 s
    and is read back. An alarm, a warning, manual control or a stop after a power cut trips the run.

    **The unit has no watchdog, and goes on heating if the computer dies.** Switch its heater's power through
    an enable line on a device that has a watchdog. The replies have no checksum, so a digit that noise has
    changed is not noticed. The identity has no serial number.

    The driver has never run with a real unit. It assumes these points:

    - An unknown query gets no reply, and its error is gone once it has been read.
    - A start shows within 0.25 s, and a missing value is sent as dashes.
    - Cooling power is negative, and a stopped unit gives a power of 0.
    - The FC series and the FP50-MH give their power in percent, and have the status codes of the other
      models.
    - The unit's version text names its model.
    """

    poll_interval: Period = 1.0
    """The time between two readings."""
    baud_rate: BaudRate = 4800
    """The speed of the serial line, as it is set on the unit."""
    handshake: bool = True
    """Whether the line uses the RTS/CTS handshake."""
    output: Name
    """The name of the bath's setpoint, for a control's `output`. Switching it off stops the circulator."""
    min_temperature: Temperature = ZERO_CELSIUS + 5
    """The lowest setpoint."""
    max_temperature: Temperature = ZERO_CELSIUS + 100
    """The highest setpoint."""
    power_query: Literal["in_pv_01", "in_pv_02"] | None = None
    """The query for the heating power: `in_pv_02` on the FC series and the FP50-MH, and `in_pv_01` on most
    other models. Without this key, the driver goes by the model's name, or else takes the query that reads 0
    while the unit is stopped. An unconnected sensor can also read 0, so compare the query that `rig doctor`
    shows with your manual."""
    channels: ThermostatChannels
    """The names of the temperature and power channels."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min_temperature >= self.max_temperature:
            raise ValueError("min_temperature must be below max_temperature")
        return self


class JulaboThermostat(Driver[ThermostatSettings]):
    """Reads back every command, and never restarts a unit that has stopped by itself."""

    settings_type = ThermostatSettings

    def __init__(self, name: str, settings: ThermostatSettings, clock: Clock) -> None:
        super().__init__(name, settings, clock)
        for channel, unit, scaling in (
            (settings.channels.temperature, "K", Linear(offset=ZERO_CELSIUS)),
            (settings.channels.power, "", Linear(0.01)),
        ):
            if channel is not None:
                rate = 1 / settings.poll_interval
                self.channels[channel] = Channel(channel, unit, rate, scaling=scaling, source=name)
        self.outputs[settings.output] = Output("K", settings.min_temperature, settings.max_temperature)
        self._line = SerialLine(name, settings, clock, bytesize=7, rtscts=settings.handshake)
        self._unanswered = False
        self._power_query: str | None = settings.power_query
        self._was_stopped = False
        self._armed = False
        self._started = False
        self._halt_reason: str | None = None

    async def open(self) -> str:
        await self._line.open()
        if self._unanswered:  # some units ignore the first query after the port opens
            await self._send("version")
        self._unanswered = True
        identity = await self._ask("version", _VERSION)
        self._unanswered = False
        if self._power_query is None:
            named = [query for query, models in _POWER_QUERIES.items() if models.search(identity)]
            self._power_query = named[0] if len(named) == 1 else None
        return identity

    async def close(self) -> None:
        await self._line.close()

    async def read(self) -> list[Block | Event]:
        code, text = await self._status()
        if self._armed and self._halt_reason is None and (reason := self._trouble(code, text)):
            self._halt_reason = reason
            raise DeviceError(reason)
        celsius, names = await self._number("in_pv_00"), self.settings.channels
        readings = {names.temperature: math.nan if code == _SENSOR_ALARM else celsius}
        if names.power is not None:
            if code in _STOPPED and self._was_stopped:  # just after a stop the power may not be 0 yet
                await self._find_power_query()
            readings[names.power] = await self._number(self._power_query) if self._power_query else math.nan
        self._was_stopped = code in _STOPPED
        return [Block.single(self.channels[name], self.clock.now(), raw) for name, raw in readings.items()]

    async def prepare(self) -> Mapping[str, Any]:
        if problem := await self._wrong_choice():
            raise DeviceError(problem)
        # The query of a model that names itself is not in doubt.
        doubtful = self.settings.channels.power and (self.settings.power_query or not self._power_query)
        if doubtful and (await self._status())[0] in _STOPPED and (problem := await self._power_problem()):
            raise DeviceError(problem)
        return {}

    async def diagnose(self) -> Mapping[str, str | Trace]:
        code, text = await self._status()
        findings = {"status": text}
        if (cut_out := await self._optional_number("in_pv_04")) is not None:
            findings["safety cut-out"] = show(cut_out + ZERO_CELSIUS, "K")
        trouble = self._trouble(code, text) or await self._wrong_choice()
        if self.settings.channels.power is not None:
            if code in _STOPPED:
                trouble = trouble or await self._power_problem()
            findings["power query"] = self._power_query or "not known until the thermostat has stopped"
        if trouble:
            findings["warning"] = trouble
        return findings

    async def arm(self) -> None:
        self._started = False
        code, text = await self._status()
        if trouble := self._trouble(code, text):
            raise DeviceError(trouble)
        if code == _REMOTE_START:
            await self._set("mode_05", "0")
        self._armed, self._halt_reason = True, None

    async def disarm(self) -> None:
        self._armed = False

    async def write(self, values: Mapping[str, float | None]) -> None:
        kelvin, settings = values[self.settings.output], self.settings
        if kelvin is None:
            self._started = False
            await self._set("mode_05", "0")
            return
        if not settings.min_temperature <= kelvin <= settings.max_temperature:
            low, high = show(settings.min_temperature, "K"), show(settings.max_temperature, "K")
            raise DeviceError(f"the setpoint {show(kelvin, 'K')} is outside {low} to {high}")
        if not self._armed:
            raise DeviceError("the thermostat has not been armed")
        if self._halt_reason is not None:
            raise DeviceError(f"the thermostat is not started again: {self._halt_reason}")
        await self._set("sp_00", f"{kelvin - ZERO_CELSIUS:.2f}")
        # Starting it only once keeps a later setpoint from covering up a power cut.
        if not self._started:
            await self._set("mode_05", "1")
            self._started = True

    def _trouble(self, code: int, text: str) -> str | None:
        if code < 0:
            return f"the thermostat reports {text}"
        if code in _MANUAL:
            return _NOT_REMOTE
        if self._started and code != _REMOTE_START:
            return "the thermostat has stopped by itself, as it does after a power cut"
        return None

    async def _find_power_query(self) -> None:
        """A stopped unit has no power, which tells the power from a temperature."""
        for query in _POWER_QUERIES:
            if self._power_query is None and await self._optional_number(query) == 0:
                self._power_query = query

    async def _power_problem(self) -> str | None:
        """For a unit that is stopped."""
        await self._find_power_query()
        if self._power_query is None:
            return _NO_POWER.format("neither in_pv_01 nor in_pv_02 reads")
        if await self._optional_number(self._power_query) != 0:
            return _NO_POWER.format(f"{self._power_query} does not read")
        return None

    async def _wrong_choice(self) -> str | None:
        for query, (codes, problem) in _WRONG_CHOICES.items():
            # Only the temperature unit matters to a thermostat that is just being read.
            if (query == _UNIT_QUERY or not self.read_only) and await self._optional_number(query) in codes:
                return problem
        return None

    async def _status(self) -> tuple[int, str]:
        text = await self._ask("status", _STATUS)
        if int(text.split()[0]) in _COMMAND_ERRORS:
            text = await self._ask("status", _STATUS)
        return int(text.split()[0]), text

    async def _set(self, parameter: str, value: str) -> None:
        """Commands get no reply, so only reading back shows that one was taken."""
        command = f"out_{parameter} {value}"
        await self._send(command)
        if not abs(await self._number(f"in_{parameter}") - float(value)) <= _SETPOINT_ROUNDING:
            status = await self._ask("status", _STATUS)
            if status.startswith(("02", "03")):  # it saw nothing to object to
                raise LinkError(f"{command!r} did not reach the thermostat")
            raise DeviceError(f"the thermostat did not take {command!r}: {status}")

    async def _send(self, command: str) -> None:
        await self._line.call(lambda: self._line.port.write(f"{command}\r".encode()), _AFTER_COMMAND)

    async def _optional_number(self, query: str) -> float | None:
        """A model that does not know a query says nothing."""
        try:
            return await self._number(query)
        except LinkError:
            await self._line.open()
            await self._status()  # clears its error message, or shows that the link itself has failed
            return None

    async def _number(self, query: str) -> float:
        reply = await self._ask(query, _NUMBER)
        return math.nan if reply.endswith("-") else float(reply)

    async def _ask(self, query: str, form: re.Pattern[str]) -> str:
        def exchange() -> str:
            port = self._line.port
            port.write(f"{query}\r".encode())
            line = port.read_until(b"\n", _LONGEST_REPLY)
            # If this process stood still, pyserial's time-out has passed although the rest has come.
            if line and not line.endswith(b"\n") and port.in_waiting:  # type: ignore[attr-defined]
                line += port.read_until(b"\n", _LONGEST_REPLY)
            line = line.translate(None, _FLOW_CONTROL)
            if not line:
                raise TimeoutError
            reply = line.decode("ascii", "replace").strip(" \r\n")
            if not line.endswith(b"\n") or not form.fullmatch(reply):
                raise LinkError(f"{line[:40]!r} is no answer to {query!r}")
            return reply

        return await self._line.call(exchange, _AFTER_REPLY)
