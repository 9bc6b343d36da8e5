"""What every step offers, and the plain ones: set, ramp and hold."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, ClassVar, Self

from acquisition.errors import InputError
from acquisition.units import per_second, show, to_si
from rig.control.plans.execution import Execution
from rig.control.plans.small_values import small_target
from rig.control.plans.step_timer import StepTimer
from rig.settings.files import inside
from rig.settings.mistakes import Mistakes
from rig.settings.scope import Scope, look_up

OFF = "off"
# s; a ramp with a rate that was cut short sooner is done again whole, so that its evaluation has all of it
_SHORT_RAMP = 60.0


class Action(ABC):
    """Reads its own part of a plan file, describes itself and performs itself."""

    key: ClassVar[str]
    small_values: tuple[str, ...] = ()  # warnings of numbers whose unit may have been forgotten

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


class TimedAction(Action):
    """Keeps to its time with a `StepTimer`, and so can be resumed part-way in a continued run."""

    duration: float | None  # None if it depends on where the step starts

    def is_resumed_after(self, done: float) -> bool:
        """Whether a continued run goes on after these seconds of it, and does not start it again."""
        return True

    def time_counted(self, begun: Mapping[str, Any], passed: float) -> float:
        """How much of its duration it did in the time `passed` after the event with `begun`."""
        return passed

    def setpoints_after(self, begun: Mapping[str, Any], passed: float, scope: Scope) -> Mapping[str, float]:
        """The setpoints from which it goes on, if it was cut short `passed` after the event with `begun`."""
        return {}


@dataclass(frozen=True)
class Set(Action):
    """A `set` step gives controls new targets and goes straight on: `set = { load = "5 kN", speed = "off" }`.

    Each control moves at its own `max_rate`. A setpoint that lasts less than 0.1 s may never reach the
    instrument.
    """

    key = "set"
    targets: Mapping[str, float | None]
    small_values: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        table = as_table(value, '{ load = "5 kN" }')
        targets, mistakes = {}, Mistakes()
        for name, quantity in table.items():
            with mistakes.at():
                with inside(name):
                    look_up("control", name, scope.controls)
                targets[name] = None if quantity == OFF else target(name, quantity, scope)
        mistakes.raise_all()
        small = (small_target(name, table[name], value, scope) for name, value in targets.items())
        return cls(targets, tuple(chain.from_iterable(small)))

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
class Ramp(TimedAction):
    """A `ramp` step moves controls at steady rates, and ends when their setpoints have arrived.

    Give one control and a rate, as in `ramp = { speed = "1000 rpm", rate = "150 rpm/s" }`. Or give one or
    more controls and a `duration`, so that they arrive together. If one control's `max_rate` needs longer
    than the duration, all controls take that long.
    """

    key = "ramp"
    targets: Mapping[str, float]
    rate: float | None  # only for a single control
    duration: float | None
    small_values: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        example = '{ speed = "1000 rpm", rate = "150 rpm/s" }'
        table = dict(as_table(value, example))
        rate, duration = table.pop("rate", None), table.pop("duration", None)
        mistakes = Mistakes()
        for name in table:
            with mistakes.at(name):
                look_up("control", name, {**scope.controls, "rate": None, "duration": None})
        mistakes.raise_all()
        if not table or (rate is None) == (duration is None):
            raise InputError(f"needs one control, and a rate or else a duration, as in {example}")
        if rate is not None and len(table) > 1:
            raise InputError("a rate needs one control; give a duration to ramp several at once")
        targets = {}
        for name, quantity in table.items():
            with mistakes.at():
                targets[name] = target(name, quantity, scope)
        first = next(iter(table))
        unit, fastest = per_second(scope.control_unit(first)), scope.controls[first].max_rate
        with mistakes.at("duration" if rate is None else "rate"):
            pace = to_si(duration, "s") if rate is None else scope.quantity(rate, unit)
            if pace <= 0:
                raise InputError("must be positive, also on the way down")
            if rate is not None and fastest is not None and pace > fastest * (1 + 1e-9):
                raise InputError(
                    f"{show(pace, unit)} is faster than the rig's max_rate, {show(fastest, unit)}"
                )
        mistakes.raise_all()
        small = tuple(
            text for name, to in targets.items() for text in small_target(name, table[name], to, scope)
        )
        return cls(targets, None, pace, small) if rate is None else cls(targets, pace, None, small)

    def describe(self, scope: Scope) -> str:
        units = [scope.control_unit(name) for name in self.targets]
        moves = (
            f"{name} to {show(to, unit)}"
            for (name, to), unit in zip(self.targets.items(), units, strict=True)
        )
        pace = (
            f"in {self.duration:g} s" if self.rate is None else f"at {show(self.rate, per_second(units[0]))}"
        )
        return f"ramp {', '.join(moves)} {pace}"

    def details(self, execution: Execution) -> dict[str, Any]:
        starts = self._starts(execution)
        if len(self.targets) > 1:
            # An analysis of a speed ramp assumes that the rest stands still, so it must pass this one over.
            return {"feedback": None, "starts": starts, "targets": dict(self.targets)}
        [(control, to)] = self.targets.items()
        feedback = execution.controls[control].settings.feedback
        return {"control": control, "feedback": feedback, "from": starts[control], "to": to}

    @property
    def leaves(self) -> Mapping[str, float | None]:
        return self.targets

    async def perform(self, execution: Execution) -> None:
        starts = self._starts(execution)
        left = self._time_for(starts, execution.done_before, execution.scope)
        timer = StepTimer(execution, execution.done_before + left)
        for name, to in self.targets.items():
            execution.aim(name, to, abs(to - starts[name]) / left if left else None)
            execution.catch_up(name)
        while timer.is_running or not all(execution.controls[name].arrived for name in self.targets):
            await timer.tick()
        timer.finish()

    def is_resumed_after(self, done: float) -> bool:
        return self.duration is not None or done >= _SHORT_RAMP

    def setpoints_after(self, begun: Mapping[str, Any], passed: float, scope: Scope) -> Mapping[str, float]:
        starts = begun.get("starts") or dict.fromkeys(self.targets, begun["from"])
        length = self._time_for(starts, begun.get("done_s", 0.0), scope)
        if passed >= length:
            return self.targets
        return {
            name: starts[name] + (to - starts[name]) * passed / length for name, to in self.targets.items()
        }

    def _time_for(self, starts: Mapping[str, float], done: float, scope: Scope) -> float:
        """How long the rest of it takes, which is longer than asked if a `max_rate` demands that."""
        distance = max(abs(to - starts[name]) for name, to in self.targets.items())
        asked = distance / self.rate if self.rate else (self.duration or 0.0) - done
        return max(asked, shortest_time(starts, self.targets, scope))

    def _starts(self, execution: Execution) -> dict[str, float]:
        return {name: execution.starting_point(name) for name in self.targets}


@dataclass(frozen=True)
class Hold(TimedAction):
    """A `hold` step keeps all targets for a time: `hold = "30 s"`.

    A timed step starts when the one before it was due to end, so many steps take the sum of their times,
    within 0.1 s. A pause does not count, and a stall of the computer counts for at most 0.5 s.
    """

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
        timer = StepTimer(execution, self.duration)
        while timer.is_running:
            await timer.tick()
        timer.finish()


def shortest_time(starts: Mapping[str, float], targets: Mapping[str, float], scope: Scope) -> float:
    """How long the slowest control takes at its `max_rate`."""
    return max(
        abs(to - starts[name]) / (scope.controls[name].max_rate or math.inf) for name, to in targets.items()
    )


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
