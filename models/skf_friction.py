"""SKF's model of a rolling bearing's friction torque: its rolling and sliding terms, without seals and drag.

The formulas and constants are those of the SKF General Catalogue. They work in N, mm, rpm and mm²/s.

With the speed n, the viscosity ν, and the mean d_m of the bore d and the outer diameter D:

    M = φ_ish·φ_rs·G_rr·(νn)^0.6 + G_sl·(0.15·φ_bl + µ_EHL·(1 − φ_bl))
    φ_ish = 1/(1 + 1.84·10⁻⁹·(n·d_m)^1.28·ν^0.64)
    φ_rs = exp(−K_rs·νn·(d + D)·√(K_z/(2(D − d))))
    φ_bl = exp(−2.6·10⁻⁸·(νn)^1.4·d_m)

G_rr and G_sl depend on the loads, the design and the series. K_rs is that of a grease, or of a low oil bath
or a jet.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from models.arrays import Floats
from models.bearing import Bearing
from models.equivalent_load import static_rating
from models.oil import MM2_PER_S, Oil

Design = Literal["deep-groove", "angular-contact", "roller", "tapered", "thrust-ball", "thrust-roller"]

_MM = 1e-3
_BOUNDARY_FRICTION = 0.15  # µbl
_REPLENISHMENT_OIL, _REPLENISHMENT_GREASE = 3e-8, 6e-8  # Krs, for a low bath or a jet, and for grease
_BRIDGED_SHARE = 0.01  # of the static rating
_STEEP_TAPER = math.radians(20)  # between the 14° of series 302 and the 29° of series 313


class Constants(NamedTuple):
    """SKF's R1 to R3 for rolling, and S1 to S3 for sliding."""

    r1: float
    s1: float
    r2: float = 0.0
    s2: float = 0.0
    r3: float = 0.0
    s3: float = 0.0


# By series. The series "" stands for all bearings of a design.
_CONSTANTS: dict[Design, dict[str, Constants]] = {
    "deep-groove": {
        "60": Constants(r1=4.1e-7, r2=1.7, s1=3.73e-3, s2=14.6),
        "62": Constants(r1=3.9e-7, r2=1.7, s1=3.23e-3, s2=36.5),
        "63": Constants(r1=3.7e-7, r2=1.7, s1=2.84e-3, s2=92.8),
    },
    "angular-contact": {"": Constants(r1=5.03e-7, r2=1.97, r3=1.90e-12, s1=1.30e-2, s2=0.68, s3=1.91e-12)},
    "roller": dict.fromkeys(("2", "3"), Constants(r1=1.09e-6, s1=0.16, s2=0.0015)),
    "tapered": {
        "302": Constants(r1=1.76e-6, r2=10.9, s1=0.017, s2=2),
        "303": Constants(r1=1.69e-6, r2=10.9, s1=0.017, s2=2),
        "313": Constants(r1=1.84e-6, r2=10.9, s1=0.048, s2=2),
    },
    "thrust-ball": {"": Constants(r1=1.03e-6, s1=1.6e-2)},
    "thrust-roller": {"": Constants(r1=2.25e-6, s1=0.154)},
}
_KZ: dict[Design, float] = {
    "deep-groove": 3.1,
    "angular-contact": 4.4,
    "roller": 5.1,
    "tapered": 6.0,
    "thrust-ball": 3.8,
    "thrust-roller": 4.4,
}


@dataclass(frozen=True)
class SkfFriction:
    """Sizes of torques, in N·m. At rest, the sliding term is the starting torque."""

    rolling: Floats
    sliding: Floats

    @property
    def torque(self) -> Floats:
        return self.rolling + self.sliding


def skf_friction(
    bearing: Bearing,
    oil: Oil,
    speed: ArrayLike,
    load: ArrayLike,
    axial_load: ArrayLike,
    temperature: ArrayLike,
    *,
    bridge_jump: bool = False,
) -> SkfFriction:
    """All in SI; arrays broadcast, and NaN gives NaN. Only the sizes of the speed and the loads count.

    SKF has two formulas for a deep-groove bearing, and the sliding term jumps by about half as the axial load
    leaves zero. `bridge_jump` is for measured loads: it passes smoothly from one formula to the other, up to
    1 % of the static rating.
    """
    speed, radial, axial, temperature = np.broadcast_arrays(
        *(np.abs(np.asarray(value, dtype=float)) for value in (speed, load, axial_load)),
        np.asarray(temperature, dtype=float),
    )
    rpm = speed * 60 / math.tau
    return general_formula(
        *load_variables(bearing, rpm, radial, axial, bridge_jump=bridge_jump),
        rpm=rpm,
        viscosity=oil.kinematic_viscosity(temperature) / MM2_PER_S,
        diameters=_diameters(bearing),
        kz=_KZ[design_of(bearing)],
        krs=_REPLENISHMENT_GREASE if oil.is_grease else _REPLENISHMENT_OIL,
        full_film_friction=_full_film_friction(bearing, oil),
    )


def general_formula(
    grr: Floats,
    gsl: Floats,
    *,
    rpm: Floats,
    viscosity: Floats,
    diameters: tuple[float, float],
    kz: float,
    krs: float,
    full_film_friction: float,
) -> SkfFriction:
    """What all designs share, from arguments in SKF's units. `diameters` are the bore and the outer one."""
    bore, outer = diameters
    mean = (bore + outer) / 2
    inlet_heating = 1 / (1 + 1.84e-9 * (rpm * mean) ** 1.28 * viscosity**0.64)
    starvation = np.exp(-krs * viscosity * rpm * (bore + outer) * math.sqrt(kz / (2 * (outer - bore))))
    boundary_share = np.exp(-2.6e-8 * (rpm * viscosity) ** 1.4 * mean)
    rolling = inlet_heating * starvation * grr * (viscosity * rpm) ** 0.6
    sliding = gsl * (boundary_share * _BOUNDARY_FRICTION + (1 - boundary_share) * full_film_friction)
    return SkfFriction(rolling * _MM, sliding * _MM)


