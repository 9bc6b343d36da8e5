"""Results cut down for a terminal. They come from what is stored, so the plan need not load."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from acquisition.digits import format_share
from acquisition.plugins import installed_names
from acquisition.recording import Run
from rig.control.calibration.calibrator import ANALYSIS as CALIBRATION
from rig.results.section import Section, Table, format_cell
from rig.runs.analysing import analysis_of, evaluation_sections, heading_of
from rig.runs.campaign import with_earlier
from rig.runs.evaluation import evaluation_of
from rig.runs.ledger import LIFE_CHANNELS, used_before, used_by
from rig.runs.specimen_run import run_of, specimens_of
from rig.settings.specimen import Specimen
from rig.settings.specimen_names import SpecimenNames, labelled

_MOST_ROWS = 16
_SHOWN_APART = ("evaluations", "expectations", "specimens")


def estimated(results: Mapping[str, Any], run: Run | None) -> tuple[list[Section], dict[str, Any]]:
    """The summaries of the estimators' analyses, and the results that have none, such as a plug-in's.

    With the `run`, only the analyses of its own rig need to be loaded.
    """
    if not results:
        return [], {}  # as for an imported run; loading every analysis would take more than a second
    rig = run.manifest.get("rig") if run else None
    tables = rig.get("table", {}).get("estimators", {}) if rig else {}
    names = [table["estimator"] for table in tables.values()] if rig else installed_names("analyses")
    rest = {key: found for key, found in results.items() if key not in _SHOWN_APART}
    summaries: dict[int, list[Section]] = {}  # by the place of their first key, which follows the rig file
    for name in dict.fromkeys([*names, *(rest.keys() & {CALIBRATION})]):
        # A plug-in may have gone or changed, and that must not cost the rest of the summary.
        with suppress(Exception):
            if (analysis := analysis_of(name)) and (
                keys := (result := analysis.result_type.restore(rest)).document()
            ):
                summaries[min(map(list(results).index, keys.keys() & rest.keys()))] = analysis.summary(result)
                rest = {key: found for key, found in rest.items() if key not in keys}
    return [section for place in sorted(summaries) for section in summaries[place]], rest


def specimens_section(run: Run) -> Section:
    """What each named specimen is, and how much of its life it has used. Empty for a rig without any."""
    rows = []
    (_, *earlier), missing = with_earlier(run)
    for name in specimens_of(run):
        own, life = run_of(run, name), LIFE_CHANNELS[0]
        table, used = own.manifest["specimen"], used_by(own).get(life)
        before = used_before(own).get(life)
        # Without a serial there is no ledger, and only the runs that this one continues are known.
        if before is None and missing is None:
            before = sum(used_by(run_of(one, name)).get(life, 0.0) for one in earlier)
        total = None if used is None or before is None else used + before
        components = [table.get(key) for key in ("bearing", "oil")]
        names = [part.get("name") if isinstance(part, Mapping) else part for part in components]
        shares = [None if share is None else format_share(share) for share in (used, total)]
        rows.append([format_cell(cell) for cell in (name, table.get("serial"), *names, *shares)])
    headings = ("Specimen", "Serial", "Bearing", "Oil", "L10 used by this run", "L10 used in all")
    return Section("Specimens", tables=[Table("", headings, rows)] if rows else [])


def evaluated(run: Run) -> Iterator[Section]:
    """Of each evaluation, the words and the first table that the report has."""
    channels = {channel.name: channel for channel in run.channels}
    for name, found in run.results.get("evaluations", {}).items():
        heading = heading_of(name)
        section = Section(heading, ["Its findings are in --json."] if "points" in found else [])
        # Its kind may be a plug-in that has gone, and that must not cost the rest of the summary.
        with suppress(Exception):
            table = run.manifest["plan"]["table"]["evaluate"][name]
            kind = evaluation_of(found["kind"])
            analysis = kind(kind.settings_type.model_construct(**table), Specimen())
            seen = channels
            if specimen := analysis.settings.specimen:
                seen, heading = (
                    SpecimenNames(specimen, channels).channels(channels),
                    labelled(specimen, heading),
                )
            section = evaluation_sections(name, analysis, found, seen)[0]
        notes = list(caveats(found)) if is_partial(found) else []
        tables = [replace(table, rows=table.rows[:_MOST_ROWS]) for table in section.tables[:1]]
        if tables and (count := len(section.tables[0].rows)) > _MOST_ROWS:
            notes.append(f"These are the first {_MOST_ROWS} of {count} rows; the report has more.")
        warnings = [f"{name}: {warning}" for warning in found.get("warnings", ())]
        yield Section(heading, [*notes, *section.paragraphs], tables, warnings=warnings)


def caveats(found: Mapping[str, Any]) -> Iterator[str]:
    yield f"{found['steps_done']} of {found['steps_planned']} planned steps ran to their end."
    if found["reason"]:
        yield f"Note: {found['reason']}."
    for warning in found.get("split_steps", ()):
        yield f"Note: {warning}."
    if found["missing_run"]:
        yield f"An earlier run of this campaign was not found, and is left out: {found['missing_run']}"


def is_partial(found: Mapping[str, Any]) -> bool:
    lacks_steps = found["steps_done"] < found["steps_planned"]
    return bool(lacks_steps or found["reason"] or found["missing_run"] or found.get("split_steps"))
