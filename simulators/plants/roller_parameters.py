"""The roller plant's true parameters, which the controller cannot see."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simulators.plants.plant import check_truth


@dataclass(frozen=True)
class RollerParameters:
    """In SI. A scale multiplies the nominal value."""

    film_factor: float
    roughness_scale: float
    friction_scale: float
    conductance_scale: float
    valve_gain: float
    valve_hysteresis: float
    cage_slip: float
    saw_scale: float
    saw_offset: float
    saw_noise_scale: float
    knee_rounding: float
    roller_spread: float
    start_temperature: float
    ambient_temperature: float


# What may be fixed: far wider than what is drawn, but within what the plant's equations can carry.
_LIMITS = {
    "film_factor": (0.01, 100.0),
    "roughness_scale": (0.01, 100.0),
    "friction_scale": (0.0, 10.0),
    "conductance_scale": (0.1, 10.0),
    "valve_gain": (0.0, 2.0),
    "valve_hysteresis": (0.0, 2000.0),
    "cage_slip": (0.0, 0.3),
    "saw_scale": (0.0, 5.0),
    "saw_offset": (-1e-6, 1e-6),
    "saw_noise_scale": (0.0, 20.0),
    "knee_rounding": (0.0, 0.5),
    "roller_spread": (0.0, 0.5),
    "start_temperature": (253.15, 423.15),
    "ambient_temperature": (253.15, 333.15),
}


def draw_parameters(
    random: np.random.Generator, nominal_film_factor: float, fixed: Mapping[str, float]
) -> RollerParameters:
    """Everything is drawn first, so that fixing one parameter leaves the others as they were."""
    check_truth("roller", fixed, _LIMITS)
    drawn = {
        "film_factor": nominal_film_factor * random.uniform(0.93, 1.07),
        "roughness_scale": random.uniform(0.97, 1.03),
        "friction_scale": random.uniform(0.94, 1.06),
        "conductance_scale": random.uniform(0.94, 1.06),
        "valve_gain": 1 + math.copysign(random.uniform(0.03, 0.07), random.uniform(-1, 1)),
        "valve_hysteresis": random.uniform(20.0, 40.0),
        "cage_slip": random.uniform(0.002, 0.01),
        "saw_scale": random.uniform(0.93, 1.07),
        "saw_offset": random.uniform(-20e-9, 20e-9),
        "saw_noise_scale": random.uniform(0.95, 1.05),
        "knee_rounding": random.uniform(0.02, 0.06),
        "roller_spread": random.uniform(0.015, 0.03),
        "start_temperature": 313.15,
        "ambient_temperature": 295.15,
    }
    return RollerParameters(**{name: float(value) for name, value in {**drawn, **fixed}.items()})
