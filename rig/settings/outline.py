"""The plain values at the top of rig and plan files."""

from typing import Annotated, Any

from pydantic import Field, StringConstraints

from acquisition.settings import Name, Settings

Title = Annotated[str, StringConstraints(min_length=1, max_length=200)]
Tables = dict[Name, dict[str, Any]]


class SimulationSettings(Settings):
    """Chooses the simulated machine, called the plant, that stands behind the simulated instruments."""

    plant: str | None = None
    """The plant's name, such as `"roller"`. Without this key, triborig infers a general plant from the rig
    file.
    """
    wiring: dict[Name, Name] = Field(default_factory=dict)
    """Maps your names of channels and outputs to the plant's names, where they differ."""
    truth: dict[Name, float] = Field(default_factory=dict)
    """Fixes true parameters of the plant, in SI. The seed draws the other parameters."""


Key = tuple[str, str]  # a section of the rig file and a name in it, such as ("formulas", "friction")
