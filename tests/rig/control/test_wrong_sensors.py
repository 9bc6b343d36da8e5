"""Sensors that are wrong while they look valid, and drives that acknowledge and do not obey."""

import itertools
import math
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rig
from acquisition.stream import Block, Channel
from rig.control.readings import Readings
from rig.control.safety.guard import Guard
from rig.runs.plan_file import load_plan
from rig.runs.rig_file import load_rig
from rig.settings.files import validate
from rig.settings.safety import Limit
from tests.rig.faulted_run import (
    RPM,
    FaultedRun,
    quick_bare_roller,
    quick_roller,
    steady,
    without_cross_checks,
)
from tests.rig.ideal_bench import IdealBench
from tests.rig.plant_bench import PlantBench, without_saw
from tests.rig.runs.replays.test_logs import write_log
from tests.rig.small_rig import mistakes_in, small_rig
from tests.rig.threaded_bench import ThreadedBench, bare_roller

ROLLER = load_rig("roller")
RING = "inner_ring_temperature"
PLAIN = validate(Limit, {"channel": RING, "above": "80 degC", "unchanged_for": "10 s"}, context=ROLLER.scope)
PRESET = ROLLER.limits["inner_ring_stuck"]


def trip_time(limit, celsius, size=1, speed=lambda time: 100.0):
    """Of readings one second apart, which arrive in blocks of this size."""
    guard, readings = Guard("hot", limit, ROLLER.scope.channels), Readings()
    for first in range(0, len(celsius), size):
        block = Block(Channel(RING, "K"), first, np.array(celsius[first : first + size]) + 273.15, 1.0)
        readings.update(Block.single(Channel("speed", "rad/s"), block.last_time, speed(block.last_time)))
        for event in guard.check(block, readings, block.last_time):
            assert (event.kind, event.details["cause"]) == ("trip", "unchanged")
            return event.details["sample_time_s"]
    return None


def test_a_reading_that_is_constant_from_the_start_trips():
    assert trip_time(PLAIN, [41.0] * 20) == 10


@settings(max_examples=60)
@given(st.lists(st.sampled_from([40.0] * 8 + [41.0, math.nan]), max_size=60), st.integers(1, 30))
def test_invalid_samples_and_the_ends_of_blocks_change_nothing(celsius, size):
    valid = [(time, value) for time, value in enumerate(celsius) if not math.isnan(value)]
    runs = [[time for time, _ in run] for _, run in itertools.groupby(valid, key=lambda sample: sample[1])]
    expected = next((time for run in runs for time in run if time - run[0] >= 10), None)
    assert trip_time(PLAIN, celsius, size) == expected


@pytest.mark.parametrize(
    "celsius",
    [
        [41.3] * 300,
        [41.37] * 300,
        [41.0625] * 300,
        [(106.3 - 32) / 1.8] * 300,
        [float(np.float32(41.3))] * 300,
        [40 + step / 10 for step in range(20)] + [42.0] * 300,
        [41.3456] * 20 + [41.4433] * 300,
    ],
    ids=["0.1 K", "0.01 K", "1/16 K", "0.1 degF", "single precision", "after a ramp", "calibrated"],
)
def test_the_preset_spares_a_coarse_and_steady_thermometer(celsius):
    assert trip_time(PRESET, celsius) is None


@pytest.mark.parametrize("before", [[], [41.2719], [41.2911, 41.2957, 41.2902]])
def test_the_preset_finds_a_fine_thermometer_stuck_however_early(before):
    assert trip_time(PRESET, before + [41.3037] * 300) == len(before) + 60


@pytest.mark.parametrize(("decimals", "limits"), [(1, []), (6, ["inner_ring_stuck"])])
def test_a_log_that_levels_off_trips_on_the_preset_only_if_its_steps_were_fine(tmp_path, decimals, limits):
    times = np.arange(0, 150, 0.5)
    ring = np.round(45 - 5 * np.exp(-np.minimum(times, 70) / 10), decimals) + 273.15
    columns = [("speed", "rad/s", 100.0), ("load", "N", 5e3), (RING, "K", ring)]
    blocks = [
        Block(Channel(name, unit, 2.0, clocked=True), 0.0, values * np.ones(len(times)), 0.5)
        for name, unit, values in columns
    ]
    found = rig.replay(write_log(tmp_path / "log", blocks), rig="roller")
    assert [trip["limit"] for trip in found.trips] == limits


def test_the_time_counts_only_while_the_limit_applies():
    assert trip_time(PRESET, [41.3037] * 300, speed=lambda time: 100.0 * (not 50 < time < 100)) == 110


@pytest.mark.parametrize(
    ("limit", "complaint"),
    [
        ({"channel": "ring", "coarse_step": "0.1 K"}, "no effect without unchanged_for"),
        ({"channel": "ring", "unchanged_for": "0.01 s"}, "too short"),
        ({"channel": "load", "unchanged_for": "1 min"}, "is not measured"),
    ],
)
def test_a_limit_that_could_not_work_is_refused(limit, complaint):
    assert complaint in mistakes_in(small_rig(limits={"stuck": limit}))[0]


def test_a_check_does_not_take_its_forecast_for_a_stuck_sensor(tmp_path, cli):
    (tmp_path / "plan.toml").write_text(
        'rig = "roller"\nlimits.steady = { channel = "load", unchanged_for = "10 s" }\n'
        'step = [{ set = { load = "1 kN" } }, { hold = "5 min" }]\n'
    )
    assert cli("check", "plan.toml").status == 0


