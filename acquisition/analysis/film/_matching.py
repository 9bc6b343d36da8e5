"""Compiled colour matching. A film here is a position in the table, whose rows are 1 nm apart."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]

CANDIDATES = 6
_CELL = 2.0  # ΔE
_SIDE = 128
CELLS = _SIDE**3 // 2
_DISTINCT = 20  # nm between two candidates
_FREE_STEP = 20.0  # nm between neighbours
_JUMP = 1500.0  # the cost, in ΔE², of changing order between neighbours
_FULL_JUMP = 120.0  # nm
_UNMATCHED = 200.0  # the cost of a pixel that no film explains
_NOWHERE = -1e4

_STEPS = 8192  # of CIELAB's f(t), for each unit of t up to 2
_T = (np.arange(2 * _STEPS) + 0.5) / _STEPS
_F = np.where(_T > 0.008856, np.cbrt(_T), 7.787 * _T + 16 / 116).astype(np.float32)


@njit(cache=True, inline="always")
def _f(t: float) -> Any:
    return _F[np.uint32(min(max(t * _STEPS, 0.0), 2.0 * _STEPS - 1))]


@njit(cache=True, inline="always")
def to_lab(red: float, green: float, blue: float) -> tuple[float, float, float]:
    """From linear colours as shares of white, taking the camera's primaries for those of sRGB."""
    x = _f(0.43395 * red + 0.37621 * green + 0.18984 * blue)
    y = _f(0.21267 * red + 0.71516 * green + 0.07217 * blue)
    z = _f(0.01776 * red + 0.10947 * green + 0.87277 * blue)
    return 116.0 * y - 16.0, 500.0 * (x - y), 200.0 * (y - z)


@njit(cache=True, inline="always")
def _cell(light: float, a: float, b: float) -> int:
    first = int(min(max(light / _CELL, 0.0), _SIDE / 2 - 1))
    second = int(min(max(a / _CELL + _SIDE / 2, 0.0), _SIDE - 1.0))
    return (first * _SIDE + second) * _SIDE + int(min(max(b / _CELL + _SIDE / 2, 0.0), _SIDE - 1.0))


