"""Any Modbus instrument, built from its table in the rig file and its profile.

It has only the registers that the table names, and a drive's time-out is 1.5 s. Stations at one address share
one line, and each takes the link faults by itself. It has these further faults:

- `factory-settings`: the communication-loss setting is off, and the heartbeat is not watched.
- `wrong-settings`: every check of the profile fails.
- `trip`: the instrument stops and shows the profile's first fault.
- `local-stop`: the instrument stops without a fault.
- `potentiometer`, `reads-zero`, `ignores-stop`: it acknowledges and does not obey, like the simulated ABB
  drive.
- `swapped`: another instrument answers, if the profile has `identity`.
"""

import math
from collections.abc import Callable

from acquisition.errors import InputError
from acquisition.units import si_unit
from simulators.devices.modbus_device import COILS, HOLDING_REGISTERS, ModbusDevice
from simulators.devices.modbus_memory import Cell, Memory, Table, cells, is_one_bit, limits
from simulators.devices.modbus_output import COMMUNICATION_LOSS_TIME, SimulatedOutput
from simulators.devices.raw_numbers import to_raw
from simulators.faults import DRIVE_FAULTS, POTENTIOMETER_SETTING

_DECIMALS = 1
_USUAL_LARGEST = 1000.0  # in SI, for the scale of a channel that shares it with no output


def _is_speed(table: Table) -> bool:
    return si_unit(table["unit"]) == "rad/s"


