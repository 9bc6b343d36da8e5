"""The force of a short journal film, in closed form, with its derivatives.

Radial is from the centre towards the journal; tangential is a quarter turn on, from x towards y.

With the clearance c, the length l, the eccentricity ε, the attitude φ, the sum Ω of the walls' speeds, θ
counted from the thinnest film and h = c(1 − ε·cos θ), the pressure at z from the middle is

    p = (3μc/h³)·((Ω − 2φ̇)·ε·sin θ − 2ε̇·cos θ)·(z² − l²/4)

It is integrated wherever it is positive. Smolík (2018, 4.43) takes a fixed half circle instead, which keeps
negative pressure under squeeze. The length correction of Bastani and de Queiroz is held constant above an
eccentricity of 0.95, because its radial factor turns negative near 1. Lands under half a diameter are not
corrected, so the force steps at that length.

The thesis has misprints that are not followed: the wall speeds over 2 in place of the radius in 4.41b and
4.43, no π in 4.41b, no viscosity in the squeeze term of 3.28, and the sign of the pressure flow's torque in
3.88 and 3.89.
"""

import math

import numpy as np

from models.arrays import Floats
from models.kernels import Vector, kernel

SHORTEST_CORRECTED = 0.5  # length over diameter
LONGEST_CORRECTED = 2.0
# Beyond this eccentricity the fitted radial factor heads below zero.
_LAST_FITTED_ECCENTRICITY = 0.95

# Bastani and de Queiroz (2010). A row is a polynomial in length over diameter, and gives one coefficient
# of a polynomial in eccentricity: four for the radial force, then three for the tangential.
_LENGTH_FIT = np.array(
    [
        [0.0, 0.5298, -2.983, 6.084, -5.046],
        [0.2610, -2.122, 6.673, -10.13, 7.252],
        [0.0, 0.1934, -1.135, 2.633, -2.933],
        [0.0, -0.0261, 0.2953, -1.070, 1.517],
        [0.3479, -1.983, 3.913, -2.595, -0.5057],
        [-0.1890, 0.9467, -1.417, 0.2101, 0.6514],
        [0.0, 0.0592, -0.2005, -0.1118, 0.9485],
    ]
)

# An assumed stiffness of the asperities, N/m. It carries the rotor at standstill, when the film cannot.
_ASPERITY_STIFFNESS = 1e8
# The line of centres swings without bound as the journal passes through the centre. The derivatives treat
# the journal as no nearer to it than it travels in this time (s), which keeps Newton's method in hand.
_CENTRE_PASSAGE = 2e-5

# The compiled code takes a film as a row of these, then the seven coefficients of `length_correction`.
CLEARANCE, FORCE_SCALE, DRAG, CONTACT_GAP, CORRECTION = range(5)

Block = tuple[float, float, float, float]  # xx, xy, yx, yy


def length_correction(slenderness: float) -> Floats:
    """The seven coefficients that `correction_factors` takes, for a land of this length over diameter."""
    if slenderness < SHORTEST_CORRECTED:
        return np.array([0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0])
    return np.asarray(_LENGTH_FIT @ slenderness ** np.arange(4.0, -1.0, -1.0))


@kernel
def correction_factors(fit: Vector, eccentricity: float) -> tuple[float, float, float, float]:
    """The factors on the radial and the tangential force, then their slopes over eccentricity."""
    e = min(eccentricity, _LAST_FITTED_ECCENTRICITY)
    radial = ((fit[0] * e + fit[1]) * e + fit[2]) * e + fit[3]
    tangential = (fit[4] * e + fit[5]) * e + fit[6]
    if eccentricity > e:
        return radial, tangential, 0.0, 0.0
    return radial, tangential, (3 * fit[0] * e + 2 * fit[1]) * e + fit[2], 2 * fit[4] * e + fit[5]


