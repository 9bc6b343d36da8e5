"""`rig export`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.options.common import Json, RunFolder, Start, Stop, new_app, time_span

app = new_app()


@app.command()
def export(
    folder: RunFolder,
    out: Annotated[Path, typer.Option(metavar="PATH", help="The file to create.")],
    to: Annotated[
        str | None,
        typer.Option(metavar="FORMAT", help="csv, parquet, hdf5, mat or uff; by default --out's suffix."),
    ] = None,
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this channel; may be given several times.")
    ] = None,
    start: Start = None,
    stop: Stop = None,
    as_json: Json = False,
) -> None:
    """Write a run's channels to one file for other programs, with their units, times and gaps.

    Nothing is overwritten. Damage to the run appears as gaps.
    """
    from acquisition.formats.export import export_run, format_of
    from acquisition.formats.export.notes import notes_file
    from acquisition.recording import open_run
    from rig.options.output import print_json
    from rig.reports.terminal import say, tell

    kind = format_of(out) if to is None else to.lower()
    run, span = open_run(folder), time_span(start, stop)
    tracks = export_run(run, kind, out, channel or (), *span)
    # Looking for damage reads the whole run, which a slice is meant to avoid.
    problems = run.problems if span == (None, None) else ()
    beside = notes_file(run, kind, out)
    for problem in (*problems, *run.note_problems):
        tell(f"rig: {folder}: {problem}")
    channels = [
        {
            "name": track.channel.name,
            "unit": track.channel.unit,
            "samples": track.count,
            "gaps": len(track.gaps),
        }
        for track in tracks
    ]
    if as_json:
        about = {"path": str(out.absolute()), "format": kind, "simulated": run.simulated}
        about["notes_path"] = str(beside.absolute()) if beside else None
        print_json(about | {"channels": channels, "problems": problems})
        return
    mark = " (SIMULATED)" if run.simulated else ""
    samples, gaps = sum(track.count for track in tracks), sum(len(track.gaps) for track in tracks)
    say(f"Wrote {out}{mark}. Channels: {len(tracks)}, samples: {samples}, gaps: {gaps}.")
    if beside:
        say(f"The notes and tags are in {beside}.")
