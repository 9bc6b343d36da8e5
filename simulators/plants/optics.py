"""Interferograms from optics: lamp, coated disc, oil, ball, lens and sensor.

Nothing here is shared with the evaluation, which has to calibrate itself from the frames.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from models.arrays import Floats

SHAPE = (256, 320)  # rows and columns; the surfaces move along the rows, towards higher columns
PIXEL_SIZE = 1.8e-6  # m on the ball
FILTER_WAVELENGTH = 633e-9
OIL_INDEX = 1.48  # at ambient pressure
OVERSAMPLING = 2  # points of a scene along a pixel's edge

# Johnson and Christy (1974), with iron standing in for steel.
_TABULATED = np.linspace(400e-9, 700e-9, 7)
_CHROMIUM = np.array([2.02, 2.32, 2.78, 3.18, 3.19, 3.11, 3.05]) + 1j * np.array(
    [2.85, 3.14, 3.30, 3.33, 3.30, 3.33, 3.39]
)
_STEEL = np.array([2.26, 2.58, 2.76, 2.95, 2.91, 2.91, 2.87]) + 1j * np.array(
    [2.59, 2.77, 2.88, 2.93, 3.02, 3.09, 3.18]
)
_GLASS = 1.52
_APERTURE = 0.3  # the objective's numerical one
_SECOND_RADIATION_CONSTANT = 1.4388e-2  # m·K
_FWHM = 2.355  # standard deviations
_FILTER_WIDTH = 10e-9
_PATH_STEP = 0.5e-9  # of the colour tables, in thickness times index
_PATHS = np.arange(0.0, 8e-6, _PATH_STEP)
_INDEX_STEP = 0.02  # only the mirrors' strength is rounded so; the path is not
_FULL_WELL, _READ_NOISE = 10_000, 15.0  # electrons
_BRIGHTEST = 0.85  # of full scale, to which the exposure is set
_DRIFT_PERIOD = 90.0  # s


@dataclass(frozen=True)
class Optics:
    """What differs from one microscope to the next. The sizes are assumptions."""

    lamp_temperature: float = 6000.0  # K, of the black body that stands in for xenon
    chromium: float = 5e-9
    bands: tuple[float, ...] = (610e-9, 540e-9, 460e-9)  # centres of the red, green and blue responses
    band_width: float = 80e-9  # at half height
    blur: float = 1e-6  # the point-spread function's width at half height
    vignetting: float = 0.02  # of the light, lost in the corners
    stray_light: float = 0.02  # of full scale
    gain_scatter: float = 0.003  # between pixels
    drift: float = 0.004  # the amplitude of each colour's slow change

    @classmethod
    def drawn(cls, random: np.random.Generator) -> "Optics":
        return cls(
            lamp_temperature=random.uniform(5400, 6600),
            chromium=random.uniform(4e-9, 7e-9),
            bands=tuple(band + random.uniform(-10e-9, 10e-9) for band in cls.bands),
            band_width=random.uniform(70e-9, 95e-9),
            blur=random.uniform(0.9e-6, 1.5e-6),
            vignetting=random.uniform(0.01, 0.04),
            stray_light=random.uniform(0.01, 0.03),
            gain_scatter=random.uniform(0.002, 0.005),
            drift=random.uniform(0.002, 0.006),
        )


def reflectance(gap: Floats | float, wavelength: Floats | float, index: float, chromium: float) -> Floats:
    """Of glass, chromium, oil and steel at normal incidence, with all multiple reflections."""
    metal, steel = np.interp(wavelength, _TABULATED, _CHROMIUM), np.interp(wavelength, _TABULATED, _STEEL)
    amplitude = (index - steel) / (index + steel)
    for above, layer, thickness in ((metal, index, gap), (_GLASS, metal, chromium)):
        interface = (above - layer) / (above + layer)
        returned = amplitude * np.exp(4j * np.pi * layer / wavelength * thickness)
        amplitude = (interface + returned) / (1 + interface * returned)
    return np.asarray(np.abs(amplitude) ** 2)


class Microscope:
    """An 8-bit, three-chip colour camera over the contact. The seed draws optics that are not given."""

    def __init__(
        self,
        seed: int,
        optics: Optics | None = None,
        shape: tuple[int, int] = SHAPE,
        pixel_size: float = PIXEL_SIZE,
    ) -> None:
        self._seed, random = seed, np.random.default_rng(seed)
        self.optics = optics or Optics.drawn(random)
        self.shape, self.pixel_size = shape, pixel_size
        # The points of a scene, from the middle of the frame: x is a row and y a column, to broadcast.
        y, x = ((np.arange(n * OVERSAMPLING) + 0.5) / OVERSAMPLING - n / 2 for n in shape)
        self.x, self.y = x[None, :] * pixel_size, y[:, None] * pixel_size
        off_axis = self.in_pixels(self.x**2 + self.y**2)[..., None]
        scatter = random.normal(1.0, self.optics.gain_scatter, (*shape, 3))
        self._gains = (scatter * (1 - self.optics.vignetting * off_axis / off_axis.max())).astype(np.float32)
        self._drift_phases = random.uniform(0, 2 * np.pi, 3)
        self._tables: dict[tuple[bool, int], NDArray[np.float32]] = {}

    def in_pixels(self, scene: NDArray[np.floating]) -> Floats:
        """The mean of a scene over each pixel: of a gap, the truth to compare an evaluation with."""
        offsets = range(OVERSAMPLING)
        parts = (scene[row::OVERSAMPLING, column::OVERSAMPLING] for row in offsets for column in offsets)
        return np.asarray(sum(parts) / OVERSAMPLING**2)

    def frame(
        self,
        gap: Floats,
        index: Floats | float = OIL_INDEX,
        *,
        monochromatic: bool = False,
        time: float = 0.0,
        defocus: float = 0.0,
    ) -> NDArray[np.uint8]:
        """Rows, columns and RGB of a gap given at `x` and `y`. `time` sets the noise and the drift."""
        levels = np.rint(np.asarray(index) / _INDEX_STEP).astype(np.intp)
        lowest = int(levels.min())
        table = np.concatenate([self._table(monochromatic, n) for n in range(lowest, int(levels.max()) + 1)])
        paths = np.clip(gap * (index / _PATH_STEP) + 0.5, 0, len(_PATHS) - 1).astype(np.intp)
        light = table.take((levels - lowest) * len(_PATHS) + paths, axis=0)
        width = np.hypot(self.optics.blur, _APERTURE * defocus) / _FWHM * OVERSAMPLING / self.pixel_size
        light = self.in_pixels(gaussian_filter(light, (width, width, 0), truncate=3.0))
        drift = 1 + self.optics.drift * np.sin(2 * np.pi * time / _DRIFT_PERIOD + self._drift_phases)
        electrons = (light + self.optics.stray_light) * self._gains * (drift * _FULL_WELL).astype(np.float32)
        # Shot noise is as good as normal at the hundreds of electrons that stray light alone brings.
        noise = np.random.default_rng([self._seed, round(time * 1e6)]).standard_normal(
            light.shape, np.float32
        )
        electrons += noise * np.sqrt(electrons + _READ_NOISE**2)
        return np.asarray(np.clip(np.rint(electrons * (255 / _FULL_WELL)), 0, 255), np.uint8)

    def _table(self, monochromatic: bool, level: int) -> NDArray[np.float32]:
        """RGB against optical path, white-balanced on the lamp and exposed for the brightest fringe."""
        if (monochromatic, level) not in self._tables:
            wavelengths, weights = self._spectrum(monochromatic)
            index, chromium = level * _INDEX_STEP, self.optics.chromium
            coarse = _PATHS[::8]  # still 50 points to a fringe
            colours = reflectance(coarse[:, None] / index, wavelengths, index, chromium) @ weights
            brightest = reflectance(coarse[:100], FILTER_WAVELENGTH, OIL_INDEX, chromium).max()
            table = np.column_stack([np.interp(_PATHS, coarse, colour) for colour in colours.T])
            self._tables[monochromatic, level] = (table * _BRIGHTEST / brightest).astype(np.float32)
        return self._tables[monochromatic, level]

    def _spectrum(self, monochromatic: bool) -> tuple[Floats, Floats]:
        """Wavelengths, and each one's share in red, green and blue."""
        optics = self.optics
        if monochromatic:
            wavelengths = FILTER_WAVELENGTH + np.linspace(-1.5, 1.5, 21) * _FILTER_WIDTH
            lamp = _bell(wavelengths - FILTER_WAVELENGTH, _FILTER_WIDTH)
        else:
            wavelengths = np.linspace(400e-9, 700e-9, 61)
            photon_energy = _SECOND_RADIATION_CONSTANT / (wavelengths * optics.lamp_temperature)
            lamp = wavelengths**-4.0 / np.expm1(photon_energy)  # Planck's law, in photons
        weights = lamp[:, None] * _bell(wavelengths[:, None] - np.array(optics.bands), optics.band_width)
        totals = weights.sum(axis=0)
        return wavelengths, weights / (totals.max() if monochromatic else totals)


def _bell(offset: Floats, width: float) -> Floats:
    return np.exp(-0.5 * (offset * _FWHM / width) ** 2)
