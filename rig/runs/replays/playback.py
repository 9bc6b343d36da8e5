"""Feeds a record's inputs to an observer, each at the time at which the live logic saw it."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from acquisition.recording import Run
from acquisition.stream import Block, Event, EventKind, Item, Tick
from rig.control.controller import TICK
from rig.control.estimator import Estimator
from rig.control.formulas import FormulaChannel
from rig.control.observer import Observer
from rig.control.plans.plan import Plan
from rig.control.safety.stalls import LONGEST_STALL
from rig.runs.checkpoints import states_at_start
from rig.runs.replays.comparison import Comparison
from rig.runs.replays.late_estimates import LateEstimates
from rig.runs.replays.logs import is_log, log_stream, with_ticks
from rig.runs.replays.settings import ReplaySettings
from rig.settings.recording import thinned_channels

# Gets each item with its arrival, and whether the observer derived it.
Sink = Callable[[Item, float, bool], None]


class Playback:
    """Owns the observer of a replay, and the comparison of what it derives with the record."""

    def __init__(
        self, run: Run, settings: ReplaySettings, part: Plan | None = None, unread: Collection[str] = ()
    ) -> None:
        """`part` has only some of the estimators and limits. The `unread` channels are passed over."""
        plan = part or settings.plan
        self.run, self.settings, self._unread = run, settings, unread
        self.observer = Observer(
            plan.rig,
            plan.specimen,
            plan.limits,
            settings.inputs,
            read_only=plan.read_only,
            states=states_at_start(run, plan.rig),
        )
        self.late = {
            estimator.name: LateEstimates(estimator, run.events)
            for estimator in self.observer.slow_estimators
            if _ran_in_a_thread(estimator, run)
        }
        whole = settings.plan
        self._any_is_late = bool(self.late) or (
            part is not None
            and any(
                _ran_in_a_thread(estimator, run)
                for estimator in whole.rig.make_estimators(whole.specimen, settings.inputs)
            )
        )
        self._late_channels: dict[str, LateEstimates] = {}
        for estimator in self.observer.slow_estimators:
            if late := self.late.get(estimator.name):
                self.observer.queues[estimator] = late.submit
                self._late_channels |= dict.fromkeys(estimator.channels, late)
        self.comparison = Comparison(() if is_log(run) else run.channels, self.observer.estimators)
        self.sinks: list[Sink] = []
        self.now = 0.0
        self.stop_reason: str | None = None  # any thread may set it
        # Those of a device, the recorder or the controller, and those whose samples were never written.
        self.standing_trips: list[Event] = []

    def play(self) -> None:
        observer, comparison, inputs = self.observer, self.comparison, self.settings.inputs
        made_live, log = {id(event) for event in self.run.derived_events}, is_log(self.run)
        observing, last_sample, unconfirmed = True, math.inf, list[Event]()
        for now, item in self._stream():
            if self.stop_reason is not None:
                return
            if isinstance(item, Event):
                if id(item) in made_live:
                    if now <= last_sample:
                        comparison.take(item, recorded=True)
                    else:
                        unconfirmed.append(item)
                    continue
                if item.kind == EventKind.ESTIMATOR_SKIPPED and (
                    late := self.late.get(item.details["estimator"])
                ):
                    late.skip(item.details["jobs"])
                if item.kind == EventKind.TRIP:
                    self.standing_trips.append(item)
                    # A controller that failed was shown nothing more.
                    observing &= item.details.get("cause") != "controller"
            else:
                while unconfirmed:
                    comparison.take(unconfirmed.pop(0), recorded=True)
                if not log and now - last_sample > 1.5 * TICK and self._is_hole(now):
                    observer.supervisor.skip_gap(now - last_sample)
                last_sample = now
                if not isinstance(item, Tick) and item.channel.name not in inputs:
                    comparison.take(item, recorded=True)
                    if observing and (late := self._late_channels.get(item.channel.name)):
                        self.now = now
                        self._take_estimates(late.up_to(item))
                    continue
            self.now = now
            if observing and isinstance(item, Tick):
                for late in self.late.values():
                    self._take_estimates(late.overdue(now))
            if log and isinstance(item, Tick):
                derived = observer.tick_estimators(now)
            else:
                derived = observer.take(item, now) if observing else []
            for each in derived:
                comparison.take(each, recorded=False)
            if self.sinks:
                self._pass_on(item, derived)
        for late in self.late.values() if observing else ():
            self._take_estimates(late.rest())
        if self.run.problems or not self._any_is_late:
            # A killed recorder can have written an event, and not the samples that caused it.
            self.standing_trips += (event for event in unconfirmed if event.kind == EventKind.TRIP)
        else:
            for event in unconfirmed:
                comparison.take(event, recorded=True)

    def _take_estimates(self, estimates: Iterable[Block | Event]) -> None:
        for estimate in estimates:
            for item in (estimate, *self.observer.take(estimate, self.now)):
                self.comparison.take(item, recorded=False)
                for sink in self.sinks:
                    sink(item, self.now, True)

    def _stream(self) -> Iterator[tuple[float, Item]]:
        if not is_log(self.run):
            return self.run.stream_without(self._unread)
        scope = self.settings.plan.rig.scope
        estimators = (
            estimator for estimator in self.observer.estimators if not isinstance(estimator, FormulaChannel)
        )
        leading = {
            name
            for estimator in estimators
            for needed in estimator.inputs
            for name in scope.inputs_of(needed)
        }
        stream = log_stream(self.run, self.settings.inputs.values(), leading)
        return with_ticks(stream) if scope.constants or scope.formulas else stream

    def _is_hole(self, now: float) -> bool:
        """Whether the silence up to now is damage to the record, and not a stall of the live loop."""
        return bool(self.run.problems) and not any(
            event.details.get("cause") == "stalled" and 0 <= event.time - now < LONGEST_STALL
            for event in self.run.derived_events
        )

    def _pass_on(self, item: Item, derived: list[Block | Event]) -> None:
        for sink in self.sinks:
            sink(item, self.now, False)
            for each in derived:
                sink(each, self.now, True)


def _ran_in_a_thread(estimator: Estimator[Any], run: Run) -> bool:
    """Only then, and with the same settings, does the record tell when each of its results arrived."""
    if estimator.name not in run.manifest.get("threaded_estimators", ()):
        return False
    recorded = run.manifest["rig"]["resolved"]["estimators"][estimator.name]
    settings, thinned = estimator.settings.model_dump(mode="json"), thinned_channels(run.manifest)
    # A key that a later release has added is in no older record, and counts only if the rig file gives it.
    keys = recorded.keys() | (estimator.settings.model_fields_set & settings.keys())
    return all(recorded.get(key) == settings.get(key) for key in keys) and all(
        name in run and name not in thinned for name in estimator.channels
    )
