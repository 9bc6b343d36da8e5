"""Finds out where a thread hangs, and lets the program end in spite of it.

- A driver that hangs in its set-up has the device's `setup_timeout`, and the run does not start.
- A driver that hangs later has 5 s and four of its `timeout`s. The run trips, and the link is opened anew to
  switch the outputs off.
- If the supervisor's thread is blocked for 10 s, the record is closed as `tripped`, with the safe state not
  confirmed.
- A disk that hangs gives a warning after 3 s and a trip after 10 s. After 12 s more, the record is left
  without its end.
- Results and the report are left out after 20 s without any computing, or 20 s after a further Ctrl-C.
"""

import sys
import sysconfig
import threading
import time
import traceback
from collections.abc import Callable, Sized
from concurrent.futures import wait
from functools import partial
from pathlib import Path

from acquisition.errors import printable
from acquisition.threads import in_daemon_thread
from drivers.driver import Driver

_WAIT = 0.1
_LONGEST_IDLE = 20.0  # s
_LEAST_WORK = 0.05  # of a core


def where_it_hangs(thread: int) -> str:
    """The innermost call that is not Python's own, and the instrument whose driver it belongs to."""
    frames = list(traceback.walk_stack(frame)) if (frame := sys._current_frames().get(thread)) else []
    library, packages = sysconfig.get_path("stdlib"), sysconfig.get_path("purelib")
    owners = (frame.f_locals.get("self") for frame, _ in frames)
    driver = next((f" of the driver of {owner.name}" for owner in owners if isinstance(owner, Driver)), "")
    for frame, line in frames:
        file = frame.f_code.co_filename
        if file.startswith(packages) or not file.startswith(library):
            return f"in `{frame.f_code.co_name}`{driver} ({Path(file).name}, line {line})"
    return "at an unknown place"


def unless_it_hangs(work: Callable[[], None], longest: float, signals: Sized) -> str | None:
    """Do work of unknown length in another thread. If it has to be left behind, returns where it is.

    That happens after `longest`, after 20 s in which it computes nothing, or 20 s after a further signal.
    """
    threads: list[int] = []

    def run() -> None:
        threads.append(threading.get_ident())
        work()

    future, signals_before = in_daemon_thread("results", run), len(signals)
    waited = idle = 0.0
    while waited < longest and idle < _LONGEST_IDLE:
        computed = time.process_time()
        if wait([future], timeout=_WAIT).done:
            future.result()
            return None
        at_work = time.process_time() - computed > _LEAST_WORK * _WAIT and len(signals) == signals_before
        waited, idle = waited + _WAIT, 0.0 if at_work else idle + _WAIT
    return where_it_hangs(threads[0])


def tell_without_waiting(warning: str) -> None:
    """A terminal that is blocked must not hold up the way out."""
    tell = partial(print, printable(f"rig: {warning}"), file=sys.stderr, flush=True)
    wait([in_daemon_thread("warning", tell)], timeout=1)
