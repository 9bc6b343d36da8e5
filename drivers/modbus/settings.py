"""A `modbus` device's table, and how a profile fills it in."""

import math
from collections.abc import Mapping
from functools import cache
from itertools import combinations
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, TypeAdapter, ValidationInfo, field_validator, model_validator
from pyModbusTCP.utils import valid_host

from acquisition.errors import suggest
from acquisition.settings import Name, Period, Settings
from drivers.modbus.registers import Address, Condition, Writable
from drivers.modbus.tables import ChannelSettings, Checks, Heartbeat, OutputSettings, Text
from drivers.modbus.transports import is_tcp
from drivers.serial_line import BaudRate, SerialSettings, is_serial_address

Positive = Annotated[float, Field(gt=0)]
Notes = Annotated[tuple[Text, ...], Field(max_length=64)]
_MOST_TABLES = 256
_Tables = Annotated[dict[Name, dict[str, Any]], Field(max_length=_MOST_TABLES)]
_LOCATION_KEYS = {"register", "input_register", "coil", "discrete_input"}
_DEFAULT_KEYS = ("baud_rate", "parity", "poll_interval", "write_function", "longest_read")


class Parameter(Settings):
    """A number that a profile needs and that depends on the rig, such as a gear ratio."""

    about: Text
    """Tells the user what the number means."""
    default: Positive | None = None
    """The value if the rig file gives none. Without a default, the rig file must give the parameter."""


def _is_address(address: str) -> bool:
    try:
        url = urlsplit(address)
        if is_tcp(address):
            extras = url.username or url.password or url.path.strip("/") or url.query
            return bool(url.hostname and valid_host(url.hostname) and url.port != 0 and not extras)
        # A bare "HOST:PORT" would be taken for the name of a serial port.
        return bool(address) and is_serial_address(address) and (":" not in address or "/" in address)
    except ValueError:
        return False


