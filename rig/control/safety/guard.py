"""One limit, watching its channel."""

import math
from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from acquisition.stream import Block, Channel, Event, EventKind
from acquisition.units import show, show_apart
from rig.control.readings import Readings
from rig.control.safety.stalls import Stalls
from rig.control.safety.steady_value import SteadyValue
from rig.control.safety.stuck_reading import StuckReading
from rig.settings.safety import Limit
from rig.settings.scope import Condition

Floats = NDArray[np.float64]
# A reading that hovers at a warning threshold should not fill the log.
_CLEAR_AFTER = 5.0
# At the start, channels give their first samples in any order. Nothing moves while a guard waits for one.
_LONGEST_UNDECIDED = 1.0
_FEW_VALUES = 32  # Python searches fewer values faster than NumPy does


def _extremes(values: Floats) -> tuple[float, float]:
    """The lowest and the highest valid value. Both are NaN if there is none."""
    if len(values) == 1:
        value = values.item()
        return value, value
    if len(values) < _FEW_VALUES and not math.isnan(sum(listed := values.tolist())):
        return min(listed), max(listed)
    return np.fmin.reduce(values), np.fmax.reduce(values)


class _Threshold:
    """Tells when values have stayed beyond a bound for the debounce time. Invalid ones change nothing."""

    def __init__(self, kind: EventKind, side: str, bound: float, debounce: float) -> None:
        self.kind, self.side, self.bound = kind, side, bound
        self.beyond_since: float | None = None
        self.last_beyond = -math.inf
        self.last_value = math.nan
        self.raised = False
        self.debounce = debounce

    def exceeded(self, times: Floats, values: Floats) -> int | None:
        """The first sample at which the debounce time is up."""
        beyond = values > self.bound if self.side == "above" else values < self.bound
        starts = beyond & ~np.concatenate(([self.beyond_since is not None], beyond[:-1]))
        earlier = -math.inf if self.beyond_since is None else self.beyond_since
        since = np.maximum.accumulate(np.where(starts, times, earlier))
        self.beyond_since = float(since[-1]) if beyond[-1] else None
        self.last_beyond, self.last_value = float(times[-1]), float(values[-1])
        due = np.flatnonzero(beyond & (times - since >= self.debounce - 1e-9))
        return int(due[0]) if len(due) else None


