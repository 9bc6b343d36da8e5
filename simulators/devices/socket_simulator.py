"""An instrument on a TCP socket, or on a serial line behind one, with the faults of such links."""

import selectors
import socket
import struct
from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

from simulators.devices.device import LATENESS, LOOPBACK, SimulatedDevice
from simulators.world import World

_BITS_PER_BYTE = 11
_LONGEST_REQUEST = 65536
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)


@dataclass(eq=False)
class _Connection:
    socket: socket.socket
    received: bytearray = field(default_factory=bytearray)
    session: dict[str, Any] = field(default_factory=dict)


class SocketSimulator(SimulatedDevice):
    """The base class of a simulator. A subclass answers requests from the state of the simulated rig.

    Write `set_up` and `answer` from the instrument's manual. Share no code with the driver, so that one
    misreading cannot pass on both sides. Put the word `SIMULATED` in the identity, which marks the record.
    The base class listens on loopback, and provides the faults `disconnect`, `freeze`, `late-reply` and
    `garbage`.

    - `settings` is the device's table, in SI, and `time` is the simulated time.
    - `sensor(channel)` gives a function that reads the simulated rig. `actuator(output)` gives a function
      that sets it, where None means unpowered.
    - `faults` is the set of your own kinds for `--fault`, and `strikes(kind)` tells whether one is active.
    - `request_ending` is the bytes that end a request. For other framing, override `take_request`.
    - `address_format` is how the driver spells the address, such as `"socket://{host}:{port}"` for pyserial.

    Apart from these, `withhold` and `step`, the attributes of the base class are internal. Begin the names of
    your own attributes with an underscore.
    """

    request_ending: ClassVar[bytes] = b"\n"
    address_format: ClassVar[str] = "{host}:{port}"
    # Set for a serial line. It has no connections to tell apart, so whoever listens gets a late reply.
    baud_rate: float | None = None

    def __init__(self, name: str, settings: Mapping[str, Any], world: World) -> None:
        super().__init__(name, settings, world)
        self.set_up()
        self._listener = socket.create_server((LOOPBACK, 0))
        self._listener.setblocking(False)
        self._connections: list[_Connection] = []
        self._outbox: list[tuple[float, _Connection, bytes]] = []
        self._asking: _Connection  # the one whose request is being answered
        self.swapped = False  # another unit of the same model has been plugged in
        self.powered = True
        self.address = self.address_format.format(host=LOOPBACK, port=self._listener.getsockname()[1])
        world.selector.register(self._listener, selectors.EVENT_READ, self._accept)

    @abstractmethod
    def set_up(self) -> None:
        """Wire the instrument to the plant, and put it in its state after power-up."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes | None:
        """Act on a request. Return the reply, or None for a request that has none."""

    def take_request(self, received: bytearray) -> bytes | None:
        """Remove the first whole request from `received` and return it, if there is one."""
        line, found, _ = bytes(received).partition(self.request_ending)
        if not found:
            return None
        del received[: len(line) + len(found)]
        return line.strip()

    def withhold(self) -> None:
        """Leave the client waiting for the reply to this request, or for the rest of it.

        Call this when the instrument ignores a request that the client expects to be answered. Otherwise
        `--fast` waits for 60 s and fails.
        """
        if self.world.lockstep:
            self.world.withheld.add(self.name)
            self._hang_up(self._asking)

    @property
    def session(self) -> dict[str, Any]:
        """What the protocol keeps for the connection that is asking, such as a login."""
        return self._asking.session

    def step(self) -> None:
        """Runs every 20 ms of simulated time. Extend it for ramps and timers, and call `super().step()`."""
        if self.swapped != self.strikes("swapped"):
            self.swapped = not self.swapped
            self.unplug()
        self.send_due()

    def unplug(self) -> None:
        """End all connections, as a pulled cable would. Clients can connect again."""
        for connection in list(self._connections):
            self._hang_up(connection)

    def send_unasked(self, message_for: Callable[[dict[str, Any]], bytes]) -> None:
        """Send each client what `message_for` makes of its session. Call it from `step`."""
        if self.strikes("disconnect"):
            self.unplug()
        if not self.powered or self.strikes("freeze"):
            return
        for connection in self._connections:
            if message := message_for(connection.session):
                if self.strikes("garbage"):
                    message = self.random.bytes(len(message))
                self._outbox.append((self.time + LATENESS * self.strikes("late-reply"), connection, message))
        self.send_due()

    def send_due(self) -> float | None:
        """Send the replies whose time has come, and tell when the next one's does."""
        while self._outbox and self._outbox[0][0] <= self.time:
            _, connection, reply = self._outbox.pop(0)
            if self.baud_rate and self._connections:
                connection = self._connections[-1]
            with suppress(OSError):
                connection.socket.sendall(reply)
        return self._outbox[0][0] if self._outbox else None

    def close(self) -> None:
        self.unplug()
        self.world.selector.unregister(self._listener)
        self._listener.close()

    def _accept(self) -> None:
        try:
            peer, _ = self._listener.accept()
        except OSError:  # already taken, or the client has gone
            return
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A client that stops reading must not stop the plant for long.
        peer.settimeout(60 if self.world.lockstep else 0.5)
        connection = _Connection(peer)
        self._connections.append(connection)
        self.world.selector.register(peer, selectors.EVENT_READ, partial(self._receive, connection))

    def _receive(self, connection: _Connection) -> None:
        if connection not in self._connections:
            return
        self._asking, data = connection, b""
        with suppress(OSError):
            data = connection.socket.recv(_LONGEST_REQUEST)
        connection.received += data
        if not data or len(connection.received) > _LONGEST_REQUEST or self.strikes("disconnect"):
            self._hang_up(connection)
        elif not self.powered or self.strikes("freeze"):
            connection.received.clear()
            self.withhold()
        else:
            while (request := self.take_request(connection.received)) is not None:
                if (reply := self.answer(request)) is not None:
                    self._reply(reply, len(request))

    def _reply(self, reply: bytes, request_length: int) -> None:
        delay = 0.0
        if self.baud_rate and not self.world.lockstep:
            delay = (request_length + len(reply)) * _BITS_PER_BYTE / self.baud_rate
        late, garbled = self.strikes("late-reply"), self.strikes("garbage")
        if garbled:
            reply = self.random.bytes(len(reply))
        self._outbox.append((self.time + delay + LATENESS * late, self._asking, reply))
        self.send_due()
        if garbled or self._outbox:
            self.withhold()

    def _hang_up(self, connection: _Connection) -> None:
        if connection in self._connections:
            self._connections.remove(connection)
            self.world.selector.unregister(connection.socket)
            # PyVISA-py takes an orderly close for silence and waits out its time-out; a reset ends the wait.
            with suppress(OSError):
                connection.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
            connection.socket.close()
