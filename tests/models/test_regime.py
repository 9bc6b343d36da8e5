import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from models.kinematics import kinematics
from models.line_contact import solve_line_contact
from models.load_distribution import distribute_load
from models.regime import Regime, classify, predict_film, transition_speeds

RPM = math.tau / 60
CELSIUS_40 = 313.15


# The expected values of this test and the next come from an independent solution of the same equations.
@pytest.mark.parametrize(
    ("rpm", "load", "grade", "h_min", "film_ratio", "regime"),
    [
        (150, 10000, 46, 51.2e-9, 0.843, Regime.BOUNDARY),
        (500, 8775, 46, 123.5e-9, 2.036, Regime.MIXED),
        (3000, 10000, 46, 443.4e-9, 7.307, Regime.FULL_FILM),
        (1500, 1200, 22, 176.5e-9, 2.908, Regime.MIXED),
    ],
)
def test_film_of_the_measured_n306(n306, oils, rpm, load, grade, h_min, film_ratio, regime):
    film = predict_film(n306, oils[grade], rpm * RPM, load, CELSIUS_40)
    assert (film.h_min, film.film_ratio) == approx((h_min, film_ratio), rel=0.02)
    assert film.in_range
    assert classify(float(film.film_ratio)) is regime


@pytest.mark.parametrize(("grade", "rpm"), [(22, (410, 1885)), (46, (178, 819)), (100, (84, 389))])
def test_transition_speeds_at_a_tenth_of_the_rating(n306, oils, grade, rpm):
    speeds = transition_speeds(n306, oils[grade], 5850, CELSIUS_40)
    assert np.array(speeds) / RPM == approx(rpm, rel=0.03)


@pytest.mark.parametrize(
    ("grade", "transition", "thesis_rpm", "ratio"),
    [(22, 0, 750, 1.85), (22, 1, 3000, 1.61), (46, 0, 300, 1.70), (46, 1, 1650, 2.03), (100, 1, 700, 1.81)],
)
def test_the_thesis_gives_about_twice_our_transition_speeds(n306, oils, grade, transition, thesis_rpm, ratio):
    """A known disagreement with table 6.4 of Chmelař (2019), which the manual states.

    The table's speeds are those of the thesis's own model, and its measured SAW signal changed near them.
    For λ = 1 with VG 100, it says only "below 300 rpm". A film factor of 0.62 has about the effect of
    halving the speed, and then ours lie from 4 % below the table to 21 % above it.
    """
    ours, thinner = (
        transition_speeds(n306, oils[grade], 5850, CELSIUS_40, 0, factor)[transition] / RPM
        for factor in (1, 0.62)
    )
    assert thesis_rpm / ours == approx(ratio, abs=0.02)
    assert thinner == approx(thesis_rpm, rel=0.25)


@pytest.mark.parametrize("load", [0.0, 30.0, 10e3])
def test_transition_speeds_give_the_ratios_one_and_three(n306, oils, load):
    conditions = (load, 330.0, 8.0, 0.62)
    speeds = transition_speeds(n306, oils[22], *conditions)
    assert predict_film(n306, oils[22], speeds, *conditions).film_ratio == approx([1, 3])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    grade=st.sampled_from([10, 22, 46, 100]),
    rpm=st.floats(1, 3000),
    load=st.floats(20, 12e3),
    temperature=st.floats(293.15, 373.15),
    difference=st.floats(-10, 60),
)
def test_agrees_with_the_full_models(n306, oils, grade, rpm, load, temperature, difference):
    loaded = distribute_load(n306, load, ring_temperature_difference=difference)
    contact = solve_line_contact(
        radius=n306.inner_contact_radius,
        modulus=n306.reduced_modulus,
        load_per_length=loaded.slice_loads.max() * 40 / n306.element_length,
        speed=kinematics(12, n306.element_diameter, n306.pitch_diameter, rpm * RPM).entrainment_speed,
        viscosity=oils[grade].dynamic_viscosity(temperature),
        pressure_viscosity=21e-9,
    )
    film = predict_film(n306, oils[grade], rpm * RPM, load, temperature, difference)
    assert film.in_range
    assert film.h_min == approx(contact.h_min, rel=0.01)
    assert film.peak_pressure == approx(loaded.inner_pressure)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(grade=st.sampled_from([10, 100]), load=st.floats(0, 60e3), temperature=st.floats(253, 420))
def test_the_film_grows_without_a_jump_from_standstill(n306, oils, grade, load, temperature):
    speeds = np.geomspace(1e-12, 1e4, 800)
    ratio = predict_film(n306, oils[grade], np.append(0, speeds), load, temperature).film_ratio
    assert ratio[0] == 0
    assert ratio[1] < 1e-5
    exponent = np.diff(np.log(ratio[1:])) / np.diff(np.log(speeds))
    # The elastic limit has the exponent 0.6, and the rigid one 1.
    assert 0.55 < exponent.min() <= exponent.max() < 1.05


def test_the_film_thins_with_load_and_is_finite_without_any(n306, oils):
    film = predict_film(n306, oils[46], 100.0, np.append([-3, 0], np.geomspace(1e-6, 6e4, 300)), CELSIUS_40)
    assert np.isfinite(film.h_min).all()
    assert (np.diff(film.h_min) <= 0).all()
    assert film.h_min[0] == film.h_min[1]
    assert film.peak_pressure[0] == 0
    assert not film.in_range[1]


def test_readings_broadcast_and_direction_does_not_matter(n306, oils):
    film = predict_film(n306, oils[46], [[-100], [100]], [1000, 5000, 9000], CELSIUS_40)
    single = predict_film(n306, oils[46], 100, 5000, CELSIUS_40)
    assert film.h_min.shape == film.in_range.shape == film.peak_pressure.shape == (2, 3)
    assert single.h_min.shape == ()
    assert film.h_min[0, 1] == film.h_min[1, 1] == single.h_min
    assert predict_film(n306, oils[46], [], 5000, CELSIUS_40).film_ratio.shape == (0,)


def test_the_film_factor_scales_the_film(n306, oils):
    plain, scaled = (predict_film(n306, oils[46], 100, 5000, CELSIUS_40, 0, factor) for factor in (1, 0.62))
    assert (scaled.h_min, scaled.film_ratio) == approx((0.62 * plain.h_min, 0.62 * plain.film_ratio))


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize("position", range(4))
def test_a_bad_reading_spoils_only_its_own_sample(n306, oils, position, bad):
    readings = [100.0, 5000.0, CELSIUS_40, 0.0]
    readings[position] = [bad, readings[position]]
    film = predict_film(n306, oils[46], *readings)
    assert np.isnan(film.film_ratio).tolist() == [True, False]
    assert film.in_range.tolist() == [False, True]


def test_a_temperature_that_no_oil_has_gives_no_film(n306, oils):
    assert np.isnan(predict_film(n306, oils[46], 100, 5000, [-5, 0, 40, 5000]).h_min).all()
    with pytest.raises(ValueError, match="temperature"):
        transition_speeds(n306, oils[46], 5000, 40)


def test_each_limit_belongs_to_the_regime_below():
    ratios = [0.0, 1.0, 1.001, 3.0, 3.001]
    assert [classify(ratio) for ratio in ratios] == [0, 0, 1, 1, 2]
    np.testing.assert_array_equal(classify(np.array([*ratios, math.nan])), [0, 0, 1, 1, 2, math.nan])
    with pytest.raises(ValueError, match="NaN"):
        classify(math.nan)
