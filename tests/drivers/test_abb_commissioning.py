"""The ABB drive as it is delivered, against what a rig file asks of it."""

import asyncio
import math
import re

import pytest

from acquisition.errors import DeviceError
from drivers.driver import OutputUse
from simulators.devices.abb_drive import State
from tests.drivers.simulated_bench import Recording
from tests.rig.faulted_run import FaultedRun, quick_bare_roller, steady

RPM = math.tau / 60
PRESET = OutputUse(needs_watchdog=False, has_enable_line=True, largest=3000 * RPM, max_rate=600 * RPM)
REVERSING = {"drive": {"min_speed": "-1200 rpm"}}


async def opened(bench, use=PRESET):
    driver = bench.driver("drive")
    driver.uses = {"motor": use}
    return await Recording(driver, feeding=True).open()


async def armed(bench, use=PRESET):
    recording = await opened(bench, use)
    await recording.driver.watchdog()
    await recording.driver.prepare()
    await recording.driver.arm()
    return recording


@pytest.mark.parametrize(
    ("fault", "remedy"),
    [
        ("run-enable-on", "always on.* 20.12 to the digital input"),
        # 3600 rpm of speed scaling take 6 s at 600 rpm/s, and 20 s at 180 rpm/s.
        ("factory-ramps", "23.12 to 6 s or less.* 180 rpm/s.* 23.13 to 6 s or less"),
        ("factory-limits", "no faster than 1500 rpm.* 30.12 to 3000 rpm"),
    ],
)
def test_a_drive_as_delivered_is_refused_by_a_run_and_by_the_doctor(tmp_path, cli, fault, remedy):
    faulted = FaultedRun(tmp_path / "run", steady(1), [f"drive:{fault}@0"], rig=quick_bare_roller())
    with pytest.raises(DeviceError, match=f"nothing has moved:\n.*{remedy}"):
        faulted.go()
    assert not faulted.truth["speed"].any()
    done = cli("doctor", "roller", "--sim", "--fault", f"drive:{fault}@0", "--json")
    (problem,) = [problem for device in done.json["devices"] for problem in device["problems"]]
    assert done.status == 1 and re.search(remedy, problem)


def test_a_run_enable_that_is_bridged_at_the_terminals_trips_the_run_before_it_starts(tmp_path):
    faulted = FaultedRun(tmp_path / "run", steady(1), rig=quick_bare_roller())
    plant = faulted.bench.world.plant
    level = plant.level
    plant.level = lambda signal: 1.0 if signal == "motor_enable" else level(signal)
    faulted.go()
    assert faulted.run.status == "tripped" and "check the wiring" in faulted.reason
    assert not faulted.events("started") and not faulted.truth["speed"].any()


def test_arming_waits_for_a_line_that_its_own_instrument_lowers_later(simulate):
    bench = simulate("drive")
    bench.actuate(motor_enable=1)

    async def main():
        asyncio.get_running_loop().call_later(1.6, lambda: bench.actuate(motor_enable=0))
        recording = await armed(bench)
        assert 1.6 < bench.clock.now() < 2
        await recording.poll(3)  # the wait was longer than the comm-loss time, and the drive has not tripped

    bench.run(main())


def test_a_run_enable_that_comes_on_without_its_line_starts_nothing(simulate):
    bench = simulate("drive")

    async def main():
        recording = await armed(bench)
        bench.actuate(motor_enable=1)
        with pytest.raises(DeviceError, match="line should be low"):
            await recording.poll(2.5)
        with pytest.raises(DeviceError, match="stays stopped"):
            await recording.driver.write({"motor": 50.0})

    bench.run(main())


def test_without_an_enable_line_the_run_enable_may_be_always_on(simulate):
    bench = simulate("drive", faults=["drive:run-enable-on@0"])

    async def main():
        recording = await armed(bench, OutputUse())
        await recording.poll(3)
        assert "warning" not in await recording.driver.diagnose()
        await recording.driver.write({"motor": 50.0})

    bench.run(main())
    assert bench.devices["drive"].state is State.OPERATING


@pytest.mark.parametrize("faults", [[], ["drive:inhibited@0"]])
def test_either_firmware_starts_stops_and_starts_again(simulate, faults):
    bench = simulate("drive", faults=faults)

    async def main():
        recording = await armed(bench)
        assert (bench.devices["drive"].state is State.INHIBITED) == bool(faults)
        for rpm in (500, 300):
            await recording.driver.write({"motor": rpm * RPM})
            await recording.poll(0.3)
            bench.actuate(motor_enable=1)
            await recording.poll(1)
            assert bench.truth()["speed_rpm"] == pytest.approx(rpm, abs=0.1)
            await recording.driver.write({"motor": None})
            bench.actuate(motor_enable=0)
            await recording.poll(2.5)
            assert bench.truth()["speed_rpm"] == 0

    bench.run(main())


