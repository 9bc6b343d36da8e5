"""The driver on the devices that small labs own, and on what they cannot do."""

import asyncio
import json
import math
import re
import socket
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from acquisition.clock import Clock
from acquisition.errors import DeviceError, InputError, LinkError
from drivers.driver import OutputUse
from drivers.ni_daq.sample_counter import SampleCounter
from drivers.ni_daq.settings import NiDaqSettings
from drivers.ni_daq.thermocouples import temperature
from simulators.devices.ni_daq.equipment import choose_equipment
from tests.drivers.ni_tables import ENABLE, FLOW, LOOP, MOTOR, TACHOMETER, small_table, thermocouple
from tests.drivers.simulated_bench import PRESET, Recording, driver_of, settings_of
from tests.drivers.test_ni_daq import LITRES_PER_MINUTE, changed, error_of, powered, scenario, start

ROOT = Path(__file__).parents[2]
SOFTWARE = OutputUse(needs_watchdog=False)
RTD = {"kind": "rtd", "terminal": "Dev1/ai0", "nominal_resistance": "100 ohm", "wires": 4}
PACED = {
    "analog": {"rate": "100 Hz", "channels": ["oil_flow"]},
    "shaft": {"rate": "10 Hz", "channels": ["speed"], "clock": "Dev1/ctr1"},
}


@pytest.fixture
def small(simulate):
    def start(*arguments, faults=(), lockstep=True, **keywords):
        changes = {"daq": small_table(*arguments, **keywords)}
        return simulate("daq", changes=changes, faults=faults, lockstep=lockstep)

    return start


def record(bench, duration=3):
    async def main():
        recording = await Recording(bench.driver("daq")).open()
        bench.actuate(motor_enable=1, bath=350.0, heater_enable=1, pump=0.5 * LITRES_PER_MINUTE)
        for poll in range(10 * duration):
            bench.actuate(motor=min(5.0 * poll, 100.0))
            await recording.poll(0.1)
        return recording

    return bench.run(main())


def assert_speeds_are_means_to_a_pulse(bench, recording, interval, pulses_per_revolution):
    for time, speed in zip(recording.times("speed"), recording.values("speed"), strict=True):
        true = bench.signal("speed", (time + interval * np.linspace(-0.5, 0.5, 2000)).clip(0)).mean()
        assert speed == pytest.approx(true, abs=1.2 * math.tau / pulses_per_revolution / interval)
    assert speed == pytest.approx(100, abs=1)


def short_table(**channels):
    return NiDaqSettings.model_validate({"driver": "ni-daq", "address": "local", "channels": channels})


@pytest.mark.parametrize("model", ["USB-6001", "USB-6008", "USB-6009", "USB-6210", "USB-6341", "PCIe-6341"])
def test_each_small_device_measures_volts_a_loop_and_speed(small, model):
    valve = {**FLOW, "unit": "degC", "points": [["0 V", 0], ["10 V", 100]], "average": 100}
    bench = small(model, oil_temperature=valve, oil_flow=LOOP, speed=TACHOMETER)
    recording = record(bench, 4)
    assert model in recording.identities[0]
    assert np.abs(error_of(bench, recording, "oil_temperature")).max() < 0.05
    assert np.abs(error_of(bench, recording, "oil_flow")).max() < 0.004 * LITRES_PER_MINUTE
    assert recording.values("oil_flow")[-1] > 0.4 * LITRES_PER_MINUTE
    assert_speeds_are_means_to_a_pulse(bench, recording, 0.5, 360)
    assert recording.driver.unsigned == {"speed"}


@pytest.mark.parametrize("model", ["USB-6211", "USB-6341"])
def test_a_multifunction_device_paces_a_tachometer_with_its_second_counter(small, model):
    speed = {**TACHOMETER, "counter": "Dev1/ctr0"}
    bench = small(model, keys={"tasks": PACED}, oil_flow=FLOW, speed=speed)
    recording = record(bench)
    assert recording.driver.channels["speed"].clocked
    assert_speeds_are_means_to_a_pulse(bench, recording, 0.1, 360)


def test_a_count_that_was_slow_to_come_gives_no_speed(small, monkeypatch):
    bench = small("USB-6001", speed=TACHOMETER)

    @scenario(bench)
    async def _():
        recording = await Recording(bench.driver("daq")).open()
        await recording.poll(1)
        before, delays = len(recording.blocks["speed"]), iter(np.arange(1000) * 0.011)
        slow = SimpleNamespace(now=lambda: bench.clock.now() + next(delays))
        monkeypatch.setattr(recording.driver._inputs._polled["speed"], "_clock", slow)
        await recording.poll(1)
        assert len(recording.blocks["speed"]) == before > 0


