"""Speeds and pass frequencies of a rolling bearing with one ring turning, without slip.

With Z elements of diameter D on the pitch diameter D_pw, γ = D·cos α₀/D_pw, and the inner ring at f = ω/2π:

    cage f(1 − γ)/2      element spin f(1 − γ²)·D_pw/2D      entrainment speed ω·D_pw(1 − γ²)/4
    outer pass Z·f(1 − γ)/2      inner pass Z·f(1 + γ)/2

If the outer ring turns at f instead, the cage turns at f(1 + γ)/2.
"""

import math
from dataclasses import dataclass
from typing import Generic, Literal

from models.arrays import Value
from models.checks import require_positive

Ring = Literal["inner", "outer"]


@dataclass(frozen=True)
class Kinematics(Generic[Value]):
    """Frequencies in Hz, and the mean of a contact's two surface speeds in m/s."""

    cage_frequency: Value
    spin_frequency: Value
    outer_pass_frequency: Value
    inner_pass_frequency: Value
    entrainment_speed: Value


def kinematics(
    elements: int,
    element_diameter: float,
    pitch_diameter: float,
    speed: Value,
    contact_angle: float = 0.0,
    turning_ring: Ring = "inner",
) -> Kinematics[Value]:
    """Kinematics at the turning ring's speed in rad/s. Every result has the sign of `speed`.

    Only the cage's speed depends on which ring turns: the others follow from the rings' relative speed.
    """
    require_positive(elements=elements, element_diameter=element_diameter, pitch_diameter=pitch_diameter)
    if element_diameter >= pitch_diameter:
        raise ValueError("element_diameter must be smaller than pitch_diameter")
    gamma = element_diameter * math.cos(contact_angle) / pitch_diameter
    shaft_frequency = speed / math.tau
    return Kinematics(
        cage_frequency=shaft_frequency * (1 - gamma if turning_ring == "inner" else 1 + gamma) / 2,
        spin_frequency=shaft_frequency * (1 - gamma**2) * pitch_diameter / (2 * element_diameter),
        outer_pass_frequency=shaft_frequency * elements * (1 - gamma) / 2,
        inner_pass_frequency=shaft_frequency * elements * (1 + gamma) / 2,
        entrainment_speed=speed * pitch_diameter * (1 - gamma**2) / 4,
    )
