"""The software watchdog on the wall clock, judged by the simulated plant's truth."""

import signal
import sys
import time

import psutil
import pytest
import tomlkit

import rig
from rig.settings.files import read
from tests.rig.notification_server import SECRETS, NotificationServer
from tests.rig.reports.pages import Report
from tests.rig.threaded_bench import bare_roller
from tests.rig.wall_bench import WallBench, until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
failing = pytest.mark.xdist_group("failing-runs")
CAVEAT = "does not outlive the computer"


def with_software_watchdog(table, *controls):
    for name in controls:
        table["controls"][name]["watchdog"] = "software"
    return table


@pytest.fixture
def bench(fork, tmp_path):
    """The roller rig, whose thermostat has no watchdog, and whose pump holds when the DAQ's expires."""
    return WallBench(fork, tmp_path, with_software_watchdog(bare_roller(), "oil_temperature", "oil_flow"))


def watchdog_of(controller):
    [process] = psutil.Process(controller.pid).children()
    return process


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@failing
def test_a_pump_is_switched_off_only_once_the_shaft_has_stopped_and_then_people_are_told(bench):
    with NotificationServer() as server:
        bench.rig_file.write_text(bench.rig_file.read_text("utf-8") + f'[notify]\nurls = ["{server.url}"]\n')
        controller = bench.start("run", "--no-web")
        killed = bench.under_load(controller)
        watchdog = watchdog_of(controller)
        assert not any(secret in " ".join(watchdog.cmdline()) for secret in SECRETS)
        controller.kill()
        until(lambda: is_gone(watchdog))
    [told] = [message for message in server.delivered if message["arrived"] > killed]
    assert told["title"].startswith("SIMULATED") and told["title"].endswith("the controller died")
    assert "switched off speed, load, oil_flow, oil_temperature" in told["message"]
    until(lambda: bench.truth.since()["unix_s"][-1] > told["arrived"])
    assert bench.truth.since(told["arrived"])["speed_rpm"][0] < 50
    bench.truth.assert_went_safe(killed)
    until(lambda: bench.truth.since(killed)["oil_flow_m3_s"][-1] < 1e-8)
    run = bench.record()
    assert run.status == "interrupted"
    assert (
        run.reason
        == "the controller died; the software watchdog switched off speed, load, oil_flow, oil_temperature"
    )
    assert "the controller died" in controller.log.read_text("utf-8")


@failing
@pytest.mark.parametrize("failure", ["SIGKILL", "SIGSTOP"])
def test_the_run_trips_when_its_watchdog_fails(bench, failure):
    controller = bench.start("run", "--no-web")
    moment = bench.under_load(controller)
    watchdog = watchdog_of(controller)
    watchdog.send_signal(signal.Signals[failure])
    assert controller.wait(60) == 3
    run = bench.record()
    assert (run.status, run.outcome["safe_state_confirmed"]) == ("tripped", True)
    assert "the software watchdog's process" in run.reason
    bench.truth.assert_went_safe(moment)
    assert is_gone(watchdog)


@failing
def test_an_orderly_stop_leaves_the_watchdog_nothing_to_do(bench):
    controller = bench.start("run", "--no-web")
    bench.under_load(controller)
    watchdog = watchdog_of(controller)
    # As at a shutdown, every process gets the signal.
    watchdog.terminate()
    time.sleep(0.5)
    assert not is_gone(watchdog)
    controller.terminate()
    assert controller.wait(60) == 3
    run = bench.record()
    assert (run.status, run.reason, run.outcome["safe_state_confirmed"]) == (
        "aborted",
        "stopped by SIGTERM",
        True,
    )
    assert is_gone(watchdog)
    assert CAVEAT in Report(run.path / "report.html").text


@pytest.fixture
def heater_without_a_line(tmp_path):
    def write(**keys):
        table = read("rig", "roller").table
        del table["controls"]["oil_temperature"]["enable"]
        table["controls"]["oil_temperature"] |= keys
        (tmp_path / "rig.toml").write_text(tomlkit.dumps(table), "utf-8")
        return tmp_path / "rig.toml"

    return write


def test_an_output_with_no_watchdog_is_refused_without_the_key(heater_without_a_line):
    with pytest.raises(rig.InputError, match=r'nothing would switch bath off.*watchdog = "software"'):
        rig.run_plan("static-load", rig=heater_without_a_line(), sim=True, fast=True)


def test_doctor_check_and_the_question_say_what_it_cannot_do(cli, heater_without_a_line, monkeypatch):
    file = heater_without_a_line(watchdog="software")
    assert CAVEAT in " ".join(cli("doctor", file, "--sim").out.split())
    warnings = cli("check", "static-load", "--rig", file, "--json").json["warnings"]
    assert [CAVEAT in each["message"] for each in warnings if each["kind"] == "software_watchdog"] == [True]
    questions = []
    monkeypatch.setattr("rig.monitor.keyboard.has_keyboard", lambda: True)
    monkeypatch.setattr("typer.confirm", lambda question, **options: questions.append(question))
    assert cli("run", "static-load", "--rig", file).status == 3
    assert CAVEAT in questions[0] and "oil_temperature" in questions[0]