def test_a_run_with_no_analog_input_is_seen_to_be_alive(small):
    bench = small("USB-6001", speed=TACHOMETER)

    @scenario(bench)
    async def _():
        recording = await Recording(bench.driver("daq")).open()
        live = asyncio.create_task(recording.poll(3))
        with pytest.raises(DeviceError, match="in use by another run"):
            await bench.driver("daq").open()
        await live
        assert not recording.link_errors


TWO_TASKS = {
    "fast": {"rate": "1 kHz", "channels": ["oil_flow"]},
    "slow": {"rate": "10 Hz", "channels": ["oil_temperature"]},
}
IN_MODULE = {**FLOW, "terminal": "cDAQ1Mod1/ai0"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            small_table(
                "USB-6008", keys={"rate": "6 kHz"}, oil_flow=FLOW, load={**FLOW, "terminal": "Dev1/ai1"}
            ),
            "takes 10000 samples a second, shared by its 2 channels: lower the rate from 6000 Hz to 5000 Hz",
        ),
        (small_table("USB-6211", oil_temperature=RTD), "cannot measure an RTD: put an amplifier"),
        (small_table("USB-6211", oil_flow={**LOOP, "shunt": None}), 'a current: .* shunt = "249 ohm"'),
        (small_table("USB-6211", oil_flow={**LOOP, "shunt": "500 ohm"}), "up to ±10 V.*a smaller shunt"),
        (
            small_table("USB-6211", oil_temperature=thermocouple("Dev1/ai0")),
            'oil_temperature.* does not measure a cold junction: .*cold_junction = "23 degC"',
        ),
        (
            small_table("USB-6001", oil_temperature=thermocouple("Dev1/ai0", cold_junction="23 degC")),
            "is ±10 V, on which a thermocouple is wrong by tens of kelvin",
        ),
        (
            small_table("USB-6009", {"motor": {**MOTOR, "points": [["0 V", 0], ["10 V", 3000]]}}),
            "motor: the USB-6009 SIMULATED gives 0 to 5 V, not 0 to 10 V",
        ),
        (small_table("USB-6210", {"motor": MOTOR}), r"no analog output Dev1/ao0 \(it has none\)"),
        (
            small_table("USB-6211", {"motor_enable": {**ENABLE, "terminal": "Dev1/port0/line0"}}),
            r"no digital output Dev1/port0/line0 \(it has Dev1/port1/line0:3\)",
        ),
        (
            small_table("USB-6001", keys={"tasks": PACED}, oil_flow=FLOW, speed=TACHOMETER),
            "has no sample clock: take tasks.shaft out",
        ),
        (
            small_table("USB-6001", speed=TACHOMETER, motor_speed={**TACHOMETER, "terminal": "/Dev1/PFI1"}),
            "motor_speed: .* has no counter left",
        ),
        (
            small_table(None, speed={**TACHOMETER, "terminal": "/cDAQ1/PFI77"}, oil_flow=IN_MODULE),
            "has no terminal /cDAQ1/PFI77",
        ),
        (
            small_table("cDAQ-9189", speed={**TACHOMETER, "terminal": "/cDAQ1/PFI1"}, oil_flow=IN_MODULE),
            r"has no terminal /cDAQ1/PFI1 \(it has /cDAQ1/PFI0\)",
        ),
        (
            small_table(None, oil_flow=IN_MODULE, load={**FLOW, "terminal": "cDAQ1Mod99/ai0"}),
            r"there is no cDAQ1Mod99: .* holds cDAQ1Mod1 \(NI 9205",
        ),
        (
            small_table("cDAQ-9174", oil_flow={**FLOW, "terminal": "cDAQ1Mod5/ai0"}),
            "there is no cDAQ1Mod5: the cDAQ-9174",
        ),
    ],
)
def test_what_a_device_cannot_do_is_said_in_plain_words(simulate, table, message):
    bench = simulate("daq", changes={"daq": table})
    with pytest.raises(DeviceError, match=message) as refusal:
        bench.run(bench.driver("daq").open())
    assert type(refusal.value) is DeviceError
    assert not bench.devices["daq"].chassis.tasks


