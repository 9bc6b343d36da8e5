"""A step's `profile` table."""

from typing import Annotated, Literal

from pydantic import Field, StrictInt, StringConstraints, field_validator

from acquisition.settings import Frequency, Settings
from rig.settings.names import ControlName

_Column = StrictInt | str  # its number from 1, or its heading


class ProfileSettings(Settings):
    """A `profile` step follows a table of setpoints, along straight lines between its rows.

    The table has a time column and one column for each control that it moves, with units in the headings, as
    in `time [s],speed [rpm]`. The controls first go to the first row at their `max_rate`, and the table's
    clock starts when they are there. Two rows with the same time are a step change. Afterwards the controls
    keep the last row's values.

    These numbers move a machine, so a profile refuses whatever an import would only warn of. It also refuses
    a value outside a control's range, and a slope above its `max_rate`. The run folder keeps a copy of the
    numbers.
    """

    file: Annotated[str, StringConstraints(min_length=1, max_length=1000, pattern=r"^[^\x00]*$")]
    """A text file or a workbook, in any layout that `rig import` reads. The path starts from the plan's
    folder. The file may have 604 801 rows, which is a week at 1 Hz, and 100 MB.
    """
    columns: dict[ControlName, _Column] = Field(default_factory=dict)
    """The column of each control whose name is not the heading. Give the heading, or the column's number from
    1.
    """
    ignore: tuple[_Column, ...] = ()
    """The columns that are not followed. Any other column must belong to a control."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of each column whose heading lacks one, such as `{ n = "rpm" }`."""
    rate: Frequency | None = None
    """The number of rows a second, for a table that has no time column."""
    time: str | None = None
    """The column that holds the time, as for `rig import --time`."""
    encoding: str | None = None
    """The text's encoding, such as `"cp1252"`, if the file leaves it open."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal sign, if the file leaves it open."""
    dates: Literal["dmy", "mdy"] | None = None
    """Whether the day or the month comes first in a date, if the file leaves it open."""

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str | None) -> str | None:
        try:
            "".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{encoding!r} is unknown: try cp1252, cp1250 or shift_jis") from None
        return encoding

    @property
    def key(self) -> str:
        """The same for all steps that read the same file in the same way."""
        return self.model_dump_json(exclude_defaults=True)
