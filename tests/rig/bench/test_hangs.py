"""Whatever hangs, the rig goes safe, the run ends, and the message names what hung.

Most of these shorten the deadlines. The last test, a soak test, runs with the real ones.
"""

import asyncio
import errno
import subprocess
import sys
import threading
import time

import pytest

import rig
from acquisition.clock import Clock
from acquisition.recording import Recorder, open_run, recorder
from acquisition.recording.disk import AppendOnlyFile
from acquisition.stream import Block, Channel, Event
from drivers.modbus import Modbus
from drivers.ni_daq import NiDaq
from rig.bench import computer, device, engine, hangs
from rig.measurements.regime.analysis import RegimeAnalysis
from rig.settings.files import read

STEPS = [{"set": {"speed": "300 rpm"}}, {"hold": 60}]


@pytest.fixture
def released():
    """Lets go, at the end of the test, of the threads that were left hanging."""
    yield (event := threading.Event())
    event.set()


@pytest.fixture
def run_small(tmp_path):
    def run(steps=STEPS, fast=True, stop_timeout="60 s"):
        table = read("rig", "small").table
        table["safe_state"][0]["timeout"] = stop_timeout
        return rig.run_plan({"step": steps}, rig=table, sim=True, fast=fast, out=tmp_path / "run")

    return run


def hang_in(monkeypatch, driver, method, when=lambda self, *arguments: True):
    usual = getattr(driver, method)

    async def hanging(self, *arguments):
        if when(self, *arguments):
            await asyncio.Event().wait()
        return await usual(self, *arguments)

    monkeypatch.setattr(driver, method, hanging)


@pytest.mark.parametrize("method", ["open", "watchdog", "prepare"])
def test_a_driver_that_hangs_at_the_start(run_small, monkeypatch, method):
    hang_in(monkeypatch, NiDaq, method)
    with pytest.raises(rig.DeviceError, match=rf"nothing has moved:\s+daq: its driver hangs: `{method}`"):
        run_small()


@pytest.mark.parametrize("method", ["arm", "read", "feed", "write"])
def test_a_driver_that_hangs_once_in_the_run_is_reopened_and_switched_off(run_small, monkeypatch, method):
    hung = []

    def once(self, *arguments):
        if due := not hung and (method == "arm" or self.clock.now() > 1):
            hung.append(self.clock.now())
        return due

    hang_in(monkeypatch, Modbus, method, once)
    # A drive that was never armed does not acknowledge its stop, so the run sits out the time-out.
    run = run_small(stop_timeout="5 s") if method == "arm" else run_small()
    assert run.status == "tripped"
    assert any(f"drive: its driver hangs: `{method}`" in e.message for e in run.events if e.kind == "trip")
    assert run["speed"].values[-1] == 0


@pytest.mark.parametrize("method", ["disarm", "close"])
def test_a_driver_that_hangs_on_the_way_out(run_small, monkeypatch, capfd, method):
    hang_in(monkeypatch, Modbus, method)
    run = run_small([{"hold": 0.2}])
    assert run.outcome["safe_state_confirmed"]
    assert f"drive: its driver hangs: `{method}`" in f"{run.reason} {capfd.readouterr().err}"


def test_a_driver_that_blocks_the_loop_is_named_without_any_signal(run_small, monkeypatch, released):
    async def blocks(self):
        return released.wait() and [] if self.clock.now() > 1.5 else await usual(self)

    usual = NiDaq.read
    monkeypatch.setattr(NiDaq, "read", blocks)
    monkeypatch.setattr(engine, "_LONGEST_TICK", 1.5)
    run = run_small(fast=False)
    assert (run.status, run.outcome["safe_state_confirmed"]) == ("tripped", False)
    assert "hangs while running, in `blocks` of the driver of daq (test_hangs.py" in run.reason


def test_a_disk_that_stops_answering_warns_trips_and_is_left_behind(run_small, monkeypatch, released, capfd):
    sync, began = AppendOnlyFile.sync, []
    monkeypatch.setattr(AppendOnlyFile, "sync", lambda file: released.wait() if began else sync(file))
    monkeypatch.setattr(computer, "_TICKS_TO_WARN", 5)
    monkeypatch.setattr(computer, "_TICKS_TO_TRIP", 10)
    monkeypatch.setattr(recorder, "_WAITS_FOR_A_BATCH", 5)
    seen, record = [], engine.Engine._record

    def note(self, item, *arguments, **options):
        if isinstance(item, Event):
            seen.append(item.kind)
            began.extend([True] * (item.kind == "started"))
        record(self, item, *arguments, **options)

    monkeypatch.setattr(engine.Engine, "_record", note)
    with pytest.raises(
        rig.DeviceError, match=r"the disk of .* hangs.*has not answered.*safe state was confirmed"
    ):
        run_small(fast=False)
    assert [kind for kind in seen if kind in ("warning", "trip", "safe")] == ["warning", "trip", "safe"]


