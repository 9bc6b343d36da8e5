"""The minimum film of a line contact, fast enough for the live path."""

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats


def minimum_film(
    radius: float, modulus: float, load_per_length: Floats, speed: Floats, viscosity: Floats, alpha: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """Dowson's fit, which stands in until the solver's table is shipped."""
    load = np.maximum(load_per_length / (modulus * radius), 1e-6)
    film = 2.65 * (viscosity * speed / (modulus * radius)) ** 0.7 * (alpha * modulus) ** 0.54 * load**-0.13
    return film * radius, (load > 1e-6) & (speed > 0)
