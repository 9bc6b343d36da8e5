"""The fast way through runs of rows that hold plain numbers only.

Whatever is in doubt here is left to the careful reader, so that the two cannot differ.

A block with anything else, such as a date, an empty cell or a footer, is read cell by cell, which is much
slower.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acquisition.formats.cells import mark_overloads
from acquisition.formats.columns import Floats
from acquisition.text import LONGEST_LINE


class RowFormat(NamedTuple):
    separator: str  # " " for any run of spaces, and "" for a single column
    mark: str
    width: int
    times: tuple[int, ...] = ()  # the places of the columns in which NaN is not plain


def plain_table(
    lines: Sequence[str], separator: str, mark: str, width: int, times: Sequence[int] = ()
) -> Floats | None:
    """By column, if each line is `width` plain numbers. For too few lines to load pyarrow for."""
    if not lines or not lines[0].strip(f" \t{separator}"):
        return None  # NumPy passes over later blank lines, which the shape then shows
    if separator and lines[0].endswith(separator):
        lines = [line.rstrip(separator) for line in lines]
    if mark == ",":
        if separator == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    try:
        table = np.loadtxt(lines, delimiter=separator.strip(" ") or None, comments=None, ndmin=2)
    except ValueError:
        return None
    if table.shape != (len(lines), width):
        return None
    if not np.isfinite(table).all() and not _only_nan_is_not_finite(
        list(table.T), "".join(lines).encode(), times
    ):
        return None
    return mark_overloads(table.T)


def plain_block(data: bytes, row_format: RowFormat) -> list[Floats] | None:
    """By column, if each line is whole and holds `width` plain numbers. A separator may end every line.

    There is a row for each line. Overload codes are left for the table to mark and count.
    """
    separator, mark, width, times = row_format
    # pyarrow would pass over a byte order mark. Any other byte outside ASCII is no number to it.
    if separator == mark or not data[:1].isascii() or not data.endswith((b"\n", b"\r")):
        return None
    if _may_have_long_line(data):
        return None
    if separator == " ":
        data = _with_single_spaces(data)
    first_line = data[:LONGEST_LINE].partition(b"\n")[0].partition(b"\r")[0]
    trailing = bool(separator) and first_line.endswith(separator.encode())
    # Where the headings end with a separator too, the table's last column is the empty one.
    filled = first_line.count(separator.encode()) if trailing else width
    if filled not in (width, width - 1) or not filled:
        return None
    columns = _parse(data, separator or "\x1f", mark, filled, trailing)
    return columns if columns is not None and _only_nan_is_not_finite(columns, data, times) else None


def _parse(data: bytes, separator: str, mark: str, width: int, trailing: bool) -> list[Floats] | None:
    import pyarrow  # a short file is read in less time than this takes
    from pyarrow import csv

    names = [str(at) for at in range(width + trailing)]
    types = dict.fromkeys(names, pyarrow.float64()) | ({names[-1]: pyarrow.null()} if trailing else {})
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(data),
            csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=types, null_values=[""] if trailing else [], decimal_point=mark),
        )
    except pyarrow.ArrowInvalid:
        return None
    arrays = [column.chunk(0) for column in table.combine_chunks().columns[:width]]
    if any(array.null_count for array in arrays):
        return None
    # Not by `to_numpy`, which loads pandas if that is installed.
    return [np.frombuffer(array.buffers()[1], np.float64, len(array), 8 * array.offset) for array in arrays]


def _only_nan_is_not_finite(columns: Sequence[Floats], data: bytes, times: Sequence[int]) -> bool:
    """pyarrow and NumPy take more spellings of NaN and infinity than the careful reader does."""
    counts = [len(column) - int(np.count_nonzero(np.isfinite(column))) for column in columns]
    if not (count := sum(counts)):
        return True
    if any(counts[at] for at in times if at < len(counts)):
        return False
    lowered = data.lower()
    return count == lowered.count(b"nan") and not any(odd in lowered for odd in (b"-nan", b"+nan", b"("))


def _may_have_long_line(data: bytes) -> bool:
    step = LONGEST_LINE // 2
    return any(
        data.find(b"\n", at, at + step) < 0 and data.find(b"\r", at, at + step) < 0
        for at in range(0, len(data), step)
    )


def _with_single_spaces(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.lstrip(b" ").replace(b"\n ", b"\n").replace(b" \n", b"\n")
