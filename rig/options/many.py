"""What the commands that take several sources share: their options, their table and their exit status."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.digits import format_number
from acquisition.errors import InputError
from rig.options.common import Status
from rig.options.reading import say_what_was_read

if TYPE_CHECKING:
    from rig.runs.batch import Finding

Jobs = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="The number of processes; by default one for each core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Work on this Dask cluster, as tcp://HOST:PORT. This needs the extra 'dask'. "
        "The workers need the same triborig, and the same files at the same paths.",
    ),
]

Document = dict[str, Any]


def present(
    findings: Sequence["Finding"],
    as_json: bool,
    detail: Callable[[Document], None],
    row: Callable[[Document], Mapping[str, object]],
    more: Mapping[str, Any] | None = None,
) -> None:
    """One source in `detail`, or several as a table with a `row` each. Exits with 2 if any of them failed.

    The JSON lists them under `sources`, beside `more`. What a document has under `read` is said too.
    """
    from rig.options.output import print_json
    from rig.reports.terminal import tell

    if len(findings) == 1 and findings[0].error is not None:
        raise InputError(findings[0].error)
    documents = [
        {"path": str(finding.source), **finding.document, "error": finding.error} for finding in findings
    ]
    if as_json:
        # One source is the usual case, so the first one's findings are also at the top.
        print_json({**documents[0], "sources": documents, **(more or {})})
    elif len(documents) == 1:
        detail(documents[0])
    else:
        _print_rows(documents, row)
    for document in documents:
        if document.get("read"):
            say_what_was_read(document["read"], as_json, _short_path(document) if len(documents) > 1 else "")
    errors = [finding.error for finding in findings if finding.error is not None]
    for error in errors:
        tell(f"rig: {error}")
    if errors:
        raise typer.Exit(Status.BAD_INPUT)


def _print_rows(documents: Sequence[Document], row: Callable[[Document], Mapping[str, object]]) -> None:
    from rig.reports.terminal import print_table

    rows = [{} if document["error"] is not None else row(document) for document in documents]
    headings = list(dict.fromkeys(heading for entry in rows for heading in entry))
    lines = []
    for document, cells in zip(documents, rows, strict=True):
        note = (
            " (FAILED)" if document["error"] is not None else " (SIMULATED)" * bool(document.get("simulated"))
        )
        lines.append([_short_path(document) + note, *(_cell(cells.get(heading)) for heading in headings)])
    print_table(["source", *headings], lines)


def _short_path(document: Document) -> str:
    return str(document["path"]).removeprefix(f"{Path.cwd()}{os.sep}")


def _cell(value: object) -> str:
    if value is None:
        return "–"
    return format_number(value) if isinstance(value, float) else str(value)
