"""The run's clock, which also owns the event loop and the deadline of every exchange with a device."""

import asyncio
import selectors
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from concurrent.futures import Executor
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from acquisition.threads import DaemonThreads

T = TypeVar("T")

# Lets a library's own time-out fire first, which frees its thread and gives the better message.
_GRACE = 0.1
_STEP = 0.1  # s, the most that a stall takes from a short deadline


class Clock:
    """Monotonic wall time, counted from the start of `run`.

    Code inside `run` sleeps with plain asyncio calls, whichever clock it is on.
    """

    real_time = True

    def __init__(self) -> None:
        self._origin = time.perf_counter()

    def now(self) -> float:
        """Return the time in seconds from the run's start."""
        return time.perf_counter() - self._origin

    def run(self, main: Coroutine[Any, Any, T]) -> T:
        """Start the clock at zero, and run a coroutine to its end in a new event loop."""
        self._origin = time.perf_counter()
        with asyncio.Runner(loop_factory=lambda: _Loop(self)) as runner:
            return runner.run(main)

    def library_timeout(self, timeout: float) -> float:
        """The time-out to give a blocking library, for exchanges whose deadline is `timeout`."""
        return timeout

    @asynccontextmanager
    async def deadline(self, seconds: float) -> AsyncIterator[None]:
        """Like `asyncio.timeout`, but a time in which this process stood still counts for little.

        The reply has usually come meanwhile, and only has to be read.
        """
        loop, longest_step = asyncio.get_running_loop(), max(_STEP, seconds / 20)
        timer: asyncio.TimerHandle

        def count_down(left: float) -> None:
            nonlocal timer
            if left > 0:
                step = min(left, longest_step)
                timer = loop.call_later(step, count_down, left - step)
            else:
                timeout.reschedule(loop.time())

        async with asyncio.timeout(None) as timeout:
            count_down(max(seconds, 1e-9))
            try:
                yield
            finally:
                timer.cancel()

    async def exchange(self, device: str, work: Callable[[], Awaitable[T]], timeout: float) -> T:
        """Do asyncio I/O with a device, or raise TimeoutError."""
        async with self.deadline(timeout):
            return await work()

    async def exchange_blocking(
        self, device: str, work: Callable[[], T], timeout: float, thread: Executor
    ) -> T:
        """Do blocking I/O with a device in `thread`, or raise TimeoutError."""
        async with self.deadline(timeout + _GRACE):
            return await asyncio.get_running_loop().run_in_executor(thread, work)

    def synchronise(self) -> None:
        """Return once the instruments have sent all that they send unasked up to now."""

    def new_selector(self) -> selectors.BaseSelector:
        """What the event loop waits in."""
        return selectors.DefaultSelector()


class _Loop(asyncio.SelectorEventLoop):
    """Keeps the clock's time.

    On Windows asyncio's own moves in steps of 16 ms, and it fires any timer that is due within one of them.
    """

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock.new_selector())
        self._run_clock = clock
        self._clock_resolution = 1e-9
        self.set_default_executor(DaemonThreads())

    def time(self) -> float:
        return self._run_clock.now()
