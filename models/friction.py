"""Friction torque of a cylindrical roller bearing: Palmgren's two terms, and one for touching asperities.

In N·mm, with D_pw in mm, the viscosity ν in mm²/s, the speed n in rpm and the oil supply s from 0 to 1:

    M = s·10⁻⁷·f₀·max(νn, 2000)^(2/3)·D_pw³ + (f₁ + e^(−1.8·λ^1.2)·(s·f_oiled + (1 − s)·f_dry))·F·D_pw

Only forecasts and simulated plants use it, and no measured torque checks it. It has no loss from seals or
churning, and no added friction from a closed clearance.
"""

import math
from dataclasses import dataclass

from models.checks import require_non_negative

# Palmgren's viscous term stays level below this product of viscosity in mm²/s and speed in rpm.
_SLOWEST_VISCOUS = 2000.0


def asperity_share(film_ratio: float) -> float:
    """How much of the boundary friction acts: all with no film, a sixth at λ = 1, and next to none at 3."""
    return math.exp(-1.8 * math.pow(film_ratio, 1.2))


@dataclass(frozen=True)
class BearingFriction:
    """The first two factors are Palmgren's f₀ and f₁. The others are assumed, and are used like f₁."""

    viscous_factor: float = 2.5
    load_factor: float = 3e-4
    boundary_factor: float = 5e-4
    dry_factor: float = 1.5e-3

    def __post_init__(self) -> None:
        require_non_negative(**vars(self))

    def torque(
        self,
        pitch_diameter: float,
        speed: float,
        load: float,
        viscosity: float,
        film_ratio: float,
        oil_supply: float = 1.0,
    ) -> float:
        """The size of the torque, at a kinematic viscosity. `oil_supply` is 1 when flooded and 0 when dry."""
        viscosity_speed = max(viscosity * 1e6 * abs(speed) * 60 / math.tau, _SLOWEST_VISCOUS)
        viscous = 1e-10 * self.viscous_factor * math.pow(viscosity_speed, 2 / 3) * (pitch_diameter * 1e3) ** 3
        sliding_factor = oil_supply * self.boundary_factor + (1 - oil_supply) * self.dry_factor
        factor = self.load_factor + asperity_share(film_ratio) * sliding_factor
        return oil_supply * viscous + factor * max(load, 0.0) * pitch_diameter
