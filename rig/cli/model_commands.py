"""The models as calculators."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.errors import InputError
from rig.cli.options import Json, Status, new_app, quantity

if TYPE_CHECKING:
    from models.bearing import RollerBearing

app = new_app("Use the models as calculators.")


def _option(meaning: str) -> Any:
    return typer.Option(metavar="VALUE", help=meaning)


BearingName = Annotated[
    str, typer.Option("--bearing", metavar="BEARING", help="A preset's name or a bearing file.")
]
OilName = Annotated[str, typer.Option("--oil", metavar="OIL", help="A preset's name or an oil file.")]
Load = Annotated[str, _option("Radial load, in N unless it has a unit.")]
Speed = Annotated[str, _option("Shaft speed, in rpm unless it has a unit.")]
RingDifference = Annotated[str, _option("How much warmer the inner ring is than the outer, in K.")]


@app.command()
def contact(
    radius: Annotated[str, _option("Reduced radius, m.")],
    modulus: Annotated[str, _option("Reduced modulus E′, Pa.")],
    load_per_length: Annotated[str, _option("N/m.")],
    speed: Annotated[str, _option("Mean speed of the two surfaces, m/s.")],
    viscosity: Annotated[str, _option("Dynamic viscosity at ambient pressure, Pa·s.")],
    pressure_viscosity: Annotated[str, _option("Pressure-viscosity coefficient α, 1/Pa.")],
    as_json: Json = False,
) -> None:
    """Solve an elastohydrodynamic line contact."""
    from models.line_contact import ConvergenceError, solve_line_contact
    from rig.cli.output import complain, print_values

    try:
        with _model_input():
            film = solve_line_contact(
                radius=quantity("radius", radius, "m"),
                modulus=quantity("modulus", modulus, "Pa"),
                load_per_length=quantity("load-per-length", load_per_length, "N/m"),
                speed=quantity("speed", speed, "m/s"),
                viscosity=quantity("viscosity", viscosity, "Pa*s"),
                pressure_viscosity=quantity("pressure-viscosity", pressure_viscosity, "1/Pa"),
            )
    except ConvergenceError as error:
        complain(f"rig: {error}")
        raise typer.Exit(Status.CHECK_FAILED) from None
    values = {"h_min_m": film.h_min, "h_central_m": film.h_central}
    print_values(
        values | {"half_width_m": film.half_width, "hertz_pressure_Pa": film.hertz_pressure}, as_json
    )


@app.command()
def bearing(
    name: BearingName,
    load: Load,
    tilt: Annotated[str, _option('Between the rings, such as "0.03 deg".')] = "0",
    ring_difference: RingDifference = "0",
    as_json: Json = False,
) -> None:
    """Share a radial load among the rollers."""
    from acquisition.units import KELVIN_DIFFERENCE
    from models.load_distribution import distribute_load
    from rig.cli.output import print_values

    model, difference = _bearing(name), quantity("ring-difference", ring_difference, KELVIN_DIFFERENCE)
    with _model_input():
        loaded = distribute_load(
            model,
            quantity("load", load, "N", minimum=0),
            tilt=quantity("tilt", tilt, "rad"),
            ring_temperature_difference=difference,
        )
    values = {
        "deflection_m": loaded.deflection,
        "element_loads_N": loaded.element_loads.tolist(),
        "inner_pressure_Pa": loaded.inner_pressure,
        "outer_pressure_Pa": loaded.outer_pressure,
        "moment_N_m": loaded.moment,
        "clearance_m": model.operating_clearance(difference),
    }
    print_values(values, as_json)


@app.command()
def regime(
    name: BearingName,
    oil: OilName,
    speed: Speed,
    load: Load,
    temperature: Annotated[str, _option("Of the oil in the contact, in °C unless it has a unit.")],
    ring_difference: RingDifference = "0",
    film_factor: Annotated[float, typer.Option(min=0.05, max=5, help="Scales the film.")] = 1.0,
    as_json: Json = False,
) -> None:
    """Predict the film, λ and the lubrication regime."""
    from acquisition.units import KELVIN_DIFFERENCE, RPM
    from models.regime import classify, predict_film, transition_speeds
    from rig.cli.output import print_values
    from rig.settings.specimen import Specimen

    model, lubricant = _bearing(name), Specimen().with_oil(oil).oil
    if lubricant is None:
        raise InputError("--oil: a dry bearing has no film to predict")
    conditions = (
        quantity("load", load, "N", minimum=0),
        quantity("temperature", temperature, "K"),
        quantity("ring-difference", ring_difference, KELVIN_DIFFERENCE),
        film_factor,
    )
    with _model_input():
        film = predict_film(model, lubricant, quantity("speed", speed, "rad/s"), *conditions)
        if not film.film_ratio >= 0:
            raise InputError(f"--temperature: the oil's viscosity is not known at {temperature}")
        changes = transition_speeds(model, lubricant, *conditions)
    values = {
        "regime": classify(float(film.film_ratio)).name.lower(),
        "film_ratio": float(film.film_ratio),
        "h_min_m": float(film.h_min),
        "extrapolated": not film.in_range,
        "peak_pressure_Pa": float(film.peak_pressure),
        "mixed_rpm": changes.mixed / RPM,
        "full_film_rpm": changes.full_film / RPM,
    }
    print_values(values, as_json)


@app.command()
def table(out: Annotated[Path, typer.Option(metavar="FILE", help="The .npy file to write.")]) -> None:
    """Rebuild, with the line-contact solver, the film table that live runs read."""
    from rich.console import Console
    from rich.progress import Progress

    from models.film_table import build_film_table

    with Progress(console=Console(stderr=True)) as progress:
        solving = progress.add_task("Solving")
        build_film_table(out, lambda done, total: progress.update(solving, completed=done, total=total))


def _bearing(name: str) -> "RollerBearing":
    from rig.settings.specimen import Specimen

    model = Specimen().with_bearing(name).bearing
    assert model is not None
    return model


@contextmanager
def _model_input() -> Iterator[None]:
    """A model refuses an argument with ValueError. Here every argument is the user's."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None
