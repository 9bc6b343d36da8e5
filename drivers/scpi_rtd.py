"""Platinum thermometers on a scanning multimeter that speaks the Keysight 34970A's SCPI, read as ohms.

The 34970A/34972A user's guide confirms the scan lists, what `CONFigure` resets, `READ?`, `ABORt`, the format
commands, the four-wire pairs, and that an overload queues no error. The 34980A reference gives the ranges and
±9.9E+37. The two-wire error is from Agilent's forum.
"""

import asyncio
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from acquisition.clock import Clock
from acquisition.errors import DeviceError, LinkError
from acquisition.scaling import PLATINUM_A, Platinum
from acquisition.settings import Name, Period, Settings, in_unit
from acquisition.stream import Block, Channel, Event, EventKind
from acquisition.units import KELVIN_DIFFERENCE
from drivers.driver import Driver
from drivers.link import Link
from drivers.slip_rings import BrushFilter
from drivers.visa import LOADING_TIME, VISA_ERRORS, FlowControl, PortSettings, VisaPort, parse_resource

T = TypeVar("T")

_LONGEST_REPLY = 4096
_OVERLOAD = 9e37
_RANGES = (100, 1000, 10_000, 100_000)  # ohm
_BRUSH_LANDING = 0.02  # s between the scans that check a jump
_EVENT_INTERVAL = 10.0  # s

_IDENTITY = re.compile(r"[A-Za-z][ -~]*(?:,[ -~]*){3}")
_ERROR = re.compile(r'([-+]?\d{1,5}),"[ -~]*"', re.ASCII)
_READING = re.compile(r"[-+]?\d\.\d+E[-+]\d\d", re.ASCII)


class RtdChannel(Settings):
    """One platinum resistance thermometer (RTD). The record keeps its ohms, and IEC 60751 gives the
    temperature.

    An overload or an open sensor is an invalid reading.
    """

    input: Annotated[int, Field(ge=101, le=399)]
    """The slot and the channel as one number, such as 101."""
    nominal_resistance: Annotated[float, in_unit("ohm"), Field(ge=10, le=10_000)]
    """The sensor's resistance at 0 °C, such as `"100 ohm"` or `"1000 ohm"`."""
    wires: Literal[2, 4]
    """The number of wires. Four wires also take the input that is 10 further on, or 8 further on a 34902A."""
    lead_resistance: Annotated[float, in_unit("ohm"), Field(ge=0)] = 0.0
    """With two wires, the resistance of both leads and of the multiplexer's channel, which alone can add 4 Ω.
    Measure it through the scanner with the sensor shorted."""
    slip_rings: bool = False
    """Set this for a sensor on slip rings, to reject the readings at which a brush lifts off. A change of
    more than `jump` is checked at once by up to six more scans, so a true rise still shows in the same poll.
    A poor contact that stays steady reads as heat."""
    jump: Annotated[float, in_unit(KELVIN_DIFFERENCE), Field(gt=0)] = 1.0
    """With `slip_rings`, the largest change between two polls that is accepted without a check. A smaller
    dropout is not noticed."""

    @model_validator(mode="after")
    def _check_leads(self) -> Self:
        if self.wires == 4 and self.lead_resistance:
            raise ValueError("four wires cancel the leads' resistance: leave lead_resistance out")
        return self


class RtdSettings(PortSettings):
    """The `scpi-rtd` driver reads platinum thermometers on a Keysight (Agilent, HP) 34970A or 34972A scanner.

    `address` is a VISA resource, such as `"TCPIP::HOST::5025::SOCKET"`, `"GPIB0::9::INSTR"`, or
    `"ASRL3::INSTR"` for COM3. The driver uses the vendor's VISA if one is installed. Otherwise it uses
    PyVISA-py, which needs a further package for GPIB or USB. For a scanner with other commands, use the
    `text` driver.

    A whole scan must fit in `timeout`. Each sensor takes at least one cycle of the mains, so raise `timeout`
    for more than a few sensors. An entry in the scanner's error queue trips the run.

    The driver has never run with a real scanner. The trigger commands, the exact form of readings and errors,
    the time of a scan, and the size and length of slip ring dropouts are assumed.
    """

    poll_interval: Period = 0.5
    """The time between two scans."""
    flow_control: FlowControl = "xon-xoff"
    """The flow control on a serial port. The default is that of a 34970A as it is delivered."""
    channels: Annotated[dict[Name, RtdChannel], Field(min_length=1, max_length=60)]
    """The sensors, each under the name of its channel."""

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        if parse_resource(address) is None:
            raise ValueError(
                'write a VISA resource, such as "TCPIP::192.0.2.7::5025::SOCKET", "GPIB0::9::INSTR" or '
                '"ASRL3::INSTR" for COM3'
            )
        return address

    @field_validator("channels")
    @classmethod
    def _check_inputs(cls, channels: dict[str, RtdChannel]) -> dict[str, RtdChannel]:
        users: dict[int, str] = {}
        for name, channel in channels.items():
            if (other := users.setdefault(channel.input, name)) != name:
                raise ValueError(f"{other} and {name} are both on input {channel.input}")
        return channels


def parse_scan(reply: str, inputs: list[int]) -> list[float]:
    """Ohms for each input, NaN for an overload; LinkError unless the reply names exactly these inputs."""
    fields = reply.split(",")
    readings, labels = fields[::2], fields[1::2]
    labelled = len(readings) == len(inputs) and labels == [str(number) for number in inputs]
    if not labelled or not all(map(_READING.fullmatch, readings)):
        raise LinkError(f"{reply[:60]!r} is not a scan of the inputs {inputs}")
    return [ohms if abs(ohms) < _OVERLOAD else math.nan for ohms in map(float, readings)]


