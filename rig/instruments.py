"""All that a driver or a simulator in another package imports. These names keep working in later releases.

- `DeviceSettings` is the pydantic model of a device's table. In your subclass, use `Name` for the name of a
  channel or an output. With `in_unit`, `Annotated[float, in_unit("N")]` reads `"10 kN"` as a number in SI.
- `Driver` is the base class of a driver, and `Link` carries its input and output.
- `Clock` gives the time of the run in seconds, with `now()`.
- `Channel(name, unit, rate=, source=)` describes a measured quantity. The unit is SI, and the source is the
  device's name. `Output` describes something that a control can set.
- `Block.single(channel, time, value)` is one reading. `Block(channel, time, values, interval)` is several
  readings that are evenly spaced. `Event(time, kind, message)` is a line for the run's log.
- `LinkError` means that there was no reply, or a reply that cannot be trusted. triborig then reconnects.
- `DeviceError` means that the instrument refuses or has a fault. The run then trips.
- `SocketSimulator` is the base class of a simulator.

The promise covers the members that the manual lists. Other members may change.
"""

from acquisition.clock import Clock
from acquisition.errors import DeviceError, LinkError
from acquisition.settings import Name, in_unit
from acquisition.stream import Block, Channel, Event
from drivers.driver import DeviceSettings, Driver, Output
from drivers.link import Link
from simulators.devices.socket_simulator import SocketSimulator

__all__ = [
    "Block",
    "Channel",
    "Clock",
    "DeviceError",
    "DeviceSettings",
    "Driver",
    "Event",
    "Link",
    "LinkError",
    "Name",
    "Output",
    "SocketSimulator",
    "in_unit",
]
