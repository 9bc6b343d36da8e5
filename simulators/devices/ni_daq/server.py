"""The device's gRPC server, with the faults of its link."""

import selectors
import socket
import traceback
from bisect import insort
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from simulators.devices.device import LATENESS, LOOPBACK, SimulatedDevice
from simulators.devices.ni_daq.chassis import Chassis
from simulators.devices.ni_daq.grpc_wire import Call, GrpcWire, Status, WireError
from simulators.devices.ni_daq.refusal import NoSessionError, RefusalError
from simulators.devices.ni_daq.service import Service
from simulators.world import World

_SERVICE = "/nidaqmx_grpc.NiDAQmx/"


class NiDaqSimulator(SimulatedDevice):
    """`overflow` strikes the running tasks once, at its start. `swapped` changes the serial number."""

    faults = frozenset(
        {
            "overflow",
            "broken-rtd",
            "broken-load-cell",
            "stuck-load-cell",
            "reversed-load-cell",
            "cut-tachometer",
            "swapped",
            "broken-thermocouple",
            "broken-loop",
            "failed-transmitter",
        }
    )

    def __init__(self, name: str, settings: Mapping[str, Any], world: World) -> None:
        super().__init__(name, settings, world)
        self.chassis = Chassis(self)
        self._service = Service(self, self.chassis)
        self._overflowing = False
        self._wires: dict[socket.socket, GrpcWire] = {}
        self._late: list[tuple[float, socket.socket, Call, bytes | Exception]] = []
        self._listener = socket.create_server((LOOPBACK, 0))
        self._listener.setblocking(False)
        self.address = f"{LOOPBACK}:{self._listener.getsockname()[1]}"
        world.selector.register(self._listener, selectors.EVENT_READ, self._accept)

    def step(self) -> None:
        self.chassis.step()
        overflowing = self.strikes("overflow")
        if overflowing and not self._overflowing:
            for task in self.chassis.tasks.values():
                task.overflowed = task.running
        self._overflowing = overflowing
        while self._late and self._late[0][0] <= self.world.time:
            _, peer, call, reply = self._late.pop(0)
            if peer in self._wires:
                _conclude(self._wires[peer], call, reply)
                self._flush(peer)

    def close(self) -> None:
        for peer in list(self._wires):
            self._hang_up(peer)
        self.world.selector.unregister(self._listener)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):  # already taken, or the client has gone
            peer, _ = self._listener.accept()
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer.setblocking(False)  # a client that stops reading must not stop the plant
            self._wires[peer] = GrpcWire()
            self.world.selector.register(peer, selectors.EVENT_READ, partial(self._serve, peer))

    def _serve(self, peer: socket.socket) -> None:
        if peer not in self._wires:
            return
        try:
            with suppress(BlockingIOError):  # it is only ready to be written to
                if not (data := peer.recv(65536)):
                    raise ConnectionError
                for call in self._wires[peer].receive(data):
                    # It may have come while the plant was computed, and ask for samples of that time.
                    with self.world.present():
                        self._handle(peer, call)
        except (OSError, WireError):
            self._hang_up(peer)
        else:
            self._flush(peer)

    def _flush(self, peer: socket.socket) -> None:
        outgoing, selector = self._wires[peer].outgoing, self.world.selector
        try:
            with suppress(BlockingIOError):
                if outgoing:
                    del outgoing[: peer.send(outgoing)]
        except OSError:
            self._hang_up(peer)
        else:
            events = selectors.EVENT_READ | (selectors.EVENT_WRITE if outgoing else 0)
            if (key := selector.get_key(peer)).events != events:
                selector.modify(peer, events, key.data)

    def _hang_up(self, peer: socket.socket) -> None:
        del self._wires[peer]
        self.world.selector.unregister(peer)
        peer.close()

    def _handle(self, peer: socket.socket, call: Call) -> None:
        wire, method = self._wires[peer], call.path.removeprefix(_SERVICE)
        if method not in self._service.calls:
            wire.refuse(call, Status.UNIMPLEMENTED, "the simulator does not have this call")
        elif self.strikes("disconnect"):
            wire.refuse(call, Status.UNAVAILABLE, "the cable is out")
        elif self.strikes("freeze"):
            self._withhold(wire, call)
        else:
            reply, late = self._answer(method, call.request), self.strikes("late-reply")
            if self.strikes("garbage"):
                reply = self._garbage(method)
            # In lockstep an exchange takes no time, so a slow module is slow on the wall clock only.
            delay = LATENESS * late + (0.0 if self.world.lockstep else self.chassis.busy_for)
            if not delay:
                _conclude(wire, call, reply)
            elif self.world.lockstep:
                self._withhold(wire, call)
            else:
                insort(self._late, (self.world.time + delay, peer, call, reply), key=lambda entry: entry[0])

    def _answer(self, method: str, request: bytes) -> bytes | Exception:
        self.chassis.busy_for = 0.0
        try:
            return self._service.answer(method, request)
        except (RefusalError, NoSessionError) as refusal:
            return refusal
        except Exception as error:  # a request that was never foreseen must not take the plant with it
            traceback.print_exc()
            return error

    def _garbage(self, method: str) -> bytes:
        """For a read, a message that decodes but has no samples in it. Otherwise one that does not decode."""
        return b"\x18\x01" if method.startswith("Read") else b"\xff" * 12 + self.random.bytes(8)

    def _withhold(self, wire: GrpcWire, call: Call) -> None:
        if self.world.lockstep:
            self.world.withheld.add(self.name)
            wire.refuse(call, Status.UNAVAILABLE, "no reply")


def _conclude(wire: GrpcWire, call: Call, reply: bytes | Exception) -> None:
    match reply:
        case bytes():
            wire.reply(call, reply)
        case RefusalError():
            wire.refuse(call, Status.UNKNOWN, str(reply), {"ni-error": str(reply.code)})
        case NoSessionError():
            wire.refuse(call, Status.FAILED_PRECONDITION, str(reply))
        case _:
            wire.refuse(call, Status.UNKNOWN, repr(reply))
