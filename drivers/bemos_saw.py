"""The BeMoS surface-acoustic-wave unit: a stream of each pulse's transit time and amplitude.

No protocol manual was found. BestSens's bone_connect and bone_shell confirm the framing, the login, `sync`,
`dv_data`, the scaling, `serial_number`, `cycle_time` and IPv6 addresses. They also work without a login and
without `cycle_time`. The ring buffer is that of bone_helper. TLS was tried through a relay.

If nobody gives the cycle time, the driver counts the samples twice, for 1 s each. A result within 2 % of the
vendor's usual 200 µs is taken as 200 µs. Any other result is rounded to whole microseconds. The driver
refuses two results that differ.
"""

import asyncio
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StringConstraints, field_validator

from acquisition.alignment import DeviceClock, Timeline
from acquisition.clock import Clock
from acquisition.errors import DeviceError, LinkError
from acquisition.scaling import Linear
from acquisition.settings import Name, Period, Settings
from acquisition.stream import Block, Channel, Event, EventKind
from drivers.bemos_client import BemosClient, Endpoint, RefusedError
from drivers.driver import DeviceSettings, Driver, Trace
from drivers.link import Link

_USUAL_RATE = 10_000.0  # until the unit has told its own
_VENDORS_CYCLE_TIME = 200  # µs, which the vendor's shell assumes of a unit that does not tell
_COUNTING_TIME = 1.0  # s
_COUNTING_ERROR = 0.02
_POSITIONS = 2**32
_AMPLITUDE_BITS = 12
_VOLTS_PER_COUNT = 5 / 4096
_BURST_INTERVAL = 1e-7  # s, also the unit of the transit time before its divisor
_BURST_RANGE = 2047 * _VOLTS_PER_COUNT
_WEAK = 0.1  # of the range
_BURST = re.compile(rb"(?:[0-9A-Fa-f]{3})+")
# How far the unit's count may stray from the host's clock between two replies and still be the same count.
_BATCHING = 0.25  # s
_DRIFT = 1e-3
_FROM_UNIT = "as the unit tells it"


class SawChannels(Settings):
    """The names under which the unit's readings are recorded."""

    time: Name
    """The name of the channel for the wave's transit time, in seconds."""
    amplitude: Name
    """The name of the channel for the wave's amplitude, in volts."""


class SawSettings(DeviceSettings):
    """The `bemos-saw` driver reads a BestSens BeMoS unit, which sends surface acoustic waves (SAW) through
    the bearing.

    `address` is `"HOST:6450"`, or `"tls://HOST:6451"`. An IPv6 address goes in brackets, with `%INTERFACE` if
    it is link-local.

    The unit sets the sample rate. Skipped samples are recorded as a gap of exact length. When the unit's
    count restarts, the gap is estimated from the computer's clock. `rig doctor` shows the peak level and the
    arrival time of one received burst. It warns if the burst is clipped, or is under a tenth of the range.

    The driver was written from the vendor's public clients, without a protocol manual or a real recording.
    These points are assumed: the firmware's ring buffer and its depth, a position that wraps at 2³², the
    largest request, the replies to an error and when nothing is new, the divisor, and the burst's level
    compared with the stream's amplitude.
    """

    user: Annotated[str, StringConstraints(min_length=1, max_length=64)] = "triborig"
    """An account on the unit."""
    password_variable: Annotated[str, StringConstraints(pattern=r"^[A-Z_][A-Z0-9_]*$")] = "RIG_SAW_PASSWORD"
    """The environment variable that holds the password. If the variable is not set, the driver tries an empty
    password, and then no login."""
    certificate_sha256: Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")] | None = None
    """The fingerprint of the unit's certificate, which `tls://` needs. Without it, the driver does not log
    in, and shows the fingerprint that it found."""
    divisor: Annotated[int, Field(gt=0)] = 512
    """The transit time is the unit's count × 100 ns / `divisor`. The vendor's clients use both 512 and 521.
    The record keeps the raw counts, so you can apply another divisor later."""
    max_samples: Annotated[int, Field(ge=100, le=250_000)] = 20_000
    """The most samples that one read asks for. An outage that is longer than these samples leaves a gap."""
    cycle_time: Annotated[Period, Field(ge=1e-6, le=1)] | None = None
    """The time between two samples, for a unit that does not tell its own. Without this key, the driver
    counts the samples of such a unit for 2 s. `rig doctor` shows the cycle time and where it came from."""
    channels: SawChannels
    """The names of the transit time and amplitude channels."""

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        Endpoint.parse(address)
        return address


