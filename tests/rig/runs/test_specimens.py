"""Several specimens on one rig, each with its own channels, estimators and life."""

from importlib.metadata import EntryPoint, EntryPoints, distribution

import pytest
from pytest import approx

import rig
from acquisition import plugins
from acquisition.errors import InputError
from acquisition.stream import Block, Event, EventKind
from rig.check.check_result import check_plan
from rig.control.estimator import Estimator
from rig.control.observer import Observer
from rig.control.panels import Drawing, Recent, Tile
from rig.measurements.life.lives import lives_of_runs
from rig.options.common import assignments
from rig.results.section import Axis, Chart, Recorded, Section
from rig.runs import experiment, ledger
from rig.runs.plan_file import load_plan
from rig.runs.recorded import recorded_plan
from rig.runs.rig_file import load_rig
from rig.settings.estimators import EstimatorSettings
from tests.rig.small_rig import keys_of, mistakes_in, small_rig

RATING = 14.8e3  # N, of the 6205
LOADS = {"front": 2e3, "back": 4e3}
TURN = {"step": [{"set": {"speed": "600 rpm"}}, {"settle": ["speed"]}, {"hold": "4 s", "label": "steady"}]}


def twin_rig(**changes):
    """`front` has the rig's load of 2 kN, and `back` its own. Each life stands before the film it needs."""
    estimators = {
        f"{name}_{short}": {"estimator": kind, "specimen": name, "temperature": "ring"}
        for short, kind in (("life", "life-used"), ("film", "bearing-film"))
        for name in LOADS
    }
    tables = {
        "specimens": {"front": {}, "back": {"oil": "vg22"}},
        "constants": {"back_load": "4 kN"},
        "estimators": {"film": None, **estimators},
    }
    for key, more in changes.items():
        tables[key] = {**tables.get(key, {}), **more}
    return small_rig(**tables)


class LoadWatcher(Estimator):
    """Knows nothing of specimens, like any plug-in for release 0.2.0."""

    settings_type = EstimatorSettings

    def __init__(self, name, settings, specimen, known):
        super().__init__(name, settings, specimen, known)
        self.inputs = ("load",)
        self._kilonewtons = self._declare("kilonewtons", "")

    def take(self, block, readings):
        assert block.channel.name == "load"
        yield Block.single(self._kilonewtons, block.time, readings.value("load", block.time) / 1e3)
        yield Event(block.time, "alarm", f"in {self.specimen.oil_table['name']}", {"channel": "kilonewtons"})

    def panels(self):
        return [Tile("Load", "kilonewtons"), Drawing("Gauge", lambda recent: {"at": recent.value("load")})]

    def results(self, run):
        alarms = {event.message for event in run.events if event.kind == "alarm"}
        return {"most": float(run["kilonewtons"].values.max()), "alarms": len(alarms)}

    def report(self, run, results):
        chart = Chart("Load", Axis(), Axis(), [Recorded("kilonewtons")])
        return [Section("Watched", [f"At most {results['most']:g} kN."], charts=[chart])]


WATCHERS = {f"{name}_watcher": {"estimator": "load-watcher", "specimen": name} for name in LOADS}


@pytest.fixture
def plug_in(monkeypatch):
    own = EntryPoint("load-watcher", f"{__name__}:LoadWatcher", "triborig.estimators")
    installed = EntryPoints([*distribution("triborig").entry_points, own])
    monkeypatch.setattr(plugins, "_installed", lambda group: installed.select(group=f"triborig.{group}"))


def test_a_plan_chooses_the_bearing_and_oil_of_those_that_share_them():
    settings = assignments(["bearing=6206", "oil=vg46", "front.serial=1.10"])
    front, back = load_plan(TURN, twin_rig(), settings).specimen.named.values()
    assert (front.bearing.bore, back.bearing.bore) == approx((0.030, 0.030))
    assert [one.oil.kinematic_viscosity(313.15) for one in (front, back)] == approx([46e-6, 22e-6], rel=0.1)
    assert (front.serial, back.serial) == ("1.10", None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"front.serial": "7", "back.serial": 7}, "front and back both have the serial '7'"),
        ({"serial": "7"}, "--set front.serial="),
        ({"middle.serial": "7"}, "no parameter 'middle.serial'"),
    ],
)
def test_each_serial_belongs_to_one_specimen(settings, message):
    with pytest.raises(InputError, match=message):
        load_plan(TURN, twin_rig(), settings)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"specimen": {"serial": "7"}}, "specimen.serial"),
        ({"specimens": {"back": {"oil": "olive"}}}, "specimens.back.oil"),
        ({"specimens": {"front_left": {}}}, "specimens.front_left"),
        ({"specimens": {f"extra{number}": {} for number in range(15)}}, "specimens"),
        (
            {"estimators": {"x": {"estimator": "life-used", "specimen": "frnt", "temperature": "ring"}}},
            "estimators.x.specimen",
        ),
    ],
)
def test_a_mistake_is_reported_once_at_its_place(changes, key):
    assert keys_of(mistakes_in(twin_rig(**changes))) == [key]


