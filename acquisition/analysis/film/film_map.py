"""The film in a white-light picture of a contact.

Each pixel gets candidate films by its CIELAB distance from the colour table. The order that is chosen is that
of the cheapest continuous film along the pixel's row and column. The film is then divided by the rise of the
refractive index under the Hertz pressure (Lorentz-Lorenz), which is 6 % at 0.5 GPa. Above about 650 nm the
colours fade, and not every misreading is caught: a simulated 700 nm has read as 644 nm.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from acquisition.analysis.film import _matching
from acquisition.analysis.film.calibration import Calibration
from acquisition.analysis.film.colour_table import ColourTable
from acquisition.analysis.film.static_contact import Circle, index_under_pressure
from acquisition.errors import InputError
from models.kernel_cache import collector_paused

_SURROUND = 1.25  # contact radii; the gap's slope out to here tells the orders apart
_NODES = 60  # orders are resolved on about this many pixels to a radius
_LEAST_LEAD = 200.0  # ΔE², summed along a pixel's row and column
_WORST_MATCH = 15.0  # ΔE
_ORDER = 190  # nm, about
_PALE = 11.0  # ΔE from the faded colour; most films beyond the table stay within it
_LEAST_QUALITY = 0.5
_CENTRE = 0.3  # contact radii
_PATCH = 0.05  # contact radii


@dataclass(frozen=True)
class FilmMap:
    """Arrays like the picture's, with NaN and False outside the contact."""

    film: NDArray[np.float32]
    colour_difference: NDArray[np.float32]  # ΔE to the matched film
    good: NDArray[np.bool_]
    contact: Circle

    @property
    def quality(self) -> float:
        """The share of the contact whose pixels are good."""
        return int(np.count_nonzero(self.good)) / max(int(np.count_nonzero(np.isfinite(self.film))), 1)

    @property
    def mean(self) -> float:
        """Of the whole contact: some films match worse than others, so the good pixels are no fair sample.

        NaN unless most pixels are good, since the mean would then rest mainly on rejected ones.
        """
        return float(np.nanmean(self.film, dtype=np.float64)) if self.quality >= _LEAST_QUALITY else math.nan

    @property
    def central(self) -> float:
        """The median near the centre; NaN unless most pixels there are good."""
        window, near = window_round(self.contact, _CENTRE, self.film.shape)
        x, y = near.offsets(self.film[window].shape)
        inside = x**2 + y**2 <= _CENTRE**2
        films = self.film[window][inside & self.good[window]]
        return float(np.median(films)) if len(films) > inside.sum() / 2 else math.nan

    @property
    def minimum(self) -> float:
        """The least mean of a small patch of good pixels, since the least single pixel is noise."""
        if self.quality < _LEAST_QUALITY:
            return math.nan
        step = max(1, int(self.contact.radius / _NODES))
        window, _ = window_round(self.contact, 1.0, self.film.shape)
        good, film = self.good[window][::step, ::step], self.film[window][::step, ::step]
        size = max(3, round(_PATCH * self.contact.radius / step))
        share = ndimage.uniform_filter(good.astype(np.float32), size, mode="constant")
        sums = ndimage.uniform_filter(np.where(good, film, 0), size, mode="constant")
        whole = share > 0.7
        return float((sums[whole] / share[whole]).min()) if whole.any() else math.nan


def window_round(contact: Circle, radii: float, shape: tuple[int, ...]) -> tuple[tuple[slice, slice], Circle]:
    """The window of a picture within so many radii of the contact, and the contact's place in it."""
    reach = radii * contact.radius
    top, left = max(int(contact.y - reach), 0), max(int(contact.x - reach), 0)
    bottom, right = min(int(contact.y + reach) + 2, shape[0]), min(int(contact.x + reach) + 2, shape[1])
    return (slice(top, bottom), slice(left, right)), Circle(contact.x - left, contact.y - top, contact.radius)


