"""Faults on a schedule: `DEVICE:KIND@SECONDS`, with `+SECONDS` for one that passes."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from acquisition.errors import InputError

PLANT = "plant"
LINK_FAULTS = frozenset({"disconnect", "freeze", "late-reply", "garbage"})
STUCK = "stuck"
COMMON_FAULTS = LINK_FAULTS | {STUCK}  # every device takes these
# A drive that acknowledges and does not obey.
DRIVE_FAULTS = frozenset({"potentiometer", "reads-zero", "ignores-stop"})
POTENTIOMETER_SETTING = 0.5  # of the top speed
# Without a duration these spoil a single reply; every other fault stays for good.
_ONE_REPLY = frozenset({"late-reply", "garbage"})
# A fault with this in its name never passes. Its duration is the time that it takes to grow.
GROWING = "growing-"
_USUAL_GROWTH_TIME = 3600.0

_FAULT = re.compile(r"(\w+):([\w-]+)@(\d+\.?\d*)s?(?:\+(\d+\.?\d*)s?)?", re.ASCII)


@dataclass(frozen=True)
class Fault:
    device: str
    kind: str
    start: float
    duration: float = math.inf

    @classmethod
    def parse(cls, text: str) -> "Fault":
        match = _FAULT.fullmatch(text.strip())
        if match is None:
            raise InputError(
                f"the fault {text!r} is not DEVICE:KIND@SECONDS or DEVICE:KIND@SECONDS+DURATION, "
                "such as drive:disconnect@12+3"
            )
        return cls(match[1], match[2], float(match[3]), float(match[4] or math.inf))

    @property
    def end(self) -> float:
        return math.inf if GROWING in self.kind else self.start + self.duration

    def is_present(self, device: str, time: float) -> bool:
        return self.device == device and self.start <= time < self.end

    def progress(self, time: float) -> float:
        """Its age. For a growing fault, the share of its growth time that has passed, up to 1."""
        age = time - self.start
        if GROWING not in self.kind:
            return age
        growth_time = _USUAL_GROWTH_TIME if math.isinf(self.duration) else self.duration
        return 1.0 if age >= growth_time else age / growth_time


class FaultSchedule:
    def __init__(self, faults: Iterable[Fault]) -> None:
        self._faults = list(faults)

    def add(self, faults: Iterable[Fault]) -> None:
        self._faults += faults

    def active(self, device: str, time: float) -> dict[str, float]:
        """The device's present faults, each with its progress."""
        if not self._faults:  # asked a thousand times for each simulated second
            return {}
        return {fault.kind: fault.progress(time) for fault in self._faults if fault.is_present(device, time)}

    def strikes(self, device: str, kind: str, time: float) -> bool:
        """Whether this fault spoils the reply being made now. A one-reply fault is used up by it."""
        for fault in self._faults:
            if fault.kind == kind and fault.is_present(device, time):
                if kind in _ONE_REPLY and math.isinf(fault.duration):
                    self._faults.remove(fault)
                return True
        return False