class ModbusSimulator(ModbusDevice):
    """Has only the registers that its table names, and counts the writes that would reach an EEPROM.

    It is a careless PLC: outputs that a still heartbeat has switched off come back when it moves again.
    """

    faults = frozenset({"swapped", "factory-settings", "wrong-settings", "trip", "local-stop", *DRIVE_FAULTS})

    def set_up(self) -> None:
        settings = self.settings
        self.station, self.baud_rate = settings["station"], settings["baud_rate"]
        self.eeprom_writes = 0
        self._profile = settings["profile"] or {}
        self._memory = memory = Memory()
        self._outputs = [
            SimulatedOutput(table, memory, self._choose_scale(table), self.actuator(name))
            for name, table in settings["outputs"].items()
        ]
        self._heartbeat, self._beat_at = settings["heartbeat"], -math.inf
        set_by_bus = [*settings["outputs"].values(), *([self._heartbeat] if self._heartbeat else [])]
        commands = [command for output in self._outputs for command in output.commands]
        self._writable = {cell for table in (*set_by_bus, *commands) for cell in cells(table)}
        self._channels: list[tuple[Table, set[Cell], float, Callable[[], float]]] = []
        for table in set_by_bus:
            memory.map(table)
        for name, table in settings["channels"].items():
            multiplier, flags = self._choose_scale(table), (table["invalid_when"], table["negative_when"])
            shown_in = [table, *filter(None, flags)]
            for location in shown_in:
                memory.map(location)
            if not any(cells(table) == cells(other) and table["bit"] == other["bit"] for other in set_by_bus):
                affected = {cell for location in shown_in for cell in cells(location)}
                self._channels.append((table, affected, multiplier, self._sensor(name, table)))
        self._shown: object = None

    def step(self) -> None:
        super().step()
        watching = not self.strikes("factory-settings")
        silent = watching and self._heartbeat and self.time - self._beat_at > self._heartbeat["timeout"]
        for output in self._outputs:
            if self.strikes("trip") or self.strikes("local-stop"):
                output.halt(tripped=self.strikes("trip"))
            timed = watching and output.table["communication_loss"] and output.fed_at is not None
            if timed and self.time - (output.fed_at or 0.0) > COMMUNICATION_LOSS_TIME:
                output.halt(tripped=True, timed_out=True)
            if silent and output.table["on_expiry"] != "hold":
                output.applied = None
            elif output.value is not None or not self.strikes("ignores-stop"):
                output.applied = output.value
            if output.applied is not None and _is_speed(output.table) and self.strikes("potentiometer"):
                output.applied = POTENTIOMETER_SETTING * output.table["max"]
            output.actuate(output.applied)

    def read_register(self, address: int) -> int:
        return self.read_table(HOLDING_REGISTERS, address, 1)[0]

    def read_table(self, table: int, address: int, count: int) -> list[int]:
        asked = [(table, address + offset) for offset in range(count)]
        self._hear_request()
        self._show_state()
        for channel, affected, multiplier, sensor in self._channels:
            if not affected.isdisjoint(asked):
                self._show_reading(channel, to_raw(channel, self._reported(channel, sensor())) / multiplier)
        return [self._memory.words[cell] for cell in asked]

    def write_registers(self, address: int, values: tuple[int, ...]) -> None:
        self._write({(HOLDING_REGISTERS, address + offset): value for offset, value in enumerate(values)})

    def write_coils(self, address: int, values: tuple[int, ...]) -> None:
        self._write({(COILS, address + offset): value for offset, value in enumerate(values)})

    def _write(self, words: dict[Cell, int]) -> None:
        if not words.keys() <= self._writable:
            raise KeyError(words)
        self._hear_request()
        self._show_state()
        in_ram = self._profile.get("eeprom_unless") and self._memory.meets(self._profile["eeprom_unless"])
        stored = {(HOLDING_REGISTERS, address) for address in self._profile.get("eeprom", ())}
        self.eeprom_writes += not in_ram and not stored.isdisjoint(words)
        count = self._heartbeat and self._memory.get(self._heartbeat)
        self._memory.words |= words
        if self._heartbeat and self._memory.get(self._heartbeat) != count:
            self._beat_at = self.time
        for output in self._outputs:
            output.take(set(words), self.time)

    def _hear_request(self) -> None:
        """An instrument that needs no repeated command takes any request as a sign of life."""
        for output in self._outputs:
            if output.fed_at is not None and not output.table["keep_alive"]:
                output.fed_at = self.time

    def _show_state(self) -> None:
        state = [self.active_faults.keys(), *(output.state for output in self._outputs)]
        if state == self._shown:
            return
        self._shown, memory = state, self._memory
        as_delivered, wrong = self.strikes("factory-settings"), self.strikes("wrong-settings")
        if unless := self._profile.get("eeprom_unless"):
            memory.map(unless)
        for index, address in enumerate(self._profile.get("identity", ())):
            memory.words[HOLDING_REGISTERS, address] = 100 + index + self.strikes("swapped")
        checks = list(self._profile.get("checks", ()))
        for output in self._outputs:
            output.show_state()
            checks += output.table["checks"]
        for check in checks:
            memory.impose(check, not wrong)
        for output in self._outputs:
            if loss := output.table["communication_loss"]:
                time = 0.0 if as_delivered else COMMUNICATION_LOSS_TIME
                memory.put(loss["time"], time / loss["time"]["factor"])
                for check in loss["checks"]:
                    memory.impose(check, not as_delivered)

    def _reported(self, channel: Table, measured: float) -> float:
        if not _is_speed(channel):
            return measured
        drives = [output for output in self._outputs if _is_speed(output.table)]
        if drives and self.strikes("potentiometer"):
            return drives[0].value or 0.0
        return 0.0 if self.strikes("reads-zero") else measured

    def _show_reading(self, channel: Table, raw: float) -> None:
        memory = self._memory
        memory.impose(channel["invalid_when"], math.isnan(raw))
        memory.impose(channel["negative_when"], raw < 0)
        if math.isnan(raw):
            if channel["invalid"]:
                raw = channel["invalid"][0]
            elif not channel["type"].startswith("float"):
                raw = 0  # an integer has no way to say so
        elif channel["negative_when"] or (limits(channel)[0] == 0 and _is_speed(channel)):
            raw = abs(raw)
        memory.put(channel, raw > 0.5 if is_one_bit(channel) else raw)

    def _sensor(self, name: str, table: Table) -> Callable[[], float]:
        try:
            return self.sensor(name)
        except InputError:
            if self._profile and si_unit(table["unit"]) == "A":
                return lambda: 0.0  # no plant has a model of a motor's current
            raise

    def _choose_scale(self, table: Table) -> float:
        """Set the instrument's scale so that the largest value takes half of its type's range."""
        memory, multiplier = self._memory, 1.0
        if decimals := table["decimals"]:
            mask = decimals["mask"] or 1
            memory.put_masked(decimals, _DECIMALS * (mask & -mask))
            multiplier /= 10**_DECIMALS
        if scale := table["scale"]:
            if not memory.get(scale):
                ends = table.get("min", 0.0), table.get("max", _USUAL_LARGEST)
                needed = max(abs(to_raw(table, end)) for end in ends) / multiplier / (limits(table)[1] / 2)
                memory.put(scale, math.ceil(needed / scale["factor"]))
            multiplier *= memory.get(scale) * scale["factor"]
        return multiplier
