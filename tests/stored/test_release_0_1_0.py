"""Files that release 0.1.0 wrote keep opening. Its folder here is never changed or made again.

It holds its roller preset, a plan, a run of that plan on fewer and slower channels with one overflow of
the DAQ, a run with frames, a SAW reference, a colour calibration, and a ledger with made-up figures.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from nptdms import TdmsFile

import rig
from acquisition.units import RPM
from rig.measurements.rotor.response_table import resonances
from rig.runs.plan_file import load_plan
from rig.runs.rig_file import load_rig

STORED = Path(__file__).parent / "0.1.0"


@pytest.mark.parametrize(("name", "duration"), [("run", 6.12), ("frames-run", 2.02)])
def test_a_run_opens_whole_with_the_samples_that_another_reader_finds(name, duration):
    run = rig.open_run(STORED / name)
    assert (run.status, run.simulated, run.duration, run.problems) == ("completed", True, duration, ())
    files = [TdmsFile.read(path) for path in sorted((STORED / name / "data").glob("*.tdms"))]
    for channel in run:
        expected = np.concatenate([file["channels"][channel][:] for file in files])
        np.testing.assert_allclose(run[channel].values, expected, rtol=1e-6, err_msg=channel)


def test_a_run_keeps_its_gap_and_its_events():
    run = rig.open_run(STORED / "run")
    assert (len(run), len(run["speed"]), len(run.events)) == (30, 253, 17)
    (told,) = (each for each in run.events if each.kind == "gap" and each.details["channel"] == "speed")
    assert [gap.samples for gap in run["speed"].gaps] == [told.details["samples"]]


def test_frames_are_the_stored_pixels():
    images = np.array([image for _, image in rig.open_run(STORED / "frames-run").frames("image")])
    assert images.shape == (5, 24, 32, 3)
    assert images.tobytes() == (STORED / "frames-run" / "frames" / "000001.raw").read_bytes()


@pytest.mark.parametrize("name", ["run", "frames-run"])
def test_a_run_replays_and_reports(name, cli):
    found = rig.replay(STORED / name)
    assert (found.status, found.trips, found.left_out) == ("completed", [], {})
    assert found.same  # or an upgrade fails every lab's CI
    assert all(each["unmatched_samples"] == 0 for each in found.channels if each["change"] != "gained")
    shutil.copytree(STORED / name, "copy")
    assert cli("report", "copy").status == 0
    assert rig.open_run("copy").manifest["id"] in Path("copy", "report.html").read_text("utf-8")


@pytest.mark.parametrize("kind", ["csv", "parquet", "hdf5", "mat", "uff"])
def test_a_run_exports(kind, cli):
    assert cli("export", STORED / "run", "--to", kind, "--out", f"run.{kind}").status == 0
    again = rig.import_file(f"run.{kind}", "again")
    np.testing.assert_array_equal(again["speed"].values, rig.open_run(STORED / "run")["speed"].values)


def test_the_rotor_rigs_critical_speed_is_the_one_that_its_stored_runs_hold():
    """0.1.0 recorded this. Another value, however near, fails the replay of those runs."""
    [speed] = resonances(load_rig("rotor").specimen.rotor, 300_000 * RPM)
    assert speed / RPM == pytest.approx(282949.089899, rel=1e-8)


def test_the_plan_and_its_rig_load():
    plan = load_plan(STORED / "plan.toml")
    assert len(plan.steps) == 4 and set(plan.rig.devices) == {"daq", "saw", "rtd", "drive", "thermostat"}


def test_the_saw_reference_and_the_colour_calibration_load(tmp_path):
    def with_line(text, after, line):
        (tmp_path / "rig.toml").write_text(text.replace(after, f"{after}\n{line}"), "utf-8")
        return load_plan({"step": [{"hold": 1}]}, tmp_path / "rig.toml").rig.estimators

    text = (STORED / "rig.toml").read_text("utf-8")
    estimators = with_line(text, 'estimator = "saw-regime"', f"reference = '{STORED / 'reference.toml'}'")
    assert estimators["saw_regime"].reference.loads[0].load_N == pytest.approx(10e3, rel=1e-3)
    text = (Path(rig.__file__).parents[1] / "config" / "rigs" / "optical.toml").read_text("utf-8")
    estimators = with_line(text, 'estimator = "film-map"', f"calibration = '{STORED / 'colours.toml'}'")
    assert estimators["film"].calibration.colours[1] == (2.0, 188.814, 186.129, 187.673)


def test_the_ledger_is_read(cli, monkeypatch):
    monkeypatch.setenv("RIG_DATA_DIR", str(STORED / "data"))
    done = cli("model", "life", "--serial", "N306-017", "--json")
    assert done.status == 0, done.err
    assert (done.json["life_used_basic"], done.json["problems"]) == (0.002, [])
