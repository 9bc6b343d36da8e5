"""The transitions that the SAW signal shows, against the plant's hidden λ."""

import re
from dataclasses import fields

import numpy as np
import pytest

from acquisition.analysis.saw.roller_passes import passes_per_turn, roller_passes
from acquisition.analysis.saw.roller_pattern import roller_pattern
from models.bearing import BallBearing
from rig.measurements.regime.saw_ramp import measure_passes
from tests.rig.saw_ramps import RATE, ramp, varied, varied_form
from tests.simulators.roller_rig import N306, RPM, Rig

# Table 5.1 of the thesis, with γ = 10.984 / 51.525.
PASSES_PER_TURN = 4.7209


def outcomes(oil, seed):
    """Each true transition speed, or None, with what was measured."""
    ramped = ramp(oil, seed, **varied(seed))
    measured = measure_passes(ramped.passes)
    assert measured.dry is False
    return list(zip(ramped.true_speeds, (measured.mixed, measured.full_film), strict=True))


def fifty_passes(rate):
    """The speed by which 50 rollers have passed, on a ramp from rest at so many rpm/s."""
    return np.sqrt(2 * rate * 60 * 50 / PASSES_PER_TURN) * RPM


def bound(transition):
    assert transition.speed is None
    return float(re.fullmatch(r"unresolved, below (\d+) rpm", transition.reason)[1]) * RPM


def lower_bound(transition):
    return float(re.fullmatch(r"not reached by (\d+) rpm, unresolved above", transition.reason)[1]) * RPM


def test_a_slow_ramp_shows_both_transitions():
    for true, found in outcomes("vg46", 102):
        assert found.speed == pytest.approx(true, rel=0.15)
        assert abs(found.speed - true) < found.uncertainty < 0.15 * true


@pytest.mark.parametrize("seed", [101, pytest.param(9, marks=pytest.mark.soak)])
def test_a_film_that_levels_off_from_warming_is_not_full(seed):
    (true_mixed, mixed), (true_full_film, full_film) = outcomes("vg22", seed)
    assert mixed.speed == pytest.approx(true_mixed, rel=0.15)
    assert true_full_film is None
    assert (full_film.speed, full_film.reason[:14]) == (None, "not reached by")


def cut_short(seed, rpm):
    """A ramp of the study in test_saw_study.py, up to this speed."""
    return ramp(("vg22", "vg46", "vg100")[seed % 3], seed, top=rpm, form=varied_form(seed), **varied(seed))


def test_a_drift_in_boundary_lubrication_is_no_transition():
    ramped = cut_short(1014, 396)
    assert ramped.true_speeds == [None, None]
    assert measure_passes(ramped.passes).mixed.speed is None


def test_a_transition_just_below_the_top_speed_is_not_denied():
    ramped = cut_short(1002, 485)
    assert lower_bound(measure_passes(ramped.passes).mixed) < ramped.true_speeds[0]


def test_a_full_film_without_a_clear_bend_is_not_denied():
    ramped = cut_short(1004, 850)
    assert lower_bound(measure_passes(ramped.passes).full_film) < ramped.true_speeds[1]


def test_the_uncertainty_covers_a_signal_of_another_form():
    ramped = cut_short(1003, 600)
    mixed = measure_passes(ramped.passes).mixed
    assert 0.15 * ramped.true_speeds[0] < abs(mixed.speed - ramped.true_speeds[0]) < 2 * mixed.uncertainty


def test_a_fast_ramp_finds_full_film_and_bounds_the_mixed_transition():
    ramped = ramp("vg46", rate=150, film_factor=1.0)
    measured = measure_passes(ramped.passes)
    assert measured.full_film.speed == pytest.approx(ramped.true_speeds[1], rel=0.15)
    assert ramped.true_speeds[0] < bound(measured.mixed) == pytest.approx(fifty_passes(150), rel=0.05)


@pytest.mark.parametrize(("oil", "start"), [("vg46", 600), ("vg22", 1200)])
def test_a_ramp_that_starts_in_the_mixed_regime_invents_no_transition(oil, start):
    assert measure_passes(ramp(oil, rate=50, start=start).passes).mixed.speed is None


@pytest.mark.parametrize(("oil", "start"), [("vg100", 690), ("vg46", 1550)])
def test_a_ramp_that_starts_just_below_a_full_film_claims_neither_transition(oil, start):
    measured = measure_passes(ramp(oil, rate=100, start=start).passes)
    assert measured.mixed.reason.startswith("unresolved")
    assert measured.full_film.reason.startswith("unresolved")


def test_a_ramp_that_ends_in_boundary_lubrication_reaches_neither():
    ramped = ramp("vg22", top=500)
    measured = measure_passes(ramped.passes)
    assert ramped.true_speeds == [None, None]
    assert measured.dry is False
    assert measured.mixed.reason.startswith("not reached")
    assert measured.full_film.reason.startswith("not reached")


@pytest.mark.parametrize("seed", range(3))
def test_a_dry_bearing_is_told_from_an_oiled_one(seed):
    measured = measure_passes(ramp("dry", seed, rate=150, **varied(seed)).passes)
    assert (measured.dry, measured.mixed.speed, measured.full_film.speed) == (True, None, None)


@pytest.mark.parametrize("level", [0.0, np.nan, 5e-6])
@pytest.mark.parametrize("noise", [0.0, 1e-9])
def test_a_signal_without_rollers_gives_no_answer(level, noise):
    times = np.arange(10 * RATE) / RATE
    values = level + np.random.default_rng(1).normal(0, noise, len(times))
    measured = measure_passes(roller_passes([(times, values)], times, 30 * times, N306))
    assert (measured.dry, measured.mixed.speed, measured.full_film.speed) == (None, None, None)
    assert roller_pattern(times[:RATE], values[:RATE], times, 100 + times, N306) is None


@pytest.mark.parametrize("slip", [0.003, 0.08])
def test_the_cage_slip_is_the_plants(slip):
    rig = Rig(cage_slip=slip).start(1200).run(4)
    times = np.arange(4 * RATE) / RATE
    pattern = roller_pattern(times, rig.last("saw_time", 4), times, np.full(len(times), 1200 * RPM), N306)
    assert pattern.cage_slip == pytest.approx(slip, rel=0.05)
    assert pattern.pass_frequency == pytest.approx(20 * PASSES_PER_TURN * (1 - slip), rel=0.005)


@pytest.mark.parametrize("first", [0.0, 4.3])
def test_folding_recovers_each_rollers_dip_wherever_the_cage_starts(first):
    depths = np.array([60, 40, 44, 48, 41, 52, 45, 42, 50, 43, 47, 46]) * 1e-9
    times = np.arange(3 * RATE) / RATE
    passes = first + 0.98 * PASSES_PER_TURN * (10 * times + 2 * times**2)
    values = 5e-6 - depths[passes.astype(int) % 12] * np.sin(np.pi * passes) ** 2
    pattern = roller_pattern(times, values, times, 2 * np.pi * (10 + 4 * times), N306)
    assert pattern.dips == pytest.approx(depths, rel=0.04)


def test_balls_pass_at_the_rate_of_their_contact_angle():
    shared = {each.name: getattr(N306, each.name) for each in fields(BallBearing) if hasattr(N306, each.name)}
    balls = BallBearing(**shared | {"contact_angle": np.pi / 3}, inner_osculation=0.52, outer_osculation=0.53)
    # cos 60° halves γ.
    assert passes_per_turn(balls) == pytest.approx((6 + PASSES_PER_TURN) / 2, rel=1e-4)
