"""Finding, reading and validating TOML, with errors that name the file and the key."""

import re
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from acquisition.errors import InputError, suggest
from acquisition.text import decode
from rig.settings.mistakes import Mistakes, MistakesError, placed
from rig.settings.mistakes import inside as inside
from rig.settings.validation_messages import messages

FORMAT = 1
MAX_BYTES = 1_000_000
MAX_DEPTH = 24
# tomllib takes quadratic time over a long dotted key, so that is caught before it parses.
_DEEP_KEY = re.compile(rf"""(?<![\w"'.-])(?:[\w"'-]++[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}""")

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
    recorded: bool = False  # from a run's record, which must open whatever has been refused since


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
        raise MistakesError([placed(keys, message) for message in messages(error, table)]) from None


def validate_sound_keys(
    model: type[M], table: Mapping[str, Any], mistakes: Mistakes, *keys: str
) -> tuple[M, set[str]]:
    """For a table whose keys all have defaults: keep its mistakes, and go on with the rest of it.

    Also returns the keys from which something was left out. An entry that only has a bad name stays.
    """
    try:
        return model.model_validate(table), set()
    except ValidationError as error:
        mistakes.add(*(placed(keys, message) for message in messages(error, table)))
        details = error.errors()
    sound = {key: value for key, value in table.items() if key in model.model_fields}
    collections: dict[str, dict[str, Any]] = {}
    damaged: set[str] = set()  # a misspelt key also has an error under the key that it seems to mean
    for detail in details:
        key, *within = detail["loc"]
        if within and isinstance(model.model_fields[str(key)].get_default(call_default_factory=True), dict):
            entries = collections.setdefault(str(key), dict(table[str(key)]))
            if within[-1] == "[key]":
                continue
            entries.pop(str(within[0]), None)
        damaged.add(str(key))
    rest = {key: value for key, value in sound.items() if key not in damaged and key not in collections}
    return model.model_validate(rest).model_copy(update=collections), damaged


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
    remedy = suggest(path.name, presets + near)
    if kind in ("bearing", "oil"):  # a name that is nearly the same is another product
        remedy = f"choose from {', '.join(presets)}, or describe it in a TOML file and give that file's path"
    raise InputError(f"{str(reference)[:200]!r} is no {kind} file or preset; {remedy}")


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
        table = _table_in(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"is not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    if _depth(table) > MAX_DEPTH:
        raise too_deep
    return deepcopy(table)


@lru_cache(maxsize=32)
def _table_in(text: str) -> dict[str, Any]:
    """The same presets are read again and again, and copying a table is quicker than parsing it."""
    return tomllib.loads(text)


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


def texts_in(value: object) -> list[str]:
    """All the texts among a table's values."""
    if isinstance(value, str):
        return [value]
    items = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else ()
    return [text for item in items for text in texts_in(item)]
