"""Constants, formulas and a reversing shaft, from a simulated run to its results, report and replays."""

import numpy as np
import pytest
import tomlkit

import rig
from acquisition.stream import Block, Tick
from acquisition.units import RPM
from rig.control.observer import Observer
from rig.runs.rig_file import load_rig
from rig.runs.run_report import write_report
from tests.rig.small_rig import small_rig

TABLES = {
    "formulas": {"power": "torque * speed", "friction": "abs(torque) / (load * radius)"},
    "estimators": {"life": {"estimator": "life-used", "temperature": "ring"}},
    "limits": {"seized": {"channel": "friction", "above": 0.5}},
}
PLAN = {
    "step": [
        {"ramp": {"speed": "200 rpm", "duration": 1}},
        {"ramp": {"speed": "-1200 rpm", "rate": "200 rpm/s"}},
        {"wait": {"channel": "power", "above": "1 mW", "timeout": 5}},
        {"hold": 3, "label": "steady"},
    ],
    "expect": {
        "weight": {"channel": "load", "above": "1 kN"},
        "power": {"channel": "power", "above": 0, "during": "steady"},
    },
}


def written(folder, **tables):
    (folder / "rig.toml").write_text(tomlkit.dumps(small_rig(**TABLES | tables)))
    return folder / "rig.toml"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    return rig.run_plan(PLAN, rig=written(folder), sim=True, fast=True, out=folder / "run")


@pytest.mark.xdist_group("small-run")
def test_the_record_holds_constants_and_formulas(run):
    assert run.status == "completed"
    assert run.outcome["safe_state_confirmed"]
    assert [each["passed"] for each in run.results["expectations"].values()] == [True, True]
    assert set(run.read("load").values) == {2000}
    assert run.read("power").values == pytest.approx(run.read("torque").values * run.read("speed").values)


@pytest.mark.xdist_group("small-run")
def test_film_and_life_are_right_in_reverse(run, tmp_path):
    assert "failures" not in run.results
    speed, ratio = run.read("speed"), run.read("film_ratio")
    full_film = run.results["transitions"]["predicted"]["full_film_rpm"]
    backwards = (speed.values < -30 * RPM) & (speed.times < 8)
    assert np.interp(full_film * RPM, -speed.values[backwards], ratio.values[backwards]) == pytest.approx(
        3, rel=0.02
    )
    rating = load_rig(small_rig()).specimen.bearing.dynamic_rating
    revolutions = np.trapezoid(np.abs(speed.values), speed.times) / (2 * np.pi)
    assert run.read("life_used_basic").values[-1] == pytest.approx(
        revolutions / 1e6 / (rating / 2e3) ** 3, rel=0.03
    )
    write_report([run], tmp_path / "report.html")
    assert "Predicted film ratio" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.xdist_group("small-run")
def test_a_replay_is_the_same_until_a_constant_is_edited(run, tmp_path):
    same = rig.replay(run)
    assert same.same
    assert {each["change"] for each in same.channels} == {"identical"}
    edited = rig.replay(run, rig=written(tmp_path, constants={"radius": "1 um"}))
    assert {each["name"] for each in edited.channels if each["change"] == "differs"} == {"radius", "friction"}
    assert [(trip["limit"], trip["change"]) for trip in edited.trips] == [("seized", "gained")]


def test_a_sparse_log_is_replayed_with_formulas_and_a_constant_speed(tmp_path):
    rows = "".join(f"{60 * minute},{minute},40\n" for minute in range(11))
    (tmp_path / "log.csv").write_text(f"time [s],torque [N*m],ring [degC]\n{rows}")
    tables = {
        "constants": {"nominal": "-1000 rpm"},
        "formulas": {
            "power": "torque * nominal",
            "odd": "torque * ring / '313.15 K'",
            "rise": "ring - ambient",
        },
        "estimators": {
            "film": {"speed": "nominal"},
            "life": TABLES["estimators"]["life"] | {"speed": "nominal"},
        },
        "limits": {},
    }
    rig_file = written(tmp_path, **tables)
    log = rig.import_file(tmp_path / "log.csv", tmp_path / "log", rig=rig_file)
    replayed = rig.replay(log, rig=rig_file, out=tmp_path / "replay")
    assert replayed.left_out == {"formulas.rise": "the record has no ambient"}
    record = rig.open_run(tmp_path / "replay")
    assert record.read("power").values == pytest.approx(-1000 * RPM * np.arange(11))
    assert record.read("odd").values == pytest.approx(np.arange(11))
    assert record.read("time_full_film").values[-1] == pytest.approx(600)


@pytest.mark.parametrize("poll_interval", [0.1, 2.0])
def test_damage_is_found_in_reverse_with_a_polled_speed(poll_interval):
    vibration = {
        "driver": "file",
        "address": "v.csv",
        "rate": "12 kHz",
        "channels": {"vibration": {"column": "a", "unit": "m/s^2"}},
    }
    devices = {"plc": {"poll_interval": poll_interval}, "log": vibration}
    loaded = load_rig(
        small_rig(devices=devices, estimators={"film": None, "damage": {"estimator": "bearing-damage"}})
    )
    channels, bearing = loaded.scope.channels, loaded.specimen.bearing
    observer = Observer(loaded, loaded.specimen, {}, channels)
    # Impacts at the outer ring's ball pass frequency, each ringing at 3 kHz.
    impacts = 30 * bearing.elements / 2 * (1 - bearing.element_diameter / bearing.pitch_diameter)
    times = np.arange(72_000) / 12_000
    since = times % (1 / impacts)
    signal = np.exp(-800 * since) * np.sin(2 * np.pi * 3000 * since) + np.random.default_rng(0).normal(
        0, 0.1, len(times)
    )
    for tick, samples in enumerate(signal.reshape(60, -1)):
        now = (tick + 1) / 10
        if tick % round(10 * poll_interval) == 0:
            observer.take(Block.single(channels["speed"], now, -1800), now)
        observer.take(Block(channels["vibration"], tick / 10, samples, 1 / 12_000), now)
        observer.take(Tick(now), now)
    assert channels["bearing_damage"].states[int(observer.readings.value("bearing_damage", 6))] == "outer"
