"""One task for each instrument: it writes, feeds and polls in turn, and brings a lost link back."""

import asyncio
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from acquisition.errors import DeviceError, LinkError
from acquisition.lockstep import LockstepError
from acquisition.stream import Block, Event
from drivers.driver import Driver

_FIRST_RETRY = 0.1
_LONGEST_RETRY = 2.0
_MOST_COMPLAINTS = 20

Values = Mapping[str, float | None]


class Device:
    def __init__(
        self,
        driver: Driver[Any],
        identity: str,
        deliver: Callable[[Block | Event], None],
        acknowledge: Callable[[Values], None],
    ) -> None:
        self.driver = driver
        self.name = driver.name
        self.identity = identity
        self.online = True
        self.armed = False
        self._clock = driver.clock
        self._deliver = deliver
        self._acknowledge = acknowledge
        self._wake = asyncio.Event()
        self._wanted: dict[str, float | None] = dict.fromkeys(driver.outputs)
        self._written: dict[str, float | None] = dict(self._wanted)
        self._hungry = False
        self._ending = False
        self._lost_at: float | None = None
        self._retry = _FIRST_RETRY
        self._complaints: set[str] = set()
        self._last_polled: dict[str, float] = {}
        self._interrupted: set[str] = set()

    def demand(self, demands: Values) -> None:
        """Only the newest demand is ever written, so a slow link cannot replay an old one."""
        for output, wanted in self._wanted.items():
            if (value := demands.get(output)) != wanted:
                self._wanted[output] = value
                self._wake.set()

    def feed(self) -> None:
        """Have the watchdog fed once. Nothing here feeds it unasked."""
        if self.armed:
            self._hungry = True
            self._wake.set()

    def end(self) -> None:
        """Make `serve` return once its present request is over."""
        self._ending = True
        self._wake.set()

    async def serve(self) -> None:
        await self._arm()
        interval = self.driver.settings.poll_interval
        due = self._clock.now()
        while not self._ending:
            self._wake.clear()
            try:
                await self._write()
                await self._feed()
                if (now := self._clock.now()) >= due - 1e-6:
                    due = (math.floor(now / interval + 1e-4) + 1) * interval
                    await self._poll()
            except LinkError as error:
                if not await self._reconnect(error):
                    return
                due = self._clock.now()
            else:
                await self._rest(due - self._clock.now())

    async def _arm(self) -> None:
        """Comes before the first poll, since some instruments interrupt their inputs to start a watchdog."""
        try:
            with self._refusals():
                await self.driver.arm()
                self.armed = True
        except LinkError as error:
            self._complain(f"could not be armed: {error}")

    async def _rest(self, duration: float) -> None:
        timer = asyncio.get_running_loop().call_later(duration, self._wake.set)
        await self._wake.wait()
        timer.cancel()

    async def _write(self) -> None:
        changes = {
            name: value for name, value in self._wanted.items() if self._written.get(name, math.nan) != value
        }
        # Switching off goes first and alone, so that no refused setpoint can hold it up.
        for values in (
            {name: value for name, value in changes.items() if value is None},
            {name: value for name, value in changes.items() if value is not None},
        ):
            if values and self.armed and all(self._wanted[name] == value for name, value in values.items()):
                for name in values:
                    self._written.pop(name, None)
                with self._refusals():
                    await self.driver.write(values)
                    self._written |= values
                    self._acknowledge(values)

    async def _feed(self) -> None:
        if self._hungry:
            self._hungry = False
            with self._refusals():
                await self.driver.feed()

    async def _poll(self) -> None:
        items: list[Block | Event] = []
        with self._refusals():
            items = await self.driver.read()
        if self._lost_at is not None:
            outage, self._lost_at, self._retry = self._clock.now() - self._lost_at, None, _FIRST_RETRY
            self.online = True
            self._deliver(self._event("link_restored", f"{self.name} is back after {outage:.1f} s"))
        for item in items:
            if isinstance(item, Block):
                self._count_losses(item)
            self._deliver(item)

    def _count_losses(self, block: Block) -> None:
        """A driver counts the losses of clocked channels; the polls missed in an outage are counted here."""
        name, rate = block.channel.name, block.channel.rate
        if name not in self._last_polled:
            block.lost = 0  # the record begins here
        elif name in self._interrupted and rate and not block.channel.clocked:
            self._interrupted.remove(name)
            block.lost = max(round((block.time - self._last_polled[name]) * rate) - 1, 0)
        self._last_polled[name] = block.last_time

    async def _reconnect(self, error: LinkError) -> bool:
        """Reopen the link. False if another instrument answers: nothing may be sent to that one."""
        if self._lost_at is None:
            self._lost_at, self.online = self._clock.now(), False
            self._interrupted = set(self._last_polled)
            self._deliver(self._event("link_lost", f"{self.name}: {error}"))
        longest = self.driver.settings.max_outage
        while not self._ending:
            if self._clock.now() - self._lost_at > longest:
                self._complain(f"no link for more than {longest:g} s")
            await self.driver.close()
            await asyncio.sleep(self._retry)
            self._retry = min(2 * self._retry, _LONGEST_RETRY)
            with suppress(LinkError), self._refusals():
                identity = await self.driver.open()
                if identity != self.identity:
                    self._complain(f"came back as {identity!r}, not {self.identity!r}")
                return identity == self.identity
        return False

    @contextmanager
    def _refusals(self) -> Iterator[None]:
        """Trip on what an instrument refuses, or its driver gets wrong, and keep serving the safe state."""
        try:
            yield
        except (LinkError, LockstepError):
            raise
        except DeviceError as error:
            # A drive notices its enable line drop before the command to stop has reached it.
            if not any(
                wanted is None and self._written.get(name) is not None
                for name, wanted in self._wanted.items()
            ):
                self._complain(str(error))
        except Exception as error:
            self._complain(f"its driver failed with {error!r}")

    def _complain(self, complaint: str) -> None:
        if complaint not in self._complaints and len(self._complaints) < _MOST_COMPLAINTS:
            self._complaints.add(complaint)
            self._deliver(self._event("trip", named(self.name, complaint), cause="device"))

    def _event(self, kind: str, message: str, **details: object) -> Event:
        return Event(self._clock.now(), kind, message, {"device": self.name, **details})


def named(device: str, complaint: object) -> str:
    return str(complaint) if str(complaint).startswith(device) else f"{device}: {complaint}"
