"""The keys of a `file` device."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from acquisition.formats.cells import split_heading
from acquisition.formats.columns import MOST_COLUMNS, Options
from acquisition.formats.unit_spellings import meanings
from acquisition.settings import Frequency, Name, Period
from drivers.driver import DeviceSettings
from drivers.scaled import Scaled


class FileChannel(Scaled):
    """One column of the table.

    If the column's heading has a unit, as in `load [kN]` or `load_kN`, the channel's `unit` must agree with
    it. Otherwise the table is refused, unless the channel has a `factor` that converts the numbers.
    """

    column: int | str
    """The column's heading, or its number from 1. `"load [kN]"` also gives the channel its unit, but
    `"load_kN"` does not."""

    @model_validator(mode="before")
    @classmethod
    def _take_unit_from_column(cls, table: Any) -> Any:
        named = isinstance(table, Mapping) and isinstance(table.get("column"), str)
        if named and "unit" not in table and (unit := split_heading(table["column"])[1]):
            # A rig file has one spelling for each unit, whereas a heading may say "C" or "KN".
            return {**table, "unit": known[0] if len(known := meanings(unit)) == 1 else unit}
        return table

    @field_validator("column", mode="before")
    @classmethod
    def _check_column(cls, column: Any) -> Any:
        if isinstance(column, str) and column.strip():
            return column.strip()
        if type(column) is int and 1 <= column <= MOST_COLUMNS:
            return column
        raise ValueError(f"write the column's heading in quotes, or its number from 1 to {MOST_COLUMNS}")


class FileSettings(DeviceSettings):
    """The `file` driver follows a table that another program writes, and reads it as `rig import` does.

    `address` is a path, or a pattern with `*` or `?`. A relative path starts at the rig file's folder. The
    headings come from the top of the file, and the rows from its present end. If the file is missing or empty
    at the start, the headings are checked at the first row, and a mistake trips the run then.

    An empty or bad cell, an overload code and a word such as `BURNOUT` are invalid readings. A row of text, a
    row without a valid time and a row with the wrong number of cells are invalid in every channel. The device
    fails if new headings within a file give a column another place or unit.

    The driver notices when the file is emptied, replaced or renamed, and when a new file matches the pattern.
    It reads the rest of the old file and then all of the new file. Rows that are written between the last
    poll and the emptying of a file are lost. On Windows this also holds for a file that is deleted, replaced
    or moved to another folder, because the driver closes the file after each poll there.

    Rows keep the spacing of `rate` or of their own times, and the newest row is dated at about its arrival.
    The writer's own delay is not known, so all rows are dated late by that delay. If the writer pauses for
    more than about 0.8 s and does not catch up, the rows go on at the present time. No gap is recorded then,
    because the file does not show whether rows are missing. The first rows, and the rows after a pause, are
    held back for 0.3 to 1 s.

    A line may have 131 072 characters, and a pattern may match 10 000 files. A poll reads 20 MB for each
    second of `poll_interval`, but at least 1 MiB and at most 8 MiB.
    """

    timeout: Period = 2.0
    """The longest time for one poll, which reads and parses the new rows. A file on a network drive may need
    longer."""
    rate: Annotated[Frequency, Field(le=1e6)] | None = None
    """The number of rows a second. Leave it out to use the table's own times, but give it for estimators that
    need even sampling. The driver follows the writer's true rate, and warns of a pause or of a lasting
    difference of more than 2 %."""
    time: str | None = None
    """The heading of the time column, with a unit if the heading has none, as in `"clock[ms]"`. Numbers
    without a unit are seconds. Without this key and `rate`, the column is found by its heading."""
    encoding: str | None = None
    """The file's code page, such as `"cp1252"`. UTF-8 and UTF-16 are recognised without this key."""
    decimal: Literal["point", "comma"] | None = None
    """Whether the numbers have a decimal point or a decimal comma. You need this key only if the first number
    can be read in two ways, such as `1,234`."""
    dates: Literal["dmy", "mdy"] | None = None
    """Whether the day (`"dmy"`) or the month (`"mdy"`) comes first in a date. You need this key only if the
    dates do not show it."""
    channels: Annotated[dict[Name, FileChannel], Field(min_length=1, max_length=MOST_COLUMNS)]
    """The columns to read, each under the name of its channel."""

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        if not address.strip() or "\0" in address or "://" in address:
            raise ValueError('write a path such as "vibration.csv", or a pattern such as "logs/run-*.csv"')
        return address

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            "".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is unknown: try cp1252, cp1250 or shift_jis") from None
        return encoding

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if self.rate is not None and self.time is not None:
            raise ValueError("give rate or time, not both: with a rate the table's times are not read")
        return self

    @property
    def reading_options(self) -> Options:
        name, unit = split_heading(self.time or "")
        time = None if self.time is None else f"{name}[{unit}]" if unit else name
        return Options(self.rate, time, self.encoding, self.decimal, self.dates)

    def relative_to(self, folder: Path) -> Self:
        return self.model_copy(update={"address": str((folder / self.address).absolute())})
