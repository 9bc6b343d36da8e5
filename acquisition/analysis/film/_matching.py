"""Compiled colour matching. A film here is a position in the table, whose rows are 1 nm apart."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from models.kernel_cache import compiled_once

# Not `kernel`s: a picture has 8 or 16 bits, and the helpers must be inlined to keep up with a camera.
# Loops stand in for array expressions, `np.full` and indexing by arrays, each of which is slow to compile.

Array = NDArray[Any]

_single = np.float32  # a constant of Python's would turn the whole sum into double precision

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
_QUICK = {"contract", "arcp", "nsz"}

_STEPS = 8192  # of CIELAB's f(t), for each unit of t up to 2
_T = (np.arange(2 * _STEPS) + 0.5) / _STEPS
_F = np.where(_T > 0.008856, np.cbrt(_T), 7.787 * _T + 16 / 116).astype(np.float32)


@njit(cache=True, inline="always")
def _entry(t: float) -> Any:
    return np.int32(min(max(_single(t) * _single(_STEPS), _single(0)), _single(2 * _STEPS - 1)))


@njit(cache=True, inline="always")
def _entries(red: Any, green: Any, blue: Any) -> tuple[Any, Any, Any]:
    """Of X, Y and Z in the table of f(t), taking the camera's primaries for those of sRGB."""
    return (
        _entry(_single(0.43395) * red + _single(0.37621) * green + _single(0.18984) * blue),
        _entry(_single(0.21267) * red + _single(0.71516) * green + _single(0.07217) * blue),
        _entry(_single(0.01776) * red + _single(0.10947) * green + _single(0.87277) * blue),
    )


@njit(cache=True, inline="always")
def _lab(x_entry: int, y_entry: int, z_entry: int) -> tuple[Any, Any, Any]:
    x, y, z = _F[np.uint32(x_entry)], _F[np.uint32(y_entry)], _F[np.uint32(z_entry)]
    return _single(116) * y - _single(16), _single(500) * (x - y), _single(200) * (y - z)


@compiled_once
@njit(cache=True, inline="always")
def to_lab(red: float, green: float, blue: float) -> tuple[float, float, float]:
    """From linear colours as shares of white."""
    x, y, z = _entries(red, green, blue)
    return _lab(x, y, z)


@njit(cache=True, inline="always")
def _place(value: Any, zero: int, count: int) -> Any:
    return np.int32(min(max(value * _single(1 / _CELL) + _single(zero), _single(0)), _single(count - 1)))


@njit(cache=True, inline="always")
def _cell(light: float, a: float, b: float) -> Any:
    half = _SIDE // 2
    return (_place(light, 0, half) * _SIDE + _place(a, half, _SIDE)) * _SIDE + _place(b, half, _SIDE)