def test_factory_ramps_and_limits_do_for_a_control_that_stays_within_them(simulate):
    bench = simulate("drive", faults=["drive:factory-ramps@0", "drive:factory-limits@0"])

    async def main():
        recording = await armed(bench, OutputUse(largest=1500 * RPM, max_rate=180 * RPM))
        bench.actuate(motor_enable=1)
        await recording.driver.write({"motor": 3000 * RPM})
        await recording.poll(5)
        assert bench.truth()["speed_rpm"] == pytest.approx(5 * 180, abs=30)
        await recording.poll(5)

    bench.run(main())
    assert bench.truth()["speed_rpm"] == pytest.approx(1500, abs=0.1)


@pytest.mark.parametrize("word_order", [0, 1])
@pytest.mark.parametrize(
    ("parameter", "value", "message"),
    [
        (2312, 6001, "23.12 to 6 s"),
        (2313, 70_000, "deceleration time of 70 s"),
        (3011, -100_000, "lowest speed is -1000 rpm.* 30.11 to -1200 rpm"),
        (3012, 299_900, "no faster than 2999 rpm"),
        (2021, 1, "20.21 to Request"),
        (4601, 1100, "beyond the drive's speed scaling"),
    ],
)
def test_each_limit_is_read_in_either_word_order(simulate, word_order, parameter, value, message):
    bench = simulate("drive", changes=REVERSING)
    bench.devices["drive"].parameters |= {parameter: value, 5834: word_order}
    with pytest.raises(DeviceError, match=message):
        bench.run(armed(bench))


def test_a_lowest_speed_above_zero_is_refused(simulate):
    bench = simulate("drive")
    bench.devices["drive"].parameters[3011] = 30_000
    with pytest.raises(DeviceError, match=r"lowest speed is 300 rpm.* 30.11 to 0 rpm$"):
        bench.run(armed(bench))


def test_with_min_speed_the_shaft_reverses(simulate):
    bench = simulate("drive", changes=REVERSING)
    del bench.devices["drive"].parameters[2021]

    async def main():
        recording = await armed(bench)
        assert recording.driver.outputs["motor"].minimum == pytest.approx(-1200 * RPM)
        bench.actuate(motor_enable=1)
        for rpm in (600, -1200):
            await recording.driver.write({"motor": rpm * RPM})
            await recording.poll(2.5)
            assert bench.truth()["speed_rpm"] == pytest.approx(rpm, abs=0.1)
            assert recording.values("motor_speed")[-1] == pytest.approx(rpm * RPM, abs=0.02)
            assert recording.values("torque")[-1] * rpm > 0
        with pytest.raises(DeviceError, match="outside -1200 to 3000 rpm"):
            await recording.driver.write({"motor": -1201 * RPM})

    bench.run(main())


def test_the_comm_loss_setting_is_demanded_beside_an_enable_line_but_not_of_the_software_watchdog(simulate):
    bench = simulate("drive", faults=["drive:watchdog-off@0"])

    async def main():
        with pytest.raises(DeviceError, match=r"58\.14"):
            await armed(bench)
        recording = await armed(bench, OutputUse(needs_watchdog=False))
        assert await recording.driver.watchdog() is None
        bench.actuate(motor_enable=1)
        await recording.driver.write({"motor": 500 * RPM})
        await recording.poll(1)
        await recording.driver.close()
        await asyncio.sleep(3)
        assert bench.truth()["speed_rpm"] == pytest.approx(500, abs=0.1)
        await (await opened(bench)).driver.write({"motor": None})
        await asyncio.sleep(1)

    bench.run(main())
    assert bench.truth()["speed_rpm"] == 0


def test_a_drive_that_another_program_commands_is_only_read(simulate):
    bench = simulate("drive", faults=["drive:watchdog-off@0", "drive:run-enable-on@0"])
    drive = bench.devices["drive"]
    drive.parameters |= {5825: 5, 5826: 0, 9904: 1, 4601: 1500}
    bench.actuate(motor_enable=1)
    for word in (0x0476, 0x047F):
        drive.write_registers(0, (word, 10000))
    drive.write_registers = lambda *request: pytest.fail(f"{request} was written")

    async def main(driver):
        driver.read_only = True
        recording = await Recording(driver).open()
        await driver.prepare()
        await recording.poll(2)
        return recording

    assert bench.run(main(bench.driver("drive"))).values("motor_speed")[-1] == pytest.approx(750 * RPM)
