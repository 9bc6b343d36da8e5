"""Reads the manual's pages: their code blocks, headings, links and pictures."""

import re
import unicodedata
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent


def manual() -> list[Path]:
    return sorted(DOCS.rglob("*.md"))


def name_of(page: Path) -> str:
    """Such as `how-to/calibrate`."""
    return page.relative_to(DOCS if DOCS in page.parents else ROOT).with_suffix("").as_posix()


def blocks(page: Path, languages: str) -> list[tuple[str, str]]:
    """The language and text of each fenced block. A block in a list item is indented."""
    fenced = re.findall(rf"(?ms)^( *)```({languages})\n(.*?)^\1```", page.read_text("utf-8"))
    return [(language, re.sub(rf"(?m)^{indent}", "", text)) for indent, language, text in fenced]


def prose(page: Path) -> str:
    """The page without its fenced blocks, in which a comment would look like a heading."""
    return re.sub(r"(?ms)^( *)```.*?^\1```", "", page.read_text("utf-8"))


def anchor(heading: str) -> str:
    """The anchor that MkDocs gives to a heading."""
    text = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
    return re.sub(r"[-\s]+", "-", re.sub(r"[^\w\s-]", "", text).strip().lower())


def anchors(page: Path) -> list[str]:
    """MkDocs numbers the anchor of a heading that repeats."""
    found: list[str] = []
    for heading in re.findall(r"(?m)^#+ (.*)", prose(page)):
        first = anchor(heading)
        numbered = (f"{first}_{number}" if number else first for number in range(len(found) + 2))
        found.append(next(name for name in numbered if name and name not in found))
    return found


def links(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor of each link and image that stays in the repository."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / file).resolve() if file else page, name) for file, name in found]


def pictures(page: Path) -> list[tuple[Path, str]]:
    """Each image of the page, with the declaration on the line above it, which may be empty."""
    found = re.findall(r"(?s)(?:<!-- picture:((?:(?!-->).)*)-->\s*)?!\[.*?\]\(([^)]*)\)", prose(page))
    return [((page.parent / file).resolve(), " ".join(declared.split())) for declared, file in found]
