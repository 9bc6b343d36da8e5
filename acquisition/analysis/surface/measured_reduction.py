"""Amplitude reduction as measured: a film map against the same piece of the unloaded surface.

The piece is found by cross-correlation, with shifts but no rotation. The method holds for pure rolling.
"""

from typing import NamedTuple

import numpy as np

from acquisition.errors import InputError
from acquisition.topography import Topography
from models.arrays import Floats

_LEAST_CORRELATION = 0.4
_LEAST_PIXELS = 32
_LEAST_AMPLITUDE = 0.02  # of the strongest wave's; weaker ones measure noise
_LEAST_WAVES = 3  # in the window, whose own spectrum is this wide


class Registration(NamedTuple):
    """Where the film map's first pixel lies on the surface, and the surface's heights under the film map."""

    x: float
    y: float
    correlation: float
    heights: Floats


def register(surface: Topography, film: Topography) -> Registration:
    """Find the film map on the surface by shifting, without rotation. A groove is a ridge in the film."""
    from scipy.ndimage import affine_transform
    from skimage.feature import match_template

    scale = np.array([film.step_y / surface.step_y, film.step_x / surface.step_x])
    shape = np.floor((np.array(surface.heights.shape) - 1) / scale + 1e-6).astype(int) + 1
    if min(film.heights.shape) < _LEAST_PIXELS or (shape < film.heights.shape).any():
        raise InputError(
            f"the film map must be at least {_LEAST_PIXELS} pixels each way and no larger than the surface: "
            "crop it to the flat middle of the contact"
        )
    if shape.prod() > 2**24:
        raise InputError("the surface is too large at the film map's pixel size: narrow it with --span")
    if np.isnan(film.heights).mean() > 0.05:
        raise InputError(
            "more than 5 % of the film map is missing: crop it to the flat middle of the contact"
        )
    heights = affine_transform(
        np.nan_to_num(surface.heights), scale, output_shape=tuple(shape), mode="nearest"
    )
    # In nanometres, since the matching takes a variance below the machine's epsilon for none.
    match = match_template(-1e9 * heights, 1e9 * np.nan_to_num(film.heights))  # type: ignore[no-untyped-call]
    row, column = (int(at) for at in np.unravel_index(match.argmax(), match.shape))
    if (best := float(match[row, column])) < _LEAST_CORRELATION:
        raise InputError(
            f"the film map matches no part of the surface (correlation {best:.2f}): check the pixel sizes, "
            "the direction of rolling and the order of the frames"
        )
    rows, columns = film.heights.shape
    under = heights[row : row + rows, column : column + columns]
    return Registration(surface.start_x + column * film.step_x, row * film.step_y, best, under)


def measured_ratios(heights: Floats, film: Topography) -> tuple[Floats, Floats]:
    """Wavelengths along x and the share of their amplitude that is left in the film."""
    columns = heights.shape[1]

    def amplitudes(rows: Floats) -> Floats:
        level = (rows - rows.mean(axis=1, keepdims=True)) * np.blackman(columns)
        # Averaged before dividing: one row's spectrum has near-zeros.
        return np.asarray(np.abs(np.fft.rfft(level)).mean(axis=0)[_LEAST_WAVES:])

    initial, deformed = amplitudes(heights), amplitudes(np.nan_to_num(film.heights))
    strong = initial > _LEAST_AMPLITUDE * initial.max()
    wavelengths = 1 / np.fft.rfftfreq(columns, film.step_x)[_LEAST_WAVES:]
    return np.asarray(wavelengths[strong], dtype=np.float64), deformed[strong] / initial[strong]