def _with_parameters(table: Mapping[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """`times` names the parameters that multiply a table's factor."""
    resolved = dict(table)
    names, factor = resolved.pop("times", []), resolved.get("factor", 1.0)
    if not isinstance(names, list):
        raise ValueError('times: write a list of parameters, such as ["rpm_per_hz"]')
    for name in map(str, names):
        if name not in values:
            raise ValueError(f"times: there is no parameter {name!r}; {suggest(name, values)}")
    if names and isinstance(factor, int | float):
        resolved["factor"] = factor * math.prod(values[name] for name in names)
    return resolved


@cache
def _adapter_for_tables(*, of_channels: bool) -> TypeAdapter[Any]:
    """Building one takes far longer than using it."""
    return TypeAdapter(dict[str, ChannelSettings] if of_channels else dict[str, OutputSettings])


class Profile(Settings):
    """A profile is a TOML file that describes one kind of Modbus instrument, so that a rig file need not.

    The files in `config/instruments/` are examples to copy from.
    """

    format: Literal[1] = 1
    """The version of the profile's format."""
    name: Text
    """The instrument's name, for messages and for the record."""
    baud_rate: BaudRate | None = None
    """The default for the device's `baud_rate`."""
    parity: Literal["none", "even", "odd"] | None = None
    """The default for the device's `parity`."""
    poll_interval: Period | None = None
    """The default for the device's `poll_interval`."""
    write_function: Literal[6, 16] | None = None
    """The default for the device's `write_function`."""
    longest_read: Annotated[int, Field(ge=1, le=125)] | None = None
    """The default for the device's `longest_read`."""
    identity: Annotated[tuple[Address, ...], Field(max_length=8)] = ()
    """The holding registers that tell this instrument from another one after a lost link."""
    checks: Checks = ()
    """The settings that the readings depend on, such as the temperature unit."""
    eeprom: Annotated[tuple[Address, ...], Field(max_length=256)] = ()
    """The registers that wear out with each write. An output at such a register is refused, unless
    `eeprom_unless` is given. A command is written there only if the register holds another number."""
    eeprom_unless: Condition | None = None
    """A condition under which the `eeprom` registers do not wear. It is read before each setpoint."""
    confirmed: Notes = ()
    """The maker's documents that were read, and what each one confirms."""
    unconfirmed: Notes = ()
    """The points that no document of the maker confirms. `rig doctor` prints them."""
    parameters: dict[Name, Parameter] = Field(default_factory=dict)
    """The numbers that depend on the rig, by name."""
    channels: _Tables = Field(default_factory=dict)
    """The channels, written as in a rig file. The further key `times` lists the parameters that multiply a
    channel's `factor`, as in `times = ["ratio"]`."""
    outputs: _Tables = Field(default_factory=dict)
    """The outputs, written as in a rig file. They can have `times` too."""

    @field_validator("channels", "outputs")
    @classmethod
    def _valid_alone(cls, tables: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Checked here too, so that a profile's mistake is reported at its place in the profile."""
        if "parameters" in info.data:
            values = {name: parameter.default or 1.0 for name, parameter in info.data["parameters"].items()}
            _adapter_for_tables(of_channels=info.field_name == "channels").validate_python(
                {name: _with_parameters(table, values) for name, table in tables.items()}, context="profile"
            )
        return tables


class ModbusSettings(SerialSettings):
    """The `modbus` driver reads and sets any instrument that speaks Modbus TCP or Modbus RTU.

    For TCP, `address` is `"tcp://HOST:PORT"`. For RTU, it is a port such as `"COM3"` or `"/dev/ttyUSB0"`, or
    `"socket://HOST:PORT"` for a serial device server. Modbus ASCII is not supported, and neither is an RS-485
    adapter that echoes what it sends.

    Devices with the same `address` share one port or connection, and an `abb-drive` can be one of them. Each
    device needs its own `station`. On a serial line they all need the same `baud_rate`, `parity` and
    `stop_bits`. On TCP, the longest `timeout` applies to all.

    - A silent station holds the line for one `timeout`. So make each watchdog's time longer than the longest
      `timeout` on the line plus 0.3 s.
    - One lost reply on a serial line costs its station 2.5 time-outs. To let a run survive that, choose a
      watchdog time of 2 s, or a shorter `timeout`.
    - One exchange takes about 25 ms at 9600 baud, and a drive needs about 30 exchanges a second while it
      ramps. Use 38400 baud or more for two drives on one line.

    The simulator is built from this same table, so it cannot show that an address is right.
    """

    baud_rate: BaudRate = 19200
    """The speed of a serial line, as it is set on the instrument."""
    stop_bits: Literal[1, 2] | None = None
    """The number of stop bits on a serial line. Without this key it is 1, or 2 if there is no parity."""
    station: Annotated[int, Field(ge=0, le=255)] = 1
    """The instrument's Modbus address: 1 to 247 on a serial line, and 0 to 255 on TCP."""
    write_function: Literal[6, 16] = 6
    """The Modbus function that writes a single register."""
    longest_read: Annotated[int, Field(ge=1, le=125)] = 32
    """The most registers that one request reads. Only neighbouring registers are read together. Reading 32
    registers takes 80 ms at 9600 baud."""
    heartbeat: Heartbeat | None = None
    """A register that a PLC watches, so that it can switch the outputs off if triborig dies."""
    profile: Profile | None = None
    """The name of a profile, or the path of your own profile file. triborig has `delta-ms300`, `danfoss-fc`,
    `siemens-v20`, `eurotherm-3200` and `omron-e5cc`.

    A drive's profile brings the channels `speed` and `motor_current`, and the output `motor` from 0 to
    3600 rpm. The drive reverses if you give that output a negative `min`. A temperature controller's profile
    brings the channels `bath_temperature` and `bath_power`, and the output `bath` from 5 to 200 °C.
    """
    parameters: dict[Name, Positive] = Field(default_factory=dict, validate_default=True)
    """The values of the profile's parameters. The drives have `ratio`, the shaft's turns for each turn of the
    motor. The Delta and the Siemens have `rpm_per_hz`, which is 60 for a motor with two poles and 30 for four
    poles. The Danfoss has `rpm_per_unit`, which is 1 if its parameter 3-03 is in rpm, and the rpm for each Hz
    otherwise."""
    rename: dict[Name, Name] = Field(default_factory=dict)
    """New names for the profile's channels and outputs, as in `{ speed = "spindle_speed" }`."""
    drop: tuple[Name, ...] = ()
    """The profile's channels and outputs to leave out, by their names in the profile."""
    channels: dict[Name, ChannelSettings] = Field({}, validate_default=True, max_length=_MOST_TABLES)
    """The numbers to read, each under the name of its channel. A table with the name of a profile's channel,
    after `rename`, changes only the keys that it gives. If it gives an address, it takes nothing from the
    profile."""
    outputs: dict[Name, OutputSettings] = Field({}, validate_default=True, max_length=_MOST_TABLES)
    """The numbers to set, each under the name of its output. A table changes a profile's output in the same
    way as under `channels`."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_from_profile(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and isinstance(profile := table.get("profile"), Mapping):
            return {**{key: profile[key] for key in _DEFAULT_KEYS if key in profile}, **table}
        return table

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        if not _is_address(address):
            raise ValueError(
                'write "tcp://HOST:PORT" for Modbus TCP; for RTU, a port such as "COM3" or "/dev/ttyUSB0", '
                'or "socket://HOST:PORT"'
            )
        return address

    @field_validator("parameters")
    @classmethod
    def _known_and_complete(cls, given: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        if "profile" in info.data:
            known = info.data["profile"].parameters if info.data["profile"] else {}
            for name in given.keys() - known.keys():
                raise ValueError(f"the profile has no parameter {name!r}; {suggest(name, known)}")
            for name, parameter in known.items():
                if parameter.default is None and name not in given:
                    raise ValueError(f"{name} is missing: {parameter.about}")
        return given

    @field_validator("rename", "drop")
    @classmethod
    def _of_the_profile(cls, names: Any, info: ValidationInfo) -> Any:
        if "profile" in info.data:
            profile = info.data["profile"]
            known = [*profile.channels, *profile.outputs] if profile else []
            for name in names:
                if name not in known:
                    raise ValueError(f"the profile brings no {name!r}; {suggest(name, known)}")
        return names

    @field_validator("channels", "outputs", mode="before")
    @classmethod
    def _with_profile(cls, tables: Any, info: ValidationInfo) -> Any:
        if not {"profile", "parameters", "rename", "drop"} <= info.data.keys():
            return {}  # their own errors say it all
        profile = info.data["profile"]
        if profile is None or not isinstance(tables, Mapping):
            return tables
        merged: dict[str, Any] = {}
        for name, table in getattr(profile, info.field_name or "").items():
            if name not in info.data["drop"]:
                if (new_name := info.data["rename"].get(name, name)) in merged:
                    raise ValueError(f"rename gives two of them the name {new_name!r}")
                merged[new_name] = table
        for name, table in tables.items():
            # A table that says where its number lies is the user's own. Any other adds to the profile's.
            adds = name in merged and isinstance(table, Mapping) and not table.keys() & _LOCATION_KEYS
            merged[name] = {**merged[name], **table} if adds else table
        values = {name: known.default for name, known in profile.parameters.items()} | info.data["parameters"]
        return {
            name: _with_parameters(table, values) if isinstance(table, Mapping) else table
            for name, table in merged.items()
        }

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.channels and not self.outputs:
            raise ValueError("give channels, outputs or a profile")
        if not is_tcp(self.address) and not 1 <= self.station <= 247:
            raise ValueError("station: a serial line has the stations 1 to 247")
        for name, output in self.outputs.items():
            if output.on_expiry and not self.heartbeat:
                raise ValueError(f"outputs.{name}.on_expiry: needs a heartbeat that the instrument watches")
        self._refuse_shared_registers()
        return self

    def _refuse_shared_registers(self) -> None:
        written: dict[str, Writable] = {f"outputs.{name}": output for name, output in self.outputs.items()}
        if self.heartbeat:
            written["heartbeat"] = self.heartbeat
        keys = {name: set(location.keys) for name, location in written.items()}
        for (first, one), (second, other) in combinations(written.items(), 2):
            separate_bits = one.bit is not None and other.bit is not None and one.bit != other.bit
            if keys[first] & keys[second] and not separate_bits:
                raise ValueError(
                    f"{first} and {second} would overwrite each other: give each its own address"
                )
        for name, location in written.items():
            # Only an output's setpoint waits for `eeprom_unless`.
            cyclic = not isinstance(location, OutputSettings) or location.keep_alive == "setpoint"
            if self.profile and self.wears(location) and (cyclic or not self.profile.eeprom_unless):
                raise ValueError(
                    f"{name}: the {self.profile.name} keeps register {location.address} in its EEPROM, "
                    "which changing values would wear out; use the profile's own output"
                )

    @property
    def watchdog_time(self) -> float | None:
        return self.heartbeat.timeout if self.heartbeat else None

    def wears(self, location: Writable) -> bool:
        stored = self.profile.eeprom if self.profile and location.coil is None else ()
        return any(address in stored for _, address in location.keys)

    def on_expiry(self, output: str) -> str | None:
        table = self.outputs[output]
        if table.communication_loss:
            return "off"
        return (table.on_expiry or "off") if self.heartbeat else None
