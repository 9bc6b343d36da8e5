"""Which columns of a file become which channels of a rig.

Letter case, spaces for underscores, and a TDMS group or MATLAB struct before a name do not matter. A unit is
never assumed, and a column becomes one channel only.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from acquisition.errors import InputError, suggest
from acquisition.formats.column_units import is_of_kind
from acquisition.formats.headings import name_without_unit, unit_in_name
from acquisition.formats.unit_spellings import understood
from acquisition.stream import Channel

_WITH_UNIT = re.compile(r"(.*?)\s*\[([^\[\]]*)\]")


class Mapped(NamedTuple):
    channel: Channel
    unit: str  # of the column


def map_columns(
    units: Mapping[str, str], channels: Mapping[str, Channel], asked: Mapping[str, str]
) -> dict[str, Mapped]:
    """By column. `units` are the columns' own; `asked` gives "COLUMN" or "COLUMN[UNIT]" by channel."""
    chosen: dict[str, tuple[str, str]] = {}
    for typed, text in asked.items():
        if (name := _plain(typed)) not in channels:
            raise InputError(f"--map: the rig has no channel {typed!r}; {suggest(typed, channels)}")
        given = None if text in units else _WITH_UNIT.fullmatch(text)
        column = _find(given[1] if given else text, units)
        if column in chosen:
            raise InputError(
                f"--map: the column {column!r} is given to both {chosen[column][0]} and {name}: map it once, "
                "and in the rig file (rig init writes one) name that channel for both rings, "
                f'as in temperature = "{name}"; see docs/how-to/import-a-file.md'
            )
        chosen[column] = name, given[2] if given else units[column]
    taken = {name for name, _ in chosen.values()}
    for name in (name for name in channels if name not in taken):
        free = [column for column in units if column not in chosen]
        bearers = [column for column in free if _plain(column) == name] or [
            column
            for column in free
            if _plain(name_without_unit(column)) == name
            and _plain(column) not in channels
            and is_of_kind(column, units[column], channels[name].unit)
        ]
        if len(bearers) > 1:
            raise InputError(
                f"{bearers[0]!r} and {bearers[1]!r} could both be {name}: give --map {name}=COLUMN"
            )
        if bearers:
            chosen[bearers[0]] = name, units[bearers[0]]
    return {column: _checked(column, unit, channels[name]) for column, (name, unit) in chosen.items()}


def _plain(name: str) -> str:
    """Without its TDMS group or MATLAB struct, and spelled as a channel."""
    return re.sub(r"[\s-]+", "_", re.split("[/.]", name)[-1].strip().lower())


def _find(wanted: str, units: Mapping[str, str]) -> str:
    if wanted in units:
        return wanted
    alike = [column for column in units if column.casefold() == wanted.casefold()]
    if len(alike) != 1:
        raise InputError(f"--map: there is no column {wanted!r}; {suggest(wanted, units)}")
    return alike[0]


def _checked(column: str, unit: str, channel: Channel) -> Mapped:
    remedy = f"give its unit with --map '{channel.name}={column}[UNIT]'"
    if channel.unit and not unit:
        raise InputError(f"the column {column!r} has no unit: {remedy}")
    # The rig's own plain number may have a name such as "slip_percent".
    if not channel.unit and _plain(column) == channel.name and unit == unit_in_name(column):
        unit = ""
    try:
        return Mapped(channel, understood(unit, channel.unit, name=column))
    except InputError as error:
        raise InputError(f"the column {column!r} as {channel.name}: {error}; {remedy}") from None
