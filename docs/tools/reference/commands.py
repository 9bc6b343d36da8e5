"""The page on the `rig` command, from the same texts as `--help`."""

import inspect
from collections.abc import Iterator
from enum import Enum
from typing import Any

import typer

from docs.tools.pages import anchor
from docs.tools.reference.page import Page, code_list, escaped
from docs.tools.reference.source import is_ours
from rig.cli import app

_STATUS = """\
Every command takes `--help`. The exit status is 0 when the command has done its work, 1 when a check or an
expectation has failed, 2 when the input is wrong, and 3 when a run was stopped or an instrument has
failed."""


def commands_page() -> Page:
    page = Page("commands", "Commands")
    (_, root), *commands = _walk("rig", typer.main.get_command(app))
    page.add(_STATUS)
    _write_parameters(page, "rig", root)
    page.table(
        ("Command", "Purpose"),
        [
            (f"[`{name}`](#{anchor(name)})", escaped(_help(command).partition("\n\n")[0]))
            for name, command in commands
            if not hasattr(command, "commands")
        ],
    )
    for name, command in commands:
        page.heading(len(name.split()), f"`{name}`")
        if not hasattr(command, "commands"):
            arguments = [_argument(one) for one in command.params if one.param_type_name == "argument"]
            page.add(f"```text\n{' '.join([name, *arguments])} [OPTIONS]\n```")
        page.add(page.words(name, _help(command)))
        _write_parameters(page, name, command)
    return page


def _walk(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        if not inner.hidden and (hasattr(inner, "commands") or is_ours(inner.callback)):
            yield from _walk(f"{name} {word}", inner)


def _help(command: Any) -> str:
    # A backspace character tells click to keep the lines of the paragraph after it.
    return inspect.cleandoc(command.help or "").replace("\b\n", "")


def _argument(argument: Any) -> str:
    name = (argument.metavar or argument.name.upper()).strip("[].") + "..." * (argument.nargs == -1)
    return name if argument.required else f"[{name}]"


def _write_parameters(page: Page, name: str, command: Any) -> None:
    rows = []
    for parameter in command.params:
        if parameter.hidden:
            continue
        if parameter.param_type_name == "argument":
            spelling = _argument(parameter)
        else:
            value = "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}".replace("|", "/")
            spelling = ", ".join([*sorted(parameter.opts, key=len), *parameter.secondary_opts]) + value
        words = page.words(f"{name} {spelling}", parameter.help)
        rows.append((f"`{spelling}`", " ".join([words, *_remarks(parameter)])))
    page.table(("Argument or option", "Meaning"), rows)


def _remarks(parameter: Any) -> Iterator[str]:
    if parameter.param_type_name == "option" and parameter.required:
        yield "This option is required."
    if isinstance(default := parameter.default, Enum):
        yield f"The choices are {code_list(choice.value for choice in type(default))}."
        default = default.value
    if parameter.show_default and default is not None and default is not False and default != "":
        yield f"The default is `{default}`."
