"""What the commands have in common: exit statuses, options, and how values are typed."""

from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from acquisition.errors import InputError


class Status(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    STOPPED = 3


Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder to create.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
PlanName = Annotated[
    str, typer.Argument(metavar="PLAN", help="A preset's name, a plan file, or a Python file.")
]
RigName = Annotated[str, typer.Argument(metavar="RIG", help="A preset's name or a rig file.")]
OtherRig = Annotated[str | None, typer.Option("--rig", metavar="RIG", help="Use this rig instead.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter, the oil, the bearing or its serial."),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", min=0, help="The seed for the simulated rig's true parameters.")
]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault", metavar="DEVICE:KIND@SECONDS", help="Simulate a fault; add +SECONDS for one that passes."
    ),
]
Junit = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the verdicts as JUnit XML, for a CI.")
]
Truth = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Append the simulated plant's true state, as JSON lines.")
]
Start = Annotated[str | None, typer.Option(metavar="TIME", help='From this time on, such as 90 or "2 min".')]
Stop = Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time.")]


def new_app(purpose: str | None = None) -> typer.Typer:
    return typer.Typer(
        help=purpose,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


def quantity(option: str, text: str, unit: str, *, minimum: float | None = None) -> float:
    """An option's value in SI. A bare speed is in rpm, and a bare temperature in °C."""
    from acquisition.units import LAB_UNITS, show, to_si

    try:
        value = to_si(text, unit, bare=LAB_UNITS.get(unit))
    except InputError as error:
        raise InputError(f"--{option}: {error}") from None
    if minimum is not None and value < minimum:
        raise InputError(f"--{option}: must be at least {show(minimum, unit)}")
    return value


def positive(option: str, text: str | None, unit: str) -> float | None:
    if text is None:
        return None
    if not (value := quantity(option, text, unit)) > 0:
        raise InputError(f"--{option}: must be above zero")
    return value


def time_span(start: str | None, stop: str | None) -> tuple[float | None, float | None]:
    first = None if start is None else quantity("start", start, "s")
    last = None if stop is None else quantity("stop", stop, "s")
    if first is not None and last is not None and first >= last:
        raise InputError("--start must be earlier than --stop")
    return first, last


def assignments(texts: list[str] | None, option: str = "--set", example: str = "load=5 kN") -> dict[str, Any]:
    """Each value is read as TOML where it is a number or a list, and is text otherwise."""
    import tomllib

    values = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f'{option} {text}: write NAME=VALUE, as in {option} "{example}"')
        try:
            # In brackets it fails if a comment or a further key follows, which TOML would pass over.
            tomllib.loads(f"value = [{value}]")
            values[name] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            values[name] = value
        if name.replace(".", "_").rpartition("_")[2] == "serial" and not isinstance(values[name], str):
            values[name] = value  # 1.10 and 1.1 are two specimens
    return values
