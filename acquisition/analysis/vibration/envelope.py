"""Envelope spectra of a vibration signal, one for each band in which impacts might ring."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from acquisition.analysis.vibration.shaft_angle import ShaftAngle
from models.arrays import Floats

MAINS_HUM = (100.0, 120.0)
_MAINS_ERROR = 0.002
_HALVINGS = 4  # of the whole band, so that the narrowest is a sixteenth
_FLOOR_BINS = 64  # enough for a steady median, in which a few lines do not count
# A steady tone has a flat envelope, whose spectrum is rounding error. No real floor is this low.
_LEAST_FLOOR = 1e-4  # of the mean envelope
_EMPTY_BAND = 1e-4  # of the signal's rms
_OVERSAMPLING = 4  # samples in the shortest period, which a cubic spline needs
_LEVELLED_TURNS = 5  # two turns of the cage, so that a defect's passage through the load zone stays


@dataclass(frozen=True, eq=False)
class EnvelopeSpectra:
    """Row k belongs to `bands[k]`, and column j to the frequency `j * resolution`.

    At a varying speed a column belongs to an order, and its frequency is that at the mean speed.
    """

    bands: tuple[tuple[float, float], ...]
    resolution: float
    amplitudes: Floats
    prominences: Floats  # amplitudes over the median of those around them
    hum: Floats  # the amplitude at each frequency of MAINS_HUM, which stays in hertz at any speed


def rms_and_kurtosis(values: Floats) -> tuple[float, float]:
    """About the mean. Gaussian noise has a kurtosis of 3, and a constant has none."""
    powers = values - values.mean()
    powers *= powers
    variance = float(powers.mean())
    powers *= powers
    return variance**0.5, float(powers.mean()) / variance**2 if variance**2 > 0 else np.nan


def envelope_spectra(
    values: Floats, rate: float, highest: float, angle: ShaftAngle | None = None
) -> EnvelopeSpectra:
    """Up to the frequency `highest`, which must be below half the rate. No band is narrower than that.

    With the shaft's `angle` the bands are still cut in hertz, since a resonance does not move with the speed.
    Their envelopes are then resampled to that angle.
    """
    count = len(values) if angle else fft.prev_fast_len(len(values), real=True)
    resolution = rate / count
    signal = values[:count] - values[:count].mean()
    scale = float(np.sqrt(np.mean(signal * signal)))
    # The step from the last sample to the first would otherwise ring in every band.
    edge = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, count // 20))
    signal[: len(edge)] *= edge
    signal[count - len(edge) :] *= edge[::-1]
    spectrum = fft.rfft((signal / scale).astype(np.float32))[1:] * np.float32(2 / count)
    kept = min(round(highest / resolution) + 1, len(spectrum))
    needed = math.ceil(kept * angle.speed_range[1] / angle.mean_speed) if angle else kept
    bands: list[tuple[float, float]] = []
    rows: list[NDArray[Any]] = []
    means = []
    for width in (len(spectrum) >> halving for halving in range(_HALVINGS + 1)):
        if width < needed and bands:
            break
        # Neighbours overlap by half, so that a resonance on an edge is in the middle of another band.
        slices = np.lib.stride_tricks.sliding_window_view(spectrum, width)[:: width // 2]
        # This long, nothing of the squared envelope folds back into the frequencies that are kept.
        length = fft.next_fast_len(width + needed, real=True)
        envelopes = np.abs(fft.ifft(slices, length, norm="forward"))
        mean = envelopes.mean(axis=1, keepdims=True)
        if angle:
            rows.append(fft.rfft(envelopes, norm="forward")[:, :needed])
        else:
            rows.append(2 / length * np.abs(fft.rfft((envelopes - mean) * _hann(length))[:, :kept]))
        means.append(mean)
        starts = (1 + row * (width // 2) for row in range(len(slices)))
        bands += [(start * resolution, (start + width - 1) * resolution) for start in starts]
    if angle:
        amplitudes, hum = _order_spectra(np.concatenate(rows), resolution, kept, angle)
    else:
        amplitudes = np.concatenate(rows).astype(np.float64)
        near_hum = [
            abs(np.arange(kept) * resolution - mains) < _hum_width(mains, resolution) for mains in MAINS_HUM
        ]
        hum = np.stack([amplitudes[:, near].max(axis=1, initial=0.0) for near in near_hum], axis=1)
    mean = np.concatenate(means)
    floors = np.maximum(_running_median(amplitudes), _LEAST_FLOOR * mean)
    prominences = amplitudes / np.where(mean > _EMPTY_BAND, floors, np.inf)
    return EnvelopeSpectra(tuple(bands), resolution, scale * amplitudes, prominences, scale * hum)


def _order_spectra(
    in_time: NDArray[np.complex128], resolution: float, kept: int, angle: ShaftAngle
) -> tuple[Floats, Floats]:
    """The amplitudes by order and those of the hum, from the Fourier coefficients of each envelope."""
    length = fft.next_fast_len(_OVERSAMPLING * in_time.shape[1], real=True)
    envelopes = angle.resample(fft.irfft(in_time, length, norm="forward"), length * resolution)
    # Vibration grows with the speed. Without levelling, the fastest turns alone would make the spectrum.
    width = round(_LEVELLED_TURNS * length / angle.turns)
    level = ndimage.uniform_filter1d(ndimage.uniform_filter1d(envelopes, width), width)
    mean = envelopes.mean(axis=1, keepdims=True)
    level = np.maximum(level, _LEAST_FLOOR * mean + np.finfo(np.float32).tiny)
    windowed = (envelopes / level - 1) * mean * (2 / length * _hann(length))
    times, hum = angle.even_angle_times(length), []
    for mains in MAINS_HUM:
        reach = _hum_width(mains, resolution)
        phases = math.tau * np.outer(np.arange(mains - reach, mains + reach, resolution / 2), times)
        # A matrix product would wake the threads of BLAS, which then spin on every core for 0.1 s.
        parts = (np.einsum("bt,ft->bf", windowed, wave) for wave in (np.cos(phases), np.sin(phases)))
        hum.append(np.hypot(*parts).max(axis=1))
    return np.abs(fft.rfft(windowed)[:, :kept]), np.stack(hum, axis=1)


def _hum_width(mains: float, resolution: float) -> float:
    return resolution + _MAINS_ERROR * mains


def _hann(length: int) -> NDArray[np.float32]:
    """With a mean of one."""
    return np.asarray(1 - np.cos(np.arange(length, dtype=np.float32) * np.float32(2 * np.pi / length)))


def _running_median(rows: Floats) -> Floats:
    width = min(_FLOOR_BINS, rows.shape[1])
    stretches = np.lib.stride_tricks.sliding_window_view(rows, width, axis=1)[:, :: width // 2]
    medians = np.sort(stretches, axis=2)[:, :, width // 2]
    middles, bins = (1 + np.arange(medians.shape[1])) * (width // 2), np.arange(rows.shape[1])
    return np.array([np.interp(bins, middles, row) for row in medians])
