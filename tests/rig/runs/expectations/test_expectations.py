import math
from xml.etree import ElementTree

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from acquisition.errors import InputError
from acquisition.recording import Recorder, open_run
from acquisition.stream import Block, Channel, Event
from rig.reports.junit import Case, write_junit
from rig.runs.expectations.verdicts import judge
from rig.runs.plan_file import load_plan
from rig.runs.recorded import recorded_plan
from tests.rig.threaded_bench import bare_roller

LOAD = Channel("load", "N", 10.0)
STEADY = [(time / 10, 5000.0) for time in range(100)]


def plan_with(**table):
    steps = [{"hold": 2}, {"hold": 6, "label": "test"}, {"hold": 1}]
    return load_plan({"rig": "roller", "step": steps, "expect": {"it": table}})


def verdict(folder, table, samples=STEADY, *, steps=3, results=None):
    """On a record made by hand, whose labelled step lasts from 2 s to 8 s."""
    recorder = Recorder(folder / "run", [LOAD], {"simulated": True, "plan": {"steps": 3}})
    recorder.add(Event(0.0, "started", ""), 0.0)
    for number, (time, label) in enumerate([(0.0, None), (2.0, "test"), (8.0, None)][:steps], 1):
        recorder.add(Event(time, "step", "", {"step": number, "label": label}), time)
    for time, value, *lost in samples:
        recorder.add(Block.single(LOAD, time, value, *lost), time)
    recorder.close({"status": "completed", "duration_s": 10.0, "safe_state_confirmed": True})
    return judge(open_run(folder / "run"), plan_with(**table), results or {})["it"]


def changed(place, *samples, count=1):
    return [*STEADY[:place], *samples, *STEADY[place + count :]]


@pytest.mark.parametrize(
    ("more", "samples", "passed", "found"),
    [
        ({}, STEADY, True, "5 kN"),
        ({}, changed(50, (5.0, 5200.0)), False, "5 kN to 5.2 kN"),
        ({"of": "mean"}, changed(50, (5.0, 5600.0)), True, "5.01 kN"),
        ({}, changed(5, (0.5, 0.0)), True, "5 kN"),
        ({"during": None}, changed(5, (0.5, 0.0)), False, "0 kN to 5 kN"),
        ({"of": "mean"}, changed(50, (5.0, math.nan)), False, "an invalid reading at 5.00 s"),
        ({}, changed(79, (7.9, math.nan)), False, "an invalid reading at 7.90 s"),
        ({}, changed(50, (5.0, math.nan), (5.02, 5000.0)), True, "5 kN"),
        ({}, changed(50, (5.2, 5000.0, 2), count=3), False, "2 samples are missing at 5.00 s"),
        ({}, changed(40, count=20), False, "no reading between 3.90 s and 6.00 s"),
        ({}, STEADY[:50], False, "no reading between 4.90 s and 8.00 s"),
        ({}, [], False, "no reading between 2.00 s and 8.00 s"),
    ],
)
def test_on_a_channel(tmp_path, more, samples, passed, found):
    table = {"channel": "load", "above": "4.9 kN", "below": "5.1 kN", "during": "test"} | more
    said = verdict(tmp_path, table, samples)
    assert (said["passed"], said["found"]) == (passed, found)


def test_a_step_that_was_cut_short_does_not_pass(tmp_path):
    said = verdict(tmp_path, {"channel": "load", "above": 0, "during": "test"}, steps=2)
    assert (said["passed"], said["found"]) == (False, "0 of 1 steps with this label ran to their end")


