"""Infers what each channel of a rig file shows, and which controls turn, load, oil and heat the bearing.

A sensor behind a formula reads what makes the formula right. With `torque = "force * arm"`, the channel
`force` shows the friction torque over `arm`. This works for formulas that are linear in one measured channel.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from acquisition.errors import InputError, suggest
from simulators.plants.description import ChannelDescription, RigDescription

# What the plant works out, with its unit. The roller plant's signals have the same names.
QUANTITIES = {
    "speed": "rad/s", "load": "N", "axial_load": "N", "torque": "N*m", "friction_force": "N",
    "oil_flow": "m^3/s", "contact_voltage": "V",
    "inner_ring_temperature": "K", "outer_ring_temperature": "K", "oil_temperature": "K",
    "bath_temperature": "K", "ambient_temperature": "K",
    "vibration": "m/s^2", "vibration_level": "m/s^2", "vibration_velocity": "m/s",
    "saw_time": "s", "saw_amplitude": "V", "shaft_gap_x": "m", "shaft_gap_y": "m", "mark": "V",
    "emergency_stop": "", "guard_open": "",
}  # fmt: skip
HELD = "held"
# The inputs that act on the bearing, each with the quantity that it sets.
INPUTS = {
    "motor": "speed", "axial_valve": "axial_load", "load_valve": "load", "pump": "oil_flow",
    "bath": "oil_temperature",
}  # fmt: skip
_AXIAL_WORDS = "axial thrust"
# A control in another unit, such as a drive's frequency or a cylinder's pressure, is known by its names.
_INPUT_WORDS = {
    "motor": "speed motor drive spindle shaft freq vfd",
    "load_valve": "load force cylinder",
    "axial_valve": _AXIAL_WORDS,
}

# For each unit, the beginnings of words that a name may have. The first match wins, and "" matches any name.
_BY_NAME = {
    "rad/s": {"": "speed"},
    "N*m": {"": "torque"},
    "N": {
        "fric tangent torque lever": "friction_force",
        _AXIAL_WORDS: "axial_load",
        "load weight radial normal": "load",
    },
    "m^3/s": {"water cool air": HELD, "": "oil_flow"},
    "K": {
        "ambient amb room air hall lab environment outside junction cjc": "ambient_temperature",
        "inner": "inner_ring_temperature",
        "outer ring bearing": "outer_ring_temperature",
        "bath tank": "bath_temperature",
        "oil lub sump inlet outlet": "oil_temperature",
        "motor winding drive inverter cabinet water cool": HELD,
        "": "outer_ring_temperature",
    },
    "m/s^2": {"": "vibration"},
    "m/s": {"vib rms": "vibration_velocity"},
    "V": {"mark keyphasor": "mark", "contact_ ecr resistance": "contact_voltage"},
    "": {"emergency estop e_stop": "emergency_stop", "guard door": "guard_open"},
}


@dataclass(frozen=True)
class Role:
    """A channel reads gain × its source + offset."""

    kind: str  # "quantity", "feedback" of an output, "enable" line of an output, or HELD
    source: str = ""
    gain: float = 1.0
    offset: float = 0.0
    specimen: str = field(default="", compare=False)  # the one whose quantity it is, if there are several


def has_word(name: str, beginnings: str) -> bool:
    """Whether a word of the name starts with one of these. One that ends in "_" must be the whole word."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
    return not beginnings or any(f"_{start}" in f"_{words}_" for start in beginnings.split())


