"""The way to NI-DAQmx, on this computer or behind NI's gRPC device server, and what its errors mean."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import grpc
import nidaqmx
from google.protobuf.message import DecodeError
from nidaqmx.error_codes import DAQmxErrors
from nidaqmx.errors import DaqError, Error, RpcError
from nidaqmx.system import Device
from nidaqmx.system.watchdog import WatchdogTask

from acquisition.errors import DeviceError, LinkError
from drivers.ni_daq.settings import LOCAL

_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", 256 * 2**20),
    ("grpc.enable_http_proxy", 0),
    # A shared subchannel would keep its back-off from before a reconnect.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_retries", 0),
)
_UNREACHABLE = frozenset(
    {
        DAQmxErrors.DEV_CANNOT_BE_ACCESSED,
        DAQmxErrors.DRIVER_DEVICE_GUID_NOT_FOUND_ROUTING,
        DAQmxErrors.INVALID_TASK,  # the server has been restarted
        DAQmxErrors.PAL_DEVICE_NOT_FOUND,
        DAQmxErrors.PAL_TRANSFER_ABORTED,
        DAQmxErrors.RETRIEVING_NETWORK_DEVICE_PROPERTIES,
        DAQmxErrors.RUNTIME_ABORTED_ROUTING,
    }
)
_REMEDIES = {
    DAQmxErrors.PAL_RESOURCE_RESERVED: "the chassis is in use: end the other run or NI MAX's test panel",
    DAQmxErrors.CHASSIS_WATCHDOG_TIMER_EXPIRED: "the watchdog has expired: reset the chassis in NI MAX",
}
_READS = ("ReadAnalogF64", "ReadCounterU32Ex", "ReadDigitalLines")


@contextmanager
def explained(subject: str = "") -> Iterator[None]:
    """Turns nidaqmx's errors, which run to many lines, into ours."""
    prefix = f"{subject}: " if subject else ""
    try:
        yield
    except DaqError as error:
        summary = _REMEDIES.get(error.error_code) or str(error).strip().splitlines()[0].rstrip(". ")[:200]
        kind = LinkError if error.error_code in _UNREACHABLE else DeviceError
        raise kind(f"{prefix}{summary} (NI error {error.error_code})") from error
    except RpcError as error:
        if error.rpc_code == grpc.StatusCode.UNIMPLEMENTED:
            raise DeviceError("the server does not offer this part of NI-DAQmx: update it") from error
        raise LinkError(error.description) from error
    except Error as error:
        raise DeviceError(
            "NI-DAQmx is not usable on this computer: install it, or give a gRPC server's HOST:PORT"
        ) from error


class ServerChannel:
    """What nidaqmx takes for a gRPC channel. It gives every call a deadline and checks the size of readings.

    It outlasts the connection under it, and so does a task that was made through it.
    """

    def __init__(self, address: str) -> None:
        self.deadline = 0.0
        # nidaqmx swallows some failures, so the first one is kept and fails all that follows.
        self.failure: str | None = "not connected"
        self._address = address
        self._channel: grpc.Channel | None = None
        self._methods: dict[str, Any] = {}

    def connect(self) -> None:
        self.close()
        self._channel = grpc.insecure_channel(f"dns:///{self._address}", _CHANNEL_OPTIONS)
        self.failure = None

    def close(self) -> None:
        channel, self._channel, self._methods = self._channel, None, {}
        self.failure = "not connected"
        if channel is not None:
            channel.close()

    def unary_unary(self, method: str, **coding: Any) -> Callable[..., Any]:
        # Each task asks for all 451 methods, so they are only bound once they are called.
        return partial(self._call, method, coding)

    unary_stream = unary_unary  # for events, which are never registered

    def _call(self, method: str, coding: dict[str, Any], request: Any, metadata: Any = None) -> Any:
        channel = self._channel
        if channel is None or self.failure:
            raise LinkError(self.failure or "not connected")
        try:
            if method not in self._methods:
                self._methods[method] = channel.unary_unary(method, coding["request_serializer"])
            encoded = self._methods[method](request, timeout=self.deadline, metadata=metadata)
            reply = coding["response_deserializer"](encoded)  # gRPC itself would log a traceback for garbage
        except DecodeError:
            self.failure = "a reply could not be decoded"
            raise LinkError(self.failure) from None
        except ValueError:  # closed from the event loop, which has given up on this thread
            raise LinkError("not connected") from None
        except grpc.RpcError as error:
            if (failure := self._failure_behind(error)) is None:
                raise
            self.failure = failure
            raise LinkError(failure) from None
        if method.endswith(_READS) and not _is_whole(reply, request):
            self.failure = "a reply has the wrong number of samples"
            raise LinkError(self.failure)
        return reply

    def _failure_behind(self, error: grpc.RpcError) -> str | None:
        """None for a refusal, which nidaqmx knows how to raise."""
        if any(entry.key == "ni-error" for entry in error.trailing_metadata() or ()):
            return None
        match error.code():
            case grpc.StatusCode.FAILED_PRECONDITION | grpc.StatusCode.UNIMPLEMENTED:
                return None
            case grpc.StatusCode.DEADLINE_EXCEEDED:
                return f"no reply within {self.deadline:g} s"
            case grpc.StatusCode.UNAVAILABLE:
                return f"no gRPC device server answers at {self._address}"
        return f"the call failed with {error.code().name}"


def _is_whole(reply: Any, request: Any) -> bool:
    size = request.array_size_in_bytes if isinstance(reply.read_array, bytes) else request.array_size_in_samps
    whole = len(reply.read_array) == size and reply.samps_per_chan_read == request.num_samps_per_chan
    return bool(whole or reply.status < 0)


class Connection:
    """Makes this controller's tasks, under names that no other controller has, and clears them again."""

    def __init__(self, address: str, chassis: str) -> None:
        self.chassis = chassis
        self.server = None if address == LOCAL else ServerChannel(address)
        self.owner = f"triborig-{secrets.token_hex(6)}"
        self._tasks: list[nidaqmx.Task] = []

    def identity(self) -> str:
        with explained(self.chassis):
            device = Device(self.chassis, grpc_options=self._options(""))
            return f"NI {device.product_type}, serial number {device.serial_num:08X}"

    def name(self, role: str) -> str:
        return f"{self.owner}-{role}"

    def task(self, role: str) -> nidaqmx.Task:
        """A new task that lasts until `release`."""
        self._tasks.append(self.session(self.name(role)))
        return self._tasks[-1]

    def session(self, name: str) -> nidaqmx.Task:
        """The task of this name, made now if the server does not have it."""
        return nidaqmx.Task(name, grpc_options=self._options(name))

    def watchdog(self, name: str, timeout: float, *, existing: bool = False) -> WatchdogTask:
        task = WatchdogTask(self.chassis, name, timeout, self._options(name, existing))
        # It is left running on purpose when a controller goes, which nidaqmx would warn of.
        task._close_on_exit = False
        return task

    def release(self) -> None:
        while self._tasks:
            with suppress(Error):
                self._tasks.pop().close()

    def close(self) -> None:
        if self.server is not None:
            self.server.close()
            self._tasks.clear()

    def _options(self, name: str, existing: bool = False) -> nidaqmx.GrpcSessionOptions | None:
        if self.server is None:
            return None
        behaviours = nidaqmx.SessionInitializationBehavior
        behaviour = behaviours.ATTACH_TO_SERVER_SESSION if existing else behaviours.AUTO
        return nidaqmx.GrpcSessionOptions(self.server, name, initialization_behavior=behaviour)
