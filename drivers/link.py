"""One request at a time to one instrument, with a deadline, and one exception for every way it can fail."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from acquisition.clock import Clock
from acquisition.errors import LinkError
from acquisition.threads import DaemonThread

T = TypeVar("T")


class Link:
    """Carries all of a driver's input and output, so that the driver runs unchanged under `--fast`.

    A missed deadline, an `OSError` or one of the library's `errors` becomes a `LinkError`. Check each reply
    inside the call. Wait only outside the call, with `asyncio.sleep`, and read no clock but the driver's.

    A new TCP connection never sees an old reply. On a serial line, an old reply can still arrive after
    reopening. So drain the input before each request, and check that the reply fits the question.
    """

    def __init__(
        self, device: str, clock: Clock, timeout: float, errors: tuple[type[Exception], ...] = ()
    ) -> None:
        self._device = device
        self._clock = clock
        self._timeout = timeout
        self._errors: tuple[type[Exception], ...] = (OSError, *errors)
        # A single thread also makes a `close` wait for a call that was given up on.
        self._thread = DaemonThread(device)

    @property
    def library_timeout(self) -> float:
        """The time-out to set in the library itself."""
        return self._clock.library_timeout(self._timeout)

    async def call(self, work: Callable[[], T], timeout: float | None = None) -> T:
        """Run a blocking library call in this link's thread. It must not sleep or wait for samples."""
        timeout = timeout or self._timeout
        with self._failures(timeout):
            return await self._clock.exchange_blocking(self._device, work, timeout, self._thread)

    async def collect(self, work: Callable[[], T], timeout: float | None = None) -> T:
        """Like `call`, for work that takes what the instrument has sent unasked, and waits for nothing."""
        self._clock.synchronise()
        return await self.call(work, timeout)

    async def exchange(self, work: Callable[[], Awaitable[T]], timeout: float | None = None) -> T:
        """Run asyncio I/O. It must not sleep."""
        timeout = timeout or self._timeout
        with self._failures(timeout):
            return await self._clock.exchange(self._device, work, timeout)

    @contextmanager
    def _failures(self, timeout: float) -> Iterator[None]:
        try:
            yield
        except TimeoutError as error:
            raise LinkError(f"no reply within {timeout:g} s") from error
        except self._errors as error:
            raise LinkError(str(error) or type(error).__name__) from error
