"""A roller or ball bearing under radial load, with its drive, hydraulics and oil bath.

The load valve has a lag, a gain error and hysteresis, so only a closed loop holds a load. The signal `torque`
is what the motor delivers for friction and inertia, so it is 0 while the shaft coasts. Every input starts
unpowered. When a fault ends, the plant recovers, but a growing defect stays.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from acquisition.errors import InputError
from models.heat import ThermalNetwork
from models.oil import Oil
from simulators.plants.contact_circuit import BROKEN_LEAD, OPEN_VOLTAGE
from simulators.plants.history import History
from simulators.plants.machinery import LoadCylinder, OilBath, Shaft
from simulators.plants.modelled import ModelledPlant
from simulators.plants.parameters import draw
from simulators.plants.plant import STEP
from simulators.plants.roller_orbit import ShaftOrbit
from simulators.plants.roller_parameters import RollerParameters
from simulators.plants.roller_vibration import DEFECT_FAULTS
from simulators.plants.running_bearing import RunningBearing, seizure_growth

_SEIZING_TORQUE = 0.15


class RollerPlant(ModelledPlant):
    """`parameters` holds the true values, whether drawn or fixed."""

    inputs = frozenset({"motor", "motor_enable", "load_valve", "pump", "bath", "heater_enable"})
    switches = frozenset({"motor_enable", "emergency_stop", "guard_open"})
    signals = switches | {
        *("speed", "motor_speed", "load", "torque", "oil_flow", "bath_power"),
        *("oil_temperature", "bath_temperature", "ambient_temperature"),
        *("inner_ring_temperature", "outer_ring_temperature"),
        *("vibration", "saw_time", "saw_amplitude", "shaft_gap_x", "shaft_gap_y", "mark"),
        "contact_voltage",
    }
    faults = frozenset(
        {"oil-loss", "blocked-jet", "seizure", "stuck-valve", "emergency-stop", "guard-open", *DEFECT_FAULTS}
    ) | {BROKEN_LEAD}

    @staticmethod
    def check_specimen(specimen: Mapping[str, Any]) -> None:
        if specimen.get("bearing") is None:
            raise InputError("the roller plant needs a bearing: name one under [specimen]")
        remedy = 'write plant = "general" under [simulation] in the rig file'
        if specimen["bearing"].is_thrust:
            raise InputError(
                f"the roller plant loads radially, which a thrust bearing cannot carry: {remedy}"
            )
        if specimen.get("named"):
            raise InputError(f"the roller plant holds one bearing, and this rig has [specimens]: {remedy}")

    def __init__(self, specimen: Mapping[str, Any], seed: int, truth: Mapping[str, float]) -> None:
        self.check_specimen(specimen)
        for_parameters, for_saw, for_vibration, for_orbit, for_contact = np.random.default_rng(seed).spawn(5)
        nominal = {"film_factor": specimen.get("film_factor", 1.0), "open_voltage": OPEN_VOLTAGE}
        self.parameters = true = draw(RollerParameters, for_parameters, truth, **nominal)
        self._bearing = RunningBearing(specimen["bearing"], true, for_saw, for_vibration, for_contact)
        self.saw = self._bearing.saw
        network = _with_conductances_scaled(ThermalNetwork(), true.conductance_scale)
        self._shaft = Shaft()
        self._cylinder = LoadCylinder(true.valve_gain, true.valve_hysteresis)
        self._bath = OilBath(network, true.start_temperature, true.ambient_temperature)
        orbit = ShaftOrbit(specimen.get("rotor"), for_orbit)
        self._fill(specimen.get("oil"))

        self._demands = dict.fromkeys(self.inputs)
        self._bearing_torque = self._seizing_torque = 0.0
        self._drive_enabled = False
        self._history = history = History(self._state(0.0, {}))
        self._waveforms = {
            **self._bearing.waveforms(history),
            "shaft_gap_x": partial(orbit.gap, "x", history),
            "shaft_gap_y": partial(orbit.gap, "y", history),
            "mark": partial(orbit.mark, history),
        }

    def step(self, faults: Mapping[str, float]) -> None:
        demands = self._demands
        self._drive_enabled = (
            demands["motor"] is not None and bool(demands["motor_enable"]) and "emergency-stop" not in faults
        )
        turns = self._shaft.step(demands["motor"] if self._drive_enabled else None, self._bearing_torque)
        if "stuck-valve" not in faults:
            self._cylinder.step(demands["load_valve"])
        self._bath.step(demands, faults, turns, self._bearing_torque * abs(turns) * math.tau / STEP)
        self._bearing.carry(self._cylinder.load, 0.0)
        self._bearing.roll(turns)
        self._lubricate(faults.get("seizure", 0.0))
        self._history.append(self._state(self._history.now + STEP, faults))

    def refit(self, specimen: Mapping[str, Any]) -> None:
        if "oil" in specimen:
            self._fill(specimen["oil"])
        self.saw.reseat(self._history.now)

    def truth(self) -> dict[str, Any]:
        now = self._history.latest
        direction = float(np.sign(now["speed"]))
        return self._truth(
            now,
            speed_rpm=now["speed"] * 60 / math.tau,
            drive_enabled=self._drive_enabled,
            heater_on=self._bath.heater_on,
            film_ratio=self._bearing.film_ratio,
            bearing_torque_N_m=direction * self._bearing_torque,
            drag_torque_N_m=direction * Shaft.DRAG,
        )

    def _fill(self, oil: Oil | None) -> None:
        self._bearing.fill(oil)
        self._bath.dry = oil is None
        self._bath.circuit.greased = oil is not None and oil.is_grease
        self._bath.circuit.refill()

    def _lubricate(self, seizing_for: float) -> None:
        speed, supply = self._shaft.speed, self._bath.supply
        self._seizing_torque = _SEIZING_TORQUE * seizure_growth(seizing_for)
        self._bearing.lubricate(speed, self._bath.temperatures, supply)
        self._bearing_torque = self._bearing.torque(speed, supply) + self._seizing_torque

    def _state(self, now: float, faults: Mapping[str, float]) -> dict[str, float]:
        speed, load, bearing = self._shaft.speed, self._cylinder.load, self._bearing
        return {
            "speed": speed,
            "motor_speed": speed,
            "torque": self._shaft.torque,
            "load": load,
            **self._bath.state(),
            "inner_ring_temperature": self._bath.temperatures.inner_ring,
            "outer_ring_temperature": self._bath.temperatures.outer_ring,
            "ambient_temperature": self.parameters.ambient_temperature,
            "motor_enable": float(bool(self._demands["motor_enable"])),
            "emergency_stop": float("emergency-stop" in faults),
            "guard_open": float("guard-open" in faults),
            **bearing.state(faults),
            **bearing.saw_state(now, speed, self._bath.supply),
            **bearing.vibration.state(speed, load, bearing.film_ratio, self._seizing_torque, faults),
        }


def _with_conductances_scaled(network: ThermalNetwork, scale: float) -> ThermalNetwork:
    return replace(
        network, **{name: scale * value for name, value in vars(network).items() if "_to_" in name}
    )
