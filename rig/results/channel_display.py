"""The unit and the resolution of each channel, for the page, the terminal and reports alike.

They come from the rig file and not from the readings, so they stay the same throughout a run.

A channel has one unit on the page, in the terminal and in the report. The unit follows the channel's range in
the rig file, so it does not change during a run. The range is that of the channel's control, or else of its
limits, or else the capacity of its sensor. The record, exports and JSON keep every digit, in SI.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from acquisition.digits import format_number
from acquisition.stream import Channel
from acquisition.units import KELVIN_DIFFERENCE, DisplayUnit, display_unit

if TYPE_CHECKING:
    from acquisition.recording import Run

Tables = Mapping[str, Mapping[str, Any]]

# A rig's channels of these kinds are compared with each other, so one without a range takes that of the
# others. They keep the smaller unit up to 9999, since most readings are far below the end of the range.
_COMPARED = ("N", "N*m", "m/s", "m^3/s", "rad/s")
# The size and resolution, in SI, of channels that estimators give, by their unit and name.
_KINDS = (
    ("m", re.compile(r"(^|_)film_"), 0.9e-6, 1e-10),
    ("s", re.compile(r"(^|_)time_(boundary|mixed|full_film)$"), 3600.0, 1.0),
)
_SHARES = re.compile(r"(^|_)(life_used|life_used_basic|clearance_used|film_quality)$")
_PER_CENT = DisplayUnit("%", 100.0)
_DEGREES = DisplayUnit("°", math.degrees(1))
_MOST_DECIMALS = 5  # where no range is known


@dataclass(frozen=True)
class ChannelDisplay:
    """How one channel's readings are written. `reading` in the page's text.js follows the same rule."""

    unit: DisplayUnit
    digits: int  # significant ones, at most
    decimals: int | None  # the resolution in `unit`, if the channel's range is known
    states: tuple[str, ...] = ()

    def number(self, value: float) -> str:
        """An SI value without its unit, or the name of its state."""
        if math.isnan(value):
            return "–"
        if value in range(len(self.states)):
            return self.states[int(value)].replace("_", " ")
        shown = self.unit.from_si(value)
        if self.decimals is None:
            return format_number(round(shown, _MOST_DECIMALS), self.digits)
        return format_number(shown, self.digits, self.decimals)

    def text(self, value: float) -> str:
        number = self.number(value)
        return number if math.isnan(value) else f"{number} {self.unit.symbol}".rstrip()


def channel_displays(
    channels: Iterable[Channel], resolved: Mapping[str, Tables], sizes: Mapping[str, float]
) -> dict[str, ChannelDisplay]:
    """`resolved` has the rig's controls, limits and devices in SI, as a run's manifest stores them.

    `sizes` are the greatest magnitudes of channels, for those of which the rig file says nothing.
    """
    channels, ranges = list(channels), _ranges(resolved)
    of_kind: dict[str, tuple[float, float]] = {}
    for channel in channels:
        if channel.unit in _COMPARED and channel.name in ranges:
            of_kind[channel.unit] = min(of_kind.get(channel.unit, (math.inf, 0.0)), ranges[channel.name])
    displays = {}
    for channel in channels:
        known = _range_by_name(channel) or ranges.get(channel.name) or of_kind.get(channel.unit)
        displays[channel.name] = _display(channel, known, abs(sizes.get(channel.name, 0.0)))
    return displays


def displays_of(run: "Run", sizes: Mapping[str, float] | None = None) -> dict[str, ChannelDisplay]:
    """The same as the live page had. `sizes` serve channels with no known range, such as an import's."""
    rig = run.manifest.get("rig", {})
    resolved, own = rig.get("resolved", {}), rig.get("table", {}).get("limits", {})
    # A plan's limits are left out, so that all the runs of a rig have the same units.
    limits = {name: limit for name, limit in resolved.get("limits", {}).items() if name in own}
    return channel_displays(run.channels, {**resolved, "limits": limits}, sizes or {})


def _ranges(resolved: Mapping[str, Tables]) -> dict[str, tuple[float, float]]:
    """Each channel's size and resolution: from its control, or else its limits, or else its sensor."""
    sizes: dict[str, float] = {}
    for device in resolved.get("devices", {}).values():
        sensors = device.get("channels")
        for name, sensor in sensors.items() if isinstance(sensors, Mapping) else ():
            if isinstance(sensor, Mapping) and isinstance(sensor.get("capacity"), float):
                sizes[name] = sensor["capacity"]
    limited: dict[str, float] = {}
    for limit in resolved.get("limits", {}).values():
        if limit.get("above") and not (limit.get("minus") or limit.get("rate_over")):
            name = limit["channel"]
            limited[name] = max(limited.get(name, 0.0), abs(limit["above"]), abs(limit.get("below") or 0.0))
    ranges = {name: (size, size / 1e4) for name, size in (sizes | limited).items()}
    for name, control in resolved.get("controls", {}).items():
        size = max(abs(control["min"]), abs(control["max"]))
        ranges[control["feedback"]] = ranges[f"{name}_setpoint"] = size, min(size / 100, control["tolerance"])
    return {name: found for name, found in ranges.items() if 0 < found[1] < math.inf}


def _range_by_name(channel: Channel) -> tuple[float, float] | None:
    for unit, names, size, resolution in _KINDS:
        if channel.unit == unit and names.search(channel.name):
            return size, resolution
    return None


def _display(channel: Channel, known: tuple[float, float] | None, size: float) -> ChannelDisplay:
    digits = 3 if channel.derived and channel.unit in ("", "m", "N*m") else 4
    if channel.unit in ("K", KELVIN_DIFFERENCE):
        return ChannelDisplay(display_unit(channel.unit), 5, 1)
    if channel.unit == "rad" and channel.name.endswith("_phase"):
        return ChannelDisplay(_DEGREES, 3, 0)
    if not channel.unit and channel.derived and _SHARES.search(channel.name):
        return ChannelDisplay(_PER_CENT, 3, None if "life" in channel.name else 0)
    # A limit on a plain number is usually a switch's threshold, and says nothing of a range.
    if known is None or (not channel.unit and known[1] < known[0] / 5000):
        # Without any size, newtons lose no digits of a small force, and kilonewtons would.
        unit = display_unit(channel.unit, size or float(channel.unit == "N"))
        return ChannelDisplay(unit, digits, None, channel.states)
    unit = display_unit(channel.unit, known[0] / 10 if channel.unit in _COMPARED else known[0])
    decimals = max(0, -math.floor(math.log10(known[1] * unit.gain) + 1e-6))
    return ChannelDisplay(unit, digits, decimals, channel.states)
