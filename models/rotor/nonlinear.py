"""The motion in time of a rotor on oil films: whirl, whip, ring speeds and losses.

With each film's offset e, its tangential force F_t and its drag D = 2πμr³l/(c·√(1 − ε²)), a ring's speed
follows

    I·ω̇_r = D_inner·(ω − ω_r) − D_outer·ω_r − (e·F_t of both films)/2

Below λ = 3 the asperities push back, with an assumed stiffness and without friction, so losses at a crawl are
too low. The supply pressure adds no force. Four modes make the example turbocharger a little stiff: against
all 18, its whirl frequencies are up to 1.8 % high, and the small orbit of its inner film is up to 40 % too
large. With eight modes the frequencies are within 0.2 %.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, eigh

from models.arrays import Floats
from models.checks import require_finite, require_non_negative, require_positive
from models.rotor._stepping import BDF2_WEIGHT, Condensed, Films, State, Trace, project, take_steps
from models.rotor.film_bearings import GRAVITY, FilmBearing, FloatingRingBearing
from models.rotor.parts import LinearBearing, RotorModel, Unbalance
from models.rotor.shaft import shaft_matrices

# Gyroscopic moments, clearances and viscosities are held over a change of speed no larger than this (rad/s).
_HELD_SPEED_RANGE = 50.0
_LARGEST_TURN = math.tau / 10  # of the shaft in one step
_MOST_STEPS = 5_000_000  # in one call, whose results take about 2 GB
_HOUSING, _SHAFT, _FIRST_RING = range(3)


@dataclass(frozen=True, eq=False)
class Motion:
    """A row for the end of each step. Angles count on past a turn.

    `x`, `y` and their velocities have a column for each chosen node, and the rings' arrays one for each
    floating ring. `eccentricities` and `losses` (W) have one for each film: bearings in the model's order,
    the inner film before the outer.
    """

    times: Floats
    speed: Floats
    angle: Floats
    x: Floats
    y: Floats
    x_velocity: Floats
    y_velocity: Floats
    ring_speeds: Floats
    ring_angles: Floats
    eccentricities: Floats
    losses: Floats


class NonlinearRotor:
    """A rotor that keeps its state from one `advance` to the next.

    It starts centred at `speed`, with its rings at their concentric speeds. The shaft is reduced to its
    lowest `modes` free modes in each plane, two of them rigid. Motion is reported at `nodes`, or at all.
    `unconverged_steps` counts the steps whose film forces were left out of balance.
    """

    def __init__(
        self,
        model: RotorModel,
        step: float = 10e-6,
        *,
        nodes: Sequence[int] | None = None,
        modes: int = 4,
        speed: float = 0.0,
    ) -> None:
        require_positive(step=step)
        require_finite(speed=speed)
        on_films = [(s.node, s.bearing) for s in model.supports if isinstance(s.bearing, FilmBearing)]
        chosen = range(model.nodes) if nodes is None else nodes
        if not on_films:
            raise ValueError("the nonlinear response needs a journal or floating-ring bearing")
        if len(dict(on_films)) < len(on_films):
            raise ValueError("two oil-film bearings share a node; give each its own")
        if not max(2, len(on_films)) <= modes <= 2 * model.nodes:
            raise ValueError(
                f"modes must lie between {max(2, len(on_films))} and {2 * model.nodes}, not {modes}"
            )
        if not all(0 <= node < model.nodes for node in chosen):
            raise ValueError(f"nodes must lie between 0 and {model.nodes - 1}, not {list(chosen)}")
        self.step = step
        self.unconverged_steps = 0
        self._steps_taken = 0
        self._time_asked = 0.0
        self._bearings = [bearing for _, bearing in on_films]
        rings = [bearing for bearing in self._bearings if isinstance(bearing, FloatingRingBearing)]

        # The coordinates are the modes, then the rings, each as an x and a y side by side.
        shaft = shaft_matrices(model)
        shapes = eigh(shaft.stiffness, shaft.mass, subset_by_index=(0, modes - 1))[1]
        deflections = np.pad(shapes[::2], ((0, 0), (0, len(rings))))
        ring_masses = np.array([ring.ring_mass for ring in rings])

        def reduced(matrix: Floats, of_rings: Floats) -> Floats:
            return np.asarray(block_diag(shapes.T @ matrix @ shapes, np.diag(of_rings)))

        self._mass = np.kron(reduced(shaft.mass, ring_masses), np.eye(2))
        self._stiffness = np.kron(reduced(shaft.stiffness, 0 * ring_masses), np.eye(2))
        self._damping = np.kron(reduced(shaft.damping, 0 * ring_masses), np.eye(2))
        self._gyroscopic = np.kron(reduced(shaft.polar, 0 * ring_masses), [[0, 1], [-1, 0]])
        for support in model.supports:
            if isinstance(support.bearing, LinearBearing):
                at_node = np.outer(deflections[support.node], deflections[support.node])
                self._stiffness += np.kron(at_node, support.bearing.stiffness)
                self._damping += np.kron(at_node, support.bearing.damping)
            elif not isinstance(support.bearing, FilmBearing):
                raise ValueError("beside oil films, give a rolling bearing as its stiffness and damping")

        self._deflections = deflections
        self._weight = np.concatenate([shapes.T @ shaft.weight, -GRAVITY * ring_masses])
        self.set_unbalances(model.unbalances)
        self._outputs = np.ascontiguousarray(np.kron(deflections[list(chosen)], np.eye(2)).T)

        self._incidence, self._inside, self._outside = _connect_films(on_films, deflections, modes)
        self._inertias = np.array([math.inf, math.inf, *(ring.ring_inertia for ring in rings)])
        spins = speed * np.array([0.0, 1.0, *(ring.concentric_ring_ratio(speed) for ring in rings)])
        size = len(self._mass)
        self._state = State(np.zeros((2, size)), np.zeros((2, size)), spins, np.zeros_like(spins))

    @property
    def time(self) -> float:
        return self._steps_taken * self.step

    def set_unbalances(self, unbalances: Sequence[Unbalance]) -> None:
        """From the next step on, in the place of the model's."""
        modal = np.zeros(len(self._weight), complex)
        for part in unbalances:
            modal += cmath.rect(part.magnitude, part.phase) * self._deflections[part.node]
        self._loads = np.column_stack([load.view(float) for load in (modal, 1j * modal, 1j * self._weight)])

    def advance(self, duration: float, start_speed: float, end_speed: float) -> Motion:
        """Moves on while the speed (rad/s) changes evenly. A part of a step is carried to the next call."""
        require_non_negative(duration=duration)
        require_finite(start_speed=start_speed, end_speed=end_speed)
        fastest = max(abs(start_speed), abs(end_speed))
        if fastest * self.step > _LARGEST_TURN:
            raise ValueError(f"at {fastest:.0f} rad/s the step must be under {_LARGEST_TURN / fastest:.3g} s")
        if duration > _MOST_STEPS * self.step:
            raise ValueError(
                f"advance by at most {_MOST_STEPS * self.step:g} s at a time, not {duration:g} s"
            )
        self._time_asked += duration
        steps = round(self._time_asked / self.step) - self._steps_taken
        size, bodies, films = len(self._mass), len(self._inertias), len(self._inside)
        trace = Trace(*(np.empty((steps, width)) for width in (size, size, bodies, bodies, films, films)))

        gain = (end_speed - start_speed) / max(steps, 1)
        stretch = max(1, int(steps / max(1.0, abs(end_speed - start_speed) / _HELD_SPEED_RANGE)))
        for first in range(0, steps, stretch):
            last = min(first + stretch, steps)
            held = start_speed + gain * (first + last) / 2
            rows = np.array([film.as_row() for bearing in self._bearings for film in bearing.films_at(held)])
            self._state.spins[_SHAFT] = start_speed + gain * first
            self.unconverged_steps += take_steps(
                self._condense(held),
                Films(rows, self._inside, self._outside, self._inertias),
                self._state,
                self.step,
                gain / self.step,
                Trace(*(array[first:last] for array in trace)),
            )

        times = (self._steps_taken + np.arange(1.0, steps + 1)) * self.step
        self._steps_taken += steps
        positions = project(trace.positions, self._outputs)
        velocities = project(trace.velocities, self._outputs)
        return Motion(
            times=times,
            speed=trace.spins[:, _SHAFT],
            angle=trace.angles[:, _SHAFT],
            x=positions[:, ::2],
            y=positions[:, 1::2],
            x_velocity=velocities[:, ::2],
            y_velocity=velocities[:, 1::2],
            ring_speeds=trace.spins[:, _FIRST_RING:],
            ring_angles=trace.angles[:, _FIRST_RING:],
            eccentricities=trace.eccentricities,
            losses=trace.losses,
        )

    def _condense(self, speed: float) -> Condensed:
        reach = BDF2_WEIGHT * self.step
        inertia = self._mass / reach
        mobility = np.linalg.inv(inertia + self._damping + speed * self._gyroscopic + reach * self._stiffness)
        coasting = mobility @ np.hstack([-self._stiffness, inertia, self._loads])
        impedance = np.linalg.inv(self._incidence.T @ mobility @ self._incidence)
        follow = mobility @ self._incidence @ impedance
        return Condensed(
            *(np.ascontiguousarray(m, float) for m in (coasting.T, self._incidence, impedance, follow.T))
        )


def _connect_films(
    bearings: Sequence[tuple[int, FilmBearing]], deflections: Floats, modes: int
) -> tuple[Floats, NDArray[np.int64], NDArray[np.int64]]:
    """Each film's relative motion from the coordinates, and the spinning bodies inside and outside it."""
    relative, walls = [], []
    rings = 0
    for node, bearing in bearings:
        if isinstance(bearing, FloatingRingBearing):
            ring = np.eye(deflections.shape[1])[modes + rings]
            relative += [deflections[node] - ring, ring]
            walls += [(_SHAFT, _FIRST_RING + rings), (_FIRST_RING + rings, _HOUSING)]
            rings += 1
        else:
            relative.append(deflections[node])
            walls.append((_SHAFT, _HOUSING))
    inside, outside = np.array(walls, np.int64).T.copy()
    return np.kron(np.transpose(relative), np.eye(2)), inside, outside
