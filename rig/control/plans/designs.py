"""Two-level factorial designs: which tests there are, and in what order."""

import math
import random
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from acquisition.errors import InputError
from acquisition.settings import Name, Settings
from rig.settings.scope import look_up

# No step sets a factor of this name: the operator is asked to change the oil before each test.
OIL_FACTOR = "oil"

MAX_TESTS = 4096
_Level = str | int | float


@dataclass(frozen=True)
class DesignPoint:
    """One test of a design."""

    number: int
    block: int
    levels: dict[str, int]  # −1 or +1 for each factor


class Design(Settings):
    """A `factorial` step does the list `steps` beside it once for each test of a two-level design.

    In those steps, `"$name"` stands for that test's level of a factor. A factor named `oil` brings its own
    prompt wherever the oil changes. All controls first go through the safe state then, so each test's steps
    must set all that the test needs.
    """

    factors: Annotated[dict[Name, tuple[_Level, _Level]], Field(min_length=1, max_length=8)]
    """Each factor with its low and its high level, such as `{ load = ["2 kN", "8 kN"] }`."""
    replications: Annotated[int, Field(ge=1, strict=True)] = 1
    """How often each combination is tested. A design has at most 4096 tests."""
    replications_as_blocks: bool = False
    """Whether each replication is a block, with an offset of its own in the fit."""
    confound: Annotated[tuple[str, ...], Field(max_length=7)] = ()
    """Interactions that are confounded with blocks, such as `["speed*load*oil"]`. Each halves the size of the
    blocks, and cannot be estimated.
    """
    group_by: str | None = None
    """A factor that is hard to change. It changes at most once in a block. Its effect includes whatever else
    changed with it, such as a reseated sensor, and the significance limit does not cover that.
    """
    seed: Annotated[int, Field(ge=0, strict=True)] | None = None
    """Shuffles the tests within their block and group. Without a seed, the first factor alternates fastest.
    """

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        for name, (low, high) in self.factors.items():
            if low == high:
                raise InputError(f"the two levels of {name} are the same")
        if self.replications * 2 ** len(self.factors) > MAX_TESTS:
            raise InputError(f"a design has at most {MAX_TESTS} tests; use fewer replications")
        if self.group_by is not None:
            look_up("factor", self.group_by, self.factors)
        for names in self._confounded:
            for name in names:
                look_up("factor", name, self.factors)
            if len(set(names)) != len(names):
                raise InputError(f"confound: {'*'.join(names)} names a factor twice")
        return self

    @property
    def _confounded(self) -> list[list[str]]:
        return [[name.strip() for name in term.split("*")] for term in self.confound]

    def values(self, point: DesignPoint) -> dict[str, Any]:
        return {name: self.factors[name][level > 0] for name, level in point.levels.items()}

    def points(self) -> list[DesignPoint]:
        """Block after block. Within one, the first factor alternates fastest, unless `seed` shuffles."""
        blocks: dict[tuple[int, ...], list[dict[str, int]]] = {}
        for replication in range(self.replications):
            for signs in product((-1, 1), repeat=len(self.factors)):
                levels = dict(zip(self.factors, reversed(signs), strict=True))
                halves = (math.prod(levels[name] for name in names) for names in self._confounded)
                key = (replication if self.replications_as_blocks else 0, *halves)
                blocks.setdefault(key, []).append(levels)
        # Only random() is promised to stay the same between Python versions, and `rig continue` needs that.
        draw = random.Random(self.seed).random
        points: list[DesignPoint] = []
        for block, tests in enumerate(blocks.values(), 1):
            if self.seed is not None:
                tests.sort(key=lambda _: draw())
            if (hard := self.group_by) is not None:
                present = points[-1].levels[hard] if points else -1
                tests = [test for level in (present, -present) for test in tests if test[hard] == level]
            points += [DesignPoint(number, block, test) for number, test in enumerate(tests, len(points) + 1)]
        return points