def test_a_chassis_with_too_few_timing_engines_is_told_to_share_a_rate(small, monkeypatch):
    channels = {"oil_flow": IN_MODULE, "oil_temperature": {**RTD, "terminal": "cDAQ1Mod2/ai0"}}
    bench = small("cDAQ-9174", keys={"tasks": TWO_TASKS}, **channels)
    monkeypatch.setitem(vars(bench.devices["daq"].chassis.model), "timing_engines", 1)  # as a cDAQ-9172
    with pytest.raises(DeviceError, match="runs one task of analog inputs, not 2: let them share a rate"):
        bench.run(bench.driver("daq").open())


def test_doctor_is_told_of_a_coerced_rate_and_of_a_coarse_thermocouple(small):
    async def findings(bench):
        recording = await Recording(bench.driver("daq")).open()
        return await recording.driver.diagnose()

    vibration = {"kind": "accelerometer", "terminal": "cDAQ1Mod1/ai0", "sensitivity": "10 mV/gn"}
    bench = small("cDAQ-9171", vibration=vibration)
    assert bench.run(findings(bench)) == {"analog rate": "1651.61 Hz, as the device cannot make 1000 Hz"}
    bench = small("USB-6009", oil_temperature=thermocouple("Dev1/ai0", cold_junction="23 degC"))
    assert "wrong by several kelvin" in bench.run(findings(bench))["warning"]


@pytest.mark.parametrize(
    ("channels", "model"),
    [
        ({"oil_flow": LOOP, "speed": TACHOMETER}, "USB-6001"),
        ({"ring": thermocouple("Dev1/ai0", cold_junction="20 degC")}, "USB-6211"),
        ({"ring": thermocouple("Dev1/ai0")}, "NI 9211"),
        ({"ring": thermocouple("cDAQ1Mod1/ai0")}, "cDAQ-9171"),
        ({"ring": thermocouple("cDAQ1Mod3/ai0"), "oil_flow": IN_MODULE}, "cDAQ-9174"),
        ({"ring": thermocouple("cDAQ1Mod7/ai0")}, "cDAQ-9178"),
    ],
)
def test_the_simulator_becomes_a_device_that_fits(channels, model):
    assert choose_equipment(short_table(**channels).model_dump()).model.board.name == model


def test_an_unknown_model_is_refused(small):
    with pytest.raises(InputError, match="cannot be a USB-6010"):
        small("USB-6010", oil_flow=FLOW)


def equipment_of(table):
    return choose_equipment(NiDaqSettings.model_validate(table).model_dump())


@pytest.mark.parametrize("preset", ["roller", "rotor", "optical", "axial"])
def test_the_manual_names_the_modules_that_each_preset_is_simulated_with(preset):
    table = tomllib.loads((ROOT / f"config/rigs/{preset}.toml").read_text("utf-8"))["devices"]["daq"]
    boards = {name: board.name for name, board in equipment_of(table).boards.items()}
    slots = [boards.get(f"cDAQ1Mod{slot}", "").removeprefix("NI ") for slot in range(1, 9)]
    page = (ROOT / "docs/reference/instruments.md").read_text("utf-8")
    listed = re.search(rf"^- `{preset}`: (.*)$", page, re.MULTILINE)[1].split(", ")
    assert listed + [""] * (8 - len(listed)) == slots
    assert boards["cDAQ1"] == "cDAQ-9189"


def test_the_tachometer_on_pfi1_of_an_earlier_rig_file_gets_a_chassis_that_has_one(simulate):
    bench = simulate("daq", changes={"daq": changed("channels", "speed", terminal="/cDAQ1/PFI1")})
    _, recording = bench.run(start(bench))
    assert "cDAQ-9188XT" in recording.identities[0]
    assert recording.values("speed")[-1] == pytest.approx(100, abs=1)


# Millivolts against a junction at 0 °C, from the ITS-90 tables of NIST Monograph 175.
@pytest.mark.parametrize(
    ("letter", "celsius", "millivolts"),
    [("K", 100, 4.096), ("K", -100, -3.554), ("J", 100, 5.269), ("T", 100, 4.279), ("E", 100, 6.319),
     ("N", 100, 2.774), ("R", 1000, 10.506), ("S", 1000, 9.587), ("B", 1000, 4.834)],
)  # fmt: skip
def test_thermocouples_follow_the_tables(letter, celsius, millivolts):
    kelvin = temperature(letter, np.array([millivolts / 1000]), 273.15)
    assert kelvin[0] - 273.15 == pytest.approx(celsius, abs=0.06)