class ScpiRtd(Driver[RtdSettings]):
    settings_type = RtdSettings

    def __init__(self, name: str, settings: RtdSettings, clock: Clock) -> None:
        super().__init__(name, settings, clock)
        self._brushes: dict[str, BrushFilter] = {}
        for channel, sensor in settings.channels.items():
            scaling = Platinum(sensor.nominal_resistance, sensor.lead_resistance)
            rate = 1 / settings.poll_interval
            self.channels[channel] = Channel(channel, "K", rate, scaling=scaling, source=name)
            if sensor.slip_rings:
                self._brushes[channel] = BrushFilter(sensor.jump * PLATINUM_A * sensor.nominal_resistance)
        # The instrument scans by rising input number, whatever the order of its list.
        self._names = sorted(settings.channels, key=lambda channel: settings.channels[channel].input)
        self._inputs = [settings.channels[channel].input for channel in self._names]
        self._link = Link(name, clock, settings.timeout, VISA_ERRORS)
        self._port = VisaPort(settings, self._link.library_timeout)
        self._trusted = False
        self._dropouts = dict.fromkeys(self._brushes, 0)
        self._next_event = dict.fromkeys(self._brushes, -math.inf)

    async def open(self) -> str:
        await self._link.call(self._port.open, self.settings.timeout + LOADING_TIME)
        self._trusted = True
        identity = await self._ask("*IDN?", _parse_identity)
        for command in self._set_up():
            # Sent as one packet with the query: apart, each pair would stall for 44 ms on a delayed ACK.
            if error := await self._ask(f"{command}\nSYST:ERR?", _parse_error):
                raise DeviceError(f"the scanner refused {command!r}: {error}")
        return identity

    async def close(self) -> None:
        self._trusted = False
        with suppress(DeviceError):
            await self._link.call(self._port.close)

    async def read(self) -> list[Block | Event]:
        scans = [await self._scan()]
        first_time = self.clock.now()
        while any(brush.needs_another([scan[n] for scan in scans]) for n, brush in self._brushes.items()):
            await asyncio.sleep(_BRUSH_LANDING)
            scans.append(await self._scan())
        if error := await self._ask("SYST:ERR?", _parse_error):
            raise DeviceError(f"the scanner reports {error}")
        items: list[Block | Event] = []
        for name, channel in self.channels.items():
            if name in self._brushes:
                items += self._through_brushes(channel, [scan[name] for scan in scans], first_time)
            else:
                items.append(Block.single(channel, first_time, scans[0][name]))
        return items

    def _through_brushes(self, channel: Channel, readings: list[float], time: float) -> list[Block | Event]:
        name = channel.name
        ohms, dropout = self._brushes[name].judge(readings)
        if not dropout:
            return [Block.single(channel, time if ohms == readings[0] else self.clock.now(), ohms)]
        items: list[Block | Event] = [Block.single(channel, time, math.nan)]
        if not math.isnan(ohms):
            items.append(Block.single(channel, self.clock.now(), ohms))
        self._dropouts[name] += 1
        if time >= self._next_event[name]:
            rejected = None if math.isnan(readings[0]) else readings[0]
            what = "an open circuit" if rejected is None else f"{rejected:.2f} ohm"
            details = {"channel": name, "resistance_ohm": rejected, "count": self._dropouts[name]}
            items.append(
                Event(time, EventKind.DROPOUT, f"{name}: rejected {what} at the slip rings", details)
            )
            self._next_event[name] = time + _EVENT_INTERVAL
        return items

    def _set_up(self) -> list[str]:
        # No *RST: it would also open the relays of any switching module in the same frame.
        commands = ["ABOR;*CLS"]
        for sensor in self.settings.channels.values():
            function = "FRES" if sensor.wires == 4 else "RES"
            # A fixed range, up to the end of IEC 60751, keeps a dropout from setting off autoranging.
            full_scale = next(ohms for ohms in _RANGES if ohms >= 4 * sensor.nominal_resistance)
            commands.append(f"CONF:{function} {full_scale},(@{sensor.input})")
            commands.append(f"{function}:NPLC 1,(@{sensor.input})")
        return [
            *commands,
            f"ROUT:SCAN (@{','.join(map(str, self._inputs))})",
            "TRIG:SOUR IMM",
            "TRIG:COUN 1",
            "FORM:READ:CHAN ON",  # CONF has switched off every field beside the reading
        ]

    async def _scan(self) -> dict[str, float]:
        readings = await self._ask("READ?", lambda reply: parse_scan(reply, self._inputs))
        return dict(zip(self._names, readings, strict=True))

    async def _ask(self, query: str, parse: Callable[[str], T]) -> T:
        if not self._trusted:
            raise LinkError("the scanner is not connected")

        def exchange() -> T:
            self._port.write_line(query)
            return parse(self._port.read_line(_LONGEST_REPLY).decode("ascii", "replace"))

        self._trusted = False  # until the reply is in, or it would answer the next query
        answer = await self._link.call(exchange)
        self._trusted = True
        return answer


def _parse_identity(reply: str) -> str:
    if len(reply) > 128 or not _IDENTITY.fullmatch(reply):
        raise LinkError(f"{reply[:60]!r} is no answer to *IDN?")
    return reply


def _parse_error(reply: str) -> str | None:
    if not (match := _ERROR.fullmatch(reply)):
        raise LinkError(f"{reply[:60]!r} is no answer to SYST:ERR?")
    return reply if int(match[1]) else None
