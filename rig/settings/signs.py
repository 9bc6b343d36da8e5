"""A rig that can reverse must be guarded in both directions.

Each limit on a reversing speed's feedback or setpoint needs both `above` and `below`, or a twin limit for the
other direction. Each `when` on them must lie around zero, or have a twin. The same holds for a formula that
changes its sign with the feedback alone. A formula such as `abs(speed)` is the short way to cover both signs.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from acquisition.units import show
from drivers.driver import DeviceSettings
from rig.settings.safety import Limit, SafeStage
from rig.settings.scope import SPEED_UNITS, Condition, Scope

_TRIAL_VALUES = np.array([0.01, 1.0, 100.0])


def reversing_speeds(scope: Scope) -> list[str]:
    """The controls that can turn a shaft backwards."""
    return [name for name in _signed_controls(scope) if scope.control_unit(name) in SPEED_UNITS]


def other_signed_controls(scope: Scope) -> list[str]:
    """Such as a load that pushes and pulls. Only their users know whether both signs need a limit."""
    return [name for name in _signed_controls(scope) if scope.control_unit(name) not in SPEED_UNITS]


def magnitudes_of(channel: str, scope: Scope) -> list[str]:
    """The formulas that give a channel's absolute value."""
    forward, backward = (_outcomes(channel, sign * _TRIAL_VALUES, scope) for sign in (1, -1))
    return [
        name
        for name in forward
        if np.array_equal(forward[name], _TRIAL_VALUES) and np.array_equal(backward[name], _TRIAL_VALUES)
    ]


def one_sided_limits(limits: Mapping[str, Limit], controls: Iterable[str], scope: Scope) -> Iterator[str]:
    """A limit that guards one direction is accepted only beside a twin for the other."""
    for control in controls:
        signed = _signed_channels(control, scope)
        for name, limit in limits.items():
            if limit.channel in signed or limit.minus in signed:
                alike = [other for other in limits.values() if _guards_the_same(limit, other)]
                yield from _one_sided_level(name, limit, alike, control, scope)
            if (when := limit.when) and when.channel in signed and not _has_twin(limit, limits.values()):
                yield (
                    f"limits.{name}.when: does not treat both directions alike, "
                    f"and {control} can go negative; {_use_magnitude(when.channel)}"
                )


def unsigned_feedback(scope: Scope, devices: Mapping[str, DeviceSettings]) -> Iterator[str]:
    for name in reversing_speeds(scope):
        if not _can_be_negative(feedback := scope.controls[name].feedback, scope):
            behind = (
                devices.get(scope.channels[source].source)
                for source in scope.sources_of(feedback) & scope.unsigned
            )
            is_register = any(device and device.driver == "modbus" for device in behind)
            remedy = 'write type = "int16" if its register has a sign, or ' if is_register else ""
            yield (
                f"controls.{name}.feedback: {feedback} reads the same in both directions, and min is "
                f"negative; {remedy}name a channel with a sign, such as the drive's own speed, "
                "or raise min to 0"
            )


def one_sided_confirmations(stages: Mapping[int, SafeStage], scope: Scope) -> Iterator[str]:
    for index, stage in stages.items():
        if stage.off not in reversing_speeds(scope):
            continue
        for channel in dict.fromkeys(condition.channel for condition in stage.confirm):
            conditions = [condition for condition in stage.confirm if condition.channel == channel]
            unit = scope.channels[channel].unit
            if unit in SPEED_UNITS and _can_be_negative(channel, scope) and not _is_band(conditions):
                bound = show(abs(conditions[0].below or conditions[0].above or 0.0), unit)
                yield (
                    f"safe_state[{index + 1}].confirm: would take {channel} for stopped while it turns in "
                    f'one direction; give both above = "-{bound}" and below = "{bound}"'
                )


def _signed_controls(scope: Scope) -> Iterator[str]:
    return (name for name, control in scope.controls.items() if control.min < 0)


def _one_sided_level(
    name: str, limit: Limit, alike: Sequence[Limit], control: str, scope: Scope
) -> Iterator[str]:
    trips = limit.above is not None or limit.below is not None
    prefix = "" if trips else "warn_"

    def sides(limit: Limit) -> set[str]:
        return {side for side in ("above", "below") if getattr(limit, prefix + side) is not None}

    if len(sides(limit)) != 1:
        return
    [given], [lacking] = sides(limit), {"above", "below"} - sides(limit)
    if not any(sides(other) == {lacking} for other in alike):
        bound = getattr(limit, prefix + given)
        remedy = _use_magnitude(limit.channel)
        if (bound > 0) == (given == "above") and bound:
            mirrored = f'add {prefix}{lacking} = "{show(-bound, limit.unit(scope.channels))}"'
            remedy = f"{mirrored}, or {remedy}" if limit.quantity == limit.channel else mirrored
        yield (
            f"limits.{name}: covers one sign of {limit.quantity} only, "
            f"and {control} can go negative; {remedy}"
        )


def _use_magnitude(channel: str) -> str:
    return f'write abs_{channel} = "abs({channel})" under [formulas] and name abs_{channel} here'


def _guards_the_same(limit: Limit, other: Limit) -> bool:
    same_when = limit.when == other.when or _are_opposite(limit.when, other.when)
    return same_when and (limit.quantity, limit.only_oiled) == (other.quantity, other.only_oiled)


def _has_twin(limit: Limit, limits: Iterable[Limit]) -> bool:
    """Whether its `when` lies around standstill, or another limit takes over in the other direction."""
    assert limit.when is not None
    return _is_band([limit.when]) or any(
        _are_opposite(limit.when, other.when) and _guards_the_same(limit, other) for other in limits
    )


def _are_opposite(first: Condition | None, second: Condition | None) -> bool:
    if first is None or second is None or first.channel != second.channel:
        return False
    return any(
        forward.above is not None and backward.below is not None and backward.below <= 0 <= forward.above
        for forward, backward in ((first, second), (second, first))
    )


def _is_band(conditions: Sequence[Condition]) -> bool:
    """Whether they enclose zero from both sides."""
    return any(condition.above is not None and condition.above < 0 for condition in conditions) and any(
        condition.below is not None and condition.below > 0 for condition in conditions
    )


def _signed_channels(control: str, scope: Scope) -> set[str]:
    """Setpoint, feedback, the one channel that it may be scaled from, and formulas that turn with them."""
    feedback = scope.controls[control].feedback
    sources = scope.sources_of(feedback)
    signed = {feedback}
    for source in {feedback, scope.setpoint_channel(control).name, *(sources if len(sources) == 1 else ())}:
        forward, backward = (_outcomes(source, sign * _TRIAL_VALUES, scope) for sign in (1, -1))
        signed |= {name for name in forward if np.any(np.sign(forward[name]) * np.sign(backward[name]) < 0)}
    return signed


def _can_be_negative(channel: str, scope: Scope) -> bool:
    sources = scope.sources_of(channel)
    if sources <= scope.unsigned:
        return False
    if len(sources) > 1:
        return True
    [source] = sources
    forward, backward = (_outcomes(source, sign * _TRIAL_VALUES, scope) for sign in (1, -1))
    return not np.array_equal(forward[channel], backward[channel], equal_nan=True)


def _outcomes(channel: str, trials: np.ndarray, scope: Scope) -> dict[str, np.ndarray]:
    """What a channel, and each formula that depends on it alone, would read at these values of it."""
    outcomes = {channel: trials}
    for name, formula in scope.formulas.items():
        values = {**scope.constants, **outcomes}
        if name not in values and all(source in values for source in formula.inputs):
            outcomes[name] = formula(values)
    return outcomes
