"""Chromium on the live page of real simulated runs."""

import json
import os
import queue
import re
import time
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import tomlkit
from playwright.sync_api import expect

from acquisition.recording import open_run
from acquisition.stream import Block, Channel
from rig.monitor.access import listening
from rig.monitor.feed import Feed, Progress, Setup
from rig.monitor.server import serving
from rig.monitor.view_state import ViewState
from rig.monitor.viewer import showing
from rig.runs.rig_file import load_rig
from tests.rig.monitor.conftest import PATIENCE
from tests.rig.threaded_bench import light_roller

MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "a-token-for-the-tests"
PLAN = f"""
name = "Ramp {MARKUP}"
rig = "rig.toml"
step = [
  {{ set = {{ oil_flow = "0.2 l/min", load = "3 kN" }} }},
  {{ prompt = "Look {MARKUP}" }},
  {{ ramp = {{ speed = "1500 rpm", rate = "500 rpm/s" }} }},
  {{ hold = "4 min" }},
]
"""

pytestmark = pytest.mark.xdist_group("page")


@pytest.fixture
def start(spawn, tmp_path):
    def start(plan, *options, **environment):
        (tmp_path / "plan.toml").write_text(plan, "utf-8")
        process = spawn("run", "plan.toml", "--sim", "--out", "run", *options, env=os.environ | environment)
        deadline = time.monotonic() + PATIENCE
        while not (printed := re.search(r"Live page: (http://\S+/)", process.log.read_text("utf-8"))):
            assert process.poll() is None and time.monotonic() < deadline, process.log.read_text("utf-8")
            time.sleep(0.1)
        return process, printed[1]

    return start


def open_without_charts(page, url):
    """Plotly's script never arrives. The state and Stop must not wait for it."""
    page.route("**/plotly.js", lambda _: None)
    page.goto(url, wait_until="domcontentloaded")


def test_a_run_is_watched_and_commanded(page, start, spawn, tmp_path):
    def truth():
        return json.loads((tmp_path / "truth.jsonl").read_text().split("\n")[-2])

    (tmp_path / "rig.toml").write_text(tomlkit.dumps(light_roller()), "utf-8")
    process, url = start(PLAN, "--truth", "truth.jsonl", RIG_WEB_TOKEN=TOKEN)
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(f"{url}?token={TOKEN}")
    status, regime = page.locator("#status"), page.locator("[data-channel=regime_predicted] .value")
    expect(page.locator("#question")).to_have_text(f"Look {MARKUP}")
    expect(page.locator("h1")).to_have_text(f"Ramp {MARKUP}")
    expect(regime).to_have_text("boundary")
    page.click("#answer")
    expect(regime).to_have_text("full film")
    titles = ["Regime, predicted", "Regime, measured", "Film ratio λ", "Speed", "Load"]
    titles += ["Bearing damage", "Bearing health"]
    expect(page.locator("#tiles h2")).to_have_text(titles)
    expect(page.locator("#readings")).to_contain_text("Share of life")
    tiles = page.locator("#tiles .card")
    assert len(set(tiles.evaluate_all("tiles => tiles.map(tile => tile.offsetTop)"))) == 1
    assert tiles.evaluate_all("tiles => tiles.every(tile => tile.scrollWidth <= tile.clientWidth)")
    page.click("#pause")
    expect(status).to_contain_text("Paused")
    page.click("#resume")
    expect(page.locator("#step")).to_contain_text("Step 4 of 4")
    page.locator(".plot .barlayer path").first.wait_for(state="attached")
    page.fill("#note-text", f"stop {MARKUP}")
    page.press("#note-text", "Enter")
    expect(page.locator("#note-list span")).to_have_text([f"stop {MARKUP}"])
    assert spawn("note", "run", "油 &amp; <a href='/'>x</a>").wait(PATIENCE) == 0

    # A late viewer, on a phone.
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    expect(page.locator("#events")).to_contain_text(f"Look {MARKUP}")
    speed = page.locator("#panels .card", has=page.get_by_role("heading", name="Speed", exact=True))
    speed.scroll_into_view_if_needed()
    expect(speed.locator(".scatterlayer .trace")).to_have_count(2)
    shown = speed.locator(".plot").evaluate("plot => plot.data[0].y.filter(rpm => rpm !== null)")
    assert min(shown) < 5 and max(shown) == pytest.approx(1500, abs=50)
    expect(page.locator("#note-list span")).to_have_text(["油 &amp; <a href='/'>x</a>", f"stop {MARKUP}"])
    expect(speed.locator(".annotation-text")).to_have_text(["1", "2"])
    marks = speed.locator(".plot").evaluate("plot => plot.layout.annotations")
    assert [mark["x"] for mark in marks] == [note.time for note in open_run(tmp_path / "run").notes]
    assert marks[1]["hovertext"] == "油 &amp;amp; &lt;a href='/'>x&lt;/a>"
    expect(page.locator("#simulated")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    assert truth()["speed_rpm"] > 1400
    page.click("#stop")
    assert process.wait(PATIENCE) == 3
    assert truth()["speed_rpm"] < 2 and not truth()["drive_enabled"]
    expect(status).to_contain_text("Run ended, stopped early: stopped by the live page")
    assert open_run(tmp_path / "run").status == "aborted"
    assert page.errors == []
    assert [each for each in requested if not each.startswith(url)] == []
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and TOKEN.encode() in path.read_bytes()
    ]


