"""The live loop: carries what the instruments say to the controller, and its decisions to them."""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from acquisition.clock import Clock
from acquisition.errors import DeviceError
from acquisition.recording import Recorder
from acquisition.stream import Block, Event, Item, Tick
from drivers.driver import Driver
from rig.bench.device import Device
from rig.bench.manifest import describe_run
from rig.bench.startup import for_all, released
from rig.controller import Controller, State
from rig.plans.plan import Plan

TICK = 0.1
# Just after the polls, so that each decision rests on fresh readings.
_TICK_PHASE = 0.02
_TICKS_PER_FEED = 2
_MOST_COMMANDS = 64

# Called in the loop with everything that is recorded, so it must return at once.
Listener = Callable[[Item], None]


class Engine:
    def __init__(self, plan: Plan, folder: Path, notes: Mapping[str, Any]) -> None:
        """`notes` go into the manifest."""
        self.plan = plan
        self.folder = folder
        self.listeners: list[Listener] = []
        # Set once the instruments are open. Other threads may look at these, and must change nothing.
        self.controller: Controller | None = None
        self.devices: list[Device] = []
        self.simulated = plan.rig.simulated or "simulation" in notes
        self._notes = notes
        self._commands: deque[tuple[str, dict[str, Any]]] = deque(maxlen=_MOST_COMMANDS)
        self._stop_reason: str | None = None

    def command(self, command: str, by: str, **details: Any) -> None:
        """Ask for "stop", "pause", "resume" or "answer". Any thread or signal handler may."""
        if command == "stop":
            # Kept apart, so that no flood of other commands can push it out.
            self._stop_reason = self._stop_reason or f"stopped by {by}"
        else:
            self._commands.append((f"{command} by {by}", {"command": command, **details}))

    async def run(self, drivers: Sequence[Driver[Any]], clock: Clock) -> None:
        """Raises DeviceError if the rig is not ready. Later failures end up in the record."""
        self._clock = clock
        started = datetime.now(UTC).isoformat()
        async with released(drivers):
            identities = await for_all(drivers, lambda driver: driver.open())
            watchdogs = await for_all(drivers, lambda driver: driver.watchdog())
            calibrations = await for_all(drivers, lambda driver: driver.prepare())
            measured = {name: channel for driver in drivers for name, channel in driver.channels.items()}
            self._controller = controller = Controller(self.plan, measured)
            self.simulated |= any("SIMULATED" in identity for identity in identities.values())
            manifest = describe_run(self.plan, identities, watchdogs, calibrations)
            self._recorder = Recorder(
                self.folder,
                list(controller.observer.channels.values()),
                {"simulated": self.simulated, "started_utc": started, **manifest, **self._notes},
                patient=not clock.real_time,
            )
            self.devices = [
                Device(driver, identities[driver.name], self._take, controller.acknowledge)
                for driver in drivers
            ]
            self.controller = controller
            try:
                await self._supervise()
            except BaseException as error:
                # Nothing feeds the watchdogs from here on, so they make the rig safe.
                self._close_record(
                    "aborted", f"the controller failed with {error!r}; the watchdogs stop the rig"
                )
                raise
            self._close_record(controller.status, controller.reason)

    async def _supervise(self) -> None:
        controller = self._controller
        async with asyncio.TaskGroup() as tasks:
            for device in self.devices:
                tasks.create_task(device.serve())
            ticks, disk_failure = 0, None
            while controller.state is not State.FINISHED:
                await self._next_tick()
                self._obey()
                if self._recorder.failure and not disk_failure:
                    disk_failure = self._recorder.failure
                    self._report("trip", f"recording failed: {disk_failure}", cause="recorder")
                self._take(Tick(self._clock.now()))
                ticks += 1
                if ticks % _TICKS_PER_FEED == 0:
                    for device in self.devices:
                        device.feed()
                if not controller.armed and all(device.armed for device in self.devices):
                    self._report("armed", "the watchdogs are running")
            for device in self.devices:
                device.end()
        # While anything is in doubt, the watchdogs are left to expire and have the last word.
        if controller.safe_state and not controller.safe_state.unconfirmed:
            for device in self.devices:
                if device.armed and device.online:
                    with suppress(DeviceError):
                        await device.driver.disarm()

    async def _next_tick(self) -> None:
        now = self._clock.now()
        await asyncio.sleep((math.floor((now - _TICK_PHASE) / TICK + 0.2) + 1) * TICK + _TICK_PHASE - now)

    def _obey(self) -> None:
        if self._stop_reason and self._controller.safe_state is None:
            self._report("command", self._stop_reason, command="stop")
        while self._commands:
            message, details = self._commands.popleft()
            self._report("command", message, **details)

    def _report(self, kind: str, message: str, **details: Any) -> None:
        self._take(Event(self._clock.now(), kind, message, details))

    def _take(self, item: Item) -> None:
        controller, now = self._controller, self._clock.now()
        state = controller.state
        record = controller.take(item, now)
        # Commands go out before anything is recorded or shown.
        if not isinstance(item, Block) or controller.state is not state:
            demands = controller.demands
            for device in self.devices:
                device.demand(demands)
        for each, derived in record:
            self._recorder.add(each, now, derived=derived)
            for listener in self.listeners:
                listener(each)

    def _close_record(self, status: str | None, reason: str | None) -> None:
        safe_state = self._controller.safe_state
        confirmed = safe_state is not None and safe_state.finished and not safe_state.unconfirmed
        self._recorder.close(
            {
                "status": status,
                "reason": reason,
                "duration_s": self._clock.now(),
                "safe_state_confirmed": confirmed,
            }
        )
