"""A turbocharger rotor on two floating-ring bearings, with its air drive and oil bath."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from acquisition.errors import InputError, suggest
from acquisition.units import RPM
from models.arrays import Floats
from models.heat import Temperatures, ThermalNetwork
from models.rotor.film_bearings import FloatingRingBearing
from models.rotor.nonlinear import Motion, NonlinearRotor
from models.rotor.parts import RotorModel, Unbalance
from simulators.plants.history import History
from simulators.plants.plant import STEP, Plant
from simulators.plants.probes import PROBE_ANGLES, ProbeTrack, RingSwitch, mark_voltage
from simulators.plants.roller_machinery import OilCircuit, Thermostat
from simulators.plants.rotor_parameters import as_built, draw_parameters

SIDES = ("turbine", "compressor")  # of the bearings, in the rotor file's order
PLACES = (*SIDES, "nut")  # of the probes: at the bearings, and at the last node
_GAPS = {f"{place}_gap_{probe}": (place, probe) for place in PLACES for probe in PROBE_ANGLES}
_RING_SWITCHES = {f"{side}_switch": side for side in SIDES}
_CONTACTS = frozenset({"emergency_stop", "guard_open"})
_LEVELS = _CONTACTS | {"speed", "oil_flow", "oil_temperature", "bath_temperature", "bath_power"}

_FINE_STEP = 20e-6  # s
_FINE_STEPS_KEPT = round(6.0 / _FINE_STEP)  # more than a DAQ's buffer holds
_SINKING_TIME = 0.3  # s
_AMBIENT = 295.15
_TOP_SPEED = 200_000 * RPM
_MOST_ACCELERATION = 40_000 * RPM
# Assumed: seals, films and the compressor slow the rotor by these times 1, ω and ω², in rad/s².
_DRAG = (700.0, 0.2, 2e-5)
_LOST_BLADE_TIP = 4e-6  # kg·m
_LOOSENED = 400e-6  # m by which a loose probe backs away


class RotorPlant(Plant):
    """`parameters` and `model` hold the true values. Waveforms reach back 6 s only."""

    inputs = frozenset({"governor", "air_enable", "pump", "bath", "heater_enable"})
    signals = _LEVELS | {"mark", *_GAPS, *_RING_SWITCHES}
    faults = frozenset({"unbalance-jump", "loose-probe", "oil-loss", "emergency-stop", "guard-open"})

    def __init__(self, specimen: Mapping[str, Any], seed: int, truth: Mapping[str, float]) -> None:
        nominal = specimen.get("rotor")
        bearings = [support.bearing for support in nominal.supports] if nominal else []
        if not isinstance(nominal, RotorModel) or list(map(type, bearings)) != [FloatingRingBearing] * 2:
            raise InputError(
                "the rotor plant needs a rotor on two floating-ring bearings: name one under [specimen]"
            )
        for_parameters, for_sensors = np.random.default_rng(seed).spawn(2)
        self.parameters = true = draw_parameters(for_parameters, truth)
        nodes = [*(support.node for support in nominal.supports), nominal.nodes - 1]
        try:
            self.model = as_built(nominal, true, for_parameters)
            self._rotor = NonlinearRotor(self.model, _FINE_STEP, nodes=nodes)
        except ValueError as error:
            raise InputError(f"the rotor plant cannot run this rotor: {error}") from None
        self._tracks = {place: ProbeTrack(true.runout, for_sensors) for place in PLACES}
        self._switches = {side: RingSwitch(for_sensors) for side in SIDES}
        self._network = ThermalNetwork()
        self._circuit = OilCircuit(true.start_temperature)
        self._thermostat = Thermostat(self._network)
        self._temperatures = Temperatures(*[true.start_temperature] * 4)

        self._demands: dict[str, float | None] = dict.fromkeys(self.inputs)
        self._weights: tuple[Unbalance, ...] = ()
        self._speed = 0.0
        self._drive_enabled = self._heater_on = False
        self._ring_speeds, self._eccentricities = np.zeros(len(SIDES)), np.zeros(2 * len(SIDES))
        names = ["turns", *(f"{s}_turns" for s in SIDES), *(f"{p}_{axis}" for axis in "xy" for p in PLACES)]
        self._rows = {name: row for row, name in enumerate(names)}
        self._fine = np.zeros((len(names), _FINE_STEPS_KEPT))  # a ring buffer
        self._fine_steps = 0
        # It sinks onto its bearings, and the kernels are compiled, before time begins.
        self._fine[:, 0] = _waveforms(self._rotor.advance(_SINKING_TIME, 0.0, 0.0))[:, -1]
        self._history = History(self._state({}))

    def fit_weights(self, weights: Sequence[Unbalance]) -> None:
        """Trial or correction weights, in the place of those fitted before."""
        self._weights = tuple(weights)

    def step(self, faults: Mapping[str, float]) -> None:
        demands = self._demands
        self._drive_enabled = bool(demands["air_enable"]) and "emergency-stop" not in faults
        self._heater_on = demands["bath"] is not None and bool(demands["heater_enable"])
        damage = [Unbalance(self.model.nodes - 1, _LOST_BLADE_TIP)] * ("unbalance-jump" in faults)
        self._rotor.set_unbalances([*self.model.unbalances, *self._weights, *damage])
        self._turn((demands["governor"] or 0.0) * self._drive_enabled)
        self._circuit.step(demands["pump"], 0.0, self._temperatures.bath, _AMBIENT, faults)
        self._thermostat.step(demands["bath"], self._temperatures.bath, self._heater_on)
        self._temperatures = self._network.advance(
            self._temperatures,
            STEP,
            friction_power=0.0,
            oil_flow=self._circuit.flow,
            bath_power=self._thermostat.power,
            ambient=_AMBIENT,
        )
        self._history.append(self._state(faults))

    def actuate(self, name: str, value: float | None) -> None:
        if name not in self.inputs:
            raise InputError(f"the rotor plant has no input {name!r}; {suggest(name, self.inputs)}")
        self._demands[name] = value

    def level(self, signal: str) -> float:
        if signal in _LEVELS:
            return self._history.latest[signal]
        return float(self.sample(signal, np.array([self._history.now]))[0])

    def sample(self, signal: str, times: Floats) -> Floats:
        if signal not in self.signals:
            raise InputError(f"the rotor plant has no signal {signal!r}; {suggest(signal, self.signals)}")
        if signal in _LEVELS:
            return (self._history.held if signal in _CONTACTS else self._history.interpolated)(signal, times)
        if signal in _RING_SWITCHES:
            side = _RING_SWITCHES[signal]
            return self._switches[side].voltage(*self.motion(times, f"{side}_turns"))
        if signal == "mark":
            return mark_voltage(*self.motion(times, "turns"))
        place, probe = _GAPS[signal]
        gap = self._tracks[place].gap(probe, *self.motion(times, f"{place}_x", f"{place}_y", "turns"))
        return gap + self._history.held("loosened", times) if signal == "turbine_gap_x" else gap

    def motion(self, times: Floats, *names: str) -> list[Floats]:
        """The true `turns`, `SIDE_turns` of a ring, `PLACE_x` and `PLACE_y`, at rising times."""
        if not len(times):
            return [np.empty(0) for _ in names]
        last = min(math.ceil(times[-1] / _FINE_STEP), self._fine_steps)
        first = min(max(math.floor(times[0] / _FINE_STEP), self._fine_steps - _FINE_STEPS_KEPT + 1, 0), last)
        steps = np.arange(first, last + 1)
        known, columns = steps * _FINE_STEP, steps % _FINE_STEPS_KEPT
        return [np.interp(times, known, self._fine[self._rows[name]][columns]) for name in names]

    def refit(self, specimen: Mapping[str, Any]) -> None:
        """The films' oil is part of the rotor file, so there is nothing for the operator to change."""

    def truth(self) -> dict[str, Any]:
        now = self._history.latest
        bearings = [s.bearing for s in self.model.supports if isinstance(s.bearing, FloatingRingBearing)]
        films = [film for bearing in bearings for film in bearing.films_at(self._speed)]
        ratios = (film.film_ratio(e) for film, e in zip(films, self._eccentricities.tolist(), strict=True))
        return {
            "speed_rpm": self._speed / RPM,
            "drive_enabled": self._drive_enabled,
            "load_N": 0.0,
            "oil_flow_m3_s": now["oil_flow"],
            "heater_on": self._heater_on,
            "film_ratio": min(ratios),
            **{f"{s}_ring_rpm": float(w) / RPM for s, w in zip(SIDES, self._ring_speeds, strict=True)},
            **{f"{name}_K": value for name, value in now.items() if name.endswith("_temperature")},
        }

    def _turn(self, demand: float) -> None:
        """The governor meets its demand within a step, as far as the air can drive and the drag can brake."""
        before = self._speed
        slowest = before - STEP * sum(drag * before**power for power, drag in enumerate(_DRAG))
        self._speed = min(max(demand, slowest, 0.0), before + STEP * _MOST_ACCELERATION, _TOP_SPEED)
        moved = self._rotor.advance(STEP, before, self._speed)
        columns = (self._fine_steps + 1 + np.arange(len(moved.times))) % _FINE_STEPS_KEPT
        self._fine[:, columns] = _waveforms(moved)
        self._fine_steps += len(moved.times)
        self._ring_speeds = moved.ring_speeds.mean(axis=0)
        self._eccentricities = moved.eccentricities.max(axis=0)

    def _state(self, faults: Mapping[str, float]) -> dict[str, float]:
        return {
            "speed": self._speed,
            "oil_flow": self._circuit.flow,
            "oil_temperature": self._circuit.inlet_temperature,
            "bath_temperature": self._temperatures.bath,
            "bath_power": self._thermostat.power_fraction,
            "emergency_stop": float("emergency-stop" in faults),
            "guard_open": float("guard-open" in faults),
            "loosened": _LOOSENED * ("loose-probe" in faults),
        }


def _waveforms(moved: Motion) -> Floats:
    turns = np.column_stack([moved.angle, moved.ring_angles]) / math.tau
    return np.hstack([turns, moved.x, moved.y]).T
