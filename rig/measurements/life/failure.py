"""Tells from a run's trips whether its bearing has failed.

A bearing has failed if a limit on its own vibration, temperature or friction tripped on a valid reading. A
channel that is named after another part does not count. Nor does a control's feedback, unless it is a
temperature that is named after the bearing. A limit's `bearing_failure` overrides these rules.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from acquisition.errors import InputError
from acquisition.recording import Run
from acquisition.stream import Event, EventKind
from acquisition.units import difference, per_second
from rig.runs.specimen_run import SpecimenRun, specimens_of

# The other causes are faults of a sensor, a link or the computer.
_THRESHOLD_CAUSES = ("above", "below", "rise")
_TEMPERATURE_UNITS = ("K", difference("K"), per_second("K"))
_DAMAGE_WORDS = {"damage", "health", "vibration", "kurtosis"}
_FRICTION_WORDS = {"torque", "friction"}
_BEARING_WORDS = {"ring", "bearing", "inner", "outer", "washer", "race", "raceway", "cage"}
# A thermometer or an accelerometer that is named after one of these is not on the bearing under test.
_OTHER_PARTS = {
    *("oil", "bath", "coolant", "water", "supply", "inlet", "tank", "heater", "thermostat", "pump"),
    *("ambient", "room", "air", "cabinet", "motor", "drive", "gearbox", "support", "slip"),
}


class Sign(Enum):
    """What a trip says about the bearing."""

    NONE = auto()
    DAMAGE = auto()  # which does not heal
    FRICTION = auto()  # heat or torque, from which a bearing may recover


@dataclass(frozen=True)
class Ending:
    sign: Sign
    reason: str


def ending_of(run: Run) -> Ending:
    """The trip that began first decides. Later ones may only follow from it, as heat follows oil loss."""
    whole = run.whole if isinstance(run, SpecimenRun) else run
    resolved = whole.manifest.get("rig", {}).get("resolved", {})
    limits = resolved.get("limits", {})
    trips = [event for event in whole.events if event.kind == EventKind.TRIP]
    if not trips:
        return Ending(Sign.NONE, run.reason or run.status)
    first = min(trips, key=lambda trip: _began(trip, limits.get(trip.details.get("limit"), {})))
    sign = _sign_of(first, resolved)
    if sign is not Sign.NONE and isinstance(run, SpecimenRun):
        # The specimens of one shaft can fail together.
        owned = [(trip, _owner(trip, whole)) for trip in trips if _sign_of(trip, resolved) is not Sign.NONE]
        if not any(owner for _, owner in owned):
            raise InputError(
                f"{run.path} tripped on {first.details['channel']}, which does not tell which specimen has "
                "failed: put the lives in a table"
            )
        own = [trip for trip, owner in owned if owner == run.specimen]
        if not own:
            return Ending(Sign.NONE, f"another specimen failed: {first.message}")
        return Ending(_sign_of(own[0], resolved), own[0].message)
    following = [trip for trip in trips if sign is Sign.NONE and _sign_of(trip, resolved) is not Sign.NONE]
    if following:
        return Ending(sign, f"{first.message}; what followed is not counted ({following[0].message})")
    return Ending(sign, first.message)


def _began(trip: Event, limit: Mapping[str, Any]) -> float:
    """When the reading crossed its threshold, which is before the trip by the limit's debounce time."""
    crossed = trip.details.get("cause") in _THRESHOLD_CAUSES
    return trip.time - float(limit.get("debounce", 0.0)) if crossed else trip.time


def _owner(trip: Event, run: Run) -> str | None:
    channel = str(trip.details.get("channel"))
    return max((name for name in specimens_of(run) if channel.startswith(f"{name}_")), key=len, default=None)


def _sign_of(trip: Event, resolved: Mapping[str, Any]) -> Sign:
    details = trip.details
    limit = resolved.get("limits", {}).get(details.get("limit"), {})
    if details.get("cause") not in _THRESHOLD_CAUSES or limit.get("bearing_failure") is False:
        return Sign.NONE
    # What a control holds at its setpoint tells of that control.
    is_controlled = any(
        control.get("feedback") == details.get("channel") for control in resolved.get("controls", {}).values()
    )
    sign = _inferred_sign(details, is_controlled=is_controlled)
    return Sign.DAMAGE if sign is Sign.NONE and limit.get("bearing_failure") else sign


def _inferred_sign(trip: Mapping[str, Any], *, is_controlled: bool) -> Sign:
    words, unit = set(str(trip.get("channel")).split("_")), str(trip.get("unit"))
    # A reading that is too near zero, such as the torque behind a broken coupling, is no sign of wear.
    is_too_high = trip["cause"] != "below"
    is_too_large = is_too_high or trip.get("threshold", 0.0) < 0
    is_elsewhere = is_controlled or bool(words & _OTHER_PARTS)
    if words & _DAMAGE_WORDS or unit == "m/s^2":
        return Sign.DAMAGE if is_too_large and not is_elsewhere else Sign.NONE
    if unit in _TEMPERATURE_UNITS:
        is_on_bearing = not words & _OTHER_PARTS and (bool(words & _BEARING_WORDS) or not is_controlled)
        return Sign.FRICTION if is_too_high and is_on_bearing else Sign.NONE
    is_friction = unit == "N*m" or words & _FRICTION_WORDS or trip.get("limit") == "seizure"
    return Sign.FRICTION if is_friction and is_too_large and not is_controlled else Sign.NONE
