"""One run from end to end: simulators if wanted, the engine in its own thread, then the results."""

import re
import signal
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from acquisition.errors import DeviceError, InputError
from acquisition.recording import Run, check_free, open_run
from acquisition.recording.notes import for_manifest
from acquisition.stream import Event, EventKind, Item
from rig.bench import signals
from rig.bench.engine import Engine
from rig.bench.engine_thread import run_in_own_thread
from rig.bench.hangs import tell_without_waiting, unless_it_hangs
from rig.check.check_result import check_plan
from rig.control.plans.plan import Plan
from rig.monitor.keyboard import has_keyboard
from rig.monitor.terminal import watch_in_terminal
from rig.reports import REPORT_FILE
from rig.reports.terminal import tell
from rig.runs.analysing import evaluate
from rig.runs.ledger import Ledger
from rig.runs.notifying import find_targets, record_last_remarks, start_notifying
from rig.runs.plan_file import PlanSource, load_plan
from rig.runs.run_report import write_report
from rig.runs.simulated.simulation import Simulated, choose_simulation, mix_warning, real_instruments
from rig.runs.stored_profiles import ProfileLoader, pack_profiles, store_packed
from rig.settings.files import Reference
from rig.settings.specimen import Specimen
from simulators.process import SimulatorProcess

_LONGEST_EVALUATION = 600.0  # s, beside the length of the run

# Attaches itself to an engine that has not started yet, for as long as it is entered.
Viewer = Callable[[Engine], AbstractContextManager[object]]


@dataclass(frozen=True)
class Ending:
    run: Run
    signal: signal.Signals | None
    error: BaseException | None  # what a plan function raised

    def run_or_raise(self) -> Run:
        """Now that the rig is safe, let a signal or an exception take its usual course.

        Otherwise a script that loops over runs would answer Ctrl-C by starting the next one.
        """
        if self.signal is not None:
            signal.raise_signal(self.signal)
        if self.error is not None:
            self.error.add_note(f"The run was stopped, and is recorded in {self.run.path}")
            raise self.error
        return self.run


def run_plan(
    plan: PlanSource,
    *,
    rig: Reference | Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    expect: Mapping[str, Mapping[str, Any]] | None = None,
    sim: bool = False,
    fast: bool = False,
    seed: int | None = None,
    faults: Iterable[str] = (),
    out: Reference | None = None,
    progress: bool = False,
    force: bool = False,
    notes: str | Iterable[str] = (),
    tags: Mapping[str, str] | None = None,
) -> Run:
    """Run a plan and return its record. Without `sim=True`, this moves the rig and does not ask first.

    A run that trips is returned like any other run, so look at its `status`. Ctrl-C, or an exception in a
    plan function, is raised once the run has gone through its safe state and the record is closed.

    Args:
        plan: A preset's name, a plan file, such a file's table, or an async function that takes `Steps`.
        rig: A preset's name, a rig file or its table. It replaces the rig that the plan names.
        parameters: Values for the plan's parameters, as with `--set`.
        expect: Further `[expect.NAME]` tables. The verdicts are in `run.results["expectations"]`.
        sim: Use simulated instruments in place of the rig's own.
        fast: Run the simulation as fast as possible, and not in real time.
        seed: The seed from which the simulation draws its true parameters.
        faults: Faults to simulate, each written as for `--fault`.
        out: The run folder to create. By default it is a new folder in `runs`.
        progress: Show the plan's check and the run's progress in the terminal.
        force: Start a real rig even if the check finds that the plan would trip or harm it.
        notes: One note or several notes to keep with the run.
        tags: Tags to keep with the run.

    Raises:
        InputError: A file or an argument is wrong, or the check refused the plan. The run never started.
        DeviceError: An instrument was not ready. The run never started.
    """
    if isinstance(force, str) or isinstance(sim, str):  # "no" would count as true
        raise InputError("force and sim must be True or False, not text")
    described = for_manifest(notes, tags or {}, "a Python program")
    simulated = choose_simulation(sim, fast, seed, faults)
    loaded = load_plan(plan, rig, parameters, expect=expect)
    problems = check_and_report(loaded, simulated, out, whole=progress)
    if problems and not force:
        raise InputError(f"{loaded.name} would trip or harm the rig: change the plan, or give force=True")
    viewers = [watch_in_terminal] if progress or (loaded.needs_operator and not sim) else []
    attended, described = bool(viewers) and has_keyboard(), override_notes(problems, force=force) | described
    return execute_plan(loaded, simulated, out, viewers, attended=attended, notes=described).run_or_raise()


