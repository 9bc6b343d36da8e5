"""Hertz's dry line contact, from the reduced radius and the reduced modulus."""

import math
from typing import cast

from models.arrays import Value


def half_width(radius: float, modulus: float, load_per_length: Value) -> Value:
    return cast(Value, (load_per_length * (8 * radius / (math.pi * modulus))) ** 0.5)


def peak_pressure(radius: float, modulus: float, load_per_length: Value) -> Value:
    return cast(Value, (load_per_length * (modulus / (math.tau * radius))) ** 0.5)
