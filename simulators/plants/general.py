"""A plant for any rig file, built from the file's own channels, controls and limits.

It takes its rates, its cooling and the size of its vibration from the controls and limits, so that a healthy
rig stays inside them. It therefore predicts nothing about the real machine.

Each `[specimens.NAME]` table gives one bearing on the shaft. All have the same speed, loads and oil supply,
and each has its own true parameters, film, temperatures and signals. A channel `NAME_x` shows that bearing. A
channel without a prefix shows the first one, except that the torque is the whole shaft's. If a device has the
same name as a specimen, a fault of the specimen is written as `plant:NAME_KIND`.

A bearing takes the loads that its kind can carry, and has enough oil whether or not a pump runs. The friction
of a 6205 that stands in is scaled down to fit the torque limit, but that of a named bearing is not.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import InputError, suggest
from acquisition.units import RPM
from models.arrays import Floats
from simulators.plants.bearing_torque import RigDrag
from simulators.plants.contact_circuit import OPEN_VOLTAGE
from simulators.plants.description import RigDescription
from simulators.plants.general_bearing import BEARING_FAULTS, MountedBearing
from simulators.plants.general_machine import Machine
from simulators.plants.general_roles import HELD, Role, Roles
from simulators.plants.general_values import MadeUpValues, allowed_for_all, held_value
from simulators.plants.history import History
from simulators.plants.modelled import ModelledPlant
from simulators.plants.parameters import draw
from simulators.plants.plant import STEP
from simulators.plants.probes import CENTRE_GAP, mark_voltage
from simulators.plants.roller_orbit import ShaftOrbit
from simulators.plants.roller_parameters import RollerParameters

_PARAMETERS = {field.name for field in fields(RollerParameters)} - {"valve_hysteresis"}
_BEARING_PARAMETERS = _PARAMETERS - {"valve_gain", "start_temperature", "ambient_temperature"}
_DRAG_PARAMETERS = {field.name for field in fields(RigDrag)}
_SHARE_OF_RANGE = 0.8  # that the open voltage takes of a channel too narrow for the usual one
_NOISE, _TEMPERATURE_NOISE = 2e-3, 0.02  # the most, as a share of the reading and in K
_GREY, _PIXEL_NOISE = 120, 8


class GeneralPlant(ModelledPlant):
    """Its signals and inputs have the rig file's names. It maps them onto one `Machine`, and adds noise.

    `parameters` holds the true values, whether drawn or fixed. With several specimens they are the first's.
    """

    faults = BEARING_FAULTS | {"stuck-valve", "emergency-stop", "guard-open"}

    def __init__(
        self,
        specimen: Mapping[str, Any],
        seed: int,
        truth: Mapping[str, float],
        rig: RigDescription | None = None,
    ) -> None:
        if rig is None:
            raise InputError("the general plant is built from a rig file, and was given none")
        random = np.random.default_rng(seed)
        for_parameters, for_machine, for_orbit, self._noise, self._pixels = random.spawn(5)
        self._rig = rig
        self._roles = roles = Roles(rig, truth)
        specimens = specimen.get("named") or {"": specimen}
        rating = min(one["bearing"].dynamic_rating for one in specimens.values())
        self._values = values = MadeUpValues(rig, roles, truth, rating)
        self._check(truth)
        bearings = [
            MountedBearing(name, one, self._draw(for_parameters, truth, name, one), random.spawn(1)[0])
            for name, one in specimens.items()
        ]
        self.parameters = bearings[0].true
        self.faults |= {f"{name}_{kind}" for name in rig.specimens for kind in BEARING_FAULTS}
        fixed_drag = {name: truth[name] for name in _DRAG_PARAMETERS & truth.keys()}
        self._machine = Machine(rig, roles, values, bearings, fixed_drag, for_machine)
        self._demands = dict.fromkeys(rig.outputs)
        self._histories = [History(state) for state in self._machine.step(0.0, self._demands, {})]

        # Instruments ask for two signals by name: a drive for its enable line, and slip rings for the speed.
        signals = {f"{output}_enable": Role("enable", output) for output in rig.outputs}
        signals["speed"] = Role("quantity", "speed")
        signals |= {name: role for name, role in roles.channels.items() if rig.channels[name].measured}
        self.inputs, self.signals = rig.outputs, frozenset(signals)
        self._waveforms = self._make_waveforms(signals, ShaftOrbit(None, for_orbit))
        self._readers = {
            name: self._reader(name, role) for name, role in signals.items() if name not in self._waveforms
        }
        self._noise_sizes = [self._noise_size(name, signals[name]) for name in self._readers]
        digital = {name for name, channel in rig.channels.items() if channel.digital}
        self.switches = frozenset(digital | {name for name, role in signals.items() if role.kind == "enable"})
        self._history = History(self._read())

    def step(self, faults: Mapping[str, float]) -> None:
        states = self._machine.step(self._history.now + STEP, self._demands, faults)
        for history, state in zip(self._histories, states, strict=True):
            history.append(state)
        self._history.append(self._read())

    def render(self, signal: str, time: float) -> NDArray[np.uint8]:
        shape = self._rig.channels[signal].image_shape
        if shape is None:
            return super().render(signal, time)
        return self._pixels.integers(_GREY, _GREY + _PIXEL_NOISE, shape, dtype=np.uint8)

    def refit(self, specimen: Mapping[str, Any]) -> None:
        for mounted in self._machine.bearings:
            own = specimen.get("named", {}).get(mounted.name, specimen)
            if "oil" in own:
                mounted.fill(own["oil"])

    def truth(self) -> dict[str, Any]:
        states = [history.latest for history in self._histories]
        now = states[0]
        truth = self._truth(
            now,
            speed_rpm=now["speed"] / RPM,
            drive_enabled=self._machine.drive_enabled,
            heater_on=self._machine.heater_on,
            film_ratio=now["film_ratio"],
            load_N=math.hypot(now["load"], now["axial_load"]),
            radial_load_N=now["load"],
            axial_load_N=now["axial_load"],
            bearing_torque_N_m=sum(state["bearing_torque"] for state in states),
            drag_torque_N_m=now["drag_torque"],
        )
        for name, state in zip(self._rig.specimens, states, strict=False):
            truth[f"{name}_film_ratio"] = state["film_ratio"]
            truth[f"{name}_bearing_torque_N_m"] = state["bearing_torque"]
            for ring in ("inner", "outer"):
                truth[f"{name}_{ring}_ring_temperature_K"] = state[f"{ring}_ring_temperature"]
        return truth

    def _check(self, truth: Mapping[str, float]) -> None:
        known = _PARAMETERS | _DRAG_PARAMETERS | self._rig.channels.keys() | self._values.quantities.keys()
        known |= {f"{specimen}_{name}" for specimen in self._rig.specimens for name in _BEARING_PARAMETERS}
        for name, value in truth.items():
            if name not in known:
                raise InputError(
                    f"simulation.truth: {name!r} is neither a measured channel nor a true parameter; "
                    f"{suggest(name, known)}"
                )
            if not math.isfinite(value):
                raise InputError(f"simulation.truth.{name}: give a finite number, in SI units")

    def _draw(
        self, random: np.random.Generator, truth: Mapping[str, float], owner: str, specimen: Mapping[str, Any]
    ) -> RollerParameters:
        fixed = {name: truth[name] for name in _PARAMETERS & truth.keys()}
        fixed |= {name: truth[key] for name in _BEARING_PARAMETERS if (key := f"{owner}_{name}") in truth}
        highest = allowed_for_all(self._roles.showing("contact_voltage").values()).high
        fits = highest >= OPEN_VOLTAGE or highest <= 0
        nominal = {
            "film_factor": specimen.get("film_factor", 1.0),
            "open_voltage": OPEN_VOLTAGE if fits else _SHARE_OF_RANGE * highest,
        }
        return replace(
            draw(RollerParameters, random, fixed, **nominal),
            ambient_temperature=self._values.quantities["ambient_temperature"],
            start_temperature=fixed.get("start_temperature", self._values.start_temperature),
        )

    def _read(self) -> dict[str, float]:
        draws = self._noise.uniform(-1, 1, len(self._readers)).tolist()
        readings = {}
        for (name, read), (share, size), drawn in zip(
            self._readers.items(), self._noise_sizes, draws, strict=True
        ):
            value = read()
            readings[name] = value + drawn * (share * value + size)
        return readings

    def _reader(self, name: str, role: Role) -> Callable[[], float]:
        actuators = self._machine.actuators
        if role.kind == "enable":
            line = self._rig.controls[role.source].enable if role.source in actuators else None
            return lambda: float(line is None or bool(self._demands[line]))
        if role.kind == "feedback":
            return lambda: role.gain * actuators[role.source].value + role.offset
        if role.kind == HELD:
            held, followed = self._values.held[name], actuators.get(self._rig.channels[name].follows or "")
            return lambda: held.running if followed is None or followed.active else held.resting
        history = self._histories[self._machine.index_of(role.specimen)]
        if role.source in ("emergency_stop", "guard_open"):
            # Whether high or low is healthy is for the rig's limits to say.
            healthy = held_value(name, replace(self._rig.channels[name], digital=True, follows=None)).running
            return lambda: abs(healthy - history.latest[role.source])
        source = "bearing_torque" if role.specimen and role.source == "torque" else role.source
        return lambda: role.gain * history.latest[source] + role.offset

    def _noise_size(self, name: str, role: Role) -> tuple[float, float]:
        """The most noise on a reading: a share of its value, and a size in its unit."""
        channel = self._rig.channels.get(name)
        if role.kind == HELD:
            return self._values.held[name].noise, 0.0
        if channel is None or channel.digital or not channel.unit or role.offset:
            return 0.0, 0.0
        controls = [control for control in self._rig.controls.values() if control.unit == channel.unit]
        if channel.unit == "K":
            sizes = (_TEMPERATURE_NOISE, channel.max_rate / 20, *(c.tolerance / 10 for c in controls))
            return 0.0, min(sizes)
        return min([_NOISE, *(control.tolerance / 10 / control.largest for control in controls)]), 0.0

    def _make_waveforms(
        self, signals: Mapping[str, Role], orbit: ShaftOrbit
    ) -> dict[str, Callable[[Floats], Floats]]:
        bearings, histories = self._machine.bearings, self._histories
        gaps = {f"shaft_gap_{axis}": partial(orbit.gap, axis, histories[0]) for axis in "xy"}
        sources = [
            mounted.bearing.waveforms(history) | gaps
            for mounted, history in zip(bearings, histories, strict=True)
        ]

        def sample(name: str, role: Role, times: Floats) -> Floats:
            channel, index = self._rig.channels[name], self._machine.index_of(role.specimen)
            if role.source == "mark":
                values = mark_voltage(
                    channel.pulses_per_turn * histories[0].interpolated("shaft_turns", times)
                )
            else:
                values = sources[index][role.source](times) * bearings[index].vibration_scales.get(
                    role.source, 1.0
                )
            if role.source.startswith("shaft_gap") and CENTRE_GAP not in channel.allowed_running:
                values += held_value(name, channel).running - CENTRE_GAP
            return role.gain * values + role.offset

        return {
            name: partial(sample, name, role)
            for name, role in signals.items()
            if role.kind == "quantity" and role.source in (*sources[0], "mark")
        }
