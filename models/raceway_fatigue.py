"""The contacts that a point of a bearing's inner raceway meets, at the place where they are heaviest.

A point meets Z(1 + Dw·cos α/Dpw)/2 contacts in a revolution. Vaculka (2016) takes twice the true cage speed,
and so counts 2.47 contacts for his roller bearing where there are 8.235.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.bearing import BallBearing, Bearing
from models.checks import require_positive
from models.load_distribution import distribute_load
from models.raceway import BallContact, ball_contacts, raceway_contacts

_CAGE_POSITIONS = 8  # between one element and the next


@dataclass(frozen=True)
class RacewayContacts:
    pressures: list[float]
    """Peak pressures at even steps round the bearing; for a roller, those of its most loaded slice."""
    half_width: float
    """Of the heaviest contact."""
    ellipticity: float | None
    """None for a line contact."""
    per_revolution: float


def inner_raceway_contacts(bearing: Bearing, load: float, *, axial_load: float = 0.0) -> RacewayContacts:
    require_positive(load=load + axial_load)
    cage_angles = np.linspace(0, math.tau / bearing.elements, _CAGE_POSITIONS, endpoint=False)
    loaded = [
        distribute_load(bearing, load, axial_load=axial_load, cage_angle=angle) for angle in cage_angles
    ]
    pressures = np.concatenate([position.element_pressures(0) for position in loaded])
    contact, _ = raceway_contacts(bearing)
    if isinstance(bearing, BallBearing):
        contact, _ = ball_contacts(bearing, float(loaded[0].contact_angles[0]))
    # A ring that stands still meets every element at the same place in the load zone.
    met = pressures if bearing.turning_ring == "inner" else pressures[:1]
    return RacewayContacts(
        pressures=met.tolist(),
        half_width=contact.half_width(1.0) / contact.peak_pressure(1.0) * float(met.max()),
        ellipticity=contact.ellipticity if isinstance(contact, BallContact) else None,
        per_revolution=bearing.kinematics(math.tau).inner_pass_frequency,
    )


def running_time(cycles: float, contacts_per_revolution: float, speed: float) -> float:
    """Seconds in which a raceway point meets so many contacts, at a shaft speed in rad/s."""
    require_positive(speed=speed)
    return cycles / contacts_per_revolution * math.tau / speed
