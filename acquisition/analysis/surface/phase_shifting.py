"""Heights from five interferograms that lie a quarter of a fringe apart (Schwider and Hariharan).

Neighbouring pixels must differ by less than a quarter of the wavelength. The opposite direction of travel
inverts the heights.
"""

import math

import numpy as np

from acquisition.errors import InputError
from models.arrays import Floats

_LEAST_CONTRAST = 0.2  # of the best fringes'
_STEP_TOLERANCE = math.radians(20)


def heights_from_frames(frames: Floats, wavelength: float) -> Floats:
    """Frame k is taken to be I₀·(1 + V·cos(4πz/λ + (k − 2)·90°)). The opposite order inverts the heights.

    Pixels without fringes are NaN, and so are islands among them, whose fringe order cannot be known.
    """
    from scipy.ndimage import label
    from skimage.restoration import unwrap_phase

    first, second, third, fourth, fifth = frames
    sine, cosine = 2 * (second - fourth), 2 * third - first - fifth
    if not sine.any():
        raise InputError("the frames show no moving fringes: check that the objective stepped between them")
    step_cosine = np.sum((first - fifth) * sine) / np.sum(sine**2)
    if abs(step_cosine) > math.sin(_STEP_TOLERANCE):
        step = math.degrees(math.acos(np.clip(step_cosine, -1, 1)))
        raise InputError(
            f"the frames are {step:.0f}° of phase apart, not 90°: give them in order, λ/8 of travel apart"
        )
    contrast = np.hypot(sine, cosine)
    regions, _ = label(contrast > _LEAST_CONTRAST * np.percentile(contrast, 99))
    unusable = regions != 1 + np.bincount(regions.ravel())[1:].argmax()
    phase = unwrap_phase(np.ma.masked_array(np.arctan2(sine, cosine), unusable), rng=0)  # type: ignore[no-untyped-call]
    return np.where(unusable, np.nan, np.ma.getdata(phase) * wavelength / (4 * math.pi))
