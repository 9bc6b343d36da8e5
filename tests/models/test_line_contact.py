import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.line_contact import CASES
from models.line_contact import ConvergenceError, solve_line_contact
from tests.models.contact_ranges import moes_grid, n306_grid
from tests.models.test_film_table import look_up

CONTACT = {
    "radius": 6.686e-3,
    "modulus": 230.769231e9,
    "load_per_length": 250e3,
    "speed": 1.5,
    "viscosity": 0.017412,
    "pressure_viscosity": 21e-9,
}


def solve(**changes):
    return solve_line_contact(**CONTACT | changes)


@pytest.mark.parametrize(("case", "films"), CASES)
def test_films_agree_with_the_reference_solution(case, films):
    contact = solve_line_contact(**case)
    assert (contact.h_min, contact.h_central) == approx(films, rel=0.005)


# Computed with EHL-FBNS (Hansen et al., Tribology Letters 70, 2022). Its second case ran on one coarse grid.
@pytest.mark.parametrize(
    ("inputs", "inlet_distance", "expected", "tolerance"),
    [
        ((0.02, 221e9, 50e3, 1.5, 0.02, 22e-9), 8 * 107.34e-6, (334.5e-9, 405.6e-9, 282.6e6), 0.01),
        ((0.01, 226e9, 180e3, 0.46, 0.04, 22e-9), 4 * 142.41e-6, (149.9e-9, 174.3e-9, 797.9e6), 0.04),
    ],
)
def test_films_agree_with_ehl_fbns(inputs, inlet_distance, expected, tolerance):
    contact = solve(**dict(zip(CONTACT, inputs, strict=True)), inlet_distance=inlet_distance)
    central_pressure = np.interp(0, contact.x, contact.pressure)
    assert (contact.h_min, contact.h_central, central_pressure) == approx(expected, rel=tolerance)
    assert contact.x[0] == approx(-inlet_distance, rel=1e-3)


def test_a_light_load_gives_martins_film_between_rigid_cylinders():
    contact = solve(load_per_length=10.0, pressure_viscosity=0.0)
    assert contact.h_min == approx(4.895 * 0.017412 * 1.5 * 6.686e-3 / 10.0, rel=0.003)


def test_a_short_inlet_starves_the_film():
    flooded = solve()
    assert solve(inlet_distance=1.3 * flooded.half_width).h_min < 0.9 * flooded.h_min
    assert solve(inlet_distance=1.0).h_min == flooded.h_min


def test_a_contact_at_rest_is_dry_and_hertzian():
    contact = solve(speed=0)
    assert contact.h_min == contact.h_central == 0
    assert contact.pressure.max() == approx(1.1719e9, rel=1e-4)
    assert np.trapezoid(contact.pressure, contact.x) == approx(250e3, rel=1e-3)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(log_load=st.floats(2, 6), log_speed=st.floats(-3, 1), log_viscosity=st.floats(-2.5, -0.5))
def test_a_solution_carries_its_load_and_thickens_with_speed(log_load, log_speed, log_viscosity):
    inputs = {"load_per_length": 10**log_load, "viscosity": 10**log_viscosity}
    contact = solve(speed=10**log_speed, **inputs)
    assert np.trapezoid(contact.pressure, contact.x) == approx(10**log_load, rel=1e-4)
    assert contact.pressure.min() == 0
    assert 0 < contact.h_min <= contact.film.min()
    assert 2**0.58 < solve(speed=2 * 10**log_speed, **inputs).h_min / contact.h_min < 2.01


@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.soak)])
@pytest.mark.parametrize("grid", [moes_grid, n306_grid])
def test_converges_throughout_the_stated_range_and_the_table_follows(grid, stride):
    for case in list(grid())[::stride]:
        solved, (tabulated, in_range) = solve_line_contact(**case).h_min, look_up(case)
        assert solved > 0
        assert not in_range or tabulated == approx(solved, rel=0.005)


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({"speed": 1e-30}, marks=pytest.mark.soak),
        {"speed": 1e-320},
        {"pressure_viscosity": 21e-6},
    ],
)
def test_a_hopeless_case_raises_rather_than_returning_a_film(changes):
    with pytest.raises(ConvergenceError, match="did not converge at Moes M"):
        solve(**changes)


@pytest.mark.parametrize("value", [-1.0, math.nan, math.inf])
@pytest.mark.parametrize("name", [*CONTACT, "inlet_distance"])
def test_bad_input_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        solve(**{name: value})


@pytest.mark.parametrize(("name", "value"), [("viscosity", 5e-5), ("load_per_length", 0.0)])
def test_input_outside_the_model_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        solve(**{name: value})
