"""A generated page of Markdown."""

import re
from collections.abc import Iterable, Sequence

from docs.tools.pages import DOCS

_FIRST_LINE = "<!-- Written by `python -m docs.tools.reference`. Do not edit this page by hand. -->"
_CODE = re.compile(r"(```.*?```|`[^`]*`|(?:^    [^\n]*\n?)+)", re.DOTALL | re.MULTILINE)
_SECTION = re.compile(r"^([A-Z]\w+:)\n((?:    .*\n?)+)", re.MULTILINE)


class Page:
    """Owns the text so far, and the list of the things in it that have no description."""

    def __init__(self, name: str, title: str) -> None:
        self.path = DOCS / "reference" / f"{name}.md"
        self.lacking: list[str] = []
        self._paragraphs = [_FIRST_LINE, f"# {title}"]

    @property
    def text(self) -> str:
        return "\n\n".join(self._paragraphs) + "\n"

    def add(self, *paragraphs: str) -> None:
        self._paragraphs += filter(None, paragraphs)

    def heading(self, level: int, text: str) -> None:
        self.add(f"{'#' * level} {text}")

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        if lines := [_row(row) for row in rows]:
            self.add("\n".join([_row(headings), "|---" * len(headings) + "|", *lines]))

    def words(self, what: str, text: str | None) -> str:
        """The description of `what`, which must have one."""
        if not text:
            self.lacking.append(what)
        return escaped(_SECTION.sub(_as_list, text or ""))


def _as_list(section: re.Match[str]) -> str:
    """A docstring's section such as `Args:` has an indented `name: words` for each entry."""
    return f"{section[1]}\n\n" + re.sub(r"(?m)^    ([\w*][\w*, ]*): ", r"- `\1`: ", section[2])


def escaped(text: str) -> str:
    """Outside code, Markdown would take `N*m` for emphasis and `<name>` for HTML."""
    parts = _CODE.split(text)
    parts[::2] = [re.sub(r"(?<=\w)\*(?=\w)", r"\\*", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(map(_cell, cells)) + " |"


def _cell(text: str) -> str:
    parts = _CODE.split(" ".join(text.split()))
    parts[::2] = [part.replace("|", "\\|") for part in parts[::2]]
    return "".join(parts)


def listed(words: Iterable[str], last: str = "or") -> str:
    *first, final = words
    return f"{', '.join(first)} {last} {final}" if first else final


def code_list(names: Iterable[str]) -> str:
    return listed((f"`{name}`" for name in sorted(names)), "and")
