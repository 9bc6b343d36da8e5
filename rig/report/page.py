"""One HTML file of plotly figures, which needs no network and no other file."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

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
class Section:
    heading: str = ""
    paragraphs: Sequence[str] = ()
    plots: Sequence[Plot] = ()


def write_page(path: Path, title: str, sections: Sequence[Section]) -> None:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rig.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    script = files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    page = templates.get_template("page.html").render(title=title, sections=sections, plotly_script=script)
    path.write_text(page, encoding="utf-8", errors="replace")
