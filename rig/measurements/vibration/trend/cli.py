"""`rig analyze trend`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.measurements.vibration.bearing_options import (
    BearingName,
    BearingOptions,
    ContactAngle,
    Elements,
    TurningRing,
)
from rig.options.common import Json, new_app, positive
from rig.options.reading import say_what_was_read, with_reading_options
from rig.options.sources import Length, Plot, plot_file

if TYPE_CHECKING:
    from rig.measurements.vibration.trend.request import Outcome, Request
    from rig.runs.reading_options import ReadingOptions

app = new_app()


@app.command()
@with_reading_options
def trend(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A run, a long file, or a folder of snapshot files.")
    ],
    channel: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A heading, or a column's number from 1. By default the first signal."
        ),
    ] = None,
    every: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION", help='The time between snapshots, such as "10 min", unless files give it.'
        ),
    ] = None,
    speed: Annotated[str | None, typer.Option(metavar="RPM", help="Of the shaft. A run has its own.")] = None,
    bearing: BearingName = None,
    elements: Elements = None,
    element_diameter: Length = None,
    pitch_diameter: Length = None,
    contact_angle: ContactAngle = None,
    turning_ring: TurningRing = None,
    *,
    reading: "ReadingOptions",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Follow a bearing's health through a test, and find when it began to degrade and when it failed.

    A folder's files are read in the order of their names, and snapshots count from 0. The exit status is 0
    for any state. The inputs for --map are vibration, speed, load and axial_load.
    """
    from dataclasses import replace

    from rig.measurements.vibration.trend.request import INPUTS, Request
    from rig.measurements.vibration.trend.sections import source_section
    from rig.options.output import print_json
    from rig.reports.section_page import write_section_page
    from rig.reports.terminal import print_section

    request = Request(
        channel,
        reading.for_analysis([kind.name for kind in INPUTS]),
        positive("every", every, "s"),
        positive("speed", speed, "rad/s"),
        BearingOptions.read(bearing, elements, element_diameter, pitch_diameter, contact_angle, turning_ring),
    )
    plot = plot_file(plot)
    found = _follow(source, request)
    section, simulated = source_section(found), found.reading.simulated
    if plot:
        write_section_page(plot, source.resolve().name, section, simulated=simulated)
    if as_json:
        parts = found.trend.document() | found.findings.document() | found.reading.document()
        print_json({"path": str(source.absolute()), **parts, "read": found.read})
    else:
        print_section(replace(section, heading=str(source) + " (SIMULATED)" * simulated))
    say_what_was_read(found.read, as_json)


def _follow(source: Path, request: "Request") -> "Outcome":
    from acquisition.recording import open_run
    from acquisition.recording.folder import EVENTS, MANIFEST_COPY
    from rig.measurements.vibration.trend.of_folder import trend_of_folder
    from rig.measurements.vibration.trend.of_record import trend_of_file, trend_of_run

    with _progress_bar() as progress:
        if not source.is_dir():
            return trend_of_file(source, request, progress)
        # Not the manifest itself, since other programs also give that name to a file.
        if (source / EVENTS).exists() or (source / MANIFEST_COPY).exists():
            return trend_of_run(open_run(source), request, progress)
        return trend_of_folder(source, request, progress)


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    """On standard error, and only if that is a terminal."""
    from rich.progress import Progress

    from rig.reports.terminal import TolerantConsole

    console = TolerantConsole(stderr=True)
    with Progress(
        console=console, transient=True, disable=not console.is_terminal, refresh_per_second=4
    ) as bar:
        task = bar.add_task("Snapshots", total=1.0)
        yield lambda share: bar.update(task, completed=share)
