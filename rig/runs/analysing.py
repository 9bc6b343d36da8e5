"""What a finished run shows, worked out from its record."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from acquisition.plugins import installed_names, load_plugin
from acquisition.recording import Run, store_results
from acquisition.recording.checksummed_json import plain
from acquisition.stream import Channel
from rig.control.calibration.calibrator import ANALYSIS as CALIBRATION
from rig.control.calibration.calibrator import POINT
from rig.control.plans.plan import Plan
from rig.results.analysis import Analysis
from rig.results.result import merge
from rig.results.section import Section
from rig.runs.campaign import Campaign, LabelledSteps
from rig.runs.evaluation import evaluation_of
from rig.runs.expectations.verdicts import judge
from rig.runs.released_hooks import EstimatorHooks
from rig.runs.specimen_run import plan_for, run_of
from rig.runs.steps_analysis import NoResultError, StepsAnalysis
from rig.settings.evaluations import EvaluationSettings


def evaluate(run: Run, plan: Plan) -> None:
    run.store_summaries()
    with run.keeping_last_file():
        results = work_out(run, plan)
    # On a full disk the record matters, and the results can be worked out again.
    with suppress(OSError):
        store_results(run.path, results)


def work_out(run: Run, plan: Plan) -> dict[str, Any]:
    """A failed analysis is named under `failures`, and costs neither the others nor the run's outcome."""
    failures: dict[str, str] = {}
    results = _estimated(run, plan_for(plan, None), failures)
    for specimen in plan.specimen.named:
        with noting_failure(failures, f"specimens.{specimen}"):
            found = _estimated(run_of(run, specimen), plan_for(plan, specimen), failures)
            merge(results, {"specimens": {specimen: found}})
    for name, evaluation in plan.evaluations.items():
        with noting_failure(failures, f"evaluate.{name}"):
            merge(results, {"evaluations": {name: _evaluated(evaluation, run, plan)}})
    if any(event.kind == POINT for event in run.events):
        with noting_failure(failures, CALIBRATION):
            merge(results, calibration_analysis(plan).analyse(run).document())
    if failures:
        results["failures"] = failures
    if plan.expectations:
        results["expectations"] = judge(run, plan, plain(results))
    return results


def _estimated(run: Run, plan: Plan, failures: dict[str, str]) -> dict[str, Any]:
    results: dict[str, Any] = {}
    for name, analysis in estimators_analyses(plan, failures):
        with noting_failure(failures, name):
            merge(results, analysis.analyse(run).document())
        if name in failures and isinstance(shared := analysis.settings, Mapping) and len(shared) > 1:
            # Each estimator alone, so that one station's failure does not cost the results of the others.
            del failures[name]
            for estimator, settings in shared.items():
                with noting_failure(failures, f"estimators.{estimator}"):
                    alone = type(analysis)({estimator: settings}, plan.specimen)
                    merge(results, alone.analyse(run).document())
    return results


def estimators_analyses(plan: Plan, failures: dict[str, str]) -> list[tuple[str, Analysis[Any, Run, Any]]]:
    """In the order of the rig's estimators, each with the name under which its failure is noted."""
    analyses: list[tuple[str, Analysis[Any, Run, Any]]] = []
    seen: set[type] = set()
    with noting_failure(failures, "estimators"):
        for estimator in plan.rig.make_estimators(plan.specimen, plan.rig.scope.channels):
            name = f"estimators.{estimator.name}"
            if (kind := analysis_of(estimator.settings.estimator)) is None:
                analyses.append((name, EstimatorHooks(estimator, plan.specimen)))
            elif kind not in seen:
                seen.add(kind)
                shared = {
                    other: settings
                    for other, settings in plan.rig.estimators.items()
                    if analysis_of(settings.estimator) is kind
                }
                analyses.append((name, kind(shared, plan.specimen)))
    return analyses


def analysis_of(estimator: str) -> type[Analysis[Any, Run, Any]] | None:
    return load_plugin("analyses", estimator, Analysis) if estimator in installed_names("analyses") else None


def calibration_analysis(plan: Plan) -> Analysis[Any, Run, Any]:
    """It belongs to no estimator and no specimen, but to the points that an operator has taken."""
    analysis: Analysis[Any, Run, Any] = load_plugin("analyses", CALIBRATION, Analysis)(
        plan.rig.devices, plan.specimen
    )
    return analysis


def _evaluated(evaluation: EvaluationSettings, run: Run, plan: Plan) -> dict[str, Any]:
    campaign = Campaign(run, plan.steps)
    specimen, plan = evaluation.specimen, plan_for(plan, evaluation.specimen)
    done = [replace(step, run=run_of(step.run, specimen)) for step in campaign.labelled(*evaluation.labels)]
    found = {
        "kind": evaluation.kind,
        "steps_done": len(done),
        "steps_planned": sum(step.label in evaluation.labels for step in plan.steps),
        "missing_run": campaign.missing,
        "reason": None,
    }
    if split := [step.warning for step in done if step.warning]:
        found["split_steps"] = split
    if not done:
        return found | {"reason": f"no step with the label {evaluation.label!r} ran to its end"}
    source = LabelledSteps(plan.rig.scope.channels, done, plan.rig.estimators)
    try:
        return {
            **found,
            **evaluation_of(evaluation.kind)(evaluation, plan.specimen).analyse(source).document(),
        }
    except NoResultError as error:
        return found | {"reason": str(error)}


def evaluation_sections(
    name: str, analysis: StepsAnalysis[Any, Any], found: Mapping[str, Any], channels: Mapping[str, Channel]
) -> list[Section]:
    """From what is stored of the evaluation."""
    if "points" not in found:
        return []
    sections = analysis.sections(
        analysis.result_type.restore(found), LabelledSteps(channels, heading=heading_of(name))
    )
    return [replace(section, heading=section.heading or heading_of(name)) for section in sections]


def heading_of(evaluation: str) -> str:
    return evaluation.replace("_", " ").capitalize()


@contextmanager
def noting_failure(failures: dict[str, str], name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        failures.setdefault(name, f"{type(error).__name__}: {error}")
