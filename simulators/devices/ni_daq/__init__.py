"""An NI multifunction device or CompactDAQ chassis behind NI's gRPC device server.

It measures as the client has set it up, so a wrong curve, type, range or sensitivity gives a wrong reading.
It refuses what the simulated model refuses. The models' figures are mostly from memory. The seed draws the
noise, the load cell's zero and gain, and a sample clock that is 20 to 50 ppm off. It does not simulate a
converter's offset, the pairing of differential inputs, the delay between channels, or the repeated readings
of a slow module.

It has these faults beside those of every device:

- `overflow`: the buffers of the running tasks overflow once.
- `broken-rtd`, `broken-load-cell`, `broken-thermocouple`, `broken-loop`: every such sensor is an open
  circuit.
- `stuck-load-cell`: every load cell repeats its last reading.
- `reversed-load-cell`: every load cell reads the wrong sign, and still passes its shunt check.
- `failed-transmitter`: every current loop carries 22 mA.
- `cut-tachometer`: no pulses arrive, which reads as standstill.
- `swapped`: the device has another serial number at the next reconnection.
"""

from simulators.devices.ni_daq.server import NiDaqSimulator

__all__ = ["NiDaqSimulator"]
