import tomllib
from contextlib import nullcontext
from xml.etree import ElementTree

import numpy as np
import pytest

from acquisition.errors import InputError
from acquisition.stream import Tick
from rig.runs.experiment import execute_plan
from rig.runs.plan_file import load_plan
from rig.runs.replays.through_simulators import play_back
from rig.runs.simulated.simulation import Simulated
from tests.rig.threaded_bench import ROLLER, bare_roller

PLAN = {
    "rig": "roller",
    "step": [
        {"set": {"oil_flow": "0.2 l/min", "load": "1 kN"}},
        {"prompt": "Ready?"},
        {"ramp": {"speed": "300 rpm", "rate": "600 rpm/s"}},
        {"hold": "4 s"},
    ],
}
MEASURED = [
    *("load", "oil_flow", "vibration", "speed", "oil_temperature", "saw_time", "saw_amplitude", "torque"),
    *("motor_speed", "inner_ring_temperature", "outer_ring_temperature", "bath_temperature", "bath_power"),
]


def record(folder, *faults, rig=None, viewers=()):
    rig = rig or tomllib.loads(ROLLER.read_text("utf-8"))
    # With a broken load cell, the safe state waits out this timeout.
    next(step for step in rig["safe_state"] if step["off"] == "load")["timeout"] = "4 s"
    simulated = Simulated(fast=True, seed=3, faults=faults)
    return execute_plan(load_plan(PLAN, rig), simulated, folder, viewers, record_only=True).run


def story(run, *kinds):
    return [(event.kind, round(event.time, 2)) for event in run.events if event.kind in kinds]


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """A completed run with a pause, dropouts and three kinds of gap, and its playback."""

    def operator(engine):
        def act(item):
            if isinstance(item, Tick) and (command := {25: "pause", 30: "resume"}.get(engine.ticks)):
                engine.command(command, by="a test")

        engine.listeners.append(act)
        return nullcontext()

    folder = tmp_path_factory.mktemp("playback")
    faults = ("rtd:slip-ring@2+3", "daq:overflow@3+0.1", "saw:skip@4+0.2", "drive:disconnect@5+0.25")
    recording = record(folder / "recording", *faults, viewers=[operator])
    return recording, play_back(recording, folder / "again")


@pytest.mark.xdist_group("playback")
@pytest.mark.parametrize("name", MEASURED)
def test_the_drivers_give_the_recorded_samples(troubled, name):
    recorded, again = (run[name] for run in troubled)
    assert len(again) == pytest.approx(len(recorded), rel=1e-3, abs=1)
    after = np.searchsorted(recorded.times, again.times).clip(1, len(recorded) - 1)
    # The recorded clock drifts against the playback's, so a sample is one of its two neighbours in time.
    same = [
        np.isclose(
            again.values,
            recorded.values[at],
            rtol=2e-7,
            atol=1e-9 * np.nanmax(abs(recorded.values)),
            equal_nan=True,
        )
        for at in (after - 1, after)
    ]
    assert (same[0] | same[1]).all()
    assert np.isnan(again.values).sum() == np.isnan(recorded.values).sum()
    assert [gap.start for gap in again.gaps] == pytest.approx([gap.start for gap in recorded.gaps], abs=0.01)


@pytest.mark.xdist_group("playback")
def test_the_plan_and_the_operator_do_the_same(troubled):
    recording, again = troubled
    assert all(recording[name].gaps for name in ("load", "saw_time", "torque"))
    assert np.isnan(recording["inner_ring_temperature"].values).any()
    kinds = ("step", "prompt", "command", "paused", "resumed", "stopping", "safe")
    assert ("paused", pytest.approx(3.42, abs=0.2)) in story(recording, *kinds)
    assert story(again, *kinds) == story(recording, *kinds)
    assert again.status == "completed"
    calibration = again.manifest["calibrations"]["daq"]["load"]
    assert calibration == pytest.approx({"tare_N": 0, "shunt_N": 8700, "gain_correction": 1})


@pytest.mark.xdist_group("playback")
def test_a_fault_on_top_changes_the_outcome(troubled, cli):
    fault = ("--fault", "daq:broken-load-cell@2")
    assert cli("replay", troubled[0].path, *fault).status == 2
    ran = cli("replay", troubled[0].path, "--through-simulators", *fault, "--json", "--junit", "replay.xml")
    assert (ran.status, ran.json["recorded_status"], ran.json["status"]) == (1, "completed", "tripped")
    assert "load is invalid" in ElementTree.parse("replay.xml").find("testsuite/testcase/failure").text


def test_a_run_that_tripped_on_invalid_readings_trips_again(tmp_path):
    recording = record(tmp_path / "recording", "daq:broken-load-cell@2", rig=bare_roller())
    again = play_back(recording, tmp_path / "again")
    first, second = (next(e for e in run.events if e.kind == "trip") for run in (recording, again))
    assert first.details["limit"] == second.details["limit"] == "load_error"
    assert second.details["cause"] == "invalid"
    assert second.time == pytest.approx(first.time, abs=0.01)


@pytest.mark.xdist_group("playback")
def test_a_channel_that_was_not_recorded_is_refused(troubled, tmp_path):
    table = load_plan(PLAN).rig.portable_table()
    sensors = table["devices"]["rtd"]["channels"]
    sensors["housing"] = {**sensors["outer_ring_temperature"], "input": 103}
    with pytest.raises(InputError, match="measures housing"):
        play_back(troubled[0], tmp_path / "again", table)
