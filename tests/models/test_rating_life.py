import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from models.rating_life import (
    Duty,
    Rating,
    estimated_fatigue_limit,
    life_factor,
    rated_viscosity,
    reliability_factor,
)
from rig.settings.specimen import Specimen

RPM = math.pi / 30


@pytest.mark.parametrize(
    ("kind", "rating", "load", "hours"), [("ball", 11800, 2950, 496.12), ("roller", 304e3, 60e3, 1731.75)]
)
def test_basic_life_is_vaculkas(kind, rating, load, hours):
    assert Rating(kind, rating).life([Duty(load, 2150 * RPM)]) / 3600 == approx(hours, rel=1e-4)


def test_reliability_factor():
    assert [reliability_factor(each) for each in (0.9, 0.95, 0.99)] == approx([1, 0.6379, 0.2483], abs=5e-4)


def test_rated_viscosity():
    assert [rated_viscosity(rpm * RPM, 0.0935) for rpm in (2150, 500)] == approx([10.037e-6, 26.771e-6], 1e-3)


@pytest.mark.parametrize(
    ("kind", "radial", "thrust"),
    [("ball", [0.2237, 0.8617, 6.918, 15.11], 1.520), ("roller", [0.1333, 0.2443, 0.6505, 0.9337], 0.3513)],
)
def test_life_factor(kind, radial, thrust):
    assert [life_factor(kind, kappa, 0.2) for kappa in (0.2, 0.5, 1, 2)] == approx(radial, rel=1e-3)
    assert life_factor(kind, 1, 0.2, thrust=True) == approx(thrust, rel=1e-3)
    for joint in (0.4, 1):
        assert life_factor(kind, joint - 1e-9, 0.2) == approx(life_factor(kind, joint, 0.2), rel=1e-3)
    assert life_factor(kind, 9, 0.2) == life_factor(kind, 4, 0.2)


@given(st.sampled_from(["ball", "roller"]), st.floats(0.1, 100), st.floats(0, 1e6))
def test_life_factor_is_bounded_and_grows_as_the_load_falls(kind, kappa, ratio):
    assert 0.1 <= life_factor(kind, kappa, ratio) <= life_factor(kind, kappa, 2 * ratio) <= 50


def test_a_cycle_equals_its_mean_load_at_its_mean_speed():
    cycle = [Duty(1000, 100, 3), Duty(3000, 200, 1), Duty(9000, 0, 1)]
    mean_load = ((300 * 1000**3 + 200 * 3000**3) / 500) ** (1 / 3)
    assert Rating("ball", 2e4).life(cycle) == approx((2e4 / mean_load) ** 3 * 2e6 * math.pi / 100)


@pytest.mark.parametrize(("name", "from_catalogue"), [("n306", 48e3 / 8.2), ("6205", 7.8e3 / 22)])
def test_estimated_fatigue_limit_is_near_the_catalogues(name, from_catalogue):
    bearing = Specimen().with_bearing(name).bearing
    assert estimated_fatigue_limit(bearing) == approx(from_catalogue, rel=0.1)


@pytest.mark.parametrize("viscosity", [0.0, math.nan])
def test_without_a_known_film_life_goes_ten_times_as_fast(viscosity):
    basic, modified = Rating("roller", 5e4, 6e3).rates(5e3, 100, viscosity, 0.05)
    assert modified == approx(10 * basic, rel=1e-9, abs=0)
