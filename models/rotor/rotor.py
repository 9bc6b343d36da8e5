"""A rotor, and what can be asked of it."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from models.arrays import Floats
from models.checks import require_positive
from models.rotor.coefficients import Supports
from models.rotor.linear_response import SteadyState, TimeResponse, UnbalanceResponse, transient
from models.rotor.modes import (
    Campbell,
    Mode,
    find_critical_speeds,
    find_instability,
    find_modes,
    is_stable,
    track_modes,
)
from models.rotor.nonlinear import NonlinearRotor
from models.rotor.parts import RotorModel
from models.rotor.shaft import shaft_matrices
from models.rotor.state_space import Reduction, StateSpace, vibrates

_FASTEST = 1e6
_MOST_SPEEDS = 10_000
_MOST_SAMPLES = 10_000_000
_SEARCH_STEPS = 60
_FEWEST_MODES = 6
_FILM_STEPS_PER_TURN, _LONGEST_FILM_STEP, _MOST_FILM_STEPS = 100, 50e-6, 20_000_000
_FILM_STEPS_AT_ONCE = 50_000


class Rotor:
    """The model of a shaft with its discs and bearings.

    Speeds are in rad/s and frequencies in Hz. A bad argument raises `ValueError`.
    """

    def __init__(self, model: RotorModel) -> None:
        self.model = model
        self._shaft, self._supports = shaft_matrices(model), Supports(model)

    @property
    def positions(self) -> Floats:
        """Each node's distance from node 0."""
        return np.array(self.model.positions)

    def modes(self, speed: float, count: int = 6) -> list[Mode]:
        """Return the lowest `count` modes at this speed, in the order of their damped frequencies."""
        return find_modes(self._reduction.full(), _speed(speed), _count(count))

    def is_stable(self, speed: float) -> bool:
        """Return whether every small disturbance stays small at this speed."""
        return is_stable(self._reduction.full(), _speed(speed))

    def campbell(self, speeds: ArrayLike, count: int = 6) -> Campbell:
        """Return a Campbell diagram, which follows the lowest modes of the first speed through all speeds.

        Each mode keeps its column where it crosses another mode.
        """
        values = _speeds(speeds)
        # A rising mode leaves the lowest few, so twice as many are kept accurate.
        space = self._reduction.accurate_for(2 * _count(count), (values.min(), values.max()))
        return track_modes(space, values, count)

    def critical_speeds(self, up_to: float) -> list[Mode]:
        """Return the forward and backward modes whose frequency equals their `speed`, the slowest first.

        The search takes 60 steps up to `up_to`, so it can miss what comes and goes within one step.
        """
        speeds = self._search_speeds(up_to)
        return find_critical_speeds(self._accurate_below(2 * up_to, speeds[0], up_to), speeds)

    def instability_onset(self, up_to: float) -> float | None:
        """Return the lowest speed at which the rotor is unstable, or None.

        The search takes 60 steps up to `up_to`, so it can miss what comes and goes within one step.
        """
        speeds = self._search_speeds(up_to)
        return find_instability(self._accurate_below(2 * up_to, speeds[0], up_to), speeds)

    def unbalance_response(self, speeds: ArrayLike) -> UnbalanceResponse:
        """Return the steady motion that the unbalance causes at each speed."""
        return self._steady_state.solve(_speeds(speeds))

    def time_response(self, speed: float, duration: float, rate: float) -> TimeResponse:
        """The motion under unbalance at a constant speed, starting from rest, sampled at `rate`.

        On oil films it is nonlinear, includes gravity, and counts from the bearings' centres. Otherwise it
        counts from the static position.
        """
        speed = _speed(speed)
        require_positive(duration=duration, rate=rate)
        if not 1 <= duration * rate <= _MOST_SAMPLES / self.model.nodes:
            raise ValueError(
                f"duration × rate must lie between 1 and {_MOST_SAMPLES // self.model.nodes} for this rotor"
            )
        steps = round(duration * rate)
        if self.model.on_films:
            return self._on_films(speed, steps, 1 / rate)
        return transient(self.model, self._accurate_below(5 * speed, speed), speed, steps, 1 / rate)

    @cached_property
    def _reduction(self) -> Reduction:
        return Reduction(self.model, self._shaft, self._supports)

    @cached_property
    def _steady_state(self) -> SteadyState:
        return SteadyState(self.model, self._shaft, self._supports)

    def _on_films(self, speed: float, samples: int, interval: float) -> TimeResponse:
        every = math.ceil(interval * max(_FILM_STEPS_PER_TURN * speed / math.tau, 1 / _LONGEST_FILM_STEP))
        if samples * every > _MOST_FILM_STEPS:
            longest = _MOST_FILM_STEPS * interval / every
            raise ValueError(f"on oil films at this speed, duration must be under {longest:.3g} s")
        modes = min(2 * self.model.nodes, len(self.model.supports) + _FEWEST_MODES)
        rotor = NonlinearRotor(self.model, interval / every, modes=modes, speed=speed)
        x, y = np.zeros((2, samples + 1, self.model.nodes))
        for done in range(0, samples * every, _FILM_STEPS_AT_ONCE):
            steps = np.arange(done, min(done + _FILM_STEPS_AT_ONCE, samples * every)) + 1
            motion, kept = rotor.advance(len(steps) * rotor.step, speed, speed), steps % every == 0
            x[steps[kept] // every], y[steps[kept] // every] = motion.x[kept], motion.y[kept]
        if rotor.unconverged_steps:
            raise ValueError(
                f"the film forces did not balance in {rotor.unconverged_steps} steps; "
                "raise the rate, or check that the films can carry this rotor and its unbalance"
            )
        return TimeResponse(interval * np.arange(samples + 1.0), x, y)

    def _accurate_below(self, angular_frequency: float, *speeds: float) -> StateSpace:
        count = _FEWEST_MODES
        while True:
            space = self._reduction.accurate_for(count, speeds)
            roots = space.roots(speeds[-1])
            below = int(np.sum(vibrates(roots) & (roots.imag < angular_frequency)))
            if below <= count:
                return space
            count = below

    def _search_speeds(self, up_to: float) -> Floats:
        require_positive(up_to=up_to)
        speeds = np.linspace(0.0, _speed(up_to), _SEARCH_STEPS + 1)
        return speeds[1:] if self.model.on_films else speeds


def _speed(speed: float) -> float:
    if not 0 <= speed <= _FASTEST:
        raise ValueError(
            f"a speed must lie between 0 and {_FASTEST:g} rad/s ({_FASTEST * 60 / math.tau:.3g} rpm), "
            f"not {speed:g} rad/s"
        )
    return float(speed)


def _speeds(speeds: ArrayLike) -> Floats:
    values = np.array(speeds, float, ndmin=1)
    if values.ndim > 1 or not 1 <= len(values) <= _MOST_SPEEDS:
        raise ValueError(f"speeds must be a list of 1 to {_MOST_SPEEDS} numbers")
    _speed(values.min())
    _speed(values.max())
    return values


def _count(count: int) -> int:
    if count < 1:
        raise ValueError(f"count must be at least 1, not {count}")
    return count
