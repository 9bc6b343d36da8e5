"""Prompts that take a weighing, the mass loss, and the FE8 presets."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import rig
from acquisition.errors import InputError
from rig.check.check_result import check_plan
from rig.control.plans.entries import Entry
from rig.control.plans.execution import Execution
from rig.control.readings import Readings
from rig.runs import experiment
from rig.runs.headline import specimens_section
from rig.runs.plan_file import load_plan
from tests.rig.monitor.test_keyboard import Terminal, needs_terminal
from tests.rig.small_rig import small_rig

CAGE = Entry("cage", None, "g", "kg", 0.1, 0.15)
WEIGH = {"text": "Weigh", "name": "cage", "unit": "g", "min": "100 g", "max": 150}
PLAN = """
rig = "fe8"
evaluate.wear = { kind = "mass-loss", before = "before", label = "after" }
expect.cage = { result = "evaluations.wear.parts.back_cage.loss_mg", below = "0.03 g" }
[[step]]
label = "before"
prompt = { text = "First", specimen = "back", name = "cage", unit = "g", min = 100, max = 150 }
[[step]]
label = "after"
prompt = { text = "Second", specimen = "back", name = "cage", unit = "g", min = 100, max = 150 }
"""


@pytest.mark.parametrize("line", ["128.4137", " 128.4137 g ", "128413.7mg", "0.1284137 kg"])
def test_a_weighing_is_read_with_all_its_digits(line):
    assert CAGE.read(line) == approx(0.1284137, rel=1e-12)
    assert CAGE.show(CAGE.read(line)) == "128.4137 g"


@pytest.mark.parametrize(
    "line", ["", "y", "128,4", "128.4.1", "12 8", "128 g or so", "128 N", "nan", "1e999", "99.9", "128 mg"]
)
def test_anything_else_is_refused(line):
    with pytest.raises(InputError):
        CAGE.read(line)


@given(st.text() | st.from_regex(r"1[0-9.,e]{2,5} ?[a-z]{0,2}", fullmatch=True))
def test_whatever_is_typed_gives_a_mass_in_range_or_a_refusal(line):
    try:
        mass = CAGE.read(line)
    except InputError:
        return
    assert 0.1 <= mass <= 0.15


def test_a_bare_confirmation_as_from_the_page_leaves_the_prompt_open():
    execution = Execution(None, {}, Readings(), 600.0, {})
    execution.entry, execution.question = CAGE, "Weigh"
    for value in (None, "0.12", 0.2, float("nan")):
        execution.answer(value)
        assert execution.question == "Weigh"
    execution.answer(0.12)
    assert (execution.question, execution.entered) == (None, 0.12)


@pytest.mark.parametrize(
    ("before", "message"),
    [
        ({"text": "Weigh", "name": "cage"}, "add unit"),
        (WEIGH | {"max": "50 g"}, "should be above min"),
        (WEIGH | {"specimen": "front"}, "no .specimens.NAME. tables"),
        (WEIGH | {"name": "rollers"}, "rollers is weighed 0 times under 'after'"),
        ({"text": "Ready?"}, "must be a prompt that takes a mass"),
    ],
)
def test_a_plan_that_could_not_give_its_loss_is_refused(before, message):
    steps = [{"prompt": before, "label": "before"}, {"prompt": WEIGH, "label": "after"}]
    wear = {"kind": "mass-loss", "before": "before", "label": "after"}
    with pytest.raises(InputError, match=message):
        load_plan({"step": steps, "evaluate": {"wear": wear}}, small_rig())


def test_a_real_rig_does_not_start_without_a_terminal_for_the_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(experiment, "run_in_own_thread", lambda *_: pytest.fail("it started"))
    plan = load_plan({"step": [{"prompt": WEIGH}]}, small_rig())
    with pytest.raises(InputError, match="only a terminal"):
        experiment.execute_plan(plan, None, tmp_path / "run", attended=True, page_only=True)


def test_a_python_plan_gets_the_number_in_si(tmp_path):
    masses = []

    async def weigh(steps):
        masses.append(await steps.ask("Weigh", name="cage", unit="g", min="100 g", max=0.2))

    run = rig.run_plan(weigh, rig=small_rig(), sim=True, fast=True, out=tmp_path / "run")
    [entered] = [event for event in run.events if event.kind == "entered"]
    assert masses == approx([0.15])
    assert (entered.message, entered.details["simulated"]) == ("cage: 150 g (SIMULATED)", True)


@needs_terminal
def test_typed_weighings_give_the_loss(spawn, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN, "utf-8")
    terminal = Terminal(spawn, "run", "plan.toml", "--sim", "--no-web", "--out", "run", typed_ahead=b"111\n")
    terminal.expect(b"First")
    terminal.type(b"\n", then=b"Not recorded")
    terminal.type(b"12.84\n", then=b"outside the range")
    terminal.type(b"120\n121\n", then=b"several lines")
    terminal.type(b"128.4137\n", then=b"Second")
    terminal.type(b"128391.2 mg\n")
    assert terminal.status() == 0
    wear = rig.open_run(tmp_path / "run").results["evaluations"]["wear"]
    cage = wear["parts"]["back_cage"]
    assert (cage["loss_mg"], cage["change_mg"], wear["simulated"], wear["warnings"]) == (
        22.5,
        -22.5,
        False,
        [],
    )


def test_the_check_of_the_whole_fe8_test_is_clean():
    result = check_plan(load_plan("fe8-wear"))
    assert result.reached_the_end
    # The 81212's geometry is partly estimated, and the free space depends on the computer.
    assert {finding.kind for finding in result.findings} <= {"assumption", "disk"}
    for figures in result.document["specimens"].values():
        assert figures["regime_time_s"]["boundary"] == approx(80 * 3600, rel=1e-3)


def test_the_weighings_after_a_trip_are_not_lost(cli, tmp_path):
    short = ("--set", "temperature=23", "--set", "axial_load=10 kN", "--set", 'parts=["rollers"]')
    faulty = ("--sim", "--fast", "--fault", "plant:guard-open@12", "--out", "tripped")
    assert cli("run", "fe8-wear", *short, *faulty).status != 0
    tripped = rig.open_run(tmp_path / "tripped")
    assert (tripped.status, tripped.outcome["safe_state_confirmed"]) == ("tripped", True)
    assert tripped.results["evaluations"]["wear"]["parts"]["front_rollers"]["loss_mg"] is None
    assert cli("continue", "tripped", "--finish", "--yes", "--out", "finished").status == 0
    finished = rig.open_run(tmp_path / "finished")
    wear = finished.results["evaluations"]["wear"]
    assert [part["loss_mg"] for part in wear["parts"].values()] == [0, 0]
    simulated, cut_short = wear["warnings"]
    assert "SIMULATED" in simulated
    begun, trip = [event.time for event in tripped.events if event.kind in ("step", "stopping")][-2:]
    assert f"tripped was tripped {trip - begun:.0f} s into step" in cut_short and tripped.reason in cut_short
    before, after = (specimens_section(run).tables[0].rows[0][-2:] for run in (tripped, finished))
    assert after == ["0 %", before[0]] and before[0] != "0 %"  # the life used by this run, and in all
    for control in ("speed", "axial_load", "temperature", "oil_flow"):
        assert not (finished[f"{control}_setpoint"].values >= 0).any()
