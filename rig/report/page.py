"""One HTML file of plotly figures, which needs no network and no other file."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

import jinja2

Figure = dict[str, Any]
"""`data` and `layout` in plotly's JSON schema, of plain lists and numbers.

Plotly reads tags in a figure's strings, so users' text belongs in the headings and captions around it.
"""


@dataclass(frozen=True)
class Plot:
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Table:
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Notice:
    """What a reader must see before anything else."""

    tone: Literal["danger", "simulated", "bad", "good"]
    headline: str
    detail: str = ""


@dataclass(frozen=True)
class Section:
    heading: str = ""
    paragraphs: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    tables: Sequence[Table] = ()
    compact: bool = False  # many small plots


def write_page(path: Path, title: str, sections: Sequence[Section], notices: Sequence[Notice] = ()) -> None:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rig.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    script = files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    page = templates.get_template("page.html").render(
        title=title, notices=notices, sections=sections, plotly_script=script
    )
    # On a full disk, half a page must neither pass for a whole one nor replace it.
    draft = path.with_name(f"{path.name}.part")
    try:
        draft.write_text(page, encoding="utf-8", errors="replace")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
