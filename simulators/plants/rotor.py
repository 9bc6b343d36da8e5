"""A turbocharger rotor on two floating-ring bearings, with its air drive and oil bath.

The governor and the drag are assumed. The films' temperatures come from the rotor file, so neither the bath
nor a loss of oil changes the motion. In `--truth`, `film_ratio` is that of the thinnest film. The plant has
these faults:

- `unbalance-jump`: an unbalance of 4 g·mm appears at the shaft's last node.
- `loose-probe`: the probe `turbine_gap_x` backs away by 400 µm, and so leaves its range.
- `oil-loss`: the oil flow stops.
- `emergency-stop`: the signal becomes active, and the air is shut off.
- `guard-open`: the signal becomes active, and nothing else changes.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from acquisition.errors import InputError
from acquisition.units import RPM
from models.arrays import Floats
from models.heat import ThermalNetwork
from models.rotor.film_bearings import FloatingRingBearing
from models.rotor.nonlinear import Motion, NonlinearRotor
from models.rotor.parts import RotorModel, Unbalance
from simulators.plants.history import History
from simulators.plants.machinery import OilBath
from simulators.plants.modelled import ModelledPlant
from simulators.plants.parameters import draw
from simulators.plants.plant import STEP
from simulators.plants.probes import PROBE_ANGLES, ProbeTrack, RingSwitch, mark_voltage
from simulators.plants.rotor_parameters import RotorParameters, as_built

SIDES = ("turbine", "compressor")  # of the bearings, in the rotor file's order
PLACES = (*SIDES, "nut")  # of the probes: at the bearings, and at the last node
_GAPS = {f"{place}_gap_{probe}": (place, probe) for place in PLACES for probe in PROBE_ANGLES}
_RING_SWITCHES = {f"{side}_switch": side for side in SIDES}
_LEVELS = {"speed", "oil_flow", "oil_temperature", "bath_temperature", "bath_power"}

_FINE_STEP = 20e-6  # s
_FINE_STEPS_KEPT = round(6.0 / _FINE_STEP)  # more than a DAQ's buffer holds
_SINKING_TIME = 0.3  # s
_TOP_SPEED = 200_000 * RPM
_MOST_ACCELERATION = 40_000 * RPM
# Assumed: seals, films and the compressor slow the rotor by these times 1, ω and ω², in rad/s².
_DRAG = (700.0, 0.2, 2e-5)
_LOST_BLADE_TIP = 4e-6  # kg·m
_LOOSE_PROBE, _LOOSENED = ("turbine", "x"), 400e-6  # m by which it backs away


class RotorPlant(ModelledPlant):
    """`parameters` and `model` hold the true values. Waveforms reach back 6 s only."""

    inputs = frozenset({"governor", "air_enable", "pump", "bath", "heater_enable"})
    switches = frozenset({"emergency_stop", "guard_open"})
    signals = switches | _LEVELS | {"mark", *_GAPS, *_RING_SWITCHES}
    faults = frozenset({"unbalance-jump", "loose-probe", "oil-loss", "emergency-stop", "guard-open"})

    @staticmethod
    def check_specimen(specimen: Mapping[str, Any]) -> None:
        nominal = specimen.get("rotor")
        bearings = [support.bearing for support in nominal.supports] if nominal else []
        if not isinstance(nominal, RotorModel) or list(map(type, bearings)) != [FloatingRingBearing] * 2:
            raise InputError(
                "the rotor plant needs a rotor on two floating-ring bearings: name one under [specimen]"
            )

    def __init__(self, specimen: Mapping[str, Any], seed: int, truth: Mapping[str, float]) -> None:
        self.check_specimen(specimen)
        nominal: RotorModel = specimen["rotor"]
        for_parameters, for_sensors = np.random.default_rng(seed).spawn(2)
        self.parameters = true = draw(RotorParameters, for_parameters, truth)
        nodes = [*(support.node for support in nominal.supports), nominal.nodes - 1]
        try:
            self.model = as_built(nominal, true, for_parameters)
            self._rotor = NonlinearRotor(self.model, _FINE_STEP, nodes=nodes)
        except ValueError as error:
            raise InputError(f"the rotor plant cannot run this rotor: {error}") from None
        self._tracks = {place: ProbeTrack(true.runout, for_sensors) for place in PLACES}
        self._ring_switches = {side: RingSwitch(for_sensors) for side in SIDES}
        self._waveforms = {
            "mark": lambda times: mark_voltage(*self.motion(times, "turns")),
            **{signal: partial(self._gap, *probe) for signal, probe in _GAPS.items()},
            **{signal: partial(self._ring_switch, side) for signal, side in _RING_SWITCHES.items()},
        }
        self._bath = OilBath(ThermalNetwork(), true.start_temperature)

        self._demands = dict.fromkeys(self.inputs)
        self._weights: tuple[Unbalance, ...] = ()
        self._speed = 0.0
        self._drive_enabled = False
        self._ring_speeds, self._eccentricities = np.zeros(len(SIDES)), np.zeros(2 * len(SIDES))
        names = ["turns", *(f"{s}_turns" for s in SIDES), *(f"{p}_{axis}" for axis in "xy" for p in PLACES)]
        self._rows = {name: row for row, name in enumerate(names)}
        self._fine = np.zeros((len(names), _FINE_STEPS_KEPT))  # a ring buffer
        self._fine_steps = 0
        # It sinks onto its bearings, and the kernels are compiled, before time begins.
        self._fine[:, 0] = _fine_rows(self._rotor.advance(_SINKING_TIME, 0.0, 0.0))[:, -1]
        self._history = History(self._state({}))

    def fit_weights(self, weights: Sequence[Unbalance]) -> None:
        """Trial or correction weights, in the place of those fitted before."""
        self._weights = tuple(weights)

    def step(self, faults: Mapping[str, float]) -> None:
        demands = self._demands
        self._drive_enabled = bool(demands["air_enable"]) and "emergency-stop" not in faults
        damage = [Unbalance(self.model.nodes - 1, _LOST_BLADE_TIP)] * ("unbalance-jump" in faults)
        self._rotor.set_unbalances([*self.model.unbalances, *self._weights, *damage])
        self._turn((demands["governor"] or 0.0) * self._drive_enabled)
        self._bath.step(demands, faults)
        self._history.append(self._state(faults))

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
        bearings = [s.bearing for s in self.model.supports if isinstance(s.bearing, FloatingRingBearing)]
        films = [film for bearing in bearings for film in bearing.films_at(self._speed)]
        ratios = (film.film_ratio(e) for film, e in zip(films, self._eccentricities.tolist(), strict=True))
        return self._truth(
            self._history.latest,
            speed_rpm=self._speed / RPM,
            drive_enabled=self._drive_enabled,
            heater_on=self._bath.heater_on,
            film_ratio=min(ratios),
            **{f"{s}_ring_rpm": float(w) / RPM for s, w in zip(SIDES, self._ring_speeds, strict=True)},
        )

    def _gap(self, place: str, probe: str, times: Floats) -> Floats:
        gap = self._tracks[place].gap(probe, *self.motion(times, f"{place}_x", f"{place}_y", "turns"))
        return gap + self._history.held("loosened", times) if (place, probe) == _LOOSE_PROBE else gap

    def _ring_switch(self, side: str, times: Floats) -> Floats:
        return self._ring_switches[side].voltage(*self.motion(times, f"{side}_turns"))

    def _turn(self, demand: float) -> None:
        """The governor meets its demand within a step, as far as the air can drive and the drag can brake."""
        before = self._speed
        slowest = before - STEP * sum(drag * before**power for power, drag in enumerate(_DRAG))
        self._speed = min(max(demand, slowest, 0.0), before + STEP * _MOST_ACCELERATION, _TOP_SPEED)
        moved = self._rotor.advance(STEP, before, self._speed)
        columns = (self._fine_steps + 1 + np.arange(len(moved.times))) % _FINE_STEPS_KEPT
        self._fine[:, columns] = _fine_rows(moved)
        self._fine_steps += len(moved.times)
        self._ring_speeds = moved.ring_speeds.mean(axis=0)
        self._eccentricities = moved.eccentricities.max(axis=0)

    def _state(self, faults: Mapping[str, float]) -> dict[str, float]:
        return {
            "speed": self._speed,
            **self._bath.state(),
            "emergency_stop": float("emergency-stop" in faults),
            "guard_open": float("guard-open" in faults),
            "loosened": _LOOSENED * ("loose-probe" in faults),
        }


def _fine_rows(moved: Motion) -> Floats:
    turns = np.column_stack([moved.angle, moved.ring_angles]) / math.tau
    return np.hstack([turns, moved.x, moved.y]).T
