"""What the record needs of the file system: whole files, durable appends, a reserve and a sign of life.

This has not been run on Windows. Folders cannot be synced there, so after a power cut a new file's name
depends on the file system's own journal. A file that another program holds open, as a virus scanner may, is
waited for. The longest name in a run adds about 35 characters to the folder's path.
"""

import errno
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# Not filelock's: its locks are exclusive and need a writable file, so two readers would take each other for
# the recorder. On Windows they would also keep a live run from being copied.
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
_LONGEST_WAIT_FOR_A_LOG = 10.0  # s
# Windows moves nothing that a reader or a virus scanner has open, and those soon let go.
_PAUSES_FOR_OTHERS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0) if sys.platform == "win32" else ()


def sync_folder(folder: Path) -> None:
    """Make new names durable. Windows and some network file systems offer no way to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def put_in_place(draft: Path, path: Path) -> None:
    """Give a finished file or folder its name, in place of any file that has it."""
    for pause in (*_PAUSES_FOR_OTHERS, None):
        try:
            draft.replace(path)
            break
        except PermissionError:
            if pause is None:
                raise
            time.sleep(pause)
    sync_folder(path.parent)


def write_whole(path: Path, content: bytes) -> None:
    """For a reader, after a crash and on a full disk, the file is whole: the old one or the new."""
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")  # two programs may finish one ledger entry
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Not tempfile's, which is private: on Windows, what is moved out of that stays private."""
    folder = parent / f".draft-{os.urandom(4).hex()}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class AppendOnlyFile:
    """A new file that grows by whole, synced pieces: one that fails is taken back."""

    def __init__(self, path: Path) -> None:
        self.size = 0
        self._file = path.open("xb", buffering=0)
        sync_folder(path.parent)

    def append(self, parts: Iterable[bytes | memoryview]) -> None:
        self.write(parts)
        self.sync()

    def write(self, parts: Iterable[bytes | memoryview]) -> None:
        with self._or_taken_back():
            for part in parts:
                rest = memoryview(part)
                while rest:
                    rest = rest[self._file.write(rest) :]

    def sync(self) -> None:
        with self._or_taken_back():
            os.fsync(self._file.fileno())
        self.size = self._file.tell()

    def close(self) -> None:
        with suppress(OSError):  # all that was appended is synced already
            self._file.close()

    @contextmanager
    def _or_taken_back(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            with suppress(OSError):
                self._file.seek(self.size)
                self._file.truncate()
            raise


@contextmanager
def locked_log(path: Path) -> Iterator[BinaryIO]:
    """A log that several processes append to, for this one alone. Readers are not held up."""
    with path.open("a+b", buffering=0) as log:
        deadline = time.monotonic() + _LONGEST_WAIT_FOR_A_LOG
        while not _try_lock(log):
            if time.monotonic() > deadline:
                raise OSError(errno.EBUSY, "another program keeps it locked")
            time.sleep(0.01)
        yield log
    sync_folder(path.parent)


def _try_lock(file: BinaryIO) -> bool:
    try:
        _lock(file.fileno(), probing=False)
    except OSError as error:  # a file system without locks still has its own appending
        return not isinstance(error, BlockingIOError)
    return True


def append_line(log: BinaryIO, line: bytes) -> None:
    """To a `locked_log`. What a crash left of an earlier line is ended first, or it would spoil this."""
    size = log.seek(0, os.SEEK_END)
    log.seek(max(size - 1, 0))
    rest = line if log.read(1) in (b"", b"\n") else b"\n" + line
    try:
        while rest:
            rest = rest[log.write(rest) :]
        os.fsync(log.fileno())
    except OSError:
        with suppress(OSError):
            log.truncate(size)
        raise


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
