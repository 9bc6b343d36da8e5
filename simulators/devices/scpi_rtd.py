"""A 34972A with a 34901A multiplexer in each slot, and platinum sensors wired as the rig file says.

With the fault `broken-rtd`, the sensor on slip rings is open, or else the first sensor. With `slip-ring`, 25
% of the readings on a turning shaft drop out, in place of 0.4 %. With `swapped`, another scanner answers.
"""

import re

import numpy as np

from simulators.devices.socket_simulator import SocketSimulator
from simulators.faults import STUCK
from simulators.plants.plant import SHAFT_SPEED

_OVERLOAD = 9.9e37
_QUEUE_LENGTH = 10
_NOISE = 2e-5  # of the nominal resistance: 5 mK
_TURNING = 1.0  # rad/s
_DROPOUT_CHANCE = 0.004  # of each reading
_WORN_DROPOUT_CHANCE = 0.25
_SENSE_OFFSET = 10  # a four-wire input takes this one further on for its sense pair
_ACCEPTED = {"ABOR", "TRIG:SOUR", "TRIG:COUN"}


class _ScpiError(Exception):
    pass


def platinum_ratio(celsius: float) -> float:
    """R/R0 by IEC 60751."""
    cold = -4.183e-12 * (celsius - 100) * celsius**3 if celsius < 0 else 0.0
    return 1 + 3.9083e-3 * celsius - 5.775e-7 * celsius**2 + cold


class ScpiRtdSimulator(SocketSimulator):
    plant_faults = frozenset({"broken-rtd", "slip-ring"})
    faults = plant_faults | {"swapped"}
    address_format = "TCPIP::{host}::{port}::SOCKET"

    def set_up(self) -> None:
        self._sensors = {
            s["input"]: {**s, "read": self.sensor(n)} for n, s in self.settings["channels"].items()
        }
        on_shaft = [number for number, sensor in self._sensors.items() if sensor["slip_rings"]]
        self._speed = self.world.signal(SHAFT_SPEED) if on_shaft else ""
        self._fragile = (on_shaft or list(self._sensors))[0]
        self.errors: list[str] = []
        self._functions: dict[int, tuple[str, float]] = {}
        self._scan: list[int] = []
        self._labelled = False

    def answer(self, request: bytes) -> bytes | None:
        replies = []
        for command in request.decode("ascii", "replace").upper().split(";"):
            header, _, arguments = command.strip().lstrip(":").partition(" ")
            try:
                if (reply := self._obey(header, arguments)) is not None:
                    replies.append(reply)
            except _ScpiError as error:
                if len(self.errors) < _QUEUE_LENGTH:
                    self.errors.append(str(error))
                else:
                    self.errors[-1] = '-350,"Error queue overflow"'
                if header.endswith("?"):
                    self.withhold()
                break
        return ";".join(replies).encode() + b"\n" if replies else None

    def _obey(self, header: str, arguments: str) -> str | None:
        match header:
            case "*IDN?":
                return f"Agilent Technologies,34972A,SIMULATED-{2 if self.swapped else 1},1.17-1.12-02-02"
            case "SYST:ERR?":
                return self.errors.pop(0) if self.errors else '+0,"No error"'
            case "READ?" if self._scan:
                return ",".join(
                    f"{self._ohms(n):+.8E}" + (f",{n}" if self._labelled else "") for n in self._scan
                )
            case "*CLS":
                self.errors.clear()
            case "CONF:RES" | "CONF:FRES":
                self._configure(header[5:], arguments)
            case "RES:NPLC" | "FRES:NPLC":
                if any(self._functions.get(n, ("",))[0] != header[:-5] for n in _inputs(arguments)):
                    raise _ScpiError('-221,"Settings conflict"')
            case "ROUT:SCAN":
                if any(n - _SENSE_OFFSET in self._four_wire() for n in _inputs(arguments)):
                    raise _ScpiError('+306,"Part of a 4-wire pair"')
                self._scan = _inputs(arguments)
            case "FORM:READ:CHAN":
                self._labelled = arguments in ("ON", "1")
            case _ if header not in _ACCEPTED:
                raise _ScpiError('-113,"Undefined header"')
        return None

    def _configure(self, function: str, arguments: str) -> None:
        if not (full_scale := re.match(r"(10{2,8}),", arguments)):  # a range is one of the decades
            raise _ScpiError('-222,"Data out of range"')
        inputs = _inputs(arguments)
        if function == "FRES" and any(n % 100 > _SENSE_OFFSET for n in inputs):
            raise _ScpiError('+306,"Part of a 4-wire pair"')
        self._functions.update(dict.fromkeys(inputs, (function, float(full_scale[1]))))
        self._scan, self._labelled = inputs, False

    def _four_wire(self) -> list[int]:
        return [number for number, (function, _) in self._functions.items() if function == "FRES"]

    def _ohms(self, number: int) -> float:
        sensor = self._sensors.get(number)
        function, full_scale = self._functions.get(number, ("", 0.0))
        if sensor is None or (number == self._fragile and self.strikes("broken-rtd")):
            return _OVERLOAD
        if function == "FRES" and sensor["wires"] == 2:
            return _OVERLOAD
        noise, dropouts = (0.0, 0.0) if self.world.flawless else (_NOISE, _DROPOUT_CHANCE)
        ratio = platinum_ratio(sensor["read"]() - 273.15) + self.random.normal(0, noise)
        ohms: float = sensor["nominal_resistance"] * ratio + sensor["lead_resistance"]
        [ohms] = self.repeat_if_stuck(number, np.array([self.time]), np.array([ohms])).tolist()
        turning = sensor["slip_rings"] and abs(self.world.plant.level(self._speed)) > _TURNING
        if turning and not self.strikes(STUCK):
            chance = _WORN_DROPOUT_CHANCE if self.strikes("slip-ring") else dropouts
            if self.random.random() < chance:
                ohms += 10 ** self.random.uniform(0.3, 4)  # from a poor contact to none
        return ohms if ohms <= 1.2 * full_scale else _OVERLOAD


def _inputs(arguments: str) -> list[int]:
    if not (listed := re.search(r"\(@(\d{3}(?:,\d{3})*)\)$", arguments)):
        raise _ScpiError('-102,"Syntax error"')
    inputs = sorted(map(int, listed[1].split(",")))
    if not all(1 <= number // 100 <= 3 and 1 <= number % 100 <= 20 for number in inputs):
        raise _ScpiError('+112,"Channel list: channel number out of range"')
    return inputs
