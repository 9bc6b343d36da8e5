"""What the bench relies on, shown for every driver against its simulator and the plant's truth."""

import asyncio
import re
import socket
from itertools import pairwise, product, starmap

import numpy as np
import pytest

from acquisition.clock import Clock
from acquisition.errors import LinkError
from simulators.faults import LINK_FAULTS
from simulators.plants.plant import STEP
from tests.drivers.simulated_bench import CONTRACTS, PRESET, TABLES, Recording, driver_of

every_driver = pytest.mark.parametrize("device", list(TABLES))
# The USB device has the chassis' driver and library, so the slower tests leave it to the soak.
every_library = pytest.mark.parametrize(
    "device", [pytest.param(name, marks=[pytest.mark.soak] * (name == "usb_daq")) for name in TABLES]
)
every_driver_with_a_port = pytest.mark.parametrize("device", list(PRESET))
WORKING_POINT = {
    "motor": 60.0,
    "motor_enable": 1.0,
    "load_valve": 5000.0,
    "pump": 4e-6,
    "bath": 333.15,
    "heater_enable": 1.0,
    "ball_motor": 60.0,  # of the optical bench, where the camera is
    "drives_enable": 1.0,
}
# What a sensor's noise, resolution and calibration may add, in SI.
TOLERANCE = {
    "load": 60.0,
    "oil_flow": 1.5e-7,
    "vibration": 0.5,
    "speed": 0.3,
    "oil_temperature": 0.1,
    "shaft_gap_x": 1e-7,  # 2 mV
    "shaft_gap_y": 1e-7,
    "mark": 2e-3,
    "emergency_stop": 0.0,
    "guard_open": 0.0,
    "saw_time": 5.5e-9,
    "saw_amplitude": 0.017,
    "outer_ring_temperature": 0.03,
    "inner_ring_temperature": 0.03,
    "motor_speed": 0.01,
    "torque": 1e-3,
    "bath_temperature": 0.006,
    "bath_power": 1e-3,
}


def tolerance(device, channel):
    """A contract file gives its own where the wire's resolution is coarser than the preset's."""
    own = next((each.get("tolerance", {}) for each in CONTRACTS if device in each["devices"]), {})
    return own.get(channel, TOLERANCE.get(channel))


@pytest.fixture(autouse=True)
def _where_it_applies(request):
    """A contract file names under `[not_applicable]` the tests that do not fit its driver, and why."""
    device = request.node.callspec.params["device"]
    for each in CONTRACTS:
        if device in each["devices"] and (
            why := each.get("not_applicable", {}).get(request.node.originalname)
        ):
            pytest.skip(f"not applicable: {why}")


async def at_work(bench, device, armed=False):
    """A prepared driver, with the plant at the working point as far as that needs no output of its own."""
    recording = await Recording(bench.driver(device), feeding=armed).open()
    driver = recording.driver
    await driver.prepare()
    others = bench.world.plant.inputs - driver.outputs.keys()
    bench.actuate(**{name: value for name, value in WORKING_POINT.items() if name in others})
    if armed:
        await driver.arm()
        if driver.outputs:
            await driver.write({name: WORKING_POINT[name] for name in driver.outputs})
    return recording


