"""`rig report`."""

from pathlib import Path
from typing import Annotated

import typer

from acquisition.errors import InputError
from rig.options.common import new_app
from rig.reports import REPORT_FILE

app = new_app()


@app.command()
def report(
    folders: Annotated[list[Path], typer.Argument(metavar="RUN...", help="One run folder, or several.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .html or .pdf file, instead of report.html or overlay.html."),
    ] = None,
) -> None:
    """Write a run's report as one HTML file, or as a PDF. Up to eight runs are overlaid.

    An earlier report of the same name is replaced. A PDF needs Chrome, Chromium or Edge. If the browser is
    not found, set the environment variable RIG_BROWSER to its path.
    """
    from acquisition.recording import open_run
    from rig.reports.pdf import write_pdf
    from rig.reports.terminal import say
    from rig.runs.run_report import write_report

    path = out or (folders[0] / REPORT_FILE if len(folders) == 1 else Path("overlay.html"))
    # This also keeps a slip from replacing a file of the record.
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"--out {path}: name a file that ends in .html or .pdf")
    runs = [open_run(folder) for folder in folders]
    if not path.parent.is_dir():
        raise InputError(f"--out {path}: there is no folder {path.parent}; create it first")
    try:
        if path.suffix.lower() == ".pdf":
            write_pdf(path, lambda page: write_report(runs, page))
        else:
            write_report(runs, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; name another file with --out") from None
    say(f"Report: {path.absolute()}")
