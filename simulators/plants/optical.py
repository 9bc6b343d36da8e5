"""A steel ball on a coated glass disc, each with its own servo, under a microscope.

The film comes from the same solver as the product's computed film. Agreement between the two therefore tests
the measuring chain, and says nothing of the solver. Sliding does not heat or thin the film. There is no
cavitation and no motion blur, and the plant gives no phase-shifted frames. It has these faults:

- `ball-stall`: the ball stops, while the disc keeps turning.
- `emergency-stop`: the signal becomes active, and both surfaces coast.
- `guard-open`: the signal becomes active, and nothing else changes.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import InputError
from acquisition.units import RPM
from models.arrays import Floats
from models.heat import ThermalNetwork
from models.oil import Oil
from simulators.plants.history import History
from simulators.plants.machinery import LoadCylinder, OilBath
from simulators.plants.modelled import ModelledPlant
from simulators.plants.optical_contact import BallContact
from simulators.plants.optical_film import BALL_RADIUS, Film, running_film
from simulators.plants.optics import Microscope
from simulators.plants.parameters import draw, parameter
from simulators.plants.plant import STEP

TRACK_RADIUS = 50e-3
_IMAGE = "image"
_LEVELS = {"ball_speed", "disc_speed", "load", "focus", "oil_temperature", "bath_temperature", "bath_power"}

# All assumed.
_CIRCULATION = 0.3e-3 / 60  # m³/s, of the thermostat's own pump through the oil pot
_ACCELERATION, _COASTING = 4.0, 1.0  # m/s² of a surface
_TOUCHING = 0.05  # N, the least load that the scene is drawn for
_HEAVIEST = 60.0  # N, the most that the scene is prepared for
_LOAD_STEP = 0.01  # N, after which the scene is drawn anew
_HALF_FLATTENED = 50e-9  # the film at which half of the roughness survives in the contact


@dataclass(frozen=True)
class OpticalParameters:
    pressure_viscosity: float = parameter((0.75, 1.25), limits=(5e-9, 60e-9))
    """The oil's true pressure-viscosity coefficient α at 40 °C. The seed draws it within 25 % of the oil
    file's value.
    """
    roughness: float = parameter((2e-9, 4e-9), limits=(0.0, 50e-9))
    """The roughness Rq of the ball outside the contact."""
    start_temperature: float = parameter(313.15, limits=(273.15, 393.15))
    """The temperature of the oil at the start."""


class OpticalPlant(ModelledPlant):
    """`parameters` holds the true values. The film is the solved point contact's, with the true α."""

    inputs = frozenset(
        {
            "ball_motor",
            "disc_motor",
            "drives_enable",
            "loader",
            "loader_enable",
            "piezo",
            "lamp_filter",
            "bath",
            "heater_enable",
        }
    )
    switches = frozenset({"emergency_stop", "guard_open", "lamp"})
    signals = switches | _LEVELS | {_IMAGE}
    faults = frozenset({"ball-stall", "emergency-stop", "guard-open"})

    @staticmethod
    def check_specimen(specimen: Mapping[str, Any]) -> None:
        if specimen.get("oil") is None:
            raise InputError("the optical plant cannot run dry: name an oil under [specimen] or in the plan")

    def __init__(self, specimen: Mapping[str, Any], seed: int, truth: Mapping[str, float]) -> None:
        self._seed, self._fixed = seed, truth
        self.refit(specimen)
        self.microscope = Microscope(seed)
        self._scene: tuple[float, BallContact] | None = None
        self._demands = {**dict.fromkeys(self.inputs), "pump": _CIRCULATION}
        self._ball = self._disc = self._travel = 0.0  # of the surfaces, in m/s and m
        self._drive_enabled = False
        self._loader = LoadCylinder(gain=1.0, hysteresis=0.0)
        self._bath = OilBath(ThermalNetwork(), self.parameters.start_temperature)
        self._history = History(self._state({}))
        self._prepare_optics()

    def refit(self, specimen: Mapping[str, Any]) -> None:
        self.check_specimen(specimen)
        oil: Oil = specimen["oil"]
        random = np.random.default_rng([self._seed, 2])
        self.parameters = draw(
            OpticalParameters, random, self._fixed, pressure_viscosity=oil.pressure_viscosity
        )
        self._oil = replace(oil, pressure_viscosity=self.parameters.pressure_viscosity)

    def step(self, faults: Mapping[str, float]) -> None:
        demands = self._demands
        self._drive_enabled = bool(demands["drives_enable"]) and "emergency-stop" not in faults
        ball_demand = 0.0 if "ball-stall" in faults else demands["ball_motor"]
        self._ball = self._driven(self._ball, (ball_demand or 0.0) * BALL_RADIUS)
        self._disc = self._driven(self._disc, (demands["disc_motor"] or 0.0) * TRACK_RADIUS)
        self._travel += self._ball * STEP
        self._loader.step(demands["loader"] if demands["loader_enable"] else None)
        self._bath.step(demands, faults)
        self._history.append(self._state(faults))

    def render(self, signal: str, time: float) -> NDArray[np.uint8]:
        if signal != _IMAGE:
            raise InputError(f"the optical plant has no image {signal!r}; a camera can take {_IMAGE!r}")
        contact, gap = self.scene(time)
        lamp, focus = (float(self.sample(name, np.array([time]))[0]) for name in ("lamp", "focus"))
        return self.microscope.frame(gap, contact.index, monochromatic=bool(lamp), time=time, defocus=focus)

    def scene(self, time: float) -> tuple[BallContact, Floats]:
        """The contact and its true gap at a recent time."""
        load, speed, temperature, travel = (
            float(self._history.interpolated(name, np.array([time]))[0])
            for name in ("load", "speed", "oil_temperature", "travel")
        )
        load = max(round(load / _LOAD_STEP) * _LOAD_STEP, _TOUCHING)
        if self._scene is None or self._scene[0] != load:
            self._scene = load, BallContact(self.microscope, self._seed, load)
        contact, film = self._scene[1], self._film(load, speed, temperature)
        roughness = self.parameters.roughness * film.central / (film.central + _HALF_FLATTENED)
        return contact, contact.running_gap(film, roughness, travel)

    def truth(self) -> dict[str, Any]:
        now = self._history.latest
        film = self._film(max(now["load"], _TOUCHING), now["speed"], now["oil_temperature"])
        return self._truth(
            now,
            speed_rpm=now["ball_speed"] / RPM,
            disc_speed_rpm=now["disc_speed"] / RPM,
            entrainment_speed_m_s=now["speed"],
            drive_enabled=self._drive_enabled,
            heater_on=self._bath.heater_on,
            film_ratio=film.minimum / self.parameters.roughness if self.parameters.roughness else None,
            film_central_m=film.central,
            film_minimum_m=film.minimum,
            pressure_viscosity_1_Pa=float(self._oil.pressure_viscosity_at(now["oil_temperature"])),
        )

    def _prepare_optics(self) -> None:
        """Work out the tables and the roughness now: later, the instruments would wait for them."""
        contact = BallContact(self.microscope, self._seed, _HEAVIEST)
        gap = contact.running_gap(
            self._film(_HEAVIEST, 0.1, self.parameters.start_temperature), roughness=1e-9
        )
        for monochromatic in (False, True):
            self.microscope.frame(gap, contact.index, monochromatic=monochromatic)

    def _film(self, load: float, speed: float, temperature: float) -> Film:
        alpha = float(self._oil.pressure_viscosity_at(temperature))
        return running_film(load, speed, self._oil.dynamic_viscosity(temperature), alpha)

    def _driven(self, speed: float, demand: float) -> float:
        """A servo meets its demand within a step, as far as it can accelerate. Disabled, it coasts."""
        goal, reach = (demand, _ACCELERATION * STEP) if self._drive_enabled else (0.0, _COASTING * STEP)
        return goal if abs(goal - speed) <= reach else speed + math.copysign(reach, goal - speed)

    def _state(self, faults: Mapping[str, float]) -> dict[str, float]:
        return {
            "ball_speed": self._ball / BALL_RADIUS,
            "disc_speed": self._disc / TRACK_RADIUS,
            "speed": (self._ball + self._disc) / 2,
            "travel": self._travel,
            "load": self._loader.load,
            "focus": self._demands["piezo"] or 0.0,
            "lamp": float(bool(self._demands["lamp_filter"])),
            **self._bath.state(),
            "emergency_stop": float("emergency-stop" in faults),
            "guard_open": float("guard-open" in faults),
        }
