"""The housing's acceleration: the shaft's first two orders, and broadband noise from the contacts."""

import math

import numpy as np

from models.arrays import Floats
from models.friction import asperity_share
from simulators.plants.history import History

_REFERENCE_SPEED = 100 * math.pi
_REFERENCE_LOAD = 10e3
# In m/s² at the reference speed and load: amplitudes for the orders, rms for the noise.
_UNBALANCE, _MISALIGNMENT = 2.0, 0.7
_FLOOR_NOISE, _ROLLING_NOISE, _ASPERITY_NOISE = 0.02, 1.0, 6.0
_NOISE_PER_SEIZING_TORQUE = 5.0


class Vibration:
    def __init__(self, random: np.random.Generator) -> None:
        self._random = random

    def state(self, speed: float, load: float, film_ratio: float, seizing_torque: float) -> dict[str, float]:
        """What the signal needs from each step's history."""
        relative_speed = abs(speed) / _REFERENCE_SPEED
        asperities = _ASPERITY_NOISE * asperity_share(film_ratio) * math.sqrt(load / _REFERENCE_LOAD)
        contacts = _ROLLING_NOISE + asperities + _NOISE_PER_SEIZING_TORQUE * seizing_torque
        return {
            "vibration_orders": relative_speed**2,
            "vibration_noise": math.hypot(_FLOOR_NOISE, relative_speed * contacts),
        }

    def acceleration(self, history: History, times: Floats) -> Floats:
        first = np.cos(math.tau * history.interpolated("shaft_turns", times))
        orders = _UNBALANCE * first + _MISALIGNMENT * (2 * first * first - 1)
        noise = self._random.standard_normal(times.size) * history.interpolated("vibration_noise", times)
        acceleration: Floats = orders * history.interpolated("vibration_orders", times) + noise
        return acceleration
