"""Drivers, simulators, plants and estimators are found by entry point, ours like anyone else's."""

import inspect
from functools import cache
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from typing import Any

from acquisition.errors import InputError, suggest

_all_installed = cache(entry_points)  # each call reads the metadata of every package


@cache
def load_plugin(group: str, name: str, base: type = object) -> Any:
    """The subclass of `base` that is registered under `name` in the entry-point group `triborig.<group>`."""
    entry = _find(group, name)
    try:
        plugin = entry.load()
    except InputError:
        raise  # it says itself what it lacks, such as an extra
    except Exception as error:
        flaw = f"fails to load with {type(error).__name__}: {error}"
    else:
        if not (inspect.isclass(plugin) and issubclass(plugin, base)):
            flaw = f"is not a subclass of {base.__name__}"
        elif missing := getattr(plugin, "__abstractmethods__", None):
            flaw = f"does not define {', '.join(sorted(missing))}"
        else:
            return plugin
    raise InputError(f"{entry.value} {flaw}; repair or reinstall the package {_package(entry)}")


def installed_names(group: str) -> list[str]:
    return sorted(_installed(group).names)


@cache
def _installed(group: str) -> EntryPoints:
    return _all_installed().select(group=f"triborig.{group}")


def _find(group: str, name: str) -> EntryPoint:
    known = _installed(group)
    found = [entry for entry in known if entry.name == name]
    if not found:
        alike = sorted(repr(other) for other in known.names if name.lower() in other.split("-"))
        remedy = f"did you mean {' or '.join(alike)}?" if alike else suggest(name, known.names)
        raise InputError(f"{name!r} is not among the installed {group}; {remedy}")
    # Taking the first would let the order of installation decide which code moves the rig.
    if len({entry.value for entry in found}) > 1:
        packages = " and ".join(sorted(map(_package, found)))
        raise InputError(f"{packages} each have {name!r} among their {group}; uninstall or rename one")
    return found[0]


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module
