"""Bearing health on published runs to failure, and on histories whose truth is known."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.analysis.vibration.fault_frequencies import Geometry
from acquisition.analysis.vibration.health import MOST_OPERATING_POINTS, HealthTracker
from acquisition.analysis.vibration.indicators import Indicators, condition_indicators
from acquisition.units import RPM

IMS = Geometry(16, 0.331, 2.815, math.radians(15.17))
RATE, SPEED = 8192, 1800 * RPM
BALLS = Geometry(9, 7.94e-3, 39.04e-3)
OUTER_HZ = 3.5848 * 30  # CWRU's table for this bearing
TIMES = np.arange(RATE) / RATE
SLOW, FAST = (100.0, 2e3, 0.0), (200.0, 2e3, 0.0)


def level(rms):
    return Indicators(rms, 4 * rms, 3.0)


def states(tracker, levels, point=()):
    return [tracker.take(0.0, level(rms), point).state for rms in levels]


def learned(point=()):
    tracker = HealthTracker()
    assert states(tracker, [1] * 10, point) == ["learning"] * 9 + ["healthy"]
    return tracker


def follow(snapshots, rate, speed=None, geometry=None):
    tracker = HealthTracker()
    for number, values in enumerate(snapshots):
        indicators = condition_indicators(values, rate, speed, geometry, seek_defect=not tracker.is_damaged)
        tracker.take(number, indicators)
    return tracker


def growing_defect(seed, heights):
    ringing = np.exp(-800 * (TIMES % (1 / OUTER_HZ))) * np.sin(math.tau * 2500 * TIMES)
    generator = np.random.default_rng(seed)
    return [generator.standard_normal(RATE) + height * ringing for height in heights]


@pytest.mark.parametrize("rate", [20_000, pytest.param(20_480, marks=pytest.mark.soak)])
def test_ims(samples, rate):
    snapshots = np.load(samples / "measured" / "ims_set2_bearing1.npz")["milli"]
    tracker = follow(snapshots, rate, 2000 * RPM, IMS)
    # The authors label no onset. The RMS and the outer ring's line begin to rise near snapshot 530.
    assert (tracker.onset, tracker.failed, len(snapshots)) == (536, 969, 984)
    assert (tracker.state, tracker.fault) == ("failed", "outer")


@pytest.mark.parametrize(
    ("run", "onset", "failed", "length"),
    [("1_2", 157, 853, 871), ("2_1", 249, 901, 911), ("2_2", 324, 785, 797), ("3_1", 493, 493, 515)],
)
def test_femto(samples, run, onset, failed, length):
    """Each run ended at 20 g, and has no other label. The snapshots record what the manual reports.

    The method was developed on these runs and on IMS. With one setting changed at a time, the onset of IMS
    stayed between 500 and 600 and all five runs failed in their last 30 % for these ranges: a factor for
    `degrading` of 1.2 to 2.7, 0 to 10 standard deviations, an RMS factor for `failed` of 3.2 to 20, and a
    peak factor of 6 to 30.
    """
    snapshots = np.load(samples / "measured" / f"femto_{run}.npz")["milli_g"]
    tracker = follow(snapshots, 25_600, 1650 * RPM, Geometry(13, 3.5, 25.6))
    assert (tracker.onset, tracker.failed, len(snapshots)) == (onset, failed, length)
    assert tracker.fault == "unclear"  # under three turns cannot tell the lines apart


def test_indicators_of_a_modulated_tone():
    signal = 7 + 2 * (1 + 0.5 * np.cos(math.tau * 108 * TIMES)) * np.cos(math.tau * 2500 * TIMES)
    found = condition_indicators(signal, RATE, SPEED, BALLS)
    assert (found.rms, found.peak, found.lines["outer"]) == pytest.approx((1.5, 3, 1), rel=1e-3)
    assert found.frequencies[found.envelope.argmax()] == 108
    assert found.lines["inner"] < 1e-3


@pytest.mark.parametrize("values", [[], [1.0, 2.0], [3.3] * 999, [1.0, math.nan] * 500])
def test_an_invalid_signal_is_not_judged(values):
    assessment = learned().take(0.0, condition_indicators(np.array(values), RATE, SPEED, BALLS))
    assert (assessment.state, assessment.skipped) == ("healthy", "the signal is constant or invalid")


@pytest.mark.parametrize(("estimated", "fault"), [((), "outer"), (("elements",), "unclear")])
def test_a_part_is_named_only_on_a_known_geometry(estimated, fault):
    snapshots = growing_defect(1, [0] * 12 + [4] * 8)
    tracker = follow(snapshots, RATE, SPEED, BALLS._replace(estimated=estimated))
    assert (tracker.state, tracker.onset, tracker.fault) == ("degrading", 16, fault)


def test_louder_noise_names_no_part():
    noise = growing_defect(2, [0] * 30)
    tracker = follow(noise[:12] + [3 * values for values in noise[12:]], RATE, SPEED, BALLS)
    assert (tracker.state, tracker.fault) == ("degrading", "unclear")


def test_a_defect_from_the_start_is_never_healthy_and_fails_when_it_doubles():
    snapshots = growing_defect(3, [8] * 60)
    tracker = follow(snapshots, RATE, SPEED, BALLS)
    assert (tracker.state, tracker.onset, tracker.fault) == ("degrading", 2, "outer")
    assert (
        follow(snapshots[:12] + [2.2 * values for values in snapshots[:3]], RATE, SPEED, BALLS).failed == 14
    )


def test_a_change_must_persist_and_a_gross_one_less_long():
    assert set(states(learned(), ([1] * 6 + [3] * 4 + [1] * 6 + [5] * 2 + [1] * 6 + [50]) * 3)) == {"healthy"}
    assert states(learned(), [3] * 5) == ["healthy"] * 4 + ["degrading"]
    assert states(learned(), [5] * 3) == ["healthy", "healthy", "failed"]
    assert states(learned(), [9] * 2) == ["healthy", "failed"]


@pytest.mark.parametrize(
    ("before", "peak", "after", "state"),
    [(1, 50, 3, "failed"), (1, 12, 3, "degrading"), (3, 50, 3, "degrading")],
)
def test_a_shock_is_a_failure_if_it_leaves_the_bearing_louder(before, peak, after, state):
    tracker = learned()
    states(tracker, [before] * 20)
    tracker.take(0.0, Indicators(after, peak, 3.0))
    assert states(tracker, [after] * 20)[-1] == state


def test_a_passing_disturbance_is_forgotten_but_a_failure_is_not():
    tracker = learned()
    assert states(tracker, [3] * 5 + [1.8] * 50)[-1] == "degrading"
    assert (states(tracker, [1] * 30)[-1], tracker.onset) == ("healthy", None)
    assert set(states(tracker, [9] * 2 + [1] * 100)[1:]) == {"failed"}


def test_a_slow_growth_is_not_absorbed():
    tracker, levels = HealthTracker(), 5 ** np.linspace(0, 1, 5000)
    states(tracker, levels)
    assert (levels[tracker.onset], levels[tracker.failed]) == pytest.approx((2, 4), rel=0.01)


def test_the_baseline_follows_running_in():
    tracker = HealthTracker()
    assert states(tracker, [*np.linspace(3, 1, 100), *[1] * 40])[-1] == "healthy"
    assert states(tracker, [4.1] * 3)[-1] == "failed"


@pytest.mark.parametrize(("rms", "point"), [(0.02, SLOW), (0.5, (0.0, 2e3, 0.0)), (9, (100.0, math.nan))])
def test_silence_standstill_and_ramps_change_nothing(rms, point):
    tracker = learned(SLOW)
    assert set(states(tracker, [rms] * 50, point) + states(tracker, [1.5] * 9, SLOW)) == {"healthy"}
    states(tracker, [3] * 5, SLOW)
    assert set(states(tracker, [rms] * 50, point)) == {"degrading"}


def test_a_slow_ramp_is_not_learned():
    tracker = HealthTracker()
    assert {tracker.take(0.0, level(1), (100 * 1.003**step,)).state for step in range(200)} == {"learning"}


@pytest.mark.parametrize("other", [FAST, (100.0, 4e3, 0.0), (100.0, 2e3, 1e3)])
def test_each_operating_point_has_its_own_baseline(other):
    tracker = learned(SLOW)
    assert set(states(tracker, [6] * 20, other)) == {"healthy"}
    assert states(tracker, [6] * 3, (102.0, 2.1e3, 20.0))[-1] == "failed"


def test_a_new_point_does_not_forget_the_damage():
    tracker = learned(SLOW)
    states(tracker, [3] * 6, SLOW)
    assert set(states(tracker, [10] * 100, FAST)) == {"degrading"}
    assert states(tracker, [10 * 4.1 / 3] * 3, FAST)[-1] == "failed"


def test_the_points_are_bounded_and_passing_ones_displace_no_baseline():
    tracker = learned(SLOW)
    for step in range(200):
        states(tracker, [1], (200 * 1.1**step, 2e3, 0.0))
    assert states(tracker, [3] * 5, SLOW)[-1] == "degrading"
    for step in range(50):
        states(tracker, [1] * 10, (200 * 1.1**step, 2e3, 0.0))
    assert len(tracker.document()["baselines"]) == MOST_OPERATING_POINTS


def test_a_stored_tracker_goes_on():
    tracker = learned(SLOW)
    states(tracker, [3] * 5, SLOW)
    resumed = HealthTracker.from_document(json.loads(json.dumps(tracker.document())))
    assert states(resumed, [5] * 3, SLOW) == ["degrading", "degrading", "failed"]
    assert (resumed.onset, resumed.failed) == (14, 17)


@settings(max_examples=5, deadline=None)
@given(seed=st.integers(0, 2**32), exponent=st.integers(-30, 30), offset=st.floats(-100, 100))
def test_the_unit_and_the_offset_do_not_matter(seed, exponent, offset):
    snapshots = growing_defect(seed, [0] * 10 + [5] * 6 + [60] * 3)
    tracker = follow([(values + offset) * 2.0**exponent for values in snapshots], RATE, SPEED, BALLS)
    assert (tracker.onset, tracker.failed, tracker.fault) == (14, 17, "outer")


@settings(max_examples=5, deadline=None)
@given(seed=st.integers(0, 2**32), per_point=st.sampled_from([14, 100]))
def test_stationary_noise_never_degrades(seed, per_point):
    tracker, generator = HealthTracker(), np.random.default_rng(seed)
    for number in range(100):
        indicators = condition_indicators(generator.standard_normal(RATE), RATE, SPEED, BALLS)
        point = (SPEED, 1e3 * 2 ** (number // per_point))
        assert tracker.take(number, indicators, point).state in ("learning", "healthy")
