"""The outcome of a check, for programs and for people.

In its JSON, `ok` means that the forecast reached the end of the plan and found no problem. It is false for a
Python plan, although the exit status is 0. `checked` means that the forecast reached the end and checked at
least one limit. Each of `problems`, `warnings` and `unprotected` has a `kind` and a `message`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from acquisition.recording.recorder import LEAST_FREE_SPACE
from acquisition.units import show
from rig.check.disk import bytes_needed, free_bytes
from rig.check.dry_run import DryRun
from rig.check.forecast import Finding
from rig.control.plans.plan import Plan
from rig.control.plans.steps import show_duration
from rig.control.safety.caveats import software_watchdog_caveat
from rig.control.unprotected import Unprotected, list_unprotected
from rig.results.result import Quantity, as_json, merge


@dataclass(frozen=True)
class CheckResult:
    """What a check found and predicted, and which limits it could not check."""

    plan: str
    findings: list[Finding]
    unprotected: list[Unprotected]
    unchecked_limits: list[str]
    checked_limits: list[str] = field(default_factory=list)
    figures: Mapping[str, Any] = field(default_factory=dict)  # none if the plan could not be checked
    reached_the_end: bool = False

    @property
    def problems(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.serious]

    @property
    def document(self) -> dict[str, Any]:
        def listed(serious: bool) -> list[dict[str, str]]:
            return [{"kind": x.kind, "message": x.message} for x in self.findings if x.serious == serious]

        return {
            "plan": self.plan,
            "checked": self.reached_the_end and bool(self.checked_limits),
            "ok": self.reached_the_end and not self.problems,
            **as_json(self.figures),
            "problems": listed(True),
            "warnings": listed(False),
            "assumptions": [finding.message for finding in self.findings if finding.kind == "assumption"],
            "unchecked_limits": self.unchecked_limits,
            "checked_limits": self.checked_limits,
            "unprotected": [gap.document for gap in self.unprotected],
        }

    def finding_lines(self) -> list[str]:
        ordered = sorted(self.findings, key=lambda finding: not finding.serious)
        return [
            f"{'PROBLEM' if finding.serious else 'warning'} ({finding.kind}): {finding.message}"
            for finding in ordered
        ]

    def unprotected_lines(self, *, brief: bool) -> list[str]:
        if brief and self.unprotected:
            return [f"Unprotected: {'; '.join(gap.summary for gap in self.unprotected)}."]
        return [f"unprotected ({gap.kind}): {gap.message}" for gap in self.unprotected]

    def lines(self, *, brief: bool = True) -> Iterator[str]:
        """`brief` puts all that is unprotected into one line."""
        if self.figures:
            yield f"Forecast of {self.plan}"
        yield from _figure_lines({name: x for name, x in self.figures.items() if name != "specimens"}, "  ")
        for specimen, figures in self.figures.get("specimens", {}).items():
            yield f"  specimen {specimen}"
            yield from _figure_lines(figures, "    ")
        if self.unchecked_limits:
            yield f"  {'limits not checked':<18} {', '.join(self.unchecked_limits)}"
        yield from self.finding_lines()
        yield from self.unprotected_lines(brief=brief)
        if not self.problems:
            yield self._conclusion()

    def _conclusion(self) -> str:
        if not self.figures:
            return "Nothing was checked, so the plan may trip or harm the rig."
        if not self.reached_the_end:
            return "The forecast ended early, so the rest of the plan may trip or harm the rig."
        if not self.checked_limits:
            return (
                "No limit could be checked, so the forecast cannot tell whether the plan would trip or harm."
            )
        if unchecked := len(self.unchecked_limits):
            total = unchecked + len(self.checked_limits)
            return (
                f"The forecast shows no problem, but {unchecked} of the {total} limits could not be checked."
            )
        return "The forecast shows nothing that would trip or harm."


def check_plan(plan: Plan, folder: Path = Path("runs")) -> CheckResult:
    """`folder` is where the run would be recorded."""
    unprotected = list_unprotected(plan)
    caveats = [Finding("small_value", warning) for warning in plan.small_values]
    if plan.rig.software_watched:
        caveats.append(Finding("software_watchdog", software_watchdog_caveat(plan.rig.software_watched)))
    if plan.function is not None:
        reason = "a Python plan cannot safely be run twice, so it was not checked"
        return CheckResult(
            plan.name, [Finding("not_checked", reason), *caveats], unprotected, list(plan.limits)
        )
    dry_run = DryRun(plan)
    dry_run.run()
    needed, free = round(bytes_needed(plan, dry_run.duration)), free_bytes(folder)
    findings = [*dry_run.findings, *caveats]
    if needed + LEAST_FREE_SPACE > free:
        message = (
            f"the record needs {_format(needed, 'B')} and {_format(LEAST_FREE_SPACE, 'B')} to spare, "
            f"but {_format(free, 'B')} are free: make room, or record elsewhere with --out"
        )
        findings.append(Finding("disk", message, serious=True))
    setpoints = {plan.rig.scope.setpoint_channel(name).name for name in plan.rig.scope.controls}
    figures: dict[str, Any] = {
        "duration": Quantity(dry_run.duration, "s"),
        **_continuation_figures(plan, dry_run),
        "disk_needed": Quantity(needed, "B"),
        "disk_free": Quantity(free, "B"),
    }
    if temperatures := {
        name: dry_run.peaks[name]
        for name, channel in plan.rig.scope.channels.items()
        if channel.unit == "K" and name in dry_run.peaks and name not in setpoints
    }:
        figures["peak_temperatures"] = Quantity(temperatures, "K")
    for forecast in dry_run.forecasts:
        merge(figures, forecast.figures())
    unchecked = dry_run.unchecked_limits
    checked = [name for name in plan.limits if name not in unchecked]
    return CheckResult(plan.name, findings, unprotected, unchecked, checked, figures, dry_run.reached_the_end)


def _continuation_figures(plan: Plan, dry_run: DryRun) -> dict[str, Quantity]:
    figures = {}
    if plan.restoring and dry_run.restored_at is not None:
        figures["coming_back"] = Quantity(dry_run.restored_at, "s")
    if plan.done_before and (left := plan.steps[plan.first_step - 1].time_left(plan.done_before)) is not None:
        figures["left_of_the_step"] = Quantity(left, "s")
    return figures


def _figure_lines(figures: Mapping[str, Any], indent: str) -> Iterator[str]:
    for name, figure in figures.items():
        value, unit = (figure.value, figure.unit) if isinstance(figure, Quantity) else (figure, "")
        yield f"{indent + name.replace('_', ' '):<20} {_format(value, unit)}"


def _format(value: Any, unit: str) -> str:
    if isinstance(value, Mapping):
        return ", ".join(
            f"{name.removesuffix('_temperature').replace('_', ' ')} {_format(figure, unit)}"
            for name, figure in value.items()
        )
    if unit == "s":
        return show_duration(value)
    if unit != "B":
        return show(value, unit) if isinstance(value, float) else str(value)
    scales = ((1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB"))
    size, symbol = next((scale for scale in scales if value >= 2 * scale[0]), scales[-1])
    return f"{value / size:.4g} {symbol}"