def load_variables(
    bearing: Bearing, rpm: Floats, radial: Floats, axial: Floats, *, bridge_jump: bool = False
) -> tuple[Floats, Floats]:
    """SKF's Grr and Gsl."""
    design, mean = design_of(bearing), sum(_diameters(bearing)) / 2
    r1, s1, r2, s2, r3, s3 = constants = _CONSTANTS[design][series_used(bearing)]
    match design:
        case "deep-groove":
            return _deep_groove(constants, mean, static_rating(bearing), radial, axial, bridge_jump)
        case "angular-contact":
            centrifugal = mean**4 * rpm**2
            return (
                r1 * mean**1.97 * (radial + r3 * centrifugal + r2 * axial) ** 0.54,
                s1 * mean**0.26 * ((radial + s3 * centrifugal) ** (4 / 3) + s2 * axial ** (4 / 3)),
            )
        case "roller":
            return r1 * mean**2.41 * radial**0.31, s1 * mean**0.9 * axial + s2 * mean * radial
        case "tapered":
            weighted = 0.4 / math.tan(bearing.contact_angle) * axial  # by ISO 281's factor Y
            return (
                r1 * mean**2.38 * (radial + r2 * weighted) ** 0.31,
                s1 * mean**0.82 * (radial + s2 * weighted),
            )
        case "thrust-ball":
            return r1 * mean**1.83 * axial**0.54, s1 * mean**0.05 * axial ** (4 / 3)
        case "thrust-roller":
            return r1 * mean**2.38 * axial**0.31, s1 * mean**0.62 * axial


def design_of(bearing: Bearing) -> Design:
    kind = bearing.kind
    if kind == "ball":
        return "angular-contact" if bearing.contact_angle else "deep-groove"
    return kind


def series_used(bearing: Bearing) -> str:
    """The series whose constants are used: the bearing's own if it is known, or else a common one."""
    design, own = design_of(bearing), _series_digits(bearing)
    if own in _CONSTANTS[design]:
        return own
    if design == "tapered":
        return "313" if bearing.contact_angle > _STEEP_TAPER else "302"
    return {"deep-groove": "62", "roller": "2"}.get(design, "")


def skf_assumptions(bearing: Bearing, oil: Oil | None) -> list[str]:
    """What the model leaves out or takes for granted, in sentences for a result."""
    sentences = ["SKF's torque leaves out seals and the drag of an oil bath."]
    if oil is not None and oil.is_grease:
        sentences.append("SKF's torque is that of a grease that has run in, at its base oil's viscosity.")
    elif oil is not None:
        sentences.append("SKF's torque is that of a low oil bath or an oil jet.")
    if (used := series_used(bearing)) not in ("", _series_digits(bearing)):
        why = "we have none for the bearing's own" if bearing.series else "the bearing's file gives no series"
        sentences.append(f"SKF's constants are those of series {used}, because {why}.")
    if bearing.outer_diameter is None:
        sentences.append("SKF's mean diameter is taken as the pitch diameter, for lack of an outer_diameter.")
    return sentences


def _deep_groove(
    constants: Constants, mean: float, rating: float, radial: Floats, axial: Floats, bridge_jump: bool
) -> tuple[Floats, Floats]:
    r1, s1, r2, s2, _, _ = constants
    # The floor avoids 0/0 with no axial load. The ceiling is reached only far beyond any bearing's survival.
    angle = np.clip(math.radians(24.6) * (axial / rating) ** 0.24, 1e-12, math.pi / 2)
    ball_force = axial / np.sin(angle)
    radial_only = r1 * mean**1.96 * radial**0.54, s1 * mean**-0.26 * radial ** (5 / 3)
    combined = (
        r1 * mean**1.96 * (radial + r2 * ball_force) ** 0.54,
        s1 * mean**-0.145 * (radial**5 + s2 * mean**1.5 * axial**3 * ball_force) ** (1 / 3),
    )
    across = np.minimum(axial / (_BRIDGED_SHARE * rating), 1) if bridge_jump else np.sign(axial)
    share = across**2 * (3 - 2 * across)  # level at both ends, so that noise about zero hardly shows
    grr, gsl = ((1 - share) * low + share * high for low, high in zip(radial_only, combined, strict=True))
    return grr, gsl


def _full_film_friction(bearing: Bearing, oil: Oil) -> float:
    """µEHL. SKF's own values for cylindrical and tapered rollers are those of radial bearings."""
    by_oil = 0.05 if oil.base_oil == "mineral" else 0.04
    return {"roller": 0.02, "tapered": 0.002}.get(bearing.kind, by_oil)


def _diameters(bearing: Bearing) -> tuple[float, float]:
    outer = bearing.outer_diameter or 2 * bearing.pitch_diameter - bearing.bore
    return bearing.bore / _MM, outer / _MM


def _series_digits(bearing: Bearing) -> str:
    """The letters of "NU2" or "N3" tell where the ribs are, which changes no constant."""
    return "".join(filter(str.isdigit, bearing.series))