@njit(cache=True)
def _fill(cells: Array, cell: int, curve: Array) -> None:
    """Note the films that locally match this cell's colour best, counting from 1 so that 0 is unfilled."""
    light = (cell // _SIDE**2 + 0.5) * _CELL
    a = (cell // _SIDE % _SIDE - _SIDE / 2 + 0.5) * _CELL
    b = (cell % _SIDE - _SIDE / 2 + 0.5) * _CELL
    rows = len(curve)
    costs = np.empty(rows)
    for row in range(rows):
        costs[row] = (curve[row, 0] - light) ** 2 + (curve[row, 1] - a) ** 2 + (curve[row, 2] - b) ** 2
    best = np.full(CANDIDATES, np.inf)
    for row in range(rows):
        cost = costs[row]
        if cost > costs[max(row - 1, 0)] or cost > costs[min(row + 1, rows - 1)] or cost >= best[-1]:
            continue
        if cost <= costs[max(row - _DISTINCT, 0) : row + _DISTINCT].min():
            place = CANDIDATES - 1
            while place and best[place - 1] > cost:
                best[place], cells[cell, place] = best[place - 1], cells[cell, place - 1]
                place -= 1
            best[place], cells[cell, place] = cost, row + 1


@njit(cache=True, inline="always")
def _refine(curve: Array, row: int, light: float, a: float, b: float) -> tuple[float, float]:
    """The film and ΔE² at the foot of the perpendicular on the table's tangent."""
    at = np.uint32(row)
    dl, da, db = light - curve[at, 0], a - curve[at, 1], b - curve[at, 2]
    tl, ta, tb = curve[at, 3], curve[at, 4], curve[at, 5]
    step = min(max((dl * tl + da * ta + db * tb) * curve[at, 6], -5.0), 5.0)
    return row + step, (dl - step * tl) ** 2 + (da - step * ta) ** 2 + (db - step * tb) ** 2


@njit(cache=True, fastmath=True)
def candidates(
    image: Array, place: Array, scale: Array, curve: Array, cells: Array, step: int, faded: Array
) -> Any:
    """The films that every `step`th pixel could show, and their costs. The last choice is none of them.

    `place` holds the contact's x, y and radius, then the three terms of the shading. `faded` is the colour
    of a film too thick to show fringes: a pixel that is more like it than like any film is beyond the table.
    """
    rows, columns = (image.shape[0] - 1) // step + 1, (image.shape[1] - 1) // step + 1
    films = np.full((rows, columns, CANDIDATES + 1), _NOWHERE, np.float32)
    costs = np.full((rows, columns, CANDIDATES + 1), _UNMATCHED, np.float32)
    for row in range(rows):
        for column in range(columns):
            i, j = row * step, column * step
            x, y = (j - place[0]) / place[2], (i - place[1]) / place[2]
            gain = 1 / max(1 + place[3] * x + place[4] * y + place[5] * (x * x + y * y), 0.1)
            light, a, b = to_lab(
                image[i, j, 0] * scale[0] * gain,
                image[i, j, 1] * scale[1] * gain,
                image[i, j, 2] * scale[2] * gain,
            )
            vividness = (light - faded[0]) ** 2 + (a - faded[1]) ** 2 + (b - faded[2]) ** 2
            costs[row, column, CANDIDATES] = min(_CELL**2 + vividness / 4, _UNMATCHED)
            cell = _cell(light, a, b)
            if not cells[cell, 0]:
                _fill(cells, cell, curve)
            for choice in range(CANDIDATES):
                if cells[cell, choice]:
                    film, cost = _refine(curve, cells[cell, choice] - 1, light, a, b)
                    films[row, column, choice], costs[row, column, choice] = film, min(cost, 2 * _UNMATCHED)
    return films, costs


@njit(cache=True, fastmath=True)
def _sweep(films: Array, costs: Array, totals: Array) -> None:
    """Add to each choice the cost of the cheapest continuous film that leads to it down its column.

    The arrays are by row, choice and column, so that whole rows are worked at once.
    """
    rows, choices, columns = films.shape
    free, full = np.float32(_FREE_STEP), np.float32(_FULL_JUMP)
    rate = np.float32(_JUMP / (_FULL_JUMP - _FREE_STEP))
    for first, stop, way in ((1, rows, 1), (rows - 2, -1, -1)):
        before = costs[first - way].copy()
        reached = np.empty_like(before)
        for row in range(first, stop, way):
            reached[:] = 1e9
            for choice in range(choices):
                here, cheapest = films[row, choice], reached[choice]
                for other in range(choices):
                    there, so_far = films[row - way, other], before[other]
                    for k in range(columns):
                        jump = min(max(abs(here[k] - there[k]), free), full) - free
                        cheapest[k] = min(cheapest[k], so_far[k] + rate * jump)
            for choice in range(choices):
                for k in range(columns):
                    totals[row, choice, k] += reached[choice, k]
                    before[choice, k] = reached[choice, k] + costs[row, choice, k]


def resolve_orders(films: Array, costs: Array) -> tuple[Array, Array]:
    """Each pixel's film, judged with its whole row and column, and its lead over any other order."""
    totals = 2 * costs
    for axes in ((0, 2, 1), (1, 2, 0)):
        turned = np.ascontiguousarray(films.transpose(axes))
        sums = np.zeros_like(turned)
        _sweep(turned, np.ascontiguousarray(costs.transpose(axes)), sums)
        totals += sums.transpose(np.argsort(axes))
    chosen: tuple[Array, Array] = _choose(films, totals)
    return chosen


@njit(cache=True)
def _choose(films: Array, totals: Array) -> Any:
    guide, lead = np.empty(films.shape[:2], np.float32), np.empty(films.shape[:2], np.float32)
    for i in range(films.shape[0]):
        for j in range(films.shape[1]):
            best, rival = 0, np.inf
            for choice in range(CANDIDATES + 1):
                if totals[i, j, choice] < totals[i, j, best]:
                    best = choice
            for choice in range(CANDIDATES + 1):
                if abs(films[i, j, choice] - films[i, j, best]) > 2 * _DISTINCT:
                    rival = min(rival, totals[i, j, choice])
            guide[i, j], lead[i, j] = films[i, j, best], rival - totals[i, j, best]
    return guide, lead


@njit(cache=True, fastmath={"contract", "arcp", "nsz"}, error_model="numpy")
def match(
    image: Array,
    place: Array,
    scale: Array,
    curve: Array,
    cells: Array,
    step: int,
    guide: Array,
    sure: Array,
    thinnest: float,
    thinning: Array,
    telling: Array,
    worst: float,
    full_scale: int,
    film: Array,
    difference: Array,
    good: Array,
) -> None:
    """Fill in the contact's pixels with the candidate nearest to the guide, in metres.

    `thinning` is the index correction at even steps of r², from the centre to the edge.
    `telling` marks the table's rows whose colour can be trusted.
    """
    columns = image.shape[1]
    nodes = np.minimum((np.arange(columns) + step // 2) // step, guide.shape[1] - 1).astype(np.uint32)
    lab, found = np.empty((3, columns), np.float32), np.empty(columns, np.uint32)
    cx, cy, radius, tilt_x, tilt_y, falloff = place
    red, green, blue = scale
    for i in range(image.shape[0]):
        y = (i - cy) / radius
        if abs(y) > 1:
            continue
        half = radius * np.sqrt(1 - y * y)
        first, stop = np.uint32(max(np.ceil(cx - half), 0)), np.uint32(min(max(cx + half + 1, 0), columns))
        node_row = min((i + step // 2) // step, guide.shape[0] - 1)
        # Two short loops keep many pixels in flight; one long one waits on each look-up in turn.
        for j in range(first, stop):
            x = (j - cx) / radius
            gain = 1 / max(1 + tilt_x * x + tilt_y * y + falloff * (x * x + y * y), 0.1)
            light, a, b = to_lab(
                image[i, j, 0] * red * gain, image[i, j, 1] * green * gain, image[i, j, 2] * blue * gain
            )
            lab[0, j], lab[1, j], lab[2, j], found[j] = light, a, b, _cell(light, a, b)
        for j in range(first, stop):
            cell, expected = found[j], guide[node_row, nodes[j]]
            if not cells[cell, 0]:
                _fill(cells, int(cell), curve)
            row = cells[cell, 0]
            if expected > _NOWHERE and abs(row - expected) > _DISTINCT:
                for choice in range(1, CANDIDATES):
                    other = cells[cell, choice]
                    if other and abs(other - expected) < abs(row - expected):
                        row = other
            matched, cost = _refine(curve, row - 1, lab[0, j], lab[1, j], lab[2, j])
            x = (j - cx) / radius
            ring = np.uint32((x * x + y * y) * (len(thinning) - 1))
            film[i, j] = (thinnest + matched * 1e-9) * thinning[ring]
            difference[i, j] = np.sqrt(np.float32(cost))
            in_order = (
                telling[row - 1] and sure[node_row, nodes[j]] and abs(matched - expected) < _FULL_JUMP / 2
            )
            clipped = max(image[i, j, 0], image[i, j, 1], image[i, j, 2]) >= full_scale
            good[i, j] = in_order and not clipped and cost < worst * worst and matched < len(curve) - 1
