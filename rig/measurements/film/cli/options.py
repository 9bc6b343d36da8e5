"""What both commands share: the options that describe a ball on a disc, and the printing of a result."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.errors import InputError
from rig.options.common import positive, quantity
from rig.options.many import Document

if TYPE_CHECKING:
    from rig.measurements.film.ball_on_disc import BallOnDisc
    from rig.results.result import Result
    from rig.results.section import Section

OilName = Annotated[str | None, typer.Option("--oil", metavar="OIL", help="A preset's name or an oil file.")]
BallRadius = Annotated[str | None, typer.Option(metavar="LENGTH", help='Such as "12.7 mm".')]
Modulus = Annotated[
    str | None, typer.Option(metavar="PRESSURE", help='E′ of ball and disc, such as "123.8 GPa".')
]
Load = Annotated[str | None, typer.Option(metavar="FORCE", help="The load on the ball.")]
Temperature = Annotated[
    str | None, typer.Option(metavar="VALUE", help="Of the oil at the inlet, in °C unless it has a unit.")
]


def ball_on_disc(
    oil: str | None, radius: str | None, modulus: str | None, load: str | None, temperature: str | None
) -> "BallOnDisc | None":
    """None if none of these options is given."""
    from models.point_contact import PointContact
    from rig.measurements.film.ball_on_disc import BallOnDisc
    from rig.settings.specimen import Specimen

    if not any((oil, radius, modulus, load, temperature)):
        return None
    ball, stiffness = positive("ball-radius", radius, "m"), positive("modulus", modulus, "Pa")
    if oil is None or ball is None or stiffness is None:
        raise InputError("the contact needs all of --oil, --ball-radius and --modulus")
    if ball > 0.5 or stiffness < 1e8:
        raise InputError('give --ball-radius and --modulus their units, as in "12.7 mm" and "124 GPa"')
    specimen = Specimen().with_oil(oil)
    if specimen.oil is None:
        raise InputError("--oil: a dry contact has no film")
    inlet = None if temperature is None else quantity("temperature", temperature, "K", minimum=200.0)
    contact = PointContact(ball, ball, stiffness)
    return BallOnDisc(contact, specimen, specimen.oil, positive("load", load, "N"), inlet)


def print_summary(kind: "type[Result]", summary: "Callable[[Any], list[Section]]", found: Document) -> None:
    """Under the name of its source."""
    from rig.reports.terminal import print_section

    heading = found["path"] + (" (SIMULATED)" if found.get("simulated") else "")
    for number, section in enumerate(summary(kind.restore(found))):
        print_section(section if number else replace(section, heading=heading))
