"""Where the live page listens, and who may reach it.

Any address but loopback needs a token, and loopback then needs it too. A generated token is printed only to a
terminal. Requests from other sites' pages are refused, and so are host names other than the computer's own.
"""

import ipaddress
import os
import re
import secrets
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from acquisition.errors import InputError

DEFAULT_ADDRESS = "127.0.0.1:0"
TOKEN_VARIABLE = "RIG_WEB_TOKEN"
_TOKEN = re.compile(r"[A-Za-z0-9_-]{16,200}")
_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]{2,45})\]|([A-Za-z0-9._-]{1,253})):([0-9]{1,5})")


@dataclass(frozen=True)
class Endpoint:
    socket: socket.socket
    host: str  # as it was given
    token: str | None = field(repr=False)
    token_is_generated: bool = False
    # Of a manual run. It is apart from `token`, which everyone who watches must know.
    operator_token: str | None = field(default=None, repr=False)

    @property
    def url(self) -> str:
        """The page's address, without the token."""
        host = socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.socket.getsockname()[1]}/"

    @property
    def invitation(self) -> str:
        """For standard error. It holds the token only if that was generated, and so goes to a terminal."""
        if self.token is None:
            return f"Live page: {self.url}"
        return (
            f"Live page: {self.url}?token={self.token if self.token_is_generated else '$' + TOKEN_VARIABLE}"
        )

    @property
    def is_on_loopback(self) -> bool:
        """Whether it listens on loopback, which is the only place from which to resume or answer."""
        address = ipaddress.ip_address(self.socket.getsockname()[0])
        return address.is_loopback or address.is_unspecified

    def is_named(self, host: str) -> bool:
        """A foreign name that resolves to this computer would make its site's pages count as ours."""
        if is_loopback(host) or host in ("localhost", self.host.lower()):
            return True
        own_name = socket.gethostname().lower().partition(".")[0]
        return self.token is not None and (_ip(host) is not None or host.partition(".")[0] == own_name)

    def admits(self, token: str) -> bool:
        return self.token is None or _is_same(token, self.token) or self.is_operators(token)

    def is_operators(self, token: str) -> bool:
        return self.operator_token is not None and _is_same(token, self.operator_token)

    def with_operator(self) -> "Endpoint":
        """With a new token for the operator of a manual run."""
        if not self.is_on_loopback:
            raise InputError(
                f"--web {self.host}: a manual run is steered from this computer's loopback address; "
                "use 127.0.0.1:PORT, or 0.0.0.0:PORT to let others watch"
            )
        return replace(self, operator_token=secrets.token_urlsafe(18))

    @property
    def operator_url(self) -> str:
        """With the operator's token, and on loopback even where the page listens on every address."""
        host, port = self.socket.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/?token={self.operator_token}"


@contextmanager
def listening(address: str = DEFAULT_ADDRESS) -> Iterator[Endpoint]:
    """Take the port now, so that a busy one is known before anything moves."""
    match = _ADDRESS.fullmatch(address)
    if match is None or int(match[3]) > 65535:
        raise InputError(f"--web {address[:80]!r}: write HOST:PORT, such as 127.0.0.1:8080; port 0 is any")
    host = match[1] or match[2]
    try:
        family = socket.AF_INET6 if match[1] else socket.AF_INET
        listener = socket.create_server((host, int(match[3])), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        raise InputError(
            f"--web {address}: cannot listen there: {error}; choose another address, or port 0 for a free one"
        ) from None
    with listener:
        token = os.environ.get(TOKEN_VARIABLE) or None
        if token is not None and not _TOKEN.fullmatch(token):
            raise InputError(f"{TOKEN_VARIABLE}: give it 16 to 200 letters, digits, hyphens or underscores")
        if token is not None or is_loopback(listener.getsockname()[0]):
            yield Endpoint(listener, host, token)
        elif sys.stderr.isatty():
            yield Endpoint(listener, host, secrets.token_urlsafe(18), token_is_generated=True)
        else:
            raise InputError(
                f"--web {address}: other computers need a token, and a generated one would end up in "
                f"your log; set {TOKEN_VARIABLE}"
            )


def is_loopback(host: str) -> bool:
    address = _ip(host)
    return address is not None and address.is_loopback


def _is_same(offered: str, token: str) -> bool:
    return secrets.compare_digest(offered.encode(errors="replace"), token.encode())


def _ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
