"""Runs `rig` in a pseudo-terminal, and gives what that terminal shows as HTML."""

import html
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

import pyte
from pyte.screens import Char

RIG = [sys.executable, "-m", "rig"]
COLUMNS = 100
_ROWS = 3000  # enough that nothing scrolls away
_LONGEST_LINE = 600
_COLOURS = {
    "default": "inherit", "black": "#1d2127", "red": "#ff7b72", "green": "#7ee787", "brown": "#f2cc60",
    "blue": "#79c0ff", "magenta": "#d2a8ff", "cyan": "#76e3ea", "white": "#ffffff",
}  # fmt: skip
_STYLE = """margin: 0; padding: 18px 0 18px 34px; background: #1d2127; color: #e6edf3;
font: 17px/1.35 'DejaVu Sans Mono', monospace"""


def run_in_terminal(arguments: list[str]) -> tuple[int, str]:
    """The exit status, and the output with its escape sequences."""
    if sys.platform == "win32":
        raise OSError("The pictures need a pseudo-terminal, so make them on Linux.")
    ours, theirs = os.openpty()
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    environment |= {"TERM": "xterm-256color", "COLUMNS": str(COLUMNS), "LINES": "50", "PYTHONUTF8": "1"}
    output = b""
    with subprocess.Popen(
        [*RIG, *arguments], stdin=subprocess.DEVNULL, stdout=theirs, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        with suppress(OSError):  # Linux reports the end of the output as an error
            while chunk := os.read(ours, 65536):
                output += chunk
    os.close(ours)
    return process.returncode, output.decode()


def as_html(command: str, output: str, most_lines: int) -> str:
    """Long output loses its middle, because a command's verdict comes last."""
    screen = pyte.Screen(_LONGEST_LINE, _ROWS)
    pyte.Stream(screen).feed(f"\x1b[32m$\x1b[0m \x1b[1m{command}\x1b[0m\r\n{output}")
    rows = [screen.buffer[row] for row in range(screen.cursor.y + 1)]
    cells = [[row[column] for column in range(max(row, default=-1) + 1)] for row in rows]
    lines = [_line(part) for row in cells for part in _wrapped(row)]
    while not lines[-1]:
        lines.pop()
    if len(lines) > most_lines:
        last = most_lines // 3
        lines = [*lines[: most_lines - last - 1], "…", *lines[len(lines) - last :]]
    text = "\n".join(lines)
    return f'<body style="margin: 0"><pre style="{_STYLE}">{text}</pre></body>'


def _wrapped(cells: list[Char]) -> Iterator[list[Char]]:
    """A terminal breaks a long line within a word, which is hard to read in a picture."""
    while cells and cells[-1].data == " ":
        cells.pop()
    while len(cells) > COLUMNS:
        space = max((column for column in range(COLUMNS + 1) if cells[column].data == " "), default=0)
        end = space if space > COLUMNS // 2 else COLUMNS
        yield cells[:end]
        cells = cells[end + (end == space) :]
    yield cells


def _line(cells: list[Char]) -> str:
    return "".join(
        f'<span style="{style}">{html.escape("".join(cell.data for cell in alike))}</span>'
        for style, alike in groupby(cells, _style)
    )


def _style(cell: Char) -> str:
    text, ground = (_COLOURS.get(name.removeprefix("bright"), f"#{name}") for name in (cell.fg, cell.bg))
    return f"color: {text}; background: {ground}; font-weight: {'bold' if cell.bold else 'normal'}"
