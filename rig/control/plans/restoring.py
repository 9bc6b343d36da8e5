"""The steps with which a continued run comes back up to its step, the way that the plan first did.

The record labels these steps `restore`. Their time does not count as the step's, so a trip during them loses
nothing.

- The controls that were on when the shaft last came to rest are switched on, in their earlier order. A
  control that the plan then lowered gets the lower value.
- The plan's sets, ramps, waits and settles since then follow in their order, so the shaft starts under the
  load that the plan started it under. A slow ramp takes its whole time again.
- Of a repeat or a design, only the first round and the latest are done. A `regulate` becomes a `set` of its
  last setpoint.
- Holds and prompts are left out. In their place, the controls that were just set may settle, for no longer
  than the hold lasted.
- A profile sets the last row at which its shaft was at rest, or else its first row. The controls then ramp
  together to the point that the table had reached.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from acquisition.errors import InputError
from rig.control.plans.actions import Action, Hold, Ramp, Set, shortest_time
from rig.control.plans.profile import Profile
from rig.control.plans.progress import Progress
from rig.control.plans.prompts import OilChange
from rig.control.plans.steps import RESTORE, Step
from rig.control.plans.waits import Settle, SettleInstead, Wait
from rig.settings.scope import SPEED_UNITS, Scope

# More steps than this were written out by a program, and are shortened like the rounds of a repeat.
_MOST_WRITTEN_STEPS = 60
_BRIEF_SETTLE = 60.0  # s, for a control that the plan is about to set again

Targets = dict[str, float | None]


class _Reached(Set):
    """The setpoints at which a step such as `regulate` ended. They settle before the next step."""


def restoring_steps(steps: Sequence[Step], first: int, progress: Progress, scope: Scope) -> tuple[Step, ...]:
    """What comes before step number `first`.

    That is: the controls that were on when the shaft last came to rest, then the plan's steps up to the
    start of the shaft, and then its steps from there on. Repeats keep their first round and their latest.
    """
    if isinstance(steps[first - 1].action, OilChange):
        return ()  # the oil may have been drained already
    before: list[Step] = []
    for number, step in enumerate(steps[: first - 1], 1):
        if isinstance(step.action, Profile):
            before += _way_into(step, step.action, step.action.duration, scope)
        else:
            before.append(_as_done(step, progress.setpoints.get(number)))
    if progress.done and isinstance(profile := steps[first - 1].action, Profile):
        before += _way_into(steps[first - 1], profile, progress.done, scope)
    rest, start = _last_standstill(before, scope)
    path = [*_shortened(before[rest:start]), *_shortened(before[start:])]
    actions = [*_left_on(before[:rest], before[rest:start]), *path]
    if progress.done:
        # A ramp that was cut short goes on from where it was, and what it had done is not done again.
        if setpoints := progress.setpoints.get(first):
            actions.append(Set(dict(setpoints)))
        actions.append(Hold(progress.done))
    if any(target is not None and math.isnan(target) for each in actions for target in each.leaves.values()):
        raise InputError(
            "the record lacks the setpoint at which a regulate step ended: put the earlier runs beside it"
        )
    return tuple(Step(action, RESTORE) for action in _without_holds(actions))


def _as_done(step: Step, setpoints: Mapping[str, float] | None) -> Step:
    """A step that found its own setpoints, as `regulate` does, becomes a `set` of these."""
    if isinstance(step.action, Set | Ramp) or not step.action.leaves:
        return step
    return replace(step, action=_Reached({**step.action.leaves, **(setpoints or {})}))


def _way_into(step: Step, profile: Profile, time: float, scope: Scope) -> list[Step]:
    """The steps to a profile's setpoints at `time`, which start the shaft from the same row as its table."""
    start, present = profile.last_start(time, scope), profile.setpoints_at(time)
    actions: list[Action] = [Set(start)]
    if start != present:
        duration = shortest_time(start, present, scope)
        actions += [Hold(_BRIEF_SETTLE), Ramp(present, None, duration) if duration else Set(present)]
    return [replace(step, action=action) for action in (*actions, Hold(time))]


