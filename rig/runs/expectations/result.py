"""What one of the run's results must be."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import StrictBool, StringConstraints, ValidationInfo, field_validator, model_validator

from acquisition.errors import InputError, suggest
from acquisition.recording import Run
from acquisition.units import to_si
from rig.control.plans.plan import Expectation
from rig.reports.result_text import in_words
from rig.results.key_endings import name_and_unit, split_key
from rig.settings.scope import look_up

if TYPE_CHECKING:
    from rig.control.plans.plan import Plan

_NUMBER = r"-?\d[\d.]*(?:e[-+]\d+)?"
_BOUNDS = re.compile(rf"(.+?)((?:(?: and)? (?:above|below) {_NUMBER})+)")


def _last_key(result: str) -> str:
    return next((key for key in reversed(result.split(".")) if not key.isdecimal()), "")


def with_units(expected: str, found: str) -> tuple[str, str]:
    """A verdict on a result is stored as bare numbers, in the unit that its key ends in."""
    if not (stated := _BOUNDS.fullmatch(expected)):
        return expected, found
    result, bounds = stated.groups()
    if not (unit := name_and_unit(_last_key(result))[1]):
        return expected, found

    def in_unit(numbers: str) -> str:
        # One more digit than usual, for a result that is close to its bound.
        return in_words([float(number) for number in numbers.split(",")], unit, digits=5)

    if re.fullmatch(rf"{_NUMBER}(, {_NUMBER})*", found):
        found = in_unit(found)
    return result + re.sub(_NUMBER, lambda bound: in_unit(bound[0]), bounds), found


class OnResult(Expectation):
    """An `[expect.NAME]` table with a `result` says what one of the run's results must be.

    A result without a value fails. If the result is a list, every entry must meet the expectation.
    """

    result: Annotated[str, StringConstraints(min_length=1, max_length=200)]
    """The key of the result in `results.json`, such as `"transitions.predicted.mixed_rpm"`. Add `.1` for the
    first entry of a list. Most keys are known only after the run, so a misspelt key fails only then.
    """
    above: float | None = None
    """The result must be above this value. You can use any unit that suits the ending of the result's key."""
    below: float | None = None
    """The result must be below this value. You can use any unit that suits the ending of the result's key."""
    equals: StrictBool | str | None = None
    """The result must be this text, or `true`, or `false`."""

    @field_validator("above", "below", mode="before")
    @classmethod
    def _in_the_keys_unit(cls, value: Any, info: ValidationInfo) -> float | None:
        if "result" not in info.data:
            return None
        if (unit := split_key(_last_key(info.data["result"]))[1]) == "N*m":
            with suppress(InputError):  # a stiffness ends as a torque does
                return to_si(value, "N/m")
        return to_si(value, unit)

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if (self.above is None and self.below is None) == (self.equals is None):
            raise ValueError("give above, below or both for a number, or else equals for text, true or false")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("no result can be both above and below these values")
        return self

    def check(self, plan: "Plan") -> None:
        group, *keys = self.result.split(".")
        if group == "evaluations" and keys:
            look_up("evaluation", keys[0], plan.evaluations)

    def expected(self, plan: "Plan") -> str:
        if self.equals is not None:
            return f"{self.result} is {self.equals}"
        bounds = (("above", self.above), ("below", self.below))
        return f"{self.result} " + " and ".join(f"{side} {x:.6g}" for side, x in bounds if x is not None)

    def judge(self, run: Run, plan: "Plan", results: Mapping[str, Any]) -> tuple[bool, str]:
        found: Any = results
        for key in self.result.split("."):
            if isinstance(found, list):
                found = {str(number): item for number, item in enumerate(found, 1)}
            known = found if isinstance(found, Mapping) else {}
            if key not in known:
                return False, f"the results have no {key!r} there; {suggest(key, known)}"
            found = known[key]
        if isinstance(found, Mapping):
            return False, f"a table: name one of {', '.join(found)}"
        values = found if isinstance(found, list) else [found]
        wrong = [value for value in values or [None] if not self._holds(value)]
        return not wrong, ", ".join(_spell(value) for value in (wrong or values)[:10])

    def _holds(self, value: object) -> bool:
        if self.equals is not None:
            return type(value) is type(self.equals) and value == self.equals
        if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
            return False
        return (self.above is None or value > self.above) and (self.below is None or value < self.below)


def _spell(value: object) -> str:
    return "no value" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
