import os

import pytest
from pydantic import ValidationError

from acquisition.clock import Clock
from acquisition.errors import LinkError
from drivers.serial_line import SerialLine
from tests.drivers.simulated_bench import settings_of


@pytest.mark.parametrize("address", ["socket://127.0.0.1", "socket://:1", "socket://127.0.0.1:x", "loop://"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(ValidationError):
        settings_of("drive", address=address)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal to stand in for a port")
def test_a_local_port_is_drained_and_pulling_it_is_a_link_error():
    instrument, port = os.openpty()
    clock = Clock()
    line = SerialLine("drive", settings_of("drive", address=os.ttyname(port), parity="none"), clock)
    os.close(port)

    def exchange():
        os.write(instrument, b"new")
        return line.port.read(3)

    async def main():
        await line.open()
        os.write(instrument, b"old")
        while not line.port.in_waiting:
            pass
        assert await line.call(exchange, pause=0) == b"new"
        os.close(instrument)
        with pytest.raises(LinkError):
            await line.call(lambda: line.port.read(1), pause=0)
        await line.close()
        with pytest.raises(LinkError):
            await line.open()

    clock.run(main())
