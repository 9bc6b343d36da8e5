"""`rig import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.info_command import print_run
from rig.options.common import Json, new_app
from rig.options.notes import Note, Tag, notes_and_tags
from rig.options.reading import with_reading_options

if TYPE_CHECKING:
    from rig.runs.reading_options import ReadingOptions

app = new_app()


@app.command("import")
@with_reading_options
def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file such as CSV, xlsx or TDMS.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run folder to create.")],
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="Map columns onto this rig's channels.")
    ] = None,
    *,
    reading: "ReadingOptions",
    note: Note = None,
    tag: Tag = None,
    as_json: Json = False,
) -> None:
    """Turn another program's file into a run.

    Check the lines of the output that name the columns and the time base.
    """
    from rig.runs.importing import import_with

    print_run(import_with(file, out, rig, reading, notes_and_tags(note, tag)), as_json, whole=True)
