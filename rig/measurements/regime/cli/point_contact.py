"""`rig model point-contact`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.measurements.regime.cli.solver_errors import solver_errors
from rig.options.common import Json, new_app, quantity
from rig.options.models import value_option

app = new_app()


@app.command("point-contact")
def point_contact(
    *,
    radius: Annotated[str, value_option("Reduced radius in the rolling direction, m.")],
    radius_across: Annotated[
        str | None, value_option("Reduced radius across it, m. Default: a circular contact.")
    ] = None,
    modulus: Annotated[str, value_option("Reduced modulus E′, Pa.")],
    load: Annotated[str, value_option("Load on the contact, N.")],
    speed: Annotated[str, value_option("Mean speed of the two surfaces, m/s.")],
    viscosity: Annotated[str, value_option("Dynamic viscosity at ambient pressure, Pa·s.")],
    pressure_viscosity: Annotated[str, value_option("Pressure-viscosity coefficient α, 1/Pa.")],
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the film and the pressure as an HTML page.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Solve an elastohydrodynamic point contact, circular or elliptical."""
    from models.point_contact import PointContact
    from models.point_ehl.solver import solve_point_contact
    from rig.options.output import print_values
    from rig.results.result import Quantity

    along = quantity("radius", radius, "m")
    across = along if radius_across is None else quantity("radius-across", radius_across, "m")
    stiffness = quantity("modulus", modulus, "Pa")
    conditions = {
        "load": quantity("load", load, "N"),
        "speed": quantity("speed", speed, "m/s"),
        "viscosity": quantity("viscosity", viscosity, "Pa*s"),
        "pressure_viscosity": quantity("pressure-viscosity", pressure_viscosity, "1/Pa"),
    }
    with solver_errors():
        solved = solve_point_contact(radius=along, radius_across=across, modulus=stiffness, **conditions)
    # Moes' numbers do not exist at rest.
    is_moving = conditions["speed"] > 0
    moes = PointContact(along, across, stiffness).moes_numbers(**conditions) if is_moving else (None, None)
    if plot:
        from rig.measurements.regime.point_contact_page import write_contact_page

        write_contact_page(plot, solved, radius=along, radius_across=across, modulus=stiffness, **conditions)
    lengths = ("h_min", "h_central", "half_length", "half_width")
    print_values(
        {name: Quantity(getattr(solved, name), "m") for name in lengths}
        | {"hertz_pressure": Quantity(solved.hertz_pressure, "Pa")}
        | {"moes_M": moes[0], "moes_L": moes[1]},
        as_json,
    )
