"""The oil change between two tests of a design."""

from dataclasses import dataclass, replace
from typing import Self

from rig.plans.actions import Action, Prompt, Set, Wait
from rig.plans.execution import Execution
from rig.settings.rig_file import Rig
from rig.settings.scope import Scope


@dataclass(frozen=True)
class OilChange(Prompt):
    """Asks for another oil, once everything is off in the order of the safe state and confirmed to be."""

    shutdown: tuple[Action, ...] = ()

    @classmethod
    def to(cls, oil: object, scope: Scope) -> Self:
        return cls.parse({"text": f"Change the oil to {oil}", "oil": oil}, scope)

    def on(self, rig: Rig) -> Self:
        in_si = replace(rig.scope, bare_is_si=True)
        actions: list[Action] = []
        for stage in rig.safe_state:
            actions.append(Set({stage.off: None}))
            actions += [
                Wait.parse(each.model_dump() | {"timeout": stage.timeout}, in_si) for each in stage.confirm
            ]
        return replace(self, shutdown=tuple(actions))

    def describe(self, scope: Scope) -> str:
        return "switch off for an oil change"

    @property
    def leaves(self) -> dict[str, float | None]:
        return {control: None for action in self.shutdown for control in action.leaves}

    async def perform(self, execution: Execution) -> None:
        for action in self.shutdown:
            await action.perform(execution)
        await super().perform(execution)
