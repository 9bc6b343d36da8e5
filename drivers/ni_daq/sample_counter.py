"""How many samples a task has taken, told from this computer's clock. No I/O.

A USB or Ethernet device keeps its samples until it is asked for them, and its count of available samples may
be an old one. The driver therefore reads as many samples as must have been taken by now. Every 0.7 s it asks
for the count before and after a read, and corrects the estimate by the second answer.
"""

import math

# A device's crystal and the host's are each within about 100 ppm. Beyond this a read waits a moment.
_SLOWEST = 1 - 200e-6


class SampleCounter:
    """Keeps a count that the device has surely reached, so that a read of it need not wait.

    A USB or Ethernet device sends its samples when it is asked for them, and the count of available samples
    that answers the question may be the one from before. So the count is asked for only now and then, twice.
    """

    def __init__(self, rate: float, started: float) -> None:
        self._rate = rate
        self._first_sample = started  # the host's time by which it had been taken
        self._corrected_at = started

    def taken_by(self, host_time: float) -> int:
        return math.floor((host_time - self._origin(host_time)) * self._rate + 1e-6) + 1

    def correct(self, count: int, asked: float, answered: float) -> None:
        """The device had taken `count` samples at some moment between two of the host's times."""
        earliest, latest = asked - count / self._rate, answered - (count - 1) / self._rate
        self._first_sample = min(max(self._origin(answered), earliest), latest)
        self._corrected_at = answered

    def _origin(self, host_time: float) -> float:
        return self._first_sample + (1 - _SLOWEST) * (host_time - self._corrected_at)
