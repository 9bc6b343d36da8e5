"""`rig run` with several plans, which run one after another for as long as each is completed.

Each plan is forecast by itself, from the rig's `start_temperature` and the disk space that is free at the
start. `--set` goes to the plans that have that parameter. `--json` prints one document with `runs`, `not_run`
and `reason`. The exit status is the highest of the runs, and never 0 if a plan did not run.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from acquisition.errors import DeviceError, InputError, suggest
from rig.cli.monitor_commands import Publishing
from rig.cli.running import Finished, ask_before_start, print_summary, run_with_viewers, write_verdicts
from rig.options.common import Status

if TYPE_CHECKING:
    from rig.control.plans.plan import Plan
    from rig.runs.simulated.simulation import Simulated


def load_queue(sources: Sequence[str], rig: str | None, settings: Mapping[str, Any]) -> list["Plan"]:
    """Each setting goes to the plans that have its name. A Python plan takes them all."""
    from acquisition.units import LAB_UNITS
    from rig.runs.plan_file import load_plan

    plans, mistakes = [], []
    for source in sources:
        try:
            plans.append(load_plan(source, rig, settings, LAB_UNITS, shared_settings=True))
        except InputError as error:
            mistakes.append(str(error))
    if mistakes:
        raise InputError("\n".join(dict.fromkeys(mistakes)))
    known = {name for plan in plans for name in plan.parameters}
    for name in settings:
        # `front.serial` is kept as `front_serial`.
        if name not in known and name.replace(".serial", "_serial") not in known:
            raise InputError(f"--set {name}: none of the plans has this parameter; {suggest(name, known)}")
    return plans


class PlanQueue:
    """Owns the order of several plans: all are checked before the first starts, and each has its own run."""

    def __init__(self, plans: Sequence["Plan"], simulated: "Simulated | None", parent: Path | None) -> None:
        self._plans, self._simulated, self._parent = plans, simulated, parent
        self._notes: list[dict[str, Any]] = []  # for each plan's manifest
        self._finished: list[Finished] = []

    def check(self, *, force: bool, yes: bool, has_page: bool) -> None:
        """Forecast every plan, and then ask once if any of them moves a real rig."""
        from rig.monitor.keyboard import has_keyboard
        from rig.reports.terminal import tell
        from rig.runs.experiment import (
            check_and_report,
            new_folder,
            override_notes,
            refuse_unfit_for_hardware,
        )
        from rig.runs.simulated.simulation import real_instruments

        real = [plan for plan in self._plans if real_instruments(plan.rig, self._simulated)]
        for plan in real:
            refuse_unfit_for_hardware(plan, has_keyboard() or has_page, not has_keyboard())
        refused = []
        for plan in self._plans:
            problems = check_and_report(plan, self._simulated, new_folder(plan.name, self._parent))
            self._notes.append(override_notes(problems, force=force, yes=yes))
            refused += [plan.name] if problems and not force else []
        for warning in _changes_of_specimen(real):
            tell(f"warning (queue): {warning}")
        if refused:
            tell(
                f"rig: no plan was started: change {', '.join(refused)}, "
                "or add --force if you know the forecast to be wrong"
            )
            raise typer.Exit(Status.CHECK_FAILED)
        if real and not yes:
            rigs = ", ".join(dict.fromkeys(plan.rig.name for plan in real))
            names = ", then ".join(plan.name for plan in self._plans)
            ask_before_start(real, f"This moves the rig {rigs}. Run {names}, without asking in between?")

    def run(
        self,
        *,
        as_json: bool,
        web: str | None,
        mqtt: Callable[[], Publishing | None],
        notes: Mapping[str, Any],
        junit: Path | None,
    ) -> NoReturn:
        from rig.reports.terminal import tell
        from rig.runs.experiment import new_folder

        status, cause = Status.DONE, None
        try:
            for number, (plan, own_notes) in enumerate(zip(self._plans, self._notes, strict=True), 1):
                tell(f"Plan {number} of {len(self._plans)}: {plan.name}")
                folder = new_folder(plan.name, self._parent)
                finished = run_with_viewers(
                    plan, self._simulated, folder, web=web, mqtt=mqtt(), notes={**own_notes, **notes}
                )
                self._finished.append(finished)
                write_verdicts(junit, self._finished)
                if not as_json:
                    print_summary(finished, as_json=False)
                if finished.run.status != "completed":
                    cause = f"{plan.name} was {finished.run.status}"
                    break
                if finished.was_signalled:  # as late as in the safe state, when the run stays completed
                    cause = "it was interrupted"
                    break
        except KeyboardInterrupt:
            status, cause = Status.STOPPED, "it was interrupted"
        except (DeviceError, InputError, OSError) as error:
            status, cause = Status.STOPPED if isinstance(error, DeviceError) else Status.BAD_INPUT, str(error)
        self._end(status, cause, as_json)

    def _end(self, status: Status, cause: str | None, as_json: bool) -> NoReturn:
        from rig.options.output import print_json
        from rig.reports.terminal import tell

        left = self._plans[len(self._finished) :]
        # A trip that a plan expects is no failure of that plan, but the queue has not been done.
        if left and status is Status.DONE:
            status = Status.STOPPED
        with suppress(OSError):  # the terminal may be what has gone
            if cause is not None:
                not_run = f" Not run: {', '.join(plan.name for plan in left)}." if left else ""
                tell(f"rig: the queue has ended: {cause}.{not_run}")
            if as_json:
                runs = [{**each.run.summary(), "path": str(each.run.path)} for each in self._finished]
                print_json({"runs": runs, "not_run": [plan.name for plan in left], "reason": cause})
        raise typer.Exit(max([status, *(each.status for each in self._finished)]))


def _changes_of_specimen(plans: Sequence["Plan"]) -> Iterator[str]:
    """The queue does not wait between its plans, so nobody can change what is in the rig."""
    last: dict[str, Plan] = {}
    for plan in plans:
        before, last[plan.rig.name] = last.get(plan.rig.name, plan), plan
        for part in ("bearing", "oil"):
            if before.specimen.table.get(part) != plan.specimen.table.get(part):
                yield (
                    f"{plan.name} names another {part} than {before.name}, and the queue does not wait for "
                    "a change: begin that plan with a prompt, or run it by itself"
                )
