"""Trains of pulses from a keyphasor or a switch, of which some are missed and some doubled."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats

LOGIC_LEVELS = (0.0, 5.0)  # V
_JITTER = 0.25  # of the usual interval, which leaves room for magnets that are not quite opposite


@dataclass(frozen=True)
class PulseTrain:
    times: Floats
    numbers: Floats  # from 0, skipping those that were missed

    @cached_property
    def frequency(self) -> float:
        """By least squares, so that an uneven pulse at either end matters little."""
        numbers = self.numbers - self.numbers.mean()
        return float((numbers * numbers).sum() / (numbers * self.times).sum())

    def count_at(self, times: Floats) -> Floats:
        """Exact at each pulse, and between and beyond them while the acceleration is constant."""
        parabola, rest = self._parabola_and_rest
        return np.asarray(np.polyval(parabola, times) + np.interp(times, self.times, rest))

    @cached_property
    def _parabola_and_rest(self) -> tuple[Floats, Floats]:
        parabola = np.polyfit(self.times, self.numbers, 2)
        return parabola, self.numbers - np.polyval(parabola, self.times)


def rising_edges(signal: Floats, rate: float, levels: tuple[float, float] = LOGIC_LEVELS) -> Floats:
    """When it passes halfway between its levels, in seconds from the first sample."""
    low, high = levels
    middle = (low + high) / 2
    before = np.flatnonzero((signal[:-1] < middle) & (signal[1:] >= middle))
    if len(before):
        # Noise on a slow edge crosses the middle many times, but does not get back to the low level.
        lowest = np.fmin.reduceat(signal[: before[-1] + 1], np.concatenate([[0], before[:-1] + 1]))
        before = before[lowest < (low + middle) / 2]
    return np.asarray((before + (middle - signal[before]) / (signal[before + 1] - signal[before])) / rate)


def regular_pulses(edges: Floats) -> PulseTrain | None:
    """The edges that come at regular intervals. None if they are under three, or if most are irregular."""
    if len(edges) < 3:
        return None
    intervals = np.diff(edges)
    usual = float(np.sort(intervals)[len(intervals) // 2])
    is_regular = np.abs(intervals / usual - 1) < _JITTER
    if is_regular.mean() < 0.5:
        return None
    first = int(is_regular.argmax())
    times, numbers = [float(edges[first])], [0]
    for edge in edges[first + 1 :].tolist():
        periods = (edge - times[-1]) / usual
        if (whole := round(periods)) and abs(periods - whole) < _JITTER:
            times.append(edge)
            numbers.append(numbers[-1] + whole)
    return PulseTrain(np.array(times), np.array(numbers, dtype=float)) if len(times) >= 3 else None


def keyphasor_pulses(edges: Floats) -> PulseTrain | None:
    """Like `regular_pulses`, but it keeps every edge while the intervals change smoothly, as in a ramp."""
    intervals = np.diff(edges)
    if len(edges) >= 3 and (np.abs(np.diff(intervals)) < _JITTER * intervals[1:]).all():
        return PulseTrain(edges, np.arange(len(edges), dtype=float))
    return regular_pulses(edges)


def pulse_speed(edges: Floats, pulses_per_revolution: int, shaft_speed: float) -> float:
    """Of a ring that the shaft drags along, in rad/s. NaN if it is irregular or faster than the shaft."""
    if (train := regular_pulses(edges)) is None:
        # Beside a turning shaft, a ring that is stuck cannot be told from a dead switch.
        return 0.0 if not len(edges) and abs(shaft_speed) < math.tau else math.nan
    speed = math.tau * train.frequency / pulses_per_revolution
    return math.copysign(speed, shaft_speed) if speed <= abs(shaft_speed) else math.nan
