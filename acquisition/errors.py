"""The user's mistakes and the instruments' failures are different exceptions."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, a name or an argument is wrong. The message names the cause and the remedy."""


class DeviceError(Exception):
    """An instrument refused a request or reported a fault.

    From `run_plan`, it means that an instrument was not ready and that the run never started.
    """


class LinkError(DeviceError):
    """No reply, or one that cannot be trusted. The link must be reopened before it is used again."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: its near miss, or else the choices."""
    choices = sorted(known)
    if near := get_close_matches(name.lower(), choices, n=1):
        return f"did you mean {near[0]!r}?"
    return f"choose from {', '.join(choices)}" if choices else "there is none to choose from"


def printable(text: object) -> str:
    """Without the escape sequences that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", str(text))


def on_one_line(text: object) -> str:
    """Printable, and unable to pass for further lines or to turn the rest of its line around."""
    return printable(re.sub(r"[\t-\r\u2028\u2029\u202a-\u202e\u2066-\u2069]+", " ", str(text)))
