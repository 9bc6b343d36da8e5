"""The roller plant's true parameters."""

import math
from dataclasses import dataclass

import numpy as np

from simulators.plants.parameters import parameter


def _off_either_way(random: np.random.Generator) -> float:
    return 1 + math.copysign(random.uniform(0.03, 0.07), random.uniform(-1, 1))


@dataclass(frozen=True)
class RollerParameters:
    """In SI. A scale multiplies the nominal value."""

    film_factor: float = parameter((0.93, 1.07), limits=(0.01, 100.0))
    """Multiplies the film. The seed draws it within 7 % of the specimen's `film_factor`."""
    roughness_scale: float = parameter((0.97, 1.03), limits=(0.01, 100.0))
    """Multiplies every roughness."""
    friction_scale: float = parameter((0.94, 1.06), limits=(0.0, 10.0))
    """Multiplies the bearing's torque."""
    conductance_scale: float = parameter((0.94, 1.06), limits=(0.1, 10.0))
    """Multiplies every thermal conductance."""
    valve_gain: float = parameter(_off_either_way, limits=(0.0, 2.0))
    """The true load divided by the demanded load."""
    valve_hysteresis: float = parameter((20.0, 40.0), limits=(0.0, 2000.0))
    """The difference in load between rising and falling demand."""
    cage_slip: float = parameter((0.002, 0.01), limits=(0.0, 0.3))
    """The share by which the cage is too slow under load. Without load it is three times as large."""
    saw_scale: float = parameter((0.93, 1.07), limits=(0.0, 5.0))
    """Multiplies the change of the SAW transit time that the rollers and the speed cause."""
    saw_offset: float = parameter((-20e-9, 20e-9), limits=(-1e-6, 1e-6))
    """Adds to the SAW transit time."""
    saw_noise_scale: float = parameter((0.95, 1.05), limits=(0.0, 20.0))
    """Multiplies the noise of the SAW signal."""
    knee_rounding: float = parameter((0.02, 0.06), limits=(0.0, 0.5))
    """Each bend of the SAW signal is rounded over about twice this share of its speed, to either side."""
    roller_spread: float = parameter((0.015, 0.03), limits=(0.0, 0.5))
    """The largest share by which one roller's dip in the SAW signal differs from the mean."""
    start_temperature: float = parameter(313.15, limits=(253.15, 423.15))
    """The temperature of the bath and the rings at the start."""
    ambient_temperature: float = parameter(295.15, limits=(253.15, 333.15))
    """The temperature of the room."""
    # New parameters go last, so that a seed keeps its values for those above.
    starvation_scale: float = parameter((0.75, 1.1), limits=(0.01, 10.0))
    """Multiplies the film of a grease."""
    summit_density: float = parameter((1e9, 3e9), limits=(1e6, 1e13))
    """The number of roughness peaks on a square metre, for the electrical contact."""
    summit_spread: float = parameter((0.9, 1.1), limits=(0.1, 10.0))
    """The standard deviation of those peaks' heights, divided by the contact's roughness Rq."""
    spot_resistance: float = parameter((20.0, 80.0), limits=(1e-3, 1e9))
    """The electrical resistance of one touching peak."""
    contact_time_constant: float = parameter((5e-6, 15e-6), limits=(1e-9, 1.0))
    """The RC time of the contact circuit."""
    open_voltage: float = parameter((0.98, 1.02), limits=(1e-6, 1e3))
    """The voltage across a bearing that does not conduct. The seed draws it within 2 % of 50 mV."""
    bearing_fitted: float = parameter(1.0, limits=(0.0, 1.0))
    """0 takes the bearing out, for a tare run. It then has no friction and makes no electrical contact."""
