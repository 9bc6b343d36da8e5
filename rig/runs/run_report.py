"""Gathers what a run's report says of its plan and its results, and gives each part its place."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from acquisition.errors import InputError
from acquisition.recording import Run
from acquisition.recording.checksummed_json import plain
from rig.control.calibration.calibrator import ANALYSIS as CALIBRATION
from rig.control.constants import SOURCE as CONSTANTS
from rig.control.plans.plan import Plan
from rig.control.safety.caveats import commanded_outputs
from rig.reports.contents import Contents, as_sentence, said_once
from rig.reports.figures import COLOURS
from rig.reports.run_page import write_run_page
from rig.results.analysis import Analysis
from rig.results.section import Section, Table
from rig.runs.analysing import (
    analysis_of,
    calibration_analysis,
    estimators_analyses,
    evaluation_sections,
    heading_of,
    noting_failure,
    work_out,
)
from rig.runs.evaluation import evaluation_of
from rig.runs.expectations.result import with_units
from rig.runs.headline import caveats, is_partial, specimens_section
from rig.runs.recorded import recorded_plan
from rig.runs.specimen_run import plan_for, run_of, sections_on_rig
from rig.settings.assumptions import assumptions
from rig.settings.report import CONDITIONS

_MISSING = "Results that are missing"
_MOST_ROWS_ON_FIRST_PAGE = 10


def write_report(runs: Sequence[Run], path: Path, plan: Plan | None = None) -> None:
    """`plan`, where it is at hand, saves loading it from the record."""
    if len(runs) > len(COLOURS):
        raise InputError(f"at most {len(COLOURS)} runs can be told apart in one report: name fewer")
    for run in runs:
        run.store_summaries()
    write_run_page(path, runs, [_Collector(run).collect(plan) for run in runs])


class _Collector:
    """Owns the contents of one run's report while its analyses are asked. One that fails is a warning."""

    def __init__(self, run: Run) -> None:
        self._run, self._contents = run, Contents()
        self._failures: dict[str, str] = {}
        # Each with the specimen that it is about.
        self._warnings: list[tuple[str | None, str]] = []
        self._assumptions: list[tuple[str | None, str]] = []

    def collect(self, plan: Plan | None) -> Contents:
        run, contents = self._run, self._contents
        if "plan" not in run.manifest:
            return contents
        with noting_failure(self._failures, "plan"), run.keeping_last_file():
            table = run.manifest["plan"]["table"]
            contents.description = table.get("description", "")
            default = [*table.get("evaluate", ()), *_watched_results(run), CONDITIONS]
            contents.plots = list(dict.fromkeys(table.get("report", {}).get("plots", default)))
            self._add_results(plan or recorded_plan(run))
        self._warnings += [(None, f"{_MISSING}: {name}: {why}") for name, why in self._failures.items()]
        specimens = len(run.manifest.get("specimens", ()))
        contents.warnings = said_once(self._warnings, specimens)
        contents.assumptions = said_once(self._assumptions, specimens)
        self._drop_repeats()
        return contents

    def _add_results(self, plan: Plan) -> None:
        results = self._run.results or plain(work_out(self._run, plan))
        self._failures |= results.get("failures", {})
        for name, found in results.get("evaluations", {}).items():
            with noting_failure(self._failures, f"evaluate.{name}"):
                self._add_evaluation(name, found, plan)
        if CALIBRATION in results:
            self._contents.plots.insert(0, CALIBRATION)
            with noting_failure(self._failures, CALIBRATION):
                self._add_analysis(calibration_analysis(plan), results, None)
        self._contents.results.append(_expectations_section(results.get("expectations", {})))
        self._contents.sections.append(("", replace(specimens_section(self._run), appendix=True)))
        for specimen in [*plan.specimen.named] or (None,):
            fitted = plan_for(plan, specimen).specimen
            self._assumptions += [(specimen, words) for words in assumptions(fitted.bearing, fitted.oil)]
        for specimen in (None, *plan.specimen.named):
            found = results if specimen is None else results.get("specimens", {}).get(specimen, {})
            analyses = estimators_analyses(plan_for(plan, specimen), self._failures)
            # What the plan is about comes first in the summary.
            for name, analysis in sorted(analyses, key=lambda entry: not self._asked_by(entry[1])):
                with noting_failure(self._failures, name):
                    self._add_analysis(analysis, found, specimen)

    def _add_evaluation(self, name: str, found: Mapping[str, Any], plan: Plan) -> None:
        """Its words, and its first table if that is short, go on the first page."""
        specimen = plan.evaluations[name].specimen
        if is_partial(found):
            self._warnings.append((specimen, f"{heading_of(name)}: {' '.join(caveats(found))}"))
        seen = plan_for(plan, specimen)
        evaluation = evaluation_of(found["kind"])(plan.evaluations[name], seen.specimen)
        sections = evaluation_sections(name, evaluation, found, seen.rig.scope.channels)
        if not sections:
            return
        first = sections[0]
        short = [x for x in first.tables[:1] if not x.appendix and len(x.rows) <= _MOST_ROWS_ON_FIRST_PAGE]
        words = first.paragraphs or ([] if short else ["Its values follow this page."])
        self._contents.results += sections_on_rig([Section(first.heading, words, short)], self._run, specimen)
        sections[0] = replace(first, paragraphs=(), tables=first.tables[len(short) :])
        for section in sections:
            if name not in self._contents.plots:  # its tables are still the result
                section = replace(section, charts=[replace(x, appendix=True) for x in section.charts])
            self._add_section(name, section, specimen, bears_on_result=True)

    def _add_analysis(
        self, analysis: Analysis[Any, Run, Any], found: Mapping[str, Any], specimen: str | None
    ) -> None:
        result = analysis.result_type.restore(found)
        parts = analysis.summary(result)
        self._warnings += [(specimen, words) for part in parts for words in part.warnings]
        tables = [table for part in parts for table in part.tables]
        if hints := [table for table in tables if table.appendix]:
            hints_section = Section("For the operator", tables=hints, appendix=True)
            self._add_section("", hints_section, specimen, bears_on_result=False)
        rows = [row for table in tables if not table.appendix for row in table.rows]
        summary, label = self._contents.summary.setdefault(specimen, {}), ""
        for first, *cells in rows:
            label = first or label
            summary[label] = "\n".join(filter(None, [summary.get(label), " ".join(cells)]))
        asked_by = self._asked_by(analysis)
        # No preset can know a plug-in, and its author wrote its sections to be seen.
        is_shown = bool(asked_by) or not type(analysis).__module__.startswith("rig.measurements.")
        for section in analysis.sections(result, run_of(self._run, specimen)):
            if not (is_shown or section.leads):
                section = replace(section, appendix=True)
            self._add_section(asked_by, section, specimen, bears_on_result=is_shown or bool(rows))

    def _asked_by(self, analysis: Analysis[Any, Run, Any]) -> str:
        """The entry of the plan's `plots` that names it, if there is one."""
        return next((name for name in self._contents.plots if analysis_of(name) is type(analysis)), "")

    def _add_section(
        self, asked_by: str, section: Section, specimen: str | None, *, bears_on_result: bool
    ) -> None:
        if section.heading == _MISSING:
            self._warnings += [(specimen, f"{_MISSING}: {words}") for words in section.paragraphs]
            return
        self._warnings += [(specimen, words) for words in section.warnings]
        if bears_on_result:
            self._assumptions += [(specimen, words) for words in section.assumptions]
        (on_rig,) = sections_on_rig([section], self._run, specimen)
        self._contents.sections.append((asked_by, on_rig))

    def _drop_repeats(self) -> None:
        """A summary repeats warnings and assumptions for the terminal, which has no other place for them."""
        contents = self._contents
        said = {as_sentence(words) for _, words in (*self._warnings, *self._assumptions)}

        def unsaid(texts: Sequence[str]) -> list[str]:
            return [words for words in texts if as_sentence(words) not in said]

        for specimen, facts in contents.summary.items():
            kept = {label: "\n".join(unsaid(text.splitlines())) for label, text in facts.items()}
            contents.summary[specimen] = {label: text for label, text in kept.items() if text}
        contents.results = [replace(x, paragraphs=unsaid(x.paragraphs)) for x in contents.results]
        contents.sections = [
            (asked_by, replace(x, paragraphs=unsaid(x.paragraphs), assumptions=unsaid(x.assumptions)))
            for asked_by, x in contents.sections
        ]


def _watched_results(run: Run) -> list[str]:
    """A recording that commands nothing is about the derived channels that its rig file shows."""
    if commanded_outputs(run.manifest):
        return []
    derived = {channel.name for channel in run.channels if channel.derived and channel.source != CONSTANTS}
    shown = run.manifest.get("rig", {}).get("table", {}).get("show", ())
    return [name for name in shown if name in derived]


def _expectations_section(verdicts: Mapping[str, Mapping[str, Any]]) -> Section:
    rows = [
        [
            name,
            "passed" if verdict["passed"] else "FAILED",
            *with_units(verdict["expected"], verdict["found"]),
        ]
        for name, verdict in verdicts.items()
    ]
    return Section("Expectations", tables=[Table("", ("Name", "Verdict", "Expected", "Found"), rows)])
