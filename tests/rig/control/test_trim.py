"""A loop on the simulated load cylinder, with no limit but that on the level, as in an older rig file."""

from itertools import product

import numpy as np
import pytest

from acquisition.stream import Block, Channel
from rig.control.controls import make_controls
from rig.control.readings import Readings
from rig.runs.rig_file import load_rig
from simulators.plants.machinery import LoadCylinder

RIG = load_rig("roller")
LIMIT = 11e3
GAINS = [0.93, 1.0, 1.07]


def with_each_gain(values, quick):
    """Every value with every valve's gain. The pairs that are not in `quick` are left to the soak."""
    return [
        pytest.param(*pair, marks=[] if pair in quick else pytest.mark.soak)
        for pair in product(GAINS, values)
    ]


class LoadLoop:
    def __init__(self, gain, target=10e3, rate=None, noise=1.0, limit=LIMIT):
        overload = RIG.limits["overload"].model_copy(update={"above": limit, "below": None})
        self.control = make_controls(RIG.scope, {"overload": overload})["load"]
        self.control.aim(target, 0.0, rate)
        self.cylinder = LoadCylinder(gain, 30.0)
        self.loads, self.trip, self.now = [], None, 0.0
        self._reading, self._noise, self._random = 0.0, noise, np.random.default_rng(1)

    def run(self, duration, sensor=None, valve_moves=True):
        """`sensor` makes the reading from the true load. After a trip the load stays on."""
        readings = Readings()
        for _ in range(round(duration * 10)):
            self.now += 0.1
            for _ in range(5 * valve_moves):
                self.cylinder.step(self.control.demands["load_valve"])
            self.loads.append(load := self.cylinder.load)
            reading = (sensor(load) if sensor else load) + self._random.normal(0, self._noise)
            readings.update(Block.single(Channel("load", "N"), self.now, reading))
            self.control.slew(0.1)
            if trip := self.control.correct(0.1, readings, self.now):
                assert self.trip is None
                self.trip = trip
                self.control.halt(drop_line=False)
        return self

    def stall(self, duration):
        """The cylinder moves on while the controller stands still."""
        self.now += duration
        for _ in range(round(duration * 50)):
            self.cylinder.step(self.control.demands["load_valve"])
        return self

    def stick(self, duration, offset=0.0):
        held = self.cylinder.load + offset
        return self.run(duration, lambda load: held)


@pytest.mark.parametrize(
    ("gain", "noise"),
    with_each_gain([0.0, 1.0, 20.0, 50.0], quick=[(0.93, 0), (1.0, 1), (1.0, 20), (0.93, 50), (1.07, 50)]),
)
def test_a_sound_loop_reaches_its_setpoint_and_does_not_trip(gain, noise):
    loop = LoadLoop(gain, noise=noise).run(300)
    assert loop.trip is None
    assert np.mean(loop.loads[200:]) == pytest.approx(10e3, abs=10)


@pytest.mark.parametrize(
    ("gain", "target"), with_each_gain([1e3, 3e3, 10e3], quick=[(0.93, 1e3), (1.0, 3e3), (1.07, 10e3)])
)
def test_jumps_of_the_reading_after_stalls_are_not_taken_for_noise(gain, target):
    for onset in np.arange(0.1, 3, 0.1):
        loop = LoadLoop(gain, target).run(onset)
        for _ in range(20):
            loop.stall(0.6).run(0.9)
        assert loop.trip is None, onset
        assert loop.loads[-1] == pytest.approx(target, abs=50), onset


def late_by_up_to(loop, ticks, random):
    """A sensor on a busy computer, whose readings are a random number of ticks old."""
    return lambda load: loop.loads[max(len(loop.loads) - 1 - random.integers(ticks + 1), 0)]


@pytest.mark.parametrize("gain", GAINS)
def test_readings_that_arrive_unevenly_on_the_way_up_are_not_taken_for_noise(gain):
    for seed in range(20):
        loop = LoadLoop(gain)
        loop.run(4, late_by_up_to(loop, 4, np.random.default_rng(seed))).run(20)
        assert loop.trip is None, seed
        assert loop.loads[-1] == pytest.approx(10e3, abs=50), seed


def test_a_valve_that_slowly_weakens_is_followed():
    loop = LoadLoop(1.07).run(20)
    for gain in np.linspace(1.07, 0.93, 300):
        loop.cylinder._gain = gain
        loop.run(1)
    assert loop.trip is None
    assert np.abs(np.array(loop.loads[200:]) - 10e3).max() < 50


@pytest.mark.parametrize("gain", GAINS)
def test_a_reading_that_sticks_at_9971_newton_trips(gain):
    loop = LoadLoop(gain, noise=0.0).run(20).run(60, lambda load: 9971.0)
    assert "does not answer" in loop.trip.message or "pass a limit" in loop.trip.message
    assert max(loop.loads[200:]) < 10.3e3


@pytest.mark.parametrize(
    ("gain", "noise"), with_each_gain([5.0, 20.0, 50.0], quick=[(0.93, 5), (1.0, 20), (1.07, 50)])
)
def test_noise_on_a_stuck_reading_is_not_taken_for_an_answer(gain, noise):
    loop = LoadLoop(gain, noise=noise).run(20).stick(600, offset=-29)
    assert max(loop.loads[200:]) < 10.6e3


# The strongest valve comes nearest to the limit.
@pytest.mark.parametrize(("gain", "noise"), with_each_gain([0.0, 20.0], quick=[(1.07, 0), (1.07, 20)]))
def test_a_sensor_or_a_valve_can_stick_at_any_moment_of_the_way_up(gain, noise):
    for onset in np.arange(0, 5, 0.2):
        assert max(LoadLoop(gain, noise=noise).run(onset).stick(20).loads) < LIMIT, onset
        for duration in (1, 4, 12):
            loop = LoadLoop(gain, noise=noise).run(onset).run(duration, valve_moves=False).run(6)
            assert max(loop.loads) < LIMIT, (onset, duration)


@pytest.mark.parametrize("rate", [100, 500, 1300, 4000])
def test_a_reversed_sensor_trips_before_the_overload(rate):
    loop = LoadLoop(1.07, rate=rate).run(40, lambda load: -load)
    assert "max_trim" in loop.trip.message
    assert max(loop.loads) < LIMIT


def test_a_sensor_that_reads_too_little_cannot_carry_the_load_past_a_plans_limit():
    loop = LoadLoop(1.0, target=5e3, limit=5.3e3).run(60, lambda load: 0.85 * load)
    assert "pass a limit" in loop.trip.message
    assert max(loop.loads) < 5.3e3


def test_a_trim_that_stays_at_its_bound_trips():
    assert "at max_trim" in LoadLoop(0.7, target=5e3).run(60).trip.message


@pytest.mark.parametrize("gain", GAINS)
@pytest.mark.parametrize("reading", [9e3, 10.5e3])
def test_after_a_trip_no_trim_grows_and_no_demand_rises(gain, reading):
    loop = LoadLoop(gain).run(20)
    loop.control.halt(drop_line=False)
    before = loop.control.demands["load_valve"]
    after = loop.run(30, lambda load: reading).control.demands["load_valve"]
    assert after <= before
    assert abs(after - 10e3) <= abs(before - 10e3)
