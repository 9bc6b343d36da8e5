"""Says in a user's words what a key takes, and what its default is."""

import inspect
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from acquisition.settings import NAME_PATTERN
from acquisition.units import to_si
from docs.tools.reference.page import listed
from docs.tools.reference.quantities import QUANTITIES, number, typed

Model = type[BaseModel]
REQUIRED = object()
"""Marks a key that has a default in its class, and whose absence the loader refuses later."""
_BOUNDS = {"ge": "of at least", "gt": "above", "le": "up to", "lt": "below"}
_PLAIN = {bool: "`true` or `false`", Path: "a file's path", Any: "any value"}
_OF_NAMES = {
    "channel": "a channel's name", "control": "a control's name", "output": "an output's name",
    "specimen": "a specimen's name",
}  # fmt: skip


@dataclass(frozen=True)
class InWords:
    """Marks a type that the loader reads by code of its own, so that only words can describe it."""

    text: str


def unwrapped(kind: Any, marks: Iterable[Any] = ()) -> tuple[Any, list[Any]]:
    """The type without `Annotated` and `| None`, and the validators and bounds that were on it."""
    marks = [inner for mark in marks for inner in (mark.metadata if isinstance(mark, FieldInfo) else [mark])]
    if get_origin(kind) is Annotated:
        return unwrapped(kind.__origin__, [*kind.__metadata__, *marks])
    if _is_union(kind) and len(others := [one for one in get_args(kind) if one is not NoneType]) == 1:
        return unwrapped(others[0], marks)
    return kind, marks


def _is_union(kind: Any) -> bool:
    return get_origin(kind) in (Union, UnionType)


def _is_model(kind: Any) -> bool:
    return inspect.isclass(kind) and get_origin(kind) is None and issubclass(kind, BaseModel)


def _made_by(function: str, marks: list[Any]) -> Mapping[str, Any] | None:
    """The arguments with which a function such as `in_unit` made one of these validators."""
    for mark in marks:
        if (validator := getattr(mark, "func", None)) and validator.__qualname__.split(".")[0] == function:
            return inspect.getclosurevars(validator).nonlocals
    return None


def _stated(marks: list[Any], bound: str) -> Any:
    return next(
        (found for mark in reversed(marks) if (found := getattr(mark, bound, None)) is not None), None
    )


def tables_in(kind: Any, marks: Iterable[Any] = (), suffix: str = "") -> Iterator[tuple[Model, str]]:
    """The tables in a key, each with what its path adds: `.NAME` for named ones, `[]` for a list."""
    kind, marks = unwrapped(kind, marks)
    if _made_by("from_file", marks) or _stated(marks, "text"):
        return
    if _is_model(kind):
        yield kind, suffix
    elif get_origin(kind) in (dict, Mapping):
        yield from tables_in(get_args(kind)[1], (), suffix + ".NAME")
    elif get_origin(kind) is not Literal:
        for member in get_args(kind):
            yield from tables_in(member, (), suffix if _is_union(kind) else suffix + "[]")


def describe(kind: Any, marks: Iterable[Any], link: Callable[[Model], str]) -> str:
    """`link` gives the address of a table's heading."""
    kind, marks = unwrapped(kind, marks)
    origin, members = get_origin(kind), get_args(kind)
    if words := _stated(marks, "text"):
        return str(words)
    if file := _made_by("from_file", marks):
        return f"the path of a {file['kind']} file"
    if _is_model(kind):
        return f"[a table]({link(kind)})"
    if origin is Literal:
        return listed(f"`{json.dumps(member)}`" for member in members)
    if _is_union(kind):
        members = tuple(
            one for one in members if one is not NoneType and (one, float in members) != (int, True)
        )
        return listed(describe(member, (), link) for member in members)
    if origin in (dict, Mapping):
        if tables := list(tables_in(members[1])):
            return f"[named tables]({link(tables[0][0])})"
        return f"a table that gives each name {describe(members[1], (), link)}"
    if origin is list or (origin is tuple and members[-1] is ...):
        if _is_model(members[0]):
            return f"a list of {_length(marks)}[tables]({link(members[0])})"
        return f"a list of {_length(marks)}entries, each {describe(members[0], (), link)}"
    if origin is tuple:
        [entry] = {describe(member, (), link) for member in members}
        return f"a list of {len(members)} entries, each {entry}"
    if kind is str:
        return _text(marks)
    return _number(kind, marks) if kind in (int, float) else _PLAIN[kind]


def _length(marks: list[Any]) -> str:
    least, most = _stated(marks, "min_length"), _stated(marks, "max_length")
    if least and most:
        return f"{least} to {most} "
    return f"{least} or more " if least else f"up to {most} " if most else ""


def _text(marks: list[Any]) -> str:
    if measuring := _made_by("channel_in", marks):
        unit = measuring["unit"]
        return "the name of a channel " + (
            f"that holds {QUANTITIES[unit].name}" if unit else "without a unit"
        )
    if defined := _made_by("_defined", marks):
        return _OF_NAMES[defined["kind"]]
    if _made_by("_named_specimen", marks) is not None:
        return _OF_NAMES["specimen"]
    return "a name" if _stated(marks, "pattern") == NAME_PATTERN else "text"


def _unit(marks: list[Any]) -> str | None:
    return (_made_by("in_unit", marks) or {}).get("unit")


def _number(kind: type, marks: list[Any]) -> str:
    unit = _unit(marks)
    stated = {bound: value for bound in _BOUNDS if (value := _stated(marks, bound)) is not None}
    # A type and its key may each have a bound on the same side, and the tighter one counts.
    lower = sorted((value, bound == "gt", bound) for bound, value in stated.items() if bound[0] == "g")[-1:]
    upper = sorted((value, bound == "le", bound) for bound, value in stated.items() if bound[0] == "l")[:1]
    bounds = {bound: typed(value, unit or "").replace("*", "\\*") for value, _, bound in lower + upper}
    if bounds.keys() == {"ge", "le"}:
        limits = f" from {bounds['ge']} to {bounds['le']}"
    else:
        limits = " and".join(f" {_BOUNDS[bound]} {value}" for bound, value in bounds.items())
    if unit:
        quantity = QUANTITIES[unit]
        is_typical = not upper and all(to_si(quantity.example, unit) > value for value, *_ in lower)
        return quantity.name + limits + f', such as `"{quantity.example}"`' * is_typical
    if kind is int:
        return "a whole number" + limits
    return ("a number" if unit is None else "a number or percentage") + limits


def default_of(field: FieldInfo) -> str:
    if field.is_required() or REQUIRED in field.metadata:
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ("", (), [], {}):
        return "optional"
    return f"`{_as_toml(value, field.annotation, field.metadata)}`"


def _as_toml(value: Any, kind: Any, marks: Iterable[Any] = ()) -> str:
    kind, marks = unwrapped(kind, marks)
    if isinstance(value, tuple | list):
        return f"[{', '.join(_as_toml(entry, get_args(kind)[0]) for entry in value)}]"
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    return f'"{typed(value, unit)}"' if (unit := _unit(marks)) else number(value)