@dataclass(frozen=True)
class _Mark:
    """The unit's buffer position at some moment between two of the host's times."""

    position: int
    asked: float
    answered: float


def parse_sync(body: bytes) -> tuple[int, NDArray[np.uint32]]:
    """The buffer position, and the words that lead up to it."""
    if len(body) < 4 or len(body) % 4:
        raise LinkError(f"{len(body)} bytes are not a position and whole samples")
    words = np.frombuffer(body, ">u4").astype(np.uint32)
    return int(words[0]), words[1:]


def parse_burst(body: bytes) -> NDArray[np.float64]:
    if not _BURST.fullmatch(body):
        raise LinkError("the burst is not made of three hex digits a sample")
    counts = np.array([int(body[i : i + 3], 16) for i in range(0, len(body), 3)], dtype=np.float64)
    return (counts - 2048) * _VOLTS_PER_COUNT


class BemosSaw(Driver[SawSettings]):
    settings_type = SawSettings

    def __init__(self, name: str, settings: SawSettings, clock: Clock) -> None:
        super().__init__(name, settings, clock)
        for channel, unit, scaling, raw_type in (
            (settings.channels.time, "s", Linear(_BURST_INTERVAL / settings.divisor), "uint32"),
            (settings.channels.amplitude, "V", Linear(2 * _VOLTS_PER_COUNT, -5.0), "uint16"),
        ):
            self.channels[channel] = Channel(channel, unit, _USUAL_RATE, True, scaling, raw_type, name)
        link = Link(name, clock, settings.timeout)
        self._client = BemosClient(link, Endpoint.parse(settings.address), settings.certificate_sha256)
        self._rate = _USUAL_RATE
        self._rate_source = _FROM_UNIT
        self._timeline = Timeline(self._rate)
        self._mark: _Mark | None = None
        self._device_clock: DeviceClock | None = None
        self._counted = 0  # since the device's clock read zero; unlike the position it never wraps

    async def open(self) -> str:
        await self._client.connect()
        await self._log_in()
        serial_number = await self._value("serial_number")
        if not (isinstance(serial_number, str) and serial_number.isprintable() and len(serial_number) <= 64):
            raise DeviceError(f"the unit gives the serial number {serial_number!r:.70}")
        if self._mark is None:
            rate, self._rate_source = await self._find_rate()
            self._rate, self._timeline = rate, Timeline(rate)
            self.channels = {name: replace(channel, rate=rate) for name, channel in self.channels.items()}
            self._mark, _ = await self._sync(start=0, amount=1)
        elif self._rate_source == _FROM_UNIT and (now := await self._ask_rate()) not in (None, self._rate):
            raise DeviceError(f"the unit's rate changed from {self._rate:g} to {now:g} Hz during the run")
        return f"BeMoS {serial_number}"

    async def close(self) -> None:
        await self._client.close()

    async def read(self) -> list[Block | Event]:
        last = self._mark
        if last is None:
            raise LinkError("the unit is not connected")
        mark, words = await self._sync(last.position, self.settings.max_samples)
        new = (mark.position - last.position) % _POSITIONS
        if not new:
            return []
        self._mark = mark
        items: list[Block | Event] = []
        shortest, longest = mark.asked - last.answered, mark.answered - last.asked
        margin = _BATCHING + _DRIFT * longest
        if not shortest - margin <= new / self._rate <= longest + margin:
            new = min(mark.position, round(longest * self._rate))
            self._device_clock, self._counted = None, 0
            message = f"{self.name} has restarted its count of samples"
            items.append(Event(mark.answered, EventKind.RESTART, message, {"device": self.name}))
        self._counted += new
        if self._device_clock is None:
            self._device_clock = DeviceClock(self._counted / self._rate, mark.answered)
        self._device_clock.observe(self._counted / self._rate, mark.answered)
        items += self._device_clock.report(self.name)
        # Asked to start at 0, or past a counter that has wrapped, the unit also sends what we already have.
        words = words[max(len(words) - new, 0) :]
        if len(words):
            span = self._timeline.place(self._counted - len(words), len(words), self._device_clock)
            names = self.settings.channels
            amplitudes = (words & (2**_AMPLITUDE_BITS - 1)).astype(np.uint16)
            for name, raw in ((names.time, words >> _AMPLITUDE_BITS), (names.amplitude, amplitudes)):
                items.append(Block(self.channels[name], span.time, raw, span.interval, span.lost))
        return items

    async def burst(self) -> Trace:
        """One pulse as the receiving sensor sees it."""
        return Trace(await self._client.fetch("dv_data", None, parse_burst), "V", _BURST_INTERVAL)

    async def diagnose(self) -> Mapping[str, str | Trace]:
        burst = await self.burst()
        level = float(np.abs(burst.values).max())
        findings: dict[str, str | Trace] = {
            "burst": burst,
            "cycle time": f"{1e6 / self._rate:g} µs, {self._rate_source}",
            "peak level": f"{level:.2f} V, {level / _BURST_RANGE:.0%} of the range",
            "arrival time": f"{np.argmax(burst.values) * burst.interval * 1e6:.1f} µs (highest crest)",
        }
        if level >= _BURST_RANGE:
            findings["warning"] = "the burst is clipped: lower the unit's gain or its sending level"
        elif level < _WEAK * _BURST_RANGE:
            findings["warning"] = (
                "the burst is weak: check the sensors' seating and cables, or raise the gain"
            )
        return findings

    async def _log_in(self) -> None:
        user, variable = self.settings.user, self.settings.password_variable
        if await self._client.log_in(user, os.environ.get(variable, "")):
            return
        if variable not in os.environ:
            with suppress(RefusedError):  # a unit may give its samples to anyone
                await self._sync(start=0, amount=1)
                return
        remedy = "check the password in" if variable in os.environ else "put the password in"
        raise DeviceError(f"the unit refused the user {user!r}: {remedy} the environment variable {variable}")

    async def _find_rate(self) -> tuple[float, str]:
        """The rate of samples, and where that comes from."""
        try:
            if rate := await self._ask_rate():
                return rate, _FROM_UNIT
        except LinkError:  # a unit may leave a command that it does not know unanswered
            await self._client.connect()
            await self._log_in()
        if self.settings.cycle_time:
            return 1 / self.settings.cycle_time, "from the rig file"
        first, second = await self._count_cycle_time(), await self._count_cycle_time()
        if not first or first != second:
            counted = f"{first} µs and then {second} µs" if first and second else "no cycle time"
            raise DeviceError(
                f"the unit does not tell its cycle time, and counting its samples gave {counted}: "
                "set cycle_time in the rig file"
            )
        return 1e6 / first, "found by counting samples"

    async def _ask_rate(self) -> float | None:
        microseconds = (await self._client.ask("cycle_time")).get("cycle_time")
        if microseconds is None:
            return None
        if not isinstance(microseconds, int | float) or not 1 <= microseconds <= 1e6:
            raise DeviceError(f"the unit gives a cycle time of {microseconds!r:.20} µs")
        return 1e6 / microseconds

    async def _count_cycle_time(self) -> int | None:
        """In whole microseconds. None if no samples come."""
        before, _ = await self._sync(start=0, amount=1)
        await asyncio.sleep(_COUNTING_TIME)
        after, _ = await self._sync(start=0, amount=1)
        if not (samples := (after.position - before.position) % _POSITIONS):
            return None
        duration = (after.asked + after.answered - before.asked - before.answered) / 2
        microseconds = 1e6 * duration / samples
        usual = abs(microseconds / _VENDORS_CYCLE_TIME - 1) < _COUNTING_ERROR
        return _VENDORS_CYCLE_TIME if usual else round(microseconds)

    async def _value(self, command: str) -> object:
        payload = await self._client.ask(command)
        if command not in payload:
            raise DeviceError(f"the unit did not give its {command}: {payload!r:.100}")
        return payload[command]

    async def _sync(self, start: int, amount: int) -> tuple[_Mark, NDArray[np.uint32]]:
        asked = self.clock.now()
        request = {"start": start, "amount": amount, "filter": ["saw"]}
        longest = 4 + 4 * self.settings.max_samples
        position, words = await self._client.fetch("sync", request, parse_sync, longest)
        return _Mark(position, asked, self.clock.now()), words