def test_a_frozen_controller_shows_as_stale_and_a_killed_one_as_lost(page, start):
    process, url = start('rig = "axial"\nstep = [{ hold = "4 min" }]')
    open_without_charts(page, url)
    status = page.locator("#status")
    expect(status).to_contain_text("Running")
    psutil.Process(process.pid).suspend()
    expect(status).to_contain_text("STALE")
    assert page.errors == []
    process.kill()
    expect(status).to_contain_text("CONNECTION LOST")
    # The browser itself logs each attempt to reconnect.
    assert [error for error in page.errors if not error.startswith("WebSocket connection")] == []


def test_the_overview_leads_to_each_rig_and_stops_the_one_chosen(page, monkeypatch):
    monkeypatch.delenv("RIG_WEB_TOKEN", raising=False)
    setup, key, commanded = Setup(load_rig("roller"), "Ramp", True), f"lab/2&{MARKUP}", queue.Queue()
    feed = Feed(SimpleNamespace(setup=lambda: setup, progress=lambda: Progress("lost")))

    async def serve(view, _):
        async with serving(
            endpoint, {"other": ViewState(), key: view}, lambda *a: commanded.put(a), {"stop"}
        ):
            await view.closed.wait()

    with listening() as endpoint, showing(feed, [serve], None):
        open_without_charts(page, endpoint.url)
        card = page.locator("#rigs a", has_text=key)
        expect(card).to_contain_text("CONNECTION LOST")
        card.click()
        page.click("#stop")
        assert commanded.get(timeout=PATIENCE)[:2] == (key, "stop")
        assert page.errors == []


def test_a_viewer_who_joins_on_day_13_sees_the_time_run_and_the_whole_trend(page, monkeypatch):
    monkeypatch.delenv("RIG_WEB_TOKEN", raising=False)
    units = {"speed": "rad/s", "vibration_rms": "m/s^2", "ring_temperature": "K", "torque": "N*m"}
    channels = {name: Channel(name, unit, None) for name, unit in units.items()}
    setup = Setup(load_rig("roller"), "Endurance", True, "run", channels)
    progress = Progress("running", time_s=12 * 86400.0, earlier_s=5 * 3600.0, left_s=43 * 3600.0)
    feed = Feed(SimpleNamespace(setup=lambda: setup, progress=lambda: progress))
    wear = np.linspace(0, 1, 12 * 144 + 1) ** 20
    for name, values in zip(
        units, (0 * wear + 100 * np.pi, 2 + 9 * wear, 320 + 9 * wear, 1 + wear), strict=True
    ):
        feed.listen(Block(channels[name], 0.0, values, 600.0))

    async def serve(view, _):
        async with serving(endpoint, {"rig": view}, None, set()):
            await view.closed.wait()

    with listening() as endpoint, showing(feed, [serve], None):
        page.goto(endpoint.url)
        page.click("#rigs a")
        expect(page.locator("#run-time dd")).to_have_text(
            ["12 d 5 h 0 min", "12 d 0 h 0 min", "1 d 19 h 0 min", "51.84 million"]
        )
        expect(page.locator("#trends h2")).to_have_text(["Vibration level, RMS", "Temperatures", "Torque"])
        expect(page.locator("#trends .xtitle")).to_have_text(["Time, days"] * 3)
        expect(page.locator("#trends .plot").first.locator(".js-line").first).to_be_attached()
        days = page.locator("#trends .plot").first.evaluate("plot => plot.data[0].x")
        assert (days[0], days[-1]) == (0, 12) and len(days) <= 1200
        assert page.errors == []
