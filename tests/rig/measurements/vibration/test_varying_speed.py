"""Verdicts on ramps and duty cycles: synthetic impacts, the plant, and real records warped in time."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.io import loadmat
from scipy.signal import resample_poly

from acquisition.analysis.vibration.bearing_damage import diagnose
from acquisition.analysis.vibration.fault_frequencies import highest_order
from acquisition.analysis.vibration.shaft_angle import ShaftAngle
from acquisition.analysis.vibration.varying_stretch import last_varying_stretch
from acquisition.recording import Run, open_run
from acquisition.stream import Block, Channel
from rig.measurements.vibration.examination import examine_last
from rig.measurements.vibration.stretch_search import SpeedChannel
from tests.rig.measurements.vibration.test_bearing_damage import (
    CWRU,
    RATE,
    ROLLER,
    SPEED,
    VIBRATION,
    blocks_of,
    estimate,
    harbin,
)
from tests.rig.reports.pages import record
from tests.simulators.roller_rig import RPM, Rig

GAMMA = 10.984 / 51.525
ORDERS = {"outer": 6 * (1 - GAMMA), "inner": 6 * (1 + GAMMA), "element": (1 - GAMMA**2) / GAMMA}


class Machine:
    """Its speed goes linearly through the points, which are seconds and rpm."""

    def __init__(self, *points, seed=0):
        self.seconds, self.rpms = np.transpose(points)
        self.times = np.arange(round(self.seconds[-1] * RATE)) / RATE
        self.speeds = self.speed(self.times)
        self.turns = np.cumsum(abs(self.speeds)) / RATE / math.tau
        self.random = np.random.default_rng(seed)
        self.growth = (self.speeds / abs(self.speeds).max()) ** 2
        self.noise = self.growth * self.random.standard_normal(len(self.times))

    def speed(self, times):
        return RPM * np.interp(times, self.seconds, self.rpms)

    def ringing(self, counts):
        """A resonance at 4 kHz, struck whenever `counts` passes a whole number."""
        since = self.times - np.interp(np.floor(counts), counts, self.times)
        return 8 * np.exp(-2000 * since) * np.sin(math.tau * 4000 * since)

    def impacts(self, order):
        return self.noise + self.growth * self.ringing(order * self.turns)

    def readings(self, rate=50, lag=0.0, noise=0.0):
        times = np.arange(0, self.times[-1], 1 / rate)
        return times, self.speed(times - lag) * (1 + noise * self.random.standard_normal(len(times)))

    def judge(self, signal, readings=None, lag=0.06):
        """None if no stretch is fit for it."""
        if (angle := stretch(*(readings or self.readings()), lag)) is None:
            return None
        return diagnose(signal[round(angle.start * RATE) : round(angle.stop * RATE)], RATE, angle, ROLLER)

    def blocks(self, signal, start=0.0):
        for first in range(0, len(signal), RATE // 10):
            time = first / RATE
            yield Block(SPEED, start + time, self.speed(time + np.arange(5) / 50), 1 / 50)
            yield Block(VIBRATION, start + time, signal[first : first + RATE // 10], 1 / RATE)


def stretch(times, speeds, lag=0.06):
    return last_varying_stretch(times, speeds, (25, 100), highest_order=highest_order(ROLLER), lag=lag)


@given(st.floats(20, 300), st.floats(20, 300), st.sampled_from([1, -1]))
@settings(max_examples=20, deadline=None)
def test_the_angle_of_a_ramp_and_a_tone_resampled_to_it(first, last, direction):
    angle = ShaftAngle.from_speed(np.array([7.0, 9.0]), direction * np.array([first, last]), 7.0, 2.0)
    assert (angle.turns, angle.mean_speed) == approx(((first + last) / math.tau, (first + last) / 2))
    times = np.arange(4000) / 2000
    resampled = angle.resample(np.sin(3 * (first * times + (last - first) * times**2 / 4)), 2000)
    assert resampled[:-20] == approx(np.sin(3 * angle.mean_speed * times)[:-20], abs=1e-3)


@pytest.mark.parametrize("site", ORDERS)
@pytest.mark.parametrize(
    "points",
    [
        [(0, 900), (4, 1900)],
        [(0, -2400), (3, -1500)],
        [(0, 1200), (1, 1200), (2, 1600), (3, 1600), (4, 1200)],
    ],
)
def test_impacts_are_found_at_their_order(site, points):
    machine = Machine(*points)
    signal = machine.impacts(ORDERS[site])
    found = machine.judge(signal, lag=0.01)
    assert found.fault == site
    assert found.lines[site].frequency == approx(found.lines[site].expected, rel=0.003)
    assert diagnose(signal, RATE, abs(machine.speeds.mean()), ROLLER).fault != site


def test_levelling_lets_the_slow_turns_count():
    machine = Machine((0, 700), (6, 2000))
    angle = ShaftAngle.from_speed(*machine.readings(), 0, 6)
    grown = machine.impacts(ORDERS["outer"])
    even, steep = (diagnose(grown * machine.growth**power, RATE, angle, ROLLER) for power in (-1, 2))
    assert steep.lines["outer"].prominence == approx(even.lines["outer"].prominence, rel=0.25)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(900, 2400), min_size=2, max_size=4),
    st.sampled_from([*ORDERS, "shaft", "hum"]),
    st.sampled_from([5, 50]),
    st.floats(0, 1),
    st.sampled_from([0.05, 0.3]),
    st.sampled_from([0, 0.002, 0.02]),
)
def test_no_wrong_part_is_named_whatever_the_readings(rpms, cause, rate, lagging, lag, noise):
    machine = Machine(*zip(np.linspace(0, 3, len(rpms)), rpms, strict=True))
    if cause == "hum":
        signal = machine.noise + machine.ringing(100 * machine.times)
    else:
        signal = machine.impacts(ORDERS.get(cause, 1))
    found = machine.judge(signal, machine.readings(rate, lagging * lag, noise), lag)
    assert (
        found is None or found.fault in {cause, "unclear"} or (found.fault == "none" and cause not in ORDERS)
    )


@pytest.mark.parametrize("multiple", [1, 2])
def test_hum_that_meets_a_fault_order_while_the_speed_is_held(multiple):
    held = multiple * 100 / ORDERS["outer"] * 60
    machine = Machine((0, 0.9 * held), (1 / multiple, held), (4 / multiple, held))
    found = machine.judge(machine.noise + machine.ringing(100 * machine.times))
    assert (found.fault, "mains" in found.reason) == ("unclear", True)


def test_a_defect_that_sweeps_through_the_hum_is_named():
    machine = Machine((0, 1050), (4, 1500))
    assert machine.judge(machine.impacts(ORDERS["outer"])).fault == "outer"


def test_a_lag_that_would_turn_one_part_into_another():
    machine = Machine((0, 1200), (3, 1800))
    signal, readings = machine.impacts(ORDERS["element"]), machine.readings(lag=0.38)
    assert machine.judge(signal, readings, lag=0.0).fault == "outer"  # which is why a lag is allowed for
    found = machine.judge(signal, readings, lag=0.38)
    assert found is None or found.fault == "unclear"


def test_two_parts_that_a_lag_could_confuse_are_both_mentioned():
    machine = Machine((0, 1800), (1.5, 1100))
    found = machine.judge(machine.impacts(ORDERS["element"]))
    assert (found.fault, "outer ring" in found.reason, "rolling element" in found.reason) == (
        "unclear",
        True,
        True,
    )


def test_a_slow_ramp_with_a_speed_that_is_polled_each_second_and_lags():
    machine = Machine((0, 1400), (7, 1500))
    assert (
        machine.judge(machine.impacts(ORDERS["inner"]), machine.readings(1, 0.7, 0.0003), 1.0).fault
        == "inner"
    )


def test_no_stretch_crosses_a_reversal_standstill_or_hole():
    times = np.arange(0, 12, 0.02)
    for rpms in ([-600, 600, -600, 600, -600], [0, 0, 0, 0, 0], [0, 500, 0, 500, 0]):
        assert stretch(times, RPM * np.interp(times, np.linspace(0, 12, 5), rpms)) is None
    speeds, lost = RPM * (1000 + 50 * times), (times > 9) & (times < 9.3)
    assert stretch(times, speeds).start < 9
    assert stretch(times[~lost], speeds[~lost]).start > 9.29
    assert stretch(times, np.where(lost, np.nan, speeds)).start > 9.29


def warped(signal, rate, rpm):
    """A steady record played at 0.8 to 1.2 times its speed. Unlike on a rig, its resonances move too."""
    duration = 0.999 * len(signal) / rate
    times = np.arange(round(duration * rate)) / rate
    places = 4 * rate * (0.8 * times + 0.2 * times**2 / duration)
    angle = ShaftAngle.from_speed(
        np.array([0, duration]), RPM * rpm * np.array([0.8, 1.2]), 0, len(times) / rate
    )
    return np.interp(places, np.arange(4 * len(signal)), resample_poly(signal, 4, 1)), rate, angle


@pytest.mark.parametrize(
    ("name", "rate", "rpm", "fault"),
    [
        ("097_normal", 48_000, 1796, "none"),
        ("105_inner", 12_000, 1797, "inner"),
        ("130_outer", 12_000, 1796, "outer"),
    ],
)
def test_cwru_records_warped_to_a_ramp(samples, name, rate, rpm, fault):
    file = loadmat(samples / "vibration" / f"cwru_{name}.mat", simplify_cells=True)
    signal = next(values for key, values in file.items() if key.endswith("DE_time"))
    assert diagnose(*warped(signal[: 4 * rate], rate, rpm), CWRU).fault == fault


def test_harbin_records_warped_to_a_ramp(samples):
    """As at a steady speed, the healthy bearing gives `unclear` where `none` would be right."""
    assert diagnose(*warped(harbin(samples, "ir2_900"), 51_200, 900), CWRU).fault == "inner"
    assert diagnose(*warped(harbin(samples, "normal_1200"), 51_200, 1200), CWRU).fault == "unclear"


def plant_ramp(rig, first, slope, seconds):
    for step in range(round(10 * seconds)):
        yield from blocks_of(rig.set(motor=(first + slope * step / 10) * RPM), 0.1)


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [(None, "none"), ("inner-defect", "inner"), ("outer-defect", "outer"), ("roller-defect", "element")],
)
def test_live_verdict_on_a_ramp_of_the_plant(fault, verdict):
    rig = Rig().start(1200)
    (rig.fail(fault) if fault else rig).run(15)
    verdicts, (event,) = estimate(plant_ramp(rig, 1200, 150, 4))
    assert verdicts[-1] == verdict
    assert 1195 < event.details["speed_range_rpm"][0] < event.details["speed_range_rpm"][1] < 1800


def test_live_a_run_up_does_not_delay_the_steady_verdict_and_lost_samples_are_not_bridged():
    machine = Machine((0, 1200), (3, 1800), (6, 1800))
    signal = np.where(machine.times < 3, machine.noise, machine.impacts(ORDERS["outer"]))
    assert estimate(machine.blocks(signal))[0] == ["unknown", "none", "none", "none", "outer", "outer"]
    broken = list(machine.blocks(signal))[:60]
    for block in broken[1::16]:
        block.lost = 1
    assert estimate(broken)[0] == ["unknown"] * 3


def test_a_file_with_a_speed_column(cli, tmp_path):
    machine = Machine((0, 1200), (2, 1700))
    table = np.transpose(
        [machine.times, machine.speeds / RPM, machine.impacts(ORDERS["outer"]), machine.speeds / math.tau]
    )
    np.savetxt(tmp_path / "ramp.csv", table, "%.8f", ",", header="time [s],n,acc,f [Hz]", comments="")
    command = ("analyze", "vibration", "ramp.csv", "--bearing", "n306", "--speed-channel")
    found = cli(*command, "n", "--json", "--plot", "plot.html").json
    assert (found["fault"], found["channel"], "in rpm" in found["assumptions"][0]) == ("outer", "acc", True)
    assert found["speed_range_rpm"] == approx(machine.speed([found["start_s"], found["stop_s"]]) / RPM, abs=2)
    assert "Expected, order" in (tmp_path / "plot.html").read_text(encoding="utf-8")
    assert "order 4.72" in cli(*command, "f", "--channel", "acc").out
    assert cli(*command, "n", "--speed-lag", "2 s", "--json").json["fault"] == "unclear"
    assert "no channel 'rpm'" in cli(*command, "rpm").err


def test_a_defect_that_starts_on_a_ramp_after_the_last_steady_speed(tmp_path):
    machine = Machine((0, 1200), (3, 1200), (7, 2000))
    signal = np.where(machine.times < 3, machine.noise, machine.impacts(ORDERS["inner"]))
    run = open_run(record(tmp_path / "run", [SPEED, VIBRATION], machine.blocks(signal), 7.0))
    found = examine_last(run, "vibration", ROLLER, SpeedChannel("speed", 0.06))
    assert (found.fault, found.stop) == ("inner", approx(7, abs=0.05))


def test_a_long_duty_cycle_is_judged_where_its_vibration_was_last_kept(tmp_path, monkeypatch):
    speed, days = Channel("speed", "rad/s", 5.0, clocked=True), 2 * 86_400
    machine = Machine((0, 1400), (5, 1600))
    speeds = machine.speed(5 - abs(np.arange(5 * days) / 5 % 10 - 5))
    kept = Block(VIBRATION, days - 3000.0, machine.impacts(ORDERS["outer"]), 1 / RATE)
    run = open_run(record(tmp_path / "run", [speed, VIBRATION], [Block(speed, 0.0, speeds, 0.2), kept], days))
    read, counts = Run.read, []

    def read_and_count(run, name, *span):
        series = read(run, name, *span)
        counts.append(len(series) * (name == "speed"))
        return series

    monkeypatch.setattr(Run, "read", read_and_count)
    found = examine_last(run, "vibration", ROLLER, SpeedChannel("speed", 0.15))
    assert (found.fault, found.start) == ("outer", approx(days - 3000, abs=2))
    assert sum(counts) < 5 * 2 * 3600
