"""The gRPC server, with the faults of its link."""

import threading
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NoReturn

import grpc

from simulators.devices.device import LATENESS, LOOPBACK, SimulatedDevice
from simulators.devices.ni_daq.chassis import Chassis
from simulators.devices.ni_daq.refusal import NoSessionError, RefusalError
from simulators.devices.ni_daq.service import Service
from simulators.world import World

_OPTIONS = (("grpc.so_reuseport", 0),)


class NiDaqSimulator(SimulatedDevice):
    """`overflow` strikes the running tasks once, at its start. `swapped` changes the serial number."""

    faults = frozenset({"overflow", "broken-rtd", "broken-load-cell", "cut-tachometer", "swapped"})

    def __init__(self, name: str, settings: Mapping[str, Any], world: World) -> None:
        super().__init__(name, settings, world)
        self.chassis = Chassis(self)
        self._service = Service(self, self.chassis)
        self._overflowing = False
        handlers: dict[str, Any] = {
            method: grpc.unary_unary_rpc_method_handler(partial(self._handle, method))
            for method in self._service.calls
        }
        self._threads = ThreadPoolExecutor(8, thread_name_prefix=name)
        service = grpc.method_handlers_generic_handler("nidaqmx_grpc.NiDAQmx", handlers)
        self._server = grpc.server(self._threads, [service], options=_OPTIONS)
        self.address = f"{LOOPBACK}:{self._server.add_insecure_port(f'{LOOPBACK}:0')}"
        self._server.start()

    def step(self) -> None:
        self.chassis.step()
        overflowing = self.strikes("overflow")
        if overflowing and not self._overflowing:
            for task in self.chassis.tasks.values():
                task.overflowed = task.running
        self._overflowing = overflowing

    def close(self) -> None:
        self._server.stop(None).wait()
        self._threads.shutdown()

    def _handle(self, method: str, request: bytes, context: grpc.ServicerContext) -> bytes:
        reply: bytes | RefusalError | NoSessionError
        with self.world.present():
            if self.strikes("disconnect"):
                context.abort(grpc.StatusCode.UNAVAILABLE, "the cable is out")
            frozen = self.strikes("freeze")
            if not frozen:
                try:
                    reply = self._service.answer(method, request)
                except (RefusalError, NoSessionError) as error:
                    reply = error
                late = self.strikes("late-reply")
                if self.strikes("garbage"):
                    reply = self._garbage(method)
        if frozen or (late and self.world.lockstep):
            self._withhold(context)
        if late:
            time.sleep(LATENESS)
        if isinstance(reply, NoSessionError):
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, str(reply))
        if isinstance(reply, RefusalError):
            context.set_trailing_metadata((("ni-error", str(reply.code)),))
            context.abort(grpc.StatusCode.UNKNOWN, str(reply))
        return reply

    def _garbage(self, method: str) -> bytes:
        """For a read, a message that decodes but has no samples in it. Otherwise one that does not decode."""
        return b"\x18\x01" if method.startswith("Read") else b"\xff" * 12 + self.random.bytes(8)

    def _withhold(self, context: grpc.ServicerContext) -> NoReturn:
        if self.world.lockstep:
            with self.world.present():
                self.world.withheld.add(self.name)
        else:
            given_up = threading.Event()
            if context.add_callback(given_up.set):
                given_up.wait()
        context.abort(grpc.StatusCode.UNAVAILABLE, "no reply")
