"""The rotor plant's true parameters, and the rotor as they make it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from models.rotor.film_bearings import FloatingRingBearing
from models.rotor.parts import RotorModel, Support
from simulators.plants.parameters import parameter


@dataclass(frozen=True)
class RotorParameters:
    """In SI. A scale multiplies the nominal value."""

    unbalance_scale: float = parameter((0.85, 1.15), limits=(0.0, 100.0))
    """Multiplies every unbalance of the rotor file."""
    unbalance_spread: float = parameter(0.2, limits=(0.0, 1.0))
    """Each unbalance is off by up to this share of its size, and by as many radians."""
    inner_clearance_scale: float = parameter((0.96, 1.04), limits=(0.7, 1.5))
    """Multiplies the clearance between each journal and its ring."""
    outer_clearance_scale: float = parameter((0.96, 1.04), limits=(0.7, 1.5))
    """Multiplies the clearance between each ring and the housing."""
    runout: float = parameter((1e-6, 2e-6), limits=(0.0, 20e-6))
    """The amplitude of the runout that each probe sees once in a turn. Smaller harmonics are added."""
    start_temperature: float = parameter(363.15, limits=(253.15, 423.15))
    """The temperature of the oil bath at the start."""


def as_built(model: RotorModel, true: RotorParameters, random: np.random.Generator) -> RotorModel:
    errors = true.unbalance_spread * random.uniform(-1, 1, (len(model.unbalances), 2))
    unbalances = tuple(
        replace(
            unbalance,
            magnitude=unbalance.magnitude * true.unbalance_scale * (1 + size),
            phase=math.remainder(unbalance.phase + angle, math.tau),
        )
        for unbalance, (size, angle) in zip(model.unbalances, errors.tolist(), strict=True)
    )
    return replace(model, unbalances=unbalances, supports=tuple(_bored(s, true) for s in model.supports))


def _bored(support: Support, true: RotorParameters) -> Support:
    bearing = support.bearing
    assert isinstance(bearing, FloatingRingBearing)
    inner = replace(bearing.inner, clearance=bearing.inner.clearance * true.inner_clearance_scale)
    outer = replace(bearing.outer, clearance=bearing.outer.clearance * true.outer_clearance_scale)
    return replace(support, bearing=replace(bearing, inner=inner, outer=outer))
