"""The gap between a ball and a glass disc, at rest and running, as a scene for the microscope."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy.ndimage import gaussian_filter

from models.arrays import Floats
from simulators.plants.optics import OIL_INDEX, OVERSAMPLING, Microscope

_TRACK_FRAMES = 4  # widths of a frame, after which the roughness repeats
_ASPERITY_SIZE = 4e-6  # m, the standard deviation of the roughness's kernel
_HORSESHOE_RADIUS, _HORSESHOE_WIDTH = 0.92, 0.11  # of the contact's radius
_OUTLET_DEPTH = 0.6  # of the side lobes' depth


class BallContact:
    """Gaps and `index` are given at the microscope's points; its `in_pixels` makes a true film map of a gap.

    The seed draws the roughness, and where in the frame the contact lies.
    """

    def __init__(
        self,
        microscope: Microscope,
        seed: int,
        load: float = 28.0,
        ball_radius: float = 12.7e-3,
        modulus: float = 123.8e9,
    ) -> None:
        self._seed = seed
        self.centre = np.random.default_rng([seed, 1]).uniform(-10e-6, 10e-6, 2)  # from the frame's middle
        self.radius = (1.5 * load * ball_radius / modulus) ** (1 / 3)
        self._spacing = microscope.pixel_size / OVERSAMPLING
        x, y = microscope.x - self.centre[0], microscope.y - self.centre[1]
        self._x, self._y = x, y
        self._distance = distance = np.sqrt(x**2 + y**2) / self.radius
        outside = np.maximum(distance, 1.0)
        self.static_gap: Floats = (self.radius**2 / (math.pi * ball_radius)) * (
            (outside**2 - 2) * np.arccos(1 / outside) + np.sqrt(outside**2 - 1)
        )
        peak_pressure = 1.5 * load / (math.pi * self.radius**2)
        self.index = compressed_index(peak_pressure * np.sqrt(np.maximum(1 - distance**2, 0.0)))
        self.inside = microscope.in_pixels(distance) < 1  # the pixels of the Hertz circle

    def running_gap(
        self, central: float, minimum: float, roughness: float = 0.0, travel: float = 0.0
    ) -> Floats:
        """A plateau and its horseshoe: a drawn shape, not a solution of Reynolds' equation.

        `roughness` is the Rq in the contact, and `travel` how far the ball's surface has moved.
        """
        gap = self.static_gap + central
        if minimum != central:
            gap -= (central - minimum) * self._horseshoe
        if roughness:
            columns = np.arange(gap.shape[1]) - round(travel / self._spacing)
            track = _track(self._seed, gap.shape[0], gap.shape[1], self._spacing)
            gap -= roughness * track.take(columns % track.shape[1], axis=1)  # numpy wraps by a loop
        return np.maximum(gap, 0.0)

    @cached_property
    def _horseshoe(self) -> Floats:
        """The constriction's depth: 1 in the side lobes, less at the outlet, and open towards the inlet."""
        from_outlet = np.abs(np.arctan2(self._y, self._x))
        behind = _OUTLET_DEPTH + (1 - _OUTLET_DEPTH) * np.sin(from_outlet) ** 2
        ahead = np.exp(-(((from_outlet - math.pi / 2) / 0.45) ** 2))
        around = np.where(from_outlet < math.pi / 2, behind, ahead)
        return np.asarray(around * np.exp(-(((self._distance - _HORSESHOE_RADIUS) / _HORSESHOE_WIDTH) ** 2)))


@lru_cache(maxsize=2)
def _track(seed: int, rows: int, columns: int, spacing: float) -> Floats:
    """Heights of unit Rq. They are the ball's, and so outlast a change of load."""
    noise = np.random.default_rng([seed, 3]).standard_normal((rows, columns * _TRACK_FRAMES))
    heights = gaussian_filter(noise, _ASPERITY_SIZE / spacing, mode="wrap", truncate=3.0)
    return np.asarray((heights - heights.mean()) / heights.std())


def compressed_index(pressure: Floats) -> Floats:
    """Lorentz and Lorenz's refractive index at Dowson and Higginson's density."""
    density_ratio = 1 + 0.6e-9 * pressure / (1 + 1.7e-9 * pressure)
    refractivity = density_ratio * (OIL_INDEX**2 - 1) / (OIL_INDEX**2 + 2)
    return np.asarray(np.sqrt((1 + 2 * refractivity) / (1 - refractivity)))
