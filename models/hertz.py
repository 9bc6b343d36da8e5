"""Hertz's dry line contact, from the reduced radius and the reduced modulus."""

import math

from models.arrays import Value


def half_width(radius: float, modulus: float, load_per_length: Value) -> Value:
    width: Value = (load_per_length * (8 * radius / (math.pi * modulus))) ** 0.5
    return width


def peak_pressure(radius: float, modulus: float, load_per_length: Value) -> Value:
    pressure: Value = (load_per_length * (modulus / (math.tau * radius))) ** 0.5
    return pressure
