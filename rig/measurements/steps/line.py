"""One channel against another, step by step, with a straight line through a part of the range."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationInfo, field_validator

from acquisition.settings import Period
from rig.measurements.steps.means import columns
from rig.measurements.steps.sections import line_section, slope_key
from rig.results.result import Quantity, Result, Stored, as_json, key_of
from rig.results.section import Section
from rig.runs.campaign import LabelledSteps
from rig.runs.steps_analysis import StepsAnalysis
from rig.settings.evaluations import EvaluationSettings
from rig.settings.scope import ChannelName, scope_of

# Steps at one setpoint differ in x by noise alone, and a line through them means nothing.
_LEAST_SPREAD = 0.01


class LineSettings(EvaluationSettings):
    """Fits a straight line to one channel against another, with one point for each labelled step.

    The result has the slope with its standard error, the intercept, and the deviation from the line. A slope
    over a speed is per rpm.
    """

    x: ChannelName
    """The channel on the horizontal axis."""
    y: ChannelName
    """The channel on the vertical axis."""
    between: tuple[float, float] | None = None
    """The range of `x` that is fitted, such as `["3 kN", "8 kN"]`. Without this key, all points are fitted.
    """
    last: Period | None = None
    """Only this time at the end of each step is used. Without this key, the whole step is used."""

    @field_validator("x", "y")
    @classmethod
    def _is_a_quantity(cls, name: str, info: ValidationInfo) -> str:
        if scope_of(info).channels[name].states:
            raise ValueError(f"{name} holds states, and a line needs a quantity")
        return name

    @field_validator("between", mode="before")
    @classmethod
    def _in_unit_of_x(cls, bounds: Any, info: ValidationInfo) -> list[float] | None:
        if bounds is None or "x" not in info.data:
            return None
        if not isinstance(bounds, list | tuple) or len(bounds) != 2:
            raise ValueError('should be two values of x, such as ["3 kN", "8 kN"]')
        scope = scope_of(info)
        return sorted(scope.quantity(bound, scope.channels[info.data["x"]].unit) for bound in bounds)


@dataclass(frozen=True)
class LineResult(Result):
    x: str
    y: str
    points: dict[str, Any]
    fit: Annotated[dict[str, float] | None, Stored.IF_ANY] = None
    reason: Annotated[str | None, Stored.IF_ANY] = None


class Line(StepsAnalysis[LineSettings, LineResult]):
    """The line is fitted in the units of JSON, so that a slope over a speed is per rpm."""

    settings_type, result_type = LineSettings, LineResult

    def analyse(self, source: LabelledSteps) -> LineResult:
        settings = self.settings
        x_unit, y_unit = source.channels[settings.x].unit, source.channels[settings.y].unit
        x_key, y_key = key_of(settings.x, x_unit), key_of(settings.y, y_unit)
        points = columns(source, [settings.x, settings.y], settings.last)
        x, y = np.array(points[x_key]), np.array(points[y_key])
        low, high = as_json(Quantity(settings.between or (-math.inf, math.inf), x_unit))
        fitted = (x >= low) & (x <= high) & np.isfinite(y)
        points["fitted"], x, y = fitted.tolist(), x[fitted], y[fitted]
        if len(x) < 3 or np.ptp(x) <= _LEAST_SPREAD * np.abs(x).max():
            reason = f"a line needs three valid points in its range, not all at one {settings.x}"
            return LineResult(x_key, y_key, points, reason=reason)
        slope, intercept = np.polyfit(x, y, 1)
        deviation = math.sqrt(np.sum((y - intercept - slope * x) ** 2) / (len(x) - 2))
        fit = {
            slope_key("slope", y_unit, x_unit): slope,
            slope_key("slope_error", y_unit, x_unit): deviation / np.linalg.norm(x - x.mean()),
            key_of("intercept", y_unit): intercept,
            key_of("deviation", y_unit): deviation,
            key_of("from", x_unit): x.min(),
            key_of("to", x_unit): x.max(),
        }
        return LineResult(x_key, y_key, points, {key: float(value) for key, value in fit.items()})

    def sections(self, result: LineResult, source: LabelledSteps) -> list[Section]:
        x, y = source.channels[self.settings.x], source.channels[self.settings.y]
        return [line_section(result.points, result.fit, x, y)]
