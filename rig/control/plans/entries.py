"""A number that a prompt takes from the operator, such as a weighing."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import StringConstraints

from acquisition.errors import InputError
from acquisition.settings import Name, Settings
from acquisition.units import convert, si_unit, to_si
from rig.settings.files import inside
from rig.settings.names import SpecimenName
from rig.settings.scope import Scope

_TYPED = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)? *([^\d\s.,+-]\S*)?", re.ASCII)
_DIGITS = 10  # a balance gives up to eight


@dataclass(frozen=True)
class Entry:
    """What is asked for. The operator sees and types `unit`; the range and the value are in `si_unit`."""

    name: str
    specimen: str | None
    unit: str
    si_unit: str
    least: float
    greatest: float

    @property
    def title(self) -> str:
        return " ".join(filter(None, (self.specimen, self.name))).replace("_", " ")

    @property
    def request(self) -> str:
        return f"{self.title}, {self.show(self.least)} to {self.show(self.greatest)}"

    @property
    def made_up_value(self) -> float:
        """The answer of a simulated operator."""
        return (self.least + self.greatest) / 2

    def allows(self, value: float) -> bool:
        return self.least <= value <= self.greatest

    def show(self, value: float) -> str:
        return f"{convert(value, self.si_unit, self.unit):.{_DIGITS}g} {self.unit}".rstrip()

    def read(self, line: str) -> float:
        """The whole line must be one number, with a unit or else in `unit`."""
        if not _TYPED.fullmatch(text := line.strip()):
            example = self.show(self.made_up_value)
            raise InputError(f"type one number such as {example}, with a point for decimals, or s to stop")
        if not self.allows(value := to_si(text, self.si_unit, bare=self.unit)):
            raise InputError(f"{self.show(value)} is outside the range ({self.request})")
        return value


class EntryTable(Settings):
    """The keys of a prompt that make it ask for a number."""

    name: Name | None = None
    """The name of a number that the operator must type in the terminal, such as a weighing. The prompt then
    also needs `unit`, `min` and `max`. The number is recorded as an `entered` event, and cannot be changed
    afterwards.
    """
    specimen: SpecimenName | None = None
    """The specimen that the number belongs to, if the rig has several."""
    unit: Annotated[str, StringConstraints(max_length=20)] | None = None
    """The unit of a number that is typed without one. Here `"g"` means gram."""
    min: float | str | None = None
    """The smallest number that is accepted."""
    max: float | str | None = None
    """The largest number that is accepted."""

    def entry(self, scope: Scope) -> Entry | None:
        needed = {"name": self.name, "unit": self.unit, "min": self.min, "max": self.max}
        missing = [key for key, value in needed.items() if value is None]
        if len(missing) == len(needed) and self.specimen is None:
            return None
        if missing or self.name is None or self.unit is None:
            raise InputError(f"a prompt that takes a number needs name, unit, min and max: add {missing[0]}")
        with inside("unit"):
            unit = "kg" if self.unit == "g" else si_unit(self.unit)  # a channel's "g" is an acceleration
        bounds = []
        for key in ("min", "max"):
            with inside(key):
                bounds.append(to_si(needed[key], unit, bare=unit if scope.bare_is_si else self.unit))
        if not bounds[0] < bounds[1]:
            raise InputError("max: should be above min")
        return Entry(self.name, self.specimen, self.unit, unit, *bounds)
