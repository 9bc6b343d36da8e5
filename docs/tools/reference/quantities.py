"""Quantities as a user types them."""

from typing import NamedTuple

from acquisition.units import KELVIN_DIFFERENCE, to_si


class Quantity(NamedTuple):
    name: str
    example: str
    units: tuple[str, ...]
    """From the smallest to the largest."""


QUANTITIES = {
    "1/K": Quantity("a thermal expansion", "12e-6 1/K", ("1/K",)),
    "1/Pa": Quantity("a pressure-viscosity coefficient", "20 1/GPa", ("1/GPa",)),
    "1/s": Quantity("a rate", "2 1/s", ("1/s",)),
    "A": Quantity("a current", "4 mA", ("mA", "A")),
    "Hz": Quantity("a frequency", "100 Hz", ("Hz", "kHz", "MHz")),
    "K": Quantity("a temperature", "40 degC", ("degC",)),
    KELVIN_DIFFERENCE: Quantity("a temperature difference", "5 K", ("K",)),
    "N": Quantity("a force", "10 kN", ("N", "kN", "MN")),
    "N*m": Quantity("a torque", "2 Nm", ("Nm",)),
    "N*s/m": Quantity("a damping", "500 N*s/m", ("N*s/m",)),
    "N/m": Quantity("a stiffness", "100 N/um", ("N/m", "N/um")),
    "Pa": Quantity("a pressure or modulus", "210 GPa", ("Pa", "kPa", "MPa", "GPa")),
    "Pa*s": Quantity("a dynamic viscosity", "10 mPa*s", ("mPa*s", "Pa*s")),
    "V": Quantity("a voltage", "5 V", ("mV", "V")),
    "V*s^2/m": Quantity("a sensitivity", "100 mV/gn", ("mV/gn",)),
    "V/m": Quantity("a sensitivity", "8 V/mm", ("V/mm",)),
    "W/m/K": Quantity("a thermal conductivity", "0.13 W/m/K", ("W/m/K",)),
    "kg": Quantity("a mass", "2 kg", ("g", "kg")),
    "kg*m": Quantity("an unbalance", "5 g*mm", ("g*mm", "kg*m")),
    "kg*m^2": Quantity("a moment of inertia", "0.01 kg*m^2", ("kg*m^2",)),
    "kg/m^3": Quantity("a density", "870 kg/m^3", ("kg/m^3",)),
    "m": Quantity("a length", "2 mm", ("nm", "um", "mm", "m")),
    "m/N": Quantity("a compliance", "2 um/kN", ("um/kN",)),
    "m/s": Quantity("a surface speed", "1 m/s", ("mm/s", "m/s")),
    "m/s^2": Quantity("an acceleration", "10 m/s^2", ("m/s^2",)),
    "m^2/s": Quantity("a kinematic viscosity", "46 cSt", ("cSt",)),
    "m^3/s": Quantity("a flow", "0.2 l/min", ("l/min",)),
    "ohm": Quantity("a resistance", "100 ohm", ("ohm", "kohm")),
    "rad": Quantity("an angle", "45 deg", ("deg",)),
    "rad/s": Quantity("a speed", "1000 rpm", ("rpm",)),
    "s": Quantity("a time", "2 s", ("ns", "us", "ms", "s", "min", "h", "d")),
}


def typed(value: float, unit: str) -> str:
    """An SI value in the largest unit in which it is a round number of at least 1."""
    if not unit:
        return number(value)
    quantity = QUANTITIES[unit]
    if value == 0 and unit != "K":
        return f"0 {quantity.example.split()[1]}"
    choices = []
    for symbol in quantity.units:
        zero, one = (to_si(f"{count} {symbol}", unit) for count in (0, 1))
        choices.append((float(f"{(value - zero) / (one - zero):.9g}"), symbol))
    large = [(size, symbol) for size, symbol in choices if abs(size) >= 1] or choices[:1]
    size, symbol = ([choice for choice in large if choice[0] == round(choice[0], 2)] or large)[-1]
    return f"{number(size)} {symbol}"


def number(value: float) -> str:
    return (
        str(value)
        if isinstance(value, int)
        else f"{value:.6g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    )
