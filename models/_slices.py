"""Kernels of the slice model: each slice of a roller, or each whole ball, is a spring between rigid rings."""

import math

import numpy as np
from numba import njit

from models.arrays import Floats


@njit(cache=True, nogil=True)
def _reaction(
    shift: float, cosines: Floats, gaps: Floats, wedge: Floats, exponent: float
) -> tuple[float, float]:
    """Radial force of slices of unit stiffness, and its derivative by the ring shift."""
    force = slope = 0.0
    for cosine in cosines:
        for j in range(gaps.size):
            compression = (shift + wedge[j]) * cosine - gaps[j]
            if compression > 0:
                secant = compression ** (exponent - 1)
                force += cosine * secant * compression
                slope += cosine * cosine * secant
    return force, exponent * slope


@njit(cache=True, nogil=True)
def ring_shift(force: float, cosines: Floats, gaps: Floats, wedge: Floats, exponent: float) -> float:
    """The shift at which slices of unit stiffness carry `force`.

    `cosines` places the rollers, `gaps` is each slice's free play between centred rings, and `wedge` is what
    tilt adds to the shift at each slice. Without force, a loose ring rests against its first roller.
    """
    nearest = np.argmax(cosines)
    touch = math.inf
    for j in range(gaps.size):
        touch = min(touch, gaps[j] / cosines[nearest] - wedge[j])
    # About a quarter of the rollers' slices share the load.
    shift: float = max(touch, 0.0) + (4 * force / (cosines.size * gaps.size)) ** (1 / exponent)

    # Newton's method, kept inside a bracket because the reaction has a kink wherever a slice lifts off.
    low, high = -math.inf, math.inf
    for _ in range(100):
        reaction, slope = _reaction(shift, cosines, gaps, wedge, exponent)
        if slope == 0:
            return shift  # nothing touches, so the force is zero to rounding
        step = (force - reaction) / slope
        # The error that this step leaves is of the order of its square.
        if abs(step) <= 1e-6 * abs(shift - touch) + 1e-18:
            return shift + step
        if step > 0:
            low = shift
        else:
            high = shift
        shift = shift + step if low < shift + step < high else (low + high) / 2
    return shift


@njit(cache=True, nogil=True)
def slice_forces(
    shift: float, cosines: Floats, gaps: Floats, wedge: Floats, stiffness: float, exponent: float
) -> Floats:
    forces = np.zeros((cosines.size, gaps.size))
    for i in range(cosines.size):
        for j in range(gaps.size):
            compression = (shift + wedge[j]) * cosines[i] - gaps[j]
            if compression > 0:
                forces[i, j] = stiffness * compression**exponent
    return forces


@njit(cache=True, nogil=True)
def peak_slice_forces(
    loads: Floats,
    clearances: Floats,
    cosines: Floats,
    profile_gaps: Floats,
    stiffness: float,
    exponent: float,
) -> Floats:
    """For each load and clearance, the largest slice force with roller 0 on the load line and no tilt."""
    # Without tilt a roller's two halves are alike, so one half, from the middle out, carries half the load.
    half = profile_gaps[profile_gaps.size // 2 :]
    per_force = half.size / (profile_gaps.size * stiffness)  # a ball's one slice is not halved
    gaps, wedge = np.empty(half.size), np.zeros(half.size)
    peaks = np.empty(loads.size)
    for k in range(loads.size):
        if not math.isfinite(loads[k] + clearances[k]):
            peaks[k] = math.nan
            continue
        if k and loads[k] == loads[k - 1] and clearances[k] == clearances[k - 1]:
            peaks[k] = peaks[k - 1]  # a block of speeds shares one load
            continue
        for j in range(half.size):
            gaps[j] = half[j] + clearances[k] / 2
        shift = ring_shift(max(loads[k], 0.0) * per_force, cosines, gaps, wedge, exponent)
        peaks[k] = stiffness * max(shift - gaps[0], 0.0) ** exponent
    return peaks
