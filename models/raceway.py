"""A rolling element on either raceway. Rollers and balls answer the same questions about one slice."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from models import hertz
from models.arrays import Floats, Value
from models.bearing import BallBearing, Bearing
from models.film_table import minimum_film
from models.point_contact import PointContact

SLICES = 40  # of a roller; a ball is a single slice

# Hamrock and Dowson's fit is for elastic bodies and an oil that stiffens under pressure. It is trusted
# over the same α·p_h and Moes L as the rollers' film table.
_ALPHA_PRESSURES = (2.0, 100.0)
_MOES_L = (1.0, 40.0)


@dataclass(frozen=True)
class RollerContact:
    radius: float
    modulus: float
    slice_width: float

    def peak_pressure(self, force: Value) -> Value:
        return hertz.peak_pressure(self.radius, self.modulus, force / self.slice_width)

    def film(
        self, force: Floats, speed: Floats, viscosity: Floats, alpha: float
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """The isothermal minimum film, and whether the model covers it."""
        return minimum_film(self.radius, self.modulus, force / self.slice_width, speed, viscosity, alpha)


class BallContact(PointContact):
    def film(
        self, force: Floats, speed: Floats, viscosity: Floats, alpha: float
    ) -> tuple[Floats, NDArray[np.bool_]]:
        # The fit grows without bound as the load vanishes, so below the lightest load the film is held.
        lightest, heaviest = ((limit / alpha / self.peak_pressure(1.0)) ** 3 for limit in _ALPHA_PRESSURES)
        with np.errstate(all="ignore"):
            film = self.minimum_film(np.maximum(force, lightest), speed, viscosity, alpha)
            u, g, _ = self._groups(force, speed, viscosity, alpha)
            moes_l = g * (2 * u) ** 0.25
        film[np.isinf(film)] = np.nan
        covered = (lightest <= force) & (force <= heaviest) & (_MOES_L[0] <= moes_l) & (moes_l <= _MOES_L[1])
        return film, covered


Contact = RollerContact | BallContact


@lru_cache(maxsize=32)
def raceway_contacts(bearing: Bearing) -> tuple[Contact, Contact]:
    """The inner contact and the outer."""
    inner, outer, modulus = (
        bearing.inner_contact_radius,
        bearing.outer_contact_radius,
        bearing.reduced_modulus,
    )
    if isinstance(bearing, BallBearing):
        return (
            BallContact(inner, bearing.transverse_radius(bearing.inner_osculation), modulus),
            BallContact(outer, bearing.transverse_radius(bearing.outer_osculation), modulus),
        )
    width = bearing.element_length / SLICES
    return RollerContact(inner, modulus, width), RollerContact(outer, modulus, width)
