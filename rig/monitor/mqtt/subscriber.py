"""A view state for every run on a broker.

Payloads that are malformed or too large are dropped. The client library reads a whole message before it can
be dropped, so a shared broker should limit the size of its packets.
"""

import asyncio
import math
import socket
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import aiomqtt
from pydantic import ValidationError

from acquisition.errors import InputError
from rig.monitor.feed import Progress
from rig.monitor.mqtt import payloads
from rig.monitor.mqtt.broker import Broker
from rig.monitor.mqtt.link import first_of, stay_connected, subscribed
from rig.monitor.mqtt.topics import RunTopics, decode, encode, split
from rig.monitor.view_state import Message, ViewState

MOST_RUNS = 32
_MOST_COMMANDS = 64
# Retained messages arrive in this order, and each needs those before it.
_LEAVES = ("status", "description", "state", "recent_events", "samples", "figure")
CONTROLLER_LOST = "the controller has gone from the broker without ending its run"


@dataclass(frozen=True)
class RunStatus:
    """Whether a run on the broker is still heard."""

    rig: str
    run: str
    simulated: bool
    was_online: bool  # at any time since this subscriber started
    has_ended: bool
    is_lost: bool  # the broker has sent its last will
    age: float  # s since its time was last seen to move
    doubt: str | None


class _Run:
    def __init__(self, topics: RunTopics, status: payloads.Status) -> None:
        self.topics, self.status = topics, status
        self.view = ViewState()
        self.doubt: str | None = None  # why nothing is known of it at present
        self.was_online = False
        self._state: Message = asdict(Progress()) | {"warnings": []}
        self._last_event = 0
        self._newest: dict[str, float] = {}

    @property
    def online(self) -> bool:
        return self.status.status == "online" and not self.doubt

    def describe_status(self) -> RunStatus:
        status = self.status
        return RunStatus(
            rig=status.rig or self.topics.rig,
            run=self.topics.run,
            simulated=status.simulated,
            was_online=self.was_online,
            has_ended=status.status == "ended" or self._state["state"] == "finished",
            is_lost=status.status == "lost",
            age=self.view.age,
            doubt=self.doubt,
        )

    def take(self, leaf: str, payload: bytes) -> None:
        """Raises ValidationError, and then changes nothing."""
        if leaf == "description":
            description = payloads.Description.model_validate_json(payload).model_dump()
            if description["run"] == self.topics.run:
                self.view.apply({"type": "description", **description})
                self._newest = {name: self._newest.get(name, -math.inf) for name in description["channels"]}
                self.show_state()
        elif leaf == "state":
            self._state = payloads.State.model_validate_json(payload).model_dump()
            self.show_state()
        elif leaf == "recent_events":
            for event in payloads.RecentEvents.model_validate_json(payload).events:
                if event.number > self._last_event:
                    self._last_event = event.number
                    self.view.apply({"type": "event", "details": {}, **event.model_dump(exclude={"number"})})
        elif leaf == "samples":
            channels = payloads.Samples.model_validate_json(payload).channels
            fresh = {
                name: points
                for name, newest in self._newest.items()
                if (points := [list(point) for point in channels.get(name, ()) if point[0] > newest])
            }
            self._newest |= {name: points[-1][0] or 0.0 for name, points in fresh.items()}
            self.view.apply({"type": "samples", "channels": fresh})
        elif leaf == "figure":
            self.view.apply({"type": "figure", **payloads.Figure.model_validate_json(payload).model_dump()})

    def show_state(self) -> None:
        state = self._state
        cause = self.doubt or (CONTROLLER_LOST if self.status.status == "lost" else None)
        if cause and state["state"] != "finished":
            state = state | {"state": "lost", "reason": cause, "question": None}
        self.view.apply({"type": "state", **state})


