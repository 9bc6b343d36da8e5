"""How much of a roughness wave survives in a lubricated contact, and the λ that follows from it.

It follows Šperka (2011), chapter 2. In pure rolling, this share is left of a wave of length ℓ, where M and L
are Moes' groups, a is Hertz's radius and b his half-width:

    circular contact      ∇ = (ℓ/a)·√(M/L)          1/(1 + 0.15·∇ + 0.015·∇²)
    line contact          ∇ = (ℓ/b)·M^0.75/√L       1/(1 + 0.125·∇ + 0.04·∇²)

A wave shorter than the contact keeps at least 0.15, the least that Šperka measured. A ball bearing's wide
ellipse counts as a line contact. The curves hold from 0.5 GPa, for transverse or isotropic roughness. Grooves
along the rolling direction flatten more. No measured pair of surfaces was available as a check.

With sliding, Hooke's perturbation gives two waves. Let v be the rough surface's speed, h the film, ω = 2π/ℓ,
τ₀ the Eyring stress and B the oil's bulk modulus. A flattened wave travels with the surface:

    A = (1 − iCQ)/(1 − iQ(1 + C))      Q = sign(v − u)·6τ₀ℓ²/(π²E′h²)      C = hE′ω/4B

The second wave is born in the inlet, where the two add up to the circular curve's share at ∇′. The imaginary
part of its wavenumber ψ is its decay:

    ψ = ω·v/u + i·E′h³ψ³/(48uη·(1 + E′hψ/4B))      η = τ₀h/(2·|v − u|)
    ∇′ = 0.8·∇·(v/u)^(0.1 + 0.5K)                  K = 1 − tanh(0.25·|Q|/∇)

This does not join the rolling curve as sliding vanishes. It matched Šperka's measurements with the rough
surface slower, but not with it faster. His 2.16 prints a scrambled fraction for A, and his 2.20 a growing
wave whose wavenumber lacks its root. For his (1 + Σ)/2 in 2.22 we read v/u, which is unconfirmed.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from models.arrays import Floats, Value
from models.bearing import Bearing
from models.checks import require_positive
from models.oil import Oil
from models.raceway import raceway_contacts
from models.regime import FilmPrediction

# The curves go to zero, but no wave shorter than the contact was measured to keep less than this.
LEAST_MEASURED_RATIO = 0.15


@dataclass(frozen=True)
class Spectrum:
    """Rq in bands of wavelength along the rolling direction. Their squares add up to the surface's."""

    wavelengths: tuple[float, ...]
    rq: tuple[float, ...]


@dataclass(frozen=True)
class MeasuredSurfaces:
    """Of a bearing's inner contact. A surface without a spectrum keeps all of its roughness."""

    inner: Spectrum | None
    element: Spectrum | None


def point_wavelength(wavelength: Value, radius: Value, moes_load: Value, moes_lubricant: Value) -> Value:
    """Venner and Lubrecht's ∇₂, for a circular contact of this Hertz radius."""
    scaled: Value = wavelength / radius * (moes_load / moes_lubricant) ** 0.5
    return scaled


def line_wavelength(
    wavelength: Value, half_width: Value, alpha_pressure: Value, moes_lubricant: Value
) -> Value:
    """∇₁ = (λ/b)·M^0.75/L^0.5, written with α·p_h so that it also serves a wide ellipse."""
    scaled: Value = math.tau**0.75 * wavelength / half_width * alpha_pressure**1.5 / moes_lubricant**2
    return scaled


def point_ratio(scaled_wavelength: Value) -> Value:
    """Deformed over initial amplitude in pure rolling, for transverse or isotropic roughness."""
    return 1 / (1 + 0.15 * scaled_wavelength + 0.015 * scaled_wavelength**2)


def line_ratio(scaled_wavelength: Value) -> Value:
    return 1 / (1 + 0.125 * scaled_wavelength + 0.04 * scaled_wavelength**2)


def deformed_rq(spectrum: Spectrum, ratios: Floats, half_width: Value) -> Floats:
    """`ratios` has the spectrum's bands along its last axis."""
    # Without the floor, Rq would vanish faster than the film as the speed falls, and λ would rise.
    floor = np.where(np.array(spectrum.wavelengths) < 2 * half_width, LEAST_MEASURED_RATIO, 0.0)
    return np.asarray(np.linalg.norm(np.maximum(ratios, floor) * spectrum.rq, axis=-1))


