"""Simulated time that advances only while the controller waits.

The event loop's own time is replaced: when every task sleeps, it jumps to the next timer. Exchanges with
devices take no simulated time and happen in an order that no scheduler can change, so a busy machine makes
a run slower but never different.

A simulator that withholds a reply hangs up, so that no library is left waiting, and tells the clock. The
exchange then sleeps out its deadline in simulated time and fails as the time-out that it would have been.

The libraries' own time-outs become a limit of 60 s on the wall clock, after which the run fails.
"""

import asyncio
import math
import selectors
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Executor
from typing import Protocol, TypeVar

from acquisition.clock import Clock

T = TypeVar("T")

_BACKSTOP = 60.0  # wall seconds
_TICKS_PER_SECOND = 1_000_000


class LockstepError(RuntimeError):
    """A simulator neither answered nor said that it would not, so the run can no longer be repeated."""


class SimulatedWorld(Protocol):
    def advance(self, time: float) -> None: ...

    def withheld(self, device: str) -> bool:
        """Whether the device has kept back a reply since this was last asked."""


class LockstepClock(Clock):
    real_time = False

    def __init__(self, world: SimulatedWorld) -> None:
        self._world = world
        self._ticks = 0
        self._world_ticks = 0
        self._turn = asyncio.Lock()
        self._in_flight: asyncio.Timeout | None = None
        self._quiet: asyncio.Future[None] | None = None

    def now(self) -> float:
        return self._ticks / _TICKS_PER_SECOND

    def library_timeout(self, timeout: float) -> float:
        return _BACKSTOP

    async def exchange(self, device: str, work: Callable[[], Awaitable[T]], timeout: float) -> T:
        started = time.monotonic()
        try:
            async with self._turn:
                self._bring_world_up()
                try:
                    async with asyncio.timeout(None) as self._in_flight:
                        return await work()
                finally:
                    self._in_flight = None
                    # When the reply came is up to the machine; going on only once all else has
                    # settled keeps that from reordering anything.
                    self._quiet = asyncio.get_running_loop().create_future()
                    await self._quiet
        except Exception:
            await self._sit_out_silence(device, timeout, started)
            raise

    async def exchange_blocking(
        self, device: str, work: Callable[[], T], timeout: float, thread: Executor
    ) -> T:
        started = time.monotonic()
        self._bring_world_up()
        try:
            return work()
        except Exception:
            await self._sit_out_silence(device, timeout, started)
            raise

    def synchronise(self) -> None:
        self._bring_world_up()
        self._world.withheld("")  # the world answers only once it has finished advancing

    def _bring_world_up(self) -> None:
        if self._world_ticks != self._ticks:
            self._world.advance(self.now())
            self._world_ticks = self._ticks

    async def _sit_out_silence(self, device: str, timeout: float, started: float) -> None:
        if time.monotonic() - started >= _BACKSTOP:
            raise LockstepError(f"the simulator of {device} did not answer within {_BACKSTOP:g} s")
        if self._world.withheld(device):
            await asyncio.sleep(timeout)
            raise TimeoutError

    def new_selector(self) -> selectors.BaseSelector:
        clock = self

        class Selector(selectors.DefaultSelector):
            def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
                if timeout is not None and timeout <= 0:
                    return super().select(0)
                if clock._in_flight is None:
                    return super().select(clock._pass_time(timeout))
                ready = super().select(_BACKSTOP)
                if not ready:
                    clock._in_flight.reschedule(clock.now())
                return ready

        return Selector()

    def _pass_time(self, until_next_timer: float | None) -> float | None:
        """Called when every task waits. Returns how long the loop should really block."""
        if self._quiet is not None:
            quiet, self._quiet = self._quiet, None
            if not quiet.done():
                quiet.set_result(None)
        elif until_next_timer is None:
            return None
        else:
            self._ticks += max(math.ceil(until_next_timer * _TICKS_PER_SECOND - 1e-4), 1)
        return 0