class ColourMatcher:
    """Finds each pixel's film in a colour table. It caches the colours it meets, which changes no result."""

    def __init__(self, table: ColourTable) -> None:
        self._thinnest = float(table.films[0])
        self._white = table.colours.max(axis=0)
        films = self._thinnest + 1e-9 * np.arange(round(float(np.ptp(table.films)) * 1e9) + 1)
        shares = [np.interp(films, table.films, colour) for colour in (table.colours / self._white).T]
        lab = np.array([_matching.to_lab(*rgb) for rgb in zip(*shares, strict=True)])
        # A table in whole counts is a staircase, whose steps are no guide to its direction.
        tangent = ndimage.gaussian_filter1d(np.gradient(lab, axis=0), 1.5, axis=0, mode="nearest")
        self._curve = np.column_stack([lab, tangent, 1 / np.maximum((tangent**2).sum(axis=1), 1e-6)]).astype(
            np.float32
        )
        # Fringes fade to the mean of an order. A table of one order cannot say what that is.
        faded = _matching.to_lab(*(float(share[-_ORDER:].mean()) for share in shares))
        self._faded = np.array(faded) if len(films) > 2 * _ORDER else np.full(3, 1e3)
        # Past three orders, a pale colour is also that of films beyond the table.
        vivid = np.linalg.norm(lab - self._faded, axis=1) > _PALE
        self._telling = vivid | (np.arange(len(films)) < 3 * _ORDER)
        self._cells = np.zeros((_matching.CELLS, _matching.CANDIDATES), np.int16)

    def evaluate(
        self,
        image: NDArray[Any],
        contact: Circle,
        *,
        refractive_index: float = 1.0,
        peak_pressure: float = 0.0,
        shading: tuple[float, float, float] = (0.0, 0.0, 0.0),
        lamp: NDArray[np.float64] | float = 1.0,
    ) -> FilmMap:
        """`lamp` is its brightness in each colour, relative to when the table was made."""
        if image.ndim != 3 or image.shape[2] != 3:
            raise InputError("the film is read from colours, and this picture is grey")
        window, near = window_round(contact, _SURROUND, image.shape)
        scale = 1 / (self._white * lamp)
        step = max(1, round(min(contact.radius, min(image.shape[:2]) / 2) / _NODES))
        # Always a fresh array of one of two types, so that no picture needs code that is not compiled yet.
        cropped = np.array(image[window], np.uint8 if image.dtype == np.uint8 else np.uint16, order="C")
        place = np.array([near.x, near.y, near.radius, *shading], np.float64)
        scene = (cropped, place, scale, self._curve, self._cells, step)
        guide, lead = _matching.resolve_orders(*_matching.candidates(*scene, self._faded))
        pressure = peak_pressure * np.sqrt(np.linspace(1, 0, 2048))
        thinning = refractive_index / index_under_pressure(refractive_index, pressure)
        film, difference = np.full((2, *cropped.shape[:2]), np.nan, np.float32)
        good = np.zeros(cropped.shape[:2], np.bool_)
        _matching.match(
            *scene,
            guide,
            lead > _LEAST_LEAD,
            self._thinnest,
            thinning,
            self._telling,
            _WORST_MATCH,
            256**cropped.itemsize - 1,
            film,
            difference,
            good,
        )
        shape = image.shape[:2]
        return FilmMap(
            _placed(film, window, shape, np.nan),
            _placed(difference, window, shape, np.nan),
            _placed(good, window, shape, False),
            contact,
        )


class FilmGauge:
    """Evaluates pictures taken with the camera settings and the load of a calibration."""

    def __init__(self, calibration: Calibration) -> None:
        self.calibration = calibration
        self._matcher = ColourMatcher(calibration.table)

    def evaluate(self, image: NDArray[Any], direction: int = 1) -> FilmMap:
        """`direction` is 1 if the oil flows to the right, −1 if to the left and 0 at rest."""
        known = self.calibration
        if image.shape != (known.rows, known.columns, 3):
            raise InputError(
                f"the calibration is for colour pictures of {known.columns} × {known.rows} pixels, and this "
                f"one is {'grey, ' * (image.ndim == 2)}{image.shape[1]} × {image.shape[0]}: calibrate again"
            )
        now = known.lamp_in(image, direction)
        drift = 1.0 if now is None or known.lamp_colour is None else now / np.maximum(known.lamp_colour, 1)
        return self._matcher.evaluate(
            image,
            known.contact,
            refractive_index=known.refractive_index,
            peak_pressure=known.optics.peak_pressure(known.contact),
            shading=known.shading,
            lamp=np.clip(drift, 0.5, 2.0),
        )


@collector_paused()
def compile_matching() -> None:
    ramp = np.linspace(0, 1, 16)
    matcher = ColourMatcher(ColourTable(ramp * 100e-9, np.outer(ramp, [200, 150, 100])))
    for kind in (np.uint8, np.uint16):
        matcher.evaluate(np.zeros((16, 16, 3), kind), Circle(8, 8, 6))


def _placed(cropped: NDArray[Any], window: tuple[slice, slice], shape: tuple[int, ...], fill: float) -> Any:
    if cropped.shape == shape:
        return cropped
    whole = np.full(shape, fill, cropped.dtype)
    whole[window] = cropped
    return whole
