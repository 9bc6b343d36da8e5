"""Lays out a file's tables under the headings that a user writes, and lists their keys."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, get_args

from pydantic.fields import FieldInfo

from docs.tools.pages import anchor
from docs.tools.reference.page import Page, listed
from docs.tools.reference.source import attribute_docstrings, docstring
from docs.tools.reference.values import Model, default_of, describe, tables_in


@dataclass(frozen=True)
class Place:
    """Where a table stands in its file."""

    page: Page
    path: str = ""
    is_list: bool = False
    conditions: tuple[str, ...] = ()
    """Such as `driver = "modbus"`."""
    file: str = ""
    """Such as "a rotor file", on a page that describes several kinds of file."""
    level: int = 2

    @property
    def heading(self) -> str:
        conditions = f" with {listed(self.conditions, 'and')}" if self.conditions else ""
        if not self.path:
            return (self.file.capitalize() or "The top of the file") + conditions
        table = f"`[[{self.path}]]`" if self.is_list else f"`[{self.path}]`"
        return table + (f" in {self.file}" if self.file else "") + conditions

    def inside(self, key: str, suffix: str) -> "Place":
        path = f"{self.path}.{key}{suffix.replace('[]', '')}".lstrip(".")
        level = min(self.level + 1, 4) if self.path or self.file else self.level
        return replace(self, path=path, is_list=suffix.endswith("[]"), level=level)

    def only_with(self, condition: str) -> "Place":
        return replace(self, conditions=(*self.conditions, condition), level=min(self.level + 1, 4))


@dataclass(frozen=True)
class Table:
    model: Model
    place: Place
    base: Model | None = None
    """The table that lists the keys which all of its kinds share."""


class KeyTables:
    """Owns the place of every table on the pages. A table that several keys take is listed at the first.

    `types` gives the type of each key that its class leaves open, because the loader validates it later.
    `kinds` gives the kinds of a table, each under the condition that chooses it.
    """

    def __init__(
        self, types: Mapping[tuple[Model, str], Any], kinds: Mapping[Model, Mapping[str, Model]]
    ) -> None:
        self._types, self._kinds = types, kinds
        self._places: dict[Model, Place] = {}

    def lay_out(self, model: Model, place: Place, base: Model | None = None) -> list[Table]:
        """The table, and after it those inside it that have no place yet."""
        if model in self._places and base is None:
            return []
        self._places.setdefault(model, place)
        tables = [Table(model, place, base)]
        for name, field in self._own_fields(model, base).items():
            nested = list(tables_in(field.annotation, field.metadata))
            for inner, suffix in nested:
                inside = place.inside(field.alias or name, suffix)
                if len(nested) > 1:
                    [kind] = get_args(inner.model_fields["kind"].annotation)
                    inside = replace(inside.only_with(f'`kind = "{kind}"`'), level=inside.level)
                tables += self.lay_out(inner, inside)
        for condition, kind in self._kinds.get(model, {}).items():
            tables += self.lay_out(kind, place.only_with(condition), model)
        return tables

    def write(self, tables: list[Table]) -> None:
        for table in tables:
            page = table.place.page
            page.heading(table.place.level, table.place.heading)
            page.add(page.words(_source_name(table.model), docstring(table.model)))
            if table.base and table.base.model_fields:
                page.add(f"It also takes [the keys that all kinds share]({self.link(page, table.base)}).")
            self.write_keys(page, table.model, table.base)
            if kinds := [other.place for other in tables if other.base is table.model]:
                links = (f"[{place.conditions[-1]}](#{anchor(place.heading)})" for place in kinds)
                page.add(f"The other keys depend on the kind: {listed(links)}.")

    def write_keys(self, page: Page, model: Model, base: Model | None = None) -> None:
        rows = [
            (
                f"`{field.alias or name}`",
                describe(field.annotation, field.metadata, partial(self.link, page)),
                default_of(field),
                page.words(f"{_source_name(model)}.{name}", attribute_docstrings(model).get(name)),
            )
            for name, field in self._own_fields(model, base).items()
        ]
        page.table(("Key", "Value", "Default", "Meaning"), rows)

    def link(self, page: Page, model: Model) -> str:
        place = self._places[model]
        return f"{'' if place.page is page else place.page.path.name}#{anchor(place.heading)}"

    def _own_fields(self, model: Model, base: Model | None) -> dict[str, FieldInfo]:
        fields = {}
        for name, field in model.model_fields.items():
            if base and name in base.model_fields and _declaration(model, name) == _declaration(base, name):
                continue
            if stated := [
                self._types[owner, name] for owner in model.__mro__ if (owner, name) in self._types
            ]:
                field = FieldInfo.from_annotated_attribute(stated[0], field)
            fields[name] = field
        return fields


def _declaration(model: Model, name: str) -> tuple[Any, ...]:
    field = model.model_fields[name]
    return field.annotation, field.metadata, field.default, attribute_docstrings(model).get(name)


def _source_name(model: Model) -> str:
    return f"{model.__module__}.{model.__name__}"
