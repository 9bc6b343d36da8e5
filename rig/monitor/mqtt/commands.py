"""Stop and pause, taken from the broker."""

import asyncio
from collections.abc import Callable

import aiomqtt

from rig.monitor.mqtt.link import waiting
from rig.monitor.mqtt.topics import RunTopics, decode

REMOTE_COMMANDS = ("stop", "pause")
_LARGEST_COMMAND = 1024
_LONGEST_SENDER = 64
_LEAST_INTERVAL = 1.0


class CommandTaker:
    def __init__(self, topics: RunTopics, command: Callable[[str, str], None]) -> None:
        """`command` is given what is asked, and by whom."""
        self.topic = topics / "command"
        self._run = topics.run
        self._command = command
        # For each command apart, so that a flood of pauses cannot keep a stop out.
        self._not_before = dict.fromkeys(REMOTE_COMMANDS, 0.0)

    async def listen(self, client: aiomqtt.Client) -> None:
        """Subscribe first. This reads all of the client's messages, until the connection is lost."""
        batch: list[aiomqtt.Message] = []
        while True:
            batch = batch or [await anext(client.messages), *await waiting(client)]
            asked = {message.payload: wish for message in batch if (wish := self._asked(message))}
            if asked:
                # A broker hides the retain flag from those who are already subscribed, and shows it on each
                # new subscription. The reply to the second comes after all that the first one brought.
                await client.subscribe(self.topic)
                await client.subscribe(self.topic)
            batch = await waiting(client)
            retained = {message.payload for message in batch if message.retain}
            for payload, (command, sender) in asked.items():
                if payload not in retained:
                    self._obey(command, sender)

    def _asked(self, message: aiomqtt.Message) -> tuple[str, str] | None:
        if message.retain or message.topic.value != self.topic or len(message.payload) > _LARGEST_COMMAND:
            return None
        body = decode(message.payload) or {}
        command, sender = body.get("command"), body.get("by", "someone")
        if command not in REMOTE_COMMANDS or body.get("run") != self._run or not isinstance(sender, str):
            return None
        return command, "".join(filter(str.isprintable, sender))[:_LONGEST_SENDER]

    def _obey(self, command: str, sender: str) -> None:
        now = asyncio.get_running_loop().time()
        if now >= self._not_before[command]:
            self._not_before[command] = now + _LEAST_INTERVAL
            self._command(command, f"{sender} over MQTT")