class Guard:
    """Owns the timers of one limit, and raises each of its trips and warnings once.

    If it cannot tell whether its `when` condition holds, the limit applies.
    """

    def __init__(
        self, name: str, limit: Limit, channels: Mapping[str, Channel], stalls: Stalls | None = None
    ) -> None:
        self.name, self.limit, self.stalls = name, limit, stalls
        self.max_age = limit.max_age  # the supervisor may allow a slow source more
        self.undecided = False  # whether it applies, since its `when` channel has not been read yet
        self._first_check = math.inf
        self._unit = limit.unit(channels)
        self._channel_unit = channels[limit.channel].unit
        is_level = limit.minus is None and limit.rate_over is None
        self._states = channels[limit.channel].states if is_level else ()
        self._minus_is_setpoint = (
            limit.minus is not None and limit.minus == f"{channels[limit.minus].source}_setpoint"
        )
        self._invalid_since = math.inf
        self._stuck = None
        if limit.unchanged_for is not None:
            self._stuck = StuckReading(limit.unchanged_for, limit.coarse_step, self._channel_unit)
        self._steady = None if limit.rise_above is None else SteadyValue(name, limit, self._unit)
        self._rise = _Threshold(EventKind.TRIP, "above", math.inf, limit.debounce)
        self._history: deque[tuple[float, float]] = deque()
        self._thresholds = [
            _Threshold(kind, side, bound, limit.debounce)
            for kind, side, bound in (
                (EventKind.TRIP, "above", limit.above),
                (EventKind.TRIP, "below", limit.below),
                (EventKind.WARNING, "above", limit.warn_above),
                (EventKind.WARNING, "below", limit.warn_below),
            )
            if bound is not None
        ]

    @property
    def near_trip(self) -> bool:
        """Whether the reading is beyond a trip threshold, with the debounce time still running."""
        return any(
            threshold.kind == EventKind.TRIP and threshold.beyond_since is not None
            for threshold in self._thresholds
        )

    def check(self, block: Block, readings: Readings, now: float, *, suspended: bool = False) -> list[Event]:
        limit = self.limit
        events: list[Event] = []
        applies = not suspended and (limit.when is None or self._applies(limit.when, readings, now))
        if self._stuck is not None and self._is_measured(readings):
            time = self._stuck.take(block, counting=applies)
            if time is not None:
                events.append(self._stuck_event(self._stuck.stuck_at, time, now))
        # The second channel's newest value counts until the supervisor trips on its age.
        minus = limit.minus
        subtracted = 0.0 if minus is None else readings.value(minus, min(now, readings.time(minus)))
        if not applies or (self._minus_is_setpoint and math.isnan(subtracted)):
            self._restart()
            if self._steady is not None:
                self._steady.forget()
            return events
        # A formula has no value while its setpoint is off. Anything else has tripped by now, on its age.
        if now - self._invalid_since >= self.max_age:
            self._restart()
        values = block.values - subtracted if subtracted else block.values
        if limit.rate_over is not None:
            values = np.array([self._rate(block.last_time, float(values[-1]), limit.rate_over)])
        # Nearly every block is far from its limits, which its extremes show at little cost.
        lowest, highest = _extremes(values)
        if math.isnan(lowest):
            self._invalid_since = min(self._invalid_since, now)
            return events
        self._invalid_since = math.inf
        if self._steady is not None and self._is_measured(readings):
            events += self._check_rise(self._steady, block.times, values, readings, now)
        for threshold in self._thresholds:
            if highest > threshold.bound if threshold.side == "above" else lowest < threshold.bound:
                events += self._judge(threshold, block.times[-len(values) :], values, now)
                continue
            threshold.beyond_since = None
            if (
                threshold.raised
                and threshold.kind == EventKind.WARNING
                and now - threshold.last_beyond > _CLEAR_AFTER
            ):
                threshold.raised = False
                message = f"{self.name}: back in range"
                events.append(Event(now, EventKind.WARNING_CLEARED, message, {"limit": self.name}))
        return events

    def finish_debounce(self, time: float, now: float) -> Iterator[Event]:
        """Let the debounce time run on over an invalid sample: the value may have left the sensor's range."""
        for threshold in (*self._thresholds, self._rise):
            since = threshold.beyond_since
            is_running = threshold.kind == EventKind.TRIP and not threshold.raised
            if is_running and since is not None and time - since >= threshold.debounce - 1e-9:
                yield self._raise(
                    threshold, threshold.last_value, threshold.last_beyond, now, ", and then invalid"
                )

    def _check_rise(
        self, steady: SteadyValue, times: Floats, values: Floats, readings: Readings, now: float
    ) -> Iterator[Event]:
        # A torque rises away from zero, whichever way the shaft turns.
        sizes = values if self._channel_unit == "K" else np.abs(values)
        if len(finite := sizes[np.isfinite(sizes)]):
            yield from steady.take(float(finite.sum()) / len(finite), readings, now)
        self._rise.bound = steady.highest
        if (sizes > self._rise.bound).any():
            yield from self._judge(self._rise, times, sizes, now)
        else:
            self._rise.beyond_since = None

    def _restart(self) -> None:
        """After a suspension, the debounce time and the rate's window begin anew."""
        self._history.clear()
        self._invalid_since = math.inf
        for threshold in (*self._thresholds, self._rise):
            threshold.beyond_since = None

    def _stuck_event(self, value: float, sample_time: float, now: float) -> Event:
        limit = self.limit
        message = (
            f"{self.name}: {limit.channel} has read exactly {show(value, self._channel_unit)} "
            f"for {limit.unchanged_for:g} s, so its sensor may be stuck"
        )
        details = {
            "limit": self.name,
            "channel": limit.channel,
            "cause": "unchanged",
            "value": value if math.isfinite(value) else None,
            "unit": self._channel_unit,
            "unchanged_for_s": limit.unchanged_for,
            "sample_time_s": sample_time,
        }
        return Event(now, EventKind.TRIP, message, details)

    def _is_measured(self, readings: Readings) -> bool:
        """A forecast has no time of measurement, no noise that could stop, and no damage that could grow."""
        return readings.time(self.limit.channel) < math.inf

    def _applies(self, when: Condition, readings: Readings, now: float) -> bool:
        self._first_check = min(self._first_check, now)
        value = readings.value(when.channel, now)
        unread = math.isnan(value) and readings.time(when.channel) == -math.inf
        self.undecided = unread and bool(self._thresholds) and now - self._first_check < _LONGEST_UNDECIDED
        if self.undecided:
            return False
        if math.isnan(value) and self.stalls is not None:  # its readings since may still be on their way
            value = readings.value(when.channel, now - self.stalls.just_before(now, 1.0))
        return math.isnan(value) or when.holds(value)  # in doubt, the limit holds

    def _rate(self, time: float, value: float, window: float) -> float:
        if math.isnan(value):
            return value
        history = self._history
        history.append((time, value))
        while len(history) > 2 and time - history[1][0] >= window:
            history.popleft()
        # Until the window has filled, a change counts as if spread over all of it.
        return (value - history[0][1]) / max(time - history[0][0], window)

    def _judge(self, threshold: _Threshold, times: Floats, values: Floats, now: float) -> Iterator[Event]:
        valid = ~np.isnan(values)
        times, values = times[valid], values[valid]
        index = threshold.exceeded(times, values)
        if index is not None and not threshold.raised:
            yield self._raise(threshold, float(values[index]), float(times[index]), now)

    def _raise(self, threshold: _Threshold, value: float, time: float, now: float, remark: str = "") -> Event:
        threshold.raised = True
        if value in range(len(self._states)):
            found = self._states[int(value)].replace("_", " ")
        else:
            reading, bound = show_apart(value, threshold.bound, self._unit)
            found = f"{reading}, {threshold.side} {bound}"
        message = f"{self.name}: {self.limit.quantity} is {found}{remark}"
        details = {
            "limit": self.name,
            "channel": self.limit.channel,
            "cause": threshold.side,
            "value": value if math.isfinite(value) else None,
            "threshold": threshold.bound,
            "unit": self._unit,
            "sample_time_s": time,
        }
        if threshold is self._rise and self._steady is not None:
            message += f"; its steady value was {show(self._steady.value, self._unit)}"
            details |= {"cause": "rise", "steady_value": self._steady.value}
        return Event(now, threshold.kind, message, details)
