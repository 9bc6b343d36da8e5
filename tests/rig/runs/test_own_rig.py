"""A lab's own rig, from its rig file alone, against a Modbus server that others wrote."""

import signal
import sys
import threading
import time

import numpy as np
import pytest
from scipy.io import loadmat

import rig
from tests.drivers.modbus_peer import ModbusPeer, Station, needs_pty, words
from tests.rig.reports.pages import Report

SPEED, TORQUE, RING, MOTOR = 10, 12, 14, 20
RIG = """
specimen = { bearing = "6205", oil = "vg100" }
constants = { load = "2 kN", radius = "15 mm" }
formulas = { friction = "torque / (load * radius)" }

[devices.plc]
driver = "modbus"
address = "%s"
channels.speed = { register = 10, type = "int16", unit = "rpm" }
channels.torque = { register = 12, type = "float32", word_order = "high-first", unit = "N*m" }
channels.ring = { register = 14, type = "int16", factor = 0.1, unit = "degC" }
outputs.motor = { register = 20, type = "int16", unit = "rpm", min = "0 rpm", max = "3000 rpm", off = 0 }

[controls.speed]
output = "motor"
feedback = "speed"
min = "0 rpm"
max = "3000 rpm"
max_rate = "3000 rpm/s"
tolerance = "15 rpm"
watchdog = "software"

[estimators.film]
estimator = "bearing-film"
temperature = "ring"

[limits]
hot = { channel = "ring", above = "80 degC" }

[[safe_state]]
off = "speed"
confirm = [{ channel = "speed", below = "2 rpm", above = "-2 rpm" }]
"""
PLAN = 'rig = "rig.toml"\nstep = [{ set = { speed = "900 rpm" } }, { settle = ["speed"] }, { hold = %s }]'
SOAK = pytest.mark.soak
PTY = pytest.param("pty", marks=needs_pty)


class Motor(Station):
    """Turns at once at the speed that it is told."""

    def written(self, function, address, values):
        super().written(function, address, values)
        self.registers[SPEED] = self.registers[MOTOR]


def plc(speed=0, **options):
    registers = {SPEED: speed, **words(TORQUE, "f", 0.06), RING: 400, MOTOR: speed}
    return ModbusPeer(stations={1: Motor(registers)}, **options)


@pytest.fixture
def start(spawn, tmp_path):
    """Starts the plan against a server, and returns once the motor has reached its speed."""

    def start(peer, hold=600):
        (tmp_path / "rig.toml").write_text(RIG % peer.address, "utf-8")
        (tmp_path / "plan.toml").write_text(PLAN % hold, "utf-8")
        process = spawn("run", "plan.toml", "--yes", "--no-web", "--out", "run")
        peer.wait_for(lambda: 900 in peer.written_to(MOTOR) or process.poll() is not None, 120)
        assert 900 in peer.written_to(MOTOR), process.log.read_text("utf-8")
        return process

    return start


@pytest.mark.parametrize("transport", [pytest.param("tcp", marks=SOAK), PTY])
def test_a_plan_runs_and_replays(start, tmp_path, transport):
    with plc(transport=transport) as peer:
        assert start(peer, hold=1).wait(120) == 0
        assert peer.registers[MOTOR] == 0
    run = rig.open_run(tmp_path / "run")
    assert (run.status, run.simulated, run.outcome["safe_state_confirmed"]) == ("completed", False, True)
    assert run["speed"].to("rpm").max() == pytest.approx(900)
    assert run["friction"].values[-1] == pytest.approx(0.06 / (2000 * 0.015))
    assert np.nanmax(run["film_ratio"].values) > 1
    assert rig.replay(run).same


@pytest.mark.parametrize("transport", ["tcp", pytest.param("pty", marks=[needs_pty, SOAK])])
def test_an_over_temperature_stops_the_motor(start, tmp_path, transport):
    with plc(transport=transport) as peer:
        process = start(peer)
        peer.registers[RING] = 805
        assert process.wait(120) == 3
        assert peer.registers[MOTOR] == 0
    run = rig.open_run(tmp_path / "run")
    assert (run.status, run.reason) == ("tripped", "hot: ring is 80.5 °C, above 80 °C")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("transport", "ending"),
    [
        ("tcp", "SIGKILL"),
        ("tcp", "SIGSTOP"),
        pytest.param("pty", "SIGKILL", marks=[needs_pty, SOAK]),
        pytest.param("pty", "SIGSTOP", marks=needs_pty),
    ],
)
def test_the_software_watchdog_stops_the_motor_over_an_exclusive_link(start, tmp_path, transport, ending):
    """The TCP server takes one client only, and the controller holds the serial port exclusively."""
    with plc(transport=transport, one_client=True) as peer:
        process = start(peer)
        sent = time.monotonic()
        process.send_signal(signal.Signals[ending])
        peer.wait_for(lambda: peer.registers[MOTOR] == 0)
        process.send_signal(signal.SIGCONT)
        assert process.wait(30) == -signal.SIGKILL
        peer.wait_for(lambda: (tmp_path / "run/watchdog.json").exists())
        [stop] = [write for write in peer.writes if write.time > sent]
        print(f"{ending} over {transport}: off after {stop.time - sent:.2f} s")
        assert (stop.address, stop.values) == (MOTOR, [0])
        assert stop.time - sent < 2
    run = rig.open_run(tmp_path / "run")
    assert run.status == "interrupted"
    assert ("froze" if ending == "SIGSTOP" else "died") in run.reason and "switched off speed" in run.reason


