"""The options that several analyses take."""

from pathlib import Path
from typing import Annotated

import typer

from acquisition.errors import InputError

Sources = Annotated[list[Path], typer.Argument(metavar="SOURCE...", help="Run folders or files.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the plots to this HTML file.")]
Length = Annotated[
    str | None, typer.Option(metavar="LENGTH", help='A length with its unit, such as "7.9 mm".')
]


def plot_file(plot: Path | None, sources: int = 1) -> Path | None:
    """Absolute, since a worker may have been started in another folder."""
    if plot is None:
        return None
    if sources > 1:
        raise InputError("--plot shows one source: name only one")
    if plot.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--plot writes a web page: name a file such as {plot.stem}.html")
    if not plot.parent.is_dir():
        raise InputError(f"--plot: the folder {plot.parent} does not exist")
    return plot.absolute()
