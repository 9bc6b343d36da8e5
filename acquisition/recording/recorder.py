"""Takes the stream from the event loop and has a thread put it on the disk.

The recorder fails, which stops the rig, when the disk is nearly full, when a write fails, or when too much is
waiting for the disk. It goes on recording while it can. A failed write costs its segment. Above 20 MB/s, a
failed sync can cost the next segment too. Once events can no longer be written, samples stop, and the space
reserved in `recording.lock` takes the last events and the outcome.
"""

import errno
import shutil
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.errors import InputError
from acquisition.recording import folder as names
from acquisition.recording.checksummed_json import encode_checksummed, write_document
from acquisition.recording.data_writer import DataWriter
from acquisition.recording.disk import AppendOnlyFile, Reserve, sync_folder
from acquisition.recording.frames import FrameWriter, is_frame
from acquisition.recording.segment import TICK
from acquisition.recording.summary_store import SummaryThread
from acquisition.recording.tdms_file import Row
from acquisition.stream import Block, Channel, Event, Item, Tick

SYNC_INTERVAL = 0.2  # leaves 50 ms of the promised 250 for the write itself
QUEUE_LIMIT = 128 * 2**20
# Twenty minutes of the roller rig: ample for stopping it, unless another program takes the rest.
LEAST_FREE_SPACE = 256 * 2**20

# Counted in short waits, so that a process that stood still does not take the disk for dead.
_WAIT = 0.1
_WAITS_FOR_A_BATCH = 120
_WAITS_WHEN_BLOCKING = 600
_NO_ROOM_FOR_SAMPLES = 16 * 2**20

_BATCH_SIZE = 8 * 2**20
_ITEM_COST = 512  # the Python objects around the samples
_EVENT_HEADROOM = 4 * 2**20  # so that a full queue still takes the events that tell of it


