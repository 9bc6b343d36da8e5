"""The steps that wait for readings."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field

from acquisition.settings import Duration, Period, Settings
from acquisition.units import show
from rig.control.plans.actions import Action
from rig.control.plans.execution import Execution, StepFailedError
from rig.control.plans.rounding import EPSILON
from rig.settings.files import validate
from rig.settings.scope import Condition, ControlName, Scope

_LONGEST_WAIT = 3600.0
_WAIT_RESOLUTION = 0.03  # to which a check finds how long a wait lasts


class _WaitTable(Condition):
    """A `wait` step waits until a channel reads above one value, below another, or between the two."""

    steady: Duration = 0.0
    """How long the condition must hold without a break."""
    timeout: Period = _LONGEST_WAIT
    """The run is aborted if the step has not ended after this time."""


@dataclass(frozen=True)
class Wait(Action):
    """Waits until a reading has met a condition for `steady`; ends the run if `timeout` comes first."""

    key = "wait"
    condition: _WaitTable

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        return cls(validate(_WaitTable, value, context=scope))

    def describe(self, scope: Scope) -> str:
        return f"wait for {self.condition.describe(scope.channels)}"

    async def perform(self, execution: Execution) -> None:
        condition = self.condition
        await _wait(
            execution,
            lambda: [] if condition.holds(execution.read(condition.channel)) else [condition.channel],
            condition.steady,
            condition.timeout,
        )


class _SettleTable(Settings):
    """A `settle` step waits until each control's feedback is within its `tolerance` of its target.

    The short form is a list of controls, such as `settle = ["load"]`.
    """

    controls: Annotated[tuple[ControlName, ...], Field(min_length=1)]
    """The controls that must settle."""
    steady: Duration = 0.5
    """How long all of them must stay within their tolerances."""
    timeout: Period = _LONGEST_WAIT
    """The run is aborted if the step has not ended after this time."""


@dataclass(frozen=True)
class Settle(Action):
    """Waits until each control's feedback is within its tolerance of its target."""

    key = "settle"
    table: _SettleTable

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        return cls(
            validate(_SettleTable, {"controls": value} if isinstance(value, list) else value, context=scope)
        )

    def describe(self, scope: Scope) -> str:
        return f"let {', '.join(self.table.controls)} settle"

    async def perform(self, execution: Execution) -> None:
        def unsettled() -> list[str]:
            controls = (execution.controls[name] for name in self.table.controls)
            return [
                control.settings.feedback
                for control in controls
                if not control.settled(execution.read(control.settings.feedback))
            ]

        await _wait(execution, unsettled, self.table.steady, self.table.timeout)


@dataclass(frozen=True)
class SettleInstead(Settle):
    """Stands in for a hold while a continued run comes back up to its step.

    Once the setpoints are there, it waits for the readings, but for no longer than the hold did: the plan
    went on then too. In place of a hold longer than a settle may take, it times out as a settle does.
    """

    longest: float = math.inf

    @classmethod
    def of(cls, controls: tuple[str, ...], longest: float) -> Self:
        return cls(
            _SettleTable.model_construct(controls=controls, timeout=min(longest, _LONGEST_WAIT)), longest
        )

    async def perform(self, execution: Execution) -> None:
        while not all(execution.controls[name].arrived for name in self.table.controls):
            await execution.tick(math.inf)
        if self.longest > _LONGEST_WAIT:
            await super().perform(execution)
            return
        with suppress(StepFailedError):
            await super().perform(execution)


async def _wait(execution: Execution, unmet: Callable[[], list[str]], steady: float, timeout: float) -> None:
    """Wait until `unmet` has named no channel for `steady`."""
    began, met_since = execution.elapsed, None
    execution.overrun = 0.0  # the next step's time counts from when the condition was seen to be met
    while True:
        if lacking := [name for name in unmet() if execution.can_tell(name)]:
            met_since = None
        elif met_since is None:
            met_since = execution.elapsed
        if met_since is not None and execution.elapsed - met_since >= steady - EPSILON:
            return
        if execution.elapsed - began >= timeout - EPSILON:
            channels = execution.scope.channels
            readings = [
                f"; {name} reads {show(execution.read(name), channels[name].unit)}" for name in lacking
            ]
            raise StepFailedError(f"timed out after {timeout:g} s{''.join(readings)}")
        waited = execution.elapsed - began
        idle = _WAIT_RESOLUTION * waited if met_since is None else met_since + steady - execution.elapsed
        await execution.tick(min(idle, timeout - waited))
