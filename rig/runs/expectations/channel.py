"""Where a channel's readings must lie."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from acquisition.recording import Run
from acquisition.stream import EventKind
from acquisition.units import show
from rig.control.plans.plan import Expectation
from rig.control.readings import longest_age
from rig.runs.campaign import Campaign
from rig.settings.scope import Condition, look_up

if TYPE_CHECKING:
    from rig.control.plans.plan import Plan

_Span = tuple[Run, float, float]


class _NoDataError(Exception):
    pass


class OnChannel(Expectation, Condition):
    """An `[expect.NAME]` table with a `channel` says where that channel's readings must lie.

    An expectation is judged after the run, and never stops the run. A reading that equals a bound fails. An
    invalid reading, a gap and a step that did not run to its end also fail.
    """

    during: str | None = None
    """The `label` of the steps that are judged. Without it, the time from the plan's start to the end of the
    run is judged.
    """
    of: Literal["samples", "mean"] = "samples"
    """With `"samples"`, every sample must meet the bounds. With `"mean"`, the mean of each step must meet
    them.
    """

    def check(self, plan: "Plan") -> None:
        if self.during is not None and plan.function is None:
            look_up(
                "step with the label", self.during, {step.label: step for step in plan.steps if step.label}
            )

    def expected(self, plan: "Plan") -> str:
        subject = "the mean of " if self.of == "mean" else ""
        return f"{subject}{self.describe(plan.rig.scope.channels)} during {self.during or 'the run'}"

    def judge(self, run: Run, plan: "Plan", results: Mapping[str, Any]) -> tuple[bool, str]:
        try:
            extremes = [value for parts in self._spans(run, plan) for value in self._extremes(parts)]
        except _NoDataError as error:
            return False, str(error)
        unit = plan.rig.scope.channels[self.channel].unit
        found = " to ".join(dict.fromkeys(show(value, unit) for value in (min(extremes), max(extremes))))
        return all(map(self.holds, extremes)), found

    def _spans(self, run: Run, plan: "Plan") -> list[list[_Span]]:
        """For each step its parts, of which there are several if it was continued part-way."""
        if self.during is None:
            for event in run.events:
                if event.kind == EventKind.STARTED:
                    return [[(run, event.time, run.duration)]]
            raise _NoDataError("the plan never started")
        if run.manifest["plan"]["steps"] is None:  # a function's steps are known only from the record
            marks = [event for event in run.events if event.kind in (EventKind.STEP, EventKind.STOPPING)]
            planned = sum(event.details.get("label") == self.during for event in marks)
            steps = [
                [(run, begun.time, following.time)]
                for begun, following in pairwise(marks)
                if begun.details.get("label") == self.during
                and (following.kind == EventKind.STEP or following.details["status"] == "completed")
            ]
        else:
            planned = sum(step.label == self.during for step in plan.steps)
            steps = [
                [(part.run, part.start, part.end) for part in done.parts]
                for done in Campaign(run, plan.steps).labelled(self.during)
                if done.is_whole
            ]
        if not steps or len(steps) < planned:
            raise _NoDataError(f"{len(steps)} of {planned} steps with this label ran to their end")
        return steps

    def _extremes(self, parts: list[_Span]) -> tuple[float, ...]:
        least, most, total, count = math.inf, -math.inf, 0.0, 0
        for values in (piece for run, *span in parts for piece in _readings(run, self.channel, *span)):
            least, most = min(least, float(values.min())), max(most, float(values.max()))
            total, count = total + float(values.sum()), count + len(values)
        if not count:
            raise _NoDataError(f"no reading between {parts[0][1]:.2f} s and {parts[-1][2]:.2f} s")
        return (total / count,) if self.of == "mean" else (least, most)


def _readings(run: Run, name: str, start: float, stop: float) -> Iterator[NDArray[np.float64]]:
    """In pieces; raises where any is invalid or missing."""
    channel = next(channel for channel in run.channels if channel.name == name)
    # A slip ring's dropout is read again within the same poll, so nothing is missing there.
    same_poll = 0.5 / channel.rate if channel.rate and not channel.clocked else 0.0
    last_time, last_invalid = start, False
    for chunk in run.chunks(name, start, stop):
        for gap in chunk.gaps:
            raise _NoDataError(f"{gap.samples} samples are missing at {gap.start:.2f} s")
        times = np.append(last_time, chunk.times)
        invalid, waits = np.append(last_invalid, ~np.isfinite(chunk.values)), np.diff(times)
        for at in np.flatnonzero(invalid[:-1] & (invalid[1:] | (waits >= same_poll))):
            raise _NoDataError(f"an invalid reading at {times[at]:.2f} s")
        for at in np.flatnonzero(waits > longest_age(channel)):
            raise _NoDataError(f"no reading between {times[at]:.2f} s and {times[at + 1]:.2f} s")
        last_time, last_invalid = float(times[-1]), bool(invalid[-1])
        if len(valid := chunk.values[~invalid[1:]]):
            yield valid
    if last_invalid:
        raise _NoDataError(f"an invalid reading at {last_time:.2f} s")
    if stop - last_time > longest_age(channel):
        raise _NoDataError(f"no reading between {last_time:.2f} s and {stop:.2f} s")
