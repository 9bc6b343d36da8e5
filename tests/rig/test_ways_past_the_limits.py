"""Ways past a limit or to a false claim of safety, each with its right result."""

import asyncio
from contextlib import closing

import numpy as np
import pytest

from acquisition.errors import LinkError
from acquisition.stream import Block, Channel
from drivers.abb_drive import AbbDrive
from drivers.julabo_thermostat import JulaboThermostat
from rig.bench.software_watchdog.handle import SoftwareWatchdog
from rig.bench.software_watchdog.switching_off import SwitchingOff
from rig.control.controller import Controller
from rig.control.readings import Readings
from rig.control.safety.supervisor import Supervisor
from rig.runs.read_only import as_read_only
from rig.settings.files import read
from rig.settings.safety import Limit
from tests.rig.faulted_run import FaultedRun, quick_bare_roller, steady
from tests.rig.ideal_bench import IdealBench
from tests.rig.threaded_bench import ThreadedBench, bare_roller


def messages(bench, kind):
    return [event.message for event in bench.of_kind(kind)]


def test_the_software_watchdog_stops_a_drive_before_it_reads_it(tmp_path):
    """Any request feeds a Delta's own watchdog, so reading alone would keep the motor running."""
    table, flow = read("rig", "small").table, {"unit": "l/min", "factor": 0.01}
    span = {"min": "0 l/min", "max": "1 l/min"}
    table["devices"]["plc"] = {
        "driver": "modbus",
        "address": "tcp://127.0.0.1:502",
        "channels": {"oil_flow": {"register": 1, **flow}},
        "outputs": {"pump": {"register": 2, **flow, **span}},
    }
    pump = {"output": "pump", "feedback": "oil_flow", "tolerance": "0.03 l/min", "watchdog": "software"}
    table["controls"]["oil_flow"] = pump | span
    del table["safe_state"]
    bench, reports = ThreadedBench({"step": [{"hold": 1}]}, tmp_path, rig=table), []
    rig, addresses = bench.plan.rig, bench.simulation.addresses

    async def die_at_speed():
        drivers = {driver.name: driver for driver in rig.make_drivers(bench.clock, addresses)}
        drive, plc = drivers["drive"], drivers["plc"]
        identities = {driver.name: await driver.open() for driver in (drive, plc)}
        for driver, values in ((plc, {"pump": 5e-6}), (drive, {"motor": 125.0})):
            await driver.watchdog()
            await driver.arm()
            await driver.write(values)
        for _ in range(25):
            await drive.feed()
            await asyncio.sleep(0.2)
        await asyncio.gather(drive.close(), plc.close())
        assert bench.world.plant.level("speed") > 100
        duty = SoftwareWatchdog(rig)._duty
        duty.devices.update({name: driver.settings for name, driver in drivers.items()})
        await SwitchingOff(duty, bench.clock).run(identities, reports.append)

    bench.start()
    with closing(bench):
        bench.clock.run(die_at_speed())
        assert abs(bench.world.plant.level("speed")) < 3 and bench.clock.now() < 20
    assert reports[-1] == "the software watchdog switched off speed, oil_flow"


@pytest.mark.parametrize("flow", ["off", "1 l/min"])
def test_a_finally_in_a_plan_function_moves_nothing_after_a_stop(flow):
    async def plan(steps):
        try:
            await steps.set(oil_flow="0.2 l/min", load="2 kN", speed="1200 rpm")
            await steps.hold("1 h")
        finally:
            await steps.set(oil_flow=flow)

    bench = IdealBench(plan).run(8)
    bench.readings["speed"] = 120.0
    bench.command("stop")
    assert bench.run(1).demands["pump"] == pytest.approx(0.2 / 60e3)


