"""Verdicts against published labels, the plant's faults, and signals that hold no defect."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

from acquisition.analysis.vibration.bearing_damage import DEFECT_SITES, Geometry, diagnose
from acquisition.analysis.vibration.envelope import rms_and_kurtosis
from acquisition.stream import Block, Channel, Event
from rig.control.readings import Readings
from rig.measurements.vibration.live import STATES, BearingDamage
from rig.measurements.vibration.settings import BearingDamageSettings
from rig.settings.specimen import Specimen
from tests.acquisition.recording.streams import record
from tests.simulators.roller_rig import N306, RPM, Rig

RATE = 25_600
ROLLER = Geometry(12, 10.984e-3, 51.525e-3)
CWRU, MFPT = Geometry(9, 7.94004e-3, 39.0398e-3), Geometry(8, 5.969e-3, 31.623e-3)
RECORDS = [
    ("cwru_097_normal", 48_000, 1796, CWRU, "none"),
    ("cwru_105_inner", 12_000, 1797, CWRU, "inner"),
    ("cwru_130_outer", 12_000, 1796, CWRU, "outer"),
    ("cwru_3005_ball", 12_000, 1797, CWRU, "element"),
    ("cwru_118_ball_unclear", 12_000, 1796, CWRU, "unclear"),  # a ball defect that the method misses
    ("mfpt_inner_100lbf", 48_828, 1500, MFPT, "inner"),
    ("mfpt_outer_100lbf", 48_828, 1500, MFPT, "outer"),
]
VIBRATION = Channel("vibration", "m/s^2", RATE, clocked=True)
SPEED = Channel("speed", "rad/s", 50.0, clocked=True)
TIMES = np.arange(2 * RATE) / RATE


@pytest.mark.parametrize(("name", "rate", "rpm", "geometry", "verdict"), RECORDS)
def test_published_records_on_every_channel_in_halves_and_off_speed(
    samples, name, rate, rpm, geometry, verdict
):
    file = loadmat(samples / "vibration" / f"{name}.mat", simplify_cells=True)
    signals = [each for key, each in file.items() if key.endswith("_time")] or [file["bearing"]["gs"]]
    for signal in signals:
        cases = [(half, 1) for half in np.array_split(signal, 2)] + [(signal, off) for off in (0.99, 1, 1.01)]
        found = {diagnose(values, rate, rpm * off * RPM, geometry).fault for values, off in cases}
        assert found == {verdict}


@pytest.mark.parametrize(
    ("name", "rpm", "verdict"), [("normal_1200", 1200, "unclear"), ("ir2_900", 900, "inner")]
)
def test_harbin_records_whole_and_in_every_live_window(samples, name, rpm, verdict):
    """The healthy bearing should give `none`, but it has a strong line 2 % from the inner ring's."""
    signal = harbin(samples, name)
    length = round(50 / (rpm / 60)) * 51_200
    windows = [signal[start : start + length] for start in range(0, len(signal) - length, 12_800)]
    assert {diagnose(values, 51_200, rpm * RPM, CWRU).fault for values in [signal, *windows]} == {verdict}


def harbin(samples, name):
    file = loadmat(samples / "measured" / f"hit_sq_{name}.mat", simplify_cells=True)
    return next(values for key, values in file.items() if not key.startswith("_"))


def test_a_sideband_of_taller_hum_is_not_a_defect():
    """As in the healthy Harbin record, but tall enough to pass every other rule."""
    line = 25 * 6 * (1 - 10.984 / 51.525)
    depths = {100: 0.4, line: 0.24, 2 * line: 0.15}
    envelope = 1 + sum(depth * np.cos(math.tau * frequency * TIMES) for frequency, depth in depths.items())
    found = diagnose(
        envelope * np.random.default_rng(4).standard_normal(len(TIMES)), RATE, 1500 * RPM, ROLLER
    )
    assert (found.fault, "mains hum dominates" in found.reason) == ("unclear", True)


def test_the_command_on_published_files(cli, samples, tmp_path):
    bearing = ["--elements", 9, "--element-diameter", "7.94 mm", "--pitch-diameter", "39.04 mm"]
    inner, outer = (samples / "vibration" / f"cwru_{name}.mat" for name in ("105_inner", "130_outer"))
    options = ["--rate", 12000, "--speed", 1797, *bearing, "--json"]
    found = cli("analyze", "vibration", inner, *options, "--plot", "plot.html").json
    assert (found["fault"], found["channel"]) == ("inner", "X105_DE_time")
    assert found["lines"]["inner"]["expected_Hz"] == pytest.approx(
        5.4152 * 1797 / 60, rel=1e-4
    )  # CWRU's table
    assert "Verdict: inner" in (tmp_path / "plot.html").read_text(encoding="utf-8")
    several = cli("analyze", "vibration", inner, "missing.mat", outer, *options, "--jobs", 1)
    assert [each.get("fault") for each in several.json["sources"]] == ["inner", None, "outer"]


def test_rms_and_kurtosis_of_a_sine():
    assert rms_and_kurtosis(5 + 2 * np.sin(math.tau * 50 * TIMES)) == pytest.approx((math.sqrt(2), 1.5))


