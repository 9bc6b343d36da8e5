"""The vocabulary of a run. All times are seconds on the run's clock."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.scaling import Linear, Scaling

# Rows x columns, or rows x columns x (red, green, blue); uint8 or uint16. Shared, so never changed.
Frame = NDArray[Any]


@dataclass(frozen=True)
class Channel:
    """Describes one measured or computed quantity."""

    name: str
    """The name that rig files, plans and the record use."""
    unit: str
    """The SI unit, or `""` for a pure number."""
    rate: float | None = None
    """The nominal sample rate in Hz, or None if samples come as things happen."""
    clocked: bool = False
    """Whether the instrument's own clock spaces the samples evenly. A polled channel is not clocked."""
    scaling: Scaling = field(default_factory=Linear)
    """Turns the raw samples into values in SI."""
    raw_type: str = "float64"
    """The NumPy type in which the raw samples are stored."""
    source: str = ""
    """The name of the device, estimator or control that gives the channel."""
    derived: bool = False
    """Whether the channel is computed from other channels. A replay computes such a channel again."""
    states: tuple[str, ...] = ()
    """The names of the values 0, 1, 2 and so on, where those values are not quantities."""
    frames: bool = False
    """Whether this is a camera's channel. Each value is then the number of the frame in its block."""


class Block:
    """Evenly spaced samples of one channel; never empty. A NaN value is an invalid reading."""

    __slots__ = ("channel", "frame", "interval", "last_time", "lost", "raw", "time", "values")

    def __init__(
        self, channel: Channel, time: float, raw: NDArray[Any], interval: float = 0.0, lost: int = 0
    ) -> None:
        self.channel = channel
        self.time = time  # of the first sample
        self.interval = interval
        self.last_time = time + interval * (len(raw) - 1)
        self.lost = lost  # samples missing just before the first
        self.raw = raw
        self.values = channel.scaling(raw)
        self.frame: Frame | None = None

    @classmethod
    def single(cls, channel: Channel, time: float, raw: float, lost: int = 0) -> "Block":
        """Make a block of one reading. `lost` counts the samples that are missing just before it."""
        return cls(channel, time, np.array([raw], channel.raw_type), 0.0, lost)

    @classmethod
    def of_frame(cls, channel: Channel, time: float, number: float, frame: Frame, lost: int = 0) -> "Block":
        """Make a block that carries one image of a camera, with the frame's number as its value."""
        block = cls.single(channel, time, number, lost)
        block.frame = frame
        return block

    def as_block_of(self, channel: Channel) -> "Block":
        """The same samples, which it shares, under another name."""
        renamed = copy(self)
        renamed.channel = channel
        return renamed

    @property
    def times(self) -> NDArray[np.float64]:
        """The time of each sample, in seconds from the run's start."""
        return self.time + self.interval * np.arange(len(self.raw), dtype=np.float64)


class EventKind(StrEnum):
    """The events that triborig itself makes or acts on. The record stores each as its name in lower case."""

    # The course of a run
    ARMED = auto()
    STARTED = auto()
    PAUSED = auto()
    RESUMED = auto()
    STOPPING = auto()
    COMMAND = auto()
    # A manual run
    SETTING = auto()
    REFUSED = auto()
    # The plan
    STEP = auto()
    PROMPT = auto()
    ENTERED = auto()
    OIL_CHANGED = auto()
    REGULATED = auto()
    ERROR = auto()
    # An estimator's state, for a run that continues this one. It is not shown in lists of events.
    CHECKPOINT = auto()
    # Limits and the safe state
    TRIP = auto()
    WARNING = auto()
    WARNING_CLEARED = auto()
    ALARM = auto()
    SAFE = auto()
    UNCONFIRMED = auto()
    # Instruments
    LINK_LOST = auto()
    LINK_RESTORED = auto()
    DEVICE_FAULT = auto()
    RESTART = auto()
    DROPOUT = auto()
    CLOCK = auto()
    # Samples or time that were lost
    GAP = auto()
    STALL = auto()
    LEFT_OUT = auto()
    ESTIMATOR_SKIPPED = auto()


@dataclass(frozen=True)
class Event:
    """Something that happened. Compare its `kind` with `==`: one that was read back is a plain string."""

    time: float
    """The time in seconds from the run's start."""
    kind: str
    """An `EventKind`, or a string that a measurement or a plug-in has chosen."""
    message: str
    """What happened, in words for the operator."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further facts, as JSON values in SI."""


@dataclass(frozen=True)
class Tick:
    """One turn of the supervisor's loop: how logic that reads no clock learns that time has passed."""

    time: float


Item = Block | Event | Tick
