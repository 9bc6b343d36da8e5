"""One HTML file of plotly figures, which needs no network and no other file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Literal

import jinja2

from acquisition.recording.disk import write_whole
from rig.reports.figures import Figure
from rig.results.section import Table

_LONGEST_FOOTER = 90


@dataclass(frozen=True)
class Plot:
    caption: str
    figure: Figure
    panels: int = 0  # of a stacked figure, which takes the whole width


@dataclass(frozen=True)
class Notice:
    """What a reader must see before anything else."""

    tone: Literal["danger", "simulated", "bad", "good", "note"]
    headline: str
    detail: str = ""


SIMULATED = Notice("simulated", "SIMULATED", "These data come from a model, not from a real rig.")


@dataclass(frozen=True)
class PageSection:
    """A section as the template takes it, with its charts drawn. `section_page.lay_out` makes it."""

    heading: str = ""
    paragraphs: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    tables: Sequence[Table] = ()
    compact: bool = False  # many small plots
    items: Sequence[str] = ()  # a list with bullets
    look: Literal["", "facts", "warnings", "title", "result", "small"] = ""  # a class of the template's style

    @property
    def is_empty(self) -> bool:
        return not (self.paragraphs or self.plots or self.tables or self.items)


def write_page(
    path: Path,
    title: str,
    sections: Sequence[PageSection],
    notices: Sequence[Notice] = (),
    *,
    description: str = "",
    first_page: Sequence[PageSection] = (),
    appendix: Sequence[PageSection] = (),
    footer: str = "",
) -> None:
    """The `appendix` is folded and never printed. The `footer` stands on each printed page."""
    pieces = _template().generate(
        title=title,
        description=description,
        notices=notices,
        first_page=first_page,
        sections=sections,
        appendix=appendix,
        # Every character as an escape of CSS, so that none can end the string or the style.
        footer="".join(f"\\{ord(character):06x}" for character in (footer or title)[:_LONGEST_FOOTER]),
    )
    write_whole(path, b"".join(piece.encode(errors="replace") for piece in pieces))


@cache
def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rig.reports"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    script = files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    return templates.get_template("page.html", globals={"plotly_script": script})
