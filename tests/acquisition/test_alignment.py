import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.alignment import DeviceClock, Timeline


@settings(derandomize=True, max_examples=10, deadline=None)
@given(ppm=st.floats(-100, 100), seed=st.integers(0, 1000))
def test_late_replies_and_drift_leave_samples_within_two_milliseconds(ppm, seed):
    random = np.random.default_rng(seed)
    clock, timeline, end = DeviceClock(0.0, 7.02), Timeline(1000.0), None
    for poll in range(1, 3000):
        true_end = 7 + poll / 10 / (1 + ppm * 1e-6)
        stall = 0.5 * (random.random() < 0.02)
        clock.observe(poll / 10, true_end + random.exponential(0.005) + stall)
        span = timeline.place(100 * (poll - 1), 100, clock)
        assert span.lost == 0
        assert end is None or span.time == end
        end = span.time + 100 * span.interval
        assert poll < 200 or abs(end - true_end) < 2e-3
    assert clock.drift * 1e6 == pytest.approx(ppm, abs=4)


def test_skipped_samples_are_counted_and_keep_their_place():
    clock, timeline = DeviceClock(0.0, 2.0), Timeline(100.0)
    timeline.place(0, 10, clock)
    assert timeline.place(35, 10, clock) == pytest.approx((2.35, 0.01, 25))


@pytest.mark.parametrize(("restart", "time", "lost", "overlap"), [(3.1, 3.1, 100, 0), (2.075, 2.1, 1, 3)])
def test_a_new_count_is_always_a_gap_and_never_goes_back(restart, time, lost, overlap):
    timeline = Timeline(100.0)
    timeline.place(0, 10, DeviceClock(0.0, 2.0))
    assert timeline.overlap(DeviceClock(0.0, restart)) == overlap
    span = timeline.place(0, 10, DeviceClock(0.0, restart))
    assert (span.time, span.lost) == pytest.approx((time, lost))


def test_the_clock_is_reported_at_once_and_then_each_minute():
    clock = DeviceClock(0.0, 3.0)
    events = clock.report("daq")
    for second in range(1, 130):
        clock.observe(second, 3 + second / (1 + 50e-6))
        events += clock.report("daq")
    assert [event.details["device_time_s"] for event in events] == [0, 60, 120]
    assert events[0].details["drift_ppm"] is None
    assert events[-1].kind == "clock"
    assert events[-1].details == pytest.approx(
        {"device": "daq", "device_time_s": 120, "host_time_s": 122.994, "drift_ppm": 50}, abs=0.003
    )
