"""What unbalance does to the linear rotor: in the steady state, and from the moment it starts to act."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm
from scipy.linalg.lapack import zgbsv

from models.arrays import Floats
from models.rotor.coefficients import Coefficients, Supports
from models.rotor.parts import RotorModel
from models.rotor.shaft import ShaftMatrices
from models.rotor.state_space import Complexes, StateSpace

# With x, y and their slopes side by side at each node, an element reaches this far from the diagonal.
_BAND = 7
_DIAGONAL = 2 * _BAND  # LAPACK keeps a band's width of rows above the matrix, for pivoting


@dataclass(frozen=True, eq=False)
class UnbalanceResponse:
    """The steady motion under unbalance, with a row for each speed and a column for each node."""

    speeds: Floats
    """The rotor's speeds ω in rad/s."""
    x: Complexes
    """The complex amplitudes in x. A node moves as abs(x)·cos(ωt + angle(x))."""
    y: Complexes
    """The complex amplitudes in y."""


@dataclass(frozen=True, eq=False)
class TimeResponse:
    """A rotor's motion, with a row for each time and a column for each node."""

    times: Floats
    """The times in seconds."""
    x: Floats
    """The displacements in x."""
    y: Floats
    """The displacements in y."""


class SteadyState:
    """The full model, as one banded system for each speed."""

    def __init__(self, model: RotorModel, shaft: ShaftMatrices, supports: Supports) -> None:
        self._supports, self._on_films = supports, model.on_films
        both, turned = np.eye(2), np.array([[0, 1], [-1, 0]])
        self._constant = _banded(np.kron(shaft.stiffness, both))
        self._linear = _banded(1j * np.kron(shaft.damping, both))
        self._quadratic = _banded(1j * np.kron(shaft.polar, turned) - np.kron(shaft.mass, both))
        self._force = np.kron(_unbalance(model), [1, -1j, 0, 0])
        if not model.on_films:
            for bearing in supports.at(0.0):
                self._constant[_place(bearing.node)] += bearing.stiffness
                self._linear[_place(bearing.node)] += 1j * bearing.damping

    def solve(self, speeds: Floats) -> UnbalanceResponse:
        terms = np.array([self._constant, self._linear, self._quadratic]).view(float).reshape(3, -1)
        motion = np.zeros((len(speeds), len(self._force)), complex)
        for row, speed in zip(motion, speeds.tolist(), strict=True):
            if speed == 0:
                continue
            band = np.dot((1.0, speed, speed**2), terms).view(complex).reshape(self._constant.shape)
            for bearing in self._supports.at(speed) if self._on_films else ():
                band[_place(bearing.node)] += _dynamic_stiffness(bearing, speed)
            *_, solution, singular = zgbsv(_BAND, _BAND, band.T, self._force, overwrite_ab=True)
            row[:] = np.inf if singular else speed**2 * solution
        return UnbalanceResponse(speeds, motion[:, 0::4], motion[:, 1::4])


def transient(model: RotorModel, space: StateSpace, speed: float, steps: int, step: float) -> TimeResponse:
    """From rest. Two more states generate the rotating force, so that each step is exact."""
    free = space.matrix(speed)
    size, shapes = len(free), space.deflections.shape[1]
    force = speed**2 * _unbalance(model) @ space.deflections
    matrix = np.zeros((size + 2, size + 2))
    matrix[:size, :size] = free
    matrix[size:, size:] = [[0, -speed], [speed, 0]]
    matrix[size // 2 : size, size:] = np.block(
        [[force.real[:, None], -force.imag[:, None]], [force.imag[:, None], force.real[:, None]]]
    )
    states = np.zeros((steps + 1, size + 2))
    states[0, size] = 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        # The states known so far, moved on by their own span of time, are the next as many.
        leap, known = expm(matrix * step).T, 1
        while known < len(states):
            new = states[known : 2 * known]
            np.matmul(states[: len(new)], leap, out=new)
            leap, known = leap @ leap, 2 * known
        x, y = (states[:, start : start + shapes] @ space.deflections.T for start in (0, shapes))
    if not np.isfinite(x[-1]).all():
        raise ValueError("the rotor is unstable at this speed and its motion overflows; shorten the duration")
    return TimeResponse(step * np.arange(steps + 1.0), x, y)


def _unbalance(model: RotorModel) -> Complexes:
    at_nodes = np.zeros(model.nodes, complex)
    for unbalance in model.unbalances:
        at_nodes[unbalance.node] += unbalance.magnitude * np.exp(1j * unbalance.phase)
    return at_nodes


def _dynamic_stiffness(bearing: Coefficients, speed: float) -> Complexes:
    """As the journal feels it, with any floating ring moving along."""
    whole: Complexes = bearing.stiffness + 1j * speed * bearing.damping
    if not bearing.ring_mass:
        return whole
    ring = whole[2:, 2:] - speed**2 * bearing.ring_mass * np.eye(2)
    return whole[:2, :2] - whole[:2, 2:] @ np.linalg.solve(ring, whole[2:, :2])


def _banded(matrix: NDArray[np.inexact]) -> Complexes:
    """LAPACK's band storage, transposed so that each column of the matrix is contiguous."""
    band = np.zeros((len(matrix), 3 * _BAND + 1), complex)
    rows, columns = np.nonzero(matrix)
    band[columns, _DIAGONAL + rows - columns] = matrix[rows, columns]
    return band


def _place(node: int) -> tuple[list[list[int]], list[list[int]]]:
    """Where a 2 × 2 matrix over a node's x and y lies in the band."""
    return [[4 * node, 4 * node + 1]] * 2, [[_DIAGONAL, _DIAGONAL - 1], [_DIAGONAL + 1, _DIAGONAL]]
