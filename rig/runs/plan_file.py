"""Loads a plan, and checks it against its rig."""

import inspect
import re
import runpy
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field

from acquisition.errors import InputError
from acquisition.settings import Name, Settings
from acquisition.units import LAB_UNITS, to_si
from rig.control.plans.plan import COMPONENTS, Plan, PlanFunction
from rig.control.plans.setpoint_table import SetpointTable
from rig.control.plans.small_values import small_setting
from rig.control.plans.steps import fill, parse_steps, with_oil_changes
from rig.control.rig import Rig
from rig.runs.evaluation import load_evaluations
from rig.runs.expectations.verdicts import load_expectations
from rig.runs.rig_file import load_limits, load_rig
from rig.settings.files import Document, Reference, inside, read, validate, validate_sound_keys
from rig.settings.mistakes import Mistakes
from rig.settings.outline import Tables, Title
from rig.settings.recording import Recording
from rig.settings.report import ReportSettings
from rig.settings.scope import Scope, look_up
from rig.settings.specimen import ComponentSource, Specimen

PlanSource = Reference | Mapping[str, Any] | PlanFunction
RigSource = Reference | Mapping[str, Any] | Document
# How a bare number is read where the parameter's default shows it to be a speed or a temperature.
SI_UNITS = {unit: unit for unit in LAB_UNITS}
_ALWAYS_SETTABLE = (*COMPONENTS, "serial")


class _Outline(Settings):
    """A plan file lists the steps of an experiment, and how its results are evaluated.

    Every value is checked against the rig before anything moves. Every run ends in the rig's safe state, so a
    plan need not switch anything off.
    """

    format: int = 1
    """The version of the file's format."""
    name: Title | None = None
    """The plan's name in records. Without this key, the file's name is used."""
    description: str = ""
    """Free text that says what the plan is for."""
    rig: str | None = None
    """A preset's name, or the path of a rig file from the plan's folder. The option `--rig` replaces it."""
    bearing: ComponentSource | None = None
    """Replaces the rig's bearing, for every specimen that names none of its own."""
    oil: ComponentSource | None = None
    """Replaces the rig's oil, for every specimen that names none of its own. `"dry"` declares a run without
    oil, and suspends the limits that have `only_oiled`.
    """
    parameters: dict[Name, Any] = Field(default_factory=dict)
    """Defaults for the values that the plan writes as `"$name"`. `--set NAME=VALUE` replaces one, and reads a
    bare speed in rpm, a bare temperature in °C and any other bare number in SI. Write a list as
    `--set 'speeds=[500, 1000]'`.
    """
    oils: dict[str, ComponentSource] = Field(default_factory=dict)
    """Oils that a prompt can name, each with the keys of an oil file."""
    estimators: Tables = Field(default_factory=dict)
    """Estimators that the plan needs. Each is added only if the rig has none of that kind. A path in such a
    table starts from the rig file's folder.
    """
    limits: Tables = Field(default_factory=dict)
    """Limits beside those of the rig. A plan cannot loosen the rig's limits."""
    evaluate: Tables = Field(default_factory=dict)
    """One table for each evaluation of labelled steps."""
    expect: Tables = Field(default_factory=dict)
    """One table for each expectation that the run must meet."""
    recording: dict[str, Any] | None = None
    """Keeps fast channels only now and then, to save disk space."""
    report: ReportSettings | None = None
    """Chooses the plots of the report."""
    step: Any = None
    """The steps, in their order. Each does one thing, and may have a `label` for an evaluation. `repeat = 3`
    or `repeat = { name = [values] }` repeats the list `steps` beside it, up to 100 000 steps in all.
    """


