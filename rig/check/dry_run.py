"""Runs a plan's own steps, controls and limits on predicted readings, with an adaptive time step.

The time step is the longest in which no temperature moves by about 0.5 K, and no control by 2 % of its range.
Once a repeat has come back to the same state, its further rounds are counted and not worked through. A wait
for a channel that no model gives counts as met. After 30 000 time steps the rest of the plan is not checked,
and the result warns `incomplete`.
"""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from acquisition.plugins import installed_names, load_plugin
from acquisition.stream import Block, Channel, Event, EventKind
from rig.check.forecast import Finding, Forecast
from rig.check.profile_steps import SHARE_OF_RANGE, ProfileSteps, Stretch
from rig.check.specimen_forecast import build_forecast
from rig.check.stretch_limits import Bounds, StretchLimits
from rig.control.controller import TICK
from rig.control.controls import Control, make_controls
from rig.control.plans.execution import Execution
from rig.control.plans.plan import Plan
from rig.control.plans.rounding import EPSILON
from rig.control.plans.runner import PlanRunner
from rig.control.plans.setpoint_table import Course
from rig.control.plans.steps import RESTORE, show_duration
from rig.control.readings import Readings
from rig.control.safety.guard import Guard
from rig.settings.safety import Limit, suspended_limits
from rig.settings.scope import SPEED_UNITS
from rig.settings.signs import one_sided_limits, other_signed_controls

MOST_TIME_STEPS = 30_000
# A state that comes back sooner than this may only be drifting too slowly to tell.
_SHORTEST_CYCLE = 300.0


class _PredictedReadings(Readings):
    """Forecast readings never go stale."""

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, float] = {}

    def value(self, channel: str, now: float) -> float:
        return self.values.get(channel, math.nan)

    def time(self, channel: str) -> float:
        return math.inf


class _DryExecution(Execution):
    def __init__(self, plan: Plan, controls: Mapping[str, Control], readings: _PredictedReadings) -> None:
        super().__init__(plan.rig.scope, controls, readings, plan.rig.max_pause, plan.limits)
        self.unknown: set[str] = set()  # channels that a step needed and no forecast gives
        self._values = readings.values

    def can_tell(self, channel: str) -> bool:
        # The feedback of a control that has only just been set is predicted from the next time step on.
        is_known = channel in self._values or any(
            control.settings.feedback == channel and control.setpoint is not None
            for control in self.controls.values()
        )
        if not is_known:
            self.unknown.add(channel)
        return is_known


class _Visit(NamedTuple):
    step: int
    time: float
    totals: list[dict[str, float]]


def _make_forecasts(plan: Plan) -> list[Forecast[Any]]:
    """The rig file's own, or else the default forecasts of its estimators."""
    rig = plan.rig
    build = partial(build_forecast, specimen=plan.specimen, channels=rig.scope.channels)
    if rig.forecasts:
        return [
            build(load_plugin("forecasts", settings.forecast), settings)
            for settings in rig.forecasts.values()
        ]
    return [
        build(load_plugin("default_forecasts", settings.estimator, Forecast), settings)
        for settings in rig.estimators.values()
        if settings.estimator in installed_names("default_forecasts")
    ]


