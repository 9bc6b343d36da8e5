"""A replay that is divided among processes gives the verdict of one that is not."""

import shutil
import subprocess
from pathlib import Path

import pytest

import rig
from rig.measurements.regime.live.saw_features import SawFeatures
from rig.runs.plan_file import load_plan
from rig.runs.replays import in_parallel
from rig.runs.replays.groups import divided
from rig.runs.replays.replaying import execute_replay
from rig.runs.replays.settings import Changes
from rig.settings.files import preset_names
from tests.rig.faulted_run import quick_roller
from tests.rig.threaded_bench import ThreadedBench, light_roller

pytestmark = pytest.mark.xdist_group("replay in parallel")
STEPS = [
    {"set": {"oil_flow": "0.2 l/min", "load": "2 kN"}},
    {"ramp": {"speed": "1200 rpm", "rate": "600 rpm/s"}},
    {"hold": "2 s"},
]


def other_rig():
    """With trips in several groups, and a formula that joins two of them."""
    table = light_roller()
    table["formulas"] = {"shaking": "vibration_rms * health_index", "double_speed": "2 * speed"}
    table["limits"] |= {
        "thick": {"channel": "film_ratio", "above": 1.5},
        "whirling": {"channel": "shaft_amplitude", "above": "0.1 um", "max_age": "9 s"},
        "shaking": {"channel": "shaking", "above": "0.1 m/s^2", "max_age": "9 s"},
        "fast": {"channel": "double_speed", "above": "2000 rpm"},
    }
    return table


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return ThreadedBench({"step": STEPS}, tmp_path_factory.mktemp("runs") / "ramp").run()


@pytest.fixture(autouse=True)
def _every_run_is_long(monkeypatch):
    monkeypatch.setattr(in_parallel, "LONG_STREAM", 1)


@pytest.fixture
def started(monkeypatch):
    processes, start = [], in_parallel._start
    monkeypatch.setattr(
        in_parallel, "_start", lambda *given: processes.append(start(*given)) or processes[-1]
    )
    return processes


@pytest.fixture
def _processes_fail(monkeypatch):
    popen = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda command, **more: popen([command[0], "-c", "1/0"], **more))


def by_name(found):
    return vars(found) | {
        "channels": {channel["name"]: channel for channel in found.channels},
        "notes": [sorted(note.replace(".", ",").split()) for note in found.notes],
    }


def test_another_process_gives_its_share_of_the_trips_and_differences(run, started):
    changes = Changes(rig=other_rig(), oil="vg100")
    whole = execute_replay(run, changes, None, jobs=1)
    assert not started
    assert {trip["limit"] for trip in whole.trips} == {"thick", "whirling", "shaking", "fast"}
    assert by_name(execute_replay(run, changes, None, jobs=2)) == by_name(whole)
    assert [process.returncode for process in started] == [0]


@pytest.mark.usefixtures("_processes_fail")
def test_the_share_of_a_process_that_fails_is_replayed_all_the_same(run, started):
    found = execute_replay(run, Changes(), None, jobs=3)
    assert [process.returncode for process in started] == [1, 1]
    assert found == execute_replay(run, Changes(), None, jobs=1)
    assert found.same and {channel["change"] for channel in found.channels} == {"identical"}


@pytest.mark.usefixtures("_processes_fail")
def test_a_damaged_record_gives_the_verdict_of_one_process(run, tmp_path):
    file = shutil.copytree(run.path, tmp_path / "cut") / "data" / "000001.tdms"
    file.write_bytes(file.read_bytes()[:-100])
    found = execute_replay(rig.open_run(tmp_path / "cut"), Changes(), None, jobs=2)
    assert found.problems and found == execute_replay(rig.open_run(tmp_path / "cut"), Changes(), None, jobs=1)


@pytest.mark.usefixtures("_processes_fail")
@pytest.mark.parametrize("fault", ["daq:broken-load-cell", "rtd:disconnect"])
def test_a_silent_channel_with_several_limits_trips_only_as_recorded(fault, tmp_path):
    run = ThreadedBench({"step": STEPS}, tmp_path / "run", [f"{fault}@2"], rig=quick_roller()).run()
    found = execute_replay(run, Changes(), None, jobs=3)
    assert {trip["cause"] for trip in found.trips} & {"invalid", "stale"}
    assert found.same and found == execute_replay(run, Changes(), None, jobs=1)


@pytest.mark.usefixtures("_processes_fail")
def test_a_run_with_two_specimens_gives_the_verdict_of_one_process(started):
    run = rig.open_run(Path(__file__).parents[3] / "stored" / "0.3.0" / "fe8-run")
    found = execute_replay(run, Changes(), None, jobs=2)
    assert started and found.same and found == execute_replay(run, Changes(), None, jobs=1)


@pytest.mark.parametrize("preset", preset_names("rig"))
def test_each_estimator_and_limit_is_in_one_part_with_all_that_it_needs(preset):
    plan = load_plan({"step": [{"hold": 1}]}, preset)
    parts = divided(plan, 3)
    assert sorted(name for part in parts for name in part.rig.estimators) == sorted(plan.rig.estimators)
    assert sorted(name for part in parts for name in part.limits) == sorted(plan.limits)
    guarded = [{limit.channel for limit in part.limits.values()} for part in parts]
    assert sum(map(len, guarded)) == len(set().union(*guarded))
    measured = {name: channel for name, channel in plan.rig.scope.channels.items() if not channel.derived}
    for part in parts:
        estimators = part.rig.make_estimators(plan.specimen, measured)
        known = set(measured).union(*(estimator.channels for estimator in estimators))
        named = {str(value) for one in part.rig.estimators.values() for value in one.model_dump().values()}
        assert named & plan.rig.scope.channels.keys() <= known
        assert {limit.channel for limit in part.limits.values()} <= known


def test_another_packages_estimator_keeps_all_in_one_process(monkeypatch):
    plan = load_plan({"step": [{"hold": 1}]}, "roller")
    assert len(divided(plan, 2)) == 2
    monkeypatch.setattr(SawFeatures, "__module__", "their_package")
    assert divided(plan, 2) == [plan]
