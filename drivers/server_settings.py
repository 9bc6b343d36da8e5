"""The keys of a device that is a server on the network: its URL, and a login."""

import os
import re
from collections.abc import Collection
from typing import Self
from urllib.parse import SplitResult, urlsplit

from pydantic import field_validator, model_validator

from drivers.driver import DeviceSettings

_LONGEST_URL = 1024


def split_url(address: str, schemes: Collection[str], form: str) -> SplitResult:
    """Raises ValueError, whose message never repeats the address: it may hold a password."""
    if "@" in address:
        raise ValueError('the record keeps the address, so give the login as user and password = "$NAME"')
    try:
        url = urlsplit(address)
        host, port = url.hostname or "", url.port
        host.encode("idna")
    except ValueError:
        raise ValueError(f"write {form}") from None
    well_formed = len(address) <= _LONGEST_URL and address.isprintable() and " " not in host
    if not well_formed or url.scheme not in schemes or not host or port == 0 or url.fragment:
        raise ValueError(f"write {form}")
    return url


def is_loopback(url: SplitResult) -> bool:
    return url.hostname in ("127.0.0.1", "::1", "localhost")


class ServerSettings(DeviceSettings):
    """A device that is a server on the network, and may need a login."""

    user: str | None = None
    """The user name for the login."""
    password: str | None = None
    """The environment variable that holds the password, written as `"$NAME"`. The password itself is refused
    here, because each run's record keeps the rig file."""

    @field_validator("password", mode="before")
    @classmethod
    def _names_a_variable(cls, password: object) -> object:
        if not (isinstance(password, str) and re.fullmatch(r"\$[A-Za-z_][A-Za-z0-9_]*", password)):
            raise ValueError(
                'the record keeps the rig file, so put it in an environment variable, and write "$NAME"'
            )
        return password

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password and not self.user:
            raise ValueError("user: is missing; a password needs one")
        return self

    def password_from_environment(self) -> str | None:
        """None if the variable is not set. That is no error yet, since a simulator needs no password."""
        return os.environ.get(self.password[1:]) if self.password else None

    def login_remedy(self) -> str:
        if not self.user:
            return 'give user and password = "$NAME"'
        if not self.password:
            return f'give password = "$NAME" for the user {self.user!r}'
        if self.password_from_environment() is None:
            return f"put the password in the environment variable {self.password[1:]}, which is not set"
        return f"check the user {self.user!r}, and the password in {self.password[1:]}"
