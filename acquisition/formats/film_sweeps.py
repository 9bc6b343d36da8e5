"""Film against speed in text: a plain table, or the several tables of a PCS ball-on-disc file."""

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from acquisition.errors import InputError
from acquisition.formats.columns import Floats, Options
from acquisition.formats.number_table import NumberColumn, all_lines, naming, number_table


@dataclass(frozen=True, eq=False)
class Sweep:
    speeds: Floats
    films: Floats
    loads: Floats | None
    temperatures: Floats | None
    simulated: bool


def read_sweeps(path: Path, options: Options) -> list[Sweep]:
    with naming(path):
        lines = all_lines(path, options)
        # The line after each of these holds the headings of one sweep.
        starts = [at + 1 for at, (_, line) in enumerate(lines) if line.startswith("Step type\tFILM\t")]
        tables = [list(takewhile(lambda line: line[1].strip(), lines[start:])) for start in starts]
        return [_sweep(*number_table(table, options)) for table in tables or [lines]]


def _sweep(columns: list[NumberColumn], simulated: bool) -> Sweep:
    def first(pattern: str, unit: str, example: str) -> Floats | None:
        named = (column for column in columns if re.search(pattern, column.name, re.IGNORECASE))
        return next((column.in_unit(unit, example) for column in named), None)

    speeds = first("(rolling|entrainment|mean).speed|^speed", "m/s", "mm/s")
    films = first("film|thickness", "m", "nm")
    if speeds is None or films is None:
        raise InputError("a sweep needs columns with headings such as 'speed [mm/s]' and 'film [nm]'")
    return Sweep(abs(speeds), films, first("load", "N", "N"), first("temp", "K", "°C"), simulated)
