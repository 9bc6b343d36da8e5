"""Runs `rig` in a pseudo-terminal, and gives what that terminal shows as HTML."""

import html
import os
import subprocess
import sys
from contextlib import suppress
from itertools import groupby

import pyte
from pyte.screens import Char

RIG = [sys.executable, "-m", "rig"]
COLUMNS = 100
_ROWS = 3000  # enough that nothing scrolls away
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
    screen = pyte.Screen(COLUMNS, _ROWS)
    pyte.Stream(screen).feed(f"\x1b[32m$\x1b[0m \x1b[1m{command}\x1b[0m\r\n{output}")
    used = max(row for row, text in enumerate(screen.display) if text.strip()) + 1
    lines = [_line([screen.buffer[row][column] for column in range(COLUMNS)]) for row in range(used)]
    if len(lines) > most_lines:
        last = most_lines // 3
        lines = [*lines[: most_lines - last - 1], "…", *lines[len(lines) - last :]]
    text = "\n".join(lines)
    return f'<body style="margin: 0"><pre style="{_STYLE}">{text}</pre></body>'


def _line(cells: list[Char]) -> str:
    return "".join(
        f'<span style="{style}">{html.escape("".join(cell.data for cell in alike))}</span>'
        for style, alike in groupby(cells, _style)
    )


def _style(cell: Char) -> str:
    text, ground = (_COLOURS.get(name.removeprefix("bright"), f"#{name}") for name in (cell.fg, cell.bg))
    return f"color: {text}; background: {ground}; font-weight: {'bold' if cell.bold else 'normal'}"