def test_results_that_hang_cost_only_the_results(run_small, monkeypatch, released, capfd):
    monkeypatch.setattr(RegimeAnalysis, "analyse", lambda self, run: released.wait() and sys.exit())
    monkeypatch.setattr(hangs, "_LONGEST_IDLE", 1.0)
    assert run_small([{"hold": 0.2}]).status == "completed"
    assert "the results were left unfinished in `<lambda>` (test_hangs.py" in capfd.readouterr().err


@pytest.mark.parametrize("number", [errno.EIO, errno.ENOSPC])
def test_a_passing_error_on_the_event_log_loses_neither_samples_nor_events(tmp_path, monkeypatch, number):
    channel, append, failures = Channel("speed", "rad/s", 10.0), AppendOnlyFile.append, [number] * 3

    def fails_at_first(file, parts):
        if failures:
            raise OSError(failures.pop(), "a passing error")
        append(file, parts)

    recording = Recorder(tmp_path / "run", [channel], {})
    monkeypatch.setattr(AppendOnlyFile, "append", fails_at_first)
    recording.add(Event(0.0, "trip", "too hot"), 0.0)
    samples = 0
    while failures or samples < 10:
        recording.add(Block.single(channel, samples / 10, samples), samples / 10)
        samples += 1
        time.sleep(0.02)
    recording.close({"status": "tripped"})
    run = open_run(tmp_path / "run")
    assert "a passing error" in recording.failure
    assert (list(run["speed"].values), run.events[0].message) == (list(range(samples)), "too hot")


def test_a_fault_that_is_read_while_its_output_goes_off_is_recorded():
    delivered = []
    driver = type("Drive", (), {"name": "drive", "outputs": {"motor": None}, "clock": Clock()})
    drive = device.Device(driver, "", delivered.append, print)
    drive._written["motor"] = 100.0
    with drive._refusals():
        raise rig.DeviceError("the drive tripped on fault 2310")
    assert [(event.kind, "2310" in event.message) for event in delivered] == [("device_fault", True)]


SCRIPT = """
import asyncio, sys, threading, time
from acquisition.recording.disk import AppendOnlyFile
from drivers.ni_daq import NiDaq
from rig.cli import app

usual = {name: getattr(NiDaq, name) for name in ("open", "read", "close")}
forever = threading.Event().wait

async def call(self, name):
    if name == sys.argv[2] and (name != "read" or self.clock.now() > 2):
        print("hangs from", time.time(), flush=True)
        if sys.argv[1] == "link":
            await self._link.call(forever)
        elif sys.argv[1] == "thread":
            await asyncio.to_thread(forever)
        elif sys.argv[1] == "disk":
            AppendOnlyFile.sync = lambda file: forever()
        else:
            forever()
    return await usual[name](self)

for name in usual:
    setattr(NiDaq, name, lambda self, name=name: call(self, name))
try:
    app(["run", "speed-steps", "--sim", "--no-web", "--set", "speeds=[300]", "--set", "dwell=15"])
except Exception as error:
    sys.exit(str(error))
"""


@pytest.mark.parametrize(
    ("how", "method", "named"),
    [
        ("link", "read", "from daq"),
        *(
            pytest.param(*case, marks=pytest.mark.soak)
            for case in [
                ("thread", "read", "daq: its driver hangs"),
                ("disk", "read", "the disk of"),
                *(("loop", method, "the driver of daq") for method in ("open", "read", "close")),
            ]
        ),
    ],
)
def test_the_process_ends_within_half_a_minute(tmp_path, how, method, named):
    command = [sys.executable, "-c", SCRIPT, how, method]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=False)
    taken = time.time() - float(done.stdout.split()[2])
    print(f"{how} in {method}: ended after {taken:.1f} s")
    assert named in " ".join((done.stdout + done.stderr).split()) and "Traceback" not in done.stderr
    assert taken < 30
