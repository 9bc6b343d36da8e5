"""Where a number lies in an instrument, how its words are ordered, and how to read many in few requests."""

import math
import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from acquisition.settings import Settings
from drivers.modbus.transports import Function
from drivers.modbus.unit import ModbusUnit

Address = Annotated[int, Field(ge=0, le=0xFFFF, strict=True)]
Numbers = Annotated[
    tuple[int, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    Field(min_length=1, max_length=64),
]
Words = Mapping[tuple[Function, int], int]  # by the function that reads them, and their address

_CODES = {
    "int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "int64": "q", "uint64": "Q",
    "float32": "f", "float64": "d",
}  # fmt: skip
_LARGEST_FLOAT32 = 3.4e38


class Location(Settings):
    """The place of one number in a Modbus instrument.

    Give exactly one of `register`, `input_register`, `coil` and `discrete_input`. Addresses count from 0.
    """

    holding_register: Address | None = Field(None, alias="register")
    """The address of a holding register. What a manual calls 40011 is usually `register = 10`."""
    input_register: Address | None = None
    """The address of an input register, which can only be read. What a manual calls 30013 is usually
    `input_register = 12`."""
    coil: Address | None = None
    """The address of a coil, which is one bit that can be read and written."""
    discrete_input: Address | None = None
    """The address of a discrete input, which is one bit that can only be read."""
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] = "uint16"
    """The type of the number in the registers. A type of 32 or 64 bits also takes the registers that follow.
    """
    word_order: Literal["high-first", "low-first"] = "high-first"
    """Which register comes first in a number of 32 or 64 bits."""
    swap_bytes: bool = False
    """Whether the two bytes of each register are swapped."""
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    """Uses only this bit of an integer, counted from 0. To write a bit, the driver reads the register,
    changes the bit and writes the register back."""

    @model_validator(mode="after")
    def _lies_in_one_place(self) -> Self:
        if sum(address is not None for address in self._addresses.values()) != 1:
            raise ValueError("give exactly one of register, input_register, coil and discrete_input")
        if self.is_coil_or_input and self.model_fields_set & {"type", "word_order", "swap_bytes", "bit"}:
            raise ValueError("a coil or discrete input takes no type, word_order, swap_bytes or bit")
        if self.bit is not None and (self.is_float or self.bit >= 16 * self.count):
            raise ValueError(f"bit: {self.type} has no bit {self.bit}; bits count from 0 in an integer")
        if self.address + self.count > 0x10000:
            raise ValueError(f"this {self.type} would end beyond the last register, 65535")
        return self

    @property
    def _addresses(self) -> dict[Function, int | None]:
        return {
            Function.READ_REGISTERS: self.holding_register,
            Function.READ_INPUT_REGISTERS: self.input_register,
            Function.READ_COILS: self.coil,
            Function.READ_DISCRETE_INPUTS: self.discrete_input,
        }

    @property
    def read_function(self) -> Function:
        return next(function for function, address in self._addresses.items() if address is not None)

    @property
    def address(self) -> int:
        return self._addresses[self.read_function] or 0

    @property
    def count(self) -> int:
        return struct.calcsize(f">{_CODES[self.type]}") // 2

    @property
    def keys(self) -> list[tuple[Function, int]]:
        function, first = self.read_function, self.address
        return [(function, first + index) for index in range(self.count)]

    @property
    def is_coil_or_input(self) -> bool:
        return self.coil is not None or self.discrete_input is not None

    @property
    def is_float(self) -> bool:
        return self.type.startswith("float")

    @property
    def limits(self) -> tuple[float, float]:
        if self.is_coil_or_input or self.bit is not None:
            return 0, 1
        if self.is_float:
            return (-_LARGEST_FLOAT32, _LARGEST_FLOAT32) if self.type == "float32" else (-math.inf, math.inf)
        span = 1 << 16 * self.count
        return (0, span - 1) if self.type.startswith("u") else (-span // 2, span // 2 - 1)

    def holds(self, number: float) -> bool:
        low, high = self.limits
        return math.isfinite(number) and low <= (number if self.is_float else round(number)) <= high

    def decode(self, words: Words) -> float:
        data = self._to_bytes([words[key] for key in self.keys])
        if self.bit is not None:
            return int.from_bytes(data, "big") >> self.bit & 1
        number: float = struct.unpack(f">{_CODES[self.type]}", data)[0]
        return number

    def encode(self, number: float, present: Sequence[int] = ()) -> list[int]:
        """The words for a number. For a single bit, `present` gives the words that hold the other bits."""
        if self.bit is None:
            data = struct.pack(f">{_CODES[self.type]}", number if self.is_float else round(number))
        else:
            others = int.from_bytes(self._to_bytes(present), "big") & ~(1 << self.bit)
            data = (others | round(number) << self.bit).to_bytes(2 * self.count, "big")
        return self._ordered(struct.unpack(f"{self._byte_order}{self.count}H", data))

    @property
    def _byte_order(self) -> str:
        return "<" if self.swap_bytes else ">"

    def _ordered(self, words: Sequence[int]) -> list[int]:
        return list(words if self.word_order == "high-first" else reversed(words))

    def _to_bytes(self, words: Sequence[int]) -> bytes:
        return struct.pack(f"{self._byte_order}{self.count}H", *self._ordered(words))


class Writable(Location):
    """A register or a coil that the driver writes."""

    write_function: Literal[5, 6, 15, 16] | None = None
    """The Modbus function that writes it: 6 or 16 for a register, and 5 or 15 for a coil. Without this key, a
    single register takes the device's `write_function`, a longer number takes 16, and a coil takes 5."""

    @model_validator(mode="after")
    def _can_be_written(self) -> Self:
        if self.input_register is not None or self.discrete_input is not None:
            raise ValueError("an input cannot be written; give a register or a coil")
        possible = (5, 15) if self.coil is not None else (6, 16) if self.count == 1 else (16,)
        if self.write_function not in (None, *possible):
            raise ValueError(f"write_function: must be {' or '.join(map(str, possible))} here")
        return self


class Masked(Location):
    """A number in a Modbus instrument, of which only some bits may count."""

    mask: Annotated[int, Field(gt=0, lt=1 << 64)] | None = None
    """Only the bits of this mask count, such as `0x00FF`."""

    @model_validator(mode="after")
    def _mask_fits(self) -> Self:
        if self.mask is not None and (self.is_float or self.mask >> 16 * self.count):
            raise ValueError(f"mask: {self.mask:#x} does not fit {self.type}")
        return self

    def masked(self, words: Words) -> float:
        number = self.decode(words)
        return number if self.mask is None else int(number) & self.mask


class Condition(Masked):
    """A condition tests one number in the instrument. Give its address, and one of `is`, `is_not` and
    `at_most`."""

    one_of: Numbers | None = Field(None, alias="is")
    """The condition holds if the number, after the mask, is this value or one of this list."""
    is_not: Numbers | None = None
    """The condition holds unless the number, after the mask, is this value or one of this list."""
    at_most: float | None = None
    """The condition holds if the number, after the mask, is this value or less."""

    @model_validator(mode="after")
    def _tests_one_thing(self) -> Self:
        if sum(test is not None for test in (self.one_of, self.is_not, self.at_most)) != 1:
            raise ValueError("give exactly one of is, is_not and at_most")
        for number in self.one_of or self.is_not or ():
            if not self.holds(number) or (self.mask is not None and number & ~self.mask):
                raise ValueError(f"{number} ({number:#x}) can never be read with this type and mask")
        return self

    def is_met(self, words: Words) -> bool:
        number = self.masked(words)
        if self.at_most is not None:
            return number <= self.at_most
        return number in self.one_of if self.one_of else number not in (self.is_not or ())

    def reading(self, words: Words) -> str:
        number: Any = self.decode(words)
        shown = f"{number:g}" if self.mask is None else f"{number:#06x}"
        return f"address {self.address} reads {shown}"


class Span(NamedTuple):
    function: Function
    address: int
    length: int


def group(locations: Iterable[Location], longest: int) -> list[Span]:
    """Join neighbours only: an instrument may refuse a whole request for one register that it lacks."""
    spans: list[Span] = []
    for span in sorted({Span(place.read_function, place.address, place.count) for place in locations}):
        if spans and (last := spans[-1]).function == span.function:
            length = max(last.length, span.address + span.length - last.address)
            if span.address <= last.address + last.length and length <= max(longest, last.length):
                spans[-1] = last._replace(length=length)
                continue
        spans.append(span)
    return spans


class Registers:
    """Reads and writes one station's numbers by their locations."""

    def __init__(self, unit: ModbusUnit, longest_read: int, write_function: int) -> None:
        self._unit = unit
        self.longest_read = longest_read
        self._write_function = write_function

    async def read(self, *locations: Location) -> Words:
        return await self.read_spans(group(locations, self.longest_read))

    async def read_spans(self, spans: Iterable[Span]) -> Words:
        words: dict[tuple[Function, int], int] = {}
        for function, address, length in spans:
            reply = await self._unit.read(address, length, function)
            words |= {(function, address + index): word for index, word in enumerate(reply)}
        return words

    async def is_met(self, condition: Condition) -> bool:
        return condition.is_met(await self.read(condition))

    async def write(self, location: Writable, number: float, deadline: float = math.inf) -> None:
        present = [] if location.bit is None else list((await self.read(location)).values())
        usual = 5 if location.coil is not None else self._write_function if location.count == 1 else 16
        function = Function(location.write_function or usual)
        await self._unit.write(location.address, location.encode(number, present), function, deadline)
