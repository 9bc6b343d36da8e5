"""`rig analyze saw` and a ramp's results, on a whole simulated run."""

import json
import tomllib

import pytest

from acquisition.recording import open_run
from rig.runs.experiment import execute_plan
from rig.runs.plan_file import load_plan
from rig.runs.simulated.simulation import Simulated
from tests.rig.saw_ramps import saw_roller


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    """The run's folder, and the speed at which the plant's λ passed 3."""
    folder = tmp_path_factory.mktemp("saw")
    plan = load_plan("reference-ramp", saw_roller(), {"rate": "100 rpm/s", "speed": "1500 rpm"})
    ending = execute_plan(plan, Simulated(fast=True, truth_file=folder / "truth"), folder / "run")
    assert ending.run.status == "completed"
    truth = map(json.loads, (folder / "truth").read_text(encoding="utf-8").splitlines())
    return folder / "run", next(line["speed_rpm"] for line in truth if line["film_ratio"] > 3)


@pytest.mark.xdist_group("saw-run")
def test_the_results_hold_the_measured_transitions_and_offer_a_film_factor(ramp):
    results = open_run(ramp[0]).results
    measured, predicted = (results["transitions"][source] for source in ("measured", "predicted"))
    assert measured["full_film_rpm"] == pytest.approx(ramp[1], rel=0.05)
    assert measured["mixed_reason"].startswith("unresolved, below")
    assert measured["dry"] is False
    offer = results["film_factor"]
    # The film grows with speed to the power 0.7.
    assert offer["fitted"] == pytest.approx((predicted["full_film_rpm"] / ramp[1]) ** 0.7, rel=0.03)
    assert offer["in_use"] == 1
    assert tomllib.loads(offer["to_accept"].split(": ")[1]) == {"film_factor": round(offer["fitted"], 2)}


@pytest.mark.xdist_group("saw-run")
def test_the_command_agrees_with_the_results_and_writes_a_reference(ramp, cli, tmp_path):
    found = cli("analyze", "saw", ramp[0], "--json", "--reference", "reference.toml").json
    assert found["transitions"] == open_run(ramp[0]).results["transitions"]
    assert 0.002 < found["rollers"]["cage_slip"] < 0.011
    assert len(found["rollers"]["folded_s"]) == 12
    assert tomllib.loads((tmp_path / "reference.toml").read_text(encoding="utf-8"))["simulated"]
    assert [column["used_as"] for column in found["read"]["columns"]] == ["signal", "speed"]
    done = cli("analyze", "saw", ramp[0], "--rate", 100)
    assert ("SIMULATED" in done.out, "--rate is not used" in done.err) == (True, True)


def test_a_folder_that_is_no_run_is_refused(cli, tmp_path):
    refused = cli("analyze", "saw", tmp_path)
    assert (refused.status, refused.out) == (2, "")
    assert str(tmp_path) in refused.err


def test_running_in_takes_its_loads_from_a_parameter():
    short = load_plan("running-in", None, {"loads": ["2 kN"]})
    assert len(load_plan("running-in").steps) - len(short.steps) == 9


@pytest.mark.soak
def test_a_greased_ramp_fits_the_starvation_factor_and_leaves_the_film_factor(cli, tmp_path):
    sheet = 'kind = "grease"\nviscosity_40 = "100 cSt"\nviscosity_100 = "11 cSt"\nstarvation_factor = 0.6\n'
    (tmp_path / "grease.toml").write_text(sheet, encoding="utf-8")
    settings = ["--set", "rate=100 rpm/s", "--set", "speed=1500", "--set", "oil=grease.toml"]
    cli("run", "reference-ramp", *settings, "--sim", "--fast", "--out", "run", "--truth", "truth")
    truth = map(json.loads, (tmp_path / "truth").read_text(encoding="utf-8").splitlines())
    true_speed = next(line["speed_rpm"] for line in truth if line["film_ratio"] > 3)
    results = open_run(tmp_path / "run").results
    expected = 0.6 * (results["transitions"]["predicted"]["full_film_rpm"] / true_speed) ** 0.7
    assert results["starvation_factor"]["fitted"] == pytest.approx(expected, rel=0.04)
    assert "film_factor" not in results
    assert "0.6 times the flooded film" in results["assumptions"][-1]
