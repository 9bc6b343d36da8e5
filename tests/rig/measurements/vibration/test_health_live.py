"""The estimator `bearing-health`, on published records and on noise."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import loadmat

from acquisition.analysis.vibration.health import STATES
from acquisition.stream import Block, Channel, Event, EventKind
from acquisition.units import RPM
from rig.control.readings import Readings
from rig.measurements.vibration.health_live import BearingHealth
from rig.measurements.vibration.health_settings import BearingHealthSettings
from rig.settings.specimen import Specimen

SPEED = Channel("speed", "rad/s", 10.0, clocked=True)
BALL_6205 = (9, 7.94e-3, 39.04e-3, 0.0)
IMS = (16, 0.331 * 0.0254, 2.815 * 0.0254, math.radians(15.17))


class Player:
    """Feeds the estimator in blocks of a tenth of a second, and keeps what it gives."""

    def __init__(self, rate, geometry=None, speed="speed"):
        self.signal = Channel("vibration", "m/s^2", rate, clocked=True)
        keys = ("elements", "element_diameter", "pitch_diameter", "contact_angle")
        bearing = geometry and SimpleNamespace(
            **dict(zip(keys, geometry, strict=True)), turning_ring="inner", estimated=(), kind="ball"
        )
        chosen = BearingHealthSettings.model_construct(
            estimator="bearing-health", speed=speed, load=None, axial_load=None
        )
        known = {"vibration": self.signal, "speed": SPEED}
        self.estimator = BearingHealth("health", chosen, Specimen(bearing), known)
        self.readings, self.now, self.given = Readings(), 0.0, []

    def play(self, values, rpm):
        size = round(self.signal.rate / 10)
        for start in range(0, len(values), size):
            speed = Block.single(SPEED, self.now, (rpm(self.now) if callable(rpm) else rpm) * RPM)
            signal = Block(self.signal, self.now, values[start : start + size], 1 / self.signal.rate)
            for block in (speed, signal):
                self.readings.update(block)
                if block.channel.name in self.estimator.inputs:
                    self.given += self.estimator.take(block, self.readings)
            self.now += len(signal.values) / self.signal.rate
        return self

    def blocks(self, name):
        return [item for item in self.given if isinstance(item, Block) and item.channel.name == name]

    def events(self, kind):
        return [item for item in self.given if isinstance(item, Event) and item.kind == kind]

    @property
    def states(self):
        return list(dict.fromkeys(STATES[int(block.values[0])] for block in self.blocks("bearing_health")))


def noise(seconds, rms=1.0):
    return rms * np.random.default_rng(seconds).standard_normal(2000 * seconds)


def record(path):
    return next(values for values in loadmat(path, simplify_cells=True).values() if np.size(values) > 10_000)


@pytest.mark.parametrize(
    ("file", "rate", "rpm", "fault"),
    [
        ("vibration/cwru_105_inner", 12_000, 1797, "inner"),
        ("vibration/cwru_130_outer", 12_000, 1796, "outer"),
        ("measured/hit_sq_ir2_900", 51_200, 900, "inner"),
    ],
)
def test_a_defect_from_the_start_raises_an_alarm_and_stays(samples, file, rate, rpm, fault):
    values = record(samples / f"{file}.mat")
    player = Player(rate, BALL_6205).play(values, rpm)
    assert [alarm.details["fault"] for alarm in player.events("alarm")] == [fault]
    assert player.play(np.tile(values, 8), rpm).states == ["learning", "degrading"]


@pytest.mark.parametrize("rpm", [1188, 1200, 1212])
def test_the_healthy_harbin_record_stays_healthy(samples, rpm):
    values = record(samples / "measured" / "hit_sq_normal_1200.mat")
    player = Player(51_200, BALL_6205).play(np.tile(values, 16), rpm)
    assert (player.states, player.events("alarm")) == (["learning", "healthy"], [])


@pytest.mark.soak
@pytest.mark.parametrize("rate", [20_000, 20_480])
@pytest.mark.parametrize("pause", [0, 599])
def test_ims(samples, rate, pause):
    player = Player(rate, IMS)
    for snapshot in np.load(samples / "measured" / "ims_set2_bearing1.npz")["milli"]:
        player.play(snapshot / 1e3, 2000)
        player.now += pause
    onset, failure = player.events("alarm")
    # Without pauses, the estimator takes only some of the snapshots, and so it reacts later.
    found = [984 * alarm.time / player.now for alarm in (onset, failure)]
    assert found == pytest.approx([536, 969] if pause else [555, 973], abs=3)
    assert (player.states, failure.details["fault"]) == (list(STATES), "outer")


@pytest.mark.parametrize("speed", ["speed", None])
def test_each_change_is_an_event_and_the_state_is_sent_every_second(speed):
    player = Player(2000, speed=speed).play(np.concatenate([noise(20), noise(30, 3), noise(15, 5)]), 1500)
    assert player.states == list(STATES)
    assert [alarm.details["state"] for alarm in player.events("alarm")] == ["degrading", "failed"]
    assert np.diff([block.time for block in player.blocks("bearing_health")]).max() < 1.01
    assert player.blocks("health_index")[-1].values[0] == pytest.approx(5, rel=0.25)


def test_a_continued_run_keeps_the_baseline_and_the_state():
    first = Player(2000).play(np.concatenate([noise(20), noise(30, 3)]), 1500)
    second = Player(2000)
    second.estimator.resume(first.events(EventKind.CHECKPOINT)[-1].details["state"])
    assert second.play(noise(10, 5), 1500).states == ["degrading", "failed"]


def test_a_ramp_is_not_judged():
    player = (
        Player(2000)
        .play(noise(20), 1500)
        .play(noise(10, 9), lambda now: 1530 + 30 * math.sin(now * 3) + 20 * (now - 20))
    )
    assert player.states == ["learning", "healthy"]


@pytest.mark.parametrize(("rpm", "warnings"), [(1500, 1), (0, 0)])
def test_a_silent_sensor_gives_a_warning_unless_the_shaft_stands(rpm, warnings):
    player = Player(2000).play(noise(20), 1500).play(noise(320, 0.01), rpm)
    assert (player.states, len(player.events("warning"))) == (["learning", "healthy"], warnings)
