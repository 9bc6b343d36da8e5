"""Whole runs: the real drivers against the simulators' process."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from nptdms import TdmsFile

import rig
from tests.conftest import RIG
from tests.rig.reports.pages import Report
from tests.rig.threaded_bench import bare_roller

ROLLER_CHANNELS = [
    "speed", "load", "torque", "oil_flow", "oil_temperature", "inner_ring_temperature",
    "outer_ring_temperature", "vibration", "saw_time", "saw_amplitude", "film_ratio", "regime_predicted",
    "saw_min", "saw_max", "saw_mean", "saw_variance_ratio", "saw_crest", "saw_entropy",
]  # fmt: skip

pytestmark = pytest.mark.xdist_group("ramp")


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    """The isothermal ramp through the command line: its record, its JSON, and the plant's truth."""
    folder = tmp_path_factory.mktemp("ramp")
    arguments = [
        "run",
        "isothermal-ramp",
        "--sim",
        "--fast",
        "--seed",
        "1",
        "--json",
        "--out",
        "run",
        "--truth",
        "truth.jsonl",
    ]
    done = subprocess.run([*RIG, *arguments], cwd=folder, capture_output=True, text=True, check=True)
    lines = [json.loads(line) for line in (folder / "truth.jsonl").read_text().splitlines()]
    truth = {key: np.array([line[key] for line in lines]) for key in lines[0]}
    return rig.open_run(folder / "run"), json.loads(done.stdout), truth


def test_the_ramp_completes_with_every_channel_whole(ramp):
    run, summary, _ = ramp
    assert (summary["status"], summary["simulated"], run.problems) == ("completed", True, ())
    channels = {channel["name"]: channel for channel in summary["channels"]}
    assert all(channels[name]["samples"] and not channels[name]["gaps"] for name in ROLLER_CHANNELS)
    assert channels["saw_time"]["rate_Hz"] == 10_000


@pytest.mark.parametrize(
    ("channel", "unit", "key", "tolerance"),
    [("speed", "rpm", "speed_rpm", 10), ("load", "N", "load_N", 40)]
    + [(name, "K", f"{name}_K", 0.15) for name in ("inner_ring_temperature", "outer_ring_temperature")],
)
def test_the_record_is_what_the_plant_did(ramp, channel, unit, key, tolerance):
    run, _, truth = ramp
    series = run[channel]
    errors = series.to(unit) - np.interp(series.times, truth["time_s"], truth[key])
    assert np.nanpercentile(abs(errors), 99) < tolerance


def test_the_load_is_held_through_the_ramp_and_all_is_off_at_the_end(ramp):
    _, _, truth = ramp
    assert truth["load_N"][truth["speed_rpm"] > 300] == pytest.approx(10e3, rel=0.005)
    assert truth["speed_rpm"].max() == pytest.approx(3000, rel=0.005)
    assert (truth["speed_rpm"][-1], truth["drive_enabled"][-1], truth["heater_on"][-1]) == (0, False, False)
    assert truth["load_N"][-1] < 50


def test_the_predicted_transitions_follow_from_the_reference_film(ramp):
    # λ is 0.843 at 150 rpm and 7.307 at 3000 rpm, and very nearly a power of speed in between.
    exponent = np.log(7.307 / 0.843) / np.log(20)
    predicted = ramp[1]["results"]["transitions"]["predicted"]
    for key, ratio in (("mixed_rpm", 1), ("full_film_rpm", 3)):
        assert predicted[key] == pytest.approx(150 * (ratio / 0.843) ** (1 / exponent), rel=0.03)


@pytest.mark.soak
def test_the_same_seed_gives_the_same_samples_on_a_loaded_machine(ramp, tmp_path):
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as load:
        try:
            again = rig.run_plan("isothermal-ramp", sim=True, fast=True, seed=1, out=tmp_path / "run")
        finally:
            load.kill()
    for name, series in ramp[0].items():
        np.testing.assert_array_equal(again[name].raw, series.raw, err_msg=name)
        np.testing.assert_array_equal(again[name].times, series.times, err_msg=name)
    assert again.events == ramp[0].events


def test_nptdms_alone_finds_names_units_and_times(ramp):
    run = ramp[0]
    file = TdmsFile.read(sorted(run.path.rglob("*.tdms"))[0])
    for name, unit in (("speed", "rad/s"), ("saw_time", "s"), ("load", "N")):
        channel = file["channels"][name]
        assert channel.properties["unit_string"] == unit
        series = run[name]
        np.testing.assert_allclose(channel[:], series.values[: len(channel)], rtol=1e-9, equal_nan=False)
        np.testing.assert_allclose(channel.time_track(), series.times[: len(channel)], rtol=0, atol=0.005)


def test_info_tells_the_same_and_nothing_overwrites_the_run(ramp, cli):
    run, summary, _ = ramp
    assert cli("info", run.path, "--json").json == summary
    assert "Isothermal ramp (SIMULATED): completed" in cli("info", run.path).out
    assert cli("demo", "--fast", "--out", run.path).status == 2


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_plan_of_the_demo_prints_on_at_most_four_pages_of_a4(ramp, cli):
    run = ramp[0]
    assert cli("report", run.path, "--out", "a #1 %20.pdf").status == 0
    pages = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", Path("a #1 %20.pdf").read_bytes())
    assert 2 <= len(pages) <= 4
    assert [float(points) * 25.4 / 72 for points in pages[0]] == pytest.approx([210, 297], abs=1)
    report = Report(run.path / "report.html")
    assert "Predicted film ratio" in report.printed_figures and len(report.printed_figures) <= 6


def test_a_plan_functions_exception_is_raised_once_the_rig_is_safe(tmp_path):
    async def plan(steps):
        await steps.set(load="2 kN")
        await steps.prompt("Change the oil", oil="vg22")
        await steps.hold(2)
        raise KeyError("a slip")

    with pytest.raises(KeyError, match="a slip"):
        rig.run_plan(plan, rig=bare_roller(), sim=True, fast=True, out=tmp_path / "run")
    run = rig.open_run(tmp_path / "run")
    assert (run.status, run.outcome["safe_state_confirmed"]) == ("aborted", True)
    assert "oil_changed" in {event.kind for event in run.events}
    assert run["load"].values.max() > 1500 > 50 > run["load"].values[-1]
