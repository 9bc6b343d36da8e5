"""A BeMoS controller that watches the plant's surface acoustic waves.

Its clock is 20 to 50 ppm off, and its buffer holds 16384 samples. With the fault `skip`, each reply lacks the
older half of its samples. With `reboot`, it is silent for 2 s and then counts from zero. With
`no-cycle-time`, it does not know the command `cycle_time`. With `swapped`, another unit answers.
"""

import json
import math
import os
from collections.abc import Mapping
from hashlib import sha512
from typing import Any

import numpy as np

from simulators.devices.socket_simulator import SocketSimulator

CYCLE_TIME = 100  # µs, by the unit's own clock
BUFFER_DEPTH = 16384
BOOT_TIME = 2.0  # s
_TIME_STEP = 100e-9 / 256  # two of the wire's steps
_BURST_LENGTH = 1024
_CARRIER = 350e3  # Hz
_ENVELOPE = 14e-6 / 6  # s, a standard deviation


class BemosSawSimulator(SocketSimulator):
    faults = frozenset({"swapped", "skip", "reboot", "no-cycle-time"})

    def set_up(self) -> None:
        settings, world = self.settings, self.world
        self._time_signal = world.signal(settings["channels"]["time"])
        self._amplitude_signal = world.signal(settings["channels"]["amplitude"])
        self._secret = sha512(os.environ.get(settings["password_variable"], "").encode()).hexdigest()
        self.drift = float(self.random.choice([-1, 1]) * self.random.uniform(20e-6, 50e-6))
        if world.flawless:
            self.drift = 0.0
        self.first_position = int(self.random.integers(1, 2**32))  # it has been on for days
        self.needs_login = True
        self.cycle_time = 1e6 * settings["cycle_time"] if settings["cycle_time"] else CYCLE_TIME
        self._booted = 0.0

    def step(self) -> None:
        super().step()
        age = self.active_faults.get("reboot", math.inf)
        if age < BOOT_TIME and self.powered:
            self.unplug()
        self.powered = age >= BOOT_TIME
        if not self.powered:
            self.first_position, self._booted = 0, self.time

    def answer(self, request: bytes) -> bytes:
        command = None
        try:
            message = json.loads(request)
            command = message["command"]
            reply = self._obey(command, message.get("payload", {}))
        except (ValueError, OverflowError, KeyError, TypeError, AttributeError, RecursionError):
            reply = {"error": "malformed request"}
        body = (
            reply if isinstance(reply, bytes) else json.dumps({"command": command, "payload": reply}).encode()
        )
        return b"%08x" % len(body) + body

    def _obey(self, command: str, payload: Mapping[str, Any]) -> bytes | dict[str, Any]:
        session = self.session
        match command:
            case "request_token":
                session["token"] = self.random.bytes(16).hex()
                return {"token": session["token"]}
            case "auth":
                expected = sha512((self._secret + session.pop("token")).encode()).hexdigest()
                if (payload["username"], payload["signed_token"]) != (self.settings["user"], expected):
                    return {"error": "authentication failed"}
                session["user"] = payload["username"]
                return {"username": session["user"], "user_level": 1}
            case _ if self.needs_login and "user" not in session:
                return {"error": "not logged in"}
            case "serial_number":
                return {"serial_number": f"SIMULATED-{2 if self.swapped else 1}"}
            case "cycle_time" if not self.strikes("no-cycle-time"):
                return {"cycle_time": self.cycle_time}
            case "sync" if payload["filter"] == ["saw"]:
                return self._sync(int(payload.get("start", 0)), int(payload["amount"]))
            case "dv_data":
                return self._burst()
        return {"error": "unknown command or filter"}

    def _sync(self, start: int, amount: int) -> bytes:
        period = self.cycle_time * 1e-6 / (1 + self.drift)
        written = math.floor((self.time - self._booted) / period)
        position = (self.first_position + written) % 2**32
        waiting = position - start if 0 < start <= position else amount
        count = max(min(waiting, amount, written, BUFFER_DEPTH), 0)
        if self.strikes("skip"):
            count //= 2
        if not count:
            return position.to_bytes(4, "big")
        times = self._booted + period * np.arange(written - count, written, dtype=np.float64)
        transit = self.sample(self._time_signal, times)
        levels = np.rint(self.sample(self._amplitude_signal, times) * 409.6 + 2048)
        if self.world.flawless:
            steps = np.rint(transit * self.settings["divisor"] / 100e-9).clip(0, 2**20 - 1)
        else:
            steps = 2 * np.rint(transit / _TIME_STEP).clip(0, 2**19 - 1)
        words = steps * 4096 + levels.clip(0, 4095)
        if len(lost := np.flatnonzero(np.isnan(words))):  # a gap in a record that is played back
            words = words[lost[-1] + 1 :]
        return position.to_bytes(4, "big") + bytes(words.astype(">u4"))

    def _burst(self) -> bytes:
        delay = np.arange(_BURST_LENGTH) / 10e6 - self.measure(self._time_signal)
        shape = np.exp(-0.5 * (delay / _ENVELOPE) ** 2) * np.cos(math.tau * _CARRIER * delay)
        # The stream's amplitude has twice the volts for each count of the converter.
        counts = 2048 + 409.6 * self.measure(self._amplitude_signal) * shape
        counts += self.random.normal(0, 1.5, _BURST_LENGTH)
        return b"".join(b"%03x" % round(count) for count in counts.clip(0, 4095))
