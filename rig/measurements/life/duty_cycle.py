"""A duty file: the operating points of a cycle, each with its time."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from acquisition.errors import InputError
from acquisition.settings import Settings, in_unit
from models.bearing import Bearing
from models.equivalent_load import equivalent_load
from models.oil import Oil
from models.rating_life import Duty, rated_viscosity
from rig.results.what_was_read import WhatWasRead
from rig.runs.reading_options import ReadingOptions
from rig.settings.files import Document, inside, read, validate
from rig.settings.model_input import model_input

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


class DutyPoint(Settings):
    """One operating point of a duty cycle. It needs `load`, `axial_load` or both."""

    time: Annotated[float, in_unit("s"), Field(gt=0, le=1e12)]
    """How long the point lasts."""
    load: Annotated[float, in_unit("N"), Field(ge=0)] = 0.0
    """The radial load."""
    axial_load: Annotated[float, in_unit("N"), Field(ge=0)] = 0.0
    """The axial load."""
    speed: Annotated[float, in_unit("rad/s"), Field(ge=0)]
    """The shaft's speed. Time at standstill counts towards the life in hours."""
    kappa: Annotated[float, Field(gt=0)] | None = None
    """The viscosity ratio κ at this point, in place of `--kappa`."""
    temperature: Annotated[float, in_unit("K"), Field(ge=200, le=500)] | None = None
    """The oil's temperature at this point, in place of `--temperature`."""

    @model_validator(mode="after")
    def _has_a_load(self) -> Self:
        if not self.model_fields_set & {"load", "axial_load"}:
            raise ValueError("give load, axial_load or both")
        return self


class _DutyFile(Settings):
    """A duty cycle for `rig model life --duty`. The damage of its points adds up linearly.

    The cycle may also be a table in text or in a workbook. Each row is then a point, and the headings are the
    keys of a point with their units, such as `load [kN]`.
    """

    format: int = 1
    """The version of the file's format."""
    point: Annotated[list[DutyPoint], Field(min_length=1)]
    """The operating points, each as a `[[point]]` table."""


def read_duty(
    path: str, bearing: Bearing | None, reading: ReadingOptions
) -> tuple[list[DutyPoint], WhatWasRead | None]:
    """From a TOML file, or from a table, of which it also says what was read."""
    if Path(path).suffix.lower() in _TABLE_SUFFIXES:
        from acquisition.formats.number_table import naming  # slow to import
        from rig.measurements.life.duty_table import read_duty_table
        from rig.runs.table_read import read_of_tables

        with naming(Path(path)):
            rows, columns = read_duty_table(Path(path), reading)
        document, taken = Document({"point": rows}, path, None), read_of_tables([columns], reading)
    else:
        document, taken = read("duty", path), None
    with inside(document.origin):
        points = validate(_DutyFile, document.table).point
        if bearing:
            _require_all_carried(bearing, points)
    return points, taken


def _require_all_carried(bearing: Bearing, points: Sequence[DutyPoint]) -> None:
    from models.load_distribution import require_carried  # slow to import

    for index, point in enumerate(points):
        with inside("point", index), model_input():
            require_carried(bearing, point.load, point.axial_load)


def equivalent_load_of(point: DutyPoint, bearing: Bearing | None, *, thrust: bool) -> float:
    """Without a bearing, `load` is P already, and so is the axial load alone on a thrust bearing."""
    if bearing:
        return float(equivalent_load(bearing, point.load, point.axial_load))
    if point.axial_load and (point.load or not thrust):
        raise InputError(
            "to combine the loads, give --bearing in place of --kind and --rating; "
            "or give the equivalent load P as the only load"
        )
    return point.load or point.axial_load


def duty_cycle(
    points: Sequence[DutyPoint],
    loads: Sequence[float],
    kappa: float | None,
    oil: Oil | None,
    temperature: float | None,
    pitch_diameter: float | None,
    *,
    modified: bool,
) -> list[Duty]:
    """`loads` are the points' P. `kappa` and `temperature` stand in where a point has none."""
    if kappa is not None and oil is not None:
        raise InputError("give --kappa or --oil, not both")

    def kappa_at(point: DutyPoint, load: float) -> float:
        if not (modified and point.speed and load):
            return math.nan
        if (given := point.kappa or kappa) is not None:
            return given
        oil_temperature = point.temperature or temperature
        if oil is None or oil_temperature is None or pitch_diameter is None:
            raise InputError(
                "the modified life needs --kappa, or --oil, --temperature and (with --kind) --pitch-diameter"
            )
        return float(oil.kinematic_viscosity(oil_temperature)) / rated_viscosity(point.speed, pitch_diameter)

    return [
        Duty(load, point.speed, point.time, kappa_at(point, load))
        for point, load in zip(points, loads, strict=True)
    ]
