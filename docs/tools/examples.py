"""Runs a page's `sh`, `python` and `toml` blocks in order, in the current folder."""

import re
import shlex
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from acquisition.errors import InputError
from docs.tools.pages import blocks
from rig.runs.plan_file import load_plan
from rig.runs.rig_file import load_rig
from rig.settings.files import preset_names, read

LANGUAGES = "sh|python|toml"

Rig = Callable[[list[str]], tuple[int, str]]
"""Runs `rig` with these arguments, and gives its exit status and its output."""


class ExampleError(Exception):
    """An example does not do what its page says."""


def run_examples(page: Path, rig: Rig) -> None:
    names: dict[str, Any] = {}
    for language, text in blocks(page, LANGUAGES):
        if language == "python":
            exec(text, names)
        elif language == "toml":
            load_toml(text)
        else:
            for line in command_lines(text):
                run_command(line, rig)


def command_lines(text: str) -> list[str]:
    return [line for line in text.replace("\\\n", " ").splitlines() if shlex.split(line, comments=True)]


def arguments_of(line: str) -> list[str]:
    program, *arguments = shlex.split(line, comments=True)
    if program != "rig":
        raise ExampleError(f"Only `rig` commands can be run, and this is not one: {line}")
    return arguments


def run_command(line: str, rig: Rig) -> None:
    expected = int(said[1]) if (said := re.search(r"# exit status (\d+)", line)) else 0
    status, output = rig(arguments_of(line))
    if status != expected:
        raise ExampleError(f"{line}\nended with exit status {status}, not {expected}:\n{output}")


def load_toml(text: str) -> None:
    """A plan loads as it is, and a piece of a rig file within one of the presets."""
    table = tomllib.loads(text)
    path = Path(named[1] if (named := re.match(r"# (\S+\.toml)\n", text)) else "example.toml")
    path.write_text(text, "utf-8")
    if "step" in table:
        load_plan(path)
    elif table.keys() & {"devices", "estimators"}:
        refusals = []
        for preset in preset_names("rig"):
            try:
                load_rig(merged(read("rig", preset).table, table))
                return
            except InputError as error:
                refusals.append(f"{preset}: {error}")
        raise ExampleError("\n".join(refusals))


def merged(table: dict[str, Any], more: dict[str, Any]) -> dict[str, Any]:
    both = {
        key: merged(table[key], more[key])
        for key in table.keys() & more.keys()
        if type(more[key]) is dict and type(table[key]) is dict
    }
    return {**table, **more, **both}
