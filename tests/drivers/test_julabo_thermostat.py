import math

import pytest

from acquisition.errors import DeviceError, LinkError
from tests.drivers.simulated_bench import Recording
from tests.rig.faulted_run import FaultedRun, quick_bare_roller, steady


async def heating(bench, **changes):
    recording = await Recording(bench.driver("thermostat", **changes)).open()
    await recording.driver.arm()
    bench.actuate(heater_enable=1)
    await recording.driver.write({"bath": 323.15})
    return recording


def test_it_heats_cools_and_stops(simulate):
    bench = simulate("thermostat")

    async def main():
        recording = await heating(bench)
        await recording.poll(5)
        assert bench.devices["thermostat"].setpoint == 50
        assert recording.values("bath_power")[-1] > 0.5
        await recording.driver.write({"bath": 293.15})
        await recording.poll(20)
        assert recording.values("bath_power")[-1] < 0
        await recording.driver.write({"bath": None})
        assert not bench.truth()["heater_on"]
        await recording.poll(2)
        assert not recording.link_errors

    bench.run(main())


@pytest.mark.parametrize(
    ("fault", "message"), [("power-cut@3", "power cut"), ("low-level@3", "-01 LOW LEVEL")]
)
def test_a_stop_is_reported_once_and_readings_go_on(simulate, fault, message):
    bench = simulate("thermostat", faults=[f"thermostat:{fault}"])

    async def main():
        recording = await heating(bench)
        with pytest.raises(DeviceError, match=message):
            await recording.poll(10)
        with pytest.raises(DeviceError, match="not started again"):
            await recording.driver.write({"bath": 323.15})
        await recording.driver.write({"bath": None})
        await recording.poll(3)
        assert recording.times("bath_temperature")[-1] > bench.clock.now() - 1.5

    bench.run(main())
    assert not bench.truth()["heater_on"]


def test_a_new_setpoint_does_not_cover_up_a_power_cut(simulate):
    bench = simulate("thermostat")

    async def main():
        recording = await heating(bench)
        bench.devices["thermostat"].running = False
        await recording.driver.write({"bath": 324.15})
        with pytest.raises(DeviceError, match="power cut"):
            await recording.driver.read()

    bench.run(main())


def test_a_setpoint_that_is_not_taken_is_reported_with_the_reason(simulate):
    bench = simulate("thermostat")

    async def main():
        driver = (await heating(bench, max_temperature="200 degC")).driver
        with pytest.raises(DeviceError, match="-11 VALUE TOO LARGE"):
            await driver.write({"bath": 453.15})
        with pytest.raises(DeviceError, match="outside 5 °C to 200 °C"):
            await driver.write({"bath": 40.0})

    bench.run(main())
    assert bench.devices["thermostat"].setpoint == 50


def test_manual_control_is_shown_and_refused(simulate):
    bench = simulate("thermostat")
    bench.devices["thermostat"].remote, bench.devices["thermostat"].running = False, True

    async def main(driver):
        await driver.open()
        assert "manual control" in (await driver.diagnose())["warning"]
        with pytest.raises(DeviceError, match="manual control"):
            await driver.arm()
        with pytest.raises(DeviceError, match="-09"):
            await driver.write({"bath": None})

    bench.run(main(bench.driver("thermostat")))


def test_arming_stops_a_bath_left_running(simulate):
    bench = simulate("thermostat")
    bench.devices["thermostat"].running = True

    async def main(driver):
        await driver.open()
        await driver.arm()

    bench.run(main(bench.driver("thermostat")))
    assert not bench.devices["thermostat"].running


@pytest.mark.parametrize(
    "reply", ["40,25", "4e1", "nan", "4_0", "٤٠", "03 REMOTE START", "40.25 C", "4" * 500]
)
def test_a_number_in_any_other_form_is_a_link_error(simulate, reply):
    bench = simulate("thermostat")
    query = bench.devices["thermostat"]._query
    bench.devices["thermostat"]._query = lambda command: reply if command == "in_pv_00" else query(command)
    recording = Recording(bench.driver("thermostat"))
    bench.run(recording.poll(0.1))
    assert not recording.blocks
    assert "no answer to 'in_pv_00'" in str(recording.link_errors[0][1])


@pytest.mark.parametrize("reply", [14.55, "---.--"])
def test_a_model_that_means_something_else_by_the_query_for_the_unit_is_accepted(simulate, reply):
    bench = simulate("thermostat")
    bench.devices["thermostat"].menu["in_sp_06"] = reply

    async def main(driver):
        await driver.open()
        await driver.prepare()
        assert "warning" not in await driver.diagnose()

    bench.run(main(bench.driver("thermostat")))


@pytest.mark.parametrize(
    ("query", "message"), [("in_sp_06", "°F"), ("in_mode_01", "another of its setpoints")]
)
def test_a_unit_in_fahrenheit_or_on_another_setpoint_is_refused(simulate, query, message):
    bench = simulate("thermostat")
    bench.devices["thermostat"].menu[query] = 1

    async def main(driver):
        await driver.open()
        assert message in (await driver.diagnose())["warning"]
        with pytest.raises(DeviceError, match=message):
            await driver.prepare()

    bench.run(main(bench.driver("thermostat")))


