"""`rig analyze film`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from rig.measurements.film.cli.sweep import (
    FormulaName,
    SweepNumber,
    Thinnest,
    WriteOil,
    analyse_sweeps,
    is_sweep_text,
)
from rig.options.common import Json, Start, Stop, new_app, positive, time_span
from rig.options.many import Document, Jobs, Scheduler, present
from rig.options.reading import say_what_was_read, with_reading_options
from rig.options.sources import Plot, plot_file

if TYPE_CHECKING:
    from rig.runs.reading_options import ReadingOptions

app = new_app()


def _file(purpose: str, metavar: str = "FILE") -> Any:
    return typer.Option(metavar=metavar, help=purpose)


@app.command()
@with_reading_options
def film(
    sources: Annotated[
        list[Path] | None, typer.Argument(metavar="SOURCE...", help="Runs, pictures or tables of sweeps.")
    ] = None,
    rings: Annotated[
        Path | None, _file("The contact at rest in monochromatic light; alone, for its curvature.", "IMAGE")
    ] = None,
    white: Annotated[Path | None, _file("The same in white light, to calibrate on.", "IMAGE")] = None,
    calibration: Annotated[Path | None, _file("A stored calibration.")] = None,
    colour_table: Annotated[Path | None, _file("Lines of film in nm, R, G and B.")] = None,
    save_calibration: Annotated[Path | None, _file("Store the calibration in this TOML file.")] = None,
    wavelength: Annotated[str | None, typer.Option(metavar="LENGTH", help="Of the rings' light.")] = None,
    pixel_size: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The length on the disc that one pixel shows.")
    ] = None,
    ball_radius: BallRadius = None,
    modulus: Modulus = None,
    refractive_index: Annotated[
        float | None, typer.Option(metavar="N", help="At ambient pressure; air for --rings alone.")
    ] = None,
    leftwards: Annotated[bool, typer.Option("--leftwards", help="The oil flows to the left.")] = False,
    start: Start = None,
    stop: Stop = None,
    plot: Plot = None,
    save_map: Annotated[Path | None, _file("Write the middle of the film map to a new CSV file.")] = None,
    sweep: SweepNumber = None,
    write_oil: WriteOil = None,
    oil: OilName = None,
    load: Load = None,
    temperature: Temperature = None,
    thinnest: Thinnest = None,
    formula: FormulaName = None,
    *,
    reading: "ReadingOptions",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Film thickness from interference colours, or curvature from rings. A run has its own settings.

    The inputs for --map are speed, film, load and temperature, in the table of a sweep. Films from
    --colour-table are corrected for pressure only if you give --refractive-index, --pixel-size,
    --ball-radius and --modulus.
    """
    from acquisition.analysis.film.calibration import Calibration
    from rig.measurements.film.analysis import pictures
    from rig.measurements.film.recorded_films import calibrated_contact
    from rig.measurements.film.results import FilmResult
    from rig.measurements.film.sections.film_map import contact_summary, film_summary, rings_summary
    from rig.runs.batch import for_each

    sources = sources or []
    if save_map and (len(sources) != 1 or is_sweep_text(sources[0]) or sweep or write_oil):
        raise InputError("--save-map takes the film map of one run or picture")
    if any((sweep, write_oil, oil, load, temperature, thinnest, formula, *map(is_sweep_text, sources))):
        if not sources or any((rings, white, calibration, colour_table, save_calibration, plot, start, stop)):
            raise InputError("a sweep is fitted from a run or a text file, without the options for pictures")
        ball = ball_on_disc(oil, ball_radius, modulus, load, temperature)
        analyse_sweeps(sources, ball, reading, thinnest, sweep, formula, write_oil, jobs, scheduler, as_json)
        return
    if unused := reading.unused("pictures are no table"):
        say_what_was_read({"warnings": unused}, as_json)
    plot = plot_file(plot, len(sources))
    if refractive_index is not None and not 1 <= refractive_index <= 2:
        raise InputError("--refractive-index: must lie between 1 and 2")
    optics = {
        "pixel_size": positive("pixel-size", pixel_size, "m"),
        "wavelength": positive("wavelength", wavelength, "m"),
        "ball_radius": positive("ball-radius", ball_radius, "m"),
        "modulus": positive("modulus", modulus, "Pa"),
        "refractive_index": refractive_index,
    }
    given = {key: value for key, value in optics.items() if value is not None}
    if not 200e-9 <= given.get("wavelength", 200e-9) <= 2e-6:
        raise InputError('--wavelength: is not that of light; a bare number is in metres, so write "633 nm"')
    if rings and not (sources or white or calibration or colour_table or save_calibration):
        _print_alone(rings, pictures.analyse_rings(rings, given, plot), rings_summary, as_json)
        return
    if sum(map(bool, (rings or white, calibration, colour_table))) > 1:
        raise InputError("give only one of --rings with --white, --calibration and --colour-table")
    if save_calibration and (colour_table or len(sources) > 1 or save_calibration.suffix != ".toml"):
        raise InputError("--save-calibration writes a .toml file, from one run or from --rings with --white")
    standard = pictures.standard_from(rings, white, calibration, colour_table, given)
    if not sources:
        if not (rings and isinstance(standard, Calibration)) or plot:
            raise InputError("name a run or a picture to evaluate, or give --rings")
        pictures.save_calibration(standard, save_calibration)
        _print_alone(rings, calibrated_contact(standard), contact_summary, as_json)
        return
    work = partial(
        pictures.analyse,
        standard=standard,
        given=given,
        direction=-1 if leftwards else 1,
        span=time_span(start, stop),
        plot=plot,
        save_map=save_map and save_map.absolute(),
        save=save_calibration and save_calibration.absolute(),
    )
    detail = partial(print_summary, FilmResult, film_summary)
    present(for_each(work, sources, jobs, scheduler), as_json, detail, _row)


def _print_alone(rings: Path, result: Any, summary: Any, as_json: bool) -> None:
    """What `--rings` gives without a source."""
    from rig.options.output import print_json

    if as_json:
        print_json(result.document())
    else:
        print_summary(type(result), summary, {"path": str(rings), **result.document()})


def _row(found: Document) -> dict[str, object]:
    films = {f"{name} (nm)": found[f"{name}_film_m"] * 1e9 for name in ("central", "minimum", "mean")}
    return {**films, "quality": found["quality"]}
