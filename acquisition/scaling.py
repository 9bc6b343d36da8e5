"""From what an instrument sends to SI. The record keeps the raw value and its scaling."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

ZERO_CELSIUS = 273.15

# Callendar-Van Dusen coefficients of IEC 60751; C applies below 0 °C only.
PLATINUM_A = 3.9083e-3
PLATINUM_B = -5.775e-7
PLATINUM_C = -4.183e-12


@dataclass(frozen=True)
class Linear:
    gain: float = 1.0
    offset: float = 0.0
    kind: Literal["linear"] = "linear"

    def __call__(self, raw: NDArray[Any]) -> NDArray[np.float64]:
        if self.gain == 1.0 and self.offset == 0.0:
            return np.asarray(raw, np.float64)
        values = raw.astype(np.float64)  # quicker than a multiplication that converts as it goes
        values *= self.gain
        values += self.offset
        return values


@dataclass(frozen=True)
class Platinum:
    """Ohms to kelvin by IEC 60751. Outside the standard's −200 to 850 °C the result is NaN."""

    nominal_resistance: float
    lead_resistance: float = 0.0  # of both leads together
    kind: Literal["platinum"] = "platinum"

    def __call__(self, raw: NDArray[Any]) -> NDArray[np.float64]:
        ratio = (np.asarray(raw, dtype=np.float64) - self.lead_resistance) / self.nominal_resistance
        rise = np.where((ratio > 0.185) & (ratio < 3.905), ratio - 1.0, np.nan)
        celsius = 2 * rise / (PLATINUM_A + np.sqrt(PLATINUM_A**2 + 4 * PLATINUM_B * rise))
        if (rise < 0).any():
            # The quartic term is small, so feeding it back converges in a few rounds.
            for _ in range(8):
                cold = np.minimum(celsius, 0.0)
                rest = rise - PLATINUM_C * (cold - 100) * cold**3
                celsius = 2 * rest / (PLATINUM_A + np.sqrt(PLATINUM_A**2 + 4 * PLATINUM_B * rest))
        return np.asarray(celsius + ZERO_CELSIUS, dtype=np.float64)


Scaling = Linear | Platinum
