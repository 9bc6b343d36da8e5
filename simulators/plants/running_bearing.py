"""The bearing on test: its film, friction, vibration, SAW signal and electrical contact.

The film is that of `models.regime` with the true parameters, so a plant cannot reveal an error in that model.
There is no wear, running-in or tilt, and no added friction from a closed clearance. A dry bearing that nobody
stops heats by hundreds of kelvin without failing. With balls or tapered rollers, the SAW signal remains that
of cylindrical rollers.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from models.arrays import Floats
from models.bearing import Bearing
from models.heat import Temperatures
from models.load_distribution import carried_loads
from models.oil import Oil
from simulators.plants.bearing_torque import BearingTorque
from simulators.plants.contact_circuit import BROKEN_LEAD, ContactCircuit
from simulators.plants.history import History
from simulators.plants.roller_film import FloodedFilm
from simulators.plants.roller_parameters import RollerParameters
from simulators.plants.roller_saw import SawResponse
from simulators.plants.roller_vibration import Vibration

_SEIZING_TIME, _SEIZED_AFTER = 1.2, 6.0
# Below about this share of the dynamic rating the rollers skid, and the cage slips up to three times as much.
_SKIDDING_LOAD = 0.02


def seizure_growth(age: float) -> float:
    """By how many times its first torque a seizure has grown after `age` seconds."""
    return math.expm1(min(age, _SEIZED_AFTER) / _SEIZING_TIME)


class RunningBearing:
    """A bearing of any kind with its true parameters. It counts the turns, and owns its loads and film."""

    def __init__(
        self,
        nominal: Bearing,
        parameters: RollerParameters,
        for_saw: np.random.Generator,
        for_vibration: np.random.Generator,
        for_contact: np.random.Generator,
    ) -> None:
        self.geometry = bearing = _roughened(nominal, parameters.roughness_scale)
        self.saw = SawResponse(bearing, parameters, for_saw)
        self.vibration = Vibration(bearing, for_vibration)
        self.contact = ContactCircuit(bearing, parameters, for_contact)
        self.film_ratio = self.load = self.axial_load = self.total_load = 0.0
        self._parameters = parameters
        # The cage's turns for each of the shaft, times the number of elements.
        kinematics = bearing.kinematics(math.tau)
        self._outer_turns = bearing.turning_ring == "outer"
        self._passes_per_turn = (
            kinematics.inner_pass_frequency if self._outer_turns else kinematics.outer_pass_frequency
        )
        self._viscosity = self._flooded_ratio = self._shaft_turns = self._roller_passes = 0.0
        self.fill(None)

    def fill(self, oil: Oil | None) -> None:
        true, greased = self._parameters, oil is not None and oil.is_grease
        film_factor = true.film_factor * (true.starvation_scale if greased else 1.0)
        self._film = FloodedFilm(self.geometry, oil, film_factor) if oil else None
        self._torque = BearingTorque(self.geometry, greased)
        self.contact.oil = oil

    def carry(self, load: float, axial_load: float) -> None:
        """Take the part of the loads that this kind can carry. The rig's other bearings take the rest."""
        self.load, self.axial_load = carried_loads(self.geometry, load, axial_load)
        self.total_load = self.load + self.axial_load

    def roll(self, turns: float) -> None:
        skidding = math.exp(-self.total_load / (_SKIDDING_LOAD * self.geometry.dynamic_rating))
        slip = self._parameters.cage_slip * (1 + 2 * skidding)
        self._shaft_turns += turns
        passes = turns * self._passes_per_turn * (1 - slip)
        # Passes are counted at a point of the outer ring, which overtakes the cage if it turns.
        self._roller_passes += turns * self.geometry.elements - passes if self._outer_turns else passes
        self.saw.settle(self.total_load, turns)

    def lubricate(self, speed: float, temperatures: Temperatures, supply: float) -> None:
        """`supply` is the share of a flooded contact's film that the oil at hand can build."""
        self._viscosity = self._flooded_ratio = 0.0
        if self._film:
            self._viscosity, self._flooded_ratio = self._film.viscosity_and_ratio(
                speed, self.load, self.axial_load, temperatures
            )
        self.film_ratio = supply * self._flooded_ratio

    def torque(self, speed: float, supply: float) -> float:
        """The size of the friction torque, with the oil as `lubricate` last found it."""
        if not self._parameters.bearing_fitted:
            return 0.0
        return self._parameters.friction_scale * self._torque(
            speed, self.load, self.axial_load, self._viscosity, supply * self._flooded_ratio, supply
        )

    def state(self, faults: Mapping[str, float]) -> dict[str, float]:
        """What the waveforms need from each step's history, beside the states of SAW and vibration."""
        return {
            "shaft_turns": self._shaft_turns,
            "roller_passes": self._roller_passes,
            "carried_load": self.load,
            "carried_axial_load": self.axial_load,
            "film_ratio": self.film_ratio,
            "contact_lead_broken": 1.0 if BROKEN_LEAD in faults else 0.0,
        }

    def saw_state(self, now: float, speed: float, supply: float) -> dict[str, float]:
        return self.saw.state(now, speed, self.total_load, self.film_ratio, supply)

    def waveforms(self, history: History) -> dict[str, Callable[[Floats], Floats]]:
        return {
            "saw_time": partial(self.saw.transit_time, history),
            "saw_amplitude": partial(self.saw.amplitude, history),
            "vibration": partial(self.vibration.acceleration, history),
            "contact_voltage": partial(self.contact.voltage, history),
        }


def _roughened(bearing: Bearing, scale: float) -> Bearing:
    return replace(
        bearing,
        inner_roughness=scale * bearing.inner_roughness,
        outer_roughness=scale * bearing.outer_roughness,
        element_roughness=scale * bearing.element_roughness,
    )
