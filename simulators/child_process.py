"""Starting and ending the process in which simulators run, and keeping it for the next simulation."""

import os
import pickle
import secrets
import socket
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

from acquisition.errors import DeviceError
from simulators.devices.device import LOOPBACK
from simulators.scenario import Scenario

LONGEST_SILENCE = 300.0  # s; on a new computer the plant's kernels are compiled first
_LONGEST_ENDING = 5.0  # s


class ChildProcess:
    """Owns one process and its connection. The process begins to load its first scenario at once."""

    def __init__(self, scenario: Scenario) -> None:
        self.environment = _environment()
        self.control: Connection | None = None
        self._secret = secrets.token_bytes(16)
        self._listener = socket.create_server((LOOPBACK, 0))
        # -P keeps a models.py in the user's folder from shadowing ours.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "simulators"],
            stdin=subprocess.PIPE,
            env=self.environment,
            # Ctrl-C reaches a whole process group, and the plant must still be there for the safe state.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self.process.stdin is not None
        with self.process.stdin as pipe:
            pickle.dump((scenario, self._listener.getsockname()[1], self._secret), pipe)

    def connect(self) -> Connection:
        self.control = self.control or self._accept()
        return self.control

    def load(self, scenario: Scenario) -> bool:
        """After `end`. False if the process has gone, or was started with other environment variables."""
        if self.control is not None and self.environment == _environment() and self.process.poll() is None:
            with suppress(OSError):
                self.control.send((scenario, Path.cwd()))
                return True
        return False

    def end(self) -> bool:
        """Close the simulation. True if the process now waits for another."""
        with suppress(OSError, EOFError):
            if self.control is not None:
                self.control.send(("end", None))
                return self.control.poll(_LONGEST_ENDING) and self.control.recv() == "ended"
        return False

    def close(self) -> None:
        if self.control is not None:
            self.control.close()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_LONGEST_ENDING)
        self.process.kill()
        self.process.wait()
        self._listener.close()

    def _accept(self) -> Connection:
        self._listener.settimeout(0.2)
        for _ in range(round(LONGEST_SILENCE / 0.2)):
            if self.process.poll() is not None:
                raise DeviceError("the simulators' process ended while starting")
            with suppress(TimeoutError):
                peer, _ = self._listener.accept()
                with peer:
                    # Only our own child may send us pickles.
                    peer.settimeout(30)
                    if secrets.compare_digest(peer.recv(len(self._secret)), self._secret):
                        peer.settimeout(None)
                        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        return Connection(peer.detach())
        raise DeviceError("the simulators' process hangs while starting")


def _environment() -> dict[str, str]:
    variables = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    # The plants' matrices are small, and idle BLAS threads spin on cores that the controller needs.
    return variables | {"OPENBLAS_NUM_THREADS": "1"}


class _Sharing:
    """Keeps a process whose simulation has ended, for as long as someone has asked for that."""

    def __init__(self) -> None:
        self._users = 0
        self._idle: deque[ChildProcess] = deque()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        self._users += 1
        try:
            yield
        finally:
            self._users -= 1
            while self._idle and not self._users:
                self._idle.pop().close()

    def take(self, scenario: Scenario) -> ChildProcess:
        with suppress(IndexError):
            while not (child := self._idle.pop()).load(scenario):
                child.close()
            return child
        return ChildProcess(scenario)

    def give_back(self, child: ChildProcess) -> None:
        if self._users and child.end():
            self._idle.append(child)
        else:
            child.close()


# Within `with shared_process():`, each simulation takes over the process of the one before. That saves the
# second or more in which a new process loads its libraries. Plant and instruments are always built anew.
shared_process = _Sharing()
