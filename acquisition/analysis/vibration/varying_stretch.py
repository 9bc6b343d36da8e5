"""The stretch of a varying speed from which the shaft's angle is known well enough for a spectrum.

On a ramp, a late reading moves every line by the lag times the acceleration, divided by the speed. Each line
is sought over that further range. At 1500 rpm, this allows ramps of about 1200 rpm/s with 50 sampled readings
a second, and about 60 rpm/s with one polled reading a second.
"""

import math
from dataclasses import replace

import numpy as np

from acquisition.analysis.vibration.shaft_angle import ShaftAngle
from acquisition.analysis.vibration.steady_stretch import LONGEST_STRETCH, is_steady
from models.arrays import Floats

_WIDEST_RATIO = 3.0  # of the highest speed to the lowest, which keeps a stretch away from standstill
_LARGEST_PHASE_ERROR = 0.7  # rad rms of the highest fault line, which then keeps 80 % of its height
_LARGEST_ORDER_SHIFT = 0.05  # the lines of different parts are seldom further apart
_FEWEST_READINGS = 5  # fewer cannot show how well they follow the speed
_HOLE = 3.0  # usual intervals between two readings
_SHORTEST_INTERVAL = 0.005  # s; faster readings are averaged
_SEARCH_STEP, _MOST_ENDS = 0.25, 300  # s between the ends that are tried, and their number
_SAMPLED_LAG, _POLLED_LAG = 0.05, 0.5  # s


def assumed_lag(rate: float | None, clocked: bool) -> float:
    """A reading is a mean over its interval, and a drive that is polled also filters its speed."""
    return (_SAMPLED_LAG if clocked else _POLLED_LAG) + (0.5 / rate if rate else 0.0)


def last_varying_stretch(
    times: Floats,
    speeds: Floats,
    turns: tuple[float, float],
    *,
    highest_order: float,
    lag: float,
    ends_after: float = -math.inf,
) -> ShaftAngle | None:
    """The last one with the fewest of `turns`, extended backwards towards the most.

    The readings may lag by up to `lag` seconds. `highest_order` is that of the highest fault line.
    """
    times, speeds = _averaged(times, speeds)
    if len(times) < _FEWEST_READINGS:
        return None
    intervals = np.diff(times)
    hole = _HOLE * float(np.median(intervals))
    turned = np.concatenate([[0.0], np.cumsum(np.nan_to_num(abs(speeds[1:])) * intervals)]) / math.tau
    step = max(_SEARCH_STEP, (times[-1] - times[0]) / _MOST_ENDS)
    _, ends = np.unique((times[-1] - times[::-1]) // step, return_index=True)
    for last in (len(times) - 1 - ends).tolist():
        if times[last] <= ends_after:
            break
        wanted, found = turns[0], None
        while wanted <= turns[1]:
            first = int(np.searchsorted(turned, turned[last] - wanted, "right")) - 1
            first = min(first, last + 1 - _FEWEST_READINGS)
            if (
                first < 0
                or times[last] - times[first] > LONGEST_STRETCH
                or intervals[first:last].max() > hole
            ):
                break
            angle = _known_angle(times[first : last + 1], speeds[first : last + 1], highest_order, lag)
            if angle is None:
                break
            found, wanted = angle, 1.25 * wanted
        if found and not is_steady(found.speeds):
            return found
    return None


def _averaged(times: Floats, speeds: Floats) -> tuple[Floats, Floats]:
    if len(times) < 2 or times[-1] <= times[0]:
        return times[:1], speeds[:1]
    group = max(int(_SHORTEST_INTERVAL * (len(times) - 1) / (times[-1] - times[0])), 1)
    spare = len(times) % group
    return times[spare:].reshape(-1, group).mean(axis=1), speeds[spare:].reshape(-1, group).mean(axis=1)


def _known_angle(times: Floats, speeds: Floats, highest_order: float, lag: float) -> ShaftAngle | None:
    """None across standstill, a reversal or an invalid reading, and if lag or noise would smear the lines."""
    forwards = speeds * np.sign(speeds[-1])
    if not forwards.max() < _WIDEST_RATIO * forwards.min():
        return None

    def integrated(chosen: slice | list[int]) -> ShaftAngle:
        return ShaftAngle.from_speed(times[chosen], speeds[chosen], times[0], times[-1] - times[0])

    angle = integrated(slice(None))
    # Noise, and changes that the readings are too slow for, make the odd and the even readings disagree.
    odd, even = (integrated([0, *range(first, len(times) - 1, 2), -1]).angles for first in (1, 2))
    _, reading_error = _slope_and_scatter((odd - even) / 2, angle)
    # The true angle is ahead of the integral by the lag times the speed.
    order_shift, lag_error = _slope_and_scatter(lag * angle.speeds, angle)
    phase_error = highest_order * math.hypot(reading_error, lag_error)
    if phase_error > _LARGEST_PHASE_ERROR or abs(order_shift) > _LARGEST_ORDER_SHIFT:
        return None
    return replace(angle, order_shift=order_shift)


def _slope_and_scatter(errors: Floats, angle: ShaftAngle) -> tuple[float, float]:
    """An error that grows evenly with the angle moves a line, and the rest smears it."""
    weights = np.sin(np.pi * angle.angles / angle.angles[-1]) ** 2 * angle.speeds  # as the spectrum has them
    weights /= weights.sum()
    angles, errors = angle.angles - weights @ angle.angles, errors - weights @ errors
    slope = float(weights @ (angles * errors) / (weights @ angles**2))
    return slope, math.sqrt(weights @ (errors - slope * angles) ** 2)
