"""A broker inside this process, for demonstrations and tests."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from amqtt.broker import Broker

from acquisition.errors import InputError

_SETTINGS = {
    # "External": we own the socket, so that its port is known, or refused, before anything starts.
    "listeners": {"default": {"type": "external", "bind": "127.0.0.1:0"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}
_LAST_WORDS = 0.2  # for a run's final status to reach its subscribers
_LONGEST_SHUTDOWN = 2.0
_STALL_CHECK = 5.0

# amqtt logs every client that hangs up, which would land in the middle of the terminal's display.
logging.getLogger("amqtt").addHandler(logging.NullHandler())


@contextmanager
def embedded_broker(host: str, port: int) -> Iterator[int]:
    """Serves from a thread of its own, and yields the port."""
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise InputError(
            f"--broker embedded:{port}: cannot listen there ({error.strerror}); choose another port"
        ) from None
    done = threading.Event()
    thread = threading.Thread(target=lambda: asyncio.run(_serve(listener, done)), name="broker", daemon=True)
    port = listener.getsockname()[1]
    thread.start()
    try:
        yield port
    finally:
        done.set()
        thread.join(_LAST_WORDS + 2 * _LONGEST_SHUTDOWN)


async def _serve(listener: socket.socket, done: threading.Event) -> None:
    broker = Broker(dict(_SETTINGS))
    await broker.start()
    clients: set[asyncio.WriteTransport] = set()

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients.add(writer.transport)
        try:
            # amqtt raises all sorts at a client that is not speaking MQTT. That ends its connection alone.
            with suppress(Exception, asyncio.CancelledError):
                await broker.stream_connected(reader, writer, "default")
        finally:
            clients.discard(writer.transport)
            writer.transport.abort()

    server = await asyncio.start_server(attend, sock=listener)
    watching = asyncio.create_task(_drop_stalled(clients))
    while not done.is_set():  # noqa: ASYNC110 (the event is another thread's)
        await asyncio.sleep(0.1)
    await asyncio.sleep(_LAST_WORDS)
    watching.cancel()
    server.close()
    for client in tuple(clients):
        client.abort()
    with suppress(TimeoutError):
        await asyncio.wait_for(broker.shutdown(), _LONGEST_SHUTDOWN)


async def _drop_stalled(clients: set[asyncio.WriteTransport]) -> None:
    """amqtt queues without limit for a subscriber that has stopped reading, in the controller's memory."""
    behind: set[asyncio.WriteTransport] = set()
    while True:
        await asyncio.sleep(_STALL_CHECK)
        before, behind = behind, {client for client in clients if client.get_write_buffer_size()}
        for client in before & behind:
            client.abort()
