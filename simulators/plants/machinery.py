"""The machinery around a specimen: shaft, load cylinder, and the oil bath with its circuit and thermostat.

The bath's size and powers are those of Chmelař (2019). The thermal network gives his warm-up at 10 kN: about
1.5 K during a ramp of 20 s, and about 65 °C after 600 s at 3000 rpm. The other numbers are assumed.
"""

import math
from collections.abc import Mapping

from models.heat import Temperatures, ThermalNetwork
from simulators.plants.plant import STEP


def lag(value: float, target: float, time_constant: float) -> float:
    """One step of a first-order lag, which does arrive in the end."""
    remainder = (value - target) * math.exp(-STEP / time_constant)
    return target + remainder if abs(remainder) > 1e-12 else target


class Shaft:
    """A rigid shaft under a servo that meets its demand within a step, as far as its torque allows."""

    INERTIA = 0.005
    RATED_TORQUE = 7.0
    DRAG = 0.3  # N·m of seals, slip rings and support bearings, whose heat stays away from the test bearing

    def __init__(self) -> None:
        self.speed = 0.0
        self.torque = 0.0

    def step(self, demand: float | None, bearing_torque: float) -> float:
        """Returns the turns made. With no demand the shaft coasts."""
        before, friction = self.speed, bearing_torque + self.DRAG
        if demand is None:
            self.torque = 0.0
        else:
            needed = self.INERTIA * (demand - before) / STEP
            needed += math.copysign(friction, demand) if demand else 0.0
            self.torque = min(max(needed, -self.RATED_TORQUE), self.RATED_TORQUE)
        # Friction can stop the shaft and hold it, but never turn it backwards.
        free = before + self.torque * STEP / self.INERTIA
        left = abs(free) - friction * STEP / self.INERTIA
        self.speed = math.copysign(left, free) if left > 0 else 0.0
        return (before + self.speed) / 2 * STEP / math.tau


class LoadCylinder:
    LAG = 0.5
    BLEED_TIME = 0.6
    RELIEF_LOAD = 15e3

    def __init__(self, gain: float, hysteresis: float) -> None:
        self.load = 0.0
        self._gain = gain
        self._play = hysteresis / 2
        self._spool = 0.0

    def step(self, demand: float | None) -> None:
        if demand is None:
            self._spool = 0.0
            self.load = lag(self.load, 0.0, self.BLEED_TIME)
            return
        self._spool = min(max(self._spool, demand - self._play), demand + self._play)
        # The valve leaks as much as its play, so that a demand of nothing leaves no load.
        target = self._gain * (self._spool - self._play)
        self.load = lag(self.load, min(max(target, 0.0), self.RELIEF_LOAD), self.LAG)


class OilCircuit:
    """The pump feeds a jet and a small sump, from which the turning bearing flings oil."""

    MAX_FLOW = 1e-3 / 60
    PUMP_LAG = 0.3
    PIPE_VOLUME = 20e-6
    PIPE_COOLING_TIME = 3000.0
    SUMP_VOLUME = 30e-6
    FLUNG_PER_TURN = 1e-8
    LEAK = 2e-6
    FLOODED_LEVEL = 0.5
    STARVING_TIME = 0.8
    RESIDUAL_SUPPLY = 0.02

    def __init__(self, temperature: float) -> None:
        self.flow = 0.0
        self.inlet_temperature = temperature
        self.supply = 1.0  # the share of a flooded contact's film that the oil at hand can build
        self.greased = False  # grease stays in the bearing, and needs neither pump nor jet
        self._level = 1.0

    def refill(self) -> None:
        self.supply = self._level = 1.0

    def step(
        self, demand: float | None, turns: float, bath: float, ambient: float, faults: Mapping[str, float]
    ) -> None:
        leaking = "oil-loss" in faults
        pumped = 0.0 if leaking or demand is None else min(max(demand, 0.0), self.MAX_FLOW)
        self.flow = lag(self.flow, pumped, self.PUMP_LAG)
        self.inlet_temperature += STEP * (
            (bath - self.inlet_temperature) * self.flow / self.PIPE_VOLUME
            + (ambient - self.inlet_temperature) / self.PIPE_COOLING_TIME
        )
        flung = 0.0 if self.greased else self.FLUNG_PER_TURN * abs(turns)
        gained = (self.flow - self.LEAK * leaking) * STEP - flung
        self._level = min(max(self._level + gained / self.SUMP_VOLUME, 0.0), 1.0)
        blocked = "blocked-jet" in faults and not self.greased
        offered = 0.0 if blocked else min(self._level / self.FLOODED_LEVEL, 1.0)
        self.supply = lag(self.supply, max(offered, self.RESIDUAL_SUPPLY), self.STARVING_TIME)


class Thermostat:
    """A PI controller on the bath's heater and cooler."""

    GAIN = 2000.0  # W/K
    RESET_TIME = 60.0

    def __init__(self, network: ThermalNetwork) -> None:
        self.power = 0.0
        self._heater, self._cooler = network.heater_power, network.cooler_power
        self._integral = 0.0

    @property
    def power_fraction(self) -> float:
        return self.power / (self._heater if self.power > 0 else self._cooler)

    def step(self, setpoint: float | None, bath: float, heater_powered: bool) -> None:
        if setpoint is None:
            self.power = self._integral = 0.0
            return
        proportional = self.GAIN * (setpoint - bath)
        wanted = proportional + self._integral
        self.power = min(max(wanted, -self._cooler), self._heater if heater_powered else 0.0)
        if self.power == wanted:
            self._integral += proportional * STEP / self.RESET_TIME


class OilBath:
    """The bath under its thermostat, the circuit that it feeds, and the heat in them and in the bearing."""

    def __init__(self, network: ThermalNetwork, start_temperature: float, ambient: float = 295.15) -> None:
        self.circuit = OilCircuit(start_temperature)
        self.temperatures = Temperatures(*[start_temperature] * 4)
        self.heater_on = False
        self.dry = False
        self._network = network
        self._thermostat = Thermostat(network)
        self._ambient = ambient

    @property
    def supply(self) -> float:
        return 0.0 if self.dry else self.circuit.supply

    def step(
        self,
        demands: Mapping[str, float | None],
        faults: Mapping[str, float],
        turns: float = 0.0,
        friction_power: float = 0.0,
    ) -> None:
        """Follows the demands `pump`, `bath` and `heater_enable`."""
        self.heater_on = demands["bath"] is not None and bool(demands["heater_enable"])
        self.circuit.step(demands["pump"], turns, self.temperatures.bath, self._ambient, faults)
        self._thermostat.step(demands["bath"], self.temperatures.bath, self.heater_on)
        self.temperatures = self._network.advance(
            self.temperatures,
            STEP,
            friction_power=friction_power,
            oil_flow=self.circuit.flow * self.supply,
            bath_power=self._thermostat.power,
            ambient=self._ambient,
        )

    def state(self) -> dict[str, float]:
        return {
            "oil_flow": self.circuit.flow,
            "oil_temperature": self.circuit.inlet_temperature,
            "bath_temperature": self.temperatures.bath,
            "bath_power": self._thermostat.power_fraction,
        }
