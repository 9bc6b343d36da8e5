"""The evidence that one control is off: its instrument's acknowledgement, and its sensors.

- If the instrument has not acknowledged after 2 s, the instrument of its enable line may do so instead, but
  only if a sensor agrees.
- A sensor counts as dead until it moves, if it has tripped as stuck or has an `unchanged_for` with no `when`.
- A feedback that read zero while its control was on cannot show the stop. Unless another sensor takes a
  second or more to fall, the stage waits for its `timeout`, or for ten times as long as the control was on if
  that is shorter.
- If only the instrument acknowledged, the stage's `safe` event says so, and its `by_sensor` is false.
"""

import math
from collections.abc import Mapping, Set
from typing import NamedTuple

from acquisition.units import show
from rig.control.controls import Control
from rig.control.readings import Readings
from rig.control.safety.stuck_reading import is_round
from rig.settings.safety import Limit, SafeStage
from rig.settings.scope import Scope

_WAIT_FOR_ACKNOWLEDGEMENT = 2.0  # s before an enable line may stand in for the output
_SHORTEST_FALL = 1.0  # s; a drive with no encoder reads zero sooner than this, while the shaft coasts
_COASTING_FACTOR = 10.0  # nothing is taken to need longer to stop than this many times its time on


class Verdict(NamedTuple):
    doubt: str | None
    by_sensor: bool = False


class Confirmation:
    """Owns what the sensors of one stage have read since its control was switched off."""

    def __init__(
        self, stage: SafeStage, control: Control, scope: Scope, limits: Mapping[str, Limit], began: float
    ) -> None:
        self._stage, self._control, self._began = stage, control, began
        self._channels = scope.channels
        self._always_changing = [
            limit for limit in limits.values() if limit.unchanged_for is not None and limit.when is None
        ]
        self._first: dict[str, float] = {}
        self._changed: set[str] = set()
        # A cut tachometer reads as standstill. Only a sensor that is seen to fall can then show the stop.
        self._may_be_blind = control.reads_zero_while_on and bool(stage.confirm)

    def judge(self, readings: Readings, stuck: Set[str], now: float) -> Verdict | None:
        """None while it is too early to tell."""
        stage, control, waited = self._stage, self._control, now - self._began
        values = {condition.channel: readings.value(condition.channel, now) for condition in stage.confirm}
        working = {channel: value for channel, value in values.items() if not math.isnan(value)}
        self._changed |= {name for name, x in working.items() if self._first.setdefault(name, x) != x}
        witnesses = [name for name, x in working.items() if not self._may_be_stuck(name, x, readings, stuck)]
        if (doubt := self._disagreement(working, readings, waited)) is None and values and not witnesses:
            doubt = f"no reading of {' or '.join(values)}"
            if working:
                doubt = f"{' and '.join(working)} does not change, and may be stuck"
        by_sensor = bool(witnesses) and not self._may_be_blind
        if doubt is None and control.settings.output in control.outputs_maybe_on:
            line = control.settings.enable
            line_is_low = line is not None and line not in control.outputs_maybe_on
            if not (line_is_low and by_sensor and waited >= min(_WAIT_FOR_ACKNOWLEDGEMENT, stage.timeout)):
                doubt = "the instrument did not acknowledge the command"
        # With a witness gone, the others are not believed until there has been time for them to be right.
        unwitnessed = len(witnesses) < len(values)
        coasting = self._may_be_blind and waited < _COASTING_FACTOR * control.time_on
        if (doubt is not None or unwitnessed or coasting) and waited < stage.timeout:
            return None
        return Verdict(doubt, by_sensor)

    def _disagreement(self, working: Mapping[str, float], readings: Readings, waited: float) -> str | None:
        """Every sensor that still reads must agree, with a reading that was taken since."""
        for condition in self._stage.confirm:
            if (value := working.get(condition.channel)) is not None and not condition.holds(value):
                self._may_be_blind &= waited < _SHORTEST_FALL
                return f"{condition.channel} reads {show(value, self._channels[condition.channel].unit)}"
        old = [channel for channel in working if readings.time(channel) < self._began]
        return f"no new reading of {old[0]}" if old else None

    def _may_be_stuck(self, channel: str, value: float, readings: Readings, stuck: Set[str]) -> bool:
        if channel in self._changed or readings.time(channel) == math.inf:  # the latter is a forecast
            return False
        unit = self._channels[channel].unit
        return channel in stuck or any(
            limit.coarse_step is None or not is_round(value, limit.coarse_step, unit)
            for limit in self._always_changing
            if limit.channel == channel
        )
