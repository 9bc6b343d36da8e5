"""Keeps two runs on one computer away from the same instrument.

The locks hold for every account. They are in `/run/lock`, or in `/tmp` where not everybody may write there,
or in `%PUBLIC%/triborig-locks` on Windows. Spellings of one address share a lock, such as a host's name and
its address. A name that takes more than a second to look up is locked only as it is written.
"""

import ipaddress
import os
import re
import socket
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from acquisition.computer_lock import ComputerLock
from acquisition.errors import DeviceError
from drivers.driver import Driver

_LOOK_UP_TIME = 1.0  # s for all host names together
_THIS_COMPUTER = "127.0.0.1"
_ALSO_THIS_COMPUTER = ("localhost", "::1", "0.0.0.0", "::")
_USUAL_PORTS = {"tcp": "502", "opc.tcp": "4840"}
_LOCAL_DAQ, _LOCAL_DAQ_SERVER = "local/", "localhost:31763/"
_HOST = r"(?P<host>\[[^\]]+\]|[\w.-]+)"
_NETWORK_PLACES = (
    re.compile(rf"tcpip\d*::{_HOST}(?:::(?P<port>\d+)::socket)?(?P<rest>.*)"),
    re.compile(rf"(?P<scheme>[a-z.]+)://{_HOST}(?::(?P<port>\d+))?(?P<rest>.*)"),
    re.compile(rf"{_HOST}:(?P<port>\d+)(?P<rest>/.*|)"),
)
_VISA_SERIAL_PORT = re.compile(r"asrl(.+?)(?:::instr)?", re.IGNORECASE)
_COM_PORT = re.compile(r"(?:\\\\\.\\)?(?:com)?(\d+):?", re.IGNORECASE)


@contextmanager
def lock_instruments(drivers: Sequence[Driver[Any]]) -> Iterator[None]:
    """Keeps other runs on this computer away, since a second client on a serial server takes our replies."""
    names = _lock_names(driver.place for driver in drivers)
    users = {name: driver for driver in drivers for name in names[driver.place]}
    with ExitStack() as locks:
        for name, driver in users.items():
            lock, instrument = ComputerLock(name), f"{driver.name} (at {driver.place})"
            try:
                is_ours = lock.acquire()
            except OSError as error:
                raise DeviceError(
                    f"{instrument} cannot be locked against a second run ({error.strerror}): "
                    f"delete {lock.path} if it exists, and let this account write to its folder"
                ) from None
            if not is_ours:
                raise DeviceError(f"{instrument} is in use by another run on this computer")
            locks.callback(lock.release)
        yield


def _lock_names(places: Iterable[str]) -> dict[str, list[str]]:
    """The lock names of each place. Two ways of writing the same place share at least one name."""
    on_network = {place: _split_network_place(place) for place in places}
    addresses = _look_up({split[0] for split in on_network.values() if split})
    return {
        place: [host + split[1] for host in sorted(addresses[split[0]])] if split else [_local_name(place)]
        for place, split in on_network.items()
    }


def _split_network_place(place: str) -> tuple[str, str] | None:
    """The host, and what tells the instrument from others on that host."""
    place = place.lower()
    if place.startswith(_LOCAL_DAQ):
        place = _LOCAL_DAQ_SERVER + place.removeprefix(_LOCAL_DAQ)
    for pattern in _NETWORK_PLACES:
        if match := pattern.fullmatch(place):
            port = match["port"] or _USUAL_PORTS.get(match.groupdict().get("scheme", ""), "")
            return match["host"].strip("[]"), f":{port.lstrip('0')}{match['rest'].rstrip('/')}"
    return None


def _local_name(place: str) -> str:
    if visa := _VISA_SERIAL_PORT.fullmatch(place):
        place = visa[1]
    if port := _COM_PORT.fullmatch(place):
        return f"COM{int(port[1])}"
    return os.path.normcase(os.path.realpath(place)) if os.path.lexists(place) else place.lower()


def _look_up(hosts: set[str]) -> dict[str, set[str]]:
    """Each host's name and its addresses. A name server that is slow to answer leaves the name alone."""
    found = {host: {_normalised(host)} for host in hosts}

    def look_up(host: str) -> None:
        with suppress(OSError, UnicodeError):
            answers = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
            found[host] = found[host] | {_normalised(str(answer[4][0])) for answer in answers}

    names = [host for host in hosts if not _is_address(_normalised(host))]
    threads = [threading.Thread(target=look_up, args=(name,), daemon=True) for name in names]
    deadline = time.monotonic() + _LOOK_UP_TIME
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return dict(found)


def _is_address(host: str) -> bool:
    with suppress(ValueError):
        ipaddress.ip_address(host)
        return True
    return False


def _normalised(host: str) -> str:
    host = str(ipaddress.ip_address(host)) if _is_address(host) else host.rstrip(".")
    return _THIS_COMPUTER if host in _ALSO_THIS_COMPUTER else host
