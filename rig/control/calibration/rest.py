"""Whether the rig is at rest, so that a sensor reads only what the operator has put on it.

Each measured speed must be valid, and within what the safe state confirms as standstill: 2 rpm if it names
nothing, and 10 rpm at most. A rig without any measured speed can tare a force or a displacement, but no
torque. For a tare the controls must be confirmed off, except for a temperature or a flow.
"""

import math
from collections.abc import Iterator, Mapping

from acquisition.stream import Channel
from acquisition.units import RPM, show
from rig.control.controls import Control
from rig.control.readings import Readings
from rig.control.rig import Rig
from rig.settings.scope import SPEED_UNITS

# Where the safe state does not say what standstill is, and the most that it may say.
_STANDSTILL = {"rad/s": (2 * RPM, 10 * RPM), "m/s": (1e-3, 1e-2)}
_WITHOUT_FORCE = ("K", "m^3/s", "kg/s")  # heating and oil flow may stay on


class Rest:
    """Knows a rig's speeds and controls, and says what keeps a sensor from being read at rest."""

    def __init__(self, rig: Rig, controls: Mapping[str, Control], readings: Readings) -> None:
        self._scope, self._controls, self._readings = rig.scope, controls, readings
        feedbacks = {control.settings.feedback for control in controls.values()}
        self._standstill = {
            name: _standstill(rig, channel)
            for name, channel in rig.scope.channels.items()
            if channel.unit in SPEED_UNITS
            and (name in {*feedbacks, "speed"} or (channel.unit == "rad/s" and channel.source in rig.devices))
        }

    @property
    def measures_speed(self) -> bool:
        return bool(self._standstill)

    def shaft_problems(self, now: float) -> Iterator[str]:
        for name, largest in self._standstill.items():
            speed = self._readings.value(name, now)
            if self._scope.is_assumed(name):
                yield f"{name} is not measured, so the shaft is not known to be at rest"
            elif math.isnan(speed):
                yield f"{name} has no valid reading, so the shaft is not known to be at rest"
            elif abs(speed) > largest:
                yield f"{name} reads {show(speed, self._scope.channels[name].unit)}: stop the shaft first"
        for name, control in self._controls.items():
            if self._unit_of(control) in SPEED_UNITS and control.reads_zero_while_on:
                yield f"{control.settings.feedback} read zero while {name} was on: check its sensor"

    def tare_problems(self, channel: Channel, now: float) -> Iterator[str]:
        if channel.unit == "N*m" and not self.measures_speed:
            yield "this rig measures no speed, so the shaft is not known to be at rest"
        yield from self.shaft_problems(now)
        for name, control in self._controls.items():
            acts = channel.name in self._scope.inputs_of(control.settings.feedback)
            if not acts and self._unit_of(control) in _WITHOUT_FORCE:
                continue
            if control.setpoint is not None:
                yield f"the control {name} is on: switch it off first"
            elif control.outputs_maybe_on:
                yield f"the instrument has not confirmed that {name} is off"

    def _unit_of(self, control: Control) -> str:
        return self._scope.channels[control.settings.feedback].unit


def _standstill(rig: Rig, speed: Channel) -> float:
    usual, most = _STANDSTILL[speed.unit]
    conditions = (c for stage in rig.safe_state for c in stage.confirm if c.channel == speed.name)
    stated = [abs(bound) for c in conditions for bound in (c.above, c.below) if bound]
    return min(max(stated, default=usual), most)
