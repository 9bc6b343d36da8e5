"""A Julabo circulator that tempers the plant's oil bath. Like the real one, it has no watchdog.

With the fault `low-level`, it gives alarm −01 and stops. With `power-cut`, it is silent for 2 s, stops, and
forgets its setpoint. With `swapped`, another unit answers.
"""

import math
import re

from simulators.devices.socket_simulator import SocketSimulator

OUTAGE = 2.0  # s that a power cut lasts at most
_BUSY = 0.2  # s after a command, during which what arrives is lost
_FACTORY_SETPOINT = 20.0  # °C, like every temperature here
_LOWEST, _HIGHEST, _CUT_OUT = -20.0, 150.0, 160.0


class JulaboThermostatSimulator(SocketSimulator):
    faults = frozenset({"swapped", "low-level", "power-cut"})
    request_ending = b"\r"
    address_format = "socket://{host}:{port}"

    def set_up(self) -> None:
        self._temper = self.actuator(self.settings["output"])
        self._temperature = self.sensor(self.settings["channels"]["temperature"])
        power = self.settings["channels"]["power"]
        self._power = self.sensor(power) if power else None
        # The FC series and the FP50-MH give the power on in_pv_02, and an external temperature on in_pv_01.
        self.power_query = self.settings["power_query"] or "in_pv_01"
        self.model: str | None = "CF40" if self.power_query == "in_pv_01" else None  # not all give theirs
        self.baud_rate = self.settings["baud_rate"]
        self.remote = True
        self.running = False
        self.setpoint = _FACTORY_SETPOINT
        # The temperature unit (1 is °F) and the setpoint in use. Not every model has them.
        self.menu = {"in_sp_06": 0, "in_mode_01": 0}
        self._complaint: str | None = None
        self._busy_until = 0.0

    def step(self) -> None:
        super().step()
        faults = self.active_faults
        self.powered = faults.get("power-cut", math.inf) >= OUTAGE
        if not self.powered:
            self.setpoint = _FACTORY_SETPOINT
        if not self.powered or "low-level" in faults:
            self.running = False
        self._temper(self.setpoint + 273.15 if self.running else None)

    def answer(self, request: bytes) -> bytes | None:
        command, _, value = request.decode("ascii", "replace").lower().partition(" ")
        # On the wall clock, a busy computer can bring together requests that were sent well apart.
        busy = self.world.lockstep and self.time < self._busy_until
        if command.startswith("out_"):
            if not busy:
                self._complaint = self._obey(command, value)
                self._busy_until = self.time + _BUSY
            return None
        if busy or (reply := self._query(command)) is None:
            self.withhold()
            return None
        return reply.encode() + b"\r\n"

    def _obey(self, command: str, value: str) -> str | None:
        """Returns what the next `status` will complain of."""
        if not self.remote:
            return "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
        if command == "out_mode_05" and value in ("0", "1"):
            self.running = value == "1" and not self.strikes("low-level")
        elif command != "out_sp_00" or not re.fullmatch(r"-?\d+(\.\d+)?", value):
            return "-08 INVALID COMMAND"
        elif float(value) < _LOWEST:
            return "-10 VALUE TOO SMALL"
        elif float(value) > _HIGHEST:
            return "-11 VALUE TOO LARGE"
        else:
            self.setpoint = float(value)
        return None

    def _query(self, command: str) -> str | None:
        match command:
            case "version":
                model = "CF41" if self.swapped else self.model
                return f"JULABO {model} SIMULATED VERSION 1.0" if model else "V 1.00 SIMULATED"
            case "status":
                complaint, self._complaint = self._complaint, None
                return complaint or self._status()
            case "in_mode_05":
                return str(int(self.running))
            case "in_sp_00":
                return f"{self.setpoint:.2f}"
            case "in_pv_00":
                celsius = self._temperature() - 273.15
                return f"{0.0 if math.isnan(celsius) else celsius:.2f}"
            case self.power_query if self._power:
                return f"{100 * self._power():.1f}"
            case "in_pv_01" | "in_pv_02" if self._power:  # the external sensor lies in the bath
                return self._query("in_pv_00")
            case "in_pv_04":
                return f"{_CUT_OUT:.0f}"
            case _ if command in self.menu:
                return str(self.menu[command])
        self._complaint = "-08 INVALID COMMAND"
        return None

    def _status(self) -> str:
        if self.strikes("low-level"):
            return "-01 LOW LEVEL ALARM"
        if self.world.flawless and math.isnan(self._temperature()):
            return "-05 WORKING SENSOR ALARM"
        mode, action = "REMOTE" if self.remote else "MANUAL", "START" if self.running else "STOP"
        return f"{2 * self.remote + self.running:02d} {mode} {action}"
