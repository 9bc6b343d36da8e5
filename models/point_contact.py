"""The elliptical contact: Hertz's exact solution, and the fits of Hamrock-Dowson and Moes for its film.

R is the reduced radius along the rolling direction, and R_y that across it. With Carlson's integrals R_D and
R_F, the ellipticity k, the semi-axes b and k·b, and the approach δ under a load Q follow from

    R_y/R = R_D(0, k², 1)/R_D(0, 1, k²)      b³ = 2QR·R_D(0, k², 1)/(πE′)
    δ = 3Q·R_F(0, k², 1)/(πE′b)              p_h = 3Q/(2πk·b²)

With U = η₀u/(E′R), G = αE′ and W = Q/(E′R²), Hamrock and Dowson's films are

    h_min = 3.63·R·U^0.68·G^0.49·W^−0.073·(1 − e^(−0.68k))
    h_c = 2.69·R·U^0.67·G^0.53·W^−0.067·(1 − 0.61·e^(−0.73k))

Moes and Nijenbanning's central film of a circular contact blends four limits in M = W·(2U)^−¾ and L =
G·(2U)^¼.

Three figures of Šperka (2011) are not reproduced. The materials of his table 5.1 give E′ = 126.8 GPa, and we
take the 123.8 GPa that he prints. His first ball's contact radius of 159 µm implies 26 N, not 28 N. For his
oil 2400N, the fit gives 88 and 355 nm, where he has 150 and over 600 nm.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Value
from models.checks import require_positive


@dataclass(frozen=True)
class PointContact:
    """Two bodies, by their reduced radii along and across the rolling direction and the reduced modulus E′.

    Speeds are the mean of the two surfaces', and viscosities are dynamic, at ambient pressure.
    """

    rolling_radius: float
    transverse_radius: float
    modulus: float

    def __post_init__(self) -> None:
        require_positive(
            rolling_radius=self.rolling_radius, transverse_radius=self.transverse_radius, modulus=self.modulus
        )

    @property
    def ellipticity(self) -> float:
        """The semi-axis across the rolling direction over the one along it."""
        return self._under_one_newton[0]

    @property
    def load_constant(self) -> float:
        """K in load = K·approach^1.5."""
        return math.pow(self._under_one_newton[2], -1.5)

    def semi_axes(self, load: Value) -> tuple[Value, Value]:
        """Along and across the rolling direction."""
        along: Value = self._under_one_newton[1] * load ** (1 / 3)
        return along, along * self.ellipticity

    def peak_pressure(self, load: Value) -> Value:
        along, across = self.semi_axes(1.0)
        pressure: Value = 1.5 / (math.pi * along * across) * load ** (1 / 3)
        return pressure

    def minimum_film(
        self, load: Value, speed: Value, viscosity: Value, pressure_viscosity: Value | float
    ) -> Value:
        u, g, w = self._groups(load, speed, viscosity, pressure_viscosity)
        side_leakage = 1 - math.exp(-0.68 * self.ellipticity)
        film: Value = 3.63 * self.rolling_radius * side_leakage * g**0.49 * u**0.68 * w**-0.073
        return film

    def central_film(self, load: Value, speed: Value, viscosity: Value, pressure_viscosity: float) -> Value:
        u, g, w = self._groups(load, speed, viscosity, pressure_viscosity)
        side_leakage = 1 - 0.61 * math.exp(-0.73 * self.ellipticity)
        film: Value = 2.69 * self.rolling_radius * side_leakage * g**0.53 * u**0.67 * w**-0.067
        return film

    def moes_numbers(
        self, load: Value, speed: Value, viscosity: Value, pressure_viscosity: Value | float
    ) -> tuple[Value, Value]:
        """The load number M and the lubricant number L."""
        u, g, w = self._groups(load, speed, viscosity, pressure_viscosity)
        return w * (2 * u) ** -0.75, g * (2 * u) ** 0.25

    def moes_central_film(
        self, load: Value, speed: Value, viscosity: Value, pressure_viscosity: float
    ) -> Value:
        """Nijenbanning, Venner and Moes' blend of the four asymptotes."""
        load_number, lubricant = self.moes_numbers(load, speed, viscosity, pressure_viscosity)
        ratio = self.rolling_radius / self.transverse_radius
        # Each factor is 1 for a circular contact.
        shape = (1 + 0.006 * math.log(ratio) + 0.63 * ratio ** (4 / 7)) / 1.63
        rigid = 41.4 * ((1 + 0.796 * ratio ** (14 / 15)) / 1.796) ** (-15 / 7) / ratio * load_number**-2.0
        elastic = 2.42 * shape ** (-14 / 25) * ratio ** (-1 / 15) * load_number ** (-2 / 15)
        rigid_piezoviscous = 0.91 * ((1 + 0.691 * ratio) / 1.691) ** (-2 / 3) * lubricant ** (2 / 3)
        elastic_piezoviscous = (
            1.25 * shape ** (-7 / 20) * ratio ** (-1 / 24) * load_number ** (-1 / 12) * lubricant**0.75
        )
        blend = 1.5 * (1 + np.exp(-1.2 * elastic / rigid))
        isoviscous = (rigid**1.5 + (elastic**-4.0 + (1.8 / ratio) ** -4) ** (-3 / 8)) ** (2 * blend / 3)
        piezoviscous = (rigid_piezoviscous**-8.0 + elastic_piezoviscous**-8.0) ** (-blend / 8)
        scale = np.sqrt(2 * viscosity * speed * self.rolling_radius / self.modulus)
        film: Value = scale * (isoviscous + piezoviscous) ** (1 / blend)
        return film

    def _groups(
        self, load: Value, speed: Value, viscosity: Value, alpha: Value | float
    ) -> tuple[Value, Value | float, Value]:
        per_length = self.modulus * self.rolling_radius
        return viscosity * speed / per_length, alpha * self.modulus, load / (per_length * self.rolling_radius)

    @cached_property
    def _under_one_newton(self) -> tuple[float, float, float]:
        """Ellipticity, semi-axis along the rolling direction, and approach."""
        # Carlson's form of the elliptic integrals holds for a circle and for either orientation alike.
        # It is imported here so that runs with roller bearings start without SciPy.
        from scipy.special import elliprd, elliprf

        wanted, ellipticity = self.transverse_radius / self.rolling_radius, 1.0
        # The radii's ratio grows with a power of the ellipticity between 1.5 and 2, so each pass cuts
        # the error to a seventh or less.
        for _ in range(20):
            ratio = float(elliprd(0, ellipticity**2, 1) / elliprd(0, 1, ellipticity**2))
            ellipticity *= (wanted / ratio) ** (1 / 1.75)
        compliance = 1 / (math.pi * self.modulus)
        along = math.cbrt(2 * compliance * self.rolling_radius * float(elliprd(0, ellipticity**2, 1)))
        return ellipticity, along, 3 * compliance * float(elliprf(0, ellipticity**2, 1)) / along
