"""The options with which `rig import` and every `rig analyze` read a file, and how they say what was read."""

import functools
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.errors import InputError
from rig.options.common import positive

if TYPE_CHECKING:
    from rig.results.what_was_read import WhatWasRead
    from rig.runs.reading_options import ReadingOptions


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Put it below `@app.command()`. The parameter `reading: "ReadingOptions"` becomes all the options.

    Write that parameter after a `*`, so that it needs no default.
    """
    shared = inspect.signature(_reading_options).parameters
    parameters: list[inspect.Parameter] = []
    for own in inspect.signature(command).parameters.values():
        parameters += shared.values() if own.name == "reading" else [own]

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        reading = _reading_options(**{name: given.pop(name) for name in shared})
        command(reading=reading, **given)

    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options


def _reading_options(
    *,
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="The sample rate of a file that states none.")
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of times, by heading or number from 1.")
    ] = None,
    maps: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="NAME=COLUMN", help="The column for an input or a rig's channel."),
    ] = None,
    units: Annotated[
        list[str] | None,
        typer.Option("--unit", metavar="COLUMN=UNIT", help="A column's unit, by heading or number from 1."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A text file's code page, such as cp1252.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="A text file's decimal mark.")
    ] = None,
    dates: Annotated[
        str | None, typer.Option(metavar="dmy|mdy", help="Whether dates give the day or the month first.")
    ] = None,
) -> "ReadingOptions":
    from acquisition.formats.columns import Options
    from rig.runs.reading_options import ReadingOptions

    # A heading may hold an equals sign, which a unit or an input's name never does.
    given_units = _pairs("--unit", "COLUMN=UNIT", "column", units or (), str.rpartition)
    options = Options(
        positive("rate", rate, "Hz"), time, encoding, decimal, dates, tuple(given_units.items())
    )
    return ReadingOptions(options, _pairs("--map", "NAME=COLUMN", "name", maps or (), str.partition))


def _pairs(
    option: str, form: str, key: str, texts: Sequence[str], split: Callable[[str, str], tuple[str, str, str]]
) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        left, _, right = (part.strip() for part in split(text, "="))
        if not (left and right) or left in pairs:
            raise InputError(f"{option} {text}: write {form}, once for each {key}")
        pairs[left] = right
    return pairs


def say_what_was_read(read: "WhatWasRead | Mapping[str, Any]", as_json: bool, source: str = "") -> None:
    """Call it after the result is printed. With `as_json` it only puts the warnings on standard error.

    `source` names the file, where there are several. `many.present` calls this for each document's `read`.
    """
    from rig.reports.terminal import say_wrapped, tell
    from rig.results.what_was_read import WhatWasRead

    if not isinstance(read, WhatWasRead):
        read = WhatWasRead.restore(read)
    if not as_json and (lines := read.lines()):
        say_wrapped("\n".join([f"\n{source}:" if source else "", *lines]))
    # A terminal shows both streams, and would show each warning twice.
    if as_json or not (sys.stdout.isatty() and sys.stderr.isatty()):
        for warning in read.warnings:
            tell(f"rig: warning: {source}{': ' * bool(source)}{warning}")
