"""Which channels can be tared and calibrated, and how much a tare may take off.

Full scale is the sensor's range or the largest threshold of its tightest limit, whichever is smaller. A tare
shifts what a limit sees, so all tares of a run together are bounded: by `tare.within` for a bridge, and
otherwise by 2 % of full scale and half of the channel's smallest threshold. A limit on a formula such as
`10 * cell` counts as a limit on its sensor. A limit on a product or quotient of two readings does not.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from acquisition.scaling import Linear
from acquisition.stream import Channel
from drivers.adjustable import adjustable_table
from rig.control.plans.plan import Plan
from rig.settings.scope import Scope

KINDS = {"N": "force", "N*m": "torque", "m": "displacement"}
_SHARE_OF_RANGE = 0.02
# Of a threshold near zero, such as the load below which the safe state counts as confirmed.
_SHARE_OF_THRESHOLD = 0.5
_TRIAL_VALUE = 1e-3


@dataclass(frozen=True)
class Sensor:
    """A measured force, torque or displacement. All values are in SI."""

    channel: Channel
    scaling: Linear  # of this run, with the tare at its start
    file_offset: float  # of the scaling that the rig file alone gives
    full_scale: float | None  # the smaller of the sensor's range and its limits
    tare_range: float | None


def find_sensors(plan: Plan, measured: Mapping[str, Channel]) -> dict[str, Sensor]:
    sensors = {}
    for name, channel in measured.items():
        in_file = plan.rig.scope.channels.get(name, channel).scaling
        # A tare shifts the raw values, which whole numbers could not hold.
        if channel.unit not in KINDS or not channel.raw_type.startswith("float"):
            continue
        if not isinstance(channel.scaling, Linear) or not isinstance(in_file, Linear):
            continue
        device = plan.rig.devices.get(channel.source)
        table = adjustable_table(device, name) if device else None
        limits = list(_limit_thresholds(plan, name))
        ranges = [max(thresholds) for thresholds, of_level in limits if of_level]
        full_scale = min([*ranges, *([table.full_scale] if table and table.full_scale else [])], default=None)
        tare_range = table.tare_range if table else None
        if tare_range is None and full_scale is not None:
            near = [*(min(thresholds) for thresholds, _ in limits), *_confirming_thresholds(plan, name)]
            tare_range = min([_SHARE_OF_RANGE * full_scale, *(_SHARE_OF_THRESHOLD * size for size in near)])
        sensors[name] = Sensor(channel, channel.scaling, in_file.offset, full_scale, tare_range)
    return sensors


def _limit_thresholds(plan: Plan, sensor: str) -> Iterator[tuple[list[float], bool]]:
    """Those of each limit, and whether it guards a level as opposed to a difference."""
    for limit in plan.limits.values():
        for guarded in (limit.channel, limit.minus) if limit.rate_over is None else ():
            if guarded and (sizes := _at_sensor(plan.rig.scope, sensor, guarded, limit.above, limit.below)):
                yield sizes, limit.minus is None


def _confirming_thresholds(plan: Plan, sensor: str) -> Iterator[float]:
    for stage in plan.rig.safe_state:
        for condition in stage.confirm:
            yield from _at_sensor(plan.rig.scope, sensor, condition.channel, condition.above, condition.below)


def _at_sensor(scope: Scope, sensor: str, guarded: str, *thresholds: float | None) -> list[float]:
    """The magnitudes of the thresholds on `guarded`, as readings of the sensor."""
    gain = abs(_gain(scope, sensor, guarded))
    return [abs(threshold) / gain for threshold in thresholds if threshold and 0 < gain < math.inf]


def _gain(scope: Scope, sensor: str, guarded: str) -> float:
    """How a formula follows the sensor while all other readings are zero. NaN if that leaves it undefined."""
    if sensor not in scope.inputs_of(guarded):
        return 0.0

    def value_at(reading: float) -> float:
        values: dict[str, Any] = {**dict.fromkeys(scope.channels, 0.0), **scope.constants, sensor: reading}
        for name, formula in scope.formulas.items():
            values[name] = formula(values)
        return float(values[guarded])

    return (value_at(_TRIAL_VALUE) - value_at(0.0)) / _TRIAL_VALUE
