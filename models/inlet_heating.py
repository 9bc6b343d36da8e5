"""The film that is lost because shear warms the oil on its way into the contact.

With the oil's thermal conductivity k and B = −(dη₀/dT)·u²/k, the film is multiplied by

    (1 − 13.2·(p_h/E′)·B^0.42) / (1 + 0.213·B^0.64)

This is the fit of Gupta, Cheng, Zhu, Forster and Schrand (1992) for line contacts, without its term for
sliding. Balls use it too. With it λ peaks at some speed, so a transition may never be reached.

No measurement checks it. For the N306 at 10 kN, 3000 rpm and 40 °C, it gives 0.87 with VG 46 and 0.80 with VG
100. Another fit in use, 1/(1 + 0.1·(4B)^0.64), gives 0.92 and 0.86.
"""

import numpy as np

from models.arrays import Floats
from models.oil import Oil


def thermal_reduction(oil: Oil, temperature: Floats, speed: Floats, pressure_over_modulus: Floats) -> Floats:
    """The factor on the isothermal film, by the fit of Gupta et al. (1992) for pure rolling.

    `speed` is the mean surface speed, and `pressure_over_modulus` is Hertz's peak pressure over E′.
    The constants have not been checked against the paper.
    """
    thinning_per_kelvin = oil.dynamic_viscosity(temperature - 0.5) - oil.dynamic_viscosity(temperature + 0.5)
    loading = thinning_per_kelvin * speed**2 / oil.thermal_conductivity
    factor = (1 - 13.2 * pressure_over_modulus * loading**0.42) / (1 + 0.213 * loading**0.64)
    # Far beyond the cases it was fitted to, the numerator turns negative.
    reduction: Floats = np.maximum(factor, 0.0)
    return reduction