class Roles:
    """The role of every channel, and the output behind each of the plant's `INPUTS`.

    A role comes from `[simulation.wiring]`, or else from what the rig file uses the channel for, or else from
    its unit and name. A channel that `[simulation.truth]` names is held at that value.
    """

    def __init__(self, rig: RigDescription, fixed: Collection[str]) -> None:
        self._rig = rig
        for name in sorted(rig.wiring.keys() - rig.channels.keys() - rig.controls.keys()):
            known = [*rig.channels, *rig.controls]
            raise InputError(
                f"simulation.wiring: {name!r} is neither a measured channel nor an output that a control "
                f"sets; {suggest(name, known)}"
            )
        self.outputs: dict[str, str] = {}
        self._assign_outputs()
        self.channels = {name: self._role(name) for name in rig.channels}
        self._follow_formulas()
        self._choose_load()
        self._follow_formulas()  # again, in case the load is a formula
        self._follow_other_channels()
        if rig.thrust and "axial_valve" not in self.outputs and not self.showing("axial_load"):
            self._make_load_axial()
        # For a quantity that no control sets, a fixed channel fixes the quantity, and with it the physics.
        free = {"speed", "load", "axial_load", "oil_flow", "ambient_temperature"}
        free -= {INPUTS[name] for name in self.outputs}
        for name in self.channels.keys() & fixed:
            if name not in self.showing(*free):
                self.channels[name] = Role(HELD)
        for name, role in self.channels.items():
            self.channels[name] = replace(role, specimen=role.specimen or rig.split(name)[0])

    def showing(self, *quantities: str) -> dict[str, ChannelDescription]:
        """The channels, constants and formulas that are one of these quantities, in its own unit."""
        plain = [Role("quantity", quantity) for quantity in quantities]
        return {name: self._rig.channels[name] for name, role in self.channels.items() if role in plain}

    def _assign_outputs(self) -> None:
        rig = self._rig
        for output in rig.controls:
            if (wired := rig.wiring.get(output)) in INPUTS:
                self.outputs[str(wired)] = output
            elif wired is not None and output not in rig.channels:
                raise InputError(
                    f"simulation.wiring.{output}: the general plant has no input {wired!r}; "
                    f"{suggest(wired, INPUTS)}"
                )
        for plant_input, quantity in INPUTS.items():
            ranks = {}
            for output, control in rig.controls.items():
                feedback = rig.channels.get(control.feedback)
                named = has_word(f"{control.name}_{output}", _INPUT_WORDS.get(plant_input, "oil"))
                if output in self.outputs.values():
                    continue
                used_as = feedback.used_as if feedback else None
                if plant_input == "axial_valve" and control.unit == "N":
                    # A force is radial unless its use, or else one of its names, says otherwise.
                    named |= has_word(control.feedback, _AXIAL_WORDS)
                    ranks[output] = 4 * (used_as == quantity) or 2 * (named and used_as is None)
                elif control.unit == QUANTITIES[quantity]:
                    used = used_as == quantity
                    ranks[output] = (2 + 2 * used + named) * (
                        _by_name(rig.split(control.feedback)[1], control.unit) != HELD
                    )
                elif named and plant_input in _INPUT_WORDS and control.unit not in ("K", "N", "rad/s"):
                    ranks[output] = 1
            if any(ranks.values()):
                self.outputs.setdefault(plant_input, max(ranks, key=ranks.__getitem__))

    def _role(self, name: str) -> Role:
        rig, channel = self._rig, self._rig.channels[name]
        wired = rig.wiring.get(name)
        if wired is not None and not (wired in INPUTS and name in rig.controls):
            return self._wired_role(name, wired)
        for output, control in rig.controls.items():
            if control.feedback == name:
                return self._feedback_role(output, name)
        if (output := name.removesuffix("_enable")) != name and output in rig.outputs:
            return Role("enable", output)
        name = rig.split(name)[1]
        quantity = channel.used_as or _by_name(name, channel.unit)
        if quantity == "contact_voltage" and not (channel.used_as or channel.waveform):
            quantity = HELD
        if quantity == "temperature":
            quantity = _bearing_temperature(name)
        if (
            quantity == "vibration"
            and not channel.used_as
            and (not channel.waveform or has_word(name, "rms"))
        ):
            quantity = "vibration_level"
        return Role(HELD) if quantity in (None, HELD) else Role("quantity", str(quantity))

    def _feedback_role(self, output: str, channel: str) -> Role:
        for plant_input, quantity in INPUTS.items():
            if (
                self.outputs.get(plant_input) == output
                and self._rig.controls[output].unit == QUANTITIES[quantity]
            ):
                heated = _bearing_temperature(self._rig.split(channel)[1])
                return Role("quantity", heated if plant_input == "bath" else quantity)
        return Role("feedback", output)

    def _wired_role(self, name: str, wired: str) -> Role:
        rig, unit = self._rig, self._rig.channels[name].unit
        units = {output: control.unit for output, control in rig.controls.items()} | QUANTITIES
        if wired == HELD:
            return Role(HELD)
        if wired not in units:
            raise InputError(
                f"simulation.wiring.{name}: the general plant has no signal {wired!r}; "
                f"{suggest(wired, [*units, HELD])}"
            )
        if units[wired] != unit:
            raise InputError(
                f"simulation.wiring.{name}: {wired} is in {units[wired] or 'no unit'}, and {name} is in "
                f"{unit or 'no unit'}; name a signal in the channel's unit"
            )
        return Role("quantity", wired) if wired in QUANTITIES else self._feedback_role(wired, name)

    def _choose_load(self) -> None:
        """Where no name tells which force is the load, it is the first."""
        for name, channel in self._rig.channels.items():
            free = self.channels[name].kind == HELD and name not in self._rig.wiring
            if channel.unit == "N" and free and not self.showing("load", "axial_load"):
                self.channels[name] = Role("quantity", "load")

    def _make_load_axial(self) -> None:
        """The only load of a thrust bearing is axial, whatever it is called."""
        if "load_valve" in self.outputs:
            self.outputs["axial_valve"] = self.outputs.pop("load_valve")
        for name, role in self.channels.items():
            if (role.kind, role.source) == ("quantity", "load"):
                self.channels[name] = replace(role, source="axial_load")

    def _follow_formulas(self) -> None:
        """A sensor behind a formula, such as a load cell on a lever, reads what makes the formula right."""
        feedbacks = {control.feedback for control in self._rig.controls.values()}
        for name, channel in self._rig.channels.items():
            role = self.channels[name]
            if channel.formula_of is None or role.kind == HELD:
                continue
            measured, gain, offset = channel.formula_of
            sensor = self._rig.channels[measured]
            if measured in feedbacks or measured in self._rig.wiring or sensor.used_as:
                continue
            # A sensor whose own name tells what it is keeps that role, unless the formula's is certain.
            unclear = self.channels[measured].source in ("", "friction_force")
            on_lever = role.source == "torque" and sensor.unit == "N" and measured != "load"
            if unclear or on_lever or name in feedbacks or name in self._rig.wiring or channel.used_as:
                self.channels[measured] = replace(
                    role, gain=1 / gain, offset=-offset / gain, specimen=self._rig.split(name)[0]
                )

    def _follow_other_channels(self) -> None:
        """A limit on the difference of two channels says that they should agree."""
        for name, channel in self._rig.channels.items():
            other = self.channels.get(channel.compared_with or "")
            if other and self.channels[name].kind == HELD and name not in self._rig.wiring:
                self.channels[name] = other


def is_contact_voltage(name: str, channel: ChannelDescription) -> bool:
    by_name = _by_name(name, channel.unit) if channel.waveform else None
    return (channel.used_as or by_name) == "contact_voltage"


def _by_name(name: str, unit: str) -> str | None:
    rules: Mapping[str, str] = _BY_NAME.get(unit, {})
    return next((quantity for words, quantity in rules.items() if has_word(name, words)), None)


def _bearing_temperature(name: str) -> str:
    """For a temperature that is known to belong to the bearing or its oil."""
    quantity = _by_name(name, "K")
    return "bath_temperature" if quantity in (HELD, "ambient_temperature") else str(quantity)
