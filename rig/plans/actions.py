"""What a step can do. Each action reads its own part of a plan file, describes itself and performs itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, StringConstraints

from acquisition.errors import InputError
from acquisition.settings import Duration, Period, Settings
from acquisition.units import per_second, show, to_si
from rig.plans.execution import Execution, StepFailedError
from rig.settings.files import inside, validate
from rig.settings.scope import Condition, ControlName, Scope, look_up
from rig.settings.specimen import Part, Specimen

OFF = "off"
_LONGEST_WAIT = 3600.0
_WAIT_RESOLUTION = 0.03  # to which a check finds how long a wait lasts
EPSILON = 1e-6  # s; keeps rounding from costing a whole tick


class Action(ABC):
    key: ClassVar[str]

    @classmethod
    @abstractmethod
    def parse(cls, value: Any, scope: Scope) -> Self: ...

    @abstractmethod
    def describe(self, scope: Scope) -> str: ...

    @abstractmethod
    async def perform(self, execution: Execution) -> None: ...

    def details(self, execution: Execution) -> dict[str, Any]:
        """For the record, as the step begins."""
        return {}

    @property
    def leaves(self) -> Mapping[str, float | None]:
        """The targets that stay in force after it."""
        return {}


@dataclass(frozen=True)
class Set(Action):
    """Gives controls new targets and goes straight on. Each moves at its own `max_rate`."""

    key = "set"
    targets: Mapping[str, float | None]

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        table = as_table(value, '{ load = "5 kN" }')
        for name in table:
            with inside(name):
                look_up("control", name, scope.controls)
        return cls({name: None if each == OFF else target(name, each, scope) for name, each in table.items()})

    def describe(self, scope: Scope) -> str:
        return "set " + ", ".join(
            f"{name} {OFF if value is None else show(value, scope.control_unit(name))}"
            for name, value in self.targets.items()
        )

    def details(self, execution: Execution) -> dict[str, Any]:
        return {"targets": dict(self.targets)}

    @property
    def leaves(self) -> Mapping[str, float | None]:
        return self.targets

    async def perform(self, execution: Execution) -> None:
        for name, value in self.targets.items():
            if value is None:
                execution.controls[name].switch_off()
            else:
                execution.aim(name, value)


@dataclass(frozen=True)
class Ramp(Action):
    """Moves one control at a steady rate, and ends when its setpoint is there."""

    key = "ramp"
    control: str
    to: float
    rate: float | None
    duration: float | None

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        example = '{ speed = "1000 rpm", rate = "150 rpm/s" }'
        table = dict(as_table(value, example))
        rate, duration = table.pop("rate", None), table.pop("duration", None)
        for name in table:
            with inside(name):
                look_up("control", name, {**scope.controls, "rate": None, "duration": None})
        if len(table) != 1 or (rate is None) == (duration is None):
            raise InputError(f"needs one control, and a rate or else a duration, as in {example}")
        [(control, to)] = table.items()
        unit, fastest = per_second(scope.control_unit(control)), scope.controls[control].max_rate
        with inside("duration" if rate is None else "rate"):
            pace = to_si(duration, "s") if rate is None else scope.quantity(rate, unit)
            if pace <= 0:
                raise InputError("must be positive, also on the way down")
            if rate is not None and fastest is not None and pace > fastest * (1 + 1e-9):
                raise InputError(
                    f"{show(pace, unit)} is faster than the rig's max_rate, {show(fastest, unit)}"
                )
        return cls(control, target(control, to, scope), *((None, pace) if rate is None else (pace, None)))

    def describe(self, scope: Scope) -> str:
        unit = scope.control_unit(self.control)
        pace = f"in {self.duration:g} s" if self.rate is None else f"at {show(self.rate, per_second(unit))}"
        return f"ramp {self.control} to {show(self.to, unit)} {pace}"

    def details(self, execution: Execution) -> dict[str, Any]:
        feedback = execution.controls[self.control].settings.feedback
        return {"control": self.control, "feedback": feedback, "from": self._start(execution), "to": self.to}

    @property
    def leaves(self) -> Mapping[str, float | None]:
        return {self.control: self.to}

    async def perform(self, execution: Execution) -> None:
        control, distance = execution.controls[self.control], abs(self.to - self._start(execution))
        execution.aim(self.control, self.to, self.rate or distance / (self.duration or 1.0))
        while not control.arrived:
            left = abs(self.to - self._start(execution))
            execution.fraction = 1 - left / distance
            await execution.tick(left / control.rate)

    def _start(self, execution: Execution) -> float:
        control = execution.controls[self.control]
        return control.starting_point(execution.read(control.settings.feedback))


@dataclass(frozen=True)
class Hold(Action):
    key = "hold"
    duration: float

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        if (duration := to_si(value, "s")) < 0:
            raise InputError("cannot be negative")
        return cls(duration)

    def describe(self, scope: Scope) -> str:
        return f"hold for {self.duration:g} s"

    async def perform(self, execution: Execution) -> None:
        began = execution.elapsed
        while (passed := execution.elapsed - began) < self.duration - EPSILON:
            execution.fraction = passed / self.duration
            await execution.tick(self.duration - passed)


class _WaitTable(Condition):
    steady: Duration = 0.0
    timeout: Period = _LONGEST_WAIT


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
    controls: Annotated[tuple[ControlName, ...], Field(min_length=1)]
    steady: Duration = 0.5
    timeout: Period = _LONGEST_WAIT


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
                each.settings.feedback
                for each in controls
                if not each.settled(execution.read(each.settings.feedback))
            ]

        await _wait(execution, unsettled, self.table.steady, self.table.timeout)


class _PromptTable(Settings):
    text: Annotated[str, StringConstraints(min_length=1, max_length=1000)]
    oil: Part | None = None
    timeout: Period | None = None


@dataclass(frozen=True)
class Prompt(Action):
    """Waits for the operator. With `oil`, the answer also says that the rig now runs on that oil."""

    key = "prompt"
    text: str
    oil: Part | None
    timeout: float | None

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        table = validate(_PromptTable, {"text": value} if isinstance(value, str) else value)
        oil = table.oil
        with inside("oil"):
            if isinstance(name := oil, str):
                oil = scope.oils[name] = (
                    Specimen().with_oil(scope.oils.get(name, name), scope.folder).oil_table
                )
            elif oil is not None:
                oil = Specimen().with_oil(oil).oil_table
        return cls(table.text, oil, table.timeout)

    def describe(self, scope: Scope) -> str:
        return "ask the operator"

    async def perform(self, execution: Execution) -> None:
        # A rig that is all off can wait for as long as the operator likes.
        powered = any(control.setpoint is not None for control in execution.controls.values())
        timeout = self.timeout or (execution.max_pause if powered else None)
        began, execution.question = execution.elapsed, self.text
        execution.report("prompt", self.text, step=execution.step)
        while execution.question is not None:
            if timeout is not None and execution.elapsed - began > timeout:
                raise StepFailedError(f"nobody answered within {timeout:g} s")
            await execution.tick()
        if self.oil is not None:
            name = self.oil if isinstance(self.oil, str) else self.oil["name"]
            execution.report("oil_changed", f"the oil is now {name}", oil=self.oil)


def as_table(value: Any, example: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"should be a table, such as {example}")
    return value


def target(control: str, quantity: Any, scope: Scope) -> float:
    """A control's target in SI, which must lie within the rig's range for it."""
    with inside(control):
        settings, unit = look_up("control", control, scope.controls), scope.control_unit(control)
        value, slack = scope.quantity(quantity, unit), 1e-9 * (settings.max - settings.min)
        if not settings.min - slack <= value <= settings.max + slack:
            raise InputError(
                f"{show(value, unit)} is outside the rig's range, "
                f"{show(settings.min, unit)} to {show(settings.max, unit)}"
            )
    return min(max(value, settings.min), settings.max)


async def _wait(execution: Execution, unmet: Callable[[], list[str]], steady: float, timeout: float) -> None:
    """Wait until `unmet` has named no channel for `steady`."""
    began, met_since = execution.elapsed, None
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
