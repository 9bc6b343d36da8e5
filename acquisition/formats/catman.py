"""HBM catman's binary files, through APReader."""

import io
import warnings
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path

from acquisition.formats.columns import Contents, Options, check_loadable, evenly, slicer, vendor_reader

_FILE_VERSIONS = range(5000, 5100)


def read(path: Path, options: Options, stack: ExitStack) -> Contents:
    check_loadable(path.stat().st_size)
    with path.open("rb") as raw:
        if int.from_bytes(raw.read(2), "little") not in _FILE_VERSIONS:
            raise ValueError("it does not begin as one")
    with (
        warnings.catch_warnings(action="ignore"),
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()),
    ):
        # Its search for time channels asks questions at the terminal; each channel's header has the step.
        reader = type("Reader", (vendor_reader("apread").APReader,), {"connect": lambda _: None})
        channels = reader(str(path)).Channels
    contents = Contents()
    for channel in channels:
        if len(channel.data) != channel.length:
            raise EOFError(f"{channel.Name!r} is cut short")
        step_ms = channel.extHeader["dt"]
        rate = 1000 / step_ms if step_ms > 0 else options.rate
        contents.columns.append(
            evenly(channel.Name, channel.unit, channel.length, slicer(channel.data), rate)
        )
    return contents