def check_and_report(
    plan: Plan, simulated: Simulated | None, out: Reference | None, *, whole: bool = True
) -> list[str]:
    """Check the plan, tell standard error, and return the problems that forbid the start.

    A simulation may always start: people trip those on purpose.
    """
    if out is not None:
        check_free(Path(out))
    _, cannot_notify = find_targets(plan.rig)
    result = check_plan(plan) if out is None else check_plan(plan, Path(out))
    for line in result.lines() if whole else result.finding_lines():
        tell(line)
    real = real_instruments(plan.rig, simulated)
    for line in result.unprotected_lines(brief=True) if real and not whole else ():
        tell(line)
    if warning := mix_warning(plan.rig, real):
        tell(f"warning (simulated): {warning}")
    if cannot_notify:
        tell(f"warning (notify): {cannot_notify}")
    return [problem.message for problem in result.problems] if real else []


def override_notes(problems: Sequence[str], *, force: bool, yes: bool = False) -> dict[str, Any]:
    """For the manifest: the options that switch a safety step off, and the problems that were overruled."""
    options = [name for name, given in (("force", force), ("yes", yes)) if given]
    return {"overrides": options, "overruled_problems": list(problems)}


def execute_plan(
    plan: Plan,
    simulated: Simulated | None,
    out: Reference | None,
    viewers: Sequence[Viewer] = (),
    *,
    attended: bool = False,
    page_only: bool = False,
    notes: Mapping[str, Any] | None = None,
    notify: bool = True,
    record_only: bool = False,
) -> Ending:
    """`attended` says that one of the viewers lets a person answer prompts.

    With `page_only` that viewer is the live page, which takes no numbers.
    With `record_only` the run gets no results and no report.
    """
    folder = new_folder(plan.name) if out is None else Path(out)
    check_free(folder)
    real = real_instruments(plan.rig, simulated)
    if real:
        refuse_unfit_for_hardware(plan, attended, page_only)
    specimens: dict[str | None, Specimen] = {None: plan.specimen, **dict(plan.specimen.named.items())}
    ledgers = {name: Ledger(one.serial) for name, one in specimens.items() if real and one.serial}
    for name, ledger in ledgers.items():
        plan = _with_history(plan, name, ledger)
    notes = {**(notes or {}), **(simulated.notes if simulated else {"treated_as_real": real})}
    loader = ProfileLoader(plan.document.folder, folder, in_thread=not (simulated and simulated.fast))
    engine = Engine(replace(plan, load_profile=loader), folder, notes)
    # Packed now, since a week's table takes seconds, and the instruments are open by the time it is stored.
    engine.before_start.append(partial(store_packed, pack_profiles(plan.profiles.values()), folder))
    engine.simulated |= len(real) < len(plan.rig.devices)
    engine.before_start += [partial(ledger.enter, folder, name) for name, ledger in ledgers.items()]
    unattended = not attended or bool(simulated and simulated.answers_prompts)
    if unattended or page_only:
        engine.listeners.append(partial(_stand_in_for_operator, engine, bool(real), not unattended))
    with ExitStack() as stack:
        if notifications := start_notifying(engine, notes) if notify else None:
            stack.callback(notifications.close)
        process = SimulatorProcess(simulated.scenario(plan.rig, plan.specimen)) if simulated else None
        if process is not None:
            stack.push(process)
        for estimator in plan.rig.make_estimators(plan.specimen, plan.rig.scope.channels):
            estimator.warm_up()
        if simulated and process is not None:
            process.__enter__()
            engine.listeners.append(simulated.listener(engine, process))
        received = stack.enter_context(signals.caught(partial(engine.command, "stop")))
        with ExitStack() as watching:
            for viewer in viewers:
                watching.enter_context(viewer(engine))
            if notifications:
                watching.callback(notifications.announce_end)
            run_in_own_thread(engine, process)
        if notifications:
            notifications.close()
        assert engine.controller is not None and engine.outcome is not None
        if engine.disk_hangs:
            raise DeviceError(_without_a_record(folder, engine.outcome))
        longest = _LONGEST_EVALUATION + engine.outcome["duration_s"]
        finish = partial(_write_results, engine, ledgers.values(), record_only)
        if place := unless_it_hangs(finish, longest, received):
            tell_without_waiting(
                f"the results were left unfinished {place}; the record is whole: try `rig report`"
            )
    runner = engine.controller.runner
    return Ending(open_run(folder), received[0] if received else None, runner.error if runner else None)