def test_a_cold_junction_adds_its_voltage_and_not_its_temperature():
    # Type K gives 1.000 mV at 25 °C and 8.138 mV at 200 °C.
    # Adding 25 K to the uncompensated reading would be over 10 K out at -100 °C.
    kelvin = temperature("K", np.array([7.138e-3, -4.554e-3, 1e-3]), np.array([298.15, 298.15, np.nan]))
    assert kelvin - 273.15 == pytest.approx([200, -100, np.nan], abs=0.03, nan_ok=True)


THERMOCOUPLES = {
    "built in": {"oil_temperature": thermocouple("cDAQ1Mod1/ai0", type="J")},
    "constant": {"oil_temperature": thermocouple("Dev1/ai0", cold_junction="23 degC")},
    "channel": {
        "oil_temperature": thermocouple("Dev1/ai1", type="T", cold_junction="bath_temperature"),
        "bath_temperature": {**FLOW, "unit": "degC", "points": [["0 V", 0], ["10 V", 100]]},
    },
}


@pytest.mark.parametrize("channels", THERMOCOUPLES.values(), ids=list(THERMOCOUPLES))
def test_a_thermocouple_follows_the_plant_until_it_breaks(small, channels):
    bench = small(faults=["daq:broken-thermocouple@2.02"], **channels)
    recording = record(bench)
    times, errors = recording.times("oil_temperature"), error_of(bench, recording, "oil_temperature")
    assert recording.driver.channels["oil_temperature"].rate == 10
    assert np.abs(errors[times < 2]).max() < 0.05
    assert np.isnan(errors[times > 2]).all() and times[-1] > 2.5


@pytest.mark.parametrize("fault", ["broken-loop", "failed-transmitter"])
@pytest.mark.parametrize("keys", [{}, {"terminal": "cDAQ1Mod1/ai0", "shunt": None}], ids=["shunt", "module"])
def test_a_loop_outside_its_live_range_is_invalid(small, fault, keys):
    bench = small(faults=[f"daq:{fault}@2.02"], oil_flow=LOOP | keys)
    recording = record(bench)
    times, errors = recording.times("oil_flow"), error_of(bench, recording, "oil_flow")
    assert np.abs(errors[times < 2]).max() < 0.004 * LITRES_PER_MINUTE
    assert np.isnan(errors[times > 2]).all() and times[-1] > 2.5
    assert recording.blocks["oil_flow"][18].raw[0] == pytest.approx(12e-3, abs=0.3e-3)  # half its span


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ({}, "needs channels or outputs"),
        ({"a": FLOW, "b": {**FLOW, "terminal": "Dev2/ai0"}}, "on Dev1 and on Dev2"),
        ({"a": {**TACHOMETER, "counter": "ctr0"}}, 'such as "Dev1/ctr0"'),
        ({"a": {**LOOP, "points": [["0 mA", 0], ["20 mA", 1]]}}, "from 4 to 20 mA"),
        ({"a": thermocouple("Dev1/ai1", cold_junction=23)}, "needs a unit"),
        ({"a": thermocouple("Dev1/ai1", cold_junction="23 K")}, "screw terminals"),
        ({"a": thermocouple("Dev1/ai1", cold_junction="builtin")}, "did you mean 'built-in'"),
        ({"a": thermocouple("Dev1/ai1", cold_junction="a")}, "a channel of the same task"),
        ({"a": thermocouple("Dev1/ai1", cold_junction="b"), "b": FLOW}, "that measures one"),
    ],
)
def test_a_wrong_short_table_is_explained(channels, message):
    with pytest.raises(ValidationError, match=message):
        short_table(**channels)


def test_a_rate_beside_tasks_is_refused():
    with pytest.raises(ValidationError, match="either one rate"):
        settings_of("daq", rate="1 kHz")


@pytest.mark.parametrize(
    ("model", "terminal", "message"),
    [
        ("USB-6001", "Dev1/ao0", "has no watchdog, so motor would stay on"),
        ("cDAQ-9174", "cDAQ1Mod1/ao0", "has no watchdog, so motor would stay on"),
        ("cDAQ-9178", "cDAQ1Mod1/ao0", "has no watchdog, so motor would stay on"),
        ("USB-6341", "Dev1/ao0", "has a watchdog for digital lines only, so motor would stay on"),
    ],
)
def test_a_watchdog_that_the_device_lacks_is_not_believed(small, model, terminal, message):
    bench = small(model, {"motor": {**MOTOR, "terminal": terminal}}, {"watchdog_timeout": "1 s"})

    @scenario(bench)
    async def _():
        driver = bench.driver("daq")
        await driver.open()
        for call in (driver.watchdog, driver.arm):
            with pytest.raises(DeviceError, match=f'{model} SIMULATED {message}.*"software".*enable line'):
                await call()
        driver.uses = {"motor": SOFTWARE}
        assert await driver.watchdog() is None


