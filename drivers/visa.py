"""An instrument behind VISA: the vendor's library where one is installed, and PyVISA-py otherwise.

This was checked against PyVISA 1.16.2 and PyVISA-py 0.8.1 on sockets: connecting, partial lines, late
replies, and a closed peer, which looks like a time-out. The vendor's VISA, GPIB and USB were tried only
against a stand-in for the library. VXI-11 was not tried.
"""

import math
from contextlib import suppress
from functools import cache
from typing import Literal

import pyvisa
from pyvisa.constants import BufferOperation, ControlFlow, Parity, StatusCode, StopBits
from pyvisa.highlevel import VisaLibraryBase
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from acquisition.errors import LinkError
from drivers.driver import DeviceSettings
from drivers.serial_line import PORT_ERRORS, BaudRate

# PyVISA-py reaches a serial port through pyserial, and lets its errors through.
VISA_ERRORS: tuple[type[Exception], ...] = (pyvisa.Error, *PORT_ERRORS)
# The first use of PyVISA loads its library, which can take longer than any exchange.
LOADING_TIME = 5.0  # s

FlowControl = Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"]


class PortSettings(DeviceSettings):
    """How a serial port is set. Sockets, GPIB and USB need none of these keys, and ignore them."""

    baud_rate: BaudRate = 9600
    """The speed of a serial port, as it is set on the instrument."""
    data_bits: Literal[7, 8] = 8
    """The number of data bits on a serial port."""
    parity: Literal["none", "even", "odd"] = "none"
    """The parity on a serial port."""
    stop_bits: Literal[1, 2] = 1
    """The number of stop bits on a serial port."""
    flow_control: FlowControl = "none"
    """The flow control on a serial port."""


def parse_resource(address: str) -> pyvisa.rname.ResourceName | None:
    """None if the address is no VISA resource."""
    try:
        return pyvisa.rname.parse_resource_name(address)
    except ValueError:
        return None


@cache
def _library() -> VisaLibraryBase:
    try:
        return pyvisa.ResourceManager().visalib
    except (OSError, pyvisa.Error):  # the vendor's is there but does not load, as when it is for 32 bits
        return pyvisa.ResourceManager("@py").visalib


class VisaPort:
    """One VISA session. Every method blocks, so a driver calls it through its `Link`."""

    def __init__(self, settings: PortSettings, timeout: float, line_end: str = "\n") -> None:
        self._settings, self._line_end = settings, line_end
        self._milliseconds = math.ceil(timeout * 1000)
        self._resource: MessageBasedResource | None = None

    def open(self) -> None:
        self.close()
        address = self._settings.address
        try:
            manager = pyvisa.ResourceManager(_library())
            resource = manager.open_resource(address, open_timeout=self._milliseconds)
            if not isinstance(resource, MessageBasedResource):
                resource.close()
                raise TypeError("it is no instrument that takes text commands")
            self._resource = resource
            self._configure(resource)
        except Exception as error:  # PyVISA-py raises the bare class when it cannot connect
            cause = " ".join(str(error).split())
            if address.upper().startswith(("GPIB", "USB")):
                cause += " (GPIB and USB need the vendor's VISA, or PyVISA-py's package for that bus)"
            raise LinkError(f"cannot open {address}: {cause}") from error

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if isinstance(resource, SerialInstrument):
            # The system would otherwise wait for the handshake, and send these bytes late.
            with suppress(OSError, *VISA_ERRORS):
                resource.flush(BufferOperation.discard_transmit_buffer)
        if resource is not None:
            resource.close()

    def write_line(self, message: str) -> None:
        self._session.write(message)

    def read_line(self, longest: int) -> bytes:
        """Without its end. Raises TimeoutError if no whole line comes."""
        try:
            return self._session.read_bytes(longest, break_on_termchar=True).strip(b"\r\n")
        except pyvisa.VisaIOError as error:
            if error.error_code == StatusCode.error_timeout:
                raise TimeoutError from error
            raise

    def take_waiting(self, most: int) -> bytes:
        """What has come unasked. On GPIB, USB and VXI-11 an instrument speaks only when it is read."""
        resource, waiting = self._session, bytearray()
        if isinstance(resource, SerialInstrument):
            return resource.read_bytes(count) if (count := min(resource.bytes_in_buffer, most)) else b""
        if isinstance(resource, TCPIPSocket):
            resource.timeout = 0
            try:
                with suppress(TimeoutError):
                    while len(waiting) < most:
                        waiting += self.read_line(1) or b"\n"
            finally:
                resource.timeout = self._milliseconds
        return bytes(waiting)

    @property
    def _session(self) -> MessageBasedResource:
        if self._resource is None:
            raise LinkError("the instrument is not connected")
        return self._resource

    def _configure(self, resource: MessageBasedResource) -> None:
        settings = self._settings
        resource.timeout = self._milliseconds
        resource.read_termination, resource.write_termination = self._line_end[-1], self._line_end
        if isinstance(resource, SerialInstrument):
            resource.baud_rate, resource.data_bits = settings.baud_rate, settings.data_bits
            resource.stop_bits = StopBits.one if settings.stop_bits == 1 else StopBits.two
            resource.flow_control = ControlFlow[settings.flow_control.replace("-", "_")]
            resource.parity = Parity[settings.parity]
        elif not isinstance(resource, TCPIPSocket):
            # On these buses a late reply waits in the instrument, where closing the session leaves it.
            try:
                resource.clear()
            except pyvisa.VisaIOError as error:
                if error.error_code != StatusCode.error_nonsupported_operation:
                    raise
