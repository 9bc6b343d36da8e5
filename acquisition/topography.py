"""A measured surface: heights on an even grid."""

from dataclasses import dataclass

from models.arrays import Floats

MOST_POINTS = 2**24


@dataclass(frozen=True, eq=False)
class Topography:
    """Each row runs along x, and a profile is a single row. A point that was not measured is NaN."""

    heights: Floats
    step_x: float
    step_y: float
    start_x: float = 0.0
    simulated: bool = False
