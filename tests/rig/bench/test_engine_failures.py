"""Faults inside the controller's process, in lockstep wherever the wall clock is not the point."""

import gc
import sys
import time
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from acquisition.stream import Block, Event, Tick
from rig.bench import computer
from rig.control.controller import Controller
from rig.runs import experiment
from rig.runs.plan_file import load_plan
from rig.runs.simulated.simulation import Simulated
from simulators.process import SimulatorProcess
from tests.rig.threaded_bench import bare_roller
from tests.rig.wall_bench import PLAN, Truth


@pytest.fixture
def run_engine(tmp_path):
    def run(listener=lambda item: None, *faults, hold=5, fast=True, rig=None, record_only=True):
        (tmp_path / "plan.toml").write_text(PLAN % hold)
        truth = Truth(tmp_path / "truth.jsonl")
        viewers = [lambda engine: nullcontext(engine.listeners.append(listener))]
        simulated = Simulated(fast, 0, faults, truth.file)
        plan = load_plan(tmp_path / "plan.toml", rig or bare_roller())
        ending = experiment.execute_plan(plan, simulated, tmp_path / "run", viewers, record_only=record_only)
        return ending.run, truth.since()

    return run


def first(run, kind):
    return next(event for event in run.events if event.kind == kind)


def test_the_drive_loses_power_within_200_ms_of_a_crossing_and_its_debounce(run_engine):
    run, plant = run_engine(lambda item: None, "plant:oil-loss@5", hold=60, rig="roller")
    assert first(run, "trip").details["limit"] == "oil_flow"
    crossing = next(
        arrival
        for arrival, item in run.stream()
        if isinstance(item, Block)
        and item.channel.name == "oil_flow"
        and arrival > 5
        and item.values.min() < 0.05e-3 / 60
    )
    stopped = plant["time_s"][plant["drive_enabled"]][-1] + 0.1
    assert 0 <= stopped - crossing - 1.5 <= 0.2 + 1e-6


def test_a_failing_controller_cuts_the_power_at_once_and_keeps_the_oil(run_engine, monkeypatch):
    take = Controller.take
    monkeypatch.setattr(
        Controller, "take", lambda self, item, now, **how: take(self, item, now, **how) if now < 5 else 1 / 0
    )
    run, plant = run_engine(hold=60, record_only=False)
    assert (run.status, run.outcome["safe_state_confirmed"], run.problems) == ("tripped", False, ())
    assert "ZeroDivisionError" in first(run, "trip").details["traceback"]
    assert 4.8 < plant["time_s"][plant["drive_enabled"] | plant["heater_on"]][-1] < 5.2
    assert plant["oil_flow_m3_s"][-1] > 0.15e-3 / 60


def test_an_instrument_that_misses_its_first_exchange_is_tried_again(run_engine):
    run, _ = run_engine(lambda item: None, "thermostat:late-reply@0", hold=0.1)
    assert run.status == "completed"


def test_a_failing_viewer_is_dropped_and_the_run_goes_on(run_engine):
    run, _ = run_engine(lambda item: 1 / 0, hold=1)
    assert run.status == "completed"
    assert "ZeroDivisionError" in first(run, "warning").message


def test_the_loop_imports_nothing_and_collects_none_of_the_callers_objects(run_engine):
    seen, ours = {}, [[]]

    def look(item):
        if isinstance(item, Event) and item.kind in ("started", "safe"):
            seen[item.kind] = (set(sys.modules), any(each is ours for each in gc.get_objects()))

    run_engine(look, hold=3, rig="roller")
    assert seen["safe"] == (seen["started"][0], False)


def test_a_step_of_utc_is_recorded_and_changes_no_duration(run_engine, monkeypatch):
    def set_the_clock(item):
        if isinstance(item, Event) and item.kind == "started":
            monkeypatch.setattr(computer, "time", SimpleNamespace(time=lambda: time.time() - 3600))

    run, _ = run_engine(set_the_clock, hold=0.5, fast=False)
    assert run.status == "completed"
    assert first(run, "warning").details["value"] == pytest.approx(-3600, abs=1)
    assert first(run, "stopping").time - first(run, "started").time >= 0.5


def test_the_simulators_dying_in_lockstep_is_named_and_the_record_closed(run_engine, monkeypatch):
    process = []
    monkeypatch.setattr(
        experiment,
        "SimulatorProcess",
        lambda scenario: process.append(SimulatorProcess(scenario)) or process[0],
    )

    def kill(item):
        if isinstance(item, Tick) and item.time > 3:
            process[0]._child.process.kill()

    run, _ = run_engine(kill, record_only=False)
    assert (run.status, run.outcome["safe_state_confirmed"]) == ("tripped", False)
    assert "simulators' process has ended" in run.reason
