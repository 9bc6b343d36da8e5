"""A run as one file of another format. docs/reference/file-formats.md gives the layouts.

The file appears only once it is whole. Memory does not grow with the run's length, but an export to CSV,
Parquet or UFF needs 16 bytes a sample on the disk beside the file. In HDF5 and MAT, characters that a name
cannot hold become `_`, and `name` holds the original. In CSV, a text that a spreadsheet would take for a
formula gets an apostrophe in front.
"""

import importlib
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from acquisition.errors import InputError, suggest
from acquisition.formats.export.notes import notes_file, write_notes
from acquisition.formats.export.tracks import Selection, Track
from acquisition.recording import Run
from acquisition.recording.disk import put_in_place, scratch_folder

# Each format's module and function. Their libraries are slow to import. A function writes a `Selection` to
# a path in the scratch folder, where it may keep other files too, and returns the tracks.
_WRITERS = {
    "csv": ("tables", "write_csv"),
    "parquet": ("tables", "write_parquet"),
    "hdf5": ("hdf5", "write"),
    "mat": ("mat", "write"),
    "uff": ("uff", "write"),
}
_OTHER_SUFFIXES = {"h5": "hdf5", "unv": "uff"}


def format_of(out: Path) -> str:
    suffix = out.suffix.lower().removeprefix(".")
    if (kind := _OTHER_SUFFIXES.get(suffix, suffix)) not in _WRITERS:
        raise InputError(f"{out.name!r} tells no format: give --to with one of {', '.join(_WRITERS)}")
    return kind


def export_run(
    run: Run,
    kind: str,
    out: Path,
    channels: Sequence[str] = (),
    start: float | None = None,
    stop: float | None = None,
) -> list[Track]:
    """Write the samples with `start <= time < stop` to the new file `out`: all of it, or nothing."""
    if kind not in _WRITERS:
        raise InputError(f"there is no format {kind!r}: choose one of {', '.join(_WRITERS)}")
    for name in channels:
        if name not in run:
            raise InputError(f"{run.path} has no channel {name!r}; {suggest(name, run)}")
    beside = notes_file(run, kind, out)
    for path in filter(None, (out, beside)):
        if path.exists() or path.is_symlink():
            raise _taken(path)
    module, function = _WRITERS[kind]
    write = getattr(importlib.import_module(f"{__name__}.{module}"), function)
    out.parent.mkdir(parents=True, exist_ok=True)
    # Beside the file, since the system's temporary folder is often small or in memory.
    with scratch_folder(out.parent) as scratch:
        span = -math.inf if start is None else start, math.inf if stop is None else stop
        selection = Selection(run, list(dict.fromkeys(channels or run)), *span)
        drafts = {out: scratch / "draft"}
        tracks: list[Track] = write(drafts[out], selection)
        if beside:
            drafts[beside] = scratch / "notes"
            write_notes(drafts[beside], run)
        _put_all_in_place(drafts)
    return tracks


def _put_all_in_place(drafts: Mapping[Path, Path]) -> None:
    with ExitStack() as undo:
        for path, draft in drafts.items():
            try:
                path.touch(exist_ok=False)  # someone may have taken the name meanwhile
            except FileExistsError:
                raise _taken(path) from None
            undo.callback(path.unlink)
            put_in_place(draft, path)
        undo.pop_all()


def _taken(path: Path) -> InputError:
    return InputError(f"{path} exists, and nothing is overwritten: name a new file")
