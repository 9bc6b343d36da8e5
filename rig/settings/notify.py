"""The `[notify]` table of a rig file. Any part of a URL but its scheme may be a secret.

Loading the table needs neither apprise nor the environment.
"""

import re
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field

from acquisition.settings import Period, Settings

MOST_URLS = 16
_LONGEST_URL = 8192
_HIDDEN = "(hidden)"
_VARIABLE = re.compile(r"\$([A-Za-z_][A-Za-z0-9_]*)")
_SCHEME = re.compile(r"([A-Za-z0-9]{1,32})://")


def variable_in(entry: str) -> str | None:
    """The NAME of "$NAME"."""
    return found[1] if (found := _VARIABLE.fullmatch(entry)) else None


def scheme_of(url: str) -> str | None:
    """None if this is no URL, or too long a one."""
    return found[1].lower() if len(url) <= _LONGEST_URL and (found := _SCHEME.match(url)) else None


def is_hidden(entry: str) -> bool:
    """Whether this is what a record keeps in place of a URL."""
    return entry == f"{scheme_of(entry)}://{_HIDDEN}"


def _url_or_variable(entry: str) -> str:
    if not (variable_in(entry) or scheme_of(entry)):
        raise ValueError(
            f'should be a URL of at most {_LONGEST_URL} characters, as in "json://127.0.0.1:8000/", '
            'or "$NAME" for a URL in the environment'
        )
    return entry


class NotifySettings(Settings):
    """The `[notify]` table says where a run sends its messages. It needs `pip install "triborig[notify]"`.

    A run reports its first trip, alarms, warnings, prompts and its end. After five alarms, warnings or
    prompts in ten minutes, further ones are sent as summaries. A failed delivery is tried again, and is noted
    in the run's events. Replays, checks and tests send nothing.
    """

    mistaken_keys: ClassVar[dict[str, str]] = {"every": "sign_of_life", "heartbeat": "sign_of_life"}

    urls: list[Annotated[str, AfterValidator(_url_or_variable)]] = Field(max_length=MOST_URLS, repr=False)
    """Each entry is a URL of the apprise library, or `"$NAME"` for an environment variable that holds one
    whole URL. A URL can contain a secret, so the record and all messages show only its scheme. To see why a
    URL fails, try it with the command `apprise -vv`.
    """
    sign_of_life: Annotated[Period, Field(ge=10)] = 86400.0
    """The time between two messages that say that the run is still going on. Each gives the present step and
    readings.
    """
    urls_from: str | None = None
    """Do not write this key. triborig adds it to stored copies of the table, where it names the rig file from
    which `rig continue` reads the hidden URLs.
    """

    def without_secrets(self, rig_file: Path | None) -> dict[str, Any]:
        """The keys that replace the file's own in a record, from which the URLs can be found again."""
        urls = [entry if variable_in(entry) else f"{scheme_of(entry)}://{_HIDDEN}" for entry in self.urls]
        return {"urls": urls, **({"urls_from": str(rig_file)} if rig_file and urls != self.urls else {})}