def test_noise_is_healthy():
    noises = np.random.default_rng(1).standard_normal((30, len(TIMES)))
    assert {diagnose(each, RATE, 1500 * RPM, ROLLER).fault for each in noises} == {"none"}


@settings(max_examples=60)
@given(
    st.integers(6, 16),
    st.floats(0.1, 0.25),
    st.floats(0.99, 1.01),
    st.sampled_from([3, 12, 60]),
    st.booleans(),
)
def test_shaft_harmonics_are_never_a_defect(elements, ratio, error, orders, noisy):
    signal = sum(np.cos(math.tau * 25 * error * order * TIMES) for order in range(1, orders + 1))
    signal += noisy * 0.3 * np.random.default_rng(elements).standard_normal(len(TIMES))
    assert diagnose(signal, RATE, 1500 * RPM, Geometry(elements, ratio, 1.0)).fault not in DEFECT_SITES


def test_bursts_at_twice_the_mains_frequency_are_not_an_inner_ring():
    signal = np.random.default_rng(2).standard_normal(len(TIMES)) * (1 + 5 * (TIMES * 120 % 1 < 0.1))
    found = diagnose(signal, RATE, 1500 * RPM, MFPT)
    assert (found.fault, "mains" in found.reason) == ("unclear", True)


@pytest.mark.parametrize(
    ("signal", "rate", "words"),
    [
        (np.ones(RATE), RATE, "constant"),
        (np.full(RATE, np.nan), RATE, "invalid"),
        (np.sin(TIMES[:5000]), RATE, "turns"),
        (np.sin(TIMES), 1000, "sample rate"),
    ],
)
def test_a_signal_that_cannot_tell_is_unclear(signal, rate, words):
    found = diagnose(signal, rate, 1500 * RPM, ROLLER)
    assert (found.fault, words in found.reason) == ("unclear", True)


def blocks_of(rig, seconds):
    for _ in range(round(10 * seconds)):
        rig.run(0.1)
        for channel in (SPEED, VIBRATION):
            yield Block(channel, rig.time - 0.1, rig.last(channel.name, 0.1, channel.rate), 1 / channel.rate)


def estimate(blocks):
    chosen = BearingDamageSettings.model_construct(estimator="bearing-damage")
    estimator = BearingDamage("damage", chosen, Specimen(N306), {"vibration": VIBRATION, "speed": SPEED})
    items = [item for block in blocks for item in estimator.take(block, Readings())]
    verdicts = [each for each in items if isinstance(each, Block) and each.channel.name == "bearing_damage"]
    return [STATES[int(each.values[0])] for each in verdicts], [
        each for each in items if isinstance(each, Event)
    ]


@pytest.mark.parametrize("rpm", [1000, 3000])
@pytest.mark.parametrize(
    ("fault", "verdict"), [("inner-defect", "inner"), ("outer-defect", "outer"), ("roller-defect", "element")]
)
def test_live_verdict_follows_the_plant(rpm, fault, verdict):
    rig = Rig(seed=rpm).start(rpm).run(3)
    verdicts, events = estimate([*blocks_of(rig, 4), *blocks_of(rig.fail(fault), 22)])
    assert len(verdicts) == 26
    assert list(dict.fromkeys(verdicts)) == ["unknown", "none", verdict]
    assert [each.kind for each in events] == ["bearing_verdict", "alarm"]


def test_nothing_is_judged_across_lost_samples():
    rig = Rig().start(1500).run(3).fail("outer-defect")
    broken = list(blocks_of(rig, 6))
    for block in broken[1::30]:
        block.lost = 1
    assert estimate(broken) == (["unknown"] * 6, [])


def test_a_run_is_judged_on_its_last_steady_stretch(cli, tmp_path):
    rig = Rig().start(1500).run(3)
    blocks = [*blocks_of(rig, 3), *blocks_of(rig.set(motor=2400 * RPM).fail("outer-defect"), 6)]
    slowing = rig.time
    blocks += blocks_of(rig.set(motor=0), 2)
    run = record(tmp_path / "run", [(each.last_time, each, False) for each in blocks], [SPEED, VIBRATION])

    def analyse(*options):
        return cli("analyze", "vibration", run, "--bearing", "n306", "--json", *options).json

    found = analyse()
    assert (found["fault"], found["simulated"]) == ("outer", True)
    assert found["speed_rpm"] == pytest.approx(2400, rel=0.005)
    assert found["stop_s"] < slowing + 0.05
    assert [analyse("--speed", rpm)["fault"] for rpm in (1500, 700)] == ["none", "unclear"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--bearing", "n306"], "--speed"),
        (["--speed", 1500], "--bearing"),
        (["--speed", 0, "--bearing", "n306"], "above zero"),
        (["--speed", 1500, "--elements", 9], "all of"),
        (["--elements", 9, "--element-diameter", 7.94, "--pitch-diameter", "39 mm"], "do not fit"),
        (["--speed", 1500, "--bearing", "n306", "--channel", "x"], "no channel 'x'"),
        (["--plot", "plot.png"], "plot.html"),
    ],
)
def test_bad_input_names_the_remedy(cli, tmp_path, options, words):
    savemat(tmp_path / "signal.mat", {"signal": np.sin(TIMES), "fs": RATE})
    done = cli("analyze", "vibration", "signal.mat", *options)
    assert (done.status, words in done.err) == (2, True)
