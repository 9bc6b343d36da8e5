"""`rig note`."""

from typing import Annotated

import typer

from acquisition.errors import InputError, on_one_line
from rig.options.common import Json, RunFolder, new_app
from rig.options.notes import BY, Tag, typed_tags

app = new_app()


@app.command()
def note(
    folder: RunFolder,
    text: Annotated[str | None, typer.Argument(metavar="[TEXT]", help="The note, in quotes.")] = None,
    tag: Tag = None,
    as_json: Json = False,
) -> None:
    """Add a note to a run, or set its tags, during the run or after it.

    A note cannot be changed or removed. --tag NAME= removes a tag. Letter case matters in a tag's value, but
    not in its name. Put -- before a text that begins with a hyphen.
    """
    from dataclasses import replace

    from acquisition.recording import notes, open_run
    from rig.options.output import print_json
    from rig.reports.terminal import say

    tags = typed_tags(tag)
    if text is None and not tags:
        raise InputError('give the note in quotes, as in rig note RUN "oil topped up", or give --tag')
    new = None if text is None else notes.Note.now(text, BY)
    run = open_run(folder)
    if new and run.status == "running":
        # The record's own time, since the wall clock may have been set, and a simulation may be faster.
        new = replace(new, time=run.duration)
    stored = notes.append_note(run.path, run.manifest, new, tags)
    if as_json:
        print_json({"path": str(run.path), **stored.document})
        return
    if new:
        say("Noted." if new.time is None else f"Noted at {new.time:.1f} s of the run.")
    if tags:
        say(on_one_line(f"Tags: {', '.join(f'{n}={value}' for n, value in stored.tags.items()) or 'none'}"))
