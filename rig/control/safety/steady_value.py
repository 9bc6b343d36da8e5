"""The value at which a channel has settled, which a limit with `rise_above` compares it with.

The channel is steady when its means over the three thirds of `steady_for` agree within a twentieth of the
allowed rise. The highest mean is the steady value, and a `steady_value` event records it. If `steady_for` is
a quarter of the thermal time constant, the rest of the warm-up takes less than a third of the allowed rise. A
channel that has not settled after eight times `steady_for` gives a warning.

The steady value follows the channel downwards, as in running-in. It never follows it upwards, so that a slow
rise trips too. Anything but a temperature is compared without its sign.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping

from acquisition.stream import Event, EventKind
from acquisition.units import difference, show
from rig.control.readings import Readings
from rig.settings.safety import Limit

STEADY_VALUE = "steady_value"  # the kind of the event that records it
_PARTS = 3  # of `steady_for`, whose means are compared
# The share of the allowed rise within which those means must agree. What is left of a warm-up whose time
# constant is four times `steady_for` then takes up less than a third of the allowed rise.
_SETTLED = 1 / 20
_WARN_AFTER = 8  # times `steady_for`


class SteadyValue:
    """Owns the steady value of one limit, and the operating point for which it was learned.

    The value follows the channel downwards, as in running-in. It never follows it upwards, so that a slow
    rise cannot hide. It is forgotten when a setpoint moves by more than its control's tolerance.
    """

    def __init__(self, name: str, limit: Limit, unit: str) -> None:
        assert limit.rise_above is not None
        self.value = math.nan
        self._name, self._limit, self._rise, self._unit = name, limit, limit.rise_above, unit
        self._setpoints: Mapping[str, float] = {}
        self._means: deque[float] = deque(maxlen=_PARTS)
        self._sum, self._count = 0.0, 0
        self._part_began = self._learning_since = math.inf
        self._has_warned = False

    @property
    def highest(self) -> float:
        """The highest value that does not trip, which is infinite until the steady value is known."""
        return math.inf if math.isnan(self.value) else self.value + self._rise.over(self.value)

    def forget(self) -> None:
        self.value = math.nan
        self._means.clear()
        self._sum, self._count = 0.0, 0
        self._part_began = self._learning_since = math.inf

    def take(self, mean: float, readings: Readings, now: float) -> Iterator[Event]:
        """`mean` is that of a block's valid samples."""
        if self._operating_point_has_changed(readings, now):
            self.forget()
        self._part_began, self._learning_since = min(self._part_began, now), min(self._learning_since, now)
        self._sum, self._count = self._sum + mean, self._count + 1
        if now - self._part_began < self._limit.steady_for / _PARTS:
            return
        self._means.append(self._sum / self._count)
        self._sum, self._count, self._part_began = 0.0, 0, now
        if len(self._means) == _PARTS:
            yield from self._learn(now)

    def _operating_point_has_changed(self, readings: Readings, now: float) -> bool:
        tolerances = self._limit.setpoint_tolerances
        setpoints = {name: readings.value(name, now) for name in tolerances}
        for name, setpoint in setpoints.items():
            before = self._setpoints.get(name, math.nan)  # a control that is off has no setpoint
            if math.isnan(before) != math.isnan(setpoint) or abs(setpoint - before) > tolerances[name]:
                self._setpoints = setpoints
                return True
        return False

    def _learn(self, now: float) -> Iterator[Event]:
        # Taking the highest mean keeps a short dip from lowering the steady value.
        level, quantity = max(self._means), self._limit.quantity
        tolerance = _SETTLED * self._rise.over(level)
        if level < self.value - tolerance:
            yield self._record(level, f"the steady value of {quantity} has fallen to", now)
        elif not math.isnan(self.value):
            return
        elif level - min(self._means) < tolerance:
            yield self._record(level, f"{quantity} is steady at", now)
            if self._has_warned:
                self._has_warned = False
                yield Event(now, EventKind.WARNING_CLEARED, f"{self._name}: has settled", self._details())
        elif not self._has_warned and now - self._learning_since >= _WARN_AFTER * self._limit.steady_for:
            self._has_warned = True
            message = (
                f"{self._name}: {quantity} has not settled to within "
                f"{show(tolerance, difference(self._unit))} in {(now - self._learning_since) / 60:.0f} min, "
                "so a rise cannot trip this limit yet"
            )
            yield Event(now, EventKind.WARNING, message, self._details(cause="not_steady"))

    def _record(self, level: float, words: str, now: float) -> Event:
        self.value = level
        message = (
            f"{self._name}: {words} {show(level, self._unit)}; "
            f"the limit trips above {show(self.highest, self._unit)}"
        )
        details = self._details(value=level, threshold=self.highest, unit=self._unit)
        return Event(now, STEADY_VALUE, message, details)

    def _details(self, **more: object) -> dict[str, object]:
        return {"limit": self._name, "channel": self._limit.channel, **more}
