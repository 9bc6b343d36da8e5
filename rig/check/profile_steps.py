"""The time steps with which a check goes through a profile's table.

The check lands on every corner of the table. If the plan's tables need over 8000 time steps for that, it
divides them into about 4000 stretches, and warns `averaged`. Within a stretch:

- Limits on the controls, and on formulas of them, still see every row. A stretch in which a threshold is
  passed is followed row by row, so that `debounce` counts as in a run.
- Limits on what a model gives, and the peak pressure, see the moments at which a control is highest or
  lowest.
- Temperatures follow each control's mean size, and the root mean square of a speed.
- Regime times and life come from one sampled moment, so a share of the time is uncertain by about one
  percentage point.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rig.control.controller import TICK
from rig.control.plans.plan import Plan
from rig.control.plans.profile import Profile
from rig.control.plans.rounding import EPSILON
from rig.control.plans.setpoint_table import Course, Floats, SetpointTable
from rig.settings.scope import SPEED_UNITS, Scope

SHARE_OF_RANGE = 0.02  # that a control may move in one time step
_MOST_EXACT_STEPS = 8000
_AVERAGED_STEPS = 4000
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # its multiples spread evenly, and keep step with no cycle
_MOST_SAMPLES = 1000  # of a stretch, beside its rows


class _Corners:
    """The times at which a table's lines bend, and how fast they move in between."""

    def __init__(self, table: SetpointTable, scope: Scope) -> None:
        spans = np.diff(table.times)
        is_jump = spans == 0
        bends = is_jump[1:] | is_jump[:-1]
        self.pace = np.zeros(len(spans))  # of the fastest control, in its ranges per second
        for name, column in table.values.items():
            settings = scope.controls[name]
            slopes = np.diff(column) / np.where(is_jump, np.inf, spans) / (settings.max - settings.min)
            bends |= ~np.isclose(slopes[1:], slopes[:-1], rtol=1e-6, atol=0)
            np.maximum(self.pace, np.abs(slopes), out=self.pace)
        # Just after a step change, the control's own rate sets the time steps.
        after_jumps = np.minimum(table.times[1:][is_jump] + TICK, table.duration)
        self.times = np.unique(np.concatenate([table.times[1:-1][bends], after_jumps, [table.duration]]))
        moves = np.minimum(self.pace * spans / SHARE_OF_RANGE, spans / TICK)
        self.time_steps = len(self.times) + float(moves.sum())


@dataclass(frozen=True)
class Stretch:
    """A part of a table that the check may take in one time step."""

    length: float
    values: Mapping[str, Floats]  # by control: at even times, and then at each of its rows
    even: int  # how many of them are at even times
    means: Mapping[str, float]
    sample: Mapping[str, float]  # the setpoints at one moment of it, which favours no part of a cycle

    def extremes(self) -> list[dict[str, float]]:
        """The setpoints at the moments at which one of the controls is highest or lowest."""
        places = {int(at) for column in self.values.values() for at in (column.argmin(), column.argmax())}
        return [{name: float(column[at]) for name, column in self.values.items()} for at in sorted(places)]


class ProfileSteps:
    """Owns the choice of time steps within a plan's profiles.

    The check lands on every corner of a table, unless the plan's tables have too many. Then no time step is
    shorter than `shortest`, except where a limit is at stake.
    """

    def __init__(self, plan: Plan) -> None:
        self._scope = plan.rig.scope
        actions = (step.action for step in plan.steps[plan.first_step - 1 :])
        tables = [action.table for action in actions if isinstance(action, Profile)]
        self._corners = {table: _Corners(table, self._scope) for table in set(tables)}
        self._sample_place = 0.0  # as a share of a stretch
        is_exact = sum(self._corners[table].time_steps for table in tables) <= _MOST_EXACT_STEPS
        self.shortest = 0.0 if is_exact else sum(table.duration for table in tables) / _AVERAGED_STEPS

    def exact(self, course: Course, elapsed: float, longest: float) -> float:
        """The time step that ends at the next corner at the latest."""
        table, corners, time = course.table, self._corners[course.table], elapsed - course.zero
        if time < course.start - EPSILON:
            return min(max(longest, self.shortest), course.start - time)
        row = min(int(table.times.searchsorted(time + EPSILON, "right")), len(corners.pace)) - 1
        if pace := float(corners.pace[row]):
            longest = min(longest, max(SHARE_OF_RANGE / pace, TICK))
        corner = min(int(corners.times.searchsorted(time + EPSILON, "right")), len(corners.times) - 1)
        return min(longest, float(corners.times[corner]) - time)

    def stretch(self, course: Course, elapsed: float, exact: float) -> Stretch | None:
        """What to average in place of the time step `exact`, if that is too short."""
        table, start = course.table, elapsed - course.zero
        length = min(self.shortest, table.duration - start)
        if start < course.start - EPSILON or length <= exact + EPSILON:
            return None
        count = min(max(math.ceil(length / TICK), 2), _MOST_SAMPLES)
        times = start + (np.arange(count) + 0.5) * length / count
        first, last = table.times.searchsorted([start, start + length + EPSILON])
        near = slice(max(first - 1, 0), last + 1)
        values, means = {}, {}
        for name, column in table.values.items():
            even = np.interp(times, table.times[near], column[near])
            values[name] = np.concatenate([even, column[first:last]])
            means[name] = self._mean(name, even)
        self._sample_place = (self._sample_place + _GOLDEN_RATIO) % 1
        sample = table.at(start + self._sample_place * length)
        return Stretch(length, values, count, means, sample)

    def _mean(self, control: str, values: Floats) -> float:
        """Reversing does not cancel heat or wear, and heat grows faster than the speed."""
        low, high = float(values.min()), float(values.max())
        if low == high:
            return low
        is_speed = self._scope.control_unit(control) in SPEED_UNITS
        size = math.sqrt(float(np.mean(values**2))) if is_speed else float(np.abs(values).mean())
        return math.copysign(size, low + high)
