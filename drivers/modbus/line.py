"""The one port or connection that all Modbus stations at an address share.

After a station has been silent, the stations with outputs go next, and the silent one is not asked again for
1.4 time-outs.

A late reply must not answer a later request. On TCP the connection is therefore made anew. An RTU reply names
only its station, so another station's reply is passed over. A station's first reply after a failure is thrown
away, with any reply that follows it closely. RTU leaves one case open: a station that queues requests and
suddenly answers them all much more slowly. On a real RS-485 line, a late reply can also collide with another
station's exchange, which then counts as lost.
"""

import asyncio
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

from acquisition.clock import Clock
from acquisition.errors import DeviceError, LinkError
from drivers.link import Link
from drivers.modbus.transports import (
    RefusedError,
    Request,
    RtuTransport,
    StationError,
    TcpTransport,
    is_tcp,
)
from drivers.serial_line import PORT_ERRORS, SerialSettings, sleep_until

# In time-outs. A station that has failed is left alone for the first, so that a late reply can come and go.
# The second is the least wait for a further reply, after the first one that it gives again.
_SILENCE, _SECOND_REPLY = 1.4, 0.1
# The whole line pauses after a failure: until a gateway with one connection has noticed that the old one is
# gone, and for as many gaps between frames as the rest of a spoilt reply may take.
_RECONNECTION_PAUSE, _LONGEST_REPLY = 0.05, 20
_FEEDING_TIME = 0.3  # s, in which every watchdog is fed at least once
_LINK_ERRORS: tuple[type[Exception], ...] = (OSError, *PORT_ERRORS)


class TooLateError(DeviceError):
    """A write was not sent, because its deadline passed while it waited for the line."""


class LineFormat(NamedTuple):
    baud_rate: int
    parity: str
    stop_bits: int

    def __str__(self) -> str:
        return f'baud_rate = {self.baud_rate}, parity = "{self.parity}", stop_bits = {self.stop_bits}'


@dataclass(eq=False)
class Station:
    number: int
    timeout: float
    is_open: bool = False
    has_failed: bool = False  # and has not answered since, so a late reply may be on its way
    has_written: bool = False
    round_trip: float = math.inf  # of its last exchange


class SharedLine:
    """Owns the transport, and gives it to one request at a time, in the order of asking.

    It is connected while any station is open. Stations that have failed take turns, with a silence after
    each attempt in which only the others are served.
    """

    def __init__(self, device: str, settings: SerialSettings, clock: Clock, line_format: LineFormat) -> None:
        self._is_serial = not is_tcp(settings.address)
        self._transport = (
            RtuTransport(settings, line_format.stop_bits)
            if self._is_serial
            else TcpTransport(settings.address)
        )
        self._frame_gap = max(3.5 * 11 / settings.baud_rate, 1.75e-3) if self._is_serial else 0.0
        self._link = Link(device, clock, settings.timeout, PORT_ERRORS)
        self._clock = clock
        self._turn, self._retry_turn = asyncio.Lock(), asyncio.Lock()
        self._free_at = self._retry_at = self._reserved_until = -math.inf
        self.stations: list[Station] = []

    async def open(self, station: Station) -> None:
        timeout = self._timeout(station)
        async with self._turn:
            await sleep_until(self._clock, self._free_at)
            await self._link.call(lambda: self._connect(timeout), timeout)
            station.is_open = True

    async def close(self, station: Station) -> None:
        station.is_open = False
        async with self._turn:
            if not any(other.is_open for other in self.stations):
                with suppress(DeviceError):
                    await self._link.call(self._transport.release)

    async def exchange(self, station: Station, request: Request, deadline: float) -> list[int]:
        if not station.is_open:
            raise LinkError("the port is not open")
        station.has_written |= bool(request.values)
        if not station.has_failed:
            return await self._attempt(station, request, deadline)
        async with self._retry_turn:
            await sleep_until(self._clock, self._retry_at)
            if self._is_serial:
                # An RTU reply does not name its request, so the first after a failure may be a very late
                # one. It is thrown away, together with any that follows it.
                self._clock.synchronise()
                with suppress(RefusedError):
                    await self._attempt(station, request, deadline)
                wait = max(_SECOND_REPLY * station.timeout, 2 * station.round_trip)
                await asyncio.sleep(min(wait, station.timeout))
            try:
                reply = await self._attempt(station, request, deadline)
            except RefusedError:
                station.has_failed = False
                raise
            station.has_failed = False
            return reply

    @asynccontextmanager
    async def _turn_of(self, station: Station) -> AsyncIterator[None]:
        """After a failure, the stations that may have a watchdog to feed have the line to themselves.

        Otherwise two sensors that lose their supply together would hold it for two time-outs in a row.
        """
        while True:
            async with self._turn:
                if station.has_written or self._reserved_until - self._clock.now() <= 1e-6:
                    await sleep_until(self._clock, self._free_at)
                    yield
                    return
            await sleep_until(self._clock, self._reserved_until)

    async def _attempt(self, station: Station, request: Request, deadline: float) -> list[int]:
        timeout = self._timeout(station)
        async with self._turn_of(station):
            others = [other for other in self.stations if other.number != station.number]
            late = {other.number for other in others if other.has_failed}
            in_use = any(other.is_open and not other.has_failed for other in others)
            started, pause = self._clock.now(), self._frame_gap
            try:
                reply = await self._link.call(
                    lambda: self._send(request, timeout, deadline, late, in_use), timeout
                )
            except (LinkError, asyncio.CancelledError):
                station.is_open, station.has_failed = False, True
                if self._is_serial or others:
                    self._retry_at = self._clock.now() + _SILENCE * timeout
                if any(other.is_open and other.has_written for other in others):
                    self._reserved_until = self._clock.now() + _FEEDING_TIME
                pause = max(_RECONNECTION_PAUSE, _LONGEST_REPLY * self._frame_gap)
                raise
            finally:
                self._free_at = self._clock.now() + pause
            if not station.has_failed:
                station.round_trip = self._clock.now() - started
            return reply

    def _send(
        self, request: Request, timeout: float, deadline: float, late: set[int], in_use: bool
    ) -> list[int]:
        try:
            self._connect(timeout)  # another station's failure may have ended the connection
            if self._clock.now() > deadline:
                raise TooLateError("the write came too late, and was not sent")
            return self._transport.exchange(request, late)
        except _LINK_ERRORS as error:
            if not (in_use and isinstance(error, StationError)):
                self._transport.release()
            raise

    def _connect(self, timeout: float) -> None:
        self._transport.connect(self._clock.library_timeout(timeout))

    def _timeout(self, station: Station) -> float:
        # pyModbusTCP cannot change its time-out without a new connection.
        return station.timeout if self._is_serial else max(other.timeout for other in self.stations)
