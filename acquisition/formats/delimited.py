"""CSV and other tables in text, as people, loggers and oscilloscopes save them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from itertools import compress
from pathlib import Path

import numpy as np

from acquisition.errors import InputError, suggest
from acquisition.formats.cells import Row, find_decimal_mark, numbers
from acquisition.formats.columns import Contents, Floats, Options, is_time, seconds_per
from acquisition.formats.layout import Layout, find_layout, rows_of
from acquisition.formats.spool import Spool, batches
from acquisition.formats.stamps import Stamps, find_date_order
from acquisition.text import numbered_lines

DECIMAL_MARKS = {"point": ".", "comma": ","}
_UNIX_TIMES = (5e8, 5e9)  # 1985 to 2128; no test lasts 16 years
_SPREADSHEET_DAYS = (3e4, 8e4)


def read(path: Path, options: Options, stack: ExitStack) -> Contents:
    with closing(numbered_lines(path, options.encoding)) as lines:
        layout = find_layout(lines, options)

    def rows() -> Iterator[Row]:
        lines = stack.enter_context(closing(numbered_lines(path, options.encoding)))
        return data_rows(rows_of(lines, layout.separator), layout)

    clock_columns = _clock_columns(layout, options)
    mark = DECIMAL_MARKS.get(options.decimal or "") or find_decimal_mark(
        ((line, cells[at].strip()) for line, cells in rows() for at in layout.numeric), layout.separator
    )
    stamps = None
    if clock_columns and clock_columns[0] in layout.stamps:
        dates = ((line, cells[clock_columns[0]].strip()) for line, cells in rows())
        stamps = Stamps(options.dates or find_date_order(dates), layout.units[clock_columns[-1]])
    clock = _Clock(layout, clock_columns, mark, stamps, options.rate)
    places = [at for at in layout.numeric if at not in clock_columns]
    spool = Spool(stack)
    for batch in batches(rows(), len(layout.names)):
        line_numbers = [line for line, _ in batch]
        table = list(zip(*(cells for _, cells in batch), strict=False))
        times = clock.times(table, line_numbers)
        for at in places:
            # An empty cell is no sample, whereas NaN is an invalid one.
            filled = list(map(bool, map(str.strip, table[at])))
            cells, where = list(compress(table[at], filled)), list(compress(line_numbers, filled))
            spool.add(
                at, times[filled], numbers(cells, where, mark, layout.names[at]) if cells else times[:0]
            )
    used = {*places, *clock_columns}
    return Contents(
        [spool.column(at, layout.names[at], layout.units[at]) for at in places],
        skipped=[f"{name}: not numbers" for at, name in enumerate(layout.names) if name and at not in used],
        simulated=layout.simulated,
        started=stamps.started if stamps else clock.started,
    )


def data_rows(rows: Iterator[Row], layout: Layout) -> Iterator[Row]:
    width, needed = len(layout.names), max([*layout.numeric, *layout.stamps]) + 1
    openers = {cells[0] for cells in layout.headings}
    for line, cells in rows:
        if line < layout.first_line:
            continue
        if cells[0].strip() in openers and [cell.strip() for cell in cells] in layout.headings:
            continue
        if len(cells) < needed or (len(cells) > width and layout.headings and "".join(cells[width:]).strip()):
            raise InputError(f"line {line} has {len(cells)} cells for {width} columns: correct or delete it")
        if len(cells) > width and not layout.headings and any(map(str.isdigit, "".join(cells[width:]))):
            raise InputError(
                f"line {line} has more cells than the {width} of the others: correct or delete it"
            )
        yield line, cells


def _clock_columns(layout: Layout, options: Options) -> list[int]:
    """The column of times, or those of dates and of times of day, or none if a rate stands in."""
    usable = sorted([*layout.numeric, *layout.stamps])
    named = [at for at in usable if is_time(layout.names[at], layout.units[at], options)]
    if options.time is not None and not named:
        known = suggest(options.time, (layout.names[at] for at in usable))
        raise InputError(f"--time: there is no column {options.time!r}; {known}")
    if counted := [at for at in named if at not in layout.stamps]:
        # A count of seconds is finer than the wall clock beside it, unless it is the date's own number.
        return [min(counted, key=lambda at: "dat" in layout.names[at].lower())]
    dates = [at for at, (dated, _) in layout.stamps.items() if dated]
    for at in [*named, *layout.stamps]:
        dated, clocked = layout.stamps[at]
        if clocked:
            return [at] if dated else [*dates[:1], at]
    if options.rate is not None:
        return []
    if dates:
        return dates[:1]
    raise InputError(
        f"line {layout.first_line} has no time, and the file no sample rate: give --rate HZ, "
        "or name the times with --time COLUMN"
    )


class _Clock:
    def __init__(
        self, layout: Layout, places: list[int], mark: str, stamps: Stamps | None, rate: float | None
    ) -> None:
        self.started: datetime | None = None
        self._layout, self._places, self._mark, self._stamps, self._rate = layout, places, mark, stamps, rate
        self._count, self._last, self._zero = 0, -np.inf, 0.0

    def times(self, table: Sequence[Sequence[str]], lines: list[int]) -> Floats:
        if self._stamps:
            cells = zip(*(table[at] for at in self._places), strict=True)
            stamps = zip(map(" ".join, cells), lines, strict=True)
            times = np.array([self._stamps.seconds(*each) for each in stamps], dtype=np.float64)
        elif self._places:
            times = self._counted(self._places[0], table, lines)
        else:
            times = (self._count + np.arange(len(lines), dtype=np.float64)) / (self._rate or np.nan)
        if len(bad := np.flatnonzero(~np.isfinite(times))):
            raise InputError(f"line {lines[bad[0]]} has no valid time: correct or delete it")
        if len(back := np.flatnonzero(np.diff(times, prepend=self._last) < 0)):
            raise InputError(
                f"line {lines[back[0]]}: the time goes back; sort the rows, or split the file there"
            )
        self._count, self._last = self._count + len(times), times[-1]
        return times

    def _counted(self, at: int, table: Sequence[Sequence[str]], lines: list[int]) -> Floats:
        name, unit = self._layout.names[at], self._layout.units[at]
        start, step = self._layout.index_scale or (0.0, seconds_per(unit))
        counts = numbers(table[at], lines, self._mark, name)
        if not self._count and np.isfinite(counts[0]):
            first = counts[0]
            dated = any(word in name.lower() for word in ("dat", "stamp"))
            if not unit and (
                first > _UNIX_TIMES[1] or (dated and _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1])
            ):
                raise InputError(
                    f"line {lines[0]}: {first:.15g} may not be in seconds: write the unit in the heading, "
                    f"as in '{name} [ms]' or '{name} [d]'"
                )
            if first * step > _UNIX_TIMES[0]:
                self._zero = first
                if step <= 1 and first * step < _UNIX_TIMES[1]:
                    self.started = datetime.fromtimestamp(first * step, UTC)
        return start + (counts - self._zero) * step