def test_a_watchdog_for_digital_lines_drops_the_enable_line_of_an_analog_output(small):
    outputs = {"motor": MOTOR, "motor_enable": ENABLE}
    bench = small("USB-6341", outputs, {"watchdog_timeout": "1 s"}, oil_flow=FLOW)

    @scenario(bench)
    async def _():
        driver = bench.driver("daq")
        driver.uses = {"motor": OutputUse(needs_watchdog=False, has_enable_line=True)}
        recording = await Recording(driver, feeding=True).open()
        assert await driver.watchdog() == "puts the outputs off after 1 s, except motor"
        await driver.arm()
        await driver.write({"motor": 100.0, "motor_enable": 1})
        await recording.poll(2)
        assert powered(bench) == {"motor"}
        await asyncio.sleep(1.1)
        assert powered(bench) == set()
        with pytest.raises(DeviceError, match="expired"):
            await driver.feed()
        await driver.write({"motor": None})
        assert bench.world.plant._demands["motor"] is None


def test_outputs_with_no_watchdog_ride_out_a_reconnect_and_keep_their_value(small):
    bench = small("USB-6009", {"heater_enable": ENABLE}, oil_flow=FLOW, faults=["daq:disconnect@1+0.3"])
    bench.actuate(bath=330.0)

    @scenario(bench)
    async def _():
        driver = bench.driver("daq")
        driver.uses = {"heater_enable": SOFTWARE}
        recording = await Recording(driver, feeding=True).open()
        await asyncio.sleep(0.1)
        assert powered(bench) == {"heater"}  # the line's pull-up resistor
        await driver.arm()
        await recording.poll(2)
        assert recording.link_errors and powered(bench) == set()
        await driver.write({"heater_enable": 1})
        await driver.close()
        await asyncio.sleep(5)
        assert powered(bench) == {"heater"}


DYING_CONTROLLER = """
import json, os, sys
from acquisition.clock import Clock
from drivers.driver import OutputUse
from tests.drivers.simulated_bench import driver_of

async def main(driver):
    driver.uses = {"heater_enable": OutputUse(needs_watchdog=False)}
    await driver.open()
    await driver.arm()
    await driver.write({"heater_enable": 1})
    os._exit(0)

clock = Clock()
clock.run(main(driver_of("daq", clock, **json.loads(sys.argv[1]))))
"""


def test_a_dead_controllers_output_is_switched_off_with_no_wait_for_signs_of_life(small):
    table = small_table("USB-6001", {"heater_enable": ENABLE}, {"timeout": 20}, oil_flow=FLOW)
    bench = small("USB-6001", {"heater_enable": ENABLE}, oil_flow=FLOW)
    bench.actuate(bath=330.0)
    table["address"] = bench.devices["daq"].address
    subprocess.run([sys.executable, "-c", DYING_CONTROLLER, json.dumps(table)], cwd=ROOT, check=True)

    @scenario(bench)
    async def _():
        await asyncio.sleep(1)
        assert powered(bench) == {"heater"}
        assert any(
            task.kind == "do" and task.resources for task in bench.devices["daq"].chassis.tasks.values()
        )
        driver, began = bench.driver("daq"), bench.clock.now()
        driver.uses = {"heater_enable": SOFTWARE}
        await driver.open()
        await driver.write({"heater_enable": None})
        assert bench.clock.now() == began
        assert not any(
            task.kind == "ai" and task.resources for task in bench.devices["daq"].chassis.tasks.values()
        )
        await asyncio.sleep(0.1)
        assert powered(bench) == set()


def test_a_newcomer_leaves_the_last_controllers_watchdog_to_expire(simulate):
    bench = simulate("daq")

    @scenario(bench)
    async def _():
        gone, _ = await start(bench)
        await gone.close()
        for _ in range(2):
            newcomer = bench.driver("daq")
            await newcomer.open()
            await newcomer.write({"load_valve": None})
            await newcomer.close()
        assert {"motor", "heater"} <= powered(bench)
        await asyncio.sleep(4)
        assert powered(bench) == {"pump"}
        last, _ = await start(bench)
        await last.disarm()
        await last.close()
        assert not bench.devices["daq"].chassis.tasks


