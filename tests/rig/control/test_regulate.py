import math

import pytest

from acquisition.errors import InputError
from acquisition.stream import Event
from acquisition.units import RPM
from rig.runs.plan_file import load_plan
from tests.rig.bench_record import continued_plan
from tests.rig.plant_bench import PlantBench, without_saw

OILED = {"set": {"oil_temperature": "40 degC", "oil_flow": "0.2 l/min", "load": "5 kN"}}
LOADED = {"settle": ["load"]}
MIXED = {"film_ratio": 1.5, "by": "speed", "duration": "8 s"}
PRINTED = """
name = "Warm up, then hold mixed lubrication"
rig = "roller"
oil = "vg46"

[[step]]
set = { oil_temperature = "40 degC", oil_flow = "0.2 l/min", load = "5 kN" }

[[step]]
wait = { channel = "oil_temperature", above = "39.5 degC", timeout = "30 min" }

[[step]]
ramp = { speed = "1000 rpm", rate = "150 rpm/s" }

[[step]]
hold = "30 s"

[[step]]
regulate = { film_ratio = 1.5, by = "speed", duration = "2 min" }
"""


def bench_for(*steps, **plan):
    return PlantBench(load_plan({"step": list(steps), **plan}, without_saw()))


def finished(bench):
    for _ in bench.ticks():
        pass
    assert bench.controller.status == "completed", bench.controller.reason
    return bench.of_kind("regulated")[-1].details


def test_the_plan_of_the_manual_passes_its_check_and_runs(tmp_path, cli):
    (tmp_path / "plan.toml").write_text(PRINTED, encoding="utf-8")
    assert cli("check", "plan.toml").status == 0
    bench = PlantBench(load_plan(tmp_path / "plan.toml", without_saw()))
    assert finished(bench)["reached"]
    assert bench.read("film_ratio") == pytest.approx(1.5, rel=0.01)
    assert not bench.of_kind("warning")


@pytest.mark.soak
def test_speed_holds_the_film_through_a_warm_up_of_20_kelvin():
    """The largest error that was measured is 1.5 %."""
    table = without_saw()
    steps = [
        OILED,
        LOADED,
        {"set": {"oil_temperature": "70 degC"}},
        {"regulate": MIXED | {"duration": "1 h"}},
    ]
    bench = PlantBench(load_plan({"step": steps}, table))
    errors = []
    for now in bench.ticks():
        if now > 10:
            errors.append(abs(bench.read("film_ratio") / 1.5 - 1))
        if bench.read("inner_ring_temperature") > 313.15 + 20.5:
            break
    assert bench.controller.status is None
    assert max(errors) < 0.05


@pytest.mark.parametrize(
    ("by", "duration", "ratio"),
    [("load", "20 s", 2.1), pytest.param("oil_temperature", "15 min", 1.5, marks=pytest.mark.soak)],
)
def test_load_and_oil_temperature_also_bring_the_film_to_its_target(by, duration, ratio):
    step = {"regulate": {"film_ratio": ratio, "by": by, "duration": duration}}
    bench = bench_for(OILED, LOADED, {"set": {"speed": "500 rpm"}}, {"settle": ["speed"]}, step)
    finished(bench)
    assert bench.read("film_ratio") == pytest.approx(ratio, rel=0.01)


@pytest.mark.parametrize(
    ("own", "limits", "top"),
    [({"max": "200 rpm"}, {}, 200), ({}, {"slow": {"channel": "speed", "above": "215 rpm"}}, 200)],
)
def test_it_stays_inside_its_range_and_the_limits_and_warns_once(own, limits, top):
    bench = bench_for(OILED, LOADED, {"regulate": MIXED | own}, limits=limits)
    assert max(bench.read("speed") for _ in bench.ticks()) == pytest.approx(top * RPM)
    assert not finished(bench)["reached"]
    assert [event.details["cause"] for event in bench.of_kind("warning")] == ["saturated"]


def test_a_dry_bearing_is_not_run_up_in_search_of_a_film():
    bench = bench_for(OILED, LOADED, {"regulate": MIXED}, oil="dry")
    assert max(bench.read("speed") for _ in bench.ticks()) < 100 * RPM
    assert bench.of_kind("warning")


def test_an_invalid_reading_and_a_pause_hold_the_setpoint():
    bench = bench_for(OILED, LOADED, {"regulate": MIXED | {"duration": "20 s"}})
    ticks, speed = bench.ticks(), bench.controller.controls["speed"]

    def setpoints(count):
        return {speed.setpoint for _ in zip(range(count), ticks, strict=False)}

    setpoints(100)
    bench.broken = {"inner_ring_temperature"}
    setpoints(25)
    assert math.isnan(bench.read("film_ratio"))
    assert len(setpoints(20)) == 1
    bench.broken = set()
    assert len(setpoints(10)) > 1
    bench.take(Event(bench.now, "command", "", {"command": "pause"}))
    assert len(setpoints(50)) == 1
    bench.take(Event(bench.now, "command", "", {"command": "resume"}))
    assert finished(bench)["reached"]
    assert bench.of_kind("regulated")[0].time - bench.of_kind("step")[-1].time == pytest.approx(25, abs=0.2)


def test_a_python_plan_regulates_too():
    async def plan(steps):
        await steps.set(**OILED["set"])
        await steps.regulate(film_ratio=2, by="speed", duration=10, max=100)

    bench = PlantBench(load_plan(plan, without_saw()))
    finished(bench)
    assert bench.read("film_ratio") == pytest.approx(2, rel=0.01)


def test_a_continued_run_gets_the_regulated_setpoint_back():
    bench = bench_for(OILED, LOADED, {"regulate": MIXED}, {"hold": "1 s"})
    setpoint = finished(bench)["setpoint"]
    for _ in range(2):
        bench = PlantBench(continued_plan(bench))
        assert [bench.read("speed") for _ in bench.ticks()][-1] == pytest.approx(setpoint)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"by": "oil_flow"}, "can regulate film_ratio by speed"),
        ({"by": "sped"}, "speed"),
        ({"by": 3}, "needs one channel"),
        ({"film_ratio": 0}, "must be positive"),
        ({"film_ration": 1}, "film_ratio"),
        ({"max": "4000 rpm"}, "outside the rig's range"),
        ({"min": "900 rpm", "max": "800 rpm"}, "min must be below max"),
    ],
)
def test_bad_steps_are_refused(change, complaint):
    with pytest.raises(InputError, match=complaint):
        load_plan({"step": [{"regulate": MIXED | change}]}, "roller")
