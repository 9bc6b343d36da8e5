"""Viscosity and density of an oil, or of a grease's base oil, over temperature and pressure.

The oil is Newtonian. Over temperature, its viscosity ν in mm²/s follows Walther's law (ASTM D341): ln ln(ν +
0.7) is linear in ln T, with the standard's further terms for thin oils. Over pressure, it follows the laws of
Roelands and of Dowson and Higginson, which no measurement of ours checks:

    ln(η/η₀) = A·((1 + p/p₀)^z − 1)      A = ln(η₀ / 6.35·10⁻⁵ Pa·s), p₀ = 198 MPa, z = α·p₀/A
    ρ/ρ₀ = (590 MPa + 1.34p)/(590 MPa + p)

The preset oils are those of Chmelař (2019), table 6.3. That table prints α a thousand times too small, and
table 5.8 prints m²/s for mm²/s.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from models.arrays import Value
from models.checks import require_non_negative, require_positive
from models.kernels import kernel
from models.roots import bisect

BaseOil = Literal["mineral", "pao", "ester", "pag"]

MM2_PER_S = 1e-6
CELSIUS_15 = 288.15
CELSIUS_40 = 313.15
CELSIUS_100 = 373.15
VOLUME_EXPANSION = 7e-4  # 1/K, typical of mineral oils

ROELANDS_VISCOSITY = 6.35e-5
ROELANDS_PRESSURE = 1.98e8

# ASTM D2270's reference oils of index 0 and 100. Each row holds up to its first entry, a viscosity at
# 100 °C, and gives the two viscosities at 40 °C as quadratics in it. All in mm²/s.
_REFERENCE_OILS = (
    (3.8, (1.14673, 1.7576, -0.109), (0.84155, 1.5521, -0.077)),
    (4.4, (3.38095, -15.4952, 33.196), (0.78571, 1.7929, -0.183)),
    (5.0, (2.5, -7.2143, 13.812), (0.82143, 1.5679, 0.119)),
    (6.4, (0.101, 16.635, -45.469), (0.04985, 9.1613, -18.557)),
    (7.0, (3.35714, -23.5643, 78.466), (0.22619, 7.7369, -16.656)),
    (7.7, (0.01191, 21.475, -72.87), (0.79762, -0.7321, 14.61)),
    (9.0, (0.41858, 16.1558, -56.04), (0.05794, 10.5156, -28.24)),
    (12.0, (0.88779, 7.5527, -16.6), (0.26665, 6.7015, -10.81)),
    (15.0, (0.7672, 10.7972, -38.18), (0.20073, 8.4658, -22.49)),
    (18.0, (0.97305, 5.3135, -2.2), (0.28889, 5.9741, -4.93)),
    (22.0, (0.97256, 5.25, -0.98), (0.24504, 7.416, -16.73)),
    (28.0, (0.91413, 7.4759, -21.82), (0.20323, 9.1267, -34.23)),
    (40.0, (0.87031, 9.7157, -50.77), (0.18411, 10.1015, -46.75)),
    (55.0, (0.84703, 12.6752, -133.31), (0.17029, 11.4866, -80.62)),
    (70.0, (0.85921, 11.1009, -83.19), (0.1713, 11.368, -76.94)),
    (math.inf, (0.83531, 14.6731, -216.246), (0.16841, 11.8493, -96.947)),
)
_THINNEST_INDEXED = 2 * MM2_PER_S


def _walther_viscosity(at_40: float, slope: float, temperature: Value) -> Value:
    shifted = np.exp(at_40 * np.power(temperature / CELSIUS_40, slope)) - 0.7
    correction = np.exp(-0.7487 + shifted * (-3.295 + shifted * (0.6119 - 0.3193 * shifted)))
    viscosity: Value = (shifted - correction) * MM2_PER_S
    return viscosity


@lru_cache(maxsize=16)
def _recent_viscosity(at_40: float, slope: float, temperature: float) -> float:
    """Several live estimators ask for the same reading of a slow thermometer, many times a second."""
    return _walther_viscosity(at_40, slope, temperature)


class BaseOilType(NamedTuple):
    """What is usual for one type of base oil.

    Gold's law is α = s·ν^t (Gold et al., 2001; we have not read the paper). The pairs for PAO, ester and PAG
    are those in GearC/oils.py of github.com/cfernandesFEUP/Gear-Calculation. That file has the same two
    numbers for mineral oil, in each other's place. The same author's later GEARpie exchanges s and t for all
    four oils, and also the pairs of PAO and ester. It then gives over 100 /GPa for a mineral oil, so we
    follow the earlier program. If the two pairs did belong the other way round, α would change by 10 % and
    the film by 5 to 8 %.

    For the VG 46 preset at 40 °C, the law gives 16.9 /GPa where the preset has 21. That makes the film 10 to
    15 % thinner. The densities are round values, and one that is 5 % off changes the film by 3.5 %.
    """

    gold_factor: float  # α at a viscosity of 1 mm²/s
    gold_exponent: float
    density_15: float

    def pressure_viscosity(self, viscosity: float) -> float:
        """Gold's law, from the kinematic viscosity."""
        return self.gold_factor * math.pow(viscosity / MM2_PER_S, self.gold_exponent)


BASE_OIL_TYPES: dict[BaseOil, BaseOilType] = {
    "mineral": BaseOilType(9.904e-9, 0.1390, 880.0),
    "pao": BaseOilType(7.382e-9, 0.1335, 850.0),
    "ester": BaseOilType(6.605e-9, 0.1360, 935.0),
    "pag": BaseOilType(5.489e-9, 0.1485, 1050.0),
}


