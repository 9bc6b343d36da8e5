"""Loads a kernel from numba's cache, or compiles it in only one of the processes that need it at once.

A simulated run needs the same kernels in the controller and in the simulators. The second process to ask
waits for the first, and then loads the result.
"""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from models.compile_progress import COMPILE_PROGRESS

_LONGEST_WAIT = 30.0  # s; the other process may have been suspended

_Dispatcher = TypeVar("_Dispatcher")


def compiled_once(dispatcher: _Dispatcher) -> _Dispatcher:
    """Gives a numba function that is no `kernel` the same lock and progress line, for each type it meets."""
    cast(Any, dispatcher).compile = partial(load_or_compile, dispatcher)
    return dispatcher


def load_or_compile(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """Returns the compiled function."""
    numbas_compile = partial(type(dispatcher).compile, dispatcher, signature)  # see `compiled_once`
    # Locks are always taken in one order: numba's, the kernel's, then those of the kernels that it calls.
    with global_compiler_lock, collector_paused():
        # numba has no call that only loads, so it is interrupted when it starts to compile.
        with suppress(_NotCachedError), event.install_listener("numba:compile", _RefuseCompiling()):
            return numbas_compile()
        COMPILE_PROGRESS.start()
        try:
            with _sole_compiler(dispatcher):
                return numbas_compile()  # this looks in the cache again
        finally:
            COMPILE_PROGRESS.finish()


class _NotCachedError(Exception):
    pass


class _RefuseCompiling(event.Listener):
    def on_start(self, began: Any) -> None:
        raise _NotCachedError

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def _sole_compiler(dispatcher: Any) -> Iterator[None]:
    """The lock only saves work, so the kernel is compiled without it if it cannot be had."""
    from filelock import FileLock  # here, since loading from the cache needs no lock

    function = dispatcher.py_func
    path = Path(dispatcher.stats.cache_path, f"{function.__module__}.{function.__name__}.lock")
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # a time-out, or a file system without locks
            held.enter_context(FileLock(path, timeout=_LONGEST_WAIT))
        yield


@contextmanager
def collector_paused() -> Iterator[None]:
    """Searching the compiler's many objects for garbage, over and over, would add an eighth to its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
