import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid

from rig import ConvergenceError, solve_line_contact, solve_point_contact

STEEL = {"radius": 0.0125, "modulus": 2.307692e11, "viscosity": 0.04, "pressure_viscosity": 2.2e-8}
# From a public multigrid solver, extrapolated from 513² and 1025² nodes; good to about 0.4 % and 0.6 %.
# By Moes' M and L: load, speed, central film, minimum film.
MULTIGRID = {
    (10, 5): (0.3444341, 0.03392154, 3.6856e-08, 2.7245e-08),
    (20, 10): (5.510946, 0.5427447, 2.0495e-07, 1.3971e-07),
    (20, 20): (44.08757, 8.683915, 1.1884e-06, 8.61e-07),
    (50, 5): (1.722171, 0.03392154, 3.4927e-08, 2.0313e-08),
    (200, 10): (55.10946, 0.5427447, 1.7926e-07, 8.5201e-08),
    (1000, 10): (275.5473, 0.5427447, 1.5685e-07, 5.418e-08),
}
ORDINARY = STEEL | {"load": 5.510946, "speed": 0.5427447}


@cache
def solved_at(load_number, lubricant_number):
    """Moes' numbers are L = αE′·(2U)^¼ and M = W·(2U)^−¾."""
    radius, modulus = STEEL["radius"], STEEL["modulus"]
    twice_u = (lubricant_number / (STEEL["pressure_viscosity"] * modulus)) ** 4
    load = load_number * twice_u**0.75 * modulus * radius**2
    return solve_point_contact(**STEEL, load=load, speed=twice_u / 2 * modulus * radius / STEEL["viscosity"])


def carried_load(contact):
    return trapezoid(trapezoid(contact.pressure, contact.x), contact.y)


def in_soak_unless(cases, quick):
    return [pytest.param(*case, marks=() if case in quick else pytest.mark.soak) for case in cases]


@pytest.mark.parametrize(
    ("load_number", "lubricant_number"), in_soak_unless(MULTIGRID, [(10, 5), (20, 10), (1000, 10)])
)
def test_films_agree_with_a_multigrid_solver_and_carry_the_load(load_number, lubricant_number):
    load, speed, central, minimum = MULTIGRID[load_number, lubricant_number]
    contact = solve_point_contact(**STEEL, load=load, speed=speed)
    assert contact.h_central == pytest.approx(central, rel=0.01)
    assert contact.h_min == pytest.approx(minimum, rel=0.02)
    assert carried_load(contact) == pytest.approx(load, rel=0.005)