def load_plan(
    source: PlanSource | Document,
    rig: RigSource | None = None,
    settings: Mapping[str, Any] | None = None,
    bare_units: Mapping[str, str] = SI_UNITS,
    expect: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    profiles: Mapping[str, SetpointTable] | None = None,
    shared_settings: bool = False,
) -> Plan:
    """`settings` replace the plan's parameters. Its bearing, oil and serial can always be replaced.

    `expect` adds to its expectations, or replaces those of the same name. `profiles` are tables that need
    not be read again. With `shared_settings`, a setting that the plan does not have is meant for another.
    """
    document, function = _read(source)
    mistakes = Mistakes()
    with inside(document.origin):
        if expect and isinstance(own := document.table.get("expect", {}), Mapping):
            document = replace(document, table={**document.table, "expect": {**own, **expect}})
        outline, damaged = validate_sound_keys(_Outline, document.table, mistakes)
        if rig is None and outline.rig is not None:
            with mistakes.at("rig"):
                rig = read("rig", outline.rig, document.folder)
        elif rig is None and "rig" not in damaged:
            mistakes.add('rig: is missing; name one in the plan, as in rig = "roller", or give --rig')
        # Without these, nearly every step would seem wrong.
        if rig is None or not damaged.isdisjoint({"parameters", "oils"}):
            mistakes.raise_all()
    assert rig is not None
    loaded = _with_estimators(load_rig(rig), outline.estimators, document)
    # A parameter's name has no dot, so `front.serial` is kept as `front_serial`.
    serials = {f"{name}.serial": f"{name}_serial" for name in loaded.specimens}
    settings = {serials.get(name, name): value for name, value in (settings or {}).items()}
    settable = dict.fromkeys((*_ALWAYS_SETTABLE, *serials.values()))
    if shared_settings and function is None:
        settings = {name: settings[name] for name in settings if name in settable | outline.parameters}
    with inside(document.origin):
        parameters = {**outline.parameters, **settings}
        small_settings: list[str] = []
        for name in settings if function is None else ():
            with mistakes.at():
                default = look_up("parameter", name, settable | outline.parameters)
                parameters[name] = _with_unit(settings[name], default, bare_units)
                small_settings += small_setting(name, settings[name], parameters[name], default)
        scope = replace(
            loaded.scope, folder=document.folder, oils=dict(outline.oils), profiles=dict(profiles or {})
        )
        plan = Plan(
            document=document,
            name=outline.name or Path(document.origin).stem,
            rig=loaded,
            specimen=_specimen(loaded.specimen, outline, parameters, settings, document.folder, mistakes),
            parameters=parameters,
            limits=loaded.limits,
            function=function,
            oils=scope.oils,
            profiles=scope.profiles,
            small_settings=tuple(small_settings),
        )
        if function is None and "step" not in damaged:
            with mistakes.at():
                written = parse_steps(outline.step, parameters, scope)
                oil = plan.specimen.table.get("oil")
                plan = replace(plan, steps=tuple(with_oil_changes(written, loaded, oil)))
        plan = _with_tables(plan, outline, scope, mistakes)
        mistakes.raise_all()
        return plan


def _with_estimators(rig: Rig, tables: Tables, plan: Document) -> Rig:
    """Adds those of the plan's estimators of which the rig has none. The record keeps them as the rig's."""
    present = [(settings.estimator, settings.specimen) for settings in rig.estimators.values()]
    lacking = {
        name: table
        for name, table in tables.items()
        if (table.get("estimator"), table.get("specimen")) not in present
    }
    if not lacking:
        return rig
    for name in lacking.keys() & rig.estimators.keys():
        raise InputError(
            f"{plan.origin}: estimators.{name}: the rig has another estimator of this name; rename one"
        )
    table = rig.document.table
    extended = {**table, "estimators": {**table.get("estimators", {}), **lacking}}
    with inside(plan.origin):
        return load_rig(replace(rig.document, table=extended))


