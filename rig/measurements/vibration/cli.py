"""`rig analyze vibration`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from rig.measurements.vibration.bearing_options import (
    BearingName,
    BearingOptions,
    ContactAngle,
    Elements,
    TurningRing,
)
from rig.options.common import Json, Start, Stop, new_app, positive, quantity, time_span
from rig.options.many import Document, Jobs, Scheduler, present
from rig.options.reading import with_reading_options
from rig.options.sources import Length, Plot, Sources, plot_file

if TYPE_CHECKING:
    from rig.runs.reading_options import ReadingOptions

app = new_app()


@app.command()
@with_reading_options
def vibration(
    sources: Sources,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default vibration, or else the first that fits.")
    ] = None,
    speed: Annotated[str | None, typer.Option(metavar="RPM", help="Of the shaft. A run has its own.")] = None,
    speed_channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The channel or column of a speed that may vary.")
    ] = None,
    speed_lag: Annotated[
        str | None, typer.Option(metavar="TIME", help="The most by which that channel lags behind the shaft.")
    ] = None,
    bearing: BearingName = None,
    elements: Elements = None,
    element_diameter: Length = None,
    pitch_diameter: Length = None,
    contact_angle: ContactAngle = None,
    turning_ring: TurningRing = None,
    start: Start = None,
    stop: Stop = None,
    *,
    reading: "ReadingOptions",
    plot: Plot = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Look for damage to a bearing's rings and rolling elements in its vibration.

    Of a run, the last steady stretch is judged, and up to four later stretches of varying speed. The exit
    status does not depend on the verdict. The inputs for --map are vibration and speed.
    """
    from rig.measurements.vibration.analysis import analyse_vibration
    from rig.runs.batch import for_each

    work = partial(
        analyse_vibration,
        channel=channel,
        reading=reading,
        speed=positive("speed", speed, "rad/s"),
        speed_channel=speed_channel,
        speed_lag=None if speed_lag is None else quantity("speed-lag", speed_lag, "s", minimum=0),
        bearing=BearingOptions.read(
            bearing, elements, element_diameter, pitch_diameter, contact_angle, turning_ring
        ),
        span=time_span(start, stop),
        plot=plot_file(plot, len(sources)),
    )
    present(for_each(work, sources, jobs, scheduler), as_json, _print, _row)


def _print(found: Document) -> None:
    from rig.measurements.vibration.result import Examination
    from rig.measurements.vibration.sections import terminal_section
    from rig.reports.terminal import print_section

    heading = found["path"] + " (SIMULATED)" * found["simulated"]
    print_section(terminal_section(heading, Examination.restore(found)))


def _row(found: Document) -> dict[str, object]:
    keys = ("channel", "fault", "rms", "unit", "kurtosis")
    lines = {f"{site} line": round(line["prominence"], 1) for site, line in found["lines"].items()}
    return {key: found[key] for key in keys} | {"speed (rpm)": found["speed_rpm"]} | lines
