"""WAV files, through SciPy. They hold no calibration, so whole numbers stay counts."""

import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from scipy.io import wavfile

from acquisition.formats.columns import Contents, Floats, Options, check_count, check_loadable, evenly, floats


def read(path: Path, options: Options, stack: ExitStack) -> Contents:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Chunk")
        warnings.filterwarnings("error", "Reached EOF")
        try:
            rate, data = wavfile.read(path, mmap=True)
            gain = 1.0
        except ValueError as error:
            if "3-byte" not in str(error):
                raise
            check_loadable(path.stat().st_size)
            rate, data = wavfile.read(path)
            gain = 1 / 256  # SciPy shifts 24 bits to the top of 32
    tracks = data.reshape(len(data), -1).T
    check_count(len(tracks))
    names = {1: ["mono"], 2: ["left", "right"]}.get(
        len(tracks), [f"channel {n + 1}" for n in range(len(tracks))]
    )
    unit, zero = "" if data.dtype.kind == "f" else "counts", 128 if data.dtype.kind == "u" else 0

    def samples(track: Any, first: int, stop: int) -> Floats:
        return (floats(track[first:stop]) - zero) * gain

    named = zip(names, tracks, strict=True)
    return Contents([evenly(name, unit, len(data), partial(samples, track), rate) for name, track in named])