def _last_standstill(steps: Sequence[Step], scope: Scope) -> tuple[int, int]:
    """The places of the first step after the shaft last came to rest, and of the one that started it."""
    speeds = [name for name in scope.controls if scope.control_unit(name) in SPEED_UNITS]
    targets: Targets = {}
    rest, start, stopped = 0, None, None
    for place, step in enumerate(steps):
        targets |= step.action.leaves
        if any(targets.get(name) for name in speeds):
            start, stopped = place if start is None else start, None
            continue
        if start is not None and stopped is None:
            stopped = place + 1
        if step.action.leaves and all(target is None for target in targets.values()):
            rest, start, stopped = place + 1, None, None
        # A `set` takes no time, so the shaft has not stopped if the next one starts it again.
        elif stopped is not None and (not isinstance(step.action, Set) or place == len(steps) - 1):
            rest, start, stopped = stopped, None, None
    return rest, len(steps) if start is None else start


def _left_on(earlier: Sequence[Step], standstill: Sequence[Step]) -> Iterator[Action]:
    """Bring back what was on as the shaft came to rest, in the order in which it had been switched on."""
    last: dict[str, Action] = {}
    for step in earlier:
        for name, target in step.action.leaves.items():
            if target is None:
                last.pop(name, None)
            else:
                last[name] = step.action
    later = {name: target for step in standstill for name, target in step.action.leaves.items()}
    for name, action in last.items():
        target = action.leaves[name]
        if name in later:
            # A rig that the plan goes on to unload or to cool is not loaded or heated first.
            target = min(target, later[name], key=lambda value: -1.0 if value is None else abs(value))
        if target is not None:
            yield (
                replace(action, targets={name: target})
                if isinstance(action, Ramp) and action.rate
                else Set({name: target})
            )
            yield Hold(_BRIEF_SETTLE if name in later else math.inf)


def _shortened(steps: Sequence[Step]) -> list[Action]:
    kept = _first_and_last(steps, lambda step: id(step.table))
    if len(kept) > _MOST_WRITTEN_STEPS:
        kept = _first_and_last(steps, _kind_of)
    actions: list[Action] = []
    follows_its_setting = True
    for place, step in enumerate(steps):
        if step.action.leaves:
            follows_its_setting = place in kept
        if place in kept:
            # A reading may never meet the condition of a round whose setpoint was left out.
            is_unfounded = isinstance(step.action, Wait) and not follows_its_setting
            actions.append(Hold(math.inf) if is_unfounded else step.action)
            if isinstance(step.action, _Reached):
                actions.append(Hold(math.inf))
    return actions


def _first_and_last(steps: Sequence[Step], source: Callable[[Step], Hashable]) -> set[int]:
    """The places at which each source first and last occurs, which include each control's last setting."""
    first: dict[Hashable, int] = {}
    last: dict[Hashable, int] = {}
    for place, step in enumerate(steps):
        key = (source(step), *step.action.leaves)
        first.setdefault(key, place)
        last[key] = place
    return {*first.values(), *last.values()}


def _kind_of(step: Step) -> Hashable:
    return step.action.key, step.action.condition.channel if isinstance(step.action, Wait) else None


def _without_holds(actions: Iterable[Action]) -> Iterator[Action]:
    """A hold or a prompt may have been what gave the oil time to flow, so each becomes a settle."""
    unsettled: Targets = {}
    for action in actions:
        if isinstance(action, Set | Ramp | Wait | Settle):
            yield action
            unsettled |= action.leaves
            for name in action.table.controls if isinstance(action, Settle) else ():
                unsettled.pop(name, None)
        elif controls := tuple(name for name, target in unsettled.items() if target is not None):
            yield SettleInstead.of(controls, action.duration if isinstance(action, Hold) else math.inf)
            unsettled = {}
