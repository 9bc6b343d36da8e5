"""A `[pairs.NAME]` table: two driven surfaces, set and read as their mean speed and slide-to-roll ratio."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import ValidationInfo, model_validator

from acquisition.settings import Length, Name, Settings
from drivers.driver import Output
from rig.settings.names import OutputName, channel_in, names_of

PURE_SLIDING = 2.0  # the ratio at which one surface stands still


class Surface(Settings):
    """One of the two driven surfaces of a pair."""

    output: OutputName
    """The output that sets the speed of this surface's shaft."""
    feedback: Annotated[str, channel_in("rad/s")]
    """The channel that measures the speed of that shaft."""
    radius: Length
    """The radius of the track on this surface."""


class Pair(Settings):
    """A pair joins two driven surfaces, such as a ball and a disc.

    A plan sets their mean surface speed u and their slide-to-roll ratio Σ through ordinary controls. The
    first surface then moves at u(1 − Σ/2), and the second at u(1 + Σ/2). Σ lies within ±2, and u reaches half
    of the slower surface's top speed, so that no combination overruns a drive.
    """

    speed: Name = "speed"
    """The name for the mean surface speed u. It names both an output and the channel that measures it."""
    slide_to_roll: Name = "slide_to_roll"
    """The name of the output and the channel for Σ, which is positive when the second surface is faster.
    While its control is off, the surfaces roll without sliding. At rest the channel reads 0.
    """
    first: Surface
    """The first surface."""
    second: Surface
    """The second surface."""

    @model_validator(mode="after")
    def _has_two_free_drives(self, info: ValidationInfo) -> Self:
        names = names_of(info)
        if self.speed == self.slide_to_roll:
            raise ValueError("speed and slide_to_roll need different names")
        if self.first.output == self.second.output or self.first.feedback == self.second.feedback:
            raise ValueError("first and second each need their own output and feedback")
        for name in self.drives:
            output = names.outputs[name]
            if output.unit != "rad/s" or not output.minimum <= 0 < output.maximum:
                raise ValueError(f"{name} must set a shaft's speed, from standstill upwards")
            if name in names.paired_outputs():
                raise ValueError(f"{name} already belongs to another pair")
        return self

    @property
    def drives(self) -> tuple[str, str]:
        return self.first.output, self.second.output

    def outputs(self, known: Mapping[str, Output]) -> dict[str, Output]:
        """The pair's two outputs, with ranges in which both drives can reach every combination."""
        fastest = min(known[surface.output].maximum * surface.radius for surface in (self.first, self.second))
        watched = all(known[name].on_expiry == "off" for name in self.drives)
        return {
            self.speed: Output("m/s", 0.0, fastest / 2, "off" if watched else None),
            # The ratio alone moves nothing.
            self.slide_to_roll: Output("", -PURE_SLIDING, PURE_SLIDING, "off"),
        }

    def resolve(self, demands: Mapping[str, float | None]) -> dict[str, float | None]:
        """With the drives' demands in the place of its own. A ratio that is off means pure rolling."""
        resolved = dict(demands)
        speed, ratio = resolved.pop(self.speed, None), resolved.pop(self.slide_to_roll, None) or 0.0
        for surface, share in ((self.first, 1 - ratio / 2), (self.second, 1 + ratio / 2)):
            resolved[surface.output] = None if speed is None else speed * share / surface.radius
        return resolved

    def with_own_outputs(self, outputs_off: set[str]) -> set[str]:
        """`outputs_off`, in which the pair's speed counts as off only if both of its drives are."""
        others = outputs_off - {self.speed}
        return others | {self.speed} if others.issuperset(self.drives) else others
