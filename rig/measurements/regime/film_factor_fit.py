"""The factor that would make the predicted film meet a measured transition. It is never applied.

With an oil that is the rig's film factor, and with a grease it is the grease's starvation factor.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from acquisition.analysis.saw.knees import FILM_EXPONENT
from acquisition.recording import Run
from rig.measurements.regime.film_caveat import caveat_at
from rig.measurements.regime.ramps import Ramp
from rig.measurements.regime.result import FilmFactorFit, Transition
from rig.measurements.regime.run_lubricants import specimen_at
from rig.settings.specimen import Specimen


class Crossing(NamedTuple):
    """The speed at which a ramp was measured to pass a known λ."""

    ramp: Ramp
    film_ratio: float
    transition: Transition


class FittedFactors(NamedTuple):
    film_factor: FilmFactorFit | None = None
    starvation_factor: FilmFactorFit | None = None


def fit_factors(
    run: Run, speed_channel: str, crossings: Iterable[Crossing], planned: Specimen
) -> FittedFactors:
    """The film factor from the ramps with an oil, and the starvation factor of the run's first grease."""
    if "film_ratio" not in run:
        return FittedFactors()
    lubricated = [(crossing, specimen_at(run, crossing.ramp.start, planned).oil) for crossing in crossings]
    oiled = [crossing for crossing, oil in lubricated if oil and not oil.is_grease]
    line = "under [specimen] in the rig file, write: film_factor"
    film_factor = _fit(run, speed_channel, oiled, planned.film_model.film_factor, line)
    if (grease := next((oil for _, oil in lubricated if oil and oil.is_grease), None)) is None:
        return FittedFactors(film_factor)
    greased = [crossing for crossing, oil in lubricated if oil == grease]
    line = "in the grease's file, write: starvation_factor"
    return FittedFactors(film_factor, _fit(run, speed_channel, greased, grease.starvation_factor, line))


def _fit(
    run: Run, speed_channel: str, crossings: Sequence[Crossing], in_use: float, line: str
) -> FilmFactorFit | None:
    """Each transition is compared with the λ predicted at that moment, so the ring's warming drops out."""
    logarithms, weights = [], []
    best_weights: dict[float, float] = {}
    for ramp, level, transition in crossings:
        speed, ratio = (run.read(name, ramp.start, ramp.end) for name in (speed_channel, "film_ratio"))
        if not (transition.speed and transition.uncertainty and len(ratio.times)):
            continue
        moment = speed.times[np.argmax(np.abs(speed.values) >= transition.speed)]
        if caveat_at(run, float(moment)):  # a factor would only absorb the error of such a prediction
            continue
        if (predicted := float(np.interp(moment, ratio.times, ratio.values))) > 0:
            logarithms.append(math.log(in_use * level / predicted))
            weights.append((FILM_EXPONENT * transition.uncertainty / transition.speed) ** -2)
            best_weights[level] = max(weights[-1], best_weights.get(level, 0.0))
    if not weights:
        return None
    mean = float(np.average(logarithms, weights=weights))
    disagreement = float(np.average((np.array(logarithms) - mean) ** 2, weights=weights))
    fitted = math.exp(mean)
    # Most of a transition's uncertainty is the signal's unknown form, which a repeated ramp does not reduce.
    uncertainty = fitted * math.sqrt(1 / sum(best_weights.values()) + disagreement)
    return FilmFactorFit(fitted, uncertainty, len(weights), in_use, f"{line} = {fitted:.3g}")