def refuse_unfit_for_hardware(plan: Plan, attended: bool, page_only: bool) -> None:
    if plan.asks_for_numbers and (page_only or not attended):
        raise InputError(
            f"{plan.document.origin}: the plan asks for numbers, which only a terminal takes: start it in one"
        )
    if plan.needs_operator and not attended:
        raise InputError(
            f"{plan.document.origin}: the plan asks the operator, so it needs a terminal or the live page"
        )
    for name, settings in plan.rig.estimators.items():
        if settings.rests_on_simulation:
            raise InputError(
                f"estimators.{name}: its reference was simulated, and the rig {plan.rig.name} is real; "
                "record a reference on this rig, or run without one"
            )
    if plan.specimen.oil_is_simulated:
        raise InputError(
            f"the oil was fitted to a simulated run, and the rig {plan.rig.name} is real; use a measured oil"
        )


def _with_history(plan: Plan, name: str | None, ledger: Ledger) -> Plan:
    ledger.check_writable()
    history = ledger.history()
    for problem in history.problems:
        tell(f"warning (ledger): {problem}")
    if name is None:
        return replace(plan, specimen=replace(plan.specimen, used_before=history.used))
    used = replace(plan.specimen.named[name], used_before=history.used)
    return replace(plan, specimen=plan.specimen.with_named({name: used}))


def _without_a_record(folder: Path, outcome: Mapping[str, Any]) -> str:
    confirmed = " The safe state was confirmed." if outcome["safe_state_confirmed"] else ""
    ending = outcome["status"] + (f": {outcome['reason']}" if outcome["reason"] else "")
    return (
        f"the disk of {folder} hangs, so the end of the record is missing. The run was {ending}.{confirmed}"
    )


def _write_results(engine: Engine, ledgers: Iterable[Ledger], record_only: bool) -> None:
    folder, plan = engine.folder, engine.plan
    record_last_remarks(engine)
    for ledger in ledgers:
        ledger.history()  # finishes this run's entry, so that its folder is free to move
    if record_only:
        return
    evaluate(open_run(folder), plan)
    try:
        write_report([open_run(folder)], folder / REPORT_FILE, plan)
    except Exception as error:  # the run's outcome stands, whatever keeps its report from being written
        tell(f"No report was written ({error!r}): try `rig report`")


def _stand_in_for_operator(engine: Engine, rig_is_real: bool, only_numbers: bool, item: Item) -> None:
    if not (isinstance(item, Event) and item.kind == EventKind.PROMPT) or engine.controller is None:
        return
    if (entry := engine.controller.execution.entry) is None and only_numbers:
        return
    if rig_is_real:
        engine.command("stop", by="a prompt that nobody is there to answer")
    else:
        number = {"value": entry.made_up_value, "simulated": True} if entry else {}
        engine.command("answer", by="the simulated operator", step=item.details["step"], **number)


def new_folder(plan_name: str, parent: Path | None = None) -> Path:
    """A name for a run folder, under `runs` unless there is a `parent`. Nothing is created."""
    words = re.sub(r"[^a-z0-9]+", "-", plan_name.lower())[:40].strip("-") or "run"
    stem = f"{datetime.now().astimezone():%Y-%m-%d-%H%M%S}-{words}"
    candidates = (
        Path(parent or "runs", stem if attempt == 1 else f"{stem}-{attempt}") for attempt in count(1)
    )
    return next(folder for folder in candidates if not folder.exists())
