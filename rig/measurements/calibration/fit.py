"""A straight line through the points of a calibration.

The readings are fitted against the weights by least squares. The gain's uncertainty, at 95 %, is the larger
of what the residuals give by Student's t, and what the scatter and resolution of the points give. Hysteresis
is the largest difference between the way back and the way out, at the same load.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from rig.measurements.calibration.result import Line

Floats = NDArray[np.float64]
_COVERAGE = 2.0  # about 95 % of a normal distribution


def fit_line(references: Floats, readings: Floats, uncertainties: Floats) -> Line | None:
    """The points are in the order in which they were taken. None unless both columns vary."""
    if not np.ptp(references) or not np.ptp(readings):
        return None
    # The errors are in the readings, so those are fitted against the references, and the line is inverted.
    centred = references - references.mean()
    squares = float(centred @ centred)
    if not squares or not (slope := float(centred @ (readings - readings.mean())) / squares):
        return None
    errors = readings - readings.mean() - slope * centred
    slope_uncertainty = _COVERAGE * float(np.linalg.norm(centred * uncertainties)) / squares
    if freedom := len(references) - 2:
        from_residuals = float(stdtrit(freedom, 0.975)) * math.sqrt(errors @ errors / freedom / squares)
        slope_uncertainty = max(slope_uncertainty, from_residuals)
    residuals = errors / slope
    return Line(
        gain=1 / slope,
        offset=float(references.mean() - readings.mean() / slope),
        gain_uncertainty=slope_uncertainty / slope / slope or None,
        residuals=residuals.tolist(),
        hysteresis=_hysteresis(references, residuals),
    )


def _hysteresis(references: Floats, residuals: Floats) -> float | None:
    """The largest difference between the way back and the way out, which is the first move's direction."""
    moves = np.sign(np.diff(references))
    outward = moves[moves != 0][0]
    is_back = [False]
    for move in moves:
        is_back.append(bool(move != outward) if move else is_back[-1])
    back = np.array(is_back)
    known, places = np.unique(references[~back], return_inverse=True)
    means = np.bincount(places, residuals[~back]) / np.bincount(places)
    back &= (references >= known[0]) & (references <= known[-1])
    differences = residuals[back] - np.interp(references[back], known, means)
    return float(np.abs(differences).max()) if back.any() else None
