"""Balancing by influence coefficients. Unbalances and 1X readings are complex, in the same sense.

The corrections minimise all readings by least squares. A correction's uncertainty is the radius that holds
the true one with 95 % confidence, if the readings' errors are independent. Their size comes from the scatter
within the runs or from the fit's residual, whichever is worse. With only as many readings as planes, changes
from run to run go unseen.
"""

import math
from dataclasses import dataclass

import numpy as np

from acquisition.analysis.rotor.spectrum import Complexes
from acquisition.errors import InputError
from models.arrays import Floats

CONFIDENCE = 0.95
_SMALL_CHANGE = 0.1  # of the base run's response
_LEAST_SIGNAL_TO_NOISE = 5.0  # by which a trial's effect must exceed the readings' uncertainty
_POOR_CONDITION = 20.0  # which turns 1 % of error in a reading into as much as 20 % in a correction
_SINGULAR = 1e-8  # as a share of the readings, which is rounding
_POOR_UNCERTAINTY = 0.25  # of the largest correction


@dataclass(frozen=True)
class Balance:
    influence: Complexes  # a row for each reading, a column for each plane
    corrections: Complexes  # to be added with the trial masses taken off
    uncertainties: Floats  # the radius about each correction at `CONFIDENCE`; NaN if nothing tells
    residual: Complexes  # the readings that should then remain
    condition: float
    warnings: list[str]


def balance(base: Complexes, trials: Complexes, unbalances: Complexes, uncertainty: float = 0.0) -> Balance:
    """`trials` has a row for each plane, read with only that plane's trial unbalance fitted.

    `uncertainty` is the standard error of one run's readings together, as the root of the sum of squares.
    """
    changes, size_of_base = (trials - base).T, float(np.linalg.norm(base))
    sizes = np.linalg.norm(changes, axis=0)
    for plane, size in enumerate(sizes, 1):
        if not size > max(_SINGULAR * size_of_base, _LEAST_SIGNAL_TO_NOISE * uncertainty):
            raise InputError(f"trial {plane} changed 1X too little to go by: repeat it with a larger mass")
    strengths = np.linalg.svd(changes / sizes, compute_uv=False)
    if len(strengths) < len(unbalances) or strengths[-1] < _SINGULAR * strengths[0]:
        raise InputError(
            "the two planes act exactly alike: use probes at both bearings, another speed, or one plane"
        )
    shares, radii, noise = _fit(changes, -base, uncertainty, is_another_run=False)
    corrections, uncertainties = shares * unbalances, radii * np.abs(unbalances)
    condition = float(strengths[0] / strengths[-1])
    warnings = [
        f"Trial {plane} changed 1X by only {size / size_of_base:.1%}: a larger mass gives a surer result."
        for plane, size in enumerate(sizes, 1)
        if size < _SMALL_CHANGE * size_of_base
    ]
    if condition > _POOR_CONDITION:
        warnings.append(
            f"The two planes act much alike (condition number {condition:.1f}), so the split between them is "
            "less sure than their joint effect. Probes at both bearings or another speed may tell them apart."
        )
    if np.linalg.svd(changes, compute_uv=False)[-1] < _LEAST_SIGNAL_TO_NOISE * noise:
        warnings.append(
            "What the trials show hardly exceeds the readings' error, so the uncertainty may be too small."
        )
    if np.isnan(uncertainties).any():
        warnings.append("The uncertainty is unknown: that takes more readings than planes.")
    elif uncertainties.max() > _POOR_UNCERTAINTY * np.abs(corrections).max():
        warnings.append(
            "The uncertainty is over a quarter of the largest correction: fit it, and then balance again."
        )
    residual = base + changes @ shares
    return Balance(changes / unbalances, corrections, uncertainties, residual, condition, warnings)


def added_unbalance(
    base: Complexes, trials: Complexes, unbalances: Complexes, readings: Complexes
) -> tuple[Complexes, Floats]:
    """What each plane has gained since the base run in a run with these `readings`, and its uncertainty."""
    shares, radii, _ = _fit((trials - base).T, readings - base, 0.0, is_another_run=True)
    return shares * unbalances, radii * np.abs(unbalances)


def _fit(
    changes: Complexes, wanted: Complexes, uncertainty: float, *, is_another_run: bool
) -> tuple[Complexes, Floats, float]:
    """The multiples of the trials that give `wanted`, their radii, and the standard error of one reading.

    The errors of all readings are taken to be independent and equally large, and are propagated to first
    order. Their size is the known `uncertainty` or what the fit leaves over, whichever is the worse.
    """
    readings, planes = changes.shape
    inverse = np.linalg.pinv(changes)
    shares = inverse @ wanted
    misfit = float(np.linalg.norm(changes @ shares - wanted)) ** 2
    # The base run is part of every change, so that its error enters with the weight 1 − Σ shares.
    gain = abs(1 - shares.sum()) ** 2 + float((np.abs(shares) ** 2).sum()) + is_another_run
    covariance = inverse @ inverse.conj().T
    of_misfit = misfit * (covariance @ (np.eye(planes) + 1) @ covariance).diagonal().real
    spread = np.sqrt(gain * covariance.diagonal().real + of_misfit)
    # Pairs of a variance and the factor of its squared radius: χ² for a known one, and F for an estimate.
    estimates = [(uncertainty**2 / readings, -math.log(1 - CONFIDENCE))] if uncertainty else []
    if spare := readings - planes:
        estimates.append((misfit / (spare * gain), spare * ((1 - CONFIDENCE) ** (-1 / spare) - 1)))
    squared_radius = max((variance * factor for variance, factor in estimates), default=math.nan)
    noise = math.sqrt(max((variance for variance, _ in estimates), default=0.0))
    return shares, spread * math.sqrt(squared_radius), noise
