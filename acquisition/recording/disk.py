"""What the record needs of the file system: durable appends, a reserve of space, and a sign of life."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int, *, probing: bool) -> None:
        # Locks here also bar reading and writing, so this one lies far beyond the file's end.
        os.lseek(descriptor, 2**30, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            if probing:
                msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        except PermissionError as error:
            raise BlockingIOError from error
        finally:
            os.lseek(descriptor, 0, os.SEEK_SET)

else:
    import fcntl

    def _lock(descriptor: int, *, probing: bool) -> None:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if probing else fcntl.LOCK_EX) | fcntl.LOCK_NB)


_RESERVE_SIZE = 2**20


def sync_folder(folder: Path) -> None:
    """Make new names durable. Windows and some network file systems offer no way to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class AppendOnlyFile:
    """A new file that grows by whole, synced pieces: one that fails is taken back."""

    def __init__(self, path: Path) -> None:
        self.size = 0
        self._file = path.open("xb", buffering=0)
        sync_folder(path.parent)

    def append(self, parts: Iterable[bytes | memoryview]) -> None:
        try:
            for part in parts:
                rest = memoryview(part)
                while rest:
                    rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
        except OSError:
            with suppress(OSError):
                self._file.seek(self.size)
                self._file.truncate()
            raise
        self.size = self._file.tell()

    def close(self) -> None:
        with suppress(OSError):  # all that was appended is synced already
            self._file.close()


class Reserve:
    """Disk space held for the end of the run. The lock on it ends with the process, however that dies."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("xb")
        with suppress(OSError):  # without locks, a live run merely reads as interrupted
            _lock(self._file.fileno(), probing=False)

    def fill(self) -> None:
        # Zeros would take no room on a file system that compresses.
        self._file.write(os.urandom(_RESERVE_SIZE))
        self._file.flush()
        os.fsync(self._file.fileno())

    def release(self, share: float) -> None:
        with suppress(OSError):
            self._file.truncate(int(_RESERVE_SIZE * (1 - share)))
            os.fsync(self._file.fileno())

    def remove(self) -> None:
        with suppress(OSError):
            self._file.close()
        with suppress(OSError):
            self._path.unlink()


def is_held(reserve: Path) -> bool:
    """Whether a live process holds this reserve."""
    try:
        with reserve.open("rb") as file:
            _lock(file.fileno(), probing=True)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
