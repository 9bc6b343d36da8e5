"""The keys that every protocol driver's channels and outputs share: value = raw × factor + offset."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, ValidationInfo, field_validator, model_validator

from acquisition.errors import DeviceError
from acquisition.scaling import Linear
from acquisition.stream import Channel
from acquisition.units import convert, show, si_unit, to_si
from drivers.adjustable import Adjustable, rounded
from drivers.driver import Output


def _known_unit(unit: str) -> str:
    convert(1.0, unit, si_unit(unit))
    return unit


def _not_zero(factor: float) -> float:
    if not factor:
        raise ValueError("cannot be 0")
    return factor


def _scaling(unit: str, factor: float, offset: float) -> Linear:
    zero = convert(0.0, unit, si_unit(unit))
    gain = (convert(2.0**40, unit, si_unit(unit)) - zero) / 2.0**40
    return Linear(gain * factor, gain * offset + zero)


class Scaled(Adjustable):
    """The value of a channel or output is its raw number × `factor` + `offset`, in `unit`."""

    unit: Annotated[str, AfterValidator(_known_unit)] = ""
    """The unit of the value, such as `"rpm"` or `"degC"`. Without a unit, the value is a plain number."""
    factor: Annotated[float, AfterValidator(_not_zero)] = 1.0
    """The raw number is multiplied by this factor."""
    offset: float = 0.0
    """This number, in `unit`, is added after the factor."""

    @property
    def si_unit(self) -> str:
        return si_unit(self.unit)

    @property
    def scaling(self) -> Linear:
        """From the raw number to SI."""
        return _scaling(self.unit, self.factor, self.offset)

    def keys_for(self, present: Linear, wanted: Linear) -> dict[str, Any]:
        # By the ratio of the gains, since an instrument's own settings may multiply the factor.
        return {
            "factor": rounded(self.factor * wanted.gain / present.gain),
            "offset": rounded(convert(wanted.offset, self.si_unit, self.unit)),
        }

    def channel(self, name: str, device: str, rate: float | None, clocked: bool = False) -> Channel:
        return Channel(name, self.si_unit, rate, clocked, self.scaling, source=device)


class ScaledOutput(Scaled):
    """An output has a range, and a value that switches it off."""

    min: float
    """The lowest value that can be set, such as `"0 rpm"`."""
    max: float
    """The highest value that can be set, such as `"3000 rpm"`."""
    off: float | None = None
    """The raw number, or the quantity with its unit, that switches the output off. Without this key, the
    value 0 switches it off."""

    @field_validator("min", "max", mode="before")
    @classmethod
    def _in_own_unit(cls, value: Any, info: ValidationInfo) -> float:
        if "unit" not in info.data:
            return float(info.field_name == "max")  # the unit's own error says it all
        return to_si(value, si_unit(info.data["unit"]))

    @field_validator("off", mode="before")
    @classmethod
    def _as_raw_number(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        if not {"unit", "factor", "offset"} <= info.data.keys():
            return 0.0  # their own errors say it all
        scaling = _scaling(info.data["unit"], info.data["factor"], info.data["offset"])
        return (to_si(value, si_unit(info.data["unit"])) - scaling.offset) / scaling.gain

    @model_validator(mode="after")
    def _can_be_switched_off(self) -> Self:
        if not self.min < self.max:
            raise ValueError("min must be below max")
        if self.off is None and not self.min <= 0 <= self.max:
            raise ValueError("off: is missing; give the raw number or the quantity that switches it off")
        return self

    def output(self, on_expiry: str | None) -> Output:
        return Output(self.si_unit, self.min, self.max, on_expiry)

    def raw(self, value: float | None) -> float:
        """The number to send for a value in SI, or for None, which is off. It is not rounded."""
        slack = 1e-9 * (self.max - self.min)
        if value is None and self.off is not None:
            return self.off
        if value is not None and not self.min - slack <= value <= self.max + slack:
            low, high = show(self.min, self.si_unit), show(self.max, self.si_unit)
            raise DeviceError(f"{show(value, self.si_unit)} is outside the output's range, {low} to {high}")
        scaling = self.scaling
        return ((value or 0.0) - scaling.offset) / scaling.gain