def test_a_recording_takes_no_tare_and_makes_no_output_task(simulate):
    bench = simulate("daq")
    bench.actuate(load_valve=5e3)

    @scenario(bench)
    async def _():
        await asyncio.sleep(3)
        driver = bench.driver("daq")
        driver.read_only = True
        recording = await Recording(driver).open()
        calibration = (await driver.prepare())["load"]
        assert calibration.keys() == {"tare", "shunt"} and calibration["tare"].startswith("not taken")
        await recording.poll(1)
        assert recording.values("load").mean() == pytest.approx(bench.truth()["load_N"], abs=160)
        with pytest.raises(DeviceError, match="only being recorded"):
            await driver.write({"load_valve": None})
        assert not {"ao", "do", "watchdog"} & {
            task.kind for task in bench.devices["daq"].chassis.tasks.values()
        }


@pytest.mark.parametrize("pace", [1 - 150e-6, 1 + 150e-6])
def test_late_counts_neither_delay_samples_nor_shift_their_times(small, pace):
    bench = small("USB-6211", oil_flow=FLOW)
    chassis = bench.devices["daq"].chassis
    chassis.pace = pace
    recording = record(bench, 20)
    times = recording.times("oil_flow")
    assert chassis.model.late_counts and recording.lost("oil_flow") == 0
    assert np.abs(times - np.arange(len(times)) / (1000 * pace)).max() < 2.5e-3
    assert bench.clock.now() - 0.1 - times[-1] < 2.5e-3


@given(
    rate=st.floats(1, 1e5),
    error=st.floats(-190e-6, 190e-6),
    polls=st.lists(
        st.tuples(st.floats(1e-3, 1), st.floats(0, 0.02), st.floats(0, 1), st.booleans()), max_size=40
    ),
)
def test_no_sample_is_asked_for_before_it_is_taken(rate, error, polls):
    def taken(time):
        return math.floor(time * rate * (1 + error)) + 1

    counter, time = SampleCounter(rate, 0.0), 0.0
    for interval, exchange, moment, corrects in polls:
        time += interval
        assert counter.taken_by(time) <= taken(time + 1e-5)
        if corrects:
            counter.correct(taken(time + moment * exchange), time, time + exchange)
            time += exchange


def test_a_module_that_starts_slower_than_the_watchdog_runs_out_does_not_let_it_expire(small):
    names = ("oil_temperature", "bath_temperature", "inner_ring_temperature", "outer_ring_temperature")
    rtds = {
        name: {**RTD, "terminal": f"cDAQ1Mod1/ai{number}"}
        for number, name in enumerate((*names, "ambient_temperature"))
    }
    heater = {"heater_enable": {**ENABLE, "terminal": "cDAQ1Mod2/port0/line0"}}
    bench = small("cDAQ-9185", heater, {"watchdog_timeout": "0.9 s", "timeout": 5}, lockstep=False, **rtds)

    @scenario(bench)
    async def _():
        driver = bench.driver("daq")
        await driver.open()
        began = bench.clock.now()
        await driver.arm()
        assert bench.clock.now() - began > 0.9
        assert not bench.devices["daq"].chassis.expired


def test_the_presets_address_reaches_a_server_that_listens_on_ipv6_only(simulate, monkeypatch):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("not applicable: this computer has no IPv6 loopback")
    create = socket.create_server
    with monkeypatch.context() as patch:
        patch.setattr(socket, "create_server", lambda _: create(("::1", 0), family=socket.AF_INET6))
        bench = simulate("daq")
    port = bench.devices["daq"].address.rpartition(":")[2]
    driver = bench.driver("daq", address=PRESET["daq"]["address"].replace("31763", port))
    assert "SIMULATED" in bench.run(driver.open())


def test_a_silent_ipv4_address_suggests_localhost(monkeypatch):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port, clock = reserved.getsockname()[1], Clock()
        monkeypatch.setattr("drivers.ni_daq.server_channel._DEFAULT_PORT", str(port))
        with pytest.raises(LinkError, match=f'write address = "localhost:{port}"'):
            clock.run(driver_of("daq", clock, address=f"127.0.0.1:{port}", timeout=10).open())