def test_stuck_ring_temperatures_and_a_blocked_jet_trip_within_two_minutes():
    bench = PlantBench(load_plan({"step": steady(600, 1500, 5)}, without_saw()))
    for now in bench.ticks():
        if now > 5 and not bench.faults:
            bench.faults["blocked-jet"] = 0.0
            for name in (RING, "outer_ring_temperature"):
                bench.distortions[name] = Mock(return_value=bench.read(name))
    assert "ring_stuck" in bench.controller.reason
    assert bench.now < 125
    assert bench.plant.level(RING) < 273.15 + 90


@pytest.mark.soak
def test_a_stuck_scanner_trips_at_full_load_and_speed(tmp_path):
    rig = quick_roller((10, 6, 3, 3))
    faulted = FaultedRun(tmp_path / "run", steady(300, 3000, 10), ["rtd:stuck@0"], rig=rig).go().check()
    assert "ring_stuck" in faulted.reason
    assert faulted.events("stopping")[0].time < 120


@pytest.mark.parametrize("older", [False, True])
def test_a_reversed_load_cell_trips_before_the_overload_and_the_load_is_off_when_that_is_said(
    tmp_path, older
):
    rig = without_cross_checks(quick_bare_roller()) if older else quick_roller()
    faulted = FaultedRun(tmp_path / "run", steady(60, 60, 10), ["daq:reversed-load-cell@0"], rig=rig)
    assert faulted.go().check().run.status == "tripped"
    assert "load" in [event.details["control"] for event in faulted.events("safe")]


def test_a_load_cell_that_is_stuck_at_zero_confirms_nothing(tmp_path):
    steps = [{"hold": 2}, *steady(60, 60, 10)]
    faulted = (
        FaultedRun(tmp_path / "run", steps, ["daq:stuck-load-cell@2"], rig=quick_bare_roller()).go().check()
    )
    assert "may be stuck" in faulted.events("unconfirmed")[0].message


def test_regulating_on_a_stuck_feedback_stays_within_a_limit_that_has_a_condition():
    limit = {"channel": "speed", "above": "900 rpm", "when": {"channel": "load", "above": "1 kN"}}
    regulate = {"film_ratio": 20, "by": "speed", "duration": "2.5 s"}
    bench = IdealBench([*steady(3, 800, 5), {"regulate": regulate}], limits={"loaded": limit}).run(3)
    bench.readings["speed"] = 800 * RPM
    assert max(bench.run(0.1).demands["motor"] or 0 for _ in range(25)) == pytest.approx(885 * RPM)


@pytest.mark.parametrize("difference", [-200, 200])
def test_the_drive_and_the_tachometer_must_agree(difference):
    bench = IdealBench(rig=bare_roller()).run(5)
    bench.readings["motor_speed"] = (1200 + difference) * RPM
    assert bench.run(7).controller.reason.startswith("speed_mismatch")


def small_run(folder, fault):
    """Returns the record, and the true speed in rpm at a time."""
    table = load_rig("small").portable_table()
    table["safe_state"][0]["timeout"] = "4 s"
    plan = {"step": [{"set": {"speed": "600 rpm"}}, {"hold": 10 if "zero" in fault else 4}]}
    bench, truth = ThreadedBench(plan, folder, [fault], rig=table), []
    bench.world.on_step.append(
        lambda: truth.append((bench.world.time, bench.world.plant.truth()["speed_rpm"]))
    )
    return bench.run(afterwards=6), lambda time: np.interp(time, *np.array(truth).T)


def event_of(run, kind):
    return next(event for event in run.events if event.kind == kind)


def test_a_modbus_drive_that_ignores_its_stop_is_not_confirmed_and_is_left_to_its_watchdog(tmp_path):
    run, speed = small_run(tmp_path / "run", "drive:ignores-stop@0")
    assert speed(event_of(run, "unconfirmed").time) == pytest.approx(600, rel=0.02)
    assert speed(math.inf) == 0


def test_a_modbus_drive_that_reads_zero_trips_and_is_no_witness_of_the_stop(tmp_path):
    run, speed = small_run(tmp_path / "run", "drive:reads-zero@1")
    assert run.reason.startswith("speed_error")
    assert speed(event_of(run, "trip").time) == pytest.approx(600, rel=0.02)
    assert speed(event_of(run, "safe").time) == 0
    assert event_of(run, "safe").details["by_sensor"] is False


def test_a_modbus_drive_can_echo_its_setpoint_and_follow_its_potentiometer(tmp_path):
    run, speed = small_run(tmp_path / "run", "drive:potentiometer@0")
    assert run["speed"].values.max() == pytest.approx(600 * RPM, rel=0.01)
    assert speed(event_of(run, "stopping").time) > 1000


@pytest.mark.soak
def test_every_protocol_repeats_its_readings_when_stuck(tmp_path):
    path = Path(__file__).parents[2] / "simulators" / "rigs" / "every-protocol.toml"
    loaded = load_rig(path)
    plan = {"step": [{"hold": 2}, {"set": {"speed": "100 rpm"}}, {"hold": 3}]}
    faults = [f"{device}:stuck@1" for device in loaded.devices]
    table = loaded.portable_table() | {"limits": {}}
    run = rig.run_plan(plan, rig=table, sim=True, fast=True, faults=faults, out=tmp_path / "run")
    measured = [channel.name for channel in run.channels if channel.source in loaded.devices]
    assert {channel.source for channel in run.channels} >= set(loaded.devices)
    for name in measured:
        assert len(set(run[name].values[run[name].times > 2])) == 1, name