@dataclass(frozen=True)
class Oil:
    """Kinematic viscosities at 40 and 100 °C, and the density and pressure-viscosity coefficient at 40 °C.

    A finite `thermal_conductivity` lets the contact's inlet heat up. The default keeps the film isothermal.
    A grease is its base oil, and its film is `starvation_factor` times that of the flooded base oil.
    """

    viscosity_40: float
    viscosity_100: float
    density: float
    pressure_viscosity: float
    thermal_conductivity: float = math.inf
    base_oil: BaseOil = "mineral"
    is_grease: bool = False
    starvation_factor: float = 1.0
    estimated: tuple[str, ...] = ()  # the keys that the oil's file left out, and that were estimated
    pressure_viscosity_exponent: float = 0.0  # α goes as this power of the viscosity; 0 keeps it constant

    def __post_init__(self) -> None:
        require_positive(
            viscosity_40=self.viscosity_40,
            viscosity_100=self.viscosity_100,
            density=self.density,
            pressure_viscosity=self.pressure_viscosity,
            starvation_factor=self.starvation_factor,
        )
        require_non_negative(pressure_viscosity_exponent=self.pressure_viscosity_exponent)
        if not self.thermal_conductivity > 0:
            raise ValueError(f"thermal_conductivity must be positive, not {self.thermal_conductivity}")
        if self.viscosity_100 >= self.viscosity_40:
            raise ValueError("viscosity_100 must be lower than viscosity_40")
        if self.viscosity_100 < 0.21 * MM2_PER_S:
            raise ValueError("viscosity_100 must be at least 0.21 mm²/s, where Walther's law ends")

    def kinematic_viscosity(self, temperature: Value) -> Value:
        """Walther's law as ASTM D341 gives it, with its terms for thin oils."""
        if isinstance(temperature, float):
            return _recent_viscosity(*self._walther_line, temperature)
        return _walther_viscosity(*self._walther_line, temperature)

    def density_at(self, temperature: Value) -> Value:
        return self.density / (1 + VOLUME_EXPANSION * (temperature - CELSIUS_40))

    def dynamic_viscosity(self, temperature: Value) -> Value:
        return self.kinematic_viscosity(temperature) * self.density_at(temperature)

    def pressure_viscosity_at(self, temperature: Value) -> Value:
        """α at the running temperature, in the shape of `temperature`."""
        thinning = self.kinematic_viscosity(temperature) / self.viscosity_40
        alpha: Value = self.pressure_viscosity * np.power(thinning, self.pressure_viscosity_exponent)
        return alpha

    @cached_property
    def _walther_line(self) -> tuple[float, float]:
        at_40, at_100 = (
            math.log(nu + 0.7 + math.exp(-1.47 - 1.84 * nu - 0.51 * nu**2))
            for nu in (self.viscosity_40 / MM2_PER_S, self.viscosity_100 / MM2_PER_S)
        )
        return at_40, math.log(at_100 / at_40) / math.log(CELSIUS_100 / CELSIUS_40)


def density_40_from_15(density_15: float) -> float:
    """A data sheet gives the density at 15 °C."""
    return density_15 * (1 + VOLUME_EXPANSION * (CELSIUS_15 - CELSIUS_40))


def viscosity_index(viscosity_40: float, viscosity_100: float) -> float:
    """The viscosity index of ASTM D2270, unrounded."""
    require_positive(viscosity_40=viscosity_40, viscosity_100=viscosity_100)
    if viscosity_100 < _THINNEST_INDEXED:
        raise ValueError("viscosity_100 must be at least 2 mm²/s to have a viscosity index")
    cold, hot = viscosity_40 / MM2_PER_S, viscosity_100 / MM2_PER_S
    quadratics = next(row[1:] for row in _REFERENCE_OILS if hot <= row[0])
    index_0, index_100 = (a * hot**2 + b * hot + c for a, b, c in quadratics)
    if cold >= index_100:
        return 100 * (index_0 - cold) / (index_0 - index_100)
    return 100 + (math.pow(10, math.log(index_100 / cold) / math.log(hot)) - 1) / 0.00715


def viscosity_100_from_index(viscosity_40: float, index: float) -> float:
    """The viscosity at 100 °C that gives an oil this viscosity index."""
    require_positive(viscosity_40=viscosity_40)
    low, high = _THINNEST_INDEXED, viscosity_40
    if high <= low or not viscosity_index(viscosity_40, low) <= index < viscosity_index(viscosity_40, high):
        raise ValueError(f"no oil with viscosity_40 = {viscosity_40} m²/s has the viscosity index {index}")
    return bisect(lambda hot: viscosity_index(viscosity_40, hot), index, low, high)


@kernel
def roelands(pressure: float, viscosity: float, pressure_viscosity: float) -> tuple[float, float]:
    """ln(η/η₀) under pressure and its derivative by pressure, for η₀ = `viscosity`."""
    scale = math.log(viscosity / ROELANDS_VISCOSITY)
    base = 1 + pressure / ROELANDS_PRESSURE
    power = math.pow(base, pressure_viscosity * ROELANDS_PRESSURE / scale)
    return scale * (power - 1), pressure_viscosity * power / base


@kernel
def dowson_higginson(pressure: float) -> tuple[float, float]:
    """ρ/ρ₀ under pressure and its derivative by pressure."""
    ratio = (5.9e8 + 1.34 * pressure) / (5.9e8 + pressure)
    return ratio, (1.34 - ratio) / (5.9e8 + pressure)