def test_a_model_without_those_choices_runs_but_a_dead_link_does_not_pass_for_one(simulate):
    bench = simulate("thermostat")
    bench.devices["thermostat"].menu.clear()

    async def main(driver):
        await driver.open()
        await driver.prepare()
        findings = await driver.diagnose()
        assert findings == {"status": "02 REMOTE STOP", "safety cut-out": "160 °C", "power query": "in_pv_01"}
        with bench.fault("thermostat", "freeze"), pytest.raises(LinkError):
            await driver.prepare()

    bench.run(main(bench.driver("thermostat")))


@pytest.mark.parametrize("form", [b"%s\n", b"\x13\x11%s\r\n"])
def test_the_manuals_bare_version_and_flow_control_bytes_are_taken(simulate, form):
    bench = simulate("thermostat")
    answer = bench.devices["thermostat"].answer
    bench.devices["thermostat"].answer = lambda request: (
        form % (b"V 1.23" if request == b"version" else answer(request).strip())
    )
    recording = Recording(bench.driver("thermostat"))
    bench.run(recording.poll(0.1))
    assert recording.identities == ["V 1.23"] and recording.blocks and not recording.link_errors


def test_a_unit_that_ignores_the_first_query_after_each_opening_is_reached(simulate):
    bench = simulate("thermostat", lockstep=False)
    unit = bench.devices["thermostat"]
    answer = unit.answer

    def deaf_at_first(request):
        unit.session["requests"] = unit.session.get("requests", 0) + 1
        return answer(request) if unit.session["requests"] > 1 else None

    async def main(recording):
        while not recording.blocks:
            assert len(recording.link_errors) < 6
            await recording.poll(0.05)

    unit.answer = deaf_at_first
    bench.run(main(Recording(bench.driver("thermostat"))))


def older_model(bench, model):
    """Gives its power on in_pv_02, and an external temperature of about 40 °C on in_pv_01."""
    bench.devices["thermostat"].model, bench.devices["thermostat"].power_query = model, "in_pv_02"


@pytest.mark.parametrize("model", ["FC1200T", "FP50-MH", None])
def test_a_model_with_a_temperature_on_in_pv_01_records_its_power_and_is_confirmed_off(tmp_path, model):
    faulted = FaultedRun(tmp_path / "run", steady(2), rig=quick_bare_roller())
    older_model(faulted.bench.simulation, model)
    faulted.go().check()
    assert (faulted.run.status, faulted.run.outcome["safe_state_confirmed"]) == ("completed", True)
    power = faulted.run["bath_power"].values
    assert (power[0], power.max(), power[-1]) == (0, 1, 0)


@pytest.mark.parametrize(
    ("model", "changes", "known"),
    [("FCW600", {}, True), (None, {"power_query": "in_pv_02"}, True), (None, {}, False)],
)
def test_a_running_unit_is_only_read_and_gives_no_power_until_its_query_is_known(
    simulate, model, changes, known
):
    bench = simulate("thermostat")
    older_model(bench, model)
    unit = bench.devices["thermostat"]
    unit.remote, unit.running, unit.setpoint, unit.menu["in_mode_01"] = False, True, 70, 1
    unit._obey = lambda *command: pytest.fail(f"{command} was sent")
    bench.actuate(heater_enable=1)

    async def main(driver):
        driver.read_only = True
        recording = await Recording(driver).open()
        await driver.prepare()
        await recording.poll(2)
        assert recording.values("bath_power")[-1] == pytest.approx(1 if known else math.nan, nan_ok=True)
        unit.running = False
        await recording.poll(3)
        assert recording.values("bath_power")[-1] == 0

    bench.run(main(bench.driver("thermostat", **changes)))


def test_a_power_query_that_gives_a_temperature_is_refused(simulate):
    bench = simulate("thermostat")

    async def main(driver):
        await driver.open()
        assert "in_pv_02 does not read 0" in (await driver.diagnose())["warning"]
        with pytest.raises(DeviceError, match="in_pv_02 does not read 0"):
            await driver.prepare()

    bench.run(main(bench.driver("thermostat", power_query="in_pv_02")))


def test_a_cooler_that_gives_no_power_runs_without_that_channel(simulate):
    channels = {"temperature": "bath_temperature"}
    bench = simulate("thermostat", changes={"thermostat": {"channels": channels}})
    bench.devices["thermostat"].model = None

    async def main():
        driver = bench.driver("thermostat", channels=channels | {"power": "bath_power"})
        await driver.open()
        with pytest.raises(DeviceError, match="remove power from its channels"):
            await driver.prepare()
        await driver.close()
        recording = await heating(bench)
        await recording.poll(2)
        assert list(recording.blocks) == ["bath_temperature"] and not recording.link_errors

    bench.run(main())


def test_a_new_driver_switches_off_in_time_for_the_software_watchdog(simulate):
    bench = simulate("thermostat")

    async def main():
        await (await heating(bench)).driver.close()
        driver, began = bench.driver("thermostat"), bench.clock.now()
        await driver.open()
        await driver.write({"bath": None})
        assert bench.clock.now() - began < 0.3

    bench.run(main())
    assert not bench.devices["thermostat"].running
