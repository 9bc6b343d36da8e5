"""Another program's file as a run, on a rig's channels if wanted."""

import os
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from acquisition.errors import InputError
from acquisition.formats.columns import Options
from acquisition.formats.importing import write_run
from acquisition.formats.mapping import map_columns
from acquisition.formats.signals import COLUMNS_READ
from acquisition.formats.sources import open_file
from acquisition.recording import Run, check_free
from acquisition.stream import Channel
from rig.results.result import as_json
from rig.runs.inputs import read_from
from rig.runs.reading_options import ReadingOptions


def import_file(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    rate: float | None = None,
    rig: str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    units: Mapping[str | int, str] | None = None,
) -> Run:
    """Turn another program's file into a run, as `rig import` does, and return the run.

    Args:
        path: The file to read.
        out: The run folder to create. If the import is refused, no folder is left.
        rate: The sample rate in Hz, for a file without times.
        rig: A preset's name or a rig file. Columns that have the names of its channels become those channels.
        columns: The column for each further channel of the rig, as `"COLUMN"` or `"COLUMN[UNIT]"`. Without
            `rig`, the channels are those of the preset `roller`.
        time: The column of times.
        encoding: The code page of a text file, such as `"cp1252"`.
        decimal: The decimal mark, `"point"` or `"comma"`.
        dates: The order in dates, `"dmy"` or `"mdy"`.
        units: The units of columns. Name each column by its heading, or by its number from 1.
    """
    given_units = tuple((str(column), unit) for column, unit in (units or {}).items())
    options = Options(rate, time, encoding, decimal, dates, given_units)
    return import_with(Path(path), Path(out), rig, ReadingOptions(options, columns or {}))


def import_with(
    path: Path,
    out: Path,
    rig: str | Path | None,
    reading: ReadingOptions,
    notes_and_tags: Mapping[str, Any] | None = None,
) -> Run:
    check_free(out)
    columns = reading.maps
    channels: Mapping[str, Channel] = {}
    if rig or columns:
        from rig.runs.rig_file import load_rig  # loads the models, which a plain import can do without

        scope = load_rig(rig or "roller").scope
        worked_out = scope.constants.keys() | scope.formulas.keys()
        for name in worked_out.intersection(columns):
            raise InputError(
                f"--map: {name} is a constant or a formula of the rig, so a replay would not use the column; "
                "in the rig file, make it a device's channel"
            )
        channels = {name: channel for name, channel in scope.channels.items() if name not in worked_out}
    with open_file(path, reading.options) as source:
        mapped = map_columns({channel.name: channel.unit for channel in source.channels}, channels, columns)
        if channels and not mapped:
            raise InputError(
                f"no column of {path} bears the name of a channel of the rig: give --map CHANNEL=COLUMN"
            )
        source.warnings += reading.unused_in_format(source.format)
        columns_read = [
            replace(column, unit=to.unit, used_as=to.channel.name)
            if (to := mapped.get(column.name))
            else column
            for column in read_from(source).columns
        ]
        manifest = {"software": {"triborig": version("triborig")}, COLUMNS_READ: as_json(columns_read)}
        return write_run(source, out, mapped, {**manifest, **(notes_and_tags or {})})
