"""Finding, reading and validating TOML, with errors that name the file and the key."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from acquisition.errors import InputError, suggest
from acquisition.text import decode

FORMAT = 1
MAX_BYTES = 1_000_000
MAX_DEPTH = 24
_MAX_COMPLAINTS = 5
# tomllib takes quadratic time over a long dotted key, so that is caught before it parses.
_DEEP_KEY = re.compile(rf"""(?<![\w"'.-])(?:[\w"'-]++[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}""")
_KEY_PATH = re.compile(r"(?![\w.]*\.toml: )[\w.\[\]]+: ")

_PACKAGE = Path(__file__).resolve().parent.parent
# The wheel carries the presets inside the package; a checkout has them beside it.
PRESETS = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent / "config"

Reference = str | PathLike[str]
M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    """A TOML table and where it came from."""

    table: dict[str, Any]
    origin: str
    folder: Path | None = None  # what paths inside it are relative to


def preset_names(kind: str) -> list[str]:
    return sorted(path.stem for path in (PRESETS / f"{kind}s").glob("*.toml"))


def read(kind: str, reference: Reference | Mapping[str, Any], folder: Path | None = None) -> Document:
    """Read a "rig", "plan", "bearing" or "oil", given as a preset's name, a path, or the table itself."""
    if isinstance(reference, Mapping):
        document = Document(dict(reference), f"the {kind} table", folder)
    else:
        path = _find(kind, reference, folder)
        with inside(path):
            document = Document(_parse(path), str(path), path.parent)
    version = document.table.get("format", FORMAT)
    if type(version) is not int or version != FORMAT:
        raise InputError(
            f"{document.origin}: format: this triborig reads format {FORMAT}, not {version!r}; "
            "correct the number, or upgrade triborig"
        )
    return document


def validate(model: type[M], table: object, *keys: str | int, context: object = None) -> M:
    """Validate the table that stands at `keys` in its file."""
    try:
        return model.model_validate(table, context=context)
    except ValidationError as error:
        complaints = [_complaint(keys, table, detail) for detail in error.errors()]
        raise InputError("\n  ".join(list(dict.fromkeys(complaints))[:_MAX_COMPLAINTS])) from None


@contextmanager
def inside(*place: object) -> Iterator[None]:
    """Put a file's name, or the keys that lead to a table, before any InputError."""
    try:
        yield
    except InputError as error:
        # Keys that were added further in continue the path.
        joint = "." if _KEY_PATH.match(str(error)) and _KEY_PATH.match(f"{_spell(place)}: ") else ": "
        raise InputError(f"{_spell(place)}{joint}{error}") from None


def _find(kind: str, reference: Reference, folder: Path | None) -> Path:
    presets = preset_names(kind)
    if isinstance(reference, str) and reference.lower() in presets:
        return PRESETS / f"{kind}s" / f"{reference.lower()}.toml"
    # A file written on Windows may be opened anywhere.
    path = (folder or Path()) / Path(str(reference).replace("\\", "/")).expanduser()
    try:
        if path.is_file():
            return path
        near = [file.name for file in path.parent.glob("*.toml")]
    except (OSError, ValueError):
        near = []
    raise InputError(
        f"{str(reference)[:200]!r} is no {kind} file or preset; {suggest(path.name, presets + near)}"
    )


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"is larger than the limit of {MAX_BYTES // 1000} kB")
    text = decode(data, comment=b"#")
    too_deep = InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"is not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    if _depth(table) > MAX_DEPTH:
        raise too_deep
    return table


def _syntax_hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    if re.search("[“”„‘’]", line):
        return '; use straight quotes (")'
    if "\\" in line:
        return "; write a path with / or in single quotes"
    if re.search(r"=\s*[-+\d.]+\s*[^\W\d]", line):
        return '; put a quantity in quotes, as in "10 kN"'
    return ""


def _depth(table: dict[str, Any]) -> int:
    depth = 0
    level: list[Any] = [table]
    while level := [
        child
        for parent in level
        for child in (parent.values() if isinstance(parent, dict) else parent)
        if isinstance(child, dict | list)
    ]:
        depth += 1
    return depth


def _complaint(keys: tuple[str | int, ...], table: Any, detail: Any) -> str:
    place = list(keys)
    # pydantic also lists the members of unions that it tried; only what is in the file helps the reader.
    for key in detail["loc"]:
        if isinstance(table, Mapping | list) and key in (
            range(len(table)) if isinstance(table, list) else table
        ):
            place.append(key)
            table = table[key]
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "should")
    match detail["type"]:
        case "missing":
            place.append(detail["loc"][-1])
            message = "is missing"
        case "unknown_key":
            place.append(detail["ctx"]["key"])
        case "string_pattern_mismatch":
            message = "should start with a letter and hold only a-z, 0-9 and _ (48 at most)"
        case "model_type" | "dict_type":
            message = "should be a table"
    return f"{_spell(tuple(place))}: {message}" if place else message


def _spell(place: tuple[object, ...]) -> str:
    """Keys as a reader counts them: the first `[[step]]` is step[1]."""
    return "".join(f"[{key + 1}]" if type(key) is int else f".{key}" for key in place).removeprefix(".")
