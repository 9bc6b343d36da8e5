"""The building blocks of every table in a TOML file, the drivers' included."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator
from pydantic_core import PydanticCustomError

from acquisition.errors import suggest
from acquisition.units import to_si


class Settings(BaseModel):
    """An immutable table that refuses unknown keys and names the near miss."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known:
                    raise PydanticCustomError(
                        "unknown_key", "unknown key; {remedy}", {"key": key, "remedy": suggest(key, known)}
                    )
        return table


def in_unit(unit: str) -> BeforeValidator:
    """Marks a float as a quantity: `Annotated[float, in_unit("N")]` reads "10 kN" as 10000.0."""
    return BeforeValidator(lambda quantity: to_si(quantity, unit))


# Names become TDMS paths, topics and column headings, so they hold nothing that needs escaping.
Name = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,47}$")]
Duration = Annotated[float, in_unit("s"), Field(ge=0)]
Period = Annotated[float, in_unit("s"), Field(gt=0)]
Frequency = Annotated[float, in_unit("Hz"), Field(gt=0)]
Length = Annotated[float, in_unit("m"), Field(gt=0)]
Temperature = Annotated[float, in_unit("K")]
