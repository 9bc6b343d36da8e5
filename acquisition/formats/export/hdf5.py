"""HDF5: a group for each channel."""

import re
from pathlib import Path

import h5py

from acquisition.formats.export.tracks import (
    Selection,
    Track,
    count_samples,
    counted_samples,
    distinct_names,
    provenance,
)


def write(path: Path, selection: Selection) -> list[Track]:
    tracks, datasets = count_samples(selection), []
    # A slash or a lone dot would be taken for a path in the file.
    names = distinct_names(tracks, lambda name: re.sub(r"[/\x00]|^\.*$", "_", name))
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(provenance(selection.run))
        for name, track in zip(names, tracks, strict=True):
            channel, group = track.channel, file.create_group(name)
            group.attrs.update(name=channel.name.replace("\0", " "), unit=channel.unit)
            if channel.rate:
                group.attrs["rate_Hz"] = channel.rate
            if channel.states:
                group.attrs["states"] = list(channel.states)
            group["gaps"] = track.gap_table
            group["gaps"].attrs["columns"] = ["start_s", "duration_s", "samples"]
            time, values = (group.create_dataset(part, (track.count,), "f8") for part in ("time", "values"))
            time.attrs["unit"], values.attrs["unit"] = "s", channel.unit
            datasets.append((time, values))
        for place, at, *columns in counted_samples(selection, tracks):
            for dataset, column in zip(datasets[place], columns, strict=True):
                dataset[at : at + len(column)] = column
    return tracks
