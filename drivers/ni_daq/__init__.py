"""An NI multifunction device or CompactDAQ chassis, through nidaqmx.

What remains assumed is listed in `NiDaqSettings`. These sources confirm the rest:

- nidaqmx 1.7.0 over gRPC, which the tests run unmodified: calls, arguments, attribute and error numbers.
- The source of its interpreter for NI's local library: array types and sizes, and how errors are raised. The
  tests run the driver's local path, but not that library.
- nidaqmx's tests: an analog module's expiry states may be given for only some of its channels.
- The source and tests of NI's grpc-device: sessions are shared by name, and attaching to a missing one fails.
- The cDAQ-9185 manual, "Watchdog Timer", and NI-DAQmx's, "Watchdog Timers": no other task may run while the
  watchdog starts, and what an expiry needs.
- The cDAQ-9172, 9178 and 9185 manuals: where modules get their clocks, slow modules, and several on-demand
  tasks on one analog output module. A counter has no sample clock of its own, and can take another's output.
- NI's note on sample rates for several modules: a chassis has three timing engines for analog inputs.
- NI-DAQmx's manual: how many analog tasks each chassis runs, and which modules have PFI lines. On USB and
  Ethernet the count of samples may be an old one, and a read of a given number waits for them.
- The USB-6008/6009 user guide: the counter takes falling edges on PFI 0, and the lines are pulled up at
  power-up.
"""

from drivers.ni_daq.driver import NiDaq

__all__ = ["NiDaq"]
