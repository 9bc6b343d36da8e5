"""The private names of other libraries that we use, because those libraries have no public way.

Each library has an upper bound in pyproject.toml. These tests fail if a name goes when that bound is raised.
"""

import asyncio
import gc
import socket
import sys
import threading

import aiomqtt
import minimalmodbus
import paho.mqtt.client
import pytest
import serial
from nidaqmx.system.watchdog import WatchdogTask

from rig.monitor.mqtt.link import _Client


def test_aiomqtt_keeps_what_hanging_up_without_a_goodbye_needs():
    async def check():
        client = aiomqtt.Client("127.0.0.1")
        assert isinstance(client._client, paho.mqtt.client.Client)
        assert client._client.on_socket_close and client._client.on_socket_unregister_write
        assert asyncio.isfuture(client._connected) and asyncio.isfuture(client._disconnected)

    asyncio.run(check())


@pytest.mark.parametrize("answer", [b"", b"\x20\x02\x00\x00"], ids=["silent", "admitted"])
def test_hanging_up_closes_the_socket_without_a_goodbye(answer, caplog):
    async def check():
        accepted = asyncio.Queue()
        async with await asyncio.start_server(
            lambda *ends: accepted.put_nowait(ends), "127.0.0.1", 0
        ) as server:
            client = _Client(*server.sockets[0].getsockname())
            connecting = asyncio.create_task(client.__aenter__())
            reader, writer = await accepted.get()
            _, length = await reader.readexactly(2)
            await reader.readexactly(length)
            writer.write(answer)
            if not answer:
                connecting.cancel()
            await asyncio.wait([connecting])
            client.hang_up()
            assert await reader.read() == b""
            writer.close()

    # With the collector off, the check's objects stay in the youngest generation, which is quick to search.
    gc.disable()
    try:
        asyncio.run(check())
        gc.collect(0)
    finally:
        gc.enable()
    assert not caplog.records


def test_minimalmodbus_keeps_the_times_that_lockstep_clears():
    assert isinstance(minimalmodbus._latest_read_times, dict)


def test_pyserial_keeps_the_socket_of_a_device_server():
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        serial.serial_for_url(f"socket://127.0.0.1:{server.getsockname()[1]}") as port,
    ):
        assert port._socket.getpeername() == server.getsockname()


def test_nidaqmx_keeps_its_messages_and_the_flag_that_leaves_a_watchdog_running():
    from nidaqmx._stubs import nidaqmx_pb2

    assert "NiDAQmx" in nidaqmx_pb2.DESCRIPTOR.services_by_name
    assert hasattr(WatchdogTask, "_close_on_exit")


def test_python_shows_where_a_thread_hangs():
    """This name is documented, despite its underscore."""
    assert threading.get_ident() in sys._current_frames()
