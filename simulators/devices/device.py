"""What every simulated instrument is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from simulators.faults import STUCK
from simulators.world import World

LOOPBACK = "127.0.0.1"
# How late a late reply is: past the drivers' default deadline, and just when a careless one asks again.
LATENESS = 0.7


class SimulatedDevice(ABC):
    """Listens on loopback from construction on. Its identity holds the word SIMULATED.

    `settings` is the device's table of the rig file, and tells how the instrument is wired to the plant.
    """

    faults: ClassVar[frozenset[str]] = (
        frozenset()
    )  # beside `stuck` and the link faults, which all devices take
    # Those of its faults that lie in the rig's own sensors, and so can also be given as the plant's.
    plant_faults: ClassVar[frozenset[str]] = frozenset()
    address: str  # as the driver's `address` setting spells it

    def __init__(self, name: str, settings: Mapping[str, Any], world: World) -> None:
        self.name = name
        self.settings = settings
        self.world = world
        self.random = world.random(name)
        self._last_readings: dict[Hashable, float] = {}

    @property
    def active_faults(self) -> dict[str, float]:
        """The faults that this device has now, each with its progress."""
        return self.world.faults.active(self.name, self.world.time)

    def strikes(self, kind: str) -> bool:
        """Return whether this fault spoils the reply being made now. That uses up a fault of one reply."""
        return self.world.faults.strikes(self.name, kind, self.world.time)

    @property
    def time(self) -> float:
        """The simulated time in seconds."""
        return self.world.time

    def sensor(self, channel: str) -> Callable[[], float]:
        """Reads the plant's signal behind a channel of the rig file, in SI."""
        signal = self.world.signal(channel)
        return lambda: self.measure(signal)

    def actuator(self, output: str) -> Callable[[float | None], None]:
        """Sets the plant's input behind an output of the rig file, in SI. None is unpowered."""
        name = self.world.input(output)
        return lambda value: self.world.plant.actuate(name, value)

    def measure(self, signal: str) -> float:
        """One reading of a plant's signal, now and with its noise."""
        return float(self.sample(signal, np.array([self.time]))[0])

    def sample(self, signal: str, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """A plant's signal at recent times, as this instrument gets it."""
        return self.repeat_if_stuck(signal, times, self.world.plant.sample(signal, times))

    def repeat_if_stuck(
        self, key: Hashable, times: NDArray[np.float64], readings: NDArray[np.float64], *own_faults: str
    ) -> NDArray[np.float64]:
        """From the start of `stuck` or one of `own_faults`, the last reading with this key takes their place.

        `sample` does this already. A simulator that adds noise calls it again, with a key of its own.
        """
        if not len(times):
            return readings
        sound = len(times)
        if (faults := self.active_faults) and (kinds := faults.keys() & {STUCK, *own_faults}):
            sound = int(np.searchsorted(times, self.time - max(faults[kind] for kind in kinds) - 1e-9))
        if sound or key not in self._last_readings:
            self._last_readings[key] = float(readings[max(sound - 1, 0)])
        if sound == len(times):
            return readings
        return np.concatenate((readings[:sound], np.full(len(times) - sound, self._last_readings[key])))

    @abstractmethod
    def step(self) -> None:
        """What the instrument does by itself, before each step of the plant: timers, ramps, watchdogs."""

    @abstractmethod
    def close(self) -> None:
        """Stop listening, and end all connections."""
