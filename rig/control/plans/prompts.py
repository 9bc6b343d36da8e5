"""The steps that wait for the operator: a question, and the oil change between two tests of a design."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from pydantic import StringConstraints

from acquisition.settings import Period
from acquisition.stream import EventKind
from rig.control.plans.actions import Action
from rig.control.plans.entries import Entry, EntryTable
from rig.control.plans.execution import Execution, StepFailedError
from rig.control.rig import Rig
from rig.control.safety.safe_state import SafeState
from rig.settings.files import inside, validate
from rig.settings.safety import SafeStage
from rig.settings.scope import Scope
from rig.settings.specimen import ComponentSource, Specimen


class _PromptTable(EntryTable):
    """A `prompt` step waits for the operator. The short form is `prompt = "text"`.

    `--yes` answers no prompt. A number can be typed only in a terminal, so a real rig refuses such a plan
    without one. A simulated run with `--fast`, or with no way to ask, answers its own prompts. It then takes
    the middle of a number's range, and marks that value as simulated.
    """

    text: Annotated[str, StringConstraints(min_length=1, max_length=1000)]
    """What the operator is asked to do."""
    oil: ComponentSource | None = None
    """The oil that the operator fills in. The models use this oil from then on."""
    timeout: Period | None = None
    """The run is aborted if nobody answers within this time. Without this key, the prompt waits for ever if
    every control is off, and otherwise for the rig's `max_pause`.
    """


@dataclass(frozen=True)
class Prompt(Action):
    """Waits for the operator. With `oil`, the answer also says that the rig now runs on that oil.

    With `entry`, the answer is a number, which is recorded as an event.
    """

    key = "prompt"
    text: str
    oil: ComponentSource | None
    timeout: float | None
    entry: Entry | None = None

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        table = validate(_PromptTable, {"text": value} if isinstance(value, str) else value, context=scope)
        oil = table.oil
        with inside("oil"):
            if isinstance(name := oil, str):
                oil = scope.oils[name] = (
                    Specimen().with_oil(scope.oils.get(name, name), scope.folder).oil_table
                )
            elif oil is not None:
                oil = Specimen().with_oil(oil).oil_table
        return cls(table.text, oil, table.timeout, table.entry(scope))

    def describe(self, scope: Scope) -> str:
        return f"ask the operator for {self.entry.title}" if self.entry else "ask the operator"

    async def perform(self, execution: Execution) -> None:
        # A rig that is all off can wait for as long as the operator likes.
        powered = any(control.setpoint is not None for control in execution.controls.values())
        timeout = self.timeout or (execution.max_pause if powered else None)
        began, entry = execution.elapsed, self.entry
        question = f"{self.text} ({entry.request})" if entry else self.text
        # In this order, since viewers in other threads read the entry of a question that they see.
        execution.entry = entry
        execution.question = question
        execution.report(EventKind.PROMPT, question, step=execution.step)
        while execution.question is not None:
            if timeout is not None and execution.elapsed - began > timeout:
                raise StepFailedError(f"nobody answered within {timeout:g} s")
            await execution.tick()
        if entry is not None:
            value, simulated = execution.entered, execution.entered_is_simulated
            execution.report(
                EventKind.ENTERED,
                f"{entry.title}: {entry.show(value)}" + (" (SIMULATED)" if simulated else ""),
                step=execution.step,
                name=entry.name,
                specimen=entry.specimen,
                value=value,
                unit=entry.si_unit,
                simulated=simulated,
            )
        if self.oil is not None:
            name = self.oil if isinstance(self.oil, str) else self.oil["name"]
            execution.report(EventKind.OIL_CHANGED, f"the oil is now {name}", oil=self.oil)


@dataclass(frozen=True)
class OilChange(Prompt):
    """Asks for another oil, once everything is off in the order of the safe state and confirmed to be."""

    stages: tuple[SafeStage, ...] = ()

    @classmethod
    def to(cls, oil: object, scope: Scope) -> Self:
        return cls.parse({"text": f"Change the oil to {oil}", "oil": oil}, scope)

    def on(self, rig: Rig) -> Self:
        return replace(self, stages=rig.safe_state)

    def describe(self, scope: Scope) -> str:
        return "switch off for an oil change"

    @property
    def leaves(self) -> dict[str, float | None]:
        return {stage.off: None for stage in self.stages}

    async def perform(self, execution: Execution) -> None:
        stages = [
            stage.model_copy(
                update={"confirm": [check for check in stage.confirm if execution.can_tell(check.channel)]}
            )
            for stage in self.stages
        ]
        # The limits go on judging each control until its turn, so no enable line drops before that.
        safe_state = SafeState(stages, execution.controls, execution.scope, execution.limits)
        while True:
            for event in safe_state.advance(execution.readings, execution.now):
                if event.kind == EventKind.UNCONFIRMED:
                    raise StepFailedError(event.message)
            if safe_state.finished:
                break
            await execution.tick()
        await super().perform(execution)
