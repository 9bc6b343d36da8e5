"""An angular-contact ball bearing at rest, pressed axially in a fixture and watched by two probes.

The true curve is the model's, scaled. A simulated run therefore tests the measurement, and says nothing of
the model. The probes have no gain error or drift. The plant has these faults:

- `tilt`: one probe reads 25 % more of the travel, and the other 25 % less.
- `stuck-valve`: the load stays where it is, even when the valve is switched off.
- `emergency-stop`: the signal becomes active, and the cylinder is vented.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.errors import InputError
from models.axial_stiffness import axial_deflection, axial_stiffness
from models.bearing import BallBearing
from simulators.plants.history import History
from simulators.plants.machinery import LoadCylinder
from simulators.plants.modelled import ModelledPlant
from simulators.plants.parameters import draw, parameter

_PROBES = ("probe_1", "probe_2")
_SEATING_TRAVEL = 5e-6  # m, that the joints close by on the way to the seating load
_RELEASED = 0.25  # of the seating load, below which the bearing comes loose
_FAULTY_TILT = 0.25


@dataclass(frozen=True)
class AxialParameters:
    """In SI."""

    stiffness_scale: float = parameter((0.8, 1.0), limits=(0.1, 10.0))
    """The true stiffness divided by the stiffness of the model."""
    hysteresis: float = parameter((0.02, 0.05), limits=(0.0, 0.5))
    """The share of the load that friction holds while the load falls."""
    compliance: float = parameter(1e-9, limits=(0.0, 1e-7))
    """The fixture's deflection for each unit of load. The seed does not change it, because no test of one
    bearing can tell the fixture from the bearing.
    """
    seating_load: float = parameter((100.0, 160.0), limits=(1.0, 2000.0))
    """The load at which the joints of the fixture have closed their 5 µm."""
    scatter: float = parameter((0.004, 0.008), limits=(0.0, 0.1))
    """The relative standard deviation of the deflection from one seating to the next."""
    tilt: float = parameter((-0.015, 0.015), limits=(-1.0, 1.0))
    """The share of the travel by which one probe reads more, and the other less."""
    valve_gain: float = parameter((0.97, 1.03), limits=(0.0, 2.0))
    """The true load divided by the demanded load."""


class AxialPlant(ModelledPlant):
    """`parameters` holds the true values, whether drawn or fixed."""

    inputs = frozenset({"load_valve"})
    switches = frozenset({"emergency_stop"})
    signals = switches | {"load", *_PROBES}
    faults = frozenset({"tilt", "stuck-valve", "emergency-stop"})

    @staticmethod
    def check_specimen(specimen: Mapping[str, Any]) -> None:
        bearing = specimen.get("bearing")
        if not isinstance(bearing, BallBearing) or bearing.contact_angle <= 0:
            raise InputError(
                "the axial plant needs a ball bearing with a contact angle, such as b7214c: "
                "name one under [specimen]"
            )

    def __init__(self, specimen: Mapping[str, Any], seed: int, truth: Mapping[str, float]) -> None:
        self.check_specimen(specimen)
        self._bearing = bearing = specimen["bearing"]
        for_parameters, self._random = np.random.default_rng(seed).spawn(2)
        self.parameters = draw(AxialParameters, for_parameters, truth)
        self._cylinder = LoadCylinder(self.parameters.valve_gain, hysteresis=10.0)
        # Solved once, and spaced so that the straight lines between are good to a nanometre.
        self._loads = LoadCylinder.RELIEF_LOAD * np.linspace(0.0, 1.0, 400) ** 3
        self._deflections = np.array([axial_deflection(bearing, load) for load in self._loads.tolist()])
        self._deflections /= self.parameters.stiffness_scale
        self._zeros = self._random.uniform(-50e-6, 50e-6, len(_PROBES)).tolist()
        self._demands = dict.fromkeys(self.inputs)
        self._held_load = 0.0
        self._seated = False
        self._seating_scale = 1.0
        self._history = History(self._state({}))

    def stiffness(self, load: float) -> float:
        """The bearing's own, on rising load and on average over its seatings: what a test should find."""
        return self.parameters.stiffness_scale * axial_stiffness(self._bearing, load)

    def step(self, faults: Mapping[str, float]) -> None:
        true = self.parameters
        if "stuck-valve" not in faults:
            self._cylinder.step(None if "emergency-stop" in faults else self._demands["load_valve"])
        load = self._cylinder.load
        self._held_load = min(max(self._held_load, load), load * (1 + true.hysteresis))
        if load < _RELEASED * true.seating_load:
            self._seated = False
        elif not self._seated:
            self._seated = True
            self._seating_scale = 1 + true.scatter * self._random.standard_normal()
        self._history.append(self._state(faults))

    def refit(self, specimen: Mapping[str, Any]) -> None:
        """Oil makes no difference to a bearing at rest."""

    def truth(self) -> dict[str, Any]:
        now = self._history.latest
        return self._truth(now, deflection_m=now["deflection"], stiffness_N_m=self.stiffness(now["load"]))

    def _state(self, faults: Mapping[str, float]) -> dict[str, float]:
        true, load = self.parameters, self._cylinder.load
        deflection = self._seating_scale * float(np.interp(self._held_load, self._loads, self._deflections))
        still_open = max(1 - load / true.seating_load, 0.0) ** 2
        travel = deflection + true.compliance * load + _SEATING_TRAVEL * (1 - still_open)
        tilt = _FAULTY_TILT if "tilt" in faults else true.tilt
        return {
            "load": load,
            "deflection": deflection,
            "probe_1": self._zeros[0] + travel * (1 + tilt),
            "probe_2": self._zeros[1] + travel * (1 - tilt),
            "emergency_stop": float("emergency-stop" in faults),
        }
