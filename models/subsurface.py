"""Elastic stress under a Hertz contact, on the plane through its middle.

x runs along the rolling direction, y across it and z into the body. Lengths are in half-widths (the semi-axis
along x) and stresses in peak pressures, so one field serves every load. Tension is positive.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.kernels import Vector, kernel

_WIDEST_ELLIPSE = 30.0
_HIGHEST_FRICTION = 0.5


@dataclass(frozen=True, eq=False)
class Stress:
    """The components that symmetry leaves on the plane y = 0."""

    xx: Floats
    yy: Floats
    zz: Floats
    xz: Floats

    @property
    def shear(self) -> Floats:
        """The principal shear stress in the x-z plane."""
        return np.hypot((self.xx - self.zz) / 2, self.xz)

    @property
    def von_mises(self) -> Floats:
        differences = (self.xx - self.yy) ** 2 + (self.yy - self.zz) ** 2 + (self.zz - self.xx) ** 2
        return np.sqrt(differences / 2 + 3 * self.xz**2)


@dataclass(frozen=True)
class LineField:
    """McEwen's plane-strain field, with a traction of `friction` times the pressure acting towards +x."""

    poisson: float
    friction: float = 0.0
    shallowest = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.friction <= _HIGHEST_FRICTION:
            raise ValueError(f"friction must lie between 0 and {_HIGHEST_FRICTION}, not {self.friction}")

    def stress(self, x: Floats | float, z: Floats | float) -> Stress:
        x, z = _points(x, z, self.shallowest)
        w = 1 - x**2 + z**2
        r = np.hypot(w, 2 * x * z)
        m, n = np.sqrt((r + w) / 2), np.sign(x) * np.sqrt((r - w) / 2)
        # At the contact's two edges r vanishes, and so does all that is divided by it.
        r = np.where(r > 0, r, 1.0)
        q = (z**2 + n**2) / r
        xx, zz, xz = 2 * z - m * (1 + q), -m * (1 - q), -n * (m**2 - z**2) / r
        xx_by_traction = n * (2 + (m**2 - z**2) / r) - 2 * x
        # The traction's other two components are ones that the pressure already has.
        xx, zz, xz = xx + self.friction * xx_by_traction, zz + self.friction * xz, xz + self.friction * xx
        return Stress(xx, self.poisson * (xx + zz), zz, xz)


@dataclass(frozen=True)
class EllipticalField:
    """Boussinesq's point loads summed over a frictionless ellipse, `ellipticity` times wider than long."""

    poisson: float
    ellipticity: float
    shallowest = 0.3  # nearer the surface, the single point loads show

    def __post_init__(self) -> None:
        if not 1 <= round(self.ellipticity, 9) <= _WIDEST_ELLIPSE:
            raise ValueError(
                f"ellipticity must lie between 1 and {_WIDEST_ELLIPSE:g}, not {self.ellipticity:g}; "
                "treat a wider ellipse as a line contact"
            )

    def stress(self, x: Floats | float, z: Floats | float) -> Stress:
        x, z = _points(x, z, self.shallowest)
        components = _sum_point_loads(x.flatten(), z.flatten(), *self._point_loads(), self.poisson)
        return Stress(*components.reshape(4, *x.shape))

    def _point_loads(self) -> tuple[Floats, Floats, Floats]:
        """x, y and force over the half y > 0, each force counting for its mirror image too."""
        nodes, weights = np.polynomial.legendre.leggauss(80)
        rings = (nodes + 1) * math.pi / 4
        # Enough to keep the loads closer together than `shallowest`.
        spokes = max(80, math.ceil(16 * self.ellipticity))
        angles = (np.arange(spokes) + 0.5) * math.pi / spokes
        forces = self.ellipticity * np.cos(rings) ** 2 * np.sin(rings) * weights * math.pi**2 / (2 * spokes)
        return (
            np.outer(np.sin(rings), np.cos(angles)).ravel(),
            np.outer(np.sin(rings), self.ellipticity * np.sin(angles)).ravel(),
            np.repeat(forces, spokes),
        )


Field = LineField | EllipticalField


@dataclass(frozen=True)
class Peak:
    stress: float
    depth: float


def peak_stresses(field: Field) -> dict[str, Peak]:
    """The largest principal shear, orthogonal shear |τxz| and von Mises stress, with their depths."""
    depths = np.arange(round(100 * field.shallowest), 121) / 100
    stress = field.stress(np.linspace(-1, 1, 81), depths[:, None])
    measures = {"shear": stress.shear, "orthogonal_shear": np.abs(stress.xz), "von_mises": stress.von_mises}
    return {
        name: Peak(float(values.max()), float(depths[values.max(axis=1).argmax()]))
        for name, values in measures.items()
    }


def _points(x: Floats | float, z: Floats | float, shallowest: float) -> tuple[Floats, Floats]:
    along, depth = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(z, dtype=float))
    if not np.all(depth >= shallowest):
        raise ValueError(f"this field holds from a depth of {shallowest:g} half-widths down")
    return along, depth


@kernel
def _sum_point_loads(
    x: Vector, z: Vector, load_x: Vector, load_y: Vector, forces: Vector, poisson: float
) -> Floats:
    stress = np.zeros((4, x.size))
    # With the points innermost no sum waits for the one before it, so several are worked at once.
    for load in range(forces.size):
        at, across, force = load_x[load], load_y[load], forces[load] / math.tau
        for point in range(x.size):
            along, depth = x[point] - at, z[point]
            distance = math.sqrt(along * along + across * across + depth * depth)
            inverse, inverse_sum = 1 / distance, 1 / (distance + depth)
            cubed = inverse * inverse * inverse
            radial = -3 * depth * cubed * inverse * inverse
            even = (1 - 2 * poisson) * (depth * cubed - inverse * inverse_sum)
            directed = radial + (1 - 2 * poisson) * (2 * distance + depth) * cubed * inverse_sum * inverse_sum
            stress[0, point] += force * (even + directed * along * along)
            stress[1, point] += force * (even + directed * across * across)
            stress[2, point] += force * radial * depth * depth
            stress[3, point] += force * radial * along * depth
    return stress
