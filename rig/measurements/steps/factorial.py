"""The effects of a design's factors on one channel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from acquisition.analysis.factorial import Term, fit_factorial
from acquisition.errors import InputError
from acquisition.settings import Duration
from rig.control.plans.actions import Hold
from rig.control.plans.designs import Design
from rig.control.plans.steps import Step
from rig.measurements.steps.sections import factorial_section
from rig.results.result import Quantity, Result, Stored, as_json, key_of
from rig.results.section import Section
from rig.runs.campaign import DoneStep, LabelledSteps
from rig.runs.steps_analysis import StepsAnalysis
from rig.settings.evaluations import EvaluationSettings
from rig.settings.scope import ChannelName, channel_in


class FactorialSettings(EvaluationSettings):
    """Gives the effects of a factorial design's factors, and of their interactions, on one channel.

    An effect is the response at the high level minus the response at the low level. The effects come from
    least squares, with an offset for each block. The significance limit comes from Student's t and the
    scatter between tests, so a design without replication has no limit.
    """

    response: ChannelName
    """The channel whose effects are estimated."""
    windows: Annotated[tuple[Duration, ...], Field(min_length=1, max_length=100)] = (0.0,)
    """The times within the labelled step at which the averaging windows start. The windows of one test are
    averaged first, and do not count as replicates, because they share that test's set-up error.
    """
    revolutions: Annotated[float, Field(gt=0)] | None = None
    """The length of each window, in turns of the shaft. Without this key, a window lasts to the end of the
    step.
    """
    speed: Annotated[str, channel_in("rad/s")] | None = None
    """The channel from which `revolutions` are counted."""
    significance: Annotated[float, Field(gt=0, lt=0.5)] = 0.05
    """The significance level of the limit."""

    @model_validator(mode="after")
    def _can_count_revolutions(self) -> Self:
        if (self.revolutions is None) != (self.speed is None):
            raise ValueError("revolutions and speed, the channel that counts them, go together")
        return self


@dataclass(frozen=True)
class FactorialResult(Result):
    """`points` and `fit` hold quantities in the unit of the response."""

    y: str
    factors: dict[str, list[Any]]
    points: dict[str, Any]
    fit: Annotated[dict[str, Any] | None, Stored.IF_ANY] = None
    reason: str | None = None


class Factorial(StepsAnalysis[FactorialSettings, FactorialResult]):
    settings_type, result_type = FactorialSettings, FactorialResult

    @classmethod
    def check(cls, settings: FactorialSettings, steps: Sequence[Step]) -> None:
        design, latest = steps[0].design, max(settings.windows)
        if design is None or [(step.design, step.point) for step in steps] != [
            (design, point) for point in design.points()
        ]:
            raise InputError("label: must mark one of the steps of one factorial design, and no other step")
        for step in steps:
            if isinstance(hold := step.action, Hold) and latest >= hold.duration:
                raise InputError(
                    f"windows: one begins at {latest:g} s, and the step lasts {hold.duration:g} s"
                )

    def analyse(self, source: LabelledSteps) -> FactorialResult:
        steps, response = source.steps, self.settings.response
        design, unit = steps[0].step.design, source.channels[response].unit
        assert design is not None
        tests = [done.step.point for done in steps if done.step.point is not None]
        windows = [[self._window(step, at) for at in self.settings.windows] for step in steps]
        responses = np.mean(windows, axis=1)
        points = {
            "step": [step.number for step in steps],
            "block": [test.block for test in tests],
            "levels": {name: [test.levels[name] for test in tests] for name in design.factors},
            **as_json({"windows": Quantity(windows, unit), response: Quantity(responses, unit)}),
        }
        valid = np.isfinite(responses)
        fit, reasons = None, []
        if not valid.all():
            reasons.append(
                f"{np.sum(~valid)} of the tests are left out, "
                "for a window without valid readings, longer than the rest of its step, or broken by a stop"
            )
        if valid.any():
            levels = np.array([list(test.levels.values()) for test in tests])
            blocks = np.array([test.block for test in tests])
            fit = self._fit(design, levels[valid], responses[valid], blocks[valid], unit, reasons)
        factors = {name: list(levels) for name, levels in design.factors.items()}
        return FactorialResult(key_of(response, unit), factors, points, fit, "; ".join(reasons) or None)

    def sections(self, result: FactorialResult, source: LabelledSteps) -> list[Section]:
        channel = source.channels[self.settings.response]
        return [factorial_section(result.factors, result.points, result.fit, channel)]

    def _fit(
        self, design: Design, levels: Any, responses: Any, blocks: Any, unit: str, reasons: list[str]
    ) -> dict[str, Any] | None:
        """Adds to `reasons` whatever keeps the fit from being whole."""
        names = list(design.factors)

        def name_of(term: Term) -> str:
            return "*".join(names[place] for place in term)

        fit = fit_factorial(levels, responses, blocks, self.settings.significance)
        if not fit.effects:
            reasons.append("too few tests to tell any effect from the others")
            return None
        held = [name for name, spread in zip(names, np.ptp(levels, axis=0), strict=True) if not spread]
        if held:
            reasons.append(f"the effects hold for the one level tested of {', '.join(held)}")
        if not fit.degrees_of_freedom:
            reasons.append("no test is replicated, so there is no significance limit")
        # The limits differ only where a blocked design lacks tests. The largest errs on the side of doubt.
        limit = max(fit.limits.values())
        entries = {
            "mean": Quantity(float(responses.mean()), unit),
            "effects": Quantity({name_of(term): effect for term, effect in fit.effects.items()}, unit),
            "limit": Quantity(limit if fit.degrees_of_freedom else None, unit),
            "significance": self.settings.significance,
            "significant": [name_of(term) for term, effect in fit.effects.items() if abs(effect) > limit],
            "confounded": [name_of(term) for term in fit.confounded],
            "deviation": Quantity(fit.deviation if fit.degrees_of_freedom else None, unit),
            "degrees_of_freedom": fit.degrees_of_freedom,
        }
        if design.group_by is not None and design.group_by not in held:
            entries["caution"] = (
                f"the effect of {design.group_by} includes all else that changed between its groups"
            )
        return entries

    def _window(self, step: DoneStep, at: float) -> float:
        """A window of a step that was continued part-way must lie within one of its parts."""
        begun = [part for part in step.parts if part.done_before <= at]
        if not begun or (begun[-1] is not step and self.settings.revolutions is None):
            return math.nan
        step = begun[-1]
        settings, start, stop = self.settings, step.start + at - step.done_before, step.end
        if start >= stop:
            return math.nan
        if settings.speed is not None and settings.revolutions is not None:
            speed = step.run.read(settings.speed, start, stop)
            angles = np.nancumsum(np.abs(speed.values) * np.diff(speed.times, prepend=start))
            if not len(angles) or angles[-1] < settings.revolutions * math.tau:
                return math.nan
            stop = float(np.interp(settings.revolutions * math.tau, [0, *angles], [start, *speed.times]))
        return step.mean(settings.response, start, stop)