class Subscriber:
    """Owns the connection to a broker and a view state for each run on it, and sends them commands."""

    def __init__(self, broker: Broker, tell: Callable[[str], None]) -> None:
        """`tell` gets news of the connection, for the operator."""
        self.views: dict[str, ViewState] = {}
        self._broker, self._tell = broker, tell
        self._runs: dict[str, _Run] = {}
        self._commands: asyncio.Queue[tuple[str, bytes]] = asyncio.Queue(_MOST_COMMANDS)
        self._connected: bool | None = None
        self._crowded = False

    async def run(self) -> None:
        await stay_connected(self._broker, self._session, self._lost)

    def statuses(self) -> dict[str, RunStatus]:
        return {key: run.describe_status() for key, run in self._runs.items()}

    def command(self, key: str, command: str, by: str, /, **_: Any) -> None:
        run = self._runs.get(key)
        if run is None or not run.online:
            raise InputError(f"The rig cannot be reached, so {command} was not sent. Go to the rig.")
        if command not in run.status.commands:
            raise InputError(
                f"This run takes no remote {command}: it was started without --remote-stop, "
                "or the broker does not let it receive commands. Go to the rig."
            )
        if self._commands.full():
            raise InputError(f"The broker is not keeping up, so {command} was not sent. Go to the rig.")
        body = {"command": command, "run": run.topics.run, "by": f"{socket.gethostname()} ({by})"}
        # Unlike any other, since one that equals a retained command is ignored.
        body["id"] = uuid.uuid4().hex
        self._commands.put_nowait((run.topics / "command", encode(body)))

    def take(self, topic: str, payload: bytes) -> None:
        if (place := split(topic)) is None:
            return
        topics, leaf = place
        key = f"{topics.rig}/{topics.run}"
        if leaf == "status" and not payload:
            self._forget(key)
        elif leaf in _LEAVES and (leaf == "status" or key in self._runs) and decode(payload) is not None:
            with suppress(ValidationError):
                if leaf == "status":
                    self._take_status(key, topics, payloads.Status.model_validate_json(payload))
                else:
                    self._runs[key].take(leaf, payload)
            if key in self._runs and self._runs[key].view.description:
                self.views[key] = self._runs[key].view

    def _take_status(self, key: str, topics: RunTopics, status: payloads.Status) -> None:
        if key not in self._runs and len(self._runs) >= MOST_RUNS:
            if not self._crowded:
                self._tell(f"the broker has more than {MOST_RUNS} runs, and the rest are not shown")
            self._crowded = True
            # A run that is going on displaces one that has ended, or else one that is lost.
            idle = [name for name, run in self._runs.items() if not run.online]
            if status.status != "online" or not idle:
                return
            self._forget(min(idle, key=lambda name: self._runs[name].status.status != "ended"))
        if key not in self._runs:
            self._runs[key] = _Run(topics, status)
        run = self._runs[key]
        run.status, run.doubt = status, None
        run.was_online |= run.online
        run.show_state()

    def _forget(self, key: str) -> None:
        if run := self._runs.pop(key, None):
            run.view.close()
            self.views.pop(key, None)

    def _lost(self, cause: str) -> None:
        if self._connected is not False:
            self._tell(f"no connection to the broker {self._broker} ({cause}); trying again")
            self._doubt(f"the broker {self._broker} cannot be reached, so nothing is known of the rig")
            self._show_notice(f"no connection to the broker ({cause})")
        self._connected = False

    def _show_notice(self, reason: str) -> None:
        """Show the notice as a card, since an empty monitor would otherwise seem healthy."""
        notice = self.views.setdefault(f"Broker {self._broker}", ViewState())
        notice.apply({"type": "state", "state": "lost", "reason": reason})

    def _doubt(self, cause: str) -> None:
        for run in self._runs.values():
            run.doubt = cause
            run.show_state()

    async def _session(self, client: aiomqtt.Client) -> None:
        self._tell(f"connected to the broker {self._broker}")
        self._connected = True
        if notice := self.views.pop(f"Broker {self._broker}", None):
            notice.close()
        self._doubt("the controller has not been heard since the broker came back")
        # A command that missed its moment must not arrive minutes later.
        self._commands = asyncio.Queue(_MOST_COMMANDS)
        await first_of(self._read(client), self._write(client))

    async def _read(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            self.take(message.topic.value, message.payload)

    async def _write(self, client: aiomqtt.Client) -> None:
        topics = [RunTopics("+", "+") / leaf for leaf in _LEAVES]
        if refused := [topic for topic in topics if not await subscribed(client, topic)]:
            reason = f"refused the subscription to {', '.join(refused)}; allow it in the broker's access list"
            self._tell(f"the broker {self._broker} {reason}")
            self._show_notice(f"the broker {reason}")
        while True:
            await client.publish(*await self._commands.get(), qos=1)
