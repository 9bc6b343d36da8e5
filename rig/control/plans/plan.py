"""A plan as the controller knows it."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from acquisition.recording import Run
from acquisition.settings import Settings
from rig.control.plans.execution import Execution
from rig.control.plans.progress import Progress
from rig.control.plans.prompts import Prompt
from rig.control.plans.python_steps import LoadProfile, Steps
from rig.control.plans.setpoint_table import SetpointTable
from rig.control.plans.steps import Step, fill
from rig.control.rig import Rig
from rig.settings.evaluations import EvaluationSettings
from rig.settings.files import Document
from rig.settings.recording import Recording
from rig.settings.safety import Limit
from rig.settings.specimen import ComponentSource, Specimen

PlanFunction = Callable[[Steps], Awaitable[object]]

COMPONENTS = ("bearing", "oil")


@dataclass(frozen=True)
class Plan:
    """A checked plan with its rig, specimen and limits, in SI: all that a run needs. It never changes."""

    document: Document
    name: str
    rig: Rig
    specimen: Specimen
    parameters: Mapping[str, Any]
    limits: Mapping[str, Limit]  # the rig's and the plan's own
    steps: tuple[Step, ...] = ()
    function: PlanFunction | None = None
    oils: Mapping[str, ComponentSource] = field(default_factory=dict)
    evaluations: Mapping[str, EvaluationSettings] = field(default_factory=dict)
    expectations: "Mapping[str, Expectation]" = field(default_factory=dict)
    recording: Recording | None = None
    profiles: Mapping[str, SetpointTable] = field(default_factory=dict)  # by the key of their steps
    load_profile: LoadProfile | None = None  # for a function, which names its tables only as it runs
    # A plan that goes on from an earlier run first comes back up to its step, and does the rest of that.
    first_step: int = 1
    restoring: tuple[Step, ...] = ()
    progress: Progress | None = None
    estimator_states: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # their last checkpoints
    read_only: bool = False  # the rig is only recorded, and no instrument is armed or written to
    small_settings: tuple[str, ...] = ()  # warnings of parameters whose unit may have been forgotten

    @property
    def done_before(self) -> float:
        """The seconds of its first step that earlier runs did."""
        return self.progress.done if self.progress else 0.0

    @property
    def needs_operator(self) -> bool:
        return any(isinstance(step.action, Prompt) for step in self.steps[self.first_step - 1 :])

    @property
    def asks_for_numbers(self) -> bool:
        actions = (step.action for step in self.steps[self.first_step - 1 :])
        return any(isinstance(action, Prompt) and action.entry for action in actions)

    @property
    def small_values(self) -> list[str]:
        of_steps = (warning for step in self.steps for warning in step.action.small_values)
        return list(dict.fromkeys((*self.small_settings, *of_steps)))

    def portable_table(self) -> dict[str, Any]:
        """The file's table with its parameters as set and its files written in, so that it loads anywhere."""
        written_in = {key: table for key, table in self.specimen.table.items() if key in COMPONENTS}
        parameters = {} if self.function else dict(self.parameters)
        if self.function and self.expectations:
            written_in["expect"] = fill(self.document.table["expect"], self.parameters)
        return {
            **self.document.table,
            **written_in,
            "name": self.name,
            "parameters": parameters,
            "oils": self.oils,
        }

    async def perform(self, execution: Execution) -> None:
        if self.function is not None:
            await self.function(Steps(execution, self.parameters, self.load_profile))
        for step in self.restoring:
            await step.perform(execution, self.first_step)
        for number, step in enumerate(self.steps[self.first_step - 1 :], self.first_step):
            await step.perform(execution, number, self.done_before if number == self.first_step else 0.0)


class Expectation(Settings, ABC):
    """An expectation is a condition that is judged after the run. It never stops the run."""

    def check(self, plan: Plan) -> None:
        """Raise InputError, before anything moves, if it names something that the plan does not have."""

    @abstractmethod
    def expected(self, plan: Plan) -> str: ...

    @abstractmethod
    def judge(self, run: Run, plan: Plan, results: Mapping[str, Any]) -> tuple[bool, str]:
        """Whether it is met, and what was found."""
