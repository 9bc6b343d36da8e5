import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.stream import Block, Channel, Tick
from rig.control.readings import Readings
from rig.control.safety.supervisor import Supervisor
from rig.runs.rig_file import load_rig
from rig.settings.files import validate
from rig.settings.safety import Limit
from tests.rig.ideal_bench import RPM, RUNNING, IdealBench
from tests.rig.threaded_bench import bare_roller


@pytest.fixture
def bench():
    return IdealBench(rig=bare_roller()).run(5)


def trip(bench):
    return bench.of_kind("trip")[0]


def test_a_healthy_rig_raises_nothing():
    assert {event.kind for event in IdealBench().run(35).events} == {"armed", "started", "step"}


def test_one_sample_over_the_limit_drops_the_enable_lines_before_the_next_tick(bench):
    assert bench.demands["motor_enable"] == 1
    bench.send("load", [5e3, 11.5e3, 5e3], 0.005)
    assert [bench.demands[name] for name in ("motor_enable", "heater_enable", "motor")] == [None] * 3
    assert trip(bench).details == trip(bench).details | {
        "limit": "overload",
        "value": 11500,
        "threshold": 11000,
    }


def test_a_trip_that_is_only_just_beyond_its_limit_reads_as_beyond_it(bench):
    bench.send("load", [11000.4])
    assert trip(bench).message == "overload: load is 11.0004 kN, above 11 kN"


def test_a_trip_on_a_channel_of_states_names_the_state(bench):
    bench.send("emergency_stop", [1])
    assert trip(bench).message == "emergency_stop: emergency_stop is active"


def test_a_trip_latches(bench):
    bench.send("emergency_stop", [1])
    bench.command("resume")
    bench.run(20)
    assert bench.controller.status == "tripped"
    assert set(bench.demands.values()) == {None}


@pytest.mark.parametrize(("reading", "cause"), [(None, "stale"), (math.nan, "invalid")])
def test_a_dead_sensor_trips_at_its_maximum_age(bench, reading, cause):
    bench.readings["load"] = reading
    assert not bench.run(0.9).of_kind("trip")
    assert trip(bench.run(0.2)).details["cause"] == cause
    assert "from daq" in trip(bench).message


def test_invalid_samples_neither_hide_a_crossing_nor_restart_its_debounce(bench):
    bench.send("torque", [6, math.nan, math.nan, 6, math.nan], 0.1)
    assert trip(bench).details["limit"] == "seizure"


@settings(max_examples=40)
@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(1, 40))
def test_debounce_does_not_depend_on_where_blocks_end(over, size):
    bench = IdealBench().run(0.3)
    for first in range(0, len(over), size):
        part = over[first : first + size]
        bench.ticks += len(part)
        bench.send("torque", [6.0 if each else 1.0 for each in part], 0.1)
    # 0.2 s of debounce is three samples in a row.
    assert bool(bench.of_kind("trip")) == ("111" in "".join(str(int(each)) for each in over))


def test_a_level_that_is_wrong_from_the_start_lets_nothing_move():
    bench = IdealBench()
    bench.readings["torque"] = 6.0  # debounced, so that it does not trip at first sight
    bench.run(10)
    assert bench.controller.status == "tripped"
    assert not bench.of_kind("started")


def test_a_warning_is_given_once_and_cleared(bench):
    bench.readings["torque"] = lambda time: 4.5 if time < 8 and int(time * 2) % 2 else 1.0
    bench.run(12)
    assert [event.kind for event in bench.events[-2:]] == ["warning", "warning_cleared"]
    assert len(bench.of_kind("warning")) == 1


@pytest.mark.parametrize(("rate", "trips"), [(1.4, False), (1.6, True)])
def test_rate(bench, rate, trips):
    bench.readings["inner_ring_temperature"] = lambda time: 313.15 + rate * (time - 5)
    assert [event.details["limit"] for event in bench.run(8).of_kind("trip")] == ["ring_heating"] * trips


def test_ring_difference(bench):
    bench.readings["outer_ring_temperature"] = 313.15 - 36
    assert trip(bench.run(0.3)).details["value"] == pytest.approx(36)


@pytest.mark.parametrize(
    ("speed", "oil", "trips"), [(1000, "vg46", True), (0, "vg46", False), (1000, "dry", False)]
)
def test_oil_must_flow_only_while_an_oiled_bearing_turns(speed, oil, trips):
    bench = IdealBench([{"set": {"speed": f"{speed} rpm"}}, {"hold": 10}], oil=oil).run(5)
    assert bool(bench.of_kind("trip")) == trips


def test_a_plan_can_add_a_limit():
    bench = IdealBench(RUNNING, limits={"slow": {"channel": "speed", "above": "900 rpm"}}).run(3)
    assert trip(bench).details["threshold"] == pytest.approx(900 * RPM)


def test_a_controller_that_stood_still_trips_on_waking(bench):
    bench.ticks += 15
    bench.take(Tick(bench.now))
    assert trip(bench).details["cause"] == "stalled"


def test_a_failing_estimator_trips_and_the_safe_state_is_still_reached():
    bench = IdealBench().run(5)
    bench.controller.observer.estimators[0].take = lambda block, readings: 1 / 0
    bench.run(20)
    assert "ZeroDivisionError" in bench.controller.reason
    assert len(bench.of_kind("safe")) == 4


@pytest.mark.parametrize(("speed", "trips"), [(0.0, False), (100.0, True), (None, True)])
def test_a_conditional_limit_waits_a_moment_for_the_first_reading_of_its_condition(speed, trips):
    loaded = load_rig("roller")
    channels, readings = loaded.scope.channels, Readings()
    table = {"channel": "load", "above": "1 kN", "when": {"channel": "speed", "above": "30 rpm"}}
    supervisor = Supervisor({"loaded": validate(Limit, table, context=loaded.scope)}, channels)

    def overload(now):
        block = Block.single(Channel("load", "N"), now, 2e3)
        return [event.kind for event in supervisor.check(block, readings, now)]

    assert (overload(0.1), supervisor.ready) == ([], False)
    if speed is not None:
        readings.update(Block.single(Channel("speed", "rad/s", 50.0), 0.15, speed))
    assert overload(1.15 if speed is None else 0.2) == ["trip"] * trips
    assert supervisor.ready is not trips


def test_the_debounce_begins_anew_when_a_setpoint_comes_back():
    steps = [{"set": {"load": "2 kN"}}, {"hold": 4}, {"set": {"load": "off"}}, {"hold": 0.5}]
    bench = IdealBench([*steps, {"set": {"load": "2 kN"}}, {"hold": 60}])
    bench.readings["load"] = 3200.0
    bench.run(20)
    back = bench.of_kind("step")[4].time
    assert trip(bench).details["limit"] == "load_error"
    assert trip(bench).time - back > 5
