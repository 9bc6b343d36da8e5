"""Files that release 0.3.0 wrote keep opening. Its folder here is never changed or made again.

It holds what `rig init` gave for the small and the FE8 rig, an instrument's profile, a grease, a tare and an
imported log. Its three simulated runs have a duty cycle with notes and tags, two specimens with weighings,
and a trip after a checkpoint of the bearing's health. The duty cycle's NumPy archive is not kept. It is
written here in that release's layout. The run's manifest has the checksum of its contents.
"""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from nptdms import TdmsFile

import rig
from acquisition.units import RPM
from rig.runs.plan_file import load_plan
from rig.runs.rig_file import load_rig
from rig.runs.stored_profiles import recorded_profiles

STORED = Path(__file__).parent / "0.3.0"
STATUS = {"small-run": "completed", "fe8-run": "completed", "tripped-run": "tripped", "imported": "imported"}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    for name in STATUS:
        shutil.copytree(STORED / name, folder / name)
    np.savez_compressed(
        folder / "small-run" / "profile-75a597fdfe34.npz",
        format=1,
        time_s=[0.0, 2.0, 3.0],
        line=[2, 3, 4],
        controls=["speed"],
        units=["rad/s"],
        setpoints=[[0.0, 10 * np.pi, 10 * np.pi]],
    )
    return folder


@pytest.mark.parametrize("name", STATUS)
def test_a_run_opens_whole_with_the_samples_that_another_reader_finds(name):
    run = rig.open_run(STORED / name)
    assert (run.status, run.simulated, run.problems) == (STATUS[name], name != "imported", ())
    files = [TdmsFile.read(path) for path in sorted((STORED / name / "data").glob("*.tdms"))]
    for channel in run:
        expected = np.concatenate([file["channels"][channel][:] for file in files])
        np.testing.assert_allclose(run[channel].values, expected, rtol=1e-6, err_msg=channel)


@pytest.mark.parametrize("name", ["small-run", "fe8-run", "tripped-run"])
def test_a_run_replays_and_reports(name, runs, cli):
    found = rig.replay(runs / name)
    assert (found.same, found.status, found.left_out) == (True, STATUS[name], {})
    shutil.copytree(runs / name, "copy")
    assert cli("report", "copy").status == 0
    assert rig.open_run("copy").manifest["id"] in Path("copy", "report.html").read_text("utf-8")


def test_a_run_keeps_its_notes_its_tags_and_its_duty_cycle(runs):
    run = rig.open_run(runs / "small-run")
    assert [note.text for note in run.notes] == ["First note", "A later note"]
    assert run.tags == {"batch": "7", "verdict": "good"}
    (table,) = recorded_profiles(run).values()
    assert table.times.tolist() == [0, 2, 3]


def test_an_imported_log_keeps_its_values():
    ring = rig.open_run(STORED / "imported")["Ring"]
    assert (ring.times.tolist(), ring.to("degC")) == ([0, 1, 2], pytest.approx([21.5, 21.6, 21.8]))


def test_a_tripped_run_is_continued_from_its_checkpoint(cli):
    shutil.copytree(STORED / "tripped-run", "first")
    assert "checkpoint" in [event.kind for event in rig.open_run("first").events]
    done = cli("continue", "first", "--out", "second", "--yes", "--json")
    assert (done.status, done.json["status"]) == (0, "completed"), done.err


def test_the_plans_load_with_their_rigs():
    for plan in ("small/plans/speed-steps.toml", "small/plans/duty.toml"):
        assert set(load_plan(STORED / plan).rig.devices) == {"drive", "daq"}
    assert list(load_plan(STORED / "fe8/plans/fe8-wear.toml").specimen.named) == ["front", "back"]


def test_the_profile_the_grease_and_the_tare_load():
    table = tomllib.loads((STORED / "small" / "rig.toml").read_text("utf-8"))
    table["specimen"] = {
        "bearing": str(STORED / "small/bearings/6205.toml"),
        "oil": str(STORED / "grease.toml"),
    }
    table["devices"]["drive"]["profile"] = str(STORED / "profile.toml")
    table["estimators"]["bearing_friction"]["tare"] = str(STORED / "tare.toml")
    loaded = load_rig(table)
    assert loaded.specimen.oil.is_grease and "motor_current" in loaded.scope.channels
    assert loaded.estimators["bearing_friction"].tare.drag(100 * RPM) == pytest.approx(0.0175)