def deformed_film_ratio(
    bearing: Bearing,
    surfaces: MeasuredSurfaces,
    oil: Oil,
    film: FilmPrediction,
    speed: ArrayLike,
    temperature: float,
) -> Floats:
    """The predicted minimum film over the composite Rq as it is in the inner contact, in pure rolling."""
    contact, _ = raceway_contacts(bearing)
    width_per_pressure = contact.half_width(1.0) / contact.peak_pressure(1.0)
    entrainment = np.abs(speed) * bearing.entrainment_radius
    # Under no load nothing is flattened, and 1 Pa says so without dividing by zero.
    pressure = np.maximum(film.inner_pressure, 1.0)[..., np.newaxis]
    half_width, modulus = width_per_pressure * pressure, contact.modulus
    variance = np.zeros_like(film.inner_h_min)
    with np.errstate(all="ignore"):
        alpha = oil.pressure_viscosity_at(temperature)
        speed_number = (
            oil.dynamic_viscosity(temperature) * entrainment / (modulus * bearing.inner_contact_radius)
        )
        lubricant = np.asarray(alpha * modulus * (2 * speed_number) ** 0.25)[..., np.newaxis]
        for spectrum, rq in (
            (surfaces.inner, bearing.inner_roughness),
            (surfaces.element, bearing.element_roughness),
        ):
            if spectrum is None:
                variance += rq**2
                continue
            scaled = line_wavelength(np.array(spectrum.wavelengths), half_width, alpha * pressure, lubricant)
            variance += deformed_rq(spectrum, np.asarray(line_ratio(scaled)), half_width) ** 2
        return np.where(film.inner_h_min == 0, 0.0, film.inner_h_min / np.sqrt(variance))


@dataclass(frozen=True, kw_only=True)
class SlidingContact:
    """Hooke's perturbation of a film of Eyring oil by transverse waves, at a shear stress well above τ₀.

    `speed` is the mean of the two surfaces', and `speed_ratio` the rough surface's speed over it.
    """

    film: float
    speed: float
    speed_ratio: float
    modulus: float
    eyring_stress: float
    bulk_modulus: float

    def __post_init__(self) -> None:
        require_positive(**vars(self))
        if self.speed_ratio == 1:
            raise ValueError("speed_ratio must differ from 1: pure rolling has its own model")

    def flow_number(self, wavelength: float) -> float:
        """Q, which weighs the oil that sliding drags along against what pressure squeezes out."""
        size = 6 * self.eyring_stress * wavelength**2 / (math.pi**2 * self.modulus * self.film**2)
        return math.copysign(size, self.speed_ratio - 1)

    def compression_number(self, wavelength: float) -> float:
        return self.film * self.modulus * math.tau / wavelength / (4 * self.bulk_modulus)

    def carried_ratio(self, wavelength: float) -> complex:
        """Amplitude and phase of the flattened wave that travels with the rough surface."""
        flow, compression = self.flow_number(wavelength), self.compression_number(wavelength)
        return (1 - 1j * compression * flow) / (1 - 1j * flow * (1 + compression))

    def inlet_ratio(self, wavelength: float, scaled_wavelength: float) -> complex:
        """The complementary wave where it is born, at the inlet. `scaled_wavelength` is ∇₂."""
        weight = 1 - math.tanh(0.25 * abs(self.flow_number(wavelength)) / scaled_wavelength)
        total = point_ratio(0.8 * scaled_wavelength * self.speed_ratio ** (0.1 + 0.5 * weight))
        return float(total) - self.carried_ratio(wavelength)

    def inlet_wavenumber(self, wavelength: float) -> complex:
        """Of the complementary wave, which travels with the oil. The imaginary part is its rate of decay."""
        undamped = math.tau / wavelength * self.speed_ratio
        viscosity = self.eyring_stress * self.film / (2 * self.speed * abs(self.speed_ratio - 1))
        leak = self.modulus * self.film**3 / (48 * self.speed * viscosity) * undamped**2
        squeeze = self.modulus * self.film / (4 * self.bulk_modulus) * undamped
        # Newton's method stays on the decaying root only if the leak is let in gradually.
        root = 1 + 0j
        for share in np.geomspace(min(leak, 0.01), leak, 40).tolist():
            for _ in range(5):
                misfit = (root - 1) * (1 + squeeze * root) - 1j * share * root**3
                root -= misfit / (1 + squeeze * (2 * root - 1) - 3j * share * root**2)
        return root * undamped

    def ratio_at(self, distance: float, wavelength: float, scaled_wavelength: float) -> float:
        """Both waves' amplitude together, at this distance from the inlet."""
        lag = self.inlet_wavenumber(wavelength) - math.tau / wavelength
        inlet_wave = self.inlet_ratio(wavelength, scaled_wavelength) * cmath.exp(1j * lag * distance)
        return abs(self.carried_ratio(wavelength) + inlet_wave)