def test_a_plug_in_sees_its_own_specimen(plug_in):
    loaded = load_rig(twin_rig(estimators=WATCHERS))
    measured = {name: channel for name, channel in loaded.scope.channels.items() if not channel.derived}
    observer = Observer(loaded, loaded.specimen, {}, measured)
    observer.take(Event(0.0, EventKind.OIL_CHANGED, "", {"oil": "vg10"}), 0.0)
    results = observer.tick_estimators(0.0)
    assert [observer.readings.value(f"{name}_kilonewtons", 0.0) for name in LOADS] == [2, 4]
    front, back = (event for event in results if isinstance(event, Event))
    assert front.details == {"specimen": "front", "channel": "front_kilonewtons"}
    assert front.message.startswith("front: in ")
    assert (front.message[-2:], back.message[-2:]) == ("10", "22")
    tile, drawing = observer.estimators[-1].panels()
    assert (tile.title, tile.channel) == ("Back: Load", "back_kilonewtons")
    assert drawing.draw(Recent(0.0, observer.readings, {}, loaded.scope)) == {"at": 4e3}


def test_the_check_predicts_each_life():
    plan = load_plan({"step": [{"set": {"speed": "600 rpm"}}, {"hold": "10 h"}]}, twin_rig())
    figures = check_plan(plan).document["specimens"]
    for name, load in LOADS.items():
        assert figures[name]["life_share"]["basic"] == approx(0.36 * (load / RATING) ** 3, rel=1e-2)


def test_a_run_gives_each_its_results_and_life_and_replays(plug_in, cli, tmp_path):
    means = {"kind": "means", "label": "steady", "specimen": "back", "channels": ["kilonewtons"]}
    plan, table = {**TURN, "evaluate": {"means": means}}, twin_rig(estimators=WATCHERS)
    serials = {"front.serial": "A", "back.serial": "B"}
    run = rig.run_plan(plan, rig=table, parameters=serials, sim=True, fast=True, out="run")
    assert (run.status, run.results.get("failures")) == ("completed", None)
    found = run.results["specimens"]
    assert [(found[name]["most"], found[name]["alarms"]) for name in LOADS] == [(2, 1), (4, 1)]
    assert run.results["evaluations"]["means"]["points"]["kilonewtons"] == [4]
    front, back = (run[f"{name}_life_used_basic"].values[-1] for name in LOADS)
    assert back == approx(8 * front)
    assert run["front_time_full_film"].values[-1] + run["front_time_mixed"].values[-1] > 3
    report = (run.path / "report.html").read_text("utf-8")
    assert all(text in report for text in ("Back: Watched", "At most 4 kN.", "Back: Means"))
    assert "Results that are missing" not in report
    assert [one.serial for one in recorded_plan(run).specimen.named.values()] == ["A", "B"]
    assert "Specimen back" in cli("info", "run").out
    replayed = cli("replay", "run", "--out", "again")
    assert replayed.status == 0, replayed.out
    assert rig.open_run(tmp_path / "again")["back_life_used_basic"].values[-1] == back


def test_each_serial_has_its_own_total_and_only_one_fails(tmp_path, monkeypatch):
    monkeypatch.setenv("RIG_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setattr(experiment, "real_instruments", lambda *_: ["plc"])
    monkeypatch.setattr(ledger, "is_wholly_simulated", lambda _: False)
    monkeypatch.setattr(experiment, "write_report", lambda *_: None)
    # Stands in for the verdict of a damage estimator: it rises with the turns of the back bearing.
    table = twin_rig(formulas={"back_bearing_damage": "back_life_used_basic * 1e6"})

    def run(name, front, back, **limits):
        serials, plan = {"front.serial": front, "back.serial": back}, {**TURN, "limits": limits}
        return rig.run_plan(plan, rig=table, parameters=serials, sim=True, fast=True, out=tmp_path / name)

    first = run("first", "A", "B")
    light, heavy = (first[f"{name}_life_used_basic"].values[-1] for name in LOADS)
    damage = {"channel": "back_bearing_damage", "above": (light + heavy / 2) * 1e6, "max_age": "5 s"}
    swapped = run("swapped", "B", "A", damage=damage)
    assert swapped.status == "tripped"
    assert swapped["front_life_used_basic"].values[0] == approx(heavy)
    assert swapped["back_life_used_basic"].values[0] == approx(light)
    totals = [ledger.Ledger(serial).history().used["life_used_basic"] for serial in "BA"]
    assert totals == approx([swapped[f"{name}_life_used_basic"].values[-1] for name in LOADS])
    a, b = lives_of_runs([first.path, swapped.path])
    assert (a.name, a.failed, b.failed) == (f"{first.path}: front", True, False)
    assert a.life == b.life > 60e-6
