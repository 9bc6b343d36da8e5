import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import aiohttp
import numpy as np
import pytest
import tomlkit

import rig
from acquisition.recording import Recorder
from rig.measurements.regime.live import bearing_film
from rig.measurements.regime.live.saw_features import SawFeatures
from rig.monitor.access import listening
from rig.runs.recorded import continuation
from rig.runs.replays.replaying import execute_replay
from rig.runs.replays.settings import Changes
from rig.runs.replays.watching import watch_replay
from tests.rig.threaded_bench import ThreadedBench, bare_roller, light_roller, without_probes

pytestmark = pytest.mark.xdist_group("replay")

PLAN = {
    "name": "Short ramp",
    "oil": "vg22",
    "step": [
        {"set": {"oil_flow": "0.2 l/min", "load": "2 kN"}},
        {"hold": "2 s"},
        {"ramp": {"speed": "1200 rpm", "rate": "400 rpm/s"}},
        {"hold": "2 s"},
    ],
}


def with_overspeed(table, rpm):
    table["limits"]["overspeed"] = {"channel": "speed", "above": f"{rpm} rpm"}
    return table


def saved(table, folder):
    (folder / "other.toml").write_text(tomlkit.dumps(table), encoding="utf-8")
    return folder / "other.toml"


def named(entries, name):
    return next(entry for entry in entries if entry["name"] == name)


@pytest.fixture(scope="module")
def completed(tmp_path_factory):
    return ThreadedBench(PLAN, tmp_path_factory.mktemp("runs") / "completed").run()


@pytest.fixture(scope="module")
def tripped(tmp_path_factory):
    return ThreadedBench(
        PLAN, tmp_path_factory.mktemp("runs") / "tripped", rig=with_overspeed(bare_roller(), 800)
    ).run()


