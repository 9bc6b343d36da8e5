"""A reference from its run into a file, a rig and a record."""

import shutil
import tomllib

import numpy as np
import pytest
import tomlkit

from acquisition.analysis.saw.reference import LoadReference, SawReference
from acquisition.errors import InputError
from acquisition.stream import Block
from models.regime import Regime
from rig.measurements.regime.live.saw_regime import UNKNOWN
from rig.measurements.regime.reference_runs import write_reference
from rig.runs.recorded import recorded_plan
from tests.rig.observed_plant import ObservedPlant
from tests.rig.saw_ramps import saw_roller
from tests.rig.threaded_bench import ThreadedBench

START = [{"set": {"oil_flow": "0.2 l/min", "load": "10 kN"}}, {"settle": ["load", "oil_flow"]}]

pytestmark = pytest.mark.xdist_group("saw-references")


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    steps = [*START, {"ramp": {"speed": "2400 rpm", "rate": "75 rpm/s"}}]
    folder = tmp_path_factory.mktemp("ramp") / "run"
    return ThreadedBench({"oil": "vg22", "step": steps}, folder, rig=saw_roller()).run()


@pytest.fixture(scope="module")
def reference(ramp):
    return write_reference(ramp, ramp.path.parent / "reference.toml")


@pytest.fixture
def file(ramp, reference, tmp_path):
    """A copy of the reference's file, for a test to change."""
    return shutil.copy(ramp.path.parent / "reference.toml", tmp_path / "reference.toml")


def edit(file, change):
    table = tomllib.loads(file.read_text(encoding="utf-8"))
    change(table)
    file.write_text(tomlkit.dumps(table), encoding="utf-8")
    return file.read_bytes()


@pytest.mark.soak
def test_a_blocked_jet_trips_a_whole_run_whose_record_keeps_the_reference(ramp, file, tmp_path):
    table = saw_roller()
    table["estimators"]["saw_regime"]["reference"] = file.name
    table["limits"]["film_thinner_than_predicted"] = {"channel": "film_alarm", "above": 0.5}
    (tmp_path / "rig.toml").write_text(tomlkit.dumps(table), encoding="utf-8")
    plan = {"step": [*START, {"set": {"speed": "1150 rpm"}}, {"hold": "30 s"}]}
    run = ThreadedBench(plan, tmp_path / "run", ["plant:blocked-jet@14"], rig=tmp_path / "rig.toml").run()
    assert run.status == "tripped"
    assert run.reason.startswith("film_thinner_than_predicted")
    (alarm,) = (event for event in run.events if event.kind == "alarm")
    assert 16 < alarm.time < 18
    assert set(run.read("regime_measured", 12, 14).values) == {Regime.FULL_FILM}
    assert set(run.read("regime_measured", 15.6, alarm.time).values) == {Regime.BOUNDARY}
    file.unlink()
    kept = recorded_plan(run).rig.estimators["saw_regime"].reference
    assert (kept.simulated, kept.loads[0].source["run"]) == (True, ramp.manifest["id"])


def test_a_real_rig_refuses_a_simulated_reference(file, cli, tmp_path):
    done = cli("run", "isothermal-ramp", "--reference", file, "--yes", "--out", "run")
    assert done.status == 2
    assert "reference was simulated" in done.err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda table: table.update(format=2), "reads format 1"),
        (lambda table: table.pop("simulated"), "simulated: is missing"),
        (lambda table: table["loads"][0].update(mixed_above_s=1.0), "must fall"),
    ],
)
def test_a_bad_file_is_named(file, cli, change, complaint):
    edit(file, change)
    done = cli("run", "isothermal-ramp", "--sim", "--reference", file)
    assert done.status == 2
    assert complaint in done.err
    assert file.name in done.err


def test_a_file_gains_another_load_once(ramp, file):
    edit(file, lambda table: table["loads"][0].update(load_N=6e3, source={"run": "earlier"}))
    for _ in range(2):
        assert [each.load_N for each in write_reference(ramp, file).loads] == pytest.approx(
            [6e3, 1e4], rel=0.01
        )


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda table: table.update(simulated=False), "simulated and real"),
        (lambda table: table["bearing"].update(elements=13), "another bearing"),
        (lambda table: table["loads"][0]["source"].update(run="earlier"), "already holds"),
    ],
)
def test_a_file_that_does_not_match_is_left_alone(ramp, file, change, complaint):
    before = edit(file, change)
    with pytest.raises(InputError, match=complaint):
        write_reference(ramp, file)
    assert file.read_bytes() == before


def test_another_bearings_reference_is_not_used(reference):
    other = reference.model_copy(update={"bearing": reference.bearing | {"elements": 13}})
    bench = ObservedPlant(reference=other).ramp(600, 600).hold(1)
    assert set(bench["regime_measured"][1]) == {UNKNOWN}
    assert "another bearing" in bench.events[0].message


@pytest.mark.parametrize(
    ("spread", "speed", "load", "regime"),
    [
        (21, 50, 1000, Regime.BOUNDARY),
        (21, 50, 1200, Regime.MIXED),  # in proportion to load, the threshold is 24 here
        (25, 50, 1200, Regime.BOUNDARY),
        (4, 50, 1000, Regime.FULL_FILM),
        (1, 50, 1000, None),  # no rollers to be seen
        (np.nan, 50, 1000, None),
        (21, 150, 1000, None),
        (21, 50, 900, None),
        (21, 50, 4000, None),  # too wide a gap
        (21, 50, np.nan, None),
    ],
)
def test_a_reference_answers_only_within_what_it_saw(spread, speed, load, regime):
    bands = {"boundary_above_s": 20, "mixed_below_s": 20, "mixed_above_s": 5, "full_film_above_s": 2}
    loads = [
        LoadReference(
            load_N=1000 * n, slowest_rad_s=5, fastest_rad_s=100, **{key: n * x for key, x in bands.items()}
        )
        for n in (1, 2, 8)
    ]
    assert (
        SawReference(format=1, simulated=True, bearing={}, loads=loads).classify(spread, speed, load)
        is regime
    )


def test_an_echo_that_drops_out_is_not_taken_for_boundary_lubrication(reference):
    def regimes(dropouts):
        bench = ObservedPlant(seed=0, reference=reference).ramp(2200, 1500)
        take = bench.observer.take

        def take_with_zeros(item, now):
            if isinstance(item, Block) and item.channel.name == "saw_time":
                item.values = item.values * ~dropouts(item.times)
            return take(item, now)

        bench.observer.take = take_with_zeros
        return set(bench.hold(1)["regime_measured"][1][-3:])

    assert regimes(lambda times: times < 0) == {Regime.FULL_FILM}
    assert regimes(lambda times: times % 0.02 < 2e-4) == {UNKNOWN}