@pytest.mark.parametrize(
    ("table", "passed"),
    [
        ({"result": "fit.at_rpm", "above": "62 rad/s", "below": "63 rad/s"}, True),
        ({"result": "fit.at_rpm", "above": "601 rpm"}, False),
        ({"result": "fit.flow_m3_s", "above": "0.5 l/min", "below": "0.7 l/min"}, True),
        ({"result": "fit.loads_N", "above": "0.5 kN"}, True),
        ({"result": "fit.loads_N", "above": "1.5 kN"}, False),
        ({"result": "fit.loads_N.2", "above": "1.5 kN"}, True),
        ({"result": "fit.stiffness_N_m", "above": "49 N/um", "below": "51 N/um"}, True),
        ({"result": "fit.torque_N_m", "above": "1.9 Nm", "below": "2.1 N*m"}, True),
        ({"result": "fit.compliance_m_N", "above": "0.9 um/kN", "below": "1.1 um/kN"}, True),
        ({"result": "fit.dry", "equals": False}, True),
        *(({"result": f"fit.{key}", "below": 9}, False) for key in ("dry", "none", "nan", "empty", "absent")),
        ({"result": "fit", "below": 9}, False),
        ({"status": "completed"}, True),
        ({"status": "completed", "safe_state_confirmed": False}, False),
        ({"status": "tripped"}, False),
    ],
)
def test_on_results_and_the_outcome(tmp_path, table, passed):
    fit = {"at_rpm": 600.0, "flow_m3_s": 1e-5, "loads_N": [1e3, 2e3], "dry": False}
    fit |= {"none": None, "nan": math.nan, "empty": []}
    fit |= {"stiffness_N_m": 50e6, "torque_N_m": 2.0, "compliance_m_N": 1e-9}
    assert verdict(tmp_path, table, [], results={"fit": fit})["passed"] is passed


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ({"above": 1}, "exactly one of"),
        ({"channel": "lod", "above": 1}, "no channel 'lod'"),
        ({"channel": "load", "above": "1 rpm"}, "wrong kind of unit"),
        ({"channel": "load", "above": 1, "during": "tests"}, "no step with the label"),
        ({"result": "a_rpm", "above": "1 kN"}, "wrong kind of unit"),
        ({"result": "a"}, "give above, below"),
        ({"result": "evaluations.fit.slope", "above": 1}, "no evaluation 'fit'"),
        ({"status": "tripped", "limit": "oil"}, "no limit 'oil'"),
        ({"status": "completed", "limit": "oil_flow"}, "only with"),
    ],
)
def test_they_are_checked_with_the_plan(table, complaint):
    with pytest.raises(InputError, match=rf"expect\.it.*{complaint}"):
        plan_with(**table)


PYTHON_PLAN = """
expect = {
    "stops": {"status": "tripped", "limit": "$limit"},
    "oiled": {"channel": "oil_flow", "below": "0.3 l/min", "during": "first"},
}

async def plan(steps):
    await steps.hold("0.5 s", label="first")
    await steps.hold("5 s")
"""


@pytest.mark.parametrize(("limit", "status", "failed"), [("guard", 0, []), ("overload", 1, ["stops"])])
def test_an_expected_trip_decides_the_exit_status(cli, tmp_path, limit, status, failed):
    (tmp_path / "plan.py").write_text(PYTHON_PLAN, encoding="utf-8")
    (tmp_path / "rig.toml").write_text(tomlkit.dumps(bare_roller()), encoding="utf-8")
    ran = cli(
        *("run", "plan.py", "--rig", "rig.toml", "--set", f"limit={limit}", "--sim", "--fast"),
        *("--fault", "plant:guard-open@2", "--out", "run", "--junit", "ci/junit.xml"),
    )
    assert ran.status == status
    cases = ElementTree.parse(tmp_path / "ci/junit.xml").findall("testsuite/testcase")
    assert [case.get("name") for case in cases] == ["the run", "stops", "oiled"]
    assert [case.get("name") for case in cases if case.find("failure") is not None] == failed
    run = open_run(tmp_path / "run")
    assert judge(run, recorded_plan(run), {}) == run.results["expectations"]
    assert f"tripped by the limit {limit}" in ran.out
    assert f"tripped by the limit {limit}" in (run.path / "report.html").read_text(encoding="utf-8")


def test_junit_does_not_replace_another_kind_of_file(cli):
    assert cli("run", "static-load", "--sim", "--junit", "plan.toml").status == 2


@given(st.text(st.characters(codec=None)))
def test_junit_holds_any_text(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.xml"
    write_junit(path, [(text, [Case(text, False, f"<a b='&'>\x1b\x00]]>{text}")])])
    message = ElementTree.parse(path).find("testsuite/testcase/failure").get("message")
    assert message.startswith("<a b='&'>]]>")
    assert [each for each in text if each.isprintable()] == [
        each for each in message[12:] if each.isprintable()
    ]
