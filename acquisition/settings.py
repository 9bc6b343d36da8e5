"""The building blocks of every table in a TOML file, the drivers' included."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from types import NoneType
from typing import Annotated, Any, ClassVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator
from pydantic_core import PydanticCustomError

from acquisition.errors import suggest
from acquisition.units import to_si

# Names become TDMS paths, topics and column headings, so they hold nothing that needs escaping.
NAME_PATTERN = r"^[a-z][a-z0-9_]{0,47}$"
_MOST_SUGGESTIONS = 200
# These hold what a coil or a digital line reads or is given, for which true and false are as good as 1 and 0.
_KEYS_OF_BITS = frozenset({"off", "min", "max", "write", "reads", "is_not", "one_of", "invalid"})


@dataclass(frozen=True)
class UnknownKey:
    """Replaces the value of an unknown key, and so carries the remedy into that key's error."""

    remedy: str


class MisspeltKey:
    """Stands under the key that an unknown one seems to mean, whose absence then causes no more errors."""


@dataclass(frozen=True)
class _NotANumber:
    """Replaces true or false where a number belongs, since pydantic would read it as 1 or 0."""

    given: bool

    def __repr__(self) -> str:
        return str(self.given)


def _mark_booleans(value: Any, depth: int = 3) -> Any:
    if isinstance(value, bool):
        return _NotANumber(value)
    if depth and type(value) is list:
        return [_mark_booleans(member, depth - 1) for member in value]
    if depth and type(value) is dict:
        return {key: _mark_booleans(member, depth - 1) for key, member in value.items()}
    return value


def _types_in(annotation: Any) -> set[Any]:
    """What its lists, tables and unions are made of."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Annotated:
        return _types_in(arguments[0])
    if arguments:
        return {kind for argument in arguments if argument is not ... for kind in _types_in(argument)}
    return {annotation if isinstance(annotation, type) else type(annotation)}


@cache
def _keys_of_numbers(model: type[BaseModel]) -> frozenset[str]:
    keys = {
        field.alias or name
        for name, field in model.model_fields.items()
        if (kinds := _types_in(field.annotation)) & {int, float} and kinds <= {int, float, str, NoneType}
    }
    return frozenset(keys - _KEYS_OF_BITS)


class Settings(BaseModel):
    """An immutable table that refuses unknown keys and names the near miss. A boolean is no number."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    # Keys that users write for another, which the spelling would not suggest.
    mistaken_keys: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, BaseModel):
            return table
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(table, Mapping):
            needed = [field.alias or name for name, field in cls.model_fields.items() if field.is_required()]
            keys = ", ".join(dict.fromkeys([*needed, *known]))
            raise PydanticCustomError(
                "table_type", "a table in braces, whose keys are {keys}", {"keys": keys}
            )
        marks = {key: _mark_booleans(table[key]) for key in _keys_of_numbers(cls) if key in table}
        for key in [key for key in table if key not in known][:_MOST_SUGGESTIONS]:
            spelling = cls.mistaken_keys.get(key, str(key))
            marks[key] = UnknownKey(suggest(spelling, known))
            for meant in get_close_matches(spelling.lower(), known, n=1):
                if meant not in table:
                    marks[meant] = MisspeltKey()
        return {**table, **marks} if marks else table


def in_unit(unit: str) -> BeforeValidator:
    """Marks a float as a quantity: `Annotated[float, in_unit("N")]` reads "10 kN" as 10000.0."""
    return BeforeValidator(lambda quantity: to_si(quantity, unit))


Name = Annotated[str, StringConstraints(pattern=NAME_PATTERN)]
"""The type of a key that names a channel or an output: up to 48 small letters, digits and underscores."""
Duration = Annotated[float, in_unit("s"), Field(ge=0)]
Period = Annotated[float, in_unit("s"), Field(gt=0)]
Frequency = Annotated[float, in_unit("Hz"), Field(gt=0)]
Length = Annotated[float, in_unit("m"), Field(gt=0)]
Temperature = Annotated[float, in_unit("K")]
