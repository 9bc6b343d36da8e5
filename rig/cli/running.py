"""The stages that all commands share which start a run: the check, the question, the viewers, the ending."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from acquisition.errors import InputError
from rig.cli.info_command import print_run
from rig.cli.monitor_commands import Publishing
from rig.options.common import Status

if TYPE_CHECKING:
    from acquisition.recording import Run
    from rig.control.plans.plan import Plan
    from rig.monitor.viewer import Service
    from rig.reports.junit import Case
    from rig.runs.experiment import Viewer
    from rig.runs.simulated.simulation import Simulated


@dataclass(frozen=True)
class Finished:
    """A run that has ended, and what the command makes of it."""

    name: str
    run: "Run"
    verdicts: "Sequence[Case]"
    status: Status
    was_signalled: bool  # by Ctrl-C or the like


def check_before_start(
    plan: "Plan", simulated: "Simulated | None", out: Path | None, *, force: bool, yes: bool
) -> dict[str, Any]:
    """Returns what the manifest is to note of `--force` and `--yes`."""
    from rig.reports.terminal import tell
    from rig.runs.experiment import check_and_report, override_notes

    problems = check_and_report(plan, simulated, out)
    if problems and not force:
        tell("rig: not started: change the plan, or add --force if you know the forecast to be wrong")
        raise typer.Exit(Status.CHECK_FAILED)
    return override_notes(problems, force=force, yes=yes)


def ask_before_start(plan: "Plan | Sequence[Plan]", question: str) -> None:
    from rig.control.safety.caveats import software_watchdog_caveat
    from rig.monitor.keyboard import discard_typed, has_keyboard
    from rig.reports.terminal import plain

    if not has_keyboard():
        raise InputError("nobody can be asked before the rig moves: add --yes")
    plans = plan if isinstance(plan, Sequence) else [plan]
    if watched := list(dict.fromkeys(name for each in plans for name in each.rig.software_watched)):
        question = f"Only {software_watchdog_caveat(watched)}.\n{question}"
    discard_typed()
    with suppress(typer.Abort):
        if typer.confirm(plain(question).plain, err=True):
            return
    raise typer.Exit(Status.STOPPED)


def page_address(web: str | None, no_web: bool, simulated: "Simulated | None") -> str | None:
    from rig.monitor.access import DEFAULT_ADDRESS

    if web is not None and no_web:
        raise InputError("give either --web or --no-web")
    return DEFAULT_ADDRESS if web is None and not (no_web or (simulated and simulated.fast)) else web


def run_and_report(
    plan: "Plan",
    simulated: "Simulated | None",
    out: Path | None,
    *,
    as_json: bool,
    web: str | None,
    browser: bool = False,
    mqtt: Publishing | None = None,
    notes: dict[str, Any] | None = None,
    junit: Path | None = None,
    more_viewers: "Sequence[Viewer]" = (),
) -> None:
    try:
        finished = run_with_viewers(
            plan, simulated, out, web=web, browser=browser, mqtt=mqtt, notes=notes, more_viewers=more_viewers
        )
    except KeyboardInterrupt:  # before the instruments were opened
        raise typer.Exit(Status.STOPPED) from None
    print_summary(finished, as_json=as_json, then=partial(write_verdicts, junit, [finished]))
    raise typer.Exit(finished.status)


def run_with_viewers(
    plan: "Plan",
    simulated: "Simulated | None",
    out: Path | None,
    *,
    web: str | None,
    browser: bool = False,
    mqtt: Publishing | None = None,
    notes: dict[str, Any] | None = None,
    more_viewers: "Sequence[Viewer]" = (),
) -> Finished:
    from rig.monitor.access import listening
    from rig.monitor.browser import open_in_browser
    from rig.monitor.keyboard import has_keyboard
    from rig.monitor.terminal import watch_in_terminal
    from rig.monitor.viewer import watch
    from rig.reports.terminal import tell
    from rig.runs.expectations.verdicts import cases, stopped_unexpectedly
    from rig.runs.experiment import execute_plan

    viewers: list[Viewer] = [watch_in_terminal, *more_viewers]
    services: list[Service] = []
    attended = has_keyboard()
    with ExitStack() as stack:
        if web is not None:
            from rig.monitor.server import COMMANDS, serve_page

            endpoint = stack.enter_context(listening(web))
            services.append(
                partial(serve_page, endpoint, allowed={"stop", "note"} if plan.read_only else COMMANDS)
            )
            attended |= endpoint.is_on_loopback
            tell(endpoint.invitation)
            if browser:
                open_in_browser(endpoint)
        if mqtt is not None:
            services.append(stack.enter_context(mqtt))
        if services:
            viewers.append(partial(watch, services))
        ending = execute_plan(
            plan, simulated, out, viewers, attended=attended, page_only=not has_keyboard(), notes=notes
        )
    verdicts = cases(ending.run, plan)
    status = Status.DONE if all(case.passed for case in verdicts) else Status.CHECK_FAILED
    if stopped_unexpectedly(ending.run, plan):
        status = Status.STOPPED
    return Finished(plan.name, ending.run, verdicts, status, ending.signal is not None)


def print_summary(finished: Finished, *, as_json: bool, then: Callable[[], None] = lambda: None) -> None:
    """`then` is done even if the output hangs, which ends the program."""
    from rig.bench.hangs import tell_without_waiting, unless_it_hangs
    from rig.reports.terminal import discard_unwritable_output, tell

    def show() -> None:
        try:
            print_run(finished.run, as_json, whole=False)
            print(end="", flush=True)
        except OSError as error:  # the terminal may be what has gone, and then this is lost as well
            tell(f"the summary was not written ({error.strerror}): try `rig info {finished.run.path}`")
        discard_unwritable_output()

    blocked = unless_it_hangs(show, math.inf, ())
    then()
    if blocked:
        tell_without_waiting(f"the summary hangs {blocked}, as when its output is not read: try `rig info`")
        os._exit(finished.status)  # an orderly exit would wait for the same output


def write_verdicts(junit: Path | None, runs: Sequence[Finished]) -> None:
    from rig.control.safety.caveats import simulation_mark
    from rig.reports.junit import write_junit

    if junit is not None:
        write_junit(junit, [(each.name + simulation_mark(each.run.manifest), each.verdicts) for each in runs])
