import pytest

from tests.rig.ideal_bench import RPM, IdealBench


@pytest.fixture
def bench():
    bench = IdealBench().run(5)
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
    bench = IdealBench([{"set": {"load": "1 kN"}}, {"hold": 2}]).run(1)
    bench.readings["load"] = 1000.0
    assert bench.run(60).controller.status == "tripped"
    assert "load reads 1 kN" in bench.of_kind("unconfirmed")[0].message
