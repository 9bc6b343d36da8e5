"""Plug-ins that were written from the manual of 0.2.0."""

from importlib.metadata import EntryPoint, EntryPoints, distribution

import pytest

import rig
from acquisition import plugins
from acquisition.stream import Block
from rig.estimators.estimator import Estimator, EstimatorSettings
from rig.evaluations.evaluation import Evaluation
from rig.report.parts import Part
from rig.runs.analysing import evaluate
from rig.runs.plan_file import load_plan
from rig.runs.recorded import recorded_plan
from rig.runs.run_report import write_report
from tests.rig.threaded_bench import ThreadedBench, light_roller


class Doubler(Estimator):
    settings_type = EstimatorSettings

    def __init__(self, name, settings, specimen, known):
        super().__init__(name, settings, specimen, known)
        self.inputs = ("speed",)
        self._doubled = self._declare("doubled", "rad/s", known["speed"])

    def take(self, block, readings):
        yield Block(self._doubled, block.time, 2 * self.specimen.film_factor * block.values, block.interval)

    def results(self, run):
        return super().results(run) | {
            "ratio": float(run["doubled"].values.max() / run["speed"].values.max())
        }

    def report(self, run, results):
        return [Part("Doubling", [f"The ratio is {results['ratio']:g}."])]


class Durations(Evaluation):
    most_steps: int = 2

    def check(self, steps):
        if len(steps) > self.most_steps:
            raise rig.InputError("too many steps")

    def results(self, steps, channels):
        return {"points": {"duration_s": [step.end - step.start for step in steps]}}

    def report(self, heading, found, channels):
        return [Part(heading, [f"{heading} has {len(found['points']['duration_s'])} points."])]


def test_an_estimator_and_an_evaluation_give_their_results_and_sections(tmp_path, monkeypatch):
    own = [
        EntryPoint("doubler", f"{__name__}:Doubler", "triborig.estimators"),
        EntryPoint("durations", f"{__name__}:Durations", "triborig.evaluations"),
    ]
    installed = EntryPoints([*distribution("triborig").entry_points, *own])
    monkeypatch.setattr(plugins, "_installed", lambda group: installed.select(group=f"triborig.{group}"))
    table = light_roller()
    table["estimators"]["doubler"] = {"estimator": "doubler"}
    plan = {
        "step": [
            {"set": {"oil_flow": "0.2 l/min", "speed": "300 rpm"}},
            {"hold": "1 s", "label": "a"},
            {"hold": "2 s", "label": "a"},
        ],
        "evaluate": {"my_holds": {"kind": "durations", "label": "a"}},
    }
    run = ThreadedBench(plan, tmp_path / "run", rig=table).run()
    evaluate(run, recorded_plan(run))
    run = rig.open_run(run.path)
    write_report([run], tmp_path / "report.html")

    assert run.results["ratio"] == pytest.approx(2)
    assert run.results["evaluations"]["my_holds"]["points"]["duration_s"] == pytest.approx([1, 2], abs=0.11)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "The ratio is 2." in report
    assert "My holds has 2 points." in report
    plan["evaluate"]["my_holds"]["most_steps"] = 1
    with pytest.raises(rig.InputError, match="too many steps"):
        load_plan(plan, table)
