"""A rolling element on either raceway. Rollers and balls answer the same questions about one slice.

A tapered roller has the outer raceway's angle on both raceways, and its own cone angle is neglected. The
radii and speeds of its slice at y are 1 + 2y·sin α₀/D_pw times those at its middle, as for cones with one
apex. The rib's force, friction and film are not modelled.

A thrust roller has the same radius at every slice, and a slice's entrainment speed is 1 + y/D_pw times the
middle's. The sliding at its ends does not enter the film.

A groove of radius f·D gives a ball the reduced radius D/(2 − 1/f) across the rolling direction.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models import hertz
from models.arrays import Floats, Value
from models.bearing import BallBearing, Bearing
from models.film_table import minimum_film
from models.kinematics import kinematics
from models.point_contact import PointContact
from models.point_ehl import table as point_table

# Hertz's ellipse is too slow to solve for each ball. It is solved at these cosines of the contact angle,
# Chebyshev's points from 0° to 90°, and a polynomial gives it in between.
_NODE_COSINES = (1 + np.cos(np.linspace(0, math.pi, 7))) / 2

CACHED_BEARINGS = 128  # the band of an estimated bearing varies it in a dozen ways


@dataclass(frozen=True)
class RollerContact:
    radius: float
    modulus: float
    slice_width: float

    def half_width(self, force: Value) -> Value:
        return hertz.half_width(self.radius, self.modulus, force / self.slice_width)

    def peak_pressure(self, force: Value) -> Value:
        return hertz.peak_pressure(self.radius, self.modulus, force / self.slice_width)

    def film(
        self, force: Floats, speed: Floats, viscosity: Floats, alpha: Floats | float
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The isothermal minimum film, and whether the model covers it."""
        return minimum_film(self.radius, self.modulus, force / self.slice_width, speed, viscosity, alpha)


class BallContact(PointContact):
    def half_width(self, force: Value) -> Value:
        return self.semi_axes(force)[0]

    def film(
        self, force: Floats, speed: Floats, viscosity: Floats, alpha: Floats | float
    ) -> tuple[Floats, NDArray[np.bool_]]:
        return point_table.minimum_film(self, force, speed, viscosity, alpha)


Contact = RollerContact | BallContact


@lru_cache(maxsize=CACHED_BEARINGS)
def raceway_contacts(bearing: Bearing) -> tuple[Contact, Contact]:
    """The inner contact and the outer: of a ball at the free contact angle, or of a roller's middle slice."""
    if isinstance(bearing, BallBearing):
        return ball_contacts(bearing)
    modulus, width = bearing.reduced_modulus, bearing.element_length / bearing.slices
    return (
        RollerContact(bearing.inner_contact_radius, modulus, width),
        RollerContact(bearing.outer_contact_radius, modulus, width),
    )


def ball_contacts(bearing: BallBearing, angle: float | None = None) -> tuple[BallContact, BallContact]:
    """With the inner and with the outer raceway, by default at the free contact angle."""
    inner, outer = bearing.contact_radii(bearing.contact_angle if angle is None else angle)
    across, modulus = bearing.transverse_radius, bearing.reduced_modulus
    return (
        BallContact(inner, across(bearing.inner_osculation), modulus),
        BallContact(outer, across(bearing.outer_osculation), modulus),
    )


def contact_constant(bearing: BallBearing) -> float:
    """K in ball load = K·approach^1.5 at the free contact angle, for a ball's two contacts in series."""
    return _in_series(ball_contacts(bearing))


def contact_constant_polynomial(bearing: BallBearing) -> Floats:
    """K as a polynomial in the cosine of the contact angle, with the highest power first."""
    return _polynomial([_in_series(contacts) for contacts in _contacts_at_nodes(bearing)])


class LocalFactors(NamedTuple):
    """What turns one of `raceway_contacts` into the contact at another angle, or of another slice.

    Under `force` times the load it has that contact's pressure. If it also runs at `speed` times its own
    speed, that contact's film is `film` times its own.
    """

    force: Floats | float
    speed: Floats | float
    film: Floats | float


def local_factors(bearing: Bearing, raceway: int, places: Floats) -> LocalFactors:
    """On the inner raceway, 0, or the outer, 1. `places` are balls' contact angles or slices' positions."""
    if isinstance(bearing, BallBearing):
        powers = np.vander(np.cos(places).ravel(), len(_NODE_COSINES))
        return LocalFactors(*(powers @ _ball_factors(bearing, raceway)).T.reshape(3, *places.shape))
    if bearing.kind == "roller":
        return LocalFactors(1.0, 1.0, 1.0)
    if bearing.is_thrust:
        # The washer's speed grows with the radius, and the roller's does not.
        return LocalFactors(1.0, 1 + places / bearing.pitch_diameter, 1.0)
    # Radii and speeds all grow with the distance from the cones' apex, so the slices are similar.
    size = 1 + places * (2 * math.sin(bearing.contact_angle) / bearing.pitch_diameter)
    return LocalFactors(1 / size, 1.0, size)


def local_pressure(bearing: Bearing, raceway: int, forces: Floats, places: Floats) -> Floats:
    """The Hertz pressure, with the arguments of `local_factors`."""
    return raceway_contacts(bearing)[raceway].peak_pressure(
        forces * local_factors(bearing, raceway, places).force
    )


@lru_cache(maxsize=CACHED_BEARINGS)
def slice_weights(bearing: Bearing) -> tuple[Floats, Floats]:
    """Times each slice's force, these are largest where the film is thinnest, and the pressure highest."""
    if isinstance(bearing, BallBearing):
        return np.ones(1), np.ones(1)
    force, speed, film = local_factors(bearing, 0, bearing.slice_positions)
    for_pressure = force * np.ones(bearing.slices)
    # Dowson and Higginson's film goes with speed^0.7 and load^-0.13.
    return for_pressure * (film * speed**0.7) ** (-1 / 0.13), for_pressure


def _in_series(contacts: tuple[BallContact, BallContact]) -> float:
    return math.pow(sum(math.pow(contact.load_constant, -2 / 3) for contact in contacts), -1.5)


def _polynomial(at_nodes: ArrayLike) -> Floats:
    return np.asarray(np.linalg.solve(np.vander(_NODE_COSINES), np.asarray(at_nodes)), dtype=np.float64)


@lru_cache(maxsize=CACHED_BEARINGS)
def _contacts_at_nodes(bearing: BallBearing) -> list[tuple[BallContact, BallContact]]:
    return [ball_contacts(bearing, math.acos(cosine)) for cosine in _NODE_COSINES]


@lru_cache(maxsize=2 * CACHED_BEARINGS)
def _ball_factors(bearing: BallBearing, raceway: int) -> Floats:
    """The polynomials of the three `LocalFactors`, as columns."""
    free, rows = ball_contacts(bearing)[raceway], []
    geometry = bearing.elements, bearing.element_diameter, bearing.pitch_diameter
    for cosine, contacts in zip(_NODE_COSINES.tolist(), _contacts_at_nodes(bearing), strict=True):
        force = (contacts[raceway].peak_pressure(1.0) / free.peak_pressure(1.0)) ** 3
        motion = kinematics(*geometry, 1.0, math.acos(cosine))
        # The radii change little with the angle, so Hamrock and Dowson's powers serve for the film's ratio.
        film = contacts[raceway].minimum_film(1.0, 1.0, 1.0, 1.0) / free.minimum_film(force, 1.0, 1.0, 1.0)
        rows.append((force, motion.entrainment_speed / bearing.entrainment_radius, film))
    return _polynomial(rows)
