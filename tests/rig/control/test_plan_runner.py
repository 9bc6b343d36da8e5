import asyncio

import pytest

from rig.control.controller import State
from tests.rig.ideal_bench import RPM, IdealBench
from tests.rig.threaded_bench import bare_roller

OIL = {"set": {"oil_flow": "0.2 l/min"}}


def step_times(bench):
    times = [event.time for event in bench.events if event.kind in ("step", "stopping")]
    return [round(time - times[0], 1) for time in times]


def test_steps_take_the_time_they_state():
    ramps = [{"ramp": {"speed": "300 rpm", "rate": "150 rpm/s"}}, {"ramp": {"speed": "0 rpm", "duration": 4}}]
    bench = IdealBench([OIL, ramps[0], {"hold": "3 s"}, ramps[1]]).run(20)
    assert step_times(bench) == [0, 0, 2, 5, 9]
    assert bench.controller.status == "completed"


def test_set_moves_at_the_rigs_own_rate():
    bench = IdealBench([OIL, {"set": {"speed": "3000 rpm"}}, {"hold": 9}]).begin().run(2)
    assert bench.demands["motor"] == pytest.approx(2 * 600 * RPM)


def test_repeats_nest_and_take_their_values_in_turn():
    inner = {"repeat": {"force": ["$low", "2 kN"]}, "steps": [{"set": {"load": "$force"}}]}
    bench = IdealBench([{"repeat": 2, "steps": [inner]}], parameters={"low": "1 kN"}).run(5)
    assert [event.details["targets"]["load"] for event in bench.of_kind("step")] == [1e3, 2e3, 1e3, 2e3]


def test_wait_needs_its_condition_to_stay_true():
    bench = IdealBench([{"wait": {"channel": "torque", "above": 1, "steady": "2 s"}}])
    bench.readings["torque"] = lambda time: 2.0 if 1 < time < 2.5 or time >= 4 else 0.0
    assert bench.run(10).of_kind("stopping")[0].time == pytest.approx(6)


def test_a_wait_that_times_out_says_what_it_read():
    bench = IdealBench([{"wait": {"channel": "oil_temperature", "above": "50 degC", "timeout": 3}}]).run(10)
    assert bench.controller.status == "aborted"
    assert "timed out after 3 s; oil_temperature reads 40 °C" in bench.controller.reason


def test_the_loop_makes_up_for_a_weak_valve_without_overshooting():
    bench, loads = IdealBench([{"set": {"load": "10 kN"}}, {"hold": 30}]), [0.0]

    def weak_valve(time):
        loads.append(loads[-1] + (0.93 * (bench.demands["load_valve"] or 0) - loads[-1]) * 0.18)
        return loads[-1]

    bench.readings["load"] = weak_valve
    bench.run(20)
    assert loads[-1] == pytest.approx(10e3, abs=5)
    assert max(loads) < 10.1e3


def test_a_prompt_waits_for_its_own_answer_and_can_change_the_oil():
    bench = IdealBench([{"prompt": {"text": "Fill", "oil": "vg100"}}, {"prompt": "Close the guard"}]).run(3)
    for _ in range(2):
        bench.command("answer", step=1)
        bench.run(1)
    assert bench.controller.execution.question == "Close the guard"
    assert bench.controller.observer.estimators[0].specimen.oil.viscosity_40 == pytest.approx(99e-6)


def test_an_unanswered_prompt_does_not_leave_the_rig_running():
    bench = IdealBench([OIL, {"prompt": {"text": "Look", "timeout": 5}}]).run(10)
    assert "nobody answered" in bench.controller.reason


def test_a_pause_holds_the_setpoints_and_the_plans_time():
    bench = IdealBench([OIL, {"ramp": {"speed": "600 rpm", "rate": "100 rpm/s"}}]).begin().run(2)
    bench.command("pause")
    assert bench.run(10).demands["motor"] == pytest.approx(200 * RPM)
    bench.command("resume")
    assert step_times(bench.run(10))[-1] == 16


def test_limits_hold_during_a_pause():
    bench = IdealBench().run(3)
    bench.command("pause")
    bench.readings["guard_open"] = 1
    assert bench.run(0.1).controller.status == "tripped"


def test_the_preset_allows_a_pause_of_ten_minutes():
    assert IdealBench().plan.rig.max_pause == 600


@pytest.mark.parametrize("longest", [20, pytest.param(600, marks=pytest.mark.soak)])
def test_a_long_pause_ends_in_the_safe_state(longest):
    bench = IdealBench(rig="roller" if longest == 600 else bare_roller() | {"max_pause": longest}).run(3)
    bench.command("pause")
    assert bench.run(longest - 1).controller.state is State.PAUSED
    assert bench.run(10).controller.state is State.FINISHED
    assert bench.controller.reason == f"paused for longer than {longest} s"


def test_a_python_plan_uses_the_same_steps_and_can_decide():
    async def plan(steps):
        await steps.set(oil_flow="0.2 l/min")
        while steps.read("film_ratio") < 3:
            await steps.ramp(speed=steps.read("speed") + 20.0, rate="600 rpm/s")
            await steps.settle("speed")

    bench = IdealBench(plan).run(30)
    assert bench.controller.status == "completed"
    assert 2 < len(bench.of_kind("step")) < 12


async def _sleeps(steps):
    await asyncio.sleep(0)


async def _exits(steps):
    raise SystemExit(1)


async def _overloads(steps):
    await steps.set(load="12 kN")


@pytest.mark.parametrize(
    ("plan", "reason"),
    [(_sleeps, "only its steps"), (_exits, "SystemExit"), (_overloads, "outside the rig's range")],
)
def test_whatever_a_python_plan_does_wrong_ends_in_the_safe_state(plan, reason):
    bench = IdealBench(plan).run(10)
    assert bench.controller.state is State.FINISHED
    assert reason in bench.controller.reason
