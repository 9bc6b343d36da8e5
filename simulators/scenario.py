"""Everything that defines a simulation, and the parts that it names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from acquisition.errors import InputError, suggest
from simulators.faults import Fault


@dataclass(frozen=True)
class Scenario:
    plant: str
    specimen: Mapping[str, Any]  # the nominal parts, as `models` describes them
    devices: Mapping[str, Mapping[str, Any]]  # the rig file's device tables, in SI with defaults filled in
    seed: int = 0
    lockstep: bool = False
    faults: tuple[Fault, ...] = ()
    wiring: Mapping[str, str] = field(default_factory=dict)  # the rig's names for the plant's
    truth: Mapping[str, float] = field(default_factory=dict)  # true parameters fixed instead of drawn
    truth_file: Path | None = None


def load_part(group: str, name: str) -> Any:
    """A plant or a simulated device, from the entry points of `triborig.<group>`."""
    found = entry_points(group=f"triborig.{group}")
    if name not in found.names:
        raise InputError(f"{name!r} is not among the installed {group}; {suggest(name, found.names)}")
    return found[name].load()
