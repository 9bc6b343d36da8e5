"""An imported log as the stream that a live rig would have given.

A log does not say when its samples arrived, so no channel is judged stale or invalid. A slow channel's
reading holds until its next one.
"""

import heapq
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from acquisition.recording import Run
from acquisition.stream import Block, Channel, Item, Tick
from rig.control.controller import TICK
from rig.control.readings import longest_age


def is_log(run: Run) -> bool:
    """Whether its samples came from a file, so that their order and arrival are not the live logic's."""
    return "plan" not in run.manifest or bool(run.manifest.get("replay", {}).get("of_log"))


def log_channel(run: Run, channel: Channel) -> Channel:
    """A slow or sparse channel gets the rate at which its readings last until the next one."""
    usual, last = 0.0, np.empty(0)
    for chunk in run.chunks(channel.name):
        times = np.append(last, chunk.times[~np.isnan(chunk.values)])
        if len(times) > 1:
            usual = max(usual, float(np.quantile(np.diff(times), 0.95)))
        last = times[-1:]
    return replace(channel, rate=1 / usual, clocked=False) if 1.5 * usual > longest_age(channel) else channel


def log_stream(
    run: Run, channels: Iterable[Channel], leading: Collection[str]
) -> Iterator[tuple[float, Item]]:
    """In order of time. Of one row, the `leading` channels come last: estimators look the others up."""
    ordered = sorted(channels, key=lambda channel: channel.name in leading)
    events = [(event.time, event) for event in sorted(run.events, key=lambda event: event.time)]
    streams: list[Iterable[tuple[float, Item]]] = [events, *(_polled(run, channel) for channel in ordered)]
    return heapq.merge(*streams, key=lambda entry: entry[0])


def with_ticks(stream: Iterable[tuple[float, Item]]) -> Iterator[tuple[float, Item]]:
    """A tick after the last row of each tick's interval, on which constants and formulas are worked out."""
    for _, entries in groupby(stream, key=lambda entry: (entry[0] + 1e-9) // TICK):
        for time, item in entries:
            yield time, item
        yield time, Tick(time)


def _polled(run: Run, channel: Channel) -> Iterator[tuple[float, Block]]:
    """No block outlasts a tick, since an estimator pairs a whole block with one reading of the rest."""
    last = None
    for chunk in run.chunks(channel.name):
        times, raw = chunk.times, chunk.raw
        if not (channel.clocked and channel.rate):
            for time, index in zip(times.tolist(), range(len(raw)), strict=True):
                yield time, Block(channel, time, raw[index : index + 1])
        elif len(times):
            holes = np.diff(times) > 1.5 / channel.rate
            starts = np.flatnonzero(holes | (np.diff(times // TICK) != 0)) + 1
            for start, stop in pairwise([0, *starts.tolist(), len(times)]):
                first = float(times[start])
                lost = 0 if last is None else max(round((first - last) * channel.rate) - 1, 0)
                last = float(times[stop - 1])
                interval = (last - first) / (stop - start - 1) if stop - start > 1 else 1 / channel.rate
                yield last, Block(channel, first, raw[start:stop], interval, lost)
