import pytest

from tests.rig.faulted_run import FaultedRun, add_enable_line, quick_bare_roller, steady, without_cross_checks
from tests.rig.ideal_bench import RPM, RUNNING, IdealBench
from tests.rig.threaded_bench import bare_roller


@pytest.fixture
def bench():
    bench = IdealBench(rig=bare_roller()).run(5)
    bench.readings["speed"] = lambda time: max(0.0, 1200 * RPM * (1 - (time - 5) / 4))  # coasts for 4 s
    bench.command("stop")
    return bench


def test_load_and_oil_stay_until_the_shaft_has_stopped(bench):
    bench.run(3.8)
    assert bench.demands["load_valve"] == pytest.approx(5000, rel=0.05)
    assert bench.demands["pump"] > 0
    bench.run(5)
    order = [event.details["control"] for event in bench.of_kind("safe")]
    assert order == ["speed", "load", "oil_temperature", "oil_flow"]
    assert (bench.controller.status, bench.controller.reason) == ("aborted", "stop by the test")


@pytest.mark.parametrize(
    "readings",
    [{"speed": 100.0}, {"speed": None, "motor_speed": None}, {"speed": 0.0, "motor_speed": 100.0}],
    ids=["still turning", "no sensor", "the tachometer alone says stopped"],
)
def test_the_oil_stays_on_if_the_stop_is_in_doubt(bench, readings):
    bench.readings |= readings
    bench.run(60)
    assert bench.demands["pump"] > 0
    assert bench.demands["load_valve"] is None
    assert "NOT CONFIRMED for speed, oil_flow" in bench.controller.reason


def test_one_working_sensor_can_confirm(bench):
    bench.readings["motor_speed"] = None
    assert not bench.run(60).of_kind("unconfirmed")


def test_a_good_reading_does_not_make_up_for_a_command_that_never_arrived(bench):
    bench.deaf = {"load_valve"}
    assert "did not acknowledge" in bench.run(60).of_kind("unconfirmed")[0].message


def test_a_finished_plan_does_not_count_as_completed_with_the_load_still_on():
    bench = IdealBench([{"set": {"load": "1 kN"}}, {"hold": 2}], bare_roller()).run(1)
    bench.readings["load"] = 1000.0
    assert bench.run(60).controller.status == "tripped"
    assert "load reads 1 kN" in bench.of_kind("unconfirmed")[0].message


def stopped(rig, **readings):
    bench = IdealBench(rig=rig).run(5)
    bench.readings |= readings
    bench.command("stop")
    return bench


def verdict_on(bench, control):
    [event] = [
        e for e in bench.of_kind("safe") + bench.of_kind("unconfirmed") if e.details["control"] == control
    ]
    return event


@pytest.mark.parametrize("holds", [False, True])
def test_the_pumps_enable_line_waits_for_the_shaft(holds):
    rig = quick_bare_roller()
    add_enable_line(rig, "oil_flow", 3)
    if not holds:
        for output in ("oil_flow_enable", "pump"):
            del rig["devices"]["daq"]["outputs"][output]["on_expiry"]
    bench = stopped(rig, speed=100.0)
    assert [bench.demands[line] for line in ("motor_enable", "heater_enable")] == [None, None]
    assert bench.run(60).demands["oil_flow_enable"] == 1
    assert "left as it was" in verdict_on(bench, "oil_flow").message
    assert stopped(rig).run(60).demands["oil_flow_enable"] is None


def test_the_last_stages_off_command_is_written_before_it_is_called_safe(tmp_path):
    rig = quick_bare_roller()
    rig["safe_state"].append({"off": rig["safe_state"].pop(2)["off"]})
    faulted = FaultedRun(tmp_path / "run", steady(3), rig=rig).go().check()
    assert not faulted.bench.simulation.devices["thermostat"].running
    last = faulted.events("safe")[-1]
    assert last.details == {"control": "oil_temperature", "by_sensor": False}
    assert "only the instrument acknowledged" in last.message


@pytest.mark.parametrize("sensor", [False, True])
def test_an_enable_line_stands_in_for_its_output_only_beside_a_sensor(sensor):
    rig = quick_bare_roller()
    if not sensor:
        rig["safe_state"][2]["confirm"] = []
    bench = stopped(rig)
    bench.deaf = {"bath"}
    event = verdict_on(bench.run(60), "oil_temperature")
    assert event.kind == ("safe" if sensor else "unconfirmed")
    assert event.time - verdict_on(bench, "load").time >= 2


@pytest.mark.parametrize(("stage", "kind"), [({}, "unconfirmed"), ({"confirm": []}, "safe")])
def test_only_an_empty_confirm_goes_without_the_feedback(stage, kind):
    rig = quick_bare_roller()
    rig["safe_state"][1] = {"off": "load", **stage}
    assert verdict_on(stopped(rig, load=5000.0).run(60), "load").kind == kind


def test_a_stage_with_no_confirm_has_time_for_coasting():
    rig = quick_bare_roller()
    rig["safe_state"][0] = {"off": "speed"}
    coasting = dict.fromkeys(("speed", "motor_speed"), lambda time: max(65.0 - time, 0.0))
    event = verdict_on(stopped(rig, **coasting).run(90), "speed")
    assert (event.kind, event.details["by_sensor"]) == ("safe", True)
    assert event.time > 60


def test_a_large_negative_reading_is_not_below_a_small_load():
    bench = stopped(without_cross_checks(quick_bare_roller()), load=-6000.0).run(60)
    assert "load reads -6 kN" in verdict_on(bench, "load").message


def test_a_cut_tachometer_alone_does_not_stop_the_oil_at_once():
    rig = quick_bare_roller()
    del rig["safe_state"]
    bench = IdealBench(rig=rig).run(5)
    bench.readings["speed"] = 0.0
    assert bench.run(30).demands["pump"] > 0
    assert verdict_on(bench.run(120), "speed").details["by_sensor"] is False


@pytest.mark.parametrize(("deaf", "readings"), [({"bath", "heater_enable"}, {}), (set(), {"load": -400.0})])
def test_an_oil_change_is_not_asked_for_unless_everything_is_confirmed_off(deaf, readings):
    design = {"factorial": {"factors": {"oil": ["vg46", "vg10"]}}, "steps": [RUNNING[0], {"hold": 2}]}
    bench = IdealBench([design], without_cross_checks(quick_bare_roller())).begin().run(1)
    bench.deaf, bench.readings = deaf, readings
    bench.run(60)
    assert not bench.of_kind("prompt")
    assert "NOT CONFIRMED OFF" in bench.controller.reason
