"""CSV and Parquet: one table, with a row for each time at which any channel has a sample."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from acquisition.formats.export.notes import as_cell_text
from acquisition.formats.export.tracks import (
    PIECE,
    Selection,
    SpooledTrack,
    distinct_names,
    provenance,
    spool,
)
from acquisition.recording.table import shared_rows

_LEAST_PIECE = 256  # samples of a slow channel


def write_csv(path: Path, selection: Selection) -> list[SpooledTrack]:
    run, tracks = selection.run, spool(selection, path.parent)
    names = distinct_names(tracks, lambda name: " ".join(name.split()), ("time", "simulated"))
    units = (" ".join(track.channel.unit.split()) for track in tracks)
    headings = [
        "time [s]",
        *(f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=True)),
        *(f"{name}.lost" for name, track in zip(names, tracks, strict=True) if track.gaps),
        # A column, since a comment line would trip most readers and get lost when rows are copied.
        *["simulated"] * run.simulated,
    ]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(as_cell_text, headings))
    with path.open("wb") as file:
        # Excel takes a file for UTF-8 only if it is marked so.
        file.write(header.getvalue().encode("ascii" if header.getvalue().isascii() else "utf-8-sig"))
        for columns in _batches(tracks):
            columns += [pa.array(np.ones(len(columns[0]), np.int8))] * run.simulated
            batch = pa.record_batch(columns, names=headings)
            pyarrow.csv.write_csv(batch, file, pyarrow.csv.WriteOptions(include_header=False))
    return tracks


def write_parquet(path: Path, selection: Selection) -> list[SpooledTrack]:
    run, tracks = selection.run, spool(selection, path.parent)
    named = list(zip(distinct_names(tracks, str, ("time",)), tracks, strict=True))
    fields = [
        pa.field("time", pa.float64(), metadata={"unit": "s"}),
        *(pa.field(name, pa.float64(), metadata=_described(track)) for name, track in named),
        *(pa.field(f"{name}.lost", pa.float64()) for name, track in named if track.gaps),
    ]
    about = {
        key: fact if isinstance(fact, str) else json.dumps(fact) for key, fact in provenance(run).items()
    }
    schema = pa.schema(fields, about)
    with pyarrow.parquet.ParquetWriter(
        path, schema, use_dictionary=False, write_statistics=["time"]
    ) as writer:
        for columns in _batches(tracks):
            writer.write_batch(pa.record_batch(columns, schema=schema))
    return tracks


def _described(track: SpooledTrack) -> dict[str, str]:
    channel = track.channel
    facts = {"rate_Hz": channel.rate, "states": channel.states, "gaps": track.gaps}
    return {"unit": channel.unit} | {key: json.dumps(fact) for key, fact in facts.items()}


def _batches(tracks: Sequence[SpooledTrack]) -> Iterator[list[Any]]:
    """Arrow arrays: the times, each channel, and the lost samples of each channel that has gaps."""
    total = sum(track.count for track in tracks)
    sizes = [max(PIECE * track.count // total, _LEAST_PIECE) for track in tracks]
    done = [0] * len(tracks)
    while sum(done) < total:
        ahead = [track.read(at, at + size) for track, at, size in zip(tracks, done, sizes, strict=True)]
        # Up to this time, no channel has a sample that is still unread.
        horizon = min(
            times.max() if at + len(times) < track.count else np.inf
            for track, at, (times, _) in zip(tracks, done, ahead, strict=True)
        )
        counts = [int(np.searchsorted(np.maximum.accumulate(times), horizon, "right")) for times, _ in ahead]
        row_times, places = shared_rows([times[:n] for (times, _), n in zip(ahead, counts, strict=True)])
        channels, losses = [], []
        for track, at, (_, values), rows in zip(tracks, done, ahead, places, strict=True):
            channels.append(_column(len(row_times), rows, values[: len(rows)]))
            if track.gaps:
                after = np.array(track.after_gaps) - at
                here = (after >= 0) & (after < len(rows))
                losses.append(_column(len(row_times), rows[after[here]], track.gap_table[here, 2]))
        yield [pa.array(row_times), *channels, *losses]
        done = [at + count for at, count in zip(done, counts, strict=True)]


def _column(length: int, rows: Any, values: Any) -> Any:
    cells, empty = np.zeros(length), np.ones(length, bool)
    cells[rows], empty[rows] = values, False
    return pa.array(cells, mask=empty)
