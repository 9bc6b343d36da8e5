"""The roller plant with the thesis's bearing and oils, driven directly."""

import math

import numpy as np

from models.bearing import CrownedProfile, RollerBearing
from models.oil import Oil, viscosity_100_from_index
from simulators.plants.plant import STEP
from simulators.plants.roller import RollerPlant

RPM = math.tau / 60
CELSIUS = 273.15
FLOW = 0.2e-3 / 60

N306 = RollerBearing(
    elements=12,
    element_diameter=10.984e-3,
    element_length=11e-3,
    pitch_diameter=51.525e-3,
    bore=29.994e-3,
    clearance=34e-6,
    interference=12e-6,
    dynamic_rating=58.5e3,
    profile=CrownedProfile(4e-3, 1.02),
    inner_roughness=1.25 * 0.041e-6,
    outer_roughness=1.25 * 0.031e-6,
    element_roughness=1.25 * 0.026e-6,
)
OILS = {"dry": None} | {
    name: Oil(viscosity, viscosity_100_from_index(viscosity, 100), density, 21e-9)
    for name, viscosity, density in [
        ("vg10", 13.78e-6, 852),
        ("vg22", 20.23e-6, 862),
        ("vg46", 47.3e-6, 863),
        ("vg100", 99.0e-6, 879),
    ]
}


class Rig:
    """At the thesis's film factor, and with a true valve that stands in for the closed load loop."""

    def __init__(self, oil="vg46", seed=1, **truth):
        exact = {"film_factor": 0.62, "valve_gain": 1.0, "valve_hysteresis": 0.0}
        self.plant = RollerPlant({"bearing": N306, "oil": OILS[oil], "film_factor": 1.0}, seed, exact | truth)
        self.time = 0.0
        self.faults = {}

    def __getitem__(self, signal):
        return self.plant.level(signal)

    @property
    def film_ratio(self):
        return self.plant.truth()["film_ratio"]

    def set(self, **inputs):
        for name, value in inputs.items():
            self.plant.actuate(name, value)
        return self

    def fail(self, fault):
        self.faults[fault] = self.time
        return self

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.plant.step({fault: self.time - since for fault, since in self.faults.items()})
            self.time += STEP
        return self

    def start(self, rpm=0, load=10e3):
        self.set(motor_enable=1, heater_enable=1, bath=CELSIUS + 40, pump=FLOW, load_valve=load).run(5)
        return self.set(motor=rpm * RPM).run(1)

    def ramp(self):
        """The isothermal ramp, which yields its speed in rpm after each step."""
        for rpm in np.arange(1, 1001) * 150 * STEP:
            self.set(motor=rpm * RPM).run(STEP)
            yield rpm

    def last(self, signal, seconds, rate=10_000):
        return self.plant.sample(signal, self.time - np.arange(round(seconds * rate), 0, -1) / rate)
