"""Contacts of known film under the simulator's microscope."""

import numpy as np

from acquisition.analysis.film.static_contact import Optics
from simulators.plants.optics import FILTER_WAVELENGTH, OIL_INDEX, PIXEL_SIZE, Microscope

OPTICS = Optics(PIXEL_SIZE, FILTER_WAVELENGTH, 12.7e-3, 123.8e9, OIL_INDEX)


class Scene:
    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.microscope, self.load = Microscope(seed), random.uniform(18, 30)
        self.radius = (1.5 * self.load * OPTICS.ball_radius / OPTICS.modulus) ** (1 / 3)
        self.x = (self.microscope.x - random.uniform(-15e-6, 15e-6)) / self.radius
        self.y = (self.microscope.y - random.uniform(-8e-6, 8e-6)) / self.radius
        self.r = np.hypot(self.x, self.y)
        s = np.maximum(self.r, 1)
        shape = (s**2 - 2) * np.arccos(1 / s) + np.sqrt(s**2 - 1)
        self.gap = self.radius**2 / (np.pi * OPTICS.ball_radius) * shape
        pressure = 1.5e-9 * self.load / (np.pi * self.radius**2) * np.sqrt(np.maximum(1 - self.r**2, 0))
        refraction = (1 + 0.6 * pressure / (1 + 1.7 * pressure)) * (OIL_INDEX**2 - 1) / (OIL_INDEX**2 + 2)
        self.index = np.sqrt((1 + 2 * refraction) / (1 - refraction))

    def at_rest(self, monochromatic):
        return self.microscope.frame(self.gap, self.index, monochromatic=monochromatic, time=monochromatic)

    def running(self, central):
        """A frame and its true film, with a horseshoe, ripples and air behind the contact."""
        horseshoe = np.exp(-(((self.r - 0.9) / 0.1) ** 2)) * np.clip(0.5 + 1.5 * self.x, 0, 1)
        ripples = 4e-9 * np.sin(23 * self.x + 2 * np.sin(9 * self.y))
        film = central * (1 - 0.4 * horseshoe) + ripples + self.gap
        index = np.where((self.r > 1.05) & (self.x > 0) & (np.abs(self.y) < 0.8), 1.0, self.index)
        return self.microscope.frame(film, index, time=central * 1e8), self.microscope.in_pixels(film)
