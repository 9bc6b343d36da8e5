"""The line contact: one solution, or the whole film table."""

from pathlib import Path
from typing import Annotated

import typer

from acquisition.errors import InputError
from rig.measurements.regime.cli.solver_errors import solver_errors
from rig.options.common import Json, new_app, quantity
from rig.options.models import value_option

app = new_app()


@app.command()
def contact(
    radius: Annotated[str, value_option("Reduced radius, m.")],
    modulus: Annotated[str, value_option("Reduced modulus E′, Pa.")],
    load_per_length: Annotated[str, value_option("Load for each length of the contact, N/m.")],
    speed: Annotated[str, value_option("Mean speed of the two surfaces, m/s.")],
    viscosity: Annotated[str, value_option("Dynamic viscosity at ambient pressure, Pa·s.")],
    pressure_viscosity: Annotated[str, value_option("Pressure-viscosity coefficient α, 1/Pa.")],
    as_json: Json = False,
) -> None:
    """Solve an elastohydrodynamic line contact."""
    from models.line_contact import solve_line_contact
    from rig.options.output import print_values
    from rig.results.result import Quantity

    with solver_errors():
        film = solve_line_contact(
            radius=quantity("radius", radius, "m"),
            modulus=quantity("modulus", modulus, "Pa"),
            load_per_length=quantity("load-per-length", load_per_length, "N/m"),
            speed=quantity("speed", speed, "m/s"),
            viscosity=quantity("viscosity", viscosity, "Pa*s"),
            pressure_viscosity=quantity("pressure-viscosity", pressure_viscosity, "1/Pa"),
        )
    lengths = {name: Quantity(getattr(film, name), "m") for name in ("h_min", "h_central", "half_width")}
    print_values(lengths | {"hertz_pressure": Quantity(film.hertz_pressure, "Pa")}, as_json)


@app.command()
def table(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .npy file to write.")],
    balls: Annotated[
        bool, typer.Option("--balls", help="The point contact's table, not the line's.")
    ] = False,
) -> None:
    """Rebuild, with its solver, a film table that live runs read."""
    from rich.console import Console
    from rich.progress import Progress

    from models.film_table import build_film_table
    from models.point_ehl.table import build_table

    if out.is_dir() or not out.parent.is_dir():  # said now, and not after every node is solved
        raise InputError(f"--out: {out} must name a file in a folder that exists")
    with Progress(console=Console(stderr=True)) as progress:
        solving = progress.add_task("Solving")
        build = build_table if balls else build_film_table
        build(out, lambda done, total: progress.update(solving, completed=done, total=total))
