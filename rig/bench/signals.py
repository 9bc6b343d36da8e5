"""Sends every way of asking the process to end down one path: the safe state.

On Windows, Ctrl-C and Ctrl-Break lead to the safe state. Closing the window, End task, logging off and a
restart kill the process, so only the watchdogs act. None of this has been tried on Windows.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Each platform lacks some. Ctrl-Z would freeze the controller with the rig running, so it stops it too.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK")


@contextmanager
def caught(stop: Callable[[str], None]) -> Iterator[list[signal.Signals]]:
    """Call `stop` with each signal's name instead of ending, and collect the signals."""
    received: list[signal.Signals] = []

    def handle(number: int, frame: object) -> None:
        received.append(signal.Signals(number))
        stop("Ctrl-C" if number == signal.SIGINT else received[-1].name)

    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    # A hang-up that is ignored was ignored on purpose, by nohup, so that the run outlives the terminal.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            # None is a handler from outside Python, as in an embedding program, and cannot be put back.
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
