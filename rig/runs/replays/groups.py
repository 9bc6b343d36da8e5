"""Divides a rig's estimators and limits into groups that use nothing of one another."""

from collections.abc import Iterable
from dataclasses import replace

from acquisition.plugins import load_plugin
from rig.control.plans.plan import Plan
from rig.control.rig import Rig
from rig.runs.derived_tables import links_of
from rig.settings.outline import Key

_LIMIT_WEIGHT = 0.1  # a limit's work, as a share of an estimator's


def divided(plan: Plan, most: int) -> list[Plan]:
    """Up to `most` plans with about equal work, which together have each estimator and limit once.

    A formula of measured channels costs little, and is in all of them.
    """
    kinds = (load_plugin("estimators", settings.estimator) for settings in plan.rig.estimators.values())
    # Another package's estimator may read a channel that its table does not name.
    if not all(kind.__module__.startswith("rig.") for kind in kinds):
        return [plan]
    common, groups = _groups(plan)
    shares: list[set[Key]] = [set() for _ in range(most)]
    for group in sorted(groups, key=_weight, reverse=True):
        min(shares, key=_weight).update(group)
    # A process of its own would cost more than limits alone do.
    while len(shares) > 1 and not any(section == "estimators" for section, _ in shares[-1]):
        last = shares.pop()
        min(shares, key=_weight).update(last)
    return [_restricted(plan, common | share) for share in shares]


def derived_by(rig: Rig, keys: Iterable[Key]) -> set[str]:
    """The channels of these estimators, formulas and pairs."""
    names: set[str] = set()
    for section, name in keys:
        if section == "formulas":
            names.add(name)
        else:
            names |= {channel.name for channel in rig.scope.channels.values() if channel.source == name}
    return {name for name in names if rig.scope.channels[name].derived}


def _groups(plan: Plan) -> tuple[set[Key], list[set[Key]]]:
    """What needs no estimator, and the groups of all else."""
    rig = plan.rig
    needs = {
        key: set(links_of(*key, rig.document.table[key[0]][key[1]], ()).needs) for key in rig.derived_order
    }
    for estimator in rig.make_estimators(plan.specimen, rig.scope.channels):
        if ("estimators", estimator.name) in needs:
            needs["estimators", estimator.name].update(estimator.inputs)
    for name, limit in plan.limits.items():
        named = (limit.channel, limit.minus, limit.when.channel if limit.when else None)
        needs["limits", name] = {channel for channel in named if channel}
    # A channel that falls silent trips once, in the name of the strictest of its limits.
    guarded = {("limits", name): {limit.channel, limit.minus} - {None} for name, limit in plan.limits.items()}
    common: set[Key] = set()
    groups: list[set[Key]] = []
    for key, needed in needs.items():
        joined = [
            group
            for group in groups
            if needed & derived_by(rig, _deriving(group))
            or any(guarded.get(key, set()) & guarded.get(other, set()) for other in group)
        ]
        if joined or key[0] in ("estimators", "limits"):
            groups = [group for group in groups if group not in joined] + [{key}.union(*joined)]
        else:
            common.add(key)
    return common, groups


def _deriving(keys: Iterable[Key]) -> list[Key]:
    return [key for key in keys if key[0] != "limits"]


def _weight(keys: set[Key]) -> float:
    deriving = len(_deriving(keys))
    return deriving + _LIMIT_WEIGHT * (len(keys) - deriving)


def _restricted(plan: Plan, keys: set[Key]) -> Plan:
    rig = replace(
        plan.rig,
        estimators={name: one for name, one in plan.rig.estimators.items() if ("estimators", name) in keys},
        derived_order=tuple(key for key in plan.rig.derived_order if key in keys),
    )
    limits = {name: limit for name, limit in plan.limits.items() if ("limits", name) in keys}
    return replace(plan, rig=rig, limits=limits)
