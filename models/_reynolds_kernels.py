"""The loops of `models._reynolds` whose cost grows faster than the number of nodes."""

import math

import numpy as np
from numba import njit

from models.arrays import Floats


@njit(cache=True, nogil=True, error_model="numpy")
def compliance_matrix(nodes: Floats) -> Floats:
    """Deflection at node i under a triangle of unit pressure at the inner node j, integrated exactly."""
    size = nodes.size
    primitive = np.zeros((size, size))  # of ln|X|, taken twice
    for i in range(size):
        for j in range(i):
            distance = nodes[i] - nodes[j]
            primitive[i, j] = primitive[j, i] = distance * distance * (math.log(distance) / 2 - 0.75)
    compliance = np.zeros((size, size))
    for i in range(size):
        for j in range(1, size - 1):
            before = (primitive[i, j] - primitive[i, j - 1]) / (nodes[j] - nodes[j - 1])
            after = (primitive[i, j + 1] - primitive[i, j]) / (nodes[j + 1] - nodes[j])
            compliance[i, j] = (before - after) / math.pi
    return compliance


@njit(cache=True, nogil=True)
def assemble(by_film: Floats, by_pressure: Floats, influence: Floats, system: Floats) -> None:
    """Write each cell's row of the Jacobian, from its derivatives at nodes i − 1, i and i + 1."""
    last = influence.shape[0] - 1
    for i in range(last):
        before, start, end = influence[max(i - 1, 0)], influence[i], influence[i + 1]
        a, b, c = by_film[0, i], by_film[1, i], by_film[2, i]
        row = system[i]
        for j in range(last + 1):
            row[j] = a * before[j] + b * start[j] + c * end[j]
        for k in range(3):
            if 0 < i + k - 1 < last:
                row[i + k - 1] += by_pressure[k, i]


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def eliminate(system: Floats) -> Floats:
    """Solve, and destroy, a linear system whose last column is its right-hand side.

    LAPACK would start threads, which at this size gain nothing and on a busy machine stall.
    """
    size = system.shape[0]
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(system[i, k]) > abs(system[pivot, k]):
                pivot = i
        for j in range(k, size + 1):
            system[k, j], system[pivot, j] = system[pivot, j], system[k, j]
        source = system[k, k + 1 :]
        for i in range(k + 1, size):
            factor = system[i, k] / system[k, k]
            target = system[i, k + 1 :]
            for j in range(source.size):
                target[j] -= factor * source[j]
    solution = np.empty(size)
    for k in range(size - 1, -1, -1):
        rest = system[k, size]
        for j in range(k + 1, size):
            rest -= system[k, j] * solution[j]
        solution[k] = rest / system[k, k]
    return solution
