"""The options `--note` and `--tag`."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from acquisition.errors import InputError

Note = Annotated[
    list[str] | None,
    typer.Option("--note", metavar="TEXT", help="Keep a note with the run; may be given several times."),
]
Tag = Annotated[
    list[str] | None,
    typer.Option("--tag", metavar="NAME=VALUE", help="Tag the run, as in operator=Ada; may be repeated."),
]
BY = "the command line"


def typed_tags(texts: list[str] | None) -> dict[str, str]:
    """Unlike those of `--set`, the values stay text: 007 and 7 are two specimens."""
    from acquisition.recording.notes import checked_tags

    parts = [text.partition("=") for text in texts or ()]
    for name, equals, _ in parts:
        if not equals:
            raise InputError(f'--tag {name[:60]}: write NAME=VALUE, as in --tag "customer=ACME Ltd"')
    return checked_tags((name, value) for name, _, value in parts)


def notes_and_tags(
    note: list[str] | None, tag: list[str] | None, inherited: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """What the two options add to the manifest of a new run. Raises InputError."""
    from acquisition.recording.notes import for_manifest

    return for_manifest(note or (), typed_tags(tag), BY, inherited)
