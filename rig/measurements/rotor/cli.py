"""`rig analyze orbit` and `rig analyze balance`, which read probes alike, and `rig model rotor`."""

import cmath
import math
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.errors import InputError
from rig.options.common import Json, Start, Stop, new_app, positive, quantity, time_span
from rig.options.many import Document, Jobs, Scheduler, present
from rig.options.models import Speed, value_option
from rig.options.reading import say_what_was_read, with_reading_options
from rig.options.sources import Plot, Sources, plot_file

if TYPE_CHECKING:
    from rig.results.section import Section
    from rig.runs.reading_options import ReadingOptions

analyze_app, model_app = new_app(), new_app()

Pair = tuple[str, str] | None
Angles = Annotated[
    Pair, typer.Option(metavar="X Y", help='From +x towards +y; "45 deg" "135 deg" by default.')
]
Keyphasor = Annotated[str | None, typer.Option(metavar="NAME", help="The once-per-turn channel.")]
SlowRoll = Annotated[
    str | None, typer.Option(metavar="RPM", help="Steady motion below this speed is runout.")
]
Scale = Annotated[
    str | None, typer.Option(metavar="LENGTH", help='Gap per unit of a probe: "50 um" for 20 mV/µm in V.')
]


@analyze_app.command()
@with_reading_options
def orbit(
    sources: Sources,
    station: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One of a run's orbit estimators; by default the first."),
    ] = None,
    probes: Annotated[Pair, typer.Option(metavar="X Y", help="Two channels of gaps.")] = None,
    angles: Angles = None,
    mark: Keyphasor = None,
    speed: Annotated[str | None, typer.Option(metavar="RPM", help="For a file with no mark.")] = None,
    centre_gaps: Annotated[Pair, typer.Option(metavar="X Y", help="With the shaft in the middle.")] = None,
    clearance: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The bearing's radial clearance.")
    ] = None,
    roughness: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The combined rms roughness of journal and bearing.")
    ] = None,
    slow_roll_below: SlowRoll = None,
    scale: Scale = None,
    start: Start = None,
    stop: Stop = None,
    *,
    reading: "ReadingOptions",
    plot: Plot = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Orbits, 1X and whirl from a pair of proximity probes. A run has its own settings.

    The inputs for --map are x and y, which are the probes, mark and speed.
    """
    from rig.measurements.rotor.analysis import analyse_path
    from rig.measurements.rotor.orbit_record import Excerpt
    from rig.runs.batch import for_each

    options = _options(probes, angles, mark, slow_roll_below) | {
        "centre_gaps": _two("centre-gaps", centre_gaps, "m"),
        "clearance": positive("clearance", clearance, "m"),
        "roughness": positive("roughness", roughness, "m"),
    }
    first, last = time_span(start, stop)
    constant, metres = positive("speed", speed, "rad/s"), _metres_per_unit(scale)
    work = partial(
        analyse_path,
        name=station,
        options=options,
        excerpt_of=partial(Excerpt, start=first, stop=last, speed=constant, metres_per_unit=metres),
        reading=reading,
        plot=plot_file(plot, len(sources)),
    )
    present(for_each(work, sources, jobs, scheduler), as_json, _print, _row)


@analyze_app.command()
@with_reading_options
def balance(
    base: Annotated[
        Path,
        typer.Argument(
            metavar="BASE", help="The run or file without a trial mass, or a table of 1X vectors."
        ),
    ],
    unbalances: Annotated[
        list[str],
        typer.Option("--trial", metavar="SIZE@ANGLE", help='For each trial, as in "0.2 g*mm @ 90 deg".'),
    ],
    trials: Annotated[
        list[Path] | None, typer.Argument(metavar="TRIAL...", help="One for each plane.")
    ] = None,
    rows: Annotated[
        list[str] | None,
        typer.Option("--row", metavar="NAME", help="Of a table: give the base run's, and then each trial's."),
    ] = None,
    speed: Annotated[
        str | None, typer.Option(metavar="RPM", help="By default the one that BASE holds longest.")
    ] = None,
    probes: Annotated[
        list[str] | None, typer.Option(metavar="X,Y", help="Repeat for more pairs. A run has its own.")
    ] = None,
    angles: Angles = None,
    mark: Keyphasor = None,
    slow_roll_below: SlowRoll = None,
    scale: Scale = None,
    *,
    reading: "ReadingOptions",
    as_json: Json = False,
) -> None:
    """The masses that balance a rotor in one or two planes, by influence coefficients.

    The inputs for --map are x and y, which are the probes, mark and speed.
    """
    from rig.measurements.rotor.balancing import balance_runs
    from rig.measurements.rotor.vector_table import balance_table

    masses, metres = [_unbalance(text) for text in unbalances], _metres_per_unit(scale)
    if rows:
        if trials or speed or probes or angles or mark or slow_roll_below:
            raise InputError("--row takes one table of 1X vectors, and no trial runs or options for probes")
        if len(masses) > 2 or len(rows) != len(masses) + 1:
            raise InputError(
                "give one --row for the base run, then a --row and a --trial for one or two planes"
            )
        found = balance_table(base, rows, masses, reading, metres)
    else:
        if not trials or len(trials) > 2 or len(masses) != len(trials):
            raise InputError(
                "name one or two trial runs, and give one --trial for each in the same order; "
                "for a table of 1X vectors, name its rows with --row"
            )
        pairs: list[Pair] = [_probe_pair(text) for text in probes] if probes else [None]
        options = [_options(pair, angles, mark, slow_roll_below) for pair in pairs]
        found = balance_runs(
            [base, *trials], masses, options, positive("speed", speed, "rad/s"), reading, metres
        )
    _print_result(found.document(), found.summary(), as_json)
    say_what_was_read(found.read, as_json)


@model_app.command("rotor")
def describe_rotor(
    name: Annotated[str, typer.Argument(metavar="FILE", help="A rotor file, or a preset's name.")],
    speed: Speed,
    up_to: Annotated[
        str | None, value_option("Look for critical speeds this far, in rpm. Default: 1.5 times --speed.")
    ] = None,
    modes: Annotated[int, typer.Option(metavar="N", min=1, max=40, help="How many modes to give.")] = 6,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the plots as an HTML page.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Predict a rotor's modes, critical speeds, stability and response to unbalance."""
    from rig.measurements.rotor.prediction import Prediction
    from rig.settings.model_input import model_input
    from rig.settings.rotor_file import load_rotor

    spin = quantity("speed", speed, "rad/s", minimum=0)
    top = 1.5 * spin if up_to is None else quantity("up-to", up_to, "rad/s", minimum=0)
    if plot and not top:
        raise InputError("--plot: needs a --speed or an --up-to above zero")
    with model_input():
        found = Prediction.of(load_rotor(name), spin, top, modes)
        if plot:
            found.write_page(plot, Path(name).stem)
    _print_result(found.document(), found.summary(), as_json)


