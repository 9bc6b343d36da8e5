"""`rig analyze roughness`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from acquisition.errors import InputError
from rig.measurements.film.cli.options import (
    BallRadius,
    Load,
    Modulus,
    OilName,
    Temperature,
    ball_on_disc,
    print_summary,
)
from rig.options.common import Json, new_app, positive, quantity
from rig.options.many import Document, Jobs, Scheduler, present
from rig.options.reading import with_reading_options

if TYPE_CHECKING:
    from rig.runs.reading_options import ReadingOptions

app = new_app()


@app.command()
@with_reading_options
def roughness(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE...", help="Tables or X3P files, or folders of five phase-shifted images."
        ),
    ],
    span: Annotated[
        tuple[str, str] | None, typer.Option(metavar="FROM TO", help='Along x, such as "468 um" "733 um".')
    ] = None,
    form: Annotated[
        Literal["flat", "curved"] | None,
        typer.Option(help="Remove a line or plane, or a paraboloid. [default: flat; curved for images]"),
    ] = None,
    cutoff: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Remove longer waves with a Gaussian filter.")
    ] = None,
    wavelength: Annotated[str | None, typer.Option(metavar="LENGTH", help="Of the images' light.")] = None,
    pixel_size: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Of the images, or of heights without positions.")
    ] = None,
    film_map: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Measure the amplitude reduction in this film map.")
    ] = None,
    speed: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help="Predict the roughness in a contact at this entrainment speed."),
    ] = None,
    oil: OilName = None,
    ball_radius: BallRadius = None,
    modulus: Modulus = None,
    load: Load = None,
    temperature: Temperature = None,
    slide_roll: Annotated[
        float, typer.Option(metavar="RATIO", help="The disc's speed less the rough ball's, over their mean.")
    ] = 0.0,
    *,
    reading: "ReadingOptions",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find Ra and Rq of measured profiles and maps, and what is left of them in a contact.

    The inputs for --map are position, y and height. A table may also hold heights alone or a matrix of
    heights, which need --pixel-size.

    Between phase-shifted images, the objective moves an eighth of the wavelength. The opposite direction
    inverts the heights, so check the skewness on a known scratch.
    """
    from rig.measurements.film.analysis.roughness import Roughness, RoughnessSettings
    from rig.measurements.film.ball_on_disc import Rolling
    from rig.measurements.film.sections.roughness import roughness_summary
    from rig.runs.batch import for_each
    from rig.settings.specimen import Specimen

    ball = ball_on_disc(oil, ball_radius, modulus, load, temperature)
    entrainment, rolling = positive("speed", speed, "m/s"), None
    if ball or entrainment or slide_roll:
        if not (ball and entrainment and ball.load and ball.temperature):
            raise InputError(
                "predicting needs --speed, --load, --temperature, --oil, --ball-radius and --modulus"
            )
        if not abs(slide_roll) < 2:
            raise InputError("--slide-roll: must lie between -2 and 2, so that both surfaces move forwards")
        rolling = Rolling(ball.contact, ball.oil, ball.load, ball.temperature, entrainment, slide_roll)
    settings = RoughnessSettings(
        span=span and (quantity("span", span[0], "m"), quantity("span", span[1], "m")),
        form=form,
        cutoff=positive("cutoff", cutoff, "m"),
        wavelength=positive("wavelength", wavelength, "m"),
        pixel_size=positive("pixel-size", pixel_size, "m"),
        film_map=film_map and film_map.absolute(),
        rolling=rolling,
        reading=reading,
    )
    findings = for_each(Roughness(settings, Specimen()).document, sources, jobs, scheduler)
    present(findings, as_json, partial(print_summary, Roughness.result_type, roughness_summary), _row)


def _row(found: Document) -> dict[str, object]:
    cells = {"Ra (µm)": 1e6 * found["ra_m"], "Rq (µm)": 1e6 * found["rq_m"], "skewness": found["skewness"]}
    if contact := found.get("predicted"):
        cells |= {"λ": contact["film_ratio"], "λ deformed": contact["film_ratio_deformed"]}
    return cells
