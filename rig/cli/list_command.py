"""`rig list`. It imports neither NumPy nor rich's tables, which would take longer than the search."""

import json
import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.errors import InputError, on_one_line, suggest
from rig.options.common import Json, new_app
from rig.options.notes import typed_tags

if TYPE_CHECKING:
    from acquisition.recording.listing import ListedRun

app = new_app()
_STATUSES = ("running", "completed", "aborted", "tripped", "interrupted", "imported")
_HEADINGS = ("started", "run", "plan", "bearing", "oil", "duration", "status", "", "tags")


@app.command("list")
def list_(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="Where to search; by default runs.")
    ] = None,
    tag: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Only runs with this tag; may be given several times."),
    ] = None,
    status: Annotated[
        list[str] | None, typer.Option(metavar="S", help=f"Only runs that are {', '.join(_STATUSES)}.")
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="Only runs from this local date on, as 2026-03-31.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the runs in a folder and its subfolders, the newest first.

    The search goes four levels deep. A run is 'interrupted' if its process was killed. The list reads no
    samples, so use 'rig info --verify' to check a run for damage.
    """
    from acquisition.recording.listing import Listing, list_runs

    tags, statuses, earliest = typed_tags(tag), _statuses(status or ()), _moment(since)
    top = folder or Path("runs")
    listing = list_runs(top) if folder or top.exists() else Listing()
    runs = [
        run
        for run in listing.runs
        if _has_tags(run, tags)
        and (not statuses or run.status in statuses)
        and (earliest is None or run.started >= earliest)
    ]
    if as_json:
        print(json.dumps({"runs": [_document(run) for run in runs], "problems": listing.problems}, indent=2))
    elif runs:
        print("\n".join(_aligned([_HEADINGS, *map(_row, runs)])))
    elif listing.runs:
        print(on_one_line(f"No run matches, of {len(listing.runs)} in {top}."))
    else:
        print(on_one_line(f"There are no runs in {top}."))
    for problem in listing.problems:
        print(on_one_line(f"rig: {problem}"), file=sys.stderr)


def _statuses(typed: Sequence[str]) -> set[str]:
    for status in typed:
        if status.lower() not in _STATUSES:
            raise InputError(f"--status: no run is {status[:40]!r}; {suggest(status[:40], _STATUSES)}")
    return {status.lower() for status in typed}


def _moment(typed: str | None) -> datetime | None:
    if typed is None:
        return None
    try:
        moment = datetime.fromisoformat(typed.strip())
        # Windows knows no local time before 1970.
        return moment.astimezone() if moment.year > 1970 else moment.replace(tzinfo=moment.tzinfo or UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f'--since {typed[:40]}: write the year first, as in 2026-03-31 or "2026-03-31 14:00"'
        ) from None


def _has_tags(run: "ListedRun", wanted: Mapping[str, str]) -> bool:
    from acquisition.recording.notes import tag_key

    own = {tag_key(name): value for name, value in run.tags.items()}
    return all(own.get(tag_key(name), "") == value for name, value in wanted.items())


def _document(run: "ListedRun") -> dict[str, Any]:
    return {
        "path": str(run.path.absolute()),
        "id": run.id,
        "status": run.status,
        "started_utc": run.started.isoformat(),
        "duration_s": run.duration,
        "simulated": run.simulated,
        "plan": run.plan,
        "bearing": run.bearing,
        "oil": run.oil,
        "tags": run.tags,
    }


def _row(run: "ListedRun") -> list[str]:
    cells = (
        f"{run.started.astimezone() if run.started.year > 1970 else run.started:%Y-%m-%d %H:%M}",
        run.path,
        run.plan,
        run.bearing,
        run.oil,
        None if run.duration is None else timedelta(seconds=round(run.duration)),
        run.status,
        "SIMULATED" if run.simulated else "",
        ", ".join(f"{name}={value}" for name, value in run.tags.items()),
    )
    return ["-" if cell is None else on_one_line(cell) for cell in cells]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """One line for each run, however narrow the terminal, so that a path can be copied or searched for."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            cell + " " * (width - cell_len(cell) + 2)
            for cell, width in zip(row, widths, strict=True)
            if width
        ).rstrip()
        for row in rows
    ]
