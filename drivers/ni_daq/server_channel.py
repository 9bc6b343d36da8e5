"""The way to NI's gRPC device server."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from acquisition.errors import LinkError

_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", 256 * 2**20),
    ("grpc.enable_http_proxy", 0),
    # A shared subchannel would keep its back-off from before a reconnect.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_retries", 0),
)
_DEFAULT_PORT = "31763"
_READS = ("ReadAnalogF64", "ReadCounterU32Ex", "ReadDigitalLines")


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
        self._calls: dict[str, Callable[..., Any]] = {}

    def connect(self) -> None:
        """Sends nothing, but the first one takes a while."""
        # nidaqmx would load this during its first exchange, and use up most of the deadline.
        importlib.import_module("nidaqmx._grpc_interpreter")
        self.close()
        self._channel = grpc.insecure_channel(f"dns:///{self._address}", _CHANNEL_OPTIONS)
        self.failure = None

    def close(self) -> None:
        channel, self._channel, self._methods = self._channel, None, {}
        self.failure = "not connected"
        if channel is not None:
            channel.close()

    def unary_unary(self, method: str, **coding: Any) -> Callable[..., Any]:
        # Each task asks for all 451 methods, so tasks share them, and each is bound at its first call.
        if method not in self._calls:
            self._calls[method] = partial(self._call, method, coding)
        return self._calls[method]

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
                return f"no gRPC device server answers at {self._address}{self._hint()}"
        return f"the call failed with {error.code().name}"

    def _hint(self) -> str:
        host, _, port = self._address.rpartition(":")
        if host == "127.0.0.1" and port == _DEFAULT_PORT:
            return f'; as shipped, NI\'s listens on IPv6 only: write address = "localhost:{port}"'
        return ""


def _is_whole(reply: Any, request: Any) -> bool:
    size = request.array_size_in_bytes if isinstance(reply.read_array, bytes) else request.array_size_in_samps
    whole = len(reply.read_array) == size and reply.samps_per_chan_read == request.num_samps_per_chan
    return bool(whole or reply.status < 0)
