"""Finite-element matrices of the free shaft and its discs, in one plane.

Node k has its deflection at index 2k and its slope at 2k + 1. With q = x + i·y, at speed ω:

    mass·q̈ + (damping − iω·polar)·q̇ + stiffness·q = f

This follows Smolík (2018), with these differences. The beams have shear unless they are Rayleigh beams. The
modulus is E, as for a slender beam: the E(1 − ν)/((1 + ν)(1 − 2ν)) of his 2.17 to 2.22c raises the free
shaft's frequencies by 14 %. The shaft's gyroscopic term has the disc's sign, unlike his 2.22b, and the
offset's term has a minus, unlike his 2.29. His tables 5.1 and 6.1 swap the units of the damping factors.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.rotor.film_bearings import GRAVITY
from models.rotor.parts import Material, RotorModel, ShaftElement

# Four Gauss points integrate the product of two cubics exactly.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True, eq=False)
class ShaftMatrices:
    mass: Floats
    stiffness: Floats
    polar: Floats
    damping: Floats

    @property
    def weight(self) -> Floats:
        """Gravity's nodal forces and moments in the y plane."""
        forces: Floats = -GRAVITY * self.mass[:, ::2].sum(axis=1)
        return forces


def shaft_matrices(model: RotorModel) -> ShaftMatrices:
    mass, stiffness, polar = np.zeros((3, 2 * model.nodes, 2 * model.nodes))
    for index, element in enumerate(model.shaft):
        span = slice(2 * index, 2 * index + 4)
        translation, rotation, bending = _element(element, model.material, model.beam == "timoshenko")
        mass[span, span] += translation + rotation
        polar[span, span] += 2 * rotation
        stiffness[span, span] += bending
    damping = model.mass_damping * mass + model.stiffness_damping * stiffness
    for disc in model.discs:
        span = slice(2 * disc.node, 2 * disc.node + 2)
        lever = np.array([1.0, disc.offset])
        mass[span, span] += disc.mass * np.outer(lever, lever) + np.diag([0.0, disc.transverse_inertia])
        polar[span, span] += np.diag([0.0, disc.polar_inertia])
    return ShaftMatrices(mass, stiffness, polar, damping)


def static_loads(model: RotorModel) -> Floats:
    """The weight that each support carries, positive downwards, with the supports rigid and in line."""
    shaft = shaft_matrices(model)
    held = np.array([2 * support.node for support in model.supports])
    free = np.setdiff1d(np.arange(2 * model.nodes), held)
    sag = np.linalg.solve(shaft.stiffness[np.ix_(free, free)], shaft.weight[free])
    reactions: Floats = shaft.stiffness[np.ix_(held, free)] @ sag - shaft.weight[held]
    reactions /= np.bincount(held)[held]  # bearings at one node share its load
    return reactions


def _element(element: ShaftElement, material: Material, shear: bool) -> tuple[Floats, Floats, Floats]:
    """Translational inertia, rotary inertia and stiffness, from the beam's static deflection shapes."""
    length, outer, inner = element.length, element.outer_diameter, element.inner_diameter
    area, second_moment = math.pi * (outer**2 - inner**2) / 4, math.pi * (outer**4 - inner**4) / 64
    rigidity = material.youngs_modulus * second_moment
    shear_modulus = material.youngs_modulus / (2 * (1 + material.poisson))
    shear_rigidity = _cowper(inner / outer, material.poisson) * shear_modulus * area
    phi = 12 * rigidity / (shear_rigidity * length**2) if shear else 0.0

    # The deflection is a cubic in s = z/length. Shear adds a constant to the cross-section's rotation.
    s, weights = (_POINTS + 1) / 2, _WEIGHTS * length / 2
    ends = np.array([[1, 0, 0, 0], [0, 1, 0, phi / 2], [1, 1, 1, 1], [0, 1, 2, 3 + phi / 2]])
    cubics = np.linalg.inv(ends) * [1, length, 1, length]
    deflection = np.vander(s, 4, increasing=True) @ cubics
    rotation = np.column_stack([0 * s, s**0, 2 * s, 3 * s**2 + phi / 2]) @ cubics / length
    curvature = np.column_stack([0 * s, 0 * s, 2 * s**0, 6 * s]) @ cubics / length**2
    shear_stiffness = 3 * phi * rigidity / length**3 * np.outer(cubics[3], cubics[3])
    return (
        material.density * area * (deflection.T * weights) @ deflection,
        material.density * second_moment * (rotation.T * weights) @ rotation,
        rigidity * (curvature.T * weights) @ curvature + shear_stiffness,
    )


def _cowper(bore_ratio: float, poisson: float) -> float:
    """The shear coefficient of a tube."""
    tube = (1 + bore_ratio**2) ** 2
    return 6 * (1 + poisson) * tube / ((7 + 6 * poisson) * tube + (20 + 12 * poisson) * bore_ratio**2)
