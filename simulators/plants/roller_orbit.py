"""The roller rig's shaft as its probes see it: the linear rotor's steady response to unbalance."""

import math
from dataclasses import replace

import numpy as np

from models.arrays import Floats
from models.rotor.parts import RotorModel
from models.rotor.rotor import Rotor
from simulators.plants.history import History
from simulators.plants.probes import ProbeTrack, mark_voltage

_SPEEDS = np.linspace(0.0, 1000.0, 101)  # rad/s; the response is level beyond them


class ShaftOrbit:
    """The probes stand at the node nearest the middle of the bearings. With no rotor they see runout only."""

    def __init__(self, model: RotorModel | None, random: np.random.Generator) -> None:
        self._track = ProbeTrack(random.uniform(1e-6, 2e-6), random)
        self._x = self._y = np.zeros(len(_SPEEDS), complex)
        if model is not None:
            scale, shift = random.uniform(0.85, 1.15), random.uniform(-0.2, 0.2)
            true = [
                replace(u, magnitude=scale * u.magnitude, phase=u.phase + shift) for u in model.unbalances
            ]
            response = Rotor(replace(model, unbalances=tuple(true))).unbalance_response(_SPEEDS)
            positions = np.array(model.positions)
            middle = positions[[support.node for support in model.supports]].mean()
            node = np.abs(positions - middle).argmin()
            self._x, self._y = response.x[:, node], response.y[:, node]

    def gap(self, probe: str, history: History, times: Floats) -> Floats:
        turns, speeds = history.interpolated("shaft_turns", times), history.interpolated("speed", times)
        turning = np.exp(1j * math.tau * turns)
        x, y = ((np.interp(speeds, _SPEEDS, along) * turning).real for along in (self._x, self._y))
        return self._track.gap(probe, x, y, turns)

    def mark(self, history: History, times: Floats) -> Floats:
        return mark_voltage(history.interpolated("shaft_turns", times))
