"""A stall of the controller's own process is told apart from a silent instrument."""

import asyncio
import random
import signal
import subprocess
import sys
import time

import pytest

import rig
from acquisition.clock import Clock
from acquisition.stream import Event, Tick
from rig.control.safety.stalls import longest_stall
from rig.runs.rig_file import load_rig
from tests.rig.ideal_bench import IdealBench
from tests.rig.wall_bench import WallBench

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def stall(bench, ticks):
    """The first thing after it is a tick, with no new readings."""
    bench.ticks += ticks
    bench.take(Tick(bench.now))


def test_a_short_stall_is_recorded_and_makes_no_channel_stale():
    bench = IdealBench().run(5)
    bench.readings["emergency_stop"] = None  # its poll is the slowest to come back
    bench.run(0.2)
    stall(bench, 9)
    del bench.readings["emergency_stop"]
    assert not bench.run(3).of_kind("trip")
    assert bench.of_kind("stall")[0].details["value"] == pytest.approx(0.9, abs=0.101)


def test_stalls_cannot_hide_a_silent_instrument_for_long():
    bench = IdealBench().run(5)
    silent_since, bench.readings["load"] = bench.now, None
    while not bench.of_kind("trip"):
        stall(bench, 5)
    assert bench.of_kind("trip")[0].time - silent_since < 2.7


def test_a_watchdog_that_expires_in_a_stall_is_blamed_on_the_computer():
    bench = IdealBench().run(5)
    bench.ticks += 9  # the drive's answer comes before the first tick
    bench.take(Event(bench.now, "trip", "drive: fault 6681", {"cause": "device"}))
    assert bench.controller.reason.startswith("the computer stood still for")
    assert bench.controller.reason.endswith("and then drive: fault 6681")


def test_the_quickest_watchdog_sets_the_longest_stall():
    def plc(**control):
        device = {
            "driver": "modbus",
            "address": "tcp://127.0.0.1:502",
            "heartbeat": {"register": 30, "timeout": "4 s"},
            "channels": {"load": {"register": 1, "unit": "N"}},
            "outputs": {"valve": {"register": 2, "unit": "N", "min": 0, "max": 100}},
        }
        load = {"output": "valve", "feedback": "load", "min": 0, "max": 100, "tolerance": 1, **control}
        return load_rig({"devices": {"plc": device}, "controls": {"load": load}})

    assert (longest_stall(plc()), longest_stall(plc(watchdog="software"))) == (4, 1)
    assert (longest_stall(load_rig("roller")), longest_stall(load_rig("monitor"))) == (1, float("inf"))


def test_a_stall_does_not_use_up_the_deadline_of_an_exchange():
    clock = Clock()

    async def reply_after_a_stall():
        time.sleep(0.5)  # noqa: ASYNC251
        await asyncio.sleep(0.01)
        return "reply"

    async def main():
        assert await clock.exchange("drive", reply_after_a_stall, 0.3) == "reply"
        with pytest.raises(TimeoutError):
            await clock.exchange("drive", asyncio.Event().wait, 0.15)

    clock.run(main())


def freeze(process, seconds):
    process.send_signal(signal.SIGSTOP)
    time.sleep(seconds)
    process.send_signal(signal.SIGCONT)


@needs_signals
@pytest.mark.xdist_group("failing-runs")
@pytest.mark.parametrize("count", [4, pytest.param(100, marks=pytest.mark.soak)])
def test_half_second_stalls_end_no_run_and_a_long_one_names_the_computer(fork, tmp_path, count):
    bench, draw = WallBench(fork, tmp_path), random.Random(count)
    process = bench.start()
    began = bench.under_load(process)
    for _ in range(count):
        freeze(process, 0.5)
        time.sleep(draw.uniform(0.8, 1.3))
    assert bench.truth.since(began)["drive_enabled"].all(), process.log.read_text("utf-8")
    freeze(process, 1.5)
    assert process.wait(120) == 3
    run = bench.record()
    assert run.reason.startswith("the computer stood still for 1.")
    assert len([event for event in run.events if event.kind == "stall"]) >= count
    assert len(run["torque"].gaps) >= count
    assert rig.replay(run).same


@needs_signals
@pytest.mark.soak
@pytest.mark.timeout(2 * 3600)
def test_a_healthy_hour_on_a_busy_computer_has_no_trip(spawn, tmp_path):
    bench, spin = WallBench(spawn, tmp_path), [sys.executable, "-c", "while True: pass"]
    with subprocess.Popen(spin) as first, subprocess.Popen(spin) as second:
        try:
            status = bench.start(hold=3600).wait()
        finally:
            first.kill()
            second.kill()
    run = bench.record()
    stalls = [event.details["value"] for event in run.events if event.kind == "stall"]
    print(f"{run.status} after {run.duration:.0f} s; stalls of {[round(each, 2) for each in stalls]} s")
    assert (status, run.reason) == (0, None)