@kernel
def _pressure_integrals(
    e: float, sine: float, cosine: float
) -> tuple[float, float, float, float, float, float]:
    """∫cos², ∫sin·cos and ∫sin² over (1 − e·cos)³, then their slopes over e.

    They span the half turn from the angle with this sine and cosine. Sommerfeld's substitution gives them
    in an angle γ, for which dγ/de = sin γ/(1 − e²).
    """
    over_d = 1 / (1 - e * e)
    root = math.sqrt(1 - e * e)
    first, last = 1 / (1 - e * cosine), 1 / (1 + e * cosine)
    s1, c1 = root * sine * first, (cosine - e) * first
    s2, c2 = -root * sine * last, -(cosine + e) * last
    span = math.pi - 2 * math.atan(e * sine * root * over_d)
    product = s2 * c2 - s1 * c1
    over_d2 = over_d * over_d
    over_d25 = over_d2 * over_d * root
    cc = ((0.5 + e * e) * span + product / 2 + 2 * e * (s2 - s1)) * over_d25
    sc = ((s2 * s2 - s1 * s1) / 2 - e * (c2 - c1)) * over_d2
    ss = (span - product) / 2 * over_d2 * root
    cc_ends = ((c2 + e) ** 2 * s2 - (c1 + e) ** 2 * s1) * over_d + 2 * e * span + 2 * (s2 - s1)
    sc_ends = (s2 * s2 * (c2 + e) - s1 * s1 * (c1 + e)) * over_d - (c2 - c1)
    return (
        cc,
        sc,
        ss,
        cc_ends * over_d25 + 5 * e * over_d * cc,
        sc_ends * over_d2 + 4 * e * over_d * sc,
        (s2**3 - s1**3) * over_d25 + 3 * e * over_d * ss,
    )


@kernel
def _to_fixed_axes(rr: float, rt: float, tr: float, tt: float, cosine: float, sine: float) -> Block:
    xr, xt = cosine * rr - sine * tr, cosine * rt - sine * tt
    yr, yt = sine * rr + cosine * tr, sine * rt + cosine * tt
    return xr * cosine - xt * sine, xr * sine + xt * cosine, yr * cosine - yt * sine, yr * sine + yt * cosine


@kernel
def film_force(
    film: Vector, x: float, y: float, vx: float, vy: float, wall_speeds: float
) -> tuple[float, float, Block, Block]:
    """The x and y force on the inner body from positive pressure alone, then stiffness and damping.

    Motion is relative to the outer body and must lie inside the clearance. `wall_speeds` is the sum of the
    two bodies' angular speeds.
    """
    clearance = film[CLEARANCE]
    over_clearance = 1 / clearance
    offset = math.sqrt(x * x + y * y)
    cosine, sine = (x / offset, y / offset) if offset > 0 else (1.0, 0.0)
    e = max(offset * over_clearance, 1e-12)

    # Seen from axes that turn with the oil's mean speed, the film is a pure squeeze film.
    swirl = wall_speeds / 2
    wr = (vx * cosine + vy * sine) * over_clearance
    wt = (vy * cosine - vx * sine) * over_clearance - swirl * e
    rate = math.sqrt(wr * wr + wt * wt)
    start_sine, start_cosine = (-wr / rate, wt / rate) if rate > 0 else (-1.0, 0.0)
    cc, sc, ss, cc_slope, sc_slope, ss_slope = _pressure_integrals(e, start_sine, start_cosine)
    radial, tangential, radial_slope, tangential_slope = correction_factors(film[CORRECTION:], e)

    scale = film[FORCE_SCALE]
    short_r, short_t = -scale * (cc * wr + sc * wt), -scale * (sc * wr + ss * wt)
    fr, ft = radial * short_r, tangential * short_t
    # Pressure is zero at both ends of the arc, so that their movement adds nothing to any derivative.
    radial *= scale * over_clearance
    tangential *= scale * over_clearance
    brr, brt, btr, btt = radial * cc, radial * sc, tangential * sc, tangential * ss
    krr = radial * (cc_slope * wr + sc_slope * wt) - radial_slope * short_r * over_clearance
    ktr = tangential * (sc_slope * wr + ss_slope * wt) - tangential_slope * short_t * over_clearance

    gap = clearance - offset
    if gap < film[CONTACT_GAP]:
        # Rises from nothing where the summits first meet, and without bound as the gap closes.
        ratio = film[CONTACT_GAP] / gap
        fr -= _ASPERITY_STIFFNESS * gap * (ratio - 1) ** 2
        krr += _ASPERITY_STIFFNESS * (ratio * ratio - 1)

    turn = 1 / max(e, _CENTRE_PASSAGE * rate)
    krt = (brr * wt - brt * wr + ft * over_clearance) * turn
    ktt = (btr * wt - btt * wr - fr * over_clearance) * turn
    stiffness = _to_fixed_axes(
        krr - swirl * brt, krt + swirl * brr, ktr - swirl * btt, ktt + swirl * btr, cosine, sine
    )
    damping = _to_fixed_axes(brr, brt, btr, btt, cosine, sine)
    return fr * cosine - ft * sine, fr * sine + ft * cosine, stiffness, damping
