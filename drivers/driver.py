"""What every driver offers. Polling, reconnecting and the order of calls are the bench's job."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from acquisition.clock import Clock
from acquisition.errors import DeviceError
from acquisition.settings import Period, Settings
from acquisition.stream import Block, Channel, Event


class DeviceSettings(Settings):
    """A `[devices.NAME]` table describes one instrument. Every device has these keys, and its driver adds
    more.

    After a missing or malformed reply, triborig closes the link, opens it again and compares the instrument's
    identity. It tries every 0.1 s at first, and at least every 2 s later on. The record marks the missed
    readings as a gap.
    """

    driver: str
    """The name of the driver, such as `"modbus"`. An installed package can add drivers."""
    address: str
    """Where the instrument is. Each driver has its own form of address."""
    poll_interval: Period = 0.1
    """The time between two readings."""
    timeout: Period = 0.5
    """The longest wait for one reply."""
    max_outage: Period = 10.0
    """A link that stays down for longer than this trips the run. Under `rig record` a lost link only gives a
    warning, unless you set this key."""
    setup_timeout: Period = 25.0
    """The longest time for each of the three steps before a run: opening, preparing and arming."""

    @property
    def watchdog_time(self) -> float | None:
        """How long its watchdog waits, where the rig file states that."""
        return None

    @property
    def frame_bytes_per_second(self) -> float:
        """The most that its images add to the record."""
        return 0.0

    def relative_to(self, folder: Path) -> Self:
        """With an address that is a path made absolute. `folder` is the rig file's."""
        return self


@dataclass(frozen=True)
class Output:
    """Something that a control can set, with its SI unit and its range.

    A digital line has no unit and takes 0 or 1.
    """

    unit: str
    """The SI unit."""
    minimum: float
    """The lowest value that the output can be set to."""
    maximum: float
    """The highest value that the output can be set to."""
    on_expiry: str | None = None
    """What the watchdog does when the controller dies: `"off"`, `"hold"`, or None if there is no watchdog."""


@dataclass(frozen=True)
class OutputUse:
    """What the rig file asks of an output. The defaults are for a driver that was told nothing."""

    # False where an enable line or the software watchdog covers it, or where no control sets it.
    needs_watchdog: bool = True
    has_enable_line: bool = False
    largest: float | None = None  # the greatest magnitude that its control may ask for
    max_rate: float | None = None  # of its control, per second


@dataclass(frozen=True)
class Trace:
    """A short waveform taken for setting up a sensor, with its own time axis from zero."""

    values: NDArray[np.float64]
    unit: str
    interval: float


S = TypeVar("S", bound=DeviceSettings)


class Driver(ABC, Generic[S]):
    """The base class of a driver. One object serves one instrument, and only one method runs at a time.

    Set `settings_type` to your subclass of `DeviceSettings`. In `__init__`, fill in `channels` and `outputs`
    and open nothing, because `rig check` builds drivers with no instrument there. The attributes `name`,
    `settings` and `clock` are set for you.

    A run calls `open`, `watchdog`, `prepare` and `arm`. It then calls `read`, `feed` and `write` over and
    over. It calls `disarm` once the rig is known to be safe, and `close` last. Each call has a deadline.

    Any method may raise `LinkError`. triborig then calls `close`, waits, calls `open` again and compares the
    identity. It does not repeat `prepare` and `arm`. A `DeviceError` trips the run. If the instrument stops
    by itself, raise `DeviceError` and never start the instrument again in that run.

    After a controller's death, the software watchdog makes a new driver in its own process. It calls `open`,
    then `write` with None for one output at a time, and perhaps `read`. It neither prepares nor arms.
    """

    settings_type: ClassVar[type[DeviceSettings]] = DeviceSettings
    # False for a source that is silent only when there is nothing to read, such as a file.
    silence_is_loss: ClassVar[bool] = True

    def __init__(self, name: str, settings: S, clock: Clock) -> None:
        self.name = name
        self.settings = settings
        self.clock = clock
        # Known from the settings alone, so that plans can be checked with no instrument there.
        # `open` and `prepare` may correct a channel's rate or scaling; after that they stay.
        self.channels: dict[str, Channel] = {}
        self.outputs: dict[str, Output] = {}
        self.unsigned: set[str] = set()  # the channels that read the same in both directions of turning
        self.unasked: set[str] = set()  # the channels that the instrument sends at its own pace
        # Set by the bench before `open`.
        self.uses: Mapping[str, OutputUse] = {}
        self.read_only = False  # the rig is only being recorded: it may be running, and nothing is written

    def use_of(self, output: str) -> OutputUse:
        """Return what the rig file asks of this output, such as its largest value and its rate."""
        return self.uses.get(output, OutputUse())

    @property
    def place(self) -> str:
        """Tells this instrument from every other that this computer can reach."""
        return self.settings.address

    @abstractmethod
    async def open(self) -> str:
        """Connect, set up the inputs and return an identity that tells this unit from any other.

        It must change no output, because a lost link is opened again while the rig runs.
        """

    @abstractmethod
    async def read(self) -> list[Block | Event]:
        """Return what is new, in SI, without waiting. An invalid reading is NaN, never an old value."""

    @abstractmethod
    async def close(self) -> None:
        """Release the instrument and leave its outputs alone. It must work in any state, and never raise."""

    async def prepare(self) -> Mapping[str, Any]:
        """Tare and check the sensors before a run, and return the calibration for the record.

        It must write to no output if `self.read_only` is true, as it is under `rig record`.
        """
        return {}

    async def diagnose(self) -> Mapping[str, str | Trace]:
        """Return texts for `rig doctor` to show and traces to save, by name. "warning" marks a problem."""
        return {}

    async def watchdog(self) -> str | None:
        """Describe what stops the instrument if the computer dies, and change nothing.

        Raise `DeviceError` if the watchdog is off or too slow. Leave this method out if there is no watchdog.
        """
        return None

    async def arm(self) -> None:
        """Take over the outputs, all of them off, and start the watchdog."""

    async def feed(self) -> None:
        """Restart the watchdog's timer, or raise `DeviceError` if the timer has expired.

        No other method may restart the timer, not even `read`. Otherwise a stuck controller would go
        unnoticed.
        """

    async def disarm(self) -> None:
        """Stop the watchdog."""

    async def write(self, values: Mapping[str, float | None]) -> None:
        """Set outputs by name, in SI, and refuse a value that is out of range.

        None switches an output off. That must work whatever has gone before.
        """
        raise DeviceError(f"{self.name} has no outputs")