@compiled_once
@njit(cache=True)
def _fill(cells: Array, cell: Any, curve: Array) -> None:
    """Note the films that locally match this cell's colour best, counting from 1 so that 0 is unfilled."""
    light = (cell // _SIDE**2 + 0.5) * _CELL
    a = (cell // _SIDE % _SIDE - _SIDE / 2 + 0.5) * _CELL
    b = (cell % _SIDE - _SIDE / 2 + 0.5) * _CELL
    rows = len(curve)
    costs = np.empty(rows)
    for row in range(rows):
        costs[row] = (curve[row, 0] - light) ** 2 + (curve[row, 1] - a) ** 2 + (curve[row, 2] - b) ** 2
    best = np.empty(CANDIDATES)
    for place in range(CANDIDATES):
        best[place] = 1e30  # `fastmath` assumes that nothing is infinite
    for row in range(rows):
        cost = costs[row]
        if cost > costs[max(row - 1, 0)] or cost > costs[min(row + 1, rows - 1)] or cost >= best[-1]:
            continue
        is_least = True
        for near in range(max(row - _DISTINCT, 0), min(row + _DISTINCT, rows)):
            is_least &= cost <= costs[near]
        if is_least:
            place = CANDIDATES - 1
            while place and best[place - 1] > cost:
                best[place], cells[cell, place] = best[place - 1], cells[cell, place - 1]
                place -= 1
            best[place], cells[cell, place] = cost, row + 1


@njit(cache=True, inline="always")
def _refine(curve: Array, row: int, light: float, a: float, b: float) -> tuple[Any, Any]:
    """The film and ΔE² at the foot of the perpendicular on the table's tangent."""
    at = np.uint32(row)
    dl, da, db = light - curve[at, 0], a - curve[at, 1], b - curve[at, 2]
    tl, ta, tb = curve[at, 3], curve[at, 4], curve[at, 5]
    step = min(max((dl * tl + da * ta + db * tb) * curve[at, 6], _single(-5)), _single(5))
    dl, da, db = dl - step * tl, da - step * ta, db - step * tb
    return _single(row) + step, dl * dl + da * da + db * db


@compiled_once
@njit(cache=True, nogil=True, fastmath=True)
def candidates(
    image: Array, place: Array, scale: Array, curve: Array, cells: Array, step: int, faded: Array
) -> Any:
    """The films that every `step`th pixel could show, and their costs. The last choice is none of them.

    `place` holds the contact's x, y and radius, then the three terms of the shading. `faded` is the colour
    of a film too thick to show fringes: a pixel that is more like it than like any film is beyond the table.
    """
    rows, columns = (image.shape[0] - 1) // step + 1, (image.shape[1] - 1) // step + 1
    films = np.empty((rows, columns, CANDIDATES + 1), np.float32)
    costs = np.empty((rows, columns, CANDIDATES + 1), np.float32)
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
            films[row, column, CANDIDATES] = _NOWHERE
            costs[row, column, CANDIDATES] = min(_CELL**2 + vividness / 4, _UNMATCHED)
            cell = _cell(light, a, b)
            if not cells[cell, 0]:
                _fill(cells, cell, curve)
            for choice in range(CANDIDATES):
                if cells[cell, choice]:
                    film, cost = _refine(curve, cells[cell, choice] - 1, light, a, b)
                    films[row, column, choice], costs[row, column, choice] = film, min(cost, 2 * _UNMATCHED)
                else:
                    films[row, column, choice], costs[row, column, choice] = _NOWHERE, _UNMATCHED
    return films, costs


@compiled_once
@njit(cache=True, nogil=True, fastmath=True)
def _sweep(films: Array, costs: Array, totals: Array) -> None:
    """Add to each choice the cost of the cheapest continuous film that leads to it down its column.

    The arrays are by row, choice and column, so that whole rows are worked at once.
    """
    rows, choices, columns = films.shape
    free, full = np.float32(_FREE_STEP), np.float32(_FULL_JUMP)
    rate = np.float32(_JUMP / (_FULL_JUMP - _FREE_STEP))
    before, reached = np.empty((choices, columns), np.float32), np.empty((choices, columns), np.float32)
    for first, stop, way in ((1, rows, 1), (rows - 2, -1, -1)):
        for choice in range(choices):
            for k in range(columns):
                before[choice, k] = costs[first - way, choice, k]
        for row in range(first, stop, way):
            for choice in range(choices):
                here, cheapest = films[row, choice], reached[choice]
                for k in range(columns):
                    cheapest[k] = 1e9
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


@compiled_once
@njit(cache=True, nogil=True)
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


@compiled_once
@njit(cache=True, nogil=True, fastmath=_QUICK, error_model="numpy")
def _colours(pixels: Array, x: Array, y: float, place: Array, scale: Array, lab: Array, found: Array) -> None:
    """The colours and cells of a stretch of one row. The look-ups stand apart, so the rest is vectorised."""
    count, entries = len(x), np.empty((3, len(x)), np.int32)
    level = _single(1 + place[4] * y + place[5] * y * y)
    tilt, falloff = _single(place[3]), _single(place[5])
    red, green, blue = _single(scale[0]), _single(scale[1]), _single(scale[2])
    for j in range(count):
        gain = _single(1) / max(level + (tilt + falloff * x[j]) * x[j], _single(0.1))
        entries[0, j], entries[1, j], entries[2, j] = _entries(
            _single(pixels[3 * j]) * red * gain,
            _single(pixels[3 * j + 1]) * green * gain,
            _single(pixels[3 * j + 2]) * blue * gain,
        )
    for j in range(count):
        lab[0, j], lab[1, j], lab[2, j] = _lab(entries[0, j], entries[1, j], entries[2, j])
    for j in range(count):
        found[j] = _cell(lab[0, j], lab[1, j], lab[2, j])


@compiled_once
@njit(cache=True, nogil=True)
def _nearest_rows(found: Array, expected: Array, curve: Array, cells: Array, rows: Array) -> None:
    """Of each pixel's candidates, the one that is nearest to its guide."""
    for j in range(len(expected)):
        cell = found[j]
        if not cells[cell, 0]:
            _fill(cells, np.int64(cell), curve)  # as in `candidates`, so that it is compiled once
        row = cells[cell, 0]
        if abs(_single(row) - expected[j]) > _single(_DISTINCT) and expected[j] > _NOWHERE:
            for choice in range(1, CANDIDATES):
                other = cells[cell, choice]
                if other and abs(other - expected[j]) < abs(row - expected[j]):
                    row = other
        rows[j] = row - 1


@compiled_once
@njit(cache=True, nogil=True, fastmath=_QUICK, error_model="numpy")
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
    cx, cy, radius = place[0], place[1], place[2]
    nodes, across = np.empty(columns, np.uint32), np.empty(columns, np.float32)
    for j in range(columns):
        nodes[j], across[j] = min((j + step // 2) // step, guide.shape[1] - 1), (j - cx) / radius
    lab = np.empty((3, columns), np.float32)
    found, rows = np.empty(columns, np.uint32), np.empty(columns, np.uint32)
    matched, trusted = np.empty(columns, np.float32), np.empty(columns, np.bool_)
    guides, sures, node_row = np.empty(columns, np.float32), np.empty(columns, np.bool_), -1
    for i in range(image.shape[0]):
        y = (i - cy) / radius
        if abs(y) > 1:
            continue
        half = radius * np.sqrt(1 - y * y)
        first, stop = int(max(np.ceil(cx - half), 0)), int(min(max(cx + half + 1, 0), columns))
        nearest = min((i + step // 2) // step, guide.shape[0] - 1)
        if nearest != node_row:
            node_row = nearest
            for j in range(columns):
                guides[j], sures[j] = guide[nearest, nodes[j]], sure[nearest, nodes[j]]
        pixels, x = image[i, first:stop].ravel(), across[first:stop]
        expected, is_sure = guides[first:stop], sures[first:stop]
        films, costs, goods = film[i, first:stop], difference[i, first:stop], good[i, first:stop]
        _colours(pixels, x, y, place, scale, lab, found)
        _nearest_rows(found, expected, curve, cells, rows)
        for j in range(len(x)):
            matched[j], costs[j] = _refine(curve, rows[j], lab[0, j], lab[1, j], lab[2, j])
            trusted[j] = telling[rows[j]]
        for j in range(len(x)):
            ring = np.uint32(min(x[j] * x[j] + _single(y * y), _single(1)) * _single(len(thinning) - 1))
            films[j] = (thinnest + matched[j] * 1e-9) * thinning[ring]
        for j in range(len(x)):
            costs[j] = np.sqrt(costs[j])
            in_order = trusted[j] & is_sure[j] & (abs(matched[j] - expected[j]) < _single(_FULL_JUMP / 2))
            unclipped = max(pixels[3 * j], pixels[3 * j + 1], pixels[3 * j + 2]) < full_scale
            goods[j] = (
                in_order & unclipped & (costs[j] < _single(worst)) & (matched[j] < _single(len(curve) - 1))
            )
