"""What differs between the runs of an overlay, and what they share.

Measured ranges count as the same within 2 %, and temperatures within 1 K. If the bearing, oil, rig or plan
has another name, its own keys are not listed.
"""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from acquisition.recording import Run
from acquisition.recording.notes import tag_key
from rig.reports.conditions import Range
from rig.reports.record_sections import in_a_line, name_of
from rig.reports.run_facts import TAGS, Facts, run_facts
from rig.results.section import Table, facts_table

_MOST_SETTINGS = 12
_LONGEST_VALUE = 120
_COMPONENTS = ("bearing", "oil", "rotor")
# The plan's keys that have a row of their own, or that change nothing in the test.
_PLAN_KEYS_APART = ("name", "description", "parameters", "report", "rig", "format", *_COMPONENTS)


def side_by_side(caption: str, columns: Mapping[str, Facts], labels: Sequence[str] | None = None) -> Table:
    """With a row for each of `labels`, or else for each label that any column has."""
    if labels is None:
        labels = list(dict.fromkeys(label for facts in columns.values() for label in facts))
    rows = [[label, *(facts.get(label, "–") for facts in columns.values())] for label in labels]
    return Table(caption, ("", *columns), rows)


def compare(
    runs: Mapping[str, Run], ranges: Sequence[Mapping[str, Range]]
) -> tuple[Table, Table, Table | None]:
    """What differs, what is the same, and all differing settings if the first table cannot hold them."""
    groups = {name: _groups(run, own) for (name, run), own in zip(runs.items(), ranges, strict=True)}
    facts = {name: dict(ChainMap(*own)) for name, own in groups.items()}
    # A label that only a later run has still stands with its group.
    labels = dict.fromkeys(x for alike in zip(*groups.values(), strict=True) for own in alike for x in own)
    noise = {
        label
        for label, first in ranges[0].items()
        if all(label in own and first.is_like(own[label]) for own in ranges)
    }
    unlike = set(_differing(facts)) - noise
    differing = [label for label in labels if label in unlike]
    shared = {
        label: "about " * (label in noise) + next(iter(facts.values()))[label]
        for label in labels
        if label not in differing and not label.startswith(("Parameter ", "Instrument "))
    }
    # Another bearing differs in every dimension, and another rig in every setting: their names say enough.
    named = {"bearing": "Bearing", "oil": "Lubricant", "rotor": "Rotor", "rig": "Rig", "plan": "Plan"}
    explained = {part for part, label in named.items() if label in differing}
    settings = {name: dict(_settings(run, explained)) for name, run in runs.items()}
    changed = _differing(settings)
    rows = [*side_by_side("", facts, differing).rows]
    rows += [
        [_cut(cell) for cell in row] for row in side_by_side("", settings, changed[:_MOST_SETTINGS]).rows
    ]
    overflow = None
    if len(changed) > _MOST_SETTINGS:
        rows.append([f"and {len(changed) - _MOST_SETTINGS} more settings, which the appendix lists"])
        overflow = side_by_side("", settings, changed)
    return Table("", ("", *runs), rows), facts_table(shared), overflow


def _differing(columns: Mapping[str, Facts]) -> list[str]:
    labels = dict.fromkeys(label for facts in columns.values() for label in facts)
    return [label for label in labels if len({facts.get(label) for facts in columns.values()}) > 1]


def _groups(run: Run, ranges: Mapping[str, Range]) -> list[Facts]:
    groups = run_facts(run, ranges)
    groups[TAGS] = {f"Tag {tag_key(name)}": text for name, text in run.tags.items()}
    del groups["Record"]["Run"]  # it heads the column
    tested, *others = groups.values()
    plan = {"Plan": name_of(run)} if "plan" in run.manifest else {}
    for name, value in run.manifest.get("plan", {}).get("parameters", {}).items():
        if name not in (*_COMPONENTS, "serial"):
            plan[f"Parameter {name}"] = in_a_line(value) or "none"
    return [tested, plan, *others, {"Ending": run.status}]


def _settings(run: Run, explained: set[str]) -> Iterator[tuple[str, str]]:
    """As their files wrote them, by their dotted keys."""
    manifest = run.manifest
    specimens = {f"specimens.{name}": table for name, table in manifest.get("specimens", {}).items()}
    for place, table in (specimens or {"specimen": manifest.get("specimen", {})}).items():
        yield from _flattened(place, table, {*explained, "serial", "oil_declared", "used_before"})
    if "rig" not in explained:
        yield from _flattened("rig", manifest.get("rig", {}).get("table", {}), {"specimen", "specimens"})
        yield from _flattened("estimator_versions", manifest.get("estimator_versions", {}))
    if "plan" not in explained:
        yield from _flattened("plan", manifest.get("plan", {}).get("table", {}), set(_PLAN_KEYS_APART))
    yield from _flattened("simulation", manifest.get("simulation") or {}, {"fast"})


def _flattened(place: str, value: Any, left_out: set[str] | None = None) -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping):
        for key, item in value.items():
            if key not in (left_out or ()):
                yield from _flattened(f"{place}.{key}", item)
    else:
        # A float in full, since two calibrations may differ in their last digits only.
        yield place, repr(value) if isinstance(value, float) else in_a_line(value) or "none"


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]} …"