def test_the_replay_s_record_holds_the_recorded_bits(completed, tmp_path):
    found = rig.replay(completed.path, out=tmp_path / "again")
    again = rig.open_run(tmp_path / "again")
    assert found.same
    assert {channel["change"] for channel in found.channels} == {"identical"}
    for name in completed:
        assert again[name].values.tobytes() == completed[name].values.tobytes()
        assert again[name].times.tobytes() == completed[name].times.tobytes()
    assert (again.simulated, again.status, again.problems) == (True, "completed", ())
    assert again.manifest["replay"]["id"] == completed.manifest["id"]
    assert again.results["transitions"]["predicted"]["mixed_rpm"] > 0
    assert "REPLAY" in (again.path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(rig.InputError, match="is a replay"):
        continuation(again)


def test_a_stale_trip_comes_at_the_same_time(tmp_path):
    table = bare_roller()
    table["limits"]["saw"]["max_age"] = "1 s"
    run = ThreadedBench(PLAN, tmp_path / "run", faults=["saw:freeze@4"], rig=table).run()
    live = [event.time for event in run.events if event.kind == "trip"]
    found = rig.replay(run)
    assert found.same
    assert [trip["replayed_s"] for trip in found.trips] == live
    assert ("stale", "same") in [(trip["cause"], trip["change"]) for trip in found.trips]


def test_a_lower_limit_gains_a_trip_where_the_speed_passed_it(completed, cli, tmp_path):
    command = cli(
        "replay", completed.path, "--rig", saved(with_overspeed(light_roller(), 600), tmp_path), "--json"
    )
    (trip,), speed = command.json["trips"], completed["speed"]
    assert (command.status, trip["change"], trip["limit"]) == (1, "gained", "overspeed")
    assert 0 <= trip["replayed_s"] - speed.times[np.argmax(speed.to("rpm") > 600)] < 0.25


@pytest.mark.parametrize(("rpm", "change", "status"), [(600, "moved", "tripped"), (3000, "lost", "aborted")])
def test_a_trip_moves_or_goes(tripped, tmp_path, rpm, change, status):
    found = rig.replay(tripped, rig=saved(with_overspeed(bare_roller(), rpm), tmp_path))
    assert (found.same, found.status, [trip["change"] for trip in found.trips]) == (False, status, [change])
    assert ("cannot show what would have followed" in found.notes[-1]) == (change == "lost")


def test_another_rig_brings_its_film_factor_but_neither_oil_nor_scaling(completed, tmp_path):
    table = light_roller()
    table["specimen"] |= {"film_factor": 1.5, "oil": "vg100"}
    table["devices"]["daq"]["channels"]["load"]["capacity"] = "30 kN"
    found = rig.replay(completed, rig=saved(table, tmp_path))
    ratio, difference = completed["film_ratio"], named(found.channels, "film_ratio")
    assert found.same
    assert difference["largest_difference"] == pytest.approx(0.5 * np.nanmax(ratio.values))
    assert difference["begins_s"] == pytest.approx(ratio.times[np.argmax(ratio.values > 0)])
    assert named(found.channels, "saw_mean")["change"] == "identical"
    assert "--oil" in found.notes[0]
    assert "devices.daq has no effect" in found.notes[1]
    assert named(rig.replay(completed, oil="vg100").channels, "film_ratio")["largest_difference"] > 0


def test_what_needs_a_channel_that_was_not_recorded_is_named(completed, tmp_path):
    table = light_roller()
    table["devices"]["rtd"]["channels"]["housing"] = {
        "input": 103,
        "nominal_resistance": "100 ohm",
        "wires": 4,
    }
    table["limits"]["housing"] = {"channel": "housing", "above": "60 degC", "max_age": "3 s"}
    found = rig.replay(completed, rig=saved(table, tmp_path))
    assert (found.trips, found.left_out) == ([], {"limits.housing": "the record has no housing"})


@pytest.mark.parametrize(("error", "change"), [(1e-13, "within_tolerance"), (1e-6, "differs")])
def test_changed_arithmetic_fails_only_beyond_the_tolerance(completed, monkeypatch, error, change):
    predict = bearing_film.predict_film
    monkeypatch.setattr(
        bearing_film, "predict_film", lambda *given, **more: predict(*given[:-1], given[-1] + error, **more)
    )
    found = rig.replay(completed)
    assert (named(found.channels, "film_ratio")["change"], found.same) == (change, change != "differs")


def test_a_corrected_estimator_is_named_and_excuses_only_what_rests_on_it(tmp_path, monkeypatch):
    table = without_probes(light_roller()) | {"formulas": {"twice_film_ratio": "2 * film_ratio"}}
    run = ThreadedBench(PLAN, tmp_path / "run", rig=table).run()
    [name] = (each.source for each in run.channels if each.name == "film_ratio")
    version = bearing_film.BearingFilm.version
    assert run.manifest["estimator_versions"][name] == version

    predict = bearing_film.predict_film
    monkeypatch.setattr(
        bearing_film, "predict_film", lambda *given, **more: predict(*given[:-1], given[-1] + 1e-3, **more)
    )
    monkeypatch.setattr(SawFeatures, "version", 2)
    assert not rig.replay(run).same

    monkeypatch.setattr(SawFeatures, "version", 1)
    monkeypatch.setattr(bearing_film.BearingFilm, "version", version + 1)
    found = rig.replay(run, out=tmp_path / "again")
    changes = [
        named(found.channels, each)["change"] for each in ("film_ratio", "twice_film_ratio", "saw_mean")
    ]
    assert (found.same, changes) == (True, ["corrected", "corrected", "identical"])
    assert found.notes == [f"Estimators corrected since the run, so its values may be wrong: {name}."]
    assert rig.open_run(tmp_path / "again").manifest["estimator_versions"][name] == version + 1


def test_a_channel_added_since_the_run_is_named_and_fails_nothing(completed, monkeypatch):
    make = bearing_film.BearingFilm.__init__

    def with_one_more(self, *given):
        make(self, *given)
        self._declare("newer_film", "s")

    monkeypatch.setattr(bearing_film.BearingFilm, "__init__", with_one_more)
    found = rig.replay(completed)
    assert (found.same, found.notes) == (True, ["Channels added since the run: newer_film."])


def test_holes_in_the_record_trip_nothing(completed, tmp_path):
    folder = tmp_path / "damaged"
    first, last = (
        event.time for event in completed.events if event.kind == "step" and event.details["step"] > 2
    )
    manifest = {key: completed.manifest[key] for key in ("simulated", "rig", "plan")}
    recorder = Recorder(folder, completed.channels, manifest, block_when_full=True)
    data, made_live, marks, ends = (
        folder / "data" / "000001.tdms",
        completed.derived_events,
        [first, last],
        [],
    )
    for arrival, item in completed.stream():
        if marks and arrival >= marks[0]:
            marks.pop(0)
            while recorder._waiting or recorder._writing:
                time.sleep(0.02)
            ends.append(data.stat().st_size)
        recorder.add(item, arrival, derived=any(item is event for event in made_live))
    recorder.close({"status": "completed"})
    content = data.read_bytes()
    data.write_bytes(content[: ends[0]] + bytes(ends[1] - ends[0]) + content[ends[1] :])
    (folder / "outcome.json").unlink()
    found = rig.replay(folder, out=tmp_path / "again")
    assert rig.open_run(tmp_path / "again")["saw_time"].gaps[0].duration == pytest.approx(
        last - first, abs=0.2
    )
    assert (found.same, found.trips, found.status) == (True, [], "interrupted")
    assert found.problems


@pytest.mark.soak
def test_a_cluster_gives_the_table_of_one_process(completed, tripped, cli, tmp_path):
    from distributed import LocalCluster

    command = (
        "replay",
        completed.path,
        "nothing",
        tripped.path,
        "--rig",
        saved(light_roller(), tmp_path).name,
    )
    alone = cli(*command, "--jobs", 1)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        spread = cli(*command, "--scheduler", cluster.scheduler_address)
    assert (spread.status, spread.out) == (2, alone.out)
    rows = alone.out.splitlines()[1:]
    assert [word in row for word, row in zip(("same", "FAILED", "1 lost"), rows, strict=True)] == [True] * 3


def test_the_page_shows_a_replay_and_can_only_stop_it(completed):
    async def visit(url):
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{url}/socket") as socket:
            seen = {}
            while "samples" not in seen or "description" not in seen:
                message = await socket.receive_json()
                seen[message["type"]] = message
            for command in ("pause", "stop"):
                async with session.post(f"{url}/command", json={"command": command}) as reply:
                    seen[command] = reply.ok
            return seen

    with listening("127.0.0.1:0") as endpoint, ThreadPoolExecutor() as pool:
        visiting = pool.submit(asyncio.run, visit(f"http://127.0.0.1:{endpoint.socket.getsockname()[1]}"))
        found = execute_replay(completed, Changes(), None, partial(watch_replay, endpoint, 0.5))
    seen = visiting.result()
    assert (seen["welcome"]["commands"], seen["pause"], seen["stop"]) == (["stop"], False, True)
    assert seen["description"]["plan"] == "REPLAY of Short ramp"
    assert (found.status, found.same) == ("aborted", False)
