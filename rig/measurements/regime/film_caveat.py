"""Where the predicted film cannot be taken at its word: in a bearing without load, or beyond the model."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from acquisition.recording import Run
from models.arrays import Floats
from models.bearing import Bearing
from rig.measurements.regime.result import Transition
from rig.reports.run_time import format_duration

CAVEAT = "film_caveat"

_LEAST_LOAD = 0.005  # of the dynamic rating; a smaller reading may be a load cell's zero error
_TURNING = 0.1  # rad/s
# Every start passes through speeds that are too low for the model. That needs no warning.
_SHORTEST_WARNED, _LEAST_SHARE_WARNED = 2.0, 0.02  # s; of the run

_UNLOADED = f"the bearing was unloaded (below {100 * _LEAST_LOAD:g} % of its dynamic rating)"
_EXTRAPOLATED = "extrapolated beyond the range of the film model"


class FilmCaveat(IntEnum):
    NONE = 0
    EXTRAPOLATED = 1
    UNLOADED = 2


def film_caveats(bearing: Bearing, speeds: Floats, load: float, extrapolated: NDArray[np.bool_]) -> Floats:
    """For each speed, under the resultant `load`. At rest there is no film, whatever the load."""
    is_turning = np.abs(speeds) > _TURNING
    if load < _LEAST_LOAD * bearing.dynamic_rating:
        return np.multiply(is_turning, int(FilmCaveat.UNLOADED), dtype=np.float64)
    return np.multiply(is_turning & extrapolated, int(FilmCaveat.EXTRAPOLATED), dtype=np.float64)


def caveat_at(run: Run, time: float) -> FilmCaveat:
    """Earlier releases recorded only `film_extrapolated`, whose two states have the same numbers."""
    name = CAVEAT if CAVEAT in run else "film_extrapolated"
    if name not in run or not len(near := run.read(name, time - 5, time + 5)):
        return FilmCaveat.NONE
    return FilmCaveat(int(np.nan_to_num(near.values[np.argmin(np.abs(near.times - time))])))


def with_caveat(transition: Transition, caveat: FilmCaveat) -> Transition:
    """An unloaded bearing has no contact whose film could be stated, so its transition is withheld."""
    if caveat == FilmCaveat.UNLOADED:
        return Transition(reason=f"withheld, since {_UNLOADED}")
    if caveat == FilmCaveat.EXTRAPOLATED:
        return Transition(transition.speed, transition.reason, caveat=_EXTRAPOLATED)
    return transition


def film_warnings(run: Run) -> list[str]:
    """For whoever reads λ or the predicted regime of this run, on a ramp or not."""
    if CAVEAT not in run:
        return []
    seconds = np.zeros(len(FilmCaveat))
    for chunk in run.chunks(CAVEAT):
        states = np.nan_to_num(chunk.values[1:]).astype(np.intp)
        seconds += np.bincount(states, np.diff(chunk.times), len(FilmCaveat))
    sentences = {
        FilmCaveat.UNLOADED: f"λ and the predicted regime do not hold for {{}}, in which {_UNLOADED}",
        FilmCaveat.EXTRAPOLATED: f"λ and the predicted regime are {_EXTRAPOLATED} for {{}}",
    }
    least = max(_SHORTEST_WARNED, _LEAST_SHARE_WARNED * run.duration)
    return [
        sentence.format(f"{format_duration(float(seconds[caveat]))} of the run")
        for caveat, sentence in sentences.items()
        if seconds[caveat] >= least
    ]