def _with_tables(plan: Plan, outline: _Outline, scope: Scope, mistakes: Mistakes) -> Plan:
    """With its limits, evaluations, recording and expectations."""

    def filled(section: str, tables: Tables) -> Tables:
        sound = {}
        for name, table in tables.items():
            with mistakes.at(section, name):
                sound[name] = fill(table, plan.parameters)
        return sound

    for name in outline.limits.keys() & plan.limits.keys():
        mistakes.add(f"limits.{name}: the rig has a limit of this name, and a plan can only add its own")
    limits = load_limits(
        filled("limits", outline.limits), scope, mistakes, check_signs=not plan.document.recorded
    )
    plan = replace(plan, limits={**plan.limits, **limits})
    # Steps that have a mistake are left out, so whatever refers to them cannot be judged.
    steps = plan.steps if plan.steps or plan.function else None
    with mistakes.at():
        plan = replace(plan, evaluations=load_evaluations(filled("evaluate", outline.evaluate), steps, scope))
    if outline.recording is not None:
        with mistakes.at("recording"):
            recording = validate(Recording, fill(outline.recording, plan.parameters), context=scope)
            plan = replace(plan, recording=recording)
    if outline.report is not None and not plan.document.recorded:
        with mistakes.at("report", "plots"):
            outline.report.check(outline.evaluate, scope.channels)
    is_whole = steps is not None and len(plan.evaluations) == len(outline.evaluate)
    with mistakes.at():
        expectations = load_expectations(filled("expect", outline.expect), plan, check=is_whole)
        plan = replace(plan, expectations=expectations)
    return plan


def _read(source: PlanSource | Document) -> tuple[Document, PlanFunction | None]:
    if isinstance(source, Document):
        return source, None
    if callable(source):
        name = getattr(source, "__name__", "plan")
        if not inspect.iscoroutinefunction(source):
            raise InputError(f"{name} is not an async function: write async def {name}(steps)")
        return Document({"name": name}, f"the function {name}"), source
    if isinstance(source, Mapping) or (path := Path(source)).suffix != ".py" or not path.is_file():
        return read("plan", source), None
    try:
        module = runpy.run_path(str(path))
    except Exception as error:
        raise InputError(f"{path}: {type(error).__name__}: {error}") from None
    if not inspect.iscoroutinefunction(module.get("plan")):
        raise InputError(f"{path}: needs a function async def plan(steps)")
    table = {"expect": module["expect"]} if isinstance(module.get("expect"), Mapping) else {}
    return Document(table, str(path), path.parent), module["plan"]


def _with_unit(value: Any, default: Any, bare_units: Mapping[str, str]) -> Any:
    if isinstance(default, list) and default:
        values = value if isinstance(value, list | tuple) else [value]
        return [_with_unit(value, default[0], bare_units) for value in values]
    if isinstance(value, int | float) and isinstance(default, str) and re.search(r"[^\d\s.eE+-]", default):
        for unit, bare in bare_units.items():
            with suppress(InputError):
                to_si(default, unit)
                return f"{value} {bare}"
    return value


def _specimen(
    specimen: Specimen,
    outline: _Outline,
    parameters: Mapping[str, Any],
    settings: Mapping[str, Any],
    plan_folder: Path | None,
    mistakes: Mistakes,
) -> Specimen:
    for part, named, fit in (
        ("bearing", outline.bearing, Specimen.with_bearing),
        ("oil", outline.oil, Specimen.with_oil),
    ):
        with mistakes.at(part):
            # A path given when the plan is started is relative to where it is started.
            reference, folder = (
                (settings[part], None) if part in settings else (fill(named, parameters), plan_folder)
            )
            if part in settings and specimen.named and not specimen.sharing(part):
                raise InputError(f"every specimen names its own {part}: change it under [specimens.NAME]")
            if reference is not None:
                specimen = fit(
                    specimen, reference if isinstance(reference, Mapping) else str(reference), folder
                )
    if "serial" in parameters:
        with mistakes.at("serial"):
            specimen = specimen.with_serial(parameters["serial"])
    with_serials = {}
    for name, named_specimen in specimen.named.items():
        if (key := f"{name}_serial") in parameters:
            with mistakes.at(name, "serial"):
                with_serials[name] = named_specimen.with_serial(parameters[key])
    with mistakes.at("serial"):
        return specimen.with_named(with_serials)
    return specimen
