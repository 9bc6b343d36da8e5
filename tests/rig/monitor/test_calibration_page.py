"""Chromium tares and calibrates in a simulated manual run, whose load control stands in for the weights."""

import re
import time

import pytest
from playwright.sync_api import expect

from acquisition.recording import open_run
from tests.rig.monitor.conftest import PATIENCE


@pytest.mark.soak
def test_a_tare_and_a_calibration_from_the_page(page, spawn, tmp_path):
    process = spawn("manual", "friction", "--sim", "--out", "run", "--web", "127.0.0.1:0")
    deadline = time.monotonic() + PATIENCE
    while not (printed := re.search(r"http://\S+token=\S+", process.log.read_text("utf-8"))):
        assert process.poll() is None and time.monotonic() < deadline, process.log.read_text("utf-8")
        time.sleep(0.05)
    page.goto(printed[0])
    card, outcome = page.locator("#calibration"), page.locator("#calibration .outcome")
    card.locator("summary").click()
    expect(card.locator("option")).to_have_text(["load", "torque"])
    card.get_by_role("button", name="Tare").click()
    expect(outcome).to_contain_text("the zero moved")

    def take_point(value):
        card.locator("[name=value]").fill(value)
        card.get_by_role("button", name="Take point").click()

    take_point("5")
    expect(outcome).to_contain_text("give a force or a mass")
    load = page.locator("[data-control=load]")
    for number, (kilonewtons, typed) in enumerate([("0", "0"), ("0.3", "33 kg"), ("0.6", "66 kg")], 1):
        load.locator("[name=value]").fill(f"{kilonewtons} kN")
        load.get_by_role("button", name="Set").click()
        expect(load).to_contain_text(re.compile(r"Setpoint [^,]*N\s*Value"))
        while f"point {number}" not in outcome.inner_text():
            assert time.monotonic() < deadline
            take_point(typed)
            expect(outcome).to_contain_text("Measuring")
            expect(outcome).not_to_contain_text("Measuring")
    card.get_by_role("button", name="Tare").click()
    expect(outcome).to_contain_text("the control load is on")
    page.reload()
    card.locator("summary").click()
    expect(card).to_contain_text("times the present one")
    lines = card.locator("pre").inner_text().splitlines()
    assert "SIMULATED" in lines[1] and lines[2].startswith("factor = 1.0")
    page.screenshot(path=tmp_path / "page.png")
    page.locator("#finish").click()
    assert process.wait(PATIENCE) == 0
    assert lines[2] in process.log.read_text("utf-8")
    assert open_run(tmp_path / "run").results["calibration"]["load"]["lines"] == lines[1:]
    assert not page.errors