def _print_result(document: Document, summary: Iterable["Section"], as_json: bool) -> None:
    from rig.options.output import print_json
    from rig.reports.terminal import print_section, say

    if as_json:
        print_json(document)
        return
    for number, section in enumerate(summary):
        if number and section.heading:
            say("")
        print_section(section)


def _options(probes: Pair, angles: Pair, keyphasor: str | None, slow_roll: str | None) -> dict[str, Any]:
    """By the keys of `OrbitSettings`, in SI."""
    radians = _two("angles", angles, "rad")
    if radians and max(map(abs, radians)) > cmath.tau:
        raise InputError('--angles: a bare number is in radians; write degrees as in "45 deg"')
    below = positive("slow-roll-below", slow_roll, "rad/s")
    return {"probes": probes, "angles": radians, "mark": keyphasor, "slow_roll_below": below}


def _metres_per_unit(scale: str | None) -> float | None:
    if (metres := None if scale is None else quantity("scale", scale, "m")) == 0:
        raise InputError("--scale: must not be zero")
    return metres


def _two(option: str, texts: Pair, unit: str) -> tuple[float, float] | None:
    return (quantity(option, texts[0], unit), quantity(option, texts[1], unit)) if texts else None


def _probe_pair(text: str) -> tuple[str, str]:
    first, comma, second = text.partition(",")
    if not comma:
        raise InputError(f"--probes {text}: name two channels, with a comma between them")
    return first.strip(), second.strip()


def _unbalance(text: str) -> complex:
    size, at, angle = text.partition("@")
    if not at or abs(radians := quantity("trial", angle, "rad")) > cmath.tau:
        raise InputError(f'--trial {text}: write SIZE@ANGLE with their units, as in "0.2 g*mm @ 90 deg"')
    return cmath.rect(positive("trial", size, "kg*m") or 0.0, radians)


def _print(found: Document) -> None:
    from rig.measurements.rotor.extremes import show_length
    from rig.reports.terminal import print_section
    from rig.results.section import Section, facts_table, format_quantity

    def written(value: float | None, write: Callable[[float], str]) -> str | None:
        return None if value is None or math.isnan(value) else write(value)

    largest = found["largest"]
    amplitude, line = (written(largest[f"{kind}_amplitude_m"], show_length) for kind in ("1x", "sub"))
    phase = written(largest["1x_phase_deg"], "{:z.0f}°".format)
    facts = {
        "Probes": " and ".join(found["probes"]),
        "Mark": found["mark"],
        "Windows": f"{len(found['looks'])}, and {found['unusable_looks']} unusable",
        "Most clearance used": written(100 * found["most_clearance_used"], "{:.0f} %".format),
        "Least film ratio λ": written(found["least_film_ratio"], "{:.3g}".format),
        "Largest amplitude": f"{show_length(largest['amplitude_m'])} at {largest['time_s']:.1f} s",
        "  speed": format_quantity(largest["speed_rpm"], "rpm"),
        "  centre": ", ".join(f"{axis} = {show_length(largest[f'centre_{axis}_m'])}" for axis in "xy"),
        "  1X of x": f"{amplitude} at {phase}" if phase else amplitude,
        "  runout": "subtracted" if largest["runout_subtracted"] else "not subtracted",
        "  below 1X": line and f"{line} at {largest['sub_frequency_Hz']:+.1f} Hz ({largest['sub_label']})",
    }
    print_section(Section(found["path"] + " (SIMULATED)" * found["simulated"], tables=[facts_table(facts)]))


def _row(found: Document) -> dict[str, object]:
    largest = found["largest"]
    return {
        "largest amplitude (µm)": largest["amplitude_m"] * 1e6,
        "at (rpm)": round(largest["speed_rpm"], 0),
        "1X (µm)": largest["1x_amplitude_m"] * 1e6,
        "whirl (Hz)": largest["sub_frequency_Hz"],
        "likely source": largest["sub_label"],
    }
