"""Holding registers of one Modbus RTU unit."""

from collections.abc import Callable
from typing import TypeVar

import minimalmodbus

from acquisition.clock import Clock
from acquisition.errors import DeviceError
from drivers.serial_line import SerialLine, SerialSettings

T = TypeVar("T")


class ModbusUnit:
    def __init__(self, device: str, settings: SerialSettings, clock: Clock, unit: int) -> None:
        # A character has 11 bits, so a second stop bit stands in for a missing parity bit.
        self.line = SerialLine(device, settings, clock, stopbits=2 if settings.parity == "none" else 1)
        self._unit = unit
        self._frame_gap = max(3.5 * 11 / settings.baud_rate, 1.75e-3)

    async def read(self, address: int, count: int) -> list[int]:
        return await self._call(address, lambda unit: list(unit.read_registers(address, count)))

    async def write(self, address: int, values: list[int]) -> None:
        await self._call(address, lambda unit: unit.write_registers(address, values))

    async def _call(self, address: int, request: Callable[[minimalmodbus.Instrument], T]) -> T:
        def exchange() -> T:
            # The line has kept the gap between frames; the library would sleep it out again.
            minimalmodbus._latest_read_times.pop(self.line.port.port, None)
            unit = minimalmodbus.Instrument(self.line.port, self._unit)
            unit.clear_buffers_before_each_transaction = False
            try:
                return request(unit)
            except minimalmodbus.IllegalRequestError as error:
                raise DeviceError(f"register {400001 + address} was refused: {error}") from error

        return await self.line.call(exchange, self._frame_gap)
