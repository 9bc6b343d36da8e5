"""Chromium steers simulated manual runs."""

import json
import re
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from acquisition.recording import open_run
from tests.rig.monitor.conftest import PATIENCE
from tests.rig.monitor.test_page import MARKUP, open_without_charts


@pytest.fixture
def operator(page):
    return page


@pytest.fixture
def start(spawn):
    def start(rig, *options):
        process = spawn("manual", rig, "--sim", "--out", "run", "--truth", "truth.jsonl", *options)
        deadline = time.monotonic() + PATIENCE
        while not (printed := re.search(r"Live page: (\S+)\?token=(\S+)\n", process.log.read_text("utf-8"))):
            assert process.poll() is None and time.monotonic() < deadline, process.log.read_text("utf-8")
            time.sleep(0.1)
        return process, printed[1], printed[2]

    return start


def true_speeds(folder):
    return [json.loads(line)["speed_rpm"] for line in (folder / "truth.jsonl").read_text().split("\n")[:-1]]


def set_speed(tab, value, rate=""):
    speed = tab.locator("form[data-control=speed]")
    speed.get_by_label("Value, rpm").fill(value)
    speed.get_by_label("Rate, rpm/s").fill(rate)
    speed.get_by_role("button", name="Set").click()
    return speed


def test_a_manual_run_with_a_note_and_a_stop(operator, start, tmp_path):
    process, url, token = start("friction", "--tag", "operator=Ada")
    operator.goto(f"{url}?token={token}")
    expect(set_speed(operator, "9000")).to_contain_text("9000 rpm is outside the rig's range")
    assert max(true_speeds(tmp_path)) == 0
    speed = set_speed(operator, "60", "200")
    expect(speed).to_contain_text("Setpoint 60")
    expect(speed.locator(".now")).to_have_text(re.compile(r"^(59|60)"))
    assert token not in operator.url

    # Another computer, by way of a proxy on this one, and with the operator's token.
    other = operator.context.browser.new_page(extra_http_headers={"X-Forwarded-For": "192.0.2.7"})
    setting = {"command": "set", "control": "speed", "value": "900 rpm", "rate": ""}
    refused = other.request.post(f"{url}command?token={token}", data=setting)
    assert refused.status == 403 and "rig's own computer" in refused.text()
    open_without_charts(other, url)
    expect(other.locator("#manual-hint")).to_contain_text("only watches")
    expect(other.locator("#controls form")).to_have_count(0)
    other.close()

    operator.get_by_label("Note", exact=True).fill(f"It hums {MARKUP}")
    operator.get_by_role("button", name="Add note").click()
    expect(operator.locator("#note-list")).to_contain_text(f"It hums {MARKUP}")
    operator.click("#stop")
    assert process.wait(PATIENCE) == 3
    expect(operator.locator("#status")).to_contain_text("stopped by the live page")
    speeds, run = true_speeds(tmp_path), open_run(tmp_path / "run")
    assert max(speeds) == pytest.approx(60, abs=5) and speeds[-1] < 2
    assert [event.message for event in run.events if event.kind == "setting"] == [
        "ramp speed to 60 rpm at 200 rpm/s, by the live page at 127.0.0.1"
    ]
    assert [note.text for note in run.notes] == [f"It hums {MARKUP}"]
    assert run.tags == {"operator": "Ada"}
    assert not [
        path for path in run.path.rglob("*") if path.is_file() and token.encode() in path.read_bytes()
    ]
    # The browser itself logs the refusal.
    assert [error for error in operator.errors if "409" not in error] == []


@pytest.mark.soak
def test_a_finished_run_is_completed_and_replays(operator, start, cli, tmp_path):
    process, url, token = start("friction")
    operator.goto(f"{url}?token={token}")
    speed = set_speed(operator, "100")
    expect(speed).to_contain_text("Setpoint 100")
    speed.get_by_role("button", name="Off").click()
    expect(speed.locator(".note")).to_have_text("Off")
    operator.click("#finish")
    assert process.wait(PATIENCE) == 0
    assert open_run(tmp_path / "run").status == "completed" and (tmp_path / "run/report.html").exists()
    for options in ((), ("--through-simulators",)):
        replay = json.loads(cli("replay", "run", "--json", *options).out)
        assert (replay["same"], replay["status"]) == (True, "completed")


@pytest.mark.soak
@pytest.mark.parametrize("ending", ["closed", "frozen"])
def test_the_rig_goes_safe_without_its_operator_although_a_viewer_stays(operator, start, tmp_path, ending):
    friction = (Path(__file__).parents[3] / "config/rigs/friction.toml").read_text("utf-8")
    (tmp_path / "rig.toml").write_text(f'max_pause = "8 s"\n{friction}', "utf-8")
    process, url, token = start("rig.toml")
    # No timer ever fires, which is worse than in any background tab.
    operator.add_init_script("window.setInterval = window.setTimeout = () => 0")
    viewer = operator.context.browser.new_page()
    # On a busy computer, loading the charts can itself freeze a page for longer than this max_pause.
    for tab in (operator, viewer):
        tab.route("**/plotly.js", lambda route: route.abort())
    operator.goto(f"{url}?token={token}")
    set_speed(operator, "100")
    viewer.goto(url)
    expect(viewer.locator("#clock")).to_have_text(re.compile(r"0:00:[2-5]\d"))
    expect(viewer.locator("#status")).to_contain_text("Running")
    if ending == "closed":
        operator.close()
    else:
        # A dialog that nobody answers stops the page's scripts, and leaves its connections open.
        operator.on("dialog", lambda _: None)
        operator.evaluate("() => { requestAnimationFrame(() => alert()) }")
    expect(viewer.locator("#events")).to_contain_text("the rig goes safe in")
    assert process.wait(PATIENCE) == 3
    run, speeds = open_run(tmp_path / "run"), true_speeds(tmp_path)
    assert (run.status, run.reason) == ("aborted", "the operator's page was gone for 8 s (max_pause)")
    assert max(speeds) > 90 and speeds[-1] < 2