def assert_true_to_the_plant(bench, recording, timing=0.0):
    """Every valid reading lies within what the plant did around its time, give or take `timing`."""
    for name, channel in recording.driver.channels.items():
        times, values = recording.times(name), recording.values(name)
        assert np.all(np.diff(times) > 0), name
        assert np.isfinite(values[-1]), name
        if channel.frames:
            assert_frames_are_the_plants(bench, recording, name, timing)
            continue
        # A clocked sample may be an average, and its place is known to a sample or two.
        reach = timing + (max(3 / channel.rate, 1e-3) if channel.clocked else 0.0)
        step = min(reach / 10, 0.1 / (channel.rate or 1.0)) if reach else 1.0
        valid = np.flatnonzero(np.isfinite(values))
        for i in valid[:: max(len(valid) // 60, 1)]:
            around = np.arange(times[i] - reach, times[i] + reach + step / 2, step)
            truth = bench.signal(name, around.clip(0, bench.clock.now()))
            allowed = tolerance(recording.driver.name, name)
            assert truth.min() - allowed <= values[i] <= truth.max() + allowed, (name, times[i])


def assert_frames_are_the_plants(bench, recording, name, timing):
    """The simulator renews its picture once a poll, so a frame is one of the last poll's."""
    oldest = recording.driver.settings.poll_interval + STEP + timing + 1e-6
    for block in recording.blocks[name]:
        recent = [picture for time, picture in bench.pictures if -timing <= block.time - time <= oldest]
        assert any(np.array_equal(block.frame, picture) for picture in recent), block.time


def assert_every_sample_accounted_for(recording):
    for name, channel in recording.driver.channels.items():
        if channel.clocked:
            blocks = recording.blocks[name]
            assert blocks[0].lost == 0
            for before, block in pairwise(blocks):
                skipped = (block.time - before.last_time) * channel.rate - 1
                assert block.lost == pytest.approx(skipped, abs=1 + 0.003 * block.lost), (name, block.time)


def at_port(device, port):
    return re.sub(r"(?:(?<=127\.0\.0\.1)|(?<=localhost))(:+)\d+", rf"\g<1>{port}", PRESET[device]["address"])


@every_driver_with_a_port
def test_construction_opens_nothing_yet_describes_the_channels(device):
    with socket.create_server(("127.0.0.1", 0)) as server:
        driver = driver_of(device, Clock(), address=at_port(device, server.getsockname()[1]))
        server.settimeout(0.05)
        with pytest.raises(TimeoutError):
            server.accept()
    assert driver.channels
    assert all(channel.name == name and channel.source == device for name, channel in driver.channels.items())
    assert all(output.minimum < output.maximum for output in driver.outputs.values())


@every_driver_with_a_port
def test_a_refused_port_is_a_link_error(device):
    async def main(driver):
        with pytest.raises(LinkError):
            await driver.open()
        await driver.close()

    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        clock = Clock()
        clock.run(main(driver_of(device, clock, address=at_port(device, reserved.getsockname()[1]))))


@every_driver
def test_close_is_safe_in_any_state_and_the_identity_survives_it(simulate, device):
    bench = simulate(device)

    async def main(driver):
        await driver.close()
        first = await driver.open()
        await driver.close()
        await driver.close()
        with pytest.raises(LinkError):
            await driver.read()
        return first, await driver.open()

    first, second = bench.run(main(bench.driver(device)))
    assert first == second
    assert "SIMULATED" in first or TABLES[device]["driver"] in (
        "abb-drive",
        "modbus",
    )  # registers carry no text


@every_driver
def test_readings_match_the_plant(simulate, device):
    bench = simulate(device)

    async def main():
        recording = await at_work(bench, device, armed=True)
        await recording.poll(5)
        return recording

    recording = bench.run(main())
    assert bench.truth()["speed_rpm"] == pytest.approx(573, abs=1)
    assert bench.truth()["heater_on"]
    assert not recording.link_errors
    assert_true_to_the_plant(bench, recording)
    for name, channel in recording.driver.channels.items():
        assert recording.lost(name) == 0
        assert all(block.raw.dtype == channel.raw_type for block in recording.blocks[name])
        assert all(block.channel == channel for block in recording.blocks[name])


@every_driver
def test_looking_changes_no_output(simulate, device):
    bench = simulate(device)
    actuate, demands = bench.world.plant.actuate, []
    bench.world.plant.actuate = lambda name, value: (demands.append(value), actuate(name, value))

    async def main():
        recording = await Recording(bench.driver(device)).open()
        await recording.driver.watchdog()
        await recording.driver.diagnose()
        await recording.poll(2)
        await recording.driver.close()
        await asyncio.sleep(0.1)
        return recording

    assert bench.run(main()).blocks
    bench.truth()
    assert not any(demands)


@every_driver_with_a_port
def test_a_second_look_leaves_working_outputs_alone(simulate, device):
    bench = simulate(device)

    async def main():
        recording = await at_work(bench, device, armed=True)
        await recording.poll(2)
        await recording.driver.close()
        await recording.open()
        await recording.poll(2)

    bench.run(main())
    truth = bench.truth()
    assert truth["drive_enabled"] and truth["heater_on"] and truth["load_N"] > 4000


@every_library
def test_the_same_seed_gives_the_same_samples_through_a_fault(simulate, device):
    def record():
        bench = simulate(device, faults=[f"{device}:garbage@3"])

        async def main():
            recording = await at_work(bench, device)
            await recording.poll(6)
            return recording

        return bench.run(main())

    first, second = record(), record()
    for name in first.driver.channels:
        np.testing.assert_array_equal(first.times(name), second.times(name))
        np.testing.assert_array_equal(first.values(name), second.values(name))


FAULTS = ["disconnect@4+3", "freeze@4+3", "late-reply@4", "late-reply@4+3", "garbage@4", "garbage@4+3"]


def link_fault_case(device, fault):
    """A case is left to the soak if a quick one takes the same driver through the same kind of fault."""
    repeats = {
        "daq": ("late-reply@4", "garbage@4"),  # test_ni_daq.py has these, with the outputs on
        "usb_daq": FAULTS[1:],
    }.get(device, ("late-reply@4+3", "garbage@4"))
    return pytest.param(device, fault, marks=[pytest.mark.soak] * (fault in repeats))


# To the camera's emulator all kinds are the same.
@pytest.mark.parametrize(
    ("device", "fault"),
    [*starmap(link_fault_case, product(PRESET, FAULTS)), ("camera", "freeze@4+3"), ("camera", "garbage@4")],
)
def test_a_link_fault_is_reported_and_leaves_a_gap_but_no_wrong_value(simulate, device, fault):
    bench = simulate(device, faults=[f"{device}:{fault}"])

    async def main():
        recording = await at_work(bench, device)
        await recording.poll(12 - bench.clock.now())
        return recording

    recording = bench.run(main())
    # One spoilt frame is a gap, and no reason to reopen a camera.
    reopened = device != "camera" or "+" in fault
    assert bool(recording.link_errors) == reopened
    assert all(4 <= time < 9 for time, _ in recording.link_errors)
    assert (len(recording.identities) > 1) == reopened and len(set(recording.identities)) == 1
    assert_true_to_the_plant(bench, recording)
    assert_every_sample_accounted_for(recording)
    for name, channel in recording.driver.channels.items():
        assert recording.times(name)[-1] > 10.5
        if channel.frames or (channel.clocked and "+" in fault):
            assert recording.lost(name) > 0


@every_library
def test_the_libraries_own_time_outs_work_on_the_wall_clock(simulate, device):
    hurried = {"camera": {"timeout": 0.5, "poll_interval": 0.2}}
    bench = simulate(device, lockstep=False, changes=hurried)

    async def main():
        recording = await at_work(bench, device)
        await recording.poll(0.3)
        for kind in sorted(LINK_FAULTS):
            errors = len(recording.link_errors)
            with bench.fault(device, kind):
                while len(recording.link_errors) == errors:
                    await recording.poll(0.05)
            ended = bench.clock.now()
            while not all(blocks[-1].last_time > ended for blocks in recording.blocks.values()):
                await recording.poll(0.05)
        return recording

    async def within_a_deadline():
        async with asyncio.timeout(25):
            return await main()

    recording = bench.run(within_a_deadline())
    assert len(set(recording.identities)) == 1
    assert recording.blocks.keys() == recording.driver.channels.keys()
    assert_true_to_the_plant(bench, recording, timing=0.5)
    assert_every_sample_accounted_for(recording)