def test_the_fields_hold_the_films_that_are_reported():
    contact = solved_at(20, 10)
    assert contact.film.shape == contact.pressure.shape == (len(contact.y), len(contact.x))
    assert contact.film.min() == pytest.approx(contact.h_min, rel=0.002)
    assert contact.film_on(0.0, 0.0).item() == pytest.approx(contact.h_central, rel=0.002)
    assert contact.pressure.min() == 0
    # The constriction is at the exit.
    assert contact.x[contact.film[len(contact.y) // 2].argmin()] > 0.5 * contact.half_length


def test_a_thin_film_has_no_ripples_between_the_nodes():
    contact = solve_point_contact(**STEEL, radius_across=30 * STEEL["radius"], load=1e4, speed=0.1)
    plateau = contact.film[len(contact.y) // 2, np.abs(contact.x) < 0.2 * contact.half_length]
    assert np.ptp(plateau) < 0.005 * contact.h_central
    assert contact.film.min() > 0.998 * contact.h_min


def test_at_rest_the_contact_is_hertzian():
    contact = solve_point_contact(**STEEL, load=50, speed=0)
    radius = math.cbrt(1.5 * 50 * STEEL["radius"] / STEEL["modulus"])
    peak = 1.5 * 50 / (math.pi * radius**2)
    assert (contact.h_min, contact.h_central) == (0, 0)
    assert (contact.half_length, contact.half_width) == pytest.approx((radius, radius))
    assert contact.hertz_pressure == pytest.approx(peak)
    squared = (contact.x**2 + contact.y[:, None] ** 2) / radius**2
    inside = squared < 0.8
    # The field is linear between the solver's nodes, which are far apart inside the contact.
    assert np.abs(contact.pressure[inside] / peak - np.sqrt(1 - squared[inside])).max() < 0.02
    assert carried_load(contact) == pytest.approx(50, rel=0.01)
    assert not contact.pressure[squared > 1.1].any()
    # Hertz's gap outside the contact, at 1.5 radii.
    gap = radius**2 / (math.pi * STEEL["radius"]) * (math.sqrt(1.25) + 0.25 * math.acos(1 / 1.5))
    assert contact.film_on(-1.5 * radius, 0.0).item() == pytest.approx(gap, rel=0.01)
    assert contact.film[inside].max() < 0.01 * gap


def test_a_very_wide_ellipse_has_the_film_of_a_line_contact():
    wide = solve_point_contact(**STEEL, radius_across=2000 * STEEL["radius"], load=3e4, speed=1.0)
    # The line contact with the same Hertz pressure and half length.
    line = solve_line_contact(
        **STEEL, load_per_length=math.pi / 2 * wide.hertz_pressure * wide.half_length, speed=1.0
    )
    centre_line = wide.film[len(wide.y) // 2]
    assert line.half_width == pytest.approx(wide.half_length, rel=0.002)
    assert wide.h_central == pytest.approx(line.h_central, rel=0.01)
    assert centre_line.min() == pytest.approx(line.h_min, rel=0.02)


@settings(max_examples=3, deadline=None)
@given(size=st.floats(0.01, 100))
def test_similar_contacts_have_similar_films(size):
    """Lengths and speeds grow with the size, and loads with its square. The pressures stay the same."""
    model = solved_at(20, 10)
    scaled = {
        name: ORDINARY[name] * size**power for name, power in (("radius", 1), ("speed", 1), ("load", 2))
    }
    contact = solve_point_contact(**ORDINARY | scaled)
    assert (contact.h_central, contact.h_min) == pytest.approx(
        (size * model.h_central, size * model.h_min), rel=1e-3
    )


@pytest.mark.parametrize("name", [*ORDINARY, "radius_across"])
@pytest.mark.parametrize("value", [-1.0, math.nan, math.inf])
def test_a_senseless_argument_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        solve_point_contact(**ORDINARY | {name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("load", 0), ("radius", 0), ("viscosity", 1e-5), ("radius_across", 1e-3), ("radius_across", 1e3)],
)
def test_an_argument_outside_the_model_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        solve_point_contact(**ORDINARY | {name: value})


@pytest.mark.parametrize(
    "change",
    [
        {"speed": 1e-12},
        {"speed": 1e300},
        {"speed": 5e-324},
        {"load": 1e300},
        {"load": 1e-300},
        {"modulus": 1e-300},
        {"modulus": 1e300},
        {"radius": 1e300},
        {"radius": 1e-300},
        {"viscosity": 1e300},
        {"pressure_viscosity": 22.0},
        {"pressure_viscosity": 1e300},
    ],
    ids=str,
)
def test_a_hopeless_contact_gives_no_film_and_no_warning(change):
    with pytest.raises(ConvergenceError, match="did not converge"):
        solve_point_contact(**ORDINARY | change)


def test_the_plateau_that_mourier_measured(samples):
    x, measured = np.loadtxt(samples / "measured" / "mourier_measured.csv", delimiter=",", skiprows=1).T
    contact = solve_point_contact(
        radius=12.5e-3, modulus=110e9, load=15, speed=0.09, viscosity=0.25, pressure_viscosity=22e-9
    )
    computed, plateau = contact.film_on(x * 1e-6, 0.0)[0] * 1e9, np.abs(x) < 90
    assert contact.h_central == pytest.approx(211e-9, rel=0.03)
    assert computed[plateau].mean() == pytest.approx(measured[plateau].mean(), rel=0.03)
    # A known disagreement: at the measured places, our dip at the exit is 7 % thicker.
    at_exit = x > 90
    assert computed[at_exit].min() / measured[at_exit].min() == pytest.approx(1.07, abs=0.01)


def hertz_pressure_at(load_number, lubricant_number):
    return lubricant_number * math.cbrt(1.5 * load_number) / (math.pi * STEEL["pressure_viscosity"])


@pytest.mark.soak
@pytest.mark.parametrize("lubricant_number", [2, 5, 10, 15, 20])
@pytest.mark.parametrize("load_number", [5, 15, 50, 150, 400, 1000])
def test_every_circular_contact_of_the_stated_grid_converges(load_number, lubricant_number):
    contact = solved_at(load_number, lubricant_number)
    assert contact.hertz_pressure == pytest.approx(hertz_pressure_at(load_number, lubricant_number))
    assert 1 < contact.h_central / contact.h_min < 5