def test_a_heater_with_no_enable_line_does_not_wait_for_the_shaft():
    table = bare_roller()
    del table["controls"]["oil_temperature"]["enable"]
    table["controls"]["oil_temperature"]["watchdog"] = "software"
    bench = IdealBench([{"set": {"oil_temperature": "40 degC", "speed": "20 rpm"}}, {"hold": 99}], table).run(
        3
    )
    assert bench.demands["bath"] is not None
    bench.readings["speed"] = 2.0
    bench.command("stop")
    assert bench.demands["bath"] is None and not bench.run(1).of_kind("safe")


def test_a_drive_that_reads_zero_at_once_does_not_vouch_for_a_cut_tachometer():
    bench = IdealBench(rig=bare_roller()).run(8)
    bench.readings["speed"] = 0.0
    assert bench.run(20).of_kind("trip") and bench.demands["pump"] is not None


def test_a_stuck_thermometer_is_found_across_stops():
    cycle = [{"set": {"speed": "1200 rpm"}}, {"hold": 25}, {"set": {"speed": "0 rpm"}}, {"hold": 4}]
    bench = IdealBench([{"set": {"oil_flow": "0.2 l/min", "load": "2 kN"}}, *cycle * 4], bare_roller())
    bench.readings["inner_ring_temperature"] = 314.123456
    [trip] = bench.run(75).of_kind("trip")
    assert trip.details["cause"] == "unchanged" and 63 < trip.time < 67


@pytest.mark.parametrize(
    ("confirm", "reading"), [({"confirm": [{"channel": "load", "below": 50}]}, -5e3), ({}, 5e3)]
)
def test_a_load_whose_least_setpoint_is_above_zero_is_confirmed_like_any_other(confirm, reading):
    table = bare_roller()
    table["controls"]["load"]["min"] = "200 N"
    table["safe_state"][1] = {"off": "load", "timeout": "2 s", **confirm}
    bench = IdealBench(rig=table).run(8)
    bench.readings["load"] = reading
    bench.command("stop")
    assert "NOT CONFIRMED for load" in bench.run(20).controller.reason


@pytest.mark.parametrize(("second", "cause"), [(300.0, "above"), (np.nan, "invalid")])
def test_a_difference_from_an_irregular_channel_is_never_blind(second, cause):
    channels = {name: Channel(name, "K", source=name) for name in ("ring", "oil")}
    limit = Limit.model_construct(channel="ring", minus="oil", above=10.0, max_age=90.0)
    supervisor, readings, events = Supervisor({"rise": limit}, channels), Readings(), []
    for tick in range(1200):
        for name, phase, value in (("oil", 0, second), ("ring", 150, 400.0)):
            if tick % 300 == phase:
                readings.update(block := Block.single(channels[name], tick / 10, value))
                events += supervisor.check(block, readings, tick / 10)
        events += supervisor.tick(readings, tick / 10)
    assert [(event.kind, event.details["cause"]) for event in events] == [("trip", cause)]


def test_an_instrument_that_was_never_armed_has_acknowledged_nothing(tmp_path, monkeypatch):
    async def fails(self):
        raise LinkError("no answer")

    monkeypatch.setattr(JulaboThermostat, "arm", fails)
    table = quick_bare_roller()
    table["safe_state"][2]["confirm"] = []
    assert (
        "NOT CONFIRMED for oil_temperature" in FaultedRun(tmp_path / "run", steady(1), rig=table).go().reason
    )


def test_an_instrument_may_take_its_time_to_arm(tmp_path, monkeypatch):
    async def slowly(self, arm=AbbDrive.arm):
        await asyncio.sleep(6)
        await arm(self)

    monkeypatch.setattr(AbbDrive, "arm", slowly)
    assert FaultedRun(tmp_path / "run", steady(0.5), rig=quick_bare_roller()).go().run.status == "completed"


def test_a_stall_does_not_switch_a_conditional_limit_on():
    bench = IdealBench([{"hold": 100}])
    bench.controller = Controller(as_read_only(bench.plan), bench.channels)
    bench.run(3).ticks += 20
    bench.send("oil_flow", np.zeros(40), 0.05)  # before the speed, which says that the shaft is at rest
    assert messages(bench, "trip") == []
