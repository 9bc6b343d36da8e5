"""The SAW features of each shaft-synchronous window, as channels."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field

from acquisition.analysis.saw_features import features
from acquisition.analysis.shaft_windows import ShaftWindows
from acquisition.errors import InputError
from acquisition.settings import Period, in_unit
from acquisition.stream import Block, Channel
from rig.estimators.estimator import Estimator, EstimatorSettings
from rig.readings import Readings
from rig.settings.scope import channel_in
from rig.settings.specimen import Specimen

_UNITS = {"min": "s", "max": "s", "mean": "s", "variance_ratio": "s", "crest": "", "entropy": ""}


class SawFeaturesSettings(EstimatorSettings):
    signal: Annotated[str, channel_in("s")] = "saw_time"
    speed: Annotated[str, channel_in("rad/s")] = "speed"
    revolutions: Annotated[float, Field(ge=0.1, le=1000)] = 2.5
    shortest: Annotated[Period, Field(le=10)] = 0.1
    bin_width: Annotated[float, in_unit("s"), Field(ge=1e-11, le=1e-6)] = 1e-9


class SawFeatures(Estimator[SawFeaturesSettings]):
    settings_type = SawFeaturesSettings

    def __init__(
        self, name: str, settings: SawFeaturesSettings, specimen: Specimen, known: Mapping[str, Channel]
    ) -> None:
        super().__init__(name, settings, specimen, known)
        if not known[settings.signal].clocked:
            raise InputError(f"signal: {settings.signal} is not evenly sampled")
        self.inputs = (settings.signal, settings.speed)
        self._windows = ShaftWindows(settings.revolutions * math.tau, settings.shortest)
        for feature, unit in _UNITS.items():
            self._declare(f"saw_{feature}", unit)
        self._declare("saw_speed", "rad/s")

    def take(self, block: Block, readings: Readings) -> Iterator[Block]:
        is_speed = block.channel.name == self.settings.speed
        for window in self._windows.take_speed(block) if is_speed else self._windows.take_signal(block):
            values = (*features(window.values, self.settings.bin_width), window.speed)
            for channel, value in zip(self.channels.values(), values, strict=True):
                yield Block.single(channel, (window.start + window.end) / 2, value)
