"""Words for the terminal."""

import os
import sys
import textwrap
from collections.abc import Iterable, Sequence
from contextlib import suppress

from rich.console import Console
from rich.table import Table
from rich.text import Text

from acquisition.errors import printable
from acquisition.stream import EventKind
from rig.results.section import Section

_STYLES = {
    "trip": "bold red", "unconfirmed": "bold white on red", "error": "red", "warning": "yellow",
    "alarm": "bold yellow", "gap": "yellow", "stall": "yellow", "link_lost": "yellow", "prompt": "bold cyan",
    "notification_failed": "yellow",
}  # fmt: skip
# For the software that reads the record, and never listed for people.
UNLISTED = frozenset({EventKind.CLOCK, EventKind.CHECKPOINT})


class TolerantConsole(Console):
    def on_broken_pipe(self) -> None:
        """Rich would discard standard output and exit with status 1, hiding how the run ended."""
        self.quiet = True


def plain(text: object, style: str = "") -> Text:
    """Someone's words as words: no markup, and no escape sequences for the terminal to obey."""
    return Text(printable(text), style=style)


def tell(text: object) -> None:
    """On standard error, which may have gone with its terminal: that must not end a run."""
    with suppress(OSError):
        TolerantConsole(stderr=True, highlight=False).print(plain(text), soft_wrap=True)


def discard_unwritable_output() -> None:
    """Python exits with status 120 if it cannot flush a stream, which would hide how the run ended."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            null = os.open(os.devnull, os.O_WRONLY)
            os.dup2(null, stream.fileno())
            os.close(null)


def event_line(time: float, kind: str, message: str) -> Text:
    return plain(f"{time:8.1f} s  {kind:<9} {message}", _STYLES.get(kind, ""))


def is_notable(kind: str) -> bool:
    return kind in _STYLES and kind != EventKind.PROMPT


_NARROW_HEADING = 8


def say(text: object, style: str = "") -> None:
    TolerantConsole(highlight=False).print(plain(text, style), soft_wrap=True)


def say_wrapped(text: str, style: str = "") -> None:
    """Prose, broken between words. `say` leaves a path whole, so that it can be copied."""
    console = TolerantConsole(highlight=False)
    console.print(plain(text, style), soft_wrap=not console.is_terminal)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], numbers_from: int = 1) -> None:
    console = TolerantConsole(highlight=False)
    if not console.is_terminal:
        console.width = 200  # a log file has no margin to wrap at
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(headings, *cells, strict=False)]
    if sum(widths) + 2 * (len(widths) - 1) > console.width:
        # Rich would narrow all wide columns alike, and break their headings within words.
        headings = [textwrap.fill(heading, _NARROW_HEADING, break_long_words=False) for heading in headings]
    table = Table(box=None, show_header=any(headings), pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(
            plain(heading), justify="right" if index >= numbers_from else "left", overflow="fold"
        )
    for row in cells:
        table.add_row(*row)
    console.print(table)


def print_section(section: Section) -> None:
    """All but its charts. Warnings come last, where the eye ends up."""
    if section.heading:
        say(section.heading, "bold")
    for paragraph in section.paragraphs:
        say_wrapped(paragraph)
    for table in section.tables:
        is_facts = not any(table.headings)
        if table.caption or not is_facts:
            say(table.caption and f"\n{table.caption}")
        print_table(table.headings, table.rows, numbers_from=2 if is_facts else 1)
    for warning in section.warnings:
        say_wrapped(f"\nWarning: {warning}.", "bold yellow")
