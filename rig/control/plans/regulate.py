"""The step that holds a derived channel at a target by moving one control.

It is a PI loop on logarithms. Its integral follows the feedback, so a slow actuator cannot wind it up.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from acquisition.errors import InputError
from acquisition.stream import EventKind
from acquisition.units import show, to_si
from rig.control.plans.actions import TimedAction, as_table, target
from rig.control.plans.execution import Execution, StepFailedError
from rig.control.plans.step_timer import StepTimer
from rig.settings.files import inside
from rig.settings.scope import Response, Scope, look_up

_ON_TARGET = 0.05
_CALM = 0.01
_MOST_FACTOR = 2.0  # by which the setpoint may lead, however far the reading is off
_WARN_AFTER = 2.0  # s out of reach before that is a warning
_EXAMPLE = '{ film_ratio = 1.5, by = "speed", duration = "2 min" }'
_KEYS = ("by", "duration", "min", "max")


@dataclass(frozen=True)
class Regulate(TimedAction):
    """A `regulate` step holds the predicted `film_ratio` or `film_thickness` at a target.

    An example is `regulate = { film_ratio = 1.5, by = "speed", duration = "2 min" }`. The control in `by` is
    the speed, the load or the oil temperature. It stays within the step's optional `min` and `max`, and one
    `tolerance` away from every limit on its feedback. Afterwards it keeps its last setpoint.

    Choose the speed where you can. Halving the load adds only about a tenth to the film, and too little load
    lets the rollers skid. The oil temperature takes minutes. An invalid reading holds the setpoint, and a
    target that is out of reach by over 5 % for 2 s gives a warning.
    """

    key = "regulate"
    channel: str
    to: float
    control: str
    duration: float
    lowest: float
    highest: float
    response: Response

    @classmethod
    def parse(cls, value: Any, scope: Scope) -> Self:
        table = as_table(value, _EXAMPLE)
        for name in table:
            with inside(name):
                look_up("channel", name, {**scope.channels, **dict.fromkeys(_KEYS)})
        channels = [name for name in table if name not in _KEYS]
        if len(channels) != 1 or not isinstance(table.get("by"), str) or "duration" not in table:
            raise InputError(f"needs one channel with its target, by and duration, as in {_EXAMPLE}")
        [channel], control = channels, table["by"]
        with inside("by"):
            settings = look_up("control", control, scope.controls)
        if (channel, settings.feedback) not in scope.responses:
            offered = [
                f"{held} by {name}"
                for held, feedback in scope.responses
                for name, settings in scope.controls.items()
                if settings.feedback == feedback
            ]
            raise InputError(
                f"no estimator knows how {channel} follows {control}; "
                f"this rig can regulate {', '.join(offered) or 'nothing'}"
            )
        with inside(channel):
            to = _positive(scope.quantity(table[channel], scope.channels[channel].unit))
        with inside("duration"):
            duration = _positive(to_si(table["duration"], "s"))
        bounds = {"min": settings.min, "max": settings.max}
        for key in bounds.keys() & table.keys():
            with inside(key):
                bounds[key] = target(control, table[key], scope)
        if bounds["min"] >= bounds["max"]:
            raise InputError("min must be below max")
        response = scope.responses[channel, settings.feedback]
        return cls(channel, to, control, duration, bounds["min"], bounds["max"], response)

    def describe(self, scope: Scope) -> str:
        to = show(self.to, scope.channels[self.channel].unit)
        return f"regulate {self.channel} to {to} by {self.control} for {self.duration:g} s"

    def details(self, execution: Execution) -> dict[str, Any]:
        return {"channel": self.channel, "target": self.to, "by": self.control}

    @property
    def leaves(self) -> Mapping[str, float | None]:
        """The control's last target is NaN here, since only the record can tell it."""
        return {self.control: math.nan}

    async def perform(self, execution: Execution) -> None:
        control, response = execution.controls[self.control], self.response
        feedback, tolerance = control.settings.feedback, control.settings.tolerance
        # The loop works on magnitudes, and keeps the direction in which it finds the control.
        start, (lowest, highest) = control.starting_point(execution.read(feedback)), self._range(execution)
        is_reversed = start < (-tolerance if control.setpoint is None else 0.0)
        sign = -1.0 if lowest < 0 and (highest <= 0 or is_reversed) else 1.0

        def aim(magnitude: float) -> bool:
            """Returns whether the target is in range. A limit with `when` can narrow that at any time."""
            least, most = sorted(max(sign * bound, 0.0) for bound in self._range(execution))
            execution.aim(self.control, sign * min(max(magnitude, least), most))
            return least <= magnitude <= most

        aim(integral := sign * start)
        timer = StepTimer(execution, self.duration)
        last = free_at = execution.elapsed
        reached = stuck = warned = False
        while timer.is_running:
            reading, actual = execution.read(self.channel), sign * execution.read(feedback)
            setpoint, idle = sign * control.starting_point(sign * actual), timer.left
            error = math.log(self.to / reading) if reading > 0 else math.inf
            on_target = abs(error) <= _ON_TARGET
            reached |= on_target
            # A reading of zero says nothing about the way to go, unless the control itself is at rest.
            starting = reading <= 0 and response.exponent > 0 and actual <= tolerance
            if math.isnan(reading + actual) or (reading <= 0 and not starting):
                aim(setpoint)
                stuck = reading <= 0
            else:
                achieved = min(max(setpoint, actual - tolerance), actual + tolerance)
                integral += (achieved - integral) * -math.expm1((last - execution.elapsed) / response.lag)
                most = math.log(_MOST_FACTOR)
                lead = min(max(response.gain * error / response.exponent, -most), most)
                wanted = max(integral, tolerance) * math.exp(lead)
                in_range = aim(wanted)
                stuck = not on_target and not in_range and control.settled(sign * actual)
                if abs(error) > _CALM:
                    idle = min(idle, max(response.lag / 4, (execution.elapsed - free_at) * stuck))
            last = execution.elapsed
            if not stuck:
                free_at, warned = last, warned and not on_target
            elif not warned and last - free_at >= _WARN_AFTER:
                warned = True
                self._report(execution, EventKind.WARNING, "is out of reach", cause="saturated")
            await timer.tick(idle)
        timer.finish()
        outcome = "was reached" if reached else "is out of reach" if stuck else "was not reached in time"
        self._report(execution, EventKind.REGULATED, outcome, reached=reached, stuck=stuck)

    def _range(self, execution: Execution) -> tuple[float, float]:
        """The step's min and max, narrowed to stay one tolerance inside every limit on the feedback."""
        control = execution.controls[self.control]
        settings = control.settings
        below, above = control.feedback_limits.allowed(execution.readings, execution.now, warnings=True)
        lowest = max(self.lowest, below + settings.tolerance)
        highest = min(self.highest, above - settings.tolerance)
        if lowest > highest:
            raise StepFailedError(f"the limits on {settings.feedback} leave no room between min and max")
        return lowest, highest

    def _report(self, execution: Execution, kind: EventKind, outcome: str, **details: Any) -> None:
        unit, setpoint = execution.scope.channels[self.channel].unit, execution.controls[self.control].target
        assert setpoint is not None
        execution.report(
            kind,
            f"{self.channel} = {show(self.to, unit)} {outcome}; "
            f"it reads {show(execution.read(self.channel), unit)} "
            f"with {self.control} at {show(setpoint, execution.scope.control_unit(self.control))}",
            step=execution.step,
            channel=self.channel,
            control=self.control,
            setpoint=setpoint,
            **details,
        )


def _positive(value: float) -> float:
    if value <= 0:
        raise InputError("must be positive")
    return value
