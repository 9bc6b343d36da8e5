"""What estimators and evaluations add to a report, and the report at the end of a run."""

import shutil

import numpy as np
import pytest

import rig
from acquisition.stream import Channel
from rig.measurements.regime import analysis
from rig.measurements.steps.sections import factorial_section, line_section, means_section
from tests.rig.reports.pages import Report
from tests.rig.threaded_bench import bare_roller, light_roller

LOAD, TRANSIT, RING = Channel("load", "N"), Channel("tau", "s"), Channel("ring", "K")
RAMP = {
    "name": "<b>Ramp</b>",
    "oil": "vg46",
    "step": [
        {"set": {"oil_flow": "0.2 l/min"}},
        {"settle": ["oil_flow"]},
        {"set": {"load": "3 kN"}},
        {"settle": ["load"]},
        {"ramp": {"speed": "600 rpm", "rate": "200 rpm/s"}},
        {"hold": "1 s", "label": "top"},
        {"hold": "60 s"},
    ],
    "evaluate": {"top": {"kind": "means", "label": "top", "channels": ["load", "speed"]}},
}


@pytest.fixture(scope="module")
def tripped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "run"
    table = light_roller()
    table["limits"]["saw"]["max_age"] = "1 s"
    return rig.run_plan(RAMP, rig=table, sim=True, fast=True, faults=["saw:freeze@12"], out=folder)


@pytest.mark.xdist_group("tripped-report")
def test_a_tripped_run_ends_with_its_report(tripped, cli):
    report = Report(tripped.path / "report.html")
    assert tripped.status == "tripped" and tripped.reason in report.text
    assert report.texts[1:3] == ["<b>Ramp</b>", "SIMULATED"]
    assert "Results that are missing" not in report.text
    mixed = tripped.results["transitions"]["predicted"]["mixed_rpm"]
    assert report.row("predicted")[2].startswith(f"{mixed:.0f} rpm")
    ratio = report.figures["Predicted film ratio"]["data"][2]
    assert np.interp(1, ratio["y"], ratio["x"]) == pytest.approx(mixed, rel=0.02)
    entropy = report.figures["Entropy"]
    assert entropy["layout"]["shapes"][0]["x0"] == mixed and 400 < max(entropy["data"][0]["x"]) < 610
    assert report.figures["speed"]["layout"]["shapes"], "the moment of the trip is marked"
    assert f"Report: {tripped.path / 'report.html'}" in cli("info", tripped.path).out


@pytest.mark.xdist_group("tripped-report")
def test_an_interrupted_run_has_its_results_worked_out(tripped, cli, tmp_path):
    shutil.copytree(tripped.path, "cut", ignore=shutil.ignore_patterns("outcome.*", "results.*", "report.*"))
    assert cli("report", "cut").status == 0
    report = Report("cut/report.html")
    assert "SAFE STATE NOT CONFIRMED" in report.texts[2] and "INTERRUPTED" in report.text
    assert report.row("predicted") == Report(tripped.path / "report.html").row("predicted")
    assert [float(cell) for cell in report.row("6")[1:]] == pytest.approx([3, 600], rel=0.05)
    assert not (tmp_path / "cut" / "results.json").exists()


@pytest.mark.xdist_group("tripped-report")
def test_a_hook_that_fails_costs_only_its_own_part(tripped, cli, monkeypatch):
    monkeypatch.setattr(analysis, "predicted_sections", lambda *_: 1 / 0)
    cli("report", tripped.path, "--out", "r.html")
    report = Report("r.html")
    assert "ZeroDivisionError" in report.text and "Entropy" in report.figures


def test_a_report_that_cannot_be_written_leaves_the_outcome(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr("rig.runs.experiment.REPORT_FILE", "nowhere/report.html")
    plan = {"name": "Wait", "oil": "vg46", "step": [{"hold": "0.2 s"}]}
    run = rig.run_plan(plan, rig=bare_roller(), sim=True, fast=True, out=tmp_path / "run")
    assert run.status == "completed" and "No report was written" in capfd.readouterr().err


def test_a_line_of_temperature_has_a_slope_without_the_offset():
    points = {"step": [1, 2], "load_N": [1e3, 3e3], "ring_K": [302.15, 306.15], "fitted": [True, True]}
    fit = {"slope_K_per_N": 2e-3, "slope_error_K_per_N": 1e-4, "intercept_K": 300.15, "deviation_K": 0.5}
    part = line_section(points, fit | {"from_N": 1e3, "to_N": 3e3}, LOAD, RING)
    assert part.tables[0].rows == [["2.00 ± 0.10 K/kN", "27.0 °C", "0.5 K", "1 to 3 kN"]]
    assert part.charts[0].curves[0].y == pytest.approx([29, 33])


def test_effects_stand_against_their_limit():
    found = {
        "factors": {"oil": ["vg10", "vg100"]},
        "points": {"step": [1, 2], "block": [1, 1], "levels": {"oil": [-1, 1]}, "tau_s": [5e-6, None]},
        "fit": {"effects_s": {"oil": 4e-9}, "limit_s": 1e-9, "significant": ["oil"], "confounded": []}
        | {"significance": 0.05, "degrees_of_freedom": 2},
    }
    part = factorial_section(found["factors"], found["points"], found["fit"], TRANSIT)
    assert [mark.at for mark in part.charts[0].marks] == pytest.approx([-1, 1])
    assert part.tables[0].rows == [["oil", "4", "yes"]]
    assert part.tables[1].rows == [["1", "1", "vg10", "5000.0"], ["2", "1", "vg100", "–"]]


def test_means_are_drawn_against_the_first_channel():
    points = {"step": [4], "speed_rpm": [500.0], "ring_K": [313.15]}
    (curve,) = means_section(points, [Channel("speed", "rad/s"), RING]).charts[0].curves
    assert [*curve.x, *curve.y] == pytest.approx([500, 40])


def test_a_table_of_steps_has_the_digits_that_tell_them_apart():
    points = {"step": [3, 6], "speed_rpm": [300.04, 2402.88], "ring_K": [295.1669, 299.9244]}
    (table,) = means_section(points, [Channel("speed", "rad/s"), RING]).tables
    assert table.headings == ("Step", "Speed, rpm", "Ring, °C")
    assert table.rows == [["3", "300", "22.02"], ["6", "2403", "26.77"]]
