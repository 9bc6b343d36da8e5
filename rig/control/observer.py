"""Estimators and supervisor on one stream: the part of the live logic that needs no rig to run."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from functools import partial
from typing import Any

from acquisition.stream import Block, Channel, Event, EventKind, Item, Tick
from rig.control.backlog import Job, estimate
from rig.control.estimator import Estimator
from rig.control.readings import Readings
from rig.control.rig import Rig
from rig.control.safety.stalls import longest_stall
from rig.control.safety.supervisor import Supervisor, is_ahead
from rig.settings.safety import Limit, suspended_limits
from rig.settings.specimen import Specimen


class Observer:
    """Owns the newest readings, the estimators and the supervisor, and hands each block to them in turn.

    An estimator in `queues` does not run here. It gets jobs, and its results come back through `take`.
    """

    def __init__(
        self,
        rig: Rig,
        specimen: Specimen,
        limits: Mapping[str, Limit],
        measured: Mapping[str, Channel],
        *,
        read_only: bool = False,
        states: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        """`states` holds the checkpoints of earlier runs, by the name of their estimator."""
        self.specimen = specimen
        self._limits = limits
        self.estimators = rig.make_estimators(specimen, measured)
        self.channels = dict(measured)
        self.readings = Readings(rig.constants)
        # Constants, pairs and formulas cost little and always the same, so they never leave this thread.
        self.slow_estimators = [
            estimator
            for estimator in self.estimators
            if estimator.settings is rig.estimators.get(estimator.name)
        ]
        for estimator in self.slow_estimators:
            if states and estimator.name in states:
                # A copy, so that the manifest holds the state as it was before this run.
                estimator.resume(deepcopy(states[estimator.name]))
        self.queues: dict[Estimator[Any], Callable[[Job], None]] = {}
        self._ticking = [estimator for estimator in self.estimators if estimator not in self.slow_estimators]
        self._takers: dict[str, list[Estimator[Any]]] = defaultdict(list)
        for estimator in self.estimators:
            self.channels |= estimator.channels
            for name in estimator.inputs:
                self._takers[name].append(estimator)
        self._setpoints_of = {
            name: rig.scope.inputs_of(name) & rig.scope.setpoints for name in rig.scope.formulas
        }
        self.supervisor = Supervisor(
            limits,
            self.channels,
            suspended=suspended_limits(
                limits, self.channels, dry=specimen.declared_dry, greased=specimen.is_greased
            ),
            setpoints=rig.scope.setpoints,
            longest_stall=math.inf if read_only else longest_stall(rig),
            sources={name: rig.scope.sources_of(name) for name in rig.scope.formulas},
            unasked=rig.scope.unasked,
        )
        self.supervisor.armed_at = math.inf

    def take(self, item: Item, now: float) -> list[Block | Event]:
        """Everything that follows from one item of the stream."""
        if isinstance(item, Block):
            return self._follow([item], now)
        if isinstance(item, Tick):
            return [*self.tick_estimators(now), *self.supervisor.tick(self.readings, now)]
        if item.kind == EventKind.OIL_CHANGED:
            self._refit(self.specimen.with_oil(item.details["oil"]))
        elif item.kind == EventKind.ARMED:
            self.supervisor.armed_at = now
        return []

    def tick_estimators(self, now: float) -> list[Block | Event]:
        """The part of a tick that also applies to an imported log, whose timing is not judged."""
        derived: list[Block | Event] = []
        for estimator in self._ticking:
            if estimates := self._estimate(estimator, partial(estimator.tick, now), now):
                derived += estimates
                derived += self._follow([result for result in estimates if isinstance(result, Block)], now)
        return derived

    def _follow(self, blocks: list[Block], now: float) -> list[Block | Event]:
        derived: list[Block | Event] = []
        readings, supervisor = self.readings, self.supervisor
        for block in blocks:  # grows by what the estimators make of it
            name = block.channel.name
            # A reading dated ahead would pass for fresh long after its instrument had fallen silent.
            if not is_ahead(block, now):
                readings.update(block)
            if block.lost and not block.channel.derived:
                derived.append(gap_event(block.channel, block.lost, block.time, now))
            if name in supervisor.paced:
                supervisor.note_arrival(block, now)
            if name in supervisor.guarded:
                # A formula has no value while one of its setpoints is off, and that is no fault.
                excused = name in self._setpoints_of and any(
                    math.isnan(readings.value(setpoint, now)) for setpoint in self._setpoints_of[name]
                )
                derived += supervisor.check(block, readings, now, may_be_invalid=excused)
            for estimator in self._takers.get(name, ()):
                if estimator in self.queues:
                    self.queues[estimator](Job(block, readings.copy(), self.specimen, now))
                elif estimates := self._estimate(estimator, partial(estimator.take, block, readings), now):
                    derived += estimates
                    blocks += [result for result in estimates if isinstance(result, Block)]
        return derived

    def _estimate(
        self, estimator: Estimator[Any], work: Callable[[], Iterable[Block | Event]], now: float
    ) -> list[Block | Event]:
        estimates, failed = estimate(estimator.name, work, now)
        if failed:
            self._ticking = [other for other in self._ticking if other is not estimator]
            for name in estimator.inputs:
                self._takers[name] = [other for other in self._takers[name] if other is not estimator]
        return estimates

    def _refit(self, specimen: Specimen) -> None:
        self.specimen = specimen
        self.supervisor.suspended = suspended_limits(
            self._limits, self.channels, dry=specimen.declared_dry, greased=specimen.is_greased
        )
        for estimator in self.estimators:
            if estimator not in self.queues:
                estimator.specimen = specimen


def gap_event(channel: Channel, lost: int, end: float, now: float) -> Event:
    duration = lost / channel.rate if channel.rate else 0.0
    return Event(
        now,
        EventKind.GAP,
        f"{channel.name} lost {lost} samples ({duration:.3g} s)",
        {
            "channel": channel.name,
            "start_s": end - duration,
            "duration_s": duration,
            "samples": lost,
        },
    )
