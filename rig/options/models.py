"""What the calculators have in common."""

from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.errors import InputError
from rig.options.common import quantity

if TYPE_CHECKING:
    from models.bearing import Bearing
    from models.oil import Oil
    from rig.settings.specimen import Specimen

# Far beyond any bearing's survival, so only a slip of a unit meets them.
_MOST_RATINGS, _MOST_RING_DIFFERENCE = 10, 500


def value_option(meaning: str) -> Any:
    return typer.Option(metavar="VALUE", help=meaning)


BearingName = Annotated[
    str, typer.Option("--bearing", metavar="BEARING", help="A preset's name or a bearing file.")
]
OilName = Annotated[str, typer.Option("--oil", metavar="OIL", help="A preset's name or an oil file.")]
Load = Annotated[str, value_option("Radial load, in N unless it has a unit.")]
RadialLoad = Annotated[str | None, value_option("Radial load, in N unless it has a unit.")]
AxialLoad = Annotated[str | None, value_option("Axial load, in N unless it has a unit.")]
TurningRing = Annotated[str, typer.Option(metavar="RING", help="The ring that turns: inner or outer.")]
Speed = Annotated[str, value_option("Shaft speed, in rpm unless it has a unit.")]
RingDifference = Annotated[str, value_option("How much warmer the inner ring is than the outer, in K.")]
FilmFactor = Annotated[
    float, typer.Option(min=0.05, max=5, help="The factor by which the film is multiplied.")
]
InletHeating = Annotated[
    bool, typer.Option("--inlet-heating", help="Let shear warm the oil in the contact's inlet.")
]


def load_specimen(bearing: str, turning_ring: str = "inner") -> "Specimen":
    from rig.settings.specimen import Specimen

    if turning_ring not in ("inner", "outer"):
        raise InputError(f"--turning-ring: must be inner or outer, not {turning_ring!r}")
    return Specimen(turning_ring="inner" if turning_ring == "inner" else "outer").with_bearing(bearing)


def load_bearing(name: str, turning_ring: str = "inner") -> "Bearing":
    model = load_specimen(name, turning_ring).bearing
    assert model is not None
    return model


def load_oil(name: str, inlet_heating: bool) -> "Oil":
    from rig.settings.specimen import FilmModel, Specimen

    oil = Specimen(film_model=FilmModel(inlet_heating=inlet_heating)).with_oil(name).oil
    if oil is None:
        raise InputError("--oil: a dry bearing has no film to predict")
    return oil


def read_load(text: str, bearing: "Bearing", option: str = "load") -> float:
    load = quantity(option, text, "N", minimum=0)
    if load > _MOST_RATINGS * bearing.dynamic_rating:
        raise InputError(
            f"--{option}: {text} is over {_MOST_RATINGS} times the bearing's rating; check its unit"
        )
    doubt_bare_load(text, bearing.dynamic_rating, option)
    return load


def read_loads(load: str | None, axial_load: str | None, bearing: "Bearing") -> tuple[float, float]:
    """The radial and the axial load. One that is left out is 0, and one that is not carried is refused."""
    from models.load_distribution import require_carried

    if load is None and axial_load is None:
        raise InputError("give --load, which is radial, or --axial-load, or both")
    radial = 0.0 if load is None else read_load(load, bearing)
    axial = 0.0 if axial_load is None else read_load(axial_load, bearing, "axial-load")
    try:
        require_carried(bearing, radial, axial)
    except ValueError as error:
        if bearing.is_thrust:
            raise InputError(f"--load: {error}; the option is --axial-load") from None
        raise InputError(f"--axial-load: {error}") from None
    return radial, axial


def say_assumptions(sentences: Iterable[str]) -> None:
    from rig.reports.terminal import say

    for sentence in sentences:
        say(sentence)


def doubt_bare_load(text: str, rating: float, option: str = "load") -> None:
    """Warn of a number without a unit that the bearing could carry in kN as well."""
    from rig.reports.terminal import tell

    with suppress(ValueError):  # it has a unit
        if 0 < 1e3 * (load := float(text)) <= rating:
            tell(f'rig: warning: --{option} {text} is taken as {load:g} N; did you mean "{load:g} kN"?')


def read_ring_difference(text: str) -> float:
    from acquisition.units import KELVIN_DIFFERENCE

    difference = quantity("ring-difference", text, KELVIN_DIFFERENCE)
    if abs(difference) > _MOST_RING_DIFFERENCE:
        raise InputError(f"--ring-difference: must be within {_MOST_RING_DIFFERENCE} K, not {text}")
    return difference
