"""Universal files: a dataset 58 for each unbroken stretch of a channel. Written here, to stream.

A clocked channel is binary (58b). A new dataset also begins where its times stray from even spacing by half
an interval. Other channels are text, with each sample's time.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from acquisition.formats.export.tracks import Selection, SpooledTrack, origin, spool
from acquisition.recording import Run

_DELIMITER = b"    -1\n"
_TIME_RESPONSE, _REAL_DOUBLE, _TIME = 1, 4, 17
# The format's code for a quantity, and its exponents of length, force and temperature.
_QUANTITIES = {
    "m": (8, 1, 0, 0),
    "m/s": (11, 1, 0, 0),
    "m/s^2": (12, 1, 0, 0),
    "N": (13, 0, 1, 0),
    "K": (5, 0, 0, 1),
}
_STRAY = 0.5  # of an interval: the most that a sample's time may differ from an even spacing


def write(path: Path, selection: Selection) -> list[SpooledTrack]:
    run, tracks = selection.run, spool(selection, path.parent)
    with path.open("wb") as file:
        for number, track in enumerate(tracks, 1):
            for first, stop in pairwise(sorted({0, *track.after_gaps, track.count})):
                if track.channel.clocked:
                    for stretch in _even_stretches(track, first, stop):
                        _write_even(file, run, track, number, *stretch)
                else:
                    _write_uneven(file, run, track, number, first, stop)
    return tracks


def _even_stretches(track: SpooledTrack, first: int, stop: int) -> Iterator[tuple[int, int, float, float]]:
    """First and end index, start time and interval. Split where the clock jumped or wandered."""
    waiting = [(first, stop)]
    while waiting:
        first, stop = waiting.pop()
        start, end = (float(track.read(at, at + 1)[0][0]) for at in (first, stop - 1))
        interval = (end - start) / (stop - first - 1) if stop - first > 1 else 1 / (track.channel.rate or 1)
        worst, split = 0.0, first
        for at, times, _ in track.pieces(first, stop):
            strays = abs(times - start - interval * (at - first + np.arange(len(times))))
            worst, split = max((worst, split), (float(strays.max()), at + int(strays.argmax())))
        if worst > _STRAY * abs(interval) and split > first:
            waiting += [(split, stop), (first, split)]
        else:
            yield first, stop, start, interval


def _write_even(
    file: BinaryIO,
    run: Run,
    track: SpooledTrack,
    number: int,
    first: int,
    stop: int,
    start: float,
    interval: float,
) -> None:
    count = stop - first
    little_endian_ieee = f"{58:6}b{1:6}{2:6}{11:12}{8 * count:12}{0:6}{0:6}{0:12}{0:12}"
    file.write(_header(little_endian_ieee, run, track, number, count, (start, interval)))
    file.writelines(values.astype("<f8").tobytes() for _, _, values in track.pieces(first, stop))
    file.write(_DELIMITER)


def _write_uneven(file: BinaryIO, run: Run, track: SpooledTrack, number: int, first: int, stop: int) -> None:
    """As text, since readers disagree on the size of a binary time."""
    file.write(_header(f"{58:6}", run, track, number, stop - first, None))
    for _, times, values in track.pieces(first, stop):
        pairs = [
            f"{_real(time)}{value:20.12E}"
            for time, value in zip(times.tolist(), values.tolist(), strict=True)
        ]
        file.writelines(f"{''.join(pairs[at : at + 2])}\n".encode() for at in range(0, len(pairs), 2))
    file.write(_DELIMITER)


def _header(
    kind: str, run: Run, track: SpooledTrack, number: int, count: int, spacing: tuple[float, float] | None
) -> bytes:
    channel, about = track.channel, origin(run)
    start, interval = spacing or (0.0, 0.0)
    lines = [
        kind,
        _text(channel.name, 80),
        f"{'SIMULATED' if run.simulated else 'Recorded'} run, triborig export {about['triborig_export']}",
        _text(about["started_utc"], 80),
        _text(about["run_id"], 80),
        _text(", ".join(channel.states), 80),
        f"{_TIME_RESPONSE:5}{number:10}{0:5}{0:10} {'NONE':10}{number:10}{0:4} {'NONE':10}{0:10}{0:4}",
        f"{_REAL_DOUBLE:10}{count:10}{bool(spacing):10d}{_real(start)}{_real(interval)}{_real(0.0)}",
        _axis((_TIME, 0, 0, 0), "Time", "s"),
        _axis(_QUANTITIES.get(channel.unit, (0, 0, 0, 0)), channel.name, channel.unit),
        _axis((0, 0, 0, 0), "", ""),
        _axis((0, 0, 0, 0), "", ""),
    ]
    return _DELIMITER + "".join(f"{line:80}\n" for line in lines).encode()


def _axis(codes: tuple[int, int, int, int], label: str, unit: str) -> str:
    return "{:10}{:5}{:5}{:5} ".format(*codes) + f"{_text(label, 20):20} {_text(unit, 20):20}"


def _text(words: str, width: int) -> str:
    """On one line, and never like the -1 that ends a dataset."""
    line = " ".join(words.split())[:width]
    return "'-1'" if line == "-1" else line or "NONE"


def _real(value: float) -> str:
    """Thirteen columns with all the digits that fit: the customary six would blur an hour's times."""
    if abs(value) < 1e-3:
        return f"{value:13.{7 if value > 0 else 5}E}"
    whole = len(f"{value:.0f}")
    return f"{value:13.{max(11 - whole, 0)}f}"