class DryRun:
    """Owns a run that moves nothing: its controls, guards and forecasts, and what they find.

    It goes on past a trip, so that one check shows all trips.
    """

    def __init__(self, plan: Plan) -> None:
        scope = plan.rig.scope
        self.forecasts = _make_forecasts(plan)
        self.peaks: dict[str, float] = {}
        self.reached_the_end = False
        self.restored_at: float | None = None  # when the plan's own first step begins
        self._plan, self._specimen = plan, plan.specimen
        self._controls = make_controls(scope)
        self._readings = _PredictedReadings()
        self._readings.values |= scope.constants
        feedbacks = {control.feedback for control in scope.controls.values()}
        self._formulas = {name: formula for name, formula in scope.formulas.items() if name not in feedbacks}
        self._worked_out: set[str] = set()
        self._execution = _DryExecution(plan, self._controls, self._readings)
        self._findings: dict[Hashable, Finding] = {}
        self._visits: dict[Hashable, _Visit] = {}
        self._predict(0.0)
        self._guards = [Guard(name, limit, scope.channels) for name, limit in plan.limits.items()]
        # A forecast is in SI already, whatever the instrument sends.
        self._channels = {name: Channel(name, channel.unit) for name, channel in scope.channels.items()}
        self._checked: set[str] = set()
        self._valid_at: dict[str, float] = {}
        self._profile_steps = ProfileSteps(plan)
        self._stretch_limits = StretchLimits(plan, self.forecasts, self._formulas)
        self._exact_until = 0.0  # the plan's time up to which a profile is not averaged

    @property
    def duration(self) -> float:
        return self._execution.elapsed

    @property
    def findings(self) -> list[Finding]:
        unknown = [
            Finding(
                "unknown", f"no model gives {name}: waits for it count as met, and regulating it as a hold"
            )
            for name in sorted(self._execution.unknown)
        ]
        predicted = [finding for forecast in self.forecasts for finding in forecast.findings()]
        scope = self._plan.rig.scope
        one_sided = one_sided_limits(self._plan.limits, other_signed_controls(scope), scope)
        return [
            *self._findings.values(),
            *predicted,
            *unknown,
            *(Finding("one_sign", message) for message in one_sided),
        ]

    @property
    def unchecked_limits(self) -> list[str]:
        return [name for name in self._plan.limits if name not in self._checked]

    def run(self) -> None:
        execution, time_step = self._execution, TICK
        runner = PlanRunner(self._plan, execution)
        try:
            for _ in range(MOST_TIME_STEPS):
                self._guard()
                runner.advance()
                events, execution.events = execution.events, []
                for event in events:
                    self._note(event)
                if runner.error is not None:
                    raise runner.error
                if runner.failure is not None:
                    message = f"{runner.failure}; the forecast ends there"
                    self._findings["aborted"] = Finding("aborted", message, serious=True)
                if runner.failure is not None or runner.finished:
                    self.reached_the_end = runner.failure is None
                    return
                if begun := [event for event in events if event.kind == EventKind.STEP]:
                    time_step = TICK / 2
                    is_whole = begun[-1].details.get("label") != RESTORE and not execution.done_before
                    if is_whole and (later := self._skip_cycles()):
                        runner.close()
                        rest = replace(self._plan, first_step=later, restoring=(), progress=None)
                        runner = PlanRunner(rest, execution)
                        continue
                time_step = max(TICK, min(2 * time_step, self._longest_time_step()))
                if execution.course is None:
                    self._move(time_step)
                else:
                    self._follow(execution.course, time_step)
            self._findings["incomplete"] = Finding(
                "incomplete",
                f"the plan changes too often to follow: all figures end at step {execution.step} "
                f"of {len(self._plan.steps)}, and the rest was not checked",
            )
        finally:
            runner.close()

    def _longest_time_step(self) -> float:
        bounds = [self._execution.idle, *(forecast.longest_time_step for forecast in self.forecasts)]
        bounds += [
            guard.limit.debounce / 10
            for guard in self._guards
            if guard.near_trip and (EventKind.TRIP, guard.name) not in self._findings
        ]
        for control in self._controls.values():
            left = abs((control.target or 0.0) - (control.setpoint or 0.0))
            # The small corrections of `regulate` never end, and must not keep the time steps short.
            if left > control.rate * TICK:
                reach = SHARE_OF_RANGE * (control.settings.max - control.settings.min)
                bounds.append(min(left, reach) / control.rate)
        return min(bounds)

    def _move(self, time_step: float) -> None:
        self._execution.pass_time(time_step)
        self._execution.now = self._execution.elapsed
        self._predict(time_step)

    def _follow(self, course: Course, longest: float) -> None:
        """Take one time step of a profile. A stretch that comes up against a limit is never averaged."""
        now, steps = self._execution.elapsed, self._profile_steps
        exact = steps.exact(course, now, longest)
        stretch = steps.stretch(course, now, exact) if now > self._exact_until - EPSILON else None
        if stretch is None:
            self._move(exact)
        elif self._stretch_limits.is_clear(stretch, self._readings.values, self._bounds_not_passed()):
            self._average(stretch)
        else:
            self._exact_until = now + stretch.length
            self._move(exact)

    def _bounds_not_passed(self) -> list[tuple[Limit, Bounds]]:
        suspended = self._suspended_limits()
        return [
            (limit, bounds)
            for name, limit in self._plan.limits.items()
            for kind, bounds in (
                (EventKind.TRIP, (limit.below, limit.above)),
                (EventKind.WARNING, (limit.warn_below, limit.warn_above)),
            )
            if bounds != (None, None) and name not in suspended and (kind, name) not in self._findings
        ]

    def _average(self, stretch: Stretch) -> None:
        """The forecasts move on under the stretch's means. The limits then see the setpoints at its end."""
        execution = self._execution
        totals = self._stretch_limits.totals_after(stretch, self._readings.values)
        # A forecast's friction rests on the film that it predicted last.
        self._stretch_limits.predict(self._readings.values, stretch.means)
        execution.pass_time(stretch.length)
        execution.now = execution.elapsed
        ends = {name: self._controls[name].setpoint or 0.0 for name in stretch.means}
        for setpoints, time_step in ((stretch.means, stretch.length), (ends, 0.0)):
            for name, setpoint in setpoints.items():
                control = self._controls[name]
                control.setpoint = self._readings.values[control.settings.feedback] = setpoint
            self._predict(time_step)
        for forecast, sampled in zip(self.forecasts, totals, strict=True):
            forecast.totals.clear()
            forecast.totals.update(sampled)
        message = (
            "the profile has too much detail to follow: the temperatures rest on its means over "
            f"{show_duration(self._profile_steps.shortest)}, and the regime times and the life on samples. "
            "Its peaks were checked against the limits"
        )
        self._findings.setdefault("averaged", Finding("averaged", message))

    def _predict(self, time_step: float) -> None:
        values = self._readings.values
        for control in self._controls.values():
            settings, setpoint = control.settings, control.setpoint
            values[control.channel.name] = math.nan if setpoint is None else setpoint
            # What is off comes to rest at zero; a temperature, whose range has no zero, is anybody's guess.
            if setpoint is None and settings.rest != 0 and control.channel.unit not in SPEED_UNITS:
                values.pop(settings.feedback, None)
                continue
            goal, lag = setpoint or 0.0, settings.loop.lag if settings.loop else 0.0
            lacking = (
                (values.get(settings.feedback, goal) - goal) * math.exp(-time_step / lag) if lag else 0.0
            )
            values[settings.feedback] = goal + lacking * (abs(lacking) > 1e-3 * settings.tolerance)
        self._work_out_formulas()
        for forecast in self.forecasts:
            forecast.advance(values, time_step)
            values |= self._plan.rig.constants  # whatever a model would make of them
            self._work_out_formulas()
        for name, value in values.items():
            if value > self.peaks.get(name, -math.inf):
                self.peaks[name] = value

    def _work_out_formulas(self) -> None:
        values = self._readings.values
        for name, formula in self._formulas.items():
            if all(source in values for source in formula.inputs):
                values[name] = float(formula(values))
                self._worked_out.add(name)
            elif name in self._worked_out:
                self._worked_out.remove(name)
                del values[name]

    def _watch_validity(self, name: str, limit: Limit) -> None:
        """A formula that has no value, as when it divides by a speed at rest, trips its limit."""
        values, scope, now = self._readings.values, self._plan.rig.scope, self._execution.now
        inputs = scope.inputs_of(limit.channel)
        lacks_input = any(math.isnan(values.get(source, 0.0)) for source in inputs)
        if lacks_input or not math.isnan(values[limit.channel]):
            self._valid_at[name] = now
        # The run does not start before each guarded channel has had a value.
        elif now - self._valid_at.get(name, -math.inf) > limit.max_age:
            message = (
                f"{name}: {limit.channel} has no value; keep its divisor from zero, as in max(load, '1 N')"
            )
            self._find(EventKind.TRIP, name, Event(now, EventKind.TRIP, message), serious=True)

    def _suspended_limits(self) -> Collection[str]:
        plan, specimen = self._plan, self._specimen
        return suspended_limits(
            plan.limits, plan.rig.scope.channels, dry=specimen.declared_dry, greased=specimen.is_greased
        )

    def _guard(self) -> None:
        values, now, suspended = self._readings.values, self._execution.now, self._suspended_limits()
        for guard in self._guards:
            limit = guard.limit
            if limit.channel in self._worked_out:
                self._watch_validity(guard.name, limit)
            needed = (limit.channel, limit.minus, limit.when and limit.when.channel)
            if all(name is None or name in values for name in needed):
                # A forecast has no sensor that could stick, so it tests thresholds alone.
                if limit.has_thresholds:
                    self._checked.add(guard.name)
                block = Block(self._channels[limit.channel], now, np.array([values[limit.channel]]))
                for event in guard.check(block, self._readings, now, suspended=guard.name in suspended):
                    self._note(event)

    def _note(self, event: Event) -> None:
        execution, kind, details = self._execution, event.kind, event.details
        if kind == EventKind.STEP:
            if self.restored_at is None and details.get("label") != RESTORE:
                self.restored_at = event.time
        elif kind == EventKind.PROMPT:
            execution.answer(execution.entry and execution.entry.made_up_value, simulated=True)
        elif kind == EventKind.OIL_CHANGED:
            self._specimen = self._specimen.with_oil(details["oil"])
            self._visits.clear()
            for forecast in self.forecasts:
                forecast.specimen = self._specimen
        elif kind in (EventKind.TRIP, EventKind.WARNING):
            self._find(kind, details.get("limit", execution.activity), event, kind == EventKind.TRIP)
        elif (
            kind == EventKind.REGULATED and not details["reached"] and execution.can_tell(details["channel"])
        ):
            self._find("unreachable", event.message.partition(";")[0], event, details["stuck"])

    def _find(self, kind: str, subject: str, event: Event, serious: bool) -> None:
        """Note a finding, once for each subject, however often the plan repeats it."""
        step = event.details.get("step", self._execution.step)
        message = f"step {step}, {event.time:.0f} s in: {event.message}"
        self._findings.setdefault((kind, subject), Finding(kind, message, serious))

    def _skip_cycles(self) -> int | None:
        """Where a repeat has come back to an earlier state, count its further rounds without doing them."""
        execution, steps = self._execution, self._plan.steps
        step, state = execution.step, tuple(f"{value:.4g}" for value in self._readings.values.values())
        visit = _Visit(step, execution.step_began, [dict(forecast.totals) for forecast in self.forecasts])
        earlier = self._visits.setdefault((id(steps[step - 1]), state), visit)
        if visit.time - earlier.time < _SHORTEST_CYCLE:
            return None
        period = step - earlier.step
        end = next((i for i in range(step - 1, len(steps)) if steps[i] is not steps[i - period]), len(steps))
        if (rounds := (end - step) // period) < 1:
            return None
        execution.now = execution.elapsed = visit.time + rounds * (visit.time - earlier.time)
        for forecast, before in zip(self.forecasts, earlier.totals, strict=True):
            for name, total in forecast.totals.items():
                forecast.totals[name] += rounds * (total - before.get(name, 0.0))
        return step + rounds * period
