"""The table `[evaluate.NAME]` with `kind = "stiffness"`, which `rig analyze stiffness` may override."""

from typing import Annotated

from pydantic import Field

from acquisition.settings import in_unit
from rig.settings.evaluations import EvaluationSettings
from rig.settings.scope import channel_in

INSTRUMENT_UNITS = {"compliance": "m/N", "load_accuracy": "N", "probe_accuracy": "m"}


class StiffnessSettings(EvaluationSettings):
    """Finds a bearing's static axial stiffness from ramps of load.

    Labelled steps in a row make one run, and any other step ends that run. The scatter between the runs gives
    the 95 % interval. Only rising load is used, because friction holds the bearing back on the way down.
    """

    load: Annotated[str, channel_in("N")] = "load"
    """The channel of the axial load. Zero the load cell without any load, and not at the seating load."""
    probes: Annotated[list[Annotated[str, channel_in("m")]], Field(min_length=1, max_length=8)]
    """The channels of the displacement probes. Their zero and their sign do not matter."""
    preloads: list[Annotated[float, in_unit("N"), Field(gt=0)]] = Field(default=[], max_length=50)
    """The loads at which the stiffness is found. If the list is empty, the bearing's `preload_classes` are
    used.
    """
    compliance: Annotated[float, in_unit("m/N"), Field(ge=0)] = 0.0
    """The fixture's deflection for each unit of load, which is subtracted. Measure it on a solid dummy. Its
    error is not part of the interval.
    """
    load_accuracy: Annotated[float, in_unit("N"), Field(ge=0)] = 0.0
    """The error limit of the load cell, which widens the interval."""
    probe_accuracy: Annotated[float, in_unit("m"), Field(ge=0)] = 0.0
    """The error limit of the probes, which widens the interval."""