def test_recording_a_running_rig_writes_nothing_even_when_a_limit_trips(cli, tmp_path):
    with plc(speed=1200) as peer:
        (tmp_path / "rig.toml").write_text(RIG % peer.address, "utf-8")
        done = cli("record", "rig.toml", "--for", "1", "--out", "first", "--no-web", "--json")
        assert (done.status, done.json["status"]) == (0, "completed")
        peer.registers[RING] = 900
        tripped = cli("record", "rig.toml", "--out", "second", "--no-web")
        assert (tripped.status, peer.writes) == (3, [])
    assert "the rig may still be running" in " ".join(tripped.out.split())
    run = rig.open_run(tmp_path / "second")
    assert run.outcome["safe_state_confirmed"] is None
    assert "safe state" not in Report(run.path / "report.html").text.lower()
    assert "is a recording" in cli("continue", "second", "--yes").err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_completes_a_recording(spawn, tmp_path):
    with plc(speed=1200) as peer:
        (tmp_path / "rig.toml").write_text(RIG % peer.address, "utf-8")
        process = spawn("record", "rig.toml", "--out", "run", "--no-web")
        peer.wait_for(lambda: len(peer.reads) > 20, 120)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 0
    assert rig.open_run(tmp_path / "run").status == "completed"


WATCHED = """
specimen = { bearing = "6205" }
estimators.damage = { estimator = "bearing-damage" }

[devices.log]
driver = "file"
address = "vibration.csv"
rate = "12 kHz"
channels.vibration = { column = "acc", unit = "g" }

[devices.plc]
driver = "modbus"
address = "%s"
channels.speed = { register = 10, type = "int16", unit = "rpm" }
"""


def test_the_real_outer_ring_record_is_judged_live_from_a_growing_file(samples, spawn, tmp_path):
    record = loadmat(samples / "vibration/cwru_130_outer.mat")["X130_DE_time"].ravel()[: 6 * 12000]
    log = tmp_path / "vibration.csv"
    log.write_text("acc\n")

    def write_at_its_own_rate():
        began, written = time.monotonic(), 0
        with log.open("a") as file:  # its buffer is flushed in the middle of lines
            while written < len(record):
                time.sleep(0.03)
                due = min(round((time.monotonic() - began) * 12000), len(record))
                file.writelines(f"{value!r}\n" for value in record[written:due].tolist())
                written = due

    with plc(speed=1796) as peer:
        (tmp_path / "rig.toml").write_text(WATCHED % peer.address, "utf-8")
        process = spawn("record", "rig.toml", "--for", "7 s", "--out", "run", "--no-web")
        peer.wait_for(lambda: (tmp_path / "run/events.jsonl").exists() or process.poll() is not None, 120)
        writer = threading.Thread(target=write_at_its_own_rate)
        writer.start()
        assert process.wait(120) == 0, process.log.read_text("utf-8")
        writer.join()
    run = rig.open_run(tmp_path / "run")
    assert [event.details["fault"] for event in run.events if event.kind == "alarm"] == ["outer"]
    assert not run["vibration"].gaps and not [event for event in run.events if event.kind == "gap"]
    np.testing.assert_array_equal(run["vibration"].raw, record)
    replayed = rig.replay(run)
    assert replayed.same and [each["change"] for each in replayed.warnings] == ["same"]


@pytest.mark.parametrize(("preset", "most_lines"), [("small", 59), ("monitor", 24)])
def test_a_first_rig_file_is_short_and_the_advised_command_works(cli, tmp_path, preset, most_lines):
    advice = next(
        line for line in cli("init", "lab", "--rig", preset).out.splitlines() if line.startswith("Try")
    )
    assert len((tmp_path / "lab/rig.toml").read_text("utf-8").splitlines()) <= most_lines
    done = cli(*advice.split("rig ", 1)[1].split(), "--json")
    assert (done.status, done.json["status"], done.json["simulated"]) == (0, "completed", True)
    assert next(each for each in done.json["channels"] if each["name"] == "film_ratio")["max"] > 1
