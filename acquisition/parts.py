"""Drivers, simulators, plants and estimators are found by entry point, ours like anyone else's."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any

from acquisition.errors import InputError, suggest


@cache
def load_part(group: str, name: str) -> Any:
    """The class registered under `name` in the entry-point group `triborig.<group>`."""
    found = entry_points(group=f"triborig.{group}")
    if name not in found.names:
        raise InputError(f"{name!r} is not among the installed {group}; {suggest(name, found.names)}")
    return found[name].load()
