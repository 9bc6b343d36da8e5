"""Spreads blocks and ticks over data files, and lists each finished file in the index.

A new file begins after 128 MiB, or after 10 minutes if the file has 1 MiB by then. It also begins wherever a
clocked channel has a gap, jumps in time or changes its rate. After four such breaks, that channel gets
explicit times until a file next ends by its size or age.
"""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from acquisition.recording.checksummed_json import encode_checksummed
from acquisition.recording.disk import AppendOnlyFile
from acquisition.recording.folder import INDEX, data_file
from acquisition.recording.tdms_file import Pending, Row, TdmsFile
from acquisition.stream import Channel

# Files are cut by what they hold and never by the wall clock, so that equal runs are cut alike.
FILE_SIZE = 128 * 2**20
FILE_DURATION = 600.0
SMALL_FILE = 2**20  # never cut for its duration: a month of slow readings needs no 4000 files
# A link that drops samples all the time would make a file for each block; it gets explicit times instead.
BREAKS_BEFORE_EXPLICIT_TIMES = 4
# Bounds the reader's memory, and what one bad bit can cost.
_SEGMENT_SIZE = 8 * 2**20
# A larger one means that more is waiting, so the next is put together while it is synced.
_SMALL_SEGMENT = _SEGMENT_SIZE // 2


class DataWriter:
    """A failed write costs its segment and is passed to `failed`; what follows begins a new file.

    If a large segment fails to sync, the next is lost with it.
    """

    def __init__(
        self,
        folder: Path,
        channels: Sequence[Channel],
        manifest: Mapping[str, Any],
        failed: Callable[[Exception], None],
        finished: Callable[[Mapping[str, Any]], None] = lambda entry: None,
    ) -> None:
        """`finished` gets each line of the index, once it is written."""
        self.files = 0
        self._finished = finished
        self._folder, self._channels, self._manifest, self._failed = folder, channels, manifest, failed
        self._index = AppendOnlyFile(folder / INDEX)
        self._first_arrival = 0.0
        self._breaks: Counter[int] = Counter()
        self._pending = [Pending() for _ in channels]
        self._flushed = 0
        self._broken = False
        self._syncing: threading.Thread | None = None
        self._file: AppendOnlyFile | None = None
        self._begin_file()

    def add(self, row: Row, raw: NDArray[Any] | None) -> None:
        size = self._tdms.payload
        if size >= FILE_SIZE or (size >= SMALL_FILE and row.arrival - self._first_arrival >= FILE_DURATION):
            self._breaks.clear()
            self._rotate()
        elif not self._tdms.continues(row):
            self._breaks[row.channel] += 1
            self._rotate()
        elif size - self._flushed >= _SEGMENT_SIZE:
            self.flush()
        if not self._tdms.payload:
            self._first_arrival = row.arrival
        self._tdms.add(row, raw)

    def flush(self) -> None:
        if not self._tdms.rows:
            return
        size, self._flushed = self._tdms.payload - self._flushed, self._tdms.payload
        with self._guard():
            self._send(self._tdms.take_segment(), wait=size <= _SMALL_SEGMENT)
        if self._broken:
            self._end_file()
            self._begin_file()

    def close(self) -> None:
        try:
            self.flush()
        finally:
            self._end_file()
            self._index.close()

    def _send(self, segment: list[memoryview], *, wait: bool) -> None:
        self._wait_for_sync()
        if self._broken:
            return
        if self._file is None:
            self._file = AppendOnlyFile(self._folder / data_file(self.files + 1))
            self.files += 1
        self._file.write(segment)
        if wait:
            self._file.sync()
        else:
            syncing = threading.Thread(target=self._sync, args=[self._file], name="sync", daemon=True)
            syncing.start()
            self._syncing = syncing

    def _sync(self, file: AppendOnlyFile) -> None:
        with self._guard():
            file.sync()

    def _wait_for_sync(self) -> None:
        if self._syncing is not None:
            self._syncing.join()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # of any kind: a half-made segment must not run into the next
            self._broken = True
            self._failed(error)

    def _rotate(self) -> None:
        self.flush()
        self._end_file()
        self._begin_file()

    def _begin_file(self) -> None:
        uneven = {index for index, breaks in self._breaks.items() if breaks >= BREAKS_BEFORE_EXPLICIT_TIMES}
        self._tdms = TdmsFile(self._channels, self._manifest, uneven, self._pending)
        self._flushed, self._broken = 0, False

    def _end_file(self) -> None:
        self._wait_for_sync()
        file, self._file = self._file, None
        if file is None:
            return
        file.close()
        if not file.size:
            with suppress(OSError):
                (self._folder / data_file(self.files)).unlink()
                self.files -= 1
            return
        entry = {"file": self.files, "bytes": file.size, "spans_s": self._tdms.spans}
        try:
            self._index.append([encode_checksummed(entry)])
        except OSError as error:
            self._failed(error)
        else:
            self._finished(entry)
