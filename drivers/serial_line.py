"""A serial port, on this computer or behind a device server, that no late reply can mislead.

After a failure the line stays silent for 1.5 time-outs and is then drained, so that a late reply answers
nothing.

This was checked against pyserial 3.5, in its socket and Windows code: time-outs, draining and closing.
Connecting to a device server can take pyserial's fixed 5 s. Serial lines were tried through sockets and a
pseudo-terminal, never through a real port.
"""

import asyncio
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar
from urllib.parse import urlsplit

import serial
from pydantic import Field, field_validator
from serial.urlhandler import protocol_socket

from acquisition.clock import Clock
from acquisition.errors import DeviceError, LinkError
from drivers.driver import DeviceSettings
from drivers.link import Link

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = ()
else:
    import termios

    PORT_ERRORS = (termios.error,)  # pyserial lets it through when an adapter is pulled

T = TypeVar("T")

_PARITY = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
# After a failure the line is left alone for this many time-outs, so that a late reply can come and go.
_SILENCE = 1.5

BaudRate = Annotated[int, Field(ge=300, le=1_000_000)]


def is_serial_address(address: str) -> bool:
    if "://" not in address:
        return True
    url = urlsplit(address)
    return bool(url.scheme == "socket" and url.hostname and url.port and not url.query)


class SerialSettings(DeviceSettings):
    """An instrument on a serial port, or behind a serial device server."""

    baud_rate: BaudRate
    """The speed of the serial line, as it is set on the instrument."""
    parity: Literal["none", "even", "odd"] = "even"
    """The parity of the serial line, as it is set on the instrument. It is ignored on a Linux
    pseudo-terminal."""

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        if not is_serial_address(address):
            raise ValueError('write a port such as "COM3" or "/dev/ttyUSB0", or "socket://HOST:PORT"')
        return address


class _DeviceServerPort(protocol_socket.Serial):
    """pyserial's own sleeps for 0.3 s on closing, and leaks its socket if the peer has reset it.

    It has no public way around either, so this uses its `_socket`.
    """

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        if connection := getattr(self, "_socket", None):
            connection.close()
        self.is_open = False


def make_port(settings: SerialSettings, timeout: float, **framing: Any) -> serial.SerialBase:
    """A port that is not open yet. `timeout` is the library's own."""
    options = {
        "baudrate": settings.baud_rate,
        "parity": _PARITY[settings.parity],
        "timeout": timeout,
        "write_timeout": timeout,
        **framing,
    }
    if not settings.address.startswith("socket://"):
        return serial.serial_for_url(settings.address, do_not_open=True, exclusive=True, **options)
    port = _DeviceServerPort(**options)
    port.port = settings.address
    return port


def open_port(port: serial.SerialBase) -> None:
    # A pseudo-terminal carries whole bytes. Linux refuses parity and 7 data bits on it, but only if no
    # other setting changes at the same time, so the first opening would work and the second would fail.
    if sys.platform == "linux" and Path(port.port or "").resolve().parent == Path("/dev/pts"):
        port.parity, port.bytesize = serial.PARITY_NONE, serial.EIGHTBITS
    try:
        port.open()  # type: ignore[attr-defined]
    except ValueError as error:
        raise DeviceError(f"{port.port} does not take these settings: {error}") from error


def release_port(port: serial.SerialBase) -> None:
    # pyserial leaves unsent bytes to the system, which waits for the handshake and then sends them late.
    with suppress(OSError, *PORT_ERRORS):
        port.reset_output_buffer()  # type: ignore[attr-defined]
    port.close()


async def sleep_until(clock: Clock, time: float) -> None:
    # On Windows a sleep can end up to 16 ms early, which is longer than most pauses on a serial line.
    while (wait := time - clock.now()) > 1e-6:  # noqa: ASYNC110
        await asyncio.sleep(wait)


class SerialLine:
    """Keeps the pauses that a protocol asks for on the run's clock, and stays silent after a failure."""

    def __init__(self, device: str, settings: SerialSettings, clock: Clock, **framing: Any) -> None:
        self._link = Link(device, clock, settings.timeout, PORT_ERRORS)
        self._clock = clock
        self._silence = _SILENCE * settings.timeout
        self._quiet_until = 0.0
        self._trusted = False
        self.port = make_port(settings, self._link.library_timeout, **framing)

    async def open(self) -> None:
        def reopen() -> None:
            release_port(self.port)
            open_port(self.port)

        await self._link.call(reopen)
        self._trusted = True

    async def close(self) -> None:
        self._trusted = False
        with suppress(DeviceError):
            await self._link.call(lambda: release_port(self.port))

    async def call(self, work: Callable[[], T], pause: float) -> T:
        """Drain the input and do one exchange. The next one waits until `pause` after its end."""
        if not self._trusted:
            raise LinkError("the port is not open")
        await sleep_until(self._clock, self._quiet_until)

        def drained() -> T:
            self.port.reset_input_buffer()  # type: ignore[attr-defined]
            return work()

        try:
            return await self._link.call(drained)
        except (LinkError, asyncio.CancelledError):
            self._trusted, pause = False, max(pause, self._silence)
            raise
        finally:
            self._quiet_until = self._clock.now() + pause
