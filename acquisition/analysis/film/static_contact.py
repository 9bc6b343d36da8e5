"""A ball pressed on a flat: where it lies in the picture, its gap, and the oil's index inside it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Circle:
    """In pixels: x counts columns and y rows, from the middle of the first pixel."""

    x: float
    y: float
    radius: float

    def offsets(self, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """A row of x and a column of y, from the centre and in radii."""
        rows, columns = (np.arange(size, dtype=np.float64) for size in shape[:2])
        return (columns[None, :] - self.x) / self.radius, (rows[:, None] - self.y) / self.radius


@dataclass(frozen=True)
class Optics:
    pixel_size: float  # on the object
    wavelength: float  # of the monochromatic light
    ball_radius: float
    modulus: float  # reduced, E'
    refractive_index: float  # of the oil at ambient pressure

    def load(self, contact: Circle) -> float:
        return 2 * self.modulus * (contact.radius * self.pixel_size) ** 3 / (3 * self.ball_radius)

    def peak_pressure(self, contact: Circle) -> float:
        return peak_pressure(contact.radius * self.pixel_size, self.ball_radius, self.modulus)


def peak_pressure(contact_radius: float, ball_radius: float, modulus: float) -> float:
    return modulus * contact_radius / (math.pi * ball_radius)


def hertz_gap(distance: ArrayLike, contact_radius: float, ball_radius: float) -> Floats:
    s = np.maximum(np.asarray(distance, dtype=np.float64) / contact_radius, 1.0)
    shape: Floats = (s**2 - 2) * np.arccos(1 / s) + np.sqrt(s**2 - 1)
    return contact_radius**2 / (math.pi * ball_radius) * shape


def index_under_pressure(ambient_index: float, pressure: ArrayLike) -> Floats:
    """Lorentz-Lorenz, with the density of Dowson and Higginson."""
    gigapascals = np.asarray(pressure, dtype=np.float64) / 1e9
    density = 1 + 0.6 * gigapascals / (1 + 1.7 * gigapascals)
    refraction = density * (ambient_index**2 - 1) / (ambient_index**2 + 2)
    return np.sqrt((1 + 2 * refraction) / (1 - refraction))
