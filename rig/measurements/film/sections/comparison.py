"""The computed film beside the measured one, for the live page and the report."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquisition.analysis.film.film_map import FilmMap
from acquisition.units import show
from rig.measurements.film.computed_film import ComputedFilm
from rig.measurements.film.sections.film_map import (
    MAP_SIDE,
    Direction,
    in_nanometres,
    map_chart,
    section_curve,
)
from rig.results.section import Axis, Chart, Section, Table

COMPUTED, DIFFERENCE = "Computed film map", "Measured less computed film"
_DIRECTIONS: tuple[Direction, ...] = ("along", "across")
_ON_SIMULATION = (
    "The simulated bench takes its film from the same solver, with an α of its own. "
    "Agreement here therefore tests the measuring chain, and not the solver."
)


def map_charts(films: ComputedFilm, pixel_size: float, *, most: int) -> list[Chart]:
    """The measured and the computed film on one colour scale, and their difference."""
    computed, difference, good = _whole(films.computed), films.difference, films.measured.good
    both = 1e9 * np.concatenate([films.measured.film[good], computed.film[computed.good]])
    # A few stray pixels must not take up the scale.
    lowest, highest = np.percentile(both, [0.1, 99.9]).round(1).tolist()
    widest = math.ceil(1e9 * np.percentile(np.abs(difference.film[good]), 99)) if good.any() else 1
    return [
        map_chart(films.measured, pixel_size, most=most, limits=(lowest, highest)),
        replace(map_chart(computed, pixel_size, most=most, limits=(lowest, highest)), caption=COMPUTED),
        replace(
            map_chart(difference, pixel_size, most=most, limits=(-widest, widest), diverging=True),
            caption=DIFFERENCE,
        ),
    ]


def sections_chart(
    films: ComputedFilm, pixel_size: float, directions: Sequence[Direction] = _DIRECTIONS
) -> Chart:
    curves = []
    for direction in directions:
        suffix = f" {direction}" * (len(directions) > 1)
        curves += [
            section_curve(films.measured, pixel_size, direction, "line", f"measured{suffix}"),
            section_curve(_whole(films.computed), pixel_size, direction, "dashed", f"computed{suffix}"),
        ]
    caption = f"Sections through the centre, {' and '.join(directions)} the rolling direction"
    return Chart(caption, Axis("From the centre, µm"), Axis("Film, nm"), curves)


def with_computed_film(
    measured: Section, films: ComputedFilm, pixel_size: float, *, simulated: bool
) -> Section:
    """The measured film's section, with the comparison's charts in the place of its own."""
    conditions = films.conditions
    note = (
        "The computed film solves the isothermal, fully flooded point contact at the measured "
        f"{show(conditions.load, 'N', 3)}, {show(abs(conditions.speed), 'm/s', 3)} and "
        f"{show(conditions.temperature, 'K', 3)}, "
        f"with the oil file's α of {1e9 * films.pressure_viscosity:.1f} /GPa. "
        f"The oil flows to the {'right' if conditions.speed > 0 else 'left'}. "
        "Both maps give their figures by the same rule, from the good pixels inside the contact."
    )
    rows = [
        [name, in_nanometres(seen), in_nanometres(computed), in_nanometres(seen - computed)]
        for name, seen, computed in (
            ("Central film", films.measured.central, films.computed.central),
            ("Minimum film", films.measured.minimum, films.computed.minimum),
        )
    ]
    for name, difference in zip(("Mean", "RMS"), films.mean_and_rms_difference(), strict=True):
        rows.append([f"{name} inside the contact", "", "", in_nanometres(difference)])
    table = Table("Measured and computed film", ("", "Measured, nm", "Computed, nm", "Difference, nm"), rows)
    return replace(
        measured,
        paragraphs=[*measured.paragraphs, note, *[_ON_SIMULATION] * simulated],
        tables=[*measured.tables, table],
        charts=[
            *map_charts(films, pixel_size, most=MAP_SIDE),
            *(sections_chart(films, pixel_size, [direction]) for direction in _DIRECTIONS),
        ],
    )


def _whole(computed: FilmMap) -> FilmMap:
    """Also where the measurement is in doubt."""
    return replace(computed, good=np.isfinite(computed.film))
