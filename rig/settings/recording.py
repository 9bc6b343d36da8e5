"""A plan's `[recording]` table: which fast channels are kept only now and then."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from acquisition.recording.recorder import QUEUE_LIMIT
from acquisition.settings import Duration, Period, Settings
from rig.settings.scope import ChannelName, scope_of

# All that is held reaches the recorder at once, and must leave room in its queue.
_MOST_HELD = QUEUE_LIMIT // 4


class Recording(Settings):
    """The `[recording]` table saves disk space in a long test, by keeping fast channels only at intervals.

    The limits and estimators still see every sample during the run. The parts that are not kept appear as
    gaps in the record. A replay leaves out the estimators and limits that need these channels.
    """

    channels: Annotated[list[ChannelName], Field(min_length=1)]
    """The channels that are kept only at intervals. An instrument must sample them evenly. Do not list
    `speed`, because the bearing's life is counted from it.
    """
    every: Period = 3600.0
    """The time from the start of one kept part to the start of the next, counted from the run's start."""
    keep: Duration = 10.0
    """The length of each kept part. It must be shorter than `every`."""
    before: Annotated[Duration, Field(le=120)] = 30.0
    """This much is also kept before each warning, alarm and trip, and before the stop. These samples wait in
    memory, so a power cut or a killed process loses them.
    """
    after: Duration = 30.0
    """This much is also kept after each warning, alarm and trip, and after the stop. Warnings that keep
    coming therefore use more disk space than `rig check` estimates.
    """

    @model_validator(mode="after")
    def _can_be_done(self, info: ValidationInfo) -> Self:
        if self.keep >= self.every:
            raise ValueError("keep must be shorter than every; to keep everything, remove this table")
        held = 0.0
        for name in set(self.channels):
            channel = scope_of(info).channels[name]
            if channel.derived or channel.frames or not (channel.clocked and channel.rate):
                raise ValueError(
                    f"{name} is always kept: name only signals that an instrument samples evenly"
                )
            held += self.before * channel.rate * np.dtype(channel.raw_type).itemsize
        if held > _MOST_HELD:
            raise ValueError(f"before can be {self.before * _MOST_HELD / held:.3g} s at most at these rates")
        return self


def thinned_channels(manifest: Mapping[str, Any]) -> list[str]:
    """Those of a run that were kept only now and then."""
    return list(manifest.get("recording", {}).get("channels", ()))
