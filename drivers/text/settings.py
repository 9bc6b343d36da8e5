"""The keys of a `text` device."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator
from pyvisa.rname import ASRLInstr, TCPIPSocket

from acquisition.settings import Name, Period
from drivers.scaled import Scaled
from drivers.visa import PortSettings, parse_resource

MOST_FIELDS = 256
_SOCKET = re.compile(r"socket://(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})/?", re.ASCII)


def _check_command(command: str) -> str:
    if not re.fullmatch(r"[ -~]{1,1024}", command) or not command.strip():
        raise ValueError("write one command of up to 1024 ASCII characters, without its line end")
    return command.strip()


Command = Annotated[str, AfterValidator(_check_command)]


class TextChannel(Scaled):
    """One number in a line of text. It may have a label, as in `ring:23.5`.

    The reading is invalid if the field is empty, has a unit after the number, or says `nan`, `inf`, `ovf`,
    `err`, `open` or `over`. SCPI's ±9.9E37 and 9.91E37 are invalid too.
    """

    field: Annotated[int, Field(ge=1, le=MOST_FIELDS)] = 1
    """The position of the number in the line, counted from 1."""
    query: Command | None = None
    """The query for this channel, in place of the device's `query`. Each different query is sent once in a
    poll."""


class TextSettings(PortSettings):
    """The `text` driver reads a device that prints lines of numbers, or an instrument that answers queries.

    `address` is a port such as `"COM4"` or `"/dev/ttyACM0"`, `"socket://HOST:PORT"`, or a VISA resource such
    as `"GPIB0::22::INSTR"`. The driver uses the vendor's VISA if one is installed, and otherwise PyVISA-py.
    The environment variable `PYVISA_LIBRARY=@py` selects PyVISA-py.

    Without a `query`, the device sends its lines by itself:

    - The first line after opening may be half a line, so it is skipped. An Arduino restarts when its port is
      opened, so the driver waits up to 4.5 s for the first reading.
    - The driver learns the fields and labels of the lines. A line of another form is an invalid reading of
      every channel. A new form is accepted after five such lines in a row, unless it has fewer fields.
    - Lines are dated by their arrival. Several lines in one poll are spread evenly over that poll.
    - A socket is opened again after 10 s of silence, or after five times the longest silence so far if that
      is longer.
    - A line may have 8192 characters, and 256 KiB may arrive between two polls.

    With a `query`, the driver first tries `*IDN?` and `SYST:ERR?`. If the instrument answers them, a refused
    `setup` command stops the start, and an exchanged instrument trips the run. If it does not, neither is
    noticed. After a missed reply from such an instrument, the driver discards what comes for two time-outs,
    and for at least 2.5 s on a serial port. A reply that is later still can be taken for the next one.
    """

    timeout: Period = 1.0
    """The longest wait for the reply to a query. A multimeter takes 0.4 s to read over ten cycles of the
    mains."""
    separator: str = ","
    """What stands between the fields of a line. `" "` means any run of spaces and tabs."""
    decimal: Literal["point", "comma"] = "point"
    """Whether the numbers have a decimal point or a decimal comma."""
    line_end: Literal["\n", "\r\n", "\r"] = "\n"
    """What ends each command that is sent to the device."""
    query: Command | None = None
    """The command that asks for a reading, such as `"READ?"`. The reply must be one line."""
    setup: Annotated[tuple[Command, ...], Field(max_length=256)] = ()
    """The commands that are sent each time the link is opened. `rig doctor` and `rig record` send them too,
    so they must not switch an output."""
    channels: Annotated[dict[Name, TextChannel], Field(min_length=1, max_length=MOST_FIELDS)]
    """The numbers to read, each under the name of its channel."""

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        if parse_resource(address) is None:
            socket = _SOCKET.fullmatch(address)
            is_port = bool(address.strip()) and ":" not in address.removeprefix("/dev/").partition("/")[0]
            if not (is_port or (socket and 0 < int(socket[1]) < 2**16)):
                raise ValueError(
                    'write a port such as "COM4" or "/dev/ttyACM0", "socket://HOST:PORT", '
                    'or a VISA resource such as "GPIB0::22::INSTR"'
                )
        return address

    @field_validator("separator")
    @classmethod
    def _check_separator(cls, separator: str) -> str:
        if not re.fullmatch(r"[\t -~]{1,8}", separator) or re.search(r"[-+.\deE]", separator):
            raise ValueError('write what stands between the numbers, such as ",", ";", "\\t" or " "')
        return separator

    @field_validator("setup", mode="before")
    @classmethod
    def _allow_one_command(cls, setup: Any) -> Any:
        return [setup] if isinstance(setup, str) else setup

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.decimal == "comma" and "," in self.separator:
            raise ValueError('separator: a decimal comma needs another one, such as ";"')
        unasked = [name for name, channel in self.channels.items() if not (channel.query or self.query)]
        if self.is_polled and unasked:
            raise ValueError(f"channels.{unasked[0]}: has no query; give one to it, or to the device")
        resource = parse_resource(self.address)
        if not self.is_polled and resource and not isinstance(resource, ASRLInstr | TCPIPSocket):
            raise ValueError('query: is missing; on this bus an instrument must be asked, as with "READ?"')
        return self

    @property
    def is_polled(self) -> bool:
        return bool(self.query) or any(channel.query for channel in self.channels.values())
