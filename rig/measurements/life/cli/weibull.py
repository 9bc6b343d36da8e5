"""`rig analyze weibull`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from acquisition.errors import InputError
from rig.options.common import Json, new_app
from rig.options.reading import say_what_was_read, with_reading_options
from rig.options.sources import Plot, plot_file

if TYPE_CHECKING:
    from rig.runs.reading_options import ReadingOptions

app = new_app()


@app.command()
@with_reading_options
def weibull(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", help="Run folders, or one table of lives.")
    ],
    confidence: Annotated[float, typer.Option(metavar="SHARE", help="Of the two-sided bounds.")] = 0.9,
    plot: Plot = None,
    *,
    reading: "ReadingOptions",
    as_json: Json = False,
) -> None:
    """Fit a Weibull distribution to bearings' lives, and give L10 with its bounds.

    The inputs for --map are life, failed, censored, count, name and reason. Without a column of states,
    every bearing in a table has failed.
    """
    from rig.measurements.life.analysis import WeibullAnalysis
    from rig.measurements.life.settings import WeibullSettings
    from rig.options.output import print_json
    from rig.reports.section_page import write_section_page
    from rig.reports.terminal import print_section
    from rig.settings.specimen import Specimen

    if not 0.5 <= confidence <= 0.99:
        raise InputError("--confidence is a share from 0.5 to 0.99, such as 0.9")
    plot = plot_file(plot)
    analysis = WeibullAnalysis(WeibullSettings(confidence=confidence), Specimen(), reading)
    result = analysis.analyse(sources)
    (section,) = analysis.sections(result, sources)
    if plot:
        write_section_page(plot, "Weibull fit", section, simulated=result.simulated)
    if as_json:
        print_json(result)
    else:
        print_section(replace(section, heading="Weibull fit" + " (SIMULATED)" * result.simulated))
    if result.read:
        say_what_was_read(result.read, as_json)