class Recorder:
    """Writes one run. Once made, it reports trouble only through `failure`, and records on as best it can.

    `manifest` may give `started_utc`, the moment at which the run's clock read zero; otherwise that is now.
    With `block_when_full`, as for an imported file, `add` waits for a slow disk. Otherwise it drops samples.
    """

    def __init__(
        self,
        folder: Path,
        channels: Sequence[Channel],
        manifest: Mapping[str, Any],
        *,
        block_when_full: bool = False,
    ) -> None:
        self.folder = folder
        self.failure: str | None = None
        self.batches = 0  # synced so far; one is due five times a second, even with nothing in it
        self.hangs = False  # the disk does not answer, so the folder should be left alone
        self._block_when_full = block_when_full
        self._channels = tuple(channels)
        self._places = {channel.name: place for place, channel in enumerate(channels)}
        self._types = [np.dtype(channel.raw_type) for channel in channels]
        self._positions = [0] * len(channels)
        self._row_count = self._event_count = 0
        self._rows: deque[tuple[Row, NDArray[Any] | None]] = deque()
        self._events: list[tuple[Event, dict[str, Any]]] = []
        self._frames: list[tuple[int, Block]] = []
        self._frame_writer = FrameWriter(folder)
        self._waiting = self._writing = 0  # bytes
        self._unwritten_events = bytearray()
        self._outcome: Mapping[str, Any] = {}
        self._closed = self._finished = self._on_reserve = self._over_quota = False
        self._changed = threading.Condition()
        self._create(names.new_manifest(channels, manifest))
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def add(self, item: Item, arrival: float, *, derived: bool = False) -> None:
        """Queue an item, which must not be changed afterwards. `derived` marks what a replay makes anew."""
        cost = _ITEM_COST
        if isinstance(item, Block):
            cost += item.raw.nbytes + (0 if item.frame is None else item.frame.nbytes)
        limit = QUEUE_LIMIT + _EVENT_HEADROOM if isinstance(item, Event) else QUEUE_LIMIT
        with self._changed:
            fits = self._make_room(cost, limit)
            if self._closed:
                self._fail("something was added after the record was closed")
                return
            # What is dropped is counted all the same, so that the reader sees the hole.
            if isinstance(item, Event):
                if fits:
                    order = {"arrival_s": arrival, "derived": derived, "after": self._row_count}
                    self._events.append((item, {"number": self._event_count, **order}))
                self._event_count += 1
            else:
                if (entry := self._entry(item, arrival, derived)) and fits:
                    self._rows.append(entry)
                    if isinstance(item, Block) and item.frame is not None:
                        self._frames.append((self._row_count, item))
                self._row_count += 1
            if not fits:
                self._fail("the disk cannot keep up, and samples were dropped")
                return
            self._waiting += cost
            if self._waiting >= _BATCH_SIZE:
                self._changed.notify_all()

    def skip(self, block: Block) -> None:
        """Count a block without storing it, so that no reader joins what lies on either side of it."""
        with self._changed:
            self._positions[self._places[block.channel.name]] += max(block.lost, 0) + len(block.raw)

    def close(self, outcome: Mapping[str, Any]) -> None:
        """Write what is queued, then the outcome. Waits while the disk answers. The first call counts."""
        with self._changed:
            if self._closed:
                return
            self._closed, self._outcome = True, outcome
            self._changed.notify_all()
            if self._wait_for_disk(lambda: self._finished):
                self.hangs = False

    def _wait_for_disk(self, done: Callable[[], bool]) -> bool:
        """With the lock held. False once no batch has been synced for too long."""
        most = _WAITS_WHEN_BLOCKING if self._block_when_full else _WAITS_FOR_A_BATCH
        waits, batches = 0, self.batches
        while not self._changed.wait_for(done, _WAIT):
            waits, batches = (waits + 1 if batches == self.batches else 0), self.batches
            if waits >= most:
                self.hangs = True
                self._fail(f"the disk of {self.folder} does not answer")
                return False
        return True

    def _finish(self) -> None:
        self._summaries.close()
        with self._guard():
            self._data.close()
        self._frame_writer.close()
        self._log.close()
        self._reserve.release(1.0)
        written = {"rows": self._row_count, "events": self._event_count, "files": self._data.files}
        with self._guard():
            record = {**written, "failure": self.failure}
            write_document(self.folder / names.OUTCOME, {**self._outcome, "record": record})
        self._reserve.remove()
        self._summaries.join()
        with self._changed:
            self._finished = True
            self._changed.notify_all()

    def _create(self, manifest: Mapping[str, Any]) -> None:
        folder = self.folder
        names.check_free(folder)
        self._summaries = SummaryThread(folder, manifest["id"], self._channels)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            sync_folder(folder.parent)
            # Of two recorders that found the folder empty, only one can create this.
            self._reserve = Reserve(folder / names.RESERVE)
            with ExitStack() as undo:
                undo.callback(shutil.rmtree, folder / names.DATA, ignore_errors=True)
                for name in (names.MANIFEST, names.EVENTS):
                    undo.callback((folder / name).unlink, missing_ok=True)
                undo.callback(self._reserve.remove)
                write_document(folder / names.MANIFEST, manifest)
                (folder / names.DATA).mkdir()
                write_document(folder / names.MANIFEST_COPY, manifest)
                self._reserve.fill()
                self._log = AppendOnlyFile(folder / names.EVENTS)
                undo.callback(self._log.close)
                self._data = DataWriter(
                    folder, self._channels, manifest, self._write_failed, self._summaries.file_finished
                )
                undo.pop_all()
        except OSError as error:
            raise InputError(f"cannot record in {folder}: {error.strerror}; name another folder") from None
        with self._guard():
            self._watch_space()

    def _make_room(self, cost: int, limit: int) -> bool:
        if self._block_when_full and not self.hangs:
            # The next batch gathers while the last is synced; a longer queue would gain little.
            if self._waiting + self._writing >= _BATCH_SIZE:
                self._wait_for_disk(lambda: self._waiting + self._writing < _BATCH_SIZE or self._closed)
            return True
        held = self._waiting + self._writing
        return not held or held + cost <= limit  # an empty queue takes a block of any size

    def _entry(
        self, item: Block | Tick, arrival: float, derived: bool
    ) -> tuple[Row, NDArray[Any] | None] | None:
        if isinstance(item, Tick):
            return Row(self._row_count, arrival, item.time, 0.0, 0, 0, 0, TICK, derived), None
        place = self._places.get(item.channel.name)
        if place is None or item.raw.ndim != 1 or not item.raw.size:
            self._fail(f"a block of {item.channel.name!r} fits no channel of this run")
            return None
        if self._channels[place].frames:
            if len(item.raw) != 1 or not is_frame(item.frame):
                self._fail(f"a block of {item.channel.name!r} is not one grey or RGB frame of 8 or 16 bits")
                return None
        elif item.frame is not None:
            self._fail(f"{item.channel.name!r} gave a frame, but is not a channel of frames")
            return None
        count, position = len(item.raw), self._positions[place] + max(item.lost, 0)
        self._positions[place] = position + count
        derived = derived or item.channel.derived
        row = Row(
            self._row_count, arrival, item.time, item.interval, position, item.lost, count, place, derived
        )
        return row, item.raw

    def _work(self) -> None:
        due, last = time.monotonic() + SYNC_INTERVAL, False
        while not last:
            with self._changed:
                self._changed.wait_for(
                    lambda: self._closed or self._waiting >= _BATCH_SIZE, due - time.monotonic()
                )
                rows, self._rows, events, self._events = self._rows, deque(), self._events, []
                frames, self._frames = self._frames, []
                self._writing, self._waiting, last = self._waiting, 0, self._closed
            due = time.monotonic() + SYNC_INTERVAL
            with self._guard():
                self._write_events(events)
            # Before their rows, so that a crash leaves no row without its frame.
            with self._guard():
                if not self._on_reserve:
                    self._frame_writer.write(frames)
            with self._guard():
                self._write_rows(rows)
            with self._guard():
                self._watch_space()
            with self._changed:
                self._writing, self.batches = 0, self.batches + 1
                self._changed.notify_all()
        self._finish()

    def _write_events(self, events: Sequence[tuple[Event, dict[str, Any]]]) -> None:
        lines = self._unwritten_events  # what failed to be written is tried again with the next batch
        for event, order in events:
            with self._guard():
                what = {"kind": event.kind, "message": event.message, "details": event.details}
                lines += encode_checksummed({"time_s": event.time, **what, **order})
        if not lines:
            return
        try:
            self._log.append([bytes(lines)])
        except OSError as error:
            self._write_failed(error)
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                # Half is for the last events and half for the outcome; samples would use it up in seconds.
                self._on_reserve, self._over_quota = True, error.errno == errno.EDQUOT
                self._reserve.release(0.5)
                self._watch_space()
            self._log.append([bytes(lines)])
        lines.clear()

    def _write_rows(self, rows: deque[tuple[Row, NDArray[Any] | None]]) -> None:
        if self._on_reserve:
            return
        while rows:
            row, raw = rows.popleft()  # so that none is held while the disk is waited for
            if raw is None:
                self._data.add(row, None)
            elif (stored := _exactly_as(raw, self._types[row.channel])) is not None:
                self._data.add(row, stored)
            else:
                channel = self._channels[row.channel]
                self._fail(f"{channel.name!r} gave {raw.dtype} values that {channel.raw_type} cannot hold")
        self._data.flush()

    def _watch_space(self) -> None:
        if (free := shutil.disk_usage(self.folder).free) < LEAST_FREE_SPACE:
            self._fail(f"the disk is nearly full: {free / 1e6:.0f} MB are left for {self.folder}")
        if free > _NO_ROOM_FOR_SAMPLES and not self._over_quota:
            self._on_reserve = False

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """Whatever goes wrong, the thread lives on and the engine hears of it."""
        try:
            yield
        except Exception as error:
            self._write_failed(error)

    def _write_failed(self, error: Exception) -> None:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else repr(error)
        self._fail(f"cannot write to {self.folder}: {cause}")

    def _fail(self, reason: str) -> None:
        self.failure = self.failure or reason


def _exactly_as(raw: NDArray[Any], raw_type: np.dtype[Any]) -> NDArray[Any] | None:
    if raw.dtype == raw_type:
        return np.ascontiguousarray(raw)
    with np.errstate(all="ignore"):
        stored = np.ascontiguousarray(raw, raw_type)
    return stored if np.array_equal(stored, raw, equal_nan=True) else None
