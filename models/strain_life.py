"""Brown and Miller's critical-plane life, with Morrow's mean stress. For comparing cases only.

    Δγ/2 + Δε/2 = 1.65·(σf′ − σm)/E·(2N)^b + 1.75·εf′·(2N)^c

The method and the steel are those of Vaculka (2016), whose lives were 86 and 320 times short of ISO 281. The
stress here comes from half-space theory instead of finite elements. His history scales the stress on the load
axis. The rolling history is added, in which the orthogonal shear reverses and the life is about a hundred
times shorter. His stress factor of 0.93, which was tuned to one case, is not used.

Only planes with normals in the x-z plane are searched. With high friction, another plane may be worse. There
is no correction for plasticity, no rainflow counting and no endurance limit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.arrays import Floats
from models.checks import require_positive
from models.kernels import Vector, kernel
from models.subsurface import Field, Stress

History = Literal["proportional", "rolling"]
"""Proportional: the stress on the load axis rises and falls. Rolling: the whole field passes the point."""

PLANE_ANGLES = np.radians(np.arange(0.0, 180.0, 5.0))  # of the normal, from z towards x
_POSITIONS = {"proportional": np.zeros(1), "rolling": np.linspace(-4.0, 4.0, 161)}
_HIGHEST_PRESSURE = 4.2e9  # at which ISO 76 puts a ball bearing's static rating: the raceway yields


@dataclass(frozen=True)
class Steel:
    """Elastic constants, and σf′, b, εf′ and c of the strain-life curve."""

    youngs_modulus: float
    poisson: float
    fatigue_strength: float
    strength_exponent: float
    fatigue_ductility: float
    ductility_exponent: float

    def cycles(self, amplitude: Floats | float, mean_stress: Floats | float) -> Floats:
        """Cycles to a crack at the amplitude Δγ/2 + Δε/2, with a mean stress normal to the plane."""
        amplitudes, means = np.broadcast_arrays(np.asarray(amplitude, float), np.asarray(mean_stress, float))
        elastic = 1.65 * (self.fatigue_strength - means.flatten()) / self.youngs_modulus
        if not np.all(elastic > 0):
            raise ValueError("the mean stress must be below the steel's fatigue strength coefficient")
        plastic = 1.75 * self.fatigue_ductility
        cycles = _solve_cycles(
            amplitudes.flatten(), elastic, self.strength_exponent, plastic, self.ductility_exponent
        )
        return cycles.reshape(amplitudes.shape)


# Library data for the bearing steel, as table 7 of Vaculka (2016) gives them.
SAE_52100 = Steel(206.7e9, 0.33, 2642e6, -0.094, 0.161, -0.583)


@dataclass(frozen=True)
class ContactLife:
    """Cycles count contacts. Depth, in half-widths, and plane are those of the heaviest contact."""

    cycles: float
    depth: float
    plane_angle: float


def plane_loading(passage: Stress, pressure: float, steel: Steel) -> tuple[Floats, Floats, Floats]:
    """Δγ/2, Δε/2 and the mean normal stress on each of `PLANE_ANGLES`.

    The passage runs along the last axis, which the planes replace. The unloaded state is added to it.
    """
    xx, yy, zz, xz = (pressure * part[..., None] for part in (passage.xx, passage.yy, passage.zz, passage.xz))
    cosine, sine = np.cos(2 * PLANE_ANGLES), np.sin(2 * PLANE_ANGLES)
    normal = (xx + zz) / 2 + (zz - xx) / 2 * cosine + xz * sine
    # With the normal in the x-z plane the shear keeps to one line, so its longest chord is its range.
    shear_strain = 2 * (1 + steel.poisson) * ((xx - zz) / 2 * sine + xz * cosine) / steel.youngs_modulus
    normal_strain = ((1 + steel.poisson) * normal - steel.poisson * (xx + yy + zz)) / steel.youngs_modulus
    return _swing(shear_strain)[0], _swing(normal_strain)[0], _swing(normal)[1]


def contact_life(
    field: Field, pressures: Sequence[float], history: History, steel: Steel = SAE_52100
) -> ContactLife:
    """Life under contacts whose peak pressures repeat, by Palmgren and Miner's sum. Zero is an idle contact.

    Each contact's damage is taken on its own worst plane and depth, which errs towards a short life.
    """
    heaviest = float(np.max(pressures))
    require_positive(pressure=heaviest)
    if heaviest > _HIGHEST_PRESSURE:
        raise ValueError(
            f"a contact pressure of {heaviest / 1e9:.3g} GPa is past the {_HIGHEST_PRESSURE / 1e9:g} GPa "
            "up to which the stress is taken as elastic; lower the load"
        )
    depths = np.arange(round(20 * field.shallowest), 25) / 20
    shear, normal, mean = plane_loading(field.stress(_POSITIONS[history], depths[:, None]), 1.0, steel)
    loaded = np.array(sorted(pressure for pressure in pressures if pressure > 0))[:, None, None]
    cycles = steel.cycles(loaded * (shear + normal), loaded * mean)
    damage = float(np.sum(1 / cycles.min(axis=(1, 2)))) / len(pressures)
    depth, plane = np.unravel_index(cycles[-1].argmin(), shear.shape)
    return ContactLife(1 / damage if damage else math.inf, float(depths[depth]), float(PLANE_ANGLES[plane]))


def _swing(values: Floats) -> tuple[Floats, Floats]:
    """Amplitude and mean over a passage that starts from zero."""
    highest, lowest = values.max(axis=-2, initial=0.0), values.min(axis=-2, initial=0.0)
    return (highest - lowest) / 2, (highest + lowest) / 2


@kernel
def _solve_cycles(amplitudes: Vector, elastic: Vector, b: float, plastic: float, c: float) -> Floats:
    """N in amplitude = elastic·(2N)^b + plastic·(2N)^c."""
    cycles = np.empty(amplitudes.size)
    for index in range(amplitudes.size):
        if amplitudes[index] == 0:
            cycles[index] = math.inf
            continue
        # In logarithms the curve is convex and falls, so Newton's method converges from any start.
        log_reversals = 0.0
        for _ in range(50):
            first = elastic[index] * math.exp(b * log_reversals)
            second = plastic * math.exp(c * log_reversals)
            total = first + second
            step = math.log(total / amplitudes[index]) * total / (b * first + c * second)
            log_reversals -= step
            if abs(step) < 1e-10:
                break
        cycles[index] = math.exp(log_reversals) / 2
    return cycles
