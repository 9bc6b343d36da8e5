"""A table of what the channels read in each step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from acquisition.settings import Period
from acquisition.stream import Channel
from rig.measurements.steps.sections import means_section
from rig.results.result import Quantity, Result, as_json
from rig.results.section import Section
from rig.runs.campaign import DoneStep, LabelledSteps
from rig.runs.steps_analysis import StepsAnalysis
from rig.settings.evaluations import EvaluationSettings
from rig.settings.scope import ChannelName


class MeansSettings(EvaluationSettings):
    """Gives a table of each channel's mean in each labelled step."""

    channels: Annotated[tuple[ChannelName, ...], Field(min_length=1)]
    """The channels of the table. A channel of states, such as the regime, gives its most frequent state."""
    last: Period | None = None
    """Only this time at the end of each step is used. Without this key, the whole step is used."""


@dataclass(frozen=True)
class MeansResult(Result):
    points: dict[str, Any]  # a column for each channel, whose name and unit the rig decides


class Means(StepsAnalysis[MeansSettings, MeansResult]):
    settings_type, result_type = MeansSettings, MeansResult

    def analyse(self, source: LabelledSteps) -> MeansResult:
        return MeansResult(columns(source, self.settings.channels, self.settings.last))

    def sections(self, result: MeansResult, source: LabelledSteps) -> list[Section]:
        return [means_section(result.points, [source.channels[name] for name in self.settings.channels])]


def columns(source: LabelledSteps, names: Sequence[str], last: float | None) -> dict[str, Any]:
    """Each channel's mean over the `last` of each step, or its most frequent state."""
    readings = {
        channel.name: Quantity([_reading(step, channel, last) for step in source.steps], channel.unit)
        for channel in (source.channels[name] for name in names)
    }
    return {"step": [step.number for step in source.steps], **as_json(readings)}


def _reading(step: DoneStep, channel: Channel, last: float | None) -> float | str | None:
    if not channel.states:
        return step.last_mean(channel.name, last)
    values = np.concatenate([np.empty(0), *step.last_values(channel.name, last)])
    counts = np.bincount(values[np.isfinite(values)].astype(int))
    return channel.states[counts.argmax()] if len(counts) else None
