"""The controller is signalled, frozen or killed on the wall clock, and the plant's truth judges."""

import json
import os
import random
import select
import signal
import subprocess
import sys
import time
from datetime import datetime

import pytest

import rig
from tests.rig.threaded_bench import bare_roller
from tests.rig.wall_bench import PLAN, SCRIPT, Truth, WallBench, assert_true_up_to_the_kill, until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
# Two groups, because the tests mostly wait, and one worker would take too long over all of them.
signalled, failing = pytest.mark.xdist_group("signalled-runs"), pytest.mark.xdist_group("failing-runs")


@pytest.fixture
def bench(fork, tmp_path):
    return WallBench(fork, tmp_path, bare_roller())


@pytest.fixture
def script(bench, fork):
    """Starts a Python plan, and has it carry out a statement at speed and under load."""

    def start(statement):
        process = fork(statement, script=SCRIPT)
        moment = bench.under_load(process)
        (bench.folder / "go").touch()
        return process, moment

    return start


def assert_stopped_in_order(run, truth, moment, cause):
    truth.assert_went_safe(moment)
    assert (run.status, run.outcome["safe_state_confirmed"], run.problems) == ("aborted", True, ())
    assert cause in run.reason
    # A busy computer can hold the simulators up during the start. The stop itself must lose nothing.
    signalled = moment - datetime.fromisoformat(run.manifest["started_utc"]).timestamp()
    assert [name for name, series in run.items() if any(gap.start > signalled for gap in series.gaps)] == []


@signalled
def test_ctrl_c_again_and_again_with_standard_error_closed(bench):
    reader, writer = os.pipe()
    os.close(reader)
    process = bench.start("run", "--json", stderr=writer)
    os.close(writer)
    moment = bench.under_load(process)
    while bench.record().status == "running":
        process.send_signal(signal.SIGINT)
        time.sleep(0.5)
    assert process.wait(60) == 3
    assert_stopped_in_order(bench.record(), bench.truth, moment, "Ctrl-C")
    assert json.loads(process.log.read_text("utf-8"))["status"] == "aborted"


@signalled
def test_sigterm_with_standard_error_blocked(bench):
    reader, writer = os.pipe()
    with os.fdopen(reader, "rb"), os.fdopen(writer, "wb"):
        process = bench.start(stderr=writer)
        bench.under_load(process)
        # Only now: a run whose forecast cannot be shown never starts.
        with subprocess.Popen(
            [sys.executable, "-c", "while True: print('.' * 4095)"], stdout=writer
        ) as filler:
            try:
                until(lambda: not select.select([], [writer], [], 0)[1])
                moment = bench.under_load(process)
                process.terminate()
                assert process.wait(60) == 3
            finally:
                filler.kill()
    assert_stopped_in_order(bench.record(), bench.truth, moment, "SIGTERM")


@signalled
def test_the_terminal_goes_away(bench):
    window, terminal = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    process = bench.start(**streams)
    os.close(terminal)
    moment = bench.under_load(process)
    os.close(window)
    process.wait(60)
    assert_stopped_in_order(bench.record(), bench.truth, moment, "SIGHUP")
    assert process.returncode == 3


def test_ctrl_c_to_the_whole_group_leaves_the_simulators_for_the_safe_state(spawn, tmp_path):
    """Unlike the others, this runs the whole preset in a new interpreter."""
    (tmp_path / "plan.toml").write_text(PLAN % 600)
    truth = Truth(tmp_path / "truth.jsonl")
    process = spawn(
        "run", "plan.toml", "--sim", "--truth", truth.file, "--out", "run", start_new_session=True
    )
    until(truth.loaded)
    moment = time.time()
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(60) == 3
    assert_stopped_in_order(rig.open_run(tmp_path / "run"), truth, moment, "Ctrl-C")


@signalled
def test_a_signal_during_start_up_moves_nothing(bench):
    process = bench.start()
    until(lambda: "connecting" in process.log.read_text("utf-8"))
    process.terminate()
    assert process.wait(60) == 3
    assert "Traceback" not in process.log.read_text("utf-8")
    assert "SIGTERM" in bench.record().reason
    plant = bench.truth.since()
    assert not (plant["drive_enabled"].any() or plant["heater_on"].any())


@signalled
def test_an_exception_in_a_step(bench, script):
    process, moment = script("1 / 0")
    assert process.wait(60) == 1
    assert_stopped_in_order(bench.record(), bench.truth, moment, "ZeroDivisionError")


@signalled
def test_a_plan_that_blocks_for_ever_is_stopped_by_the_watchdogs_and_still_obeys_a_signal(bench, script):
    process, moment = script("time.sleep(1e6)")
    until(lambda: not bench.truth.loaded())
    process.terminate()
    assert process.wait(60) == -signal.SIGTERM
    bench.truth.assert_went_safe(moment)
    assert bench.record().status == "tripped"
    assert "hangs" in bench.record().reason


@signalled
def test_a_frozen_controller_is_stopped_and_restarts_nothing(bench):
    process = bench.start()
    moment = bench.under_load(process)
    process.send_signal(signal.SIGSTOP)
    bench.truth.assert_went_safe(moment)
    assert bench.truth.stop_delay(moment) < 1.5
    woken = time.time()
    process.send_signal(signal.SIGCONT)
    assert process.wait(90) == 3
    bench.truth.assert_went_safe(moment)
    assert bench.truth.since(woken)["load_N"].max() < 50
    assert bench.record().status == "tripped"


def kill_at_random(bench, seed):
    process = bench.start(f"run-{seed}")
    bench.under_load(process)
    time.sleep(random.Random(seed).uniform(0, 1))
    process.kill()
    moment = time.time()
    bench.truth.assert_went_safe(moment)
    delay = bench.truth.stop_delay(moment)
    assert delay < 1.5
    missing = assert_true_up_to_the_kill(bench.record(f"run-{seed}"), bench.truth, moment)
    print(f"kill {seed}: stopped after {delay:.2f} s, {missing:.2f} s missing")


@failing
def test_a_killed_run_is_stopped_and_readable_and_the_next_one_starts(fork, tmp_path):
    bench = WallBench(fork, tmp_path)
    for seed in range(2):
        kill_at_random(bench, seed)


@pytest.mark.soak
@pytest.mark.parametrize("batch", range(10))
def test_fifty_kills(spawn, tmp_path, batch):
    bench = WallBench(spawn, tmp_path)
    for seed in range(5 * batch, 5 * batch + 5):
        kill_at_random(bench, seed)


@signalled
def test_a_second_run_and_the_doctor_leave_a_live_rig_alone(bench, fork):
    process = bench.start()
    bench.under_load(process)
    for start in (lambda: bench.start("second"), lambda: fork("doctor", bench.rig_file)):
        other = start()
        assert other.wait(60) == 3, other.log.read_text("utf-8")
    moment = bench.under_load(process)
    process.terminate()
    process.wait(60)
    assert_stopped_in_order(bench.record(), bench.truth, moment, "SIGTERM")
