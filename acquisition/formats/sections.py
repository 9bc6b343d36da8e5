"""Sorts the rows below a table's headings into readings, damaged rows, text and further tables.

Columns of the same name and unit join across the steps of a test. A bad row is left out with a warning. In a
table without times it becomes invalid readings, so that later samples keep their places. If most rows cannot
be read, the file is refused.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile, zip_longest

import numpy as np

from acquisition.errors import InputError
from acquisition.formats.batch import Batch, CellBatch, PlainBatch
from acquisition.formats.cells import Row, read_cells, without_unit
from acquisition.formats.columns import Floats, Options, check_count
from acquisition.formats.header_facts import facts_of
from acquisition.formats.invalid_readings import InvalidReadings
from acquisition.formats.layout import Layout, column_key, layout_under
from acquisition.formats.left_out import Interruption, LeftOut, is_like_row, lines_from
from acquisition.formats.row_shape import SAMPLE_ROWS, is_summary, runs_of
from acquisition.formats.rows import is_figure, is_value

_MOST_SECTIONS_WITH_FACTS = 1000
_ROWS_AFTER_RUBBISH = 3
_MOST_CLOSING_ROWS = 10  # of sums and means; more count as unreadable rows


class Sections:
    """Owns the state between rows: which headings hold, and which lines have come since the last reading.

    The columns of all sections are gathered in `layout`, where those of the same name and unit are one.
    """

    def __init__(self, layout: Layout, mark: str, options: Options) -> None:
        self.layout, self.left_out, self.invalid = layout, LeftOut(), InvalidReadings()
        self.facts: dict[int, dict[str, str]] = {}  # what the text before each later section states
        self.with_text: set[int] = set()
        self.with_numbers: set[int] = set()
        self._mark, self._options = mark, options
        self._first = self._current = layout.copy()
        self._places = list(range(len(layout.names)))  # in `layout`, of the current section's columns
        self._interruption = Interruption()
        self._other_table: list[int] = []  # its first and last line, while one is being passed over
        self._section = self._count = 0
        self._last_time = np.nan

    @property
    def plain_width(self) -> int:
        """How many numbers each line has, if lines of plain numbers may now go to `take_plain`. Else 0."""
        current = self._current
        if self.is_interrupted or current.stamps or current.shape.held[0] > 0:
            return 0
        return len(current.names)

    @property
    def is_interrupted(self) -> bool:
        return bool(self._interruption.count or self._other_table)

    def take_plain(self, lines: Sequence[int], columns: Sequence[Floats]) -> Batch:
        names = self.layout.names
        values = {
            at: self.invalid.marked(column, lines, names[at])
            for at, column in zip(self._places, columns, strict=False)
        }
        self.with_text.update(values)
        self.with_numbers.update(values)
        self._count += len(lines)
        self._last_time = columns[self._current.shape.held[0]][-1]
        return PlainBatch(lines, self._section, values)

    def take(self, rows: Sequence[Row]) -> Iterator[Batch]:
        """`rows` have stripped cells."""
        kept: list[Row] = []
        for index, row in enumerate(rows):
            fits = self._current.shape.fits(row[1])
            if self._interruption.count and (fits or self._may_begin_table(row[1])):
                ahead = rows[index : index + SAMPLE_ROWS]
                if table := self._table_from(ahead, fits, kept):
                    yield from self._batch(kept)
                    self._begin_table(table)
                    fits = table.shape.fits(row[1])
                elif fits := fits and not self._is_rubbish(ahead):
                    yield from self._resume(kept)
            if not fits:
                self._interruption.add(row, self._current.shape)
            elif self._other_table:
                self._other_table[1] = row[0]
            else:
                kept.append(row)
        yield from self._batch(kept)

    def finish(self) -> None:
        end = self._interruption
        self._end_other_table()
        if end.like_rows > _MOST_CLOSING_ROWS and not end.not_text and end.like_rows == end.count:
            self.left_out.add_rows(end, "left out")
        elif end.like_rows:
            self.left_out.warn(f"{end.first_fault}; the end of the file, {end.place}, is left out")
        elif end.count:
            self.left_out.add_text(end.place)
        self.left_out.check_share(self._count)
        if not self._count:
            raise InputError(f"{end.first_fault or 'it has no row of numbers'}: correct or delete it")

    def _may_begin_table(self, cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        above = [cell for cell in self._interruption.rows[-1][1] if cell]
        return len(filled) > 1 and is_figure(filled[0]) and len(above) > 1 and not is_figure(above[0])

    def _table_from(self, ahead: Sequence[Row], fits: bool, kept: list[Row]) -> Layout | None:
        """The table that begins with the rows `ahead`, if the lines before them end with headings."""
        above, current = list(self._interruption.rows), self._current
        if (
            fits
            and current.headings
            and [cells for _, cells in above[-len(current.headings) :]] == current.headings
        ):
            return current
        if not (runs := runs_of(ahead)) or runs[0].start or is_like_row(above[-1][1], current.shape):
            return None
        sample = [cells for _, cells in ahead[: runs[0].stop]]
        try:
            table = layout_under(above, sample, ahead[0][0], current.separator, self._options)
        except InputError:
            if fits and not {*above[-1][1]} & {cell for cells in current.headings for cell in cells if cell}:
                return None
            if not fits and len(sample) < _ROWS_AFTER_RUBBISH:
                return None
            raise
        if not table.shape.held or 2 * len(table.named()) < len(table.shape.held) + 1:
            return None
        if table.continues(self._first):
            return table
        # A remark may have as many cells as the table has columns. The times then go on after it.
        is_remark = fits and not any(table.units) and not table.shape.times and self._goes_on(sample[0], kept)
        return None if is_remark else table

    def _goes_on(self, cells: list[str], kept: list[Row]) -> bool:
        shape = self._current.shape
        if shape.stamps or shape.width == 1 or not self._first.headings:
            return True
        last = read_cells([kept[-1][1][shape.held[0]]], self._mark)[0][0] if kept else self._last_time
        return bool(shape.times and read_cells([cells[shape.held[0]]], self._mark)[0][0] > last)

    def _is_rubbish(self, ahead: Sequence[Row]) -> bool:
        """Among random bytes, a line may happen to be a number."""
        sound = list(takewhile(lambda row: self._current.shape.fits(row[1]), ahead))
        return self._interruption.not_text > 1 and len(sound) < _ROWS_AFTER_RUBBISH

    def _resume(self, kept: list[Row]) -> Iterator[Batch]:
        """The table goes on under the same headings."""
        lines, shape = self._interruption, self._current.shape
        self._interruption = Interruption()
        if self._other_table:
            return
        if lines.count == 1 == shape.width and not lines.like_rows:
            lines.like_rows, lines.first_fault = 1, f"line {lines.first_line} is not a number"
        if lines.like_rows < lines.count and not lines.not_text:
            yield from self._batch(kept)
            self._begin_section(lines)
            return
        is_sample = not any(is_summary(cells) for _, cells in lines.rows) and (kept or self._count)
        if shape.times or not is_sample or len(lines.rows) < lines.count:
            self.left_out.add_rows(lines, "left out")
            return
        # Without times, a missing row would move all later samples.
        self.left_out.add_rows(lines, "read as invalid")
        self._count -= lines.count
        invalid = ["nan" if at in shape.held else "" for at in range(shape.needed)]
        kept += [(line, cells if shape.has_length(cells) else invalid) for line, cells in lines.rows]

    def _begin_section(self, lines: Interruption, headings: int = 0) -> None:
        self._section += bool(self._count)
        text = list(lines.rows)[: len(lines.rows) - headings]
        if self._section < _MOST_SECTIONS_WITH_FACTS:
            self.facts[self._section] = facts_of((cells for _, cells in text), self.layout.separator)
        # Settings such as "Load,20" are like rows too, but a cut row comes straight after the others.
        if text and is_like_row(text[0][1], self._current.shape) and lines.first_fault:
            self.left_out.warn(f"{lines.first_fault}; {lines_from(lines.first_line, text[-1][0])} left out")
        elif text:
            self.left_out.add_text(lines_from(lines.first_line, text[-1][0]))

    def _begin_table(self, table: Layout) -> None:
        lines, self._interruption = self._interruption, Interruption()
        self._end_other_table()
        self._begin_section(lines, len(table.headings))
        if table is not self._first and not table.continues(self._first):
            self._other_table = [lines.rows[-len(table.headings)][0], table.first_line]
        elif table is not self._current:
            self._places = self._join_columns(table)
        self._current = table

    def _end_other_table(self) -> None:
        if self._other_table:
            self.left_out.warn(
                f"{lines_from(*self._other_table)} hold a table with other headings, which is left out; "
                "to read it, save it as a file of its own"
            )
        self._other_table = []

    def _join_columns(self, table: Layout) -> list[int]:
        layout, places, seen = self.layout, [], Counter[tuple[str, str]]()
        known = list(map(column_key, layout.names, layout.units))
        for at, (name, unit) in enumerate(zip(table.names, table.units, strict=True)):
            key = column_key(name, unit)
            same = [place for place, each in enumerate(known) if each == key][seen[key] :]
            seen[key] += 1
            places.append(place := same[0] if same else len(layout.names))
            if not same:
                layout.names.append(name)
                layout.units.append(unit)
            if at in table.stamps and not same:
                layout.stamps[place] = table.stamps[at]
            elif at in table.numeric and place not in (*layout.numeric, *layout.stamps):
                layout.numeric.append(place)
        check_count(len(layout.names) - 1)
        return places

    def _batch(self, kept: list[Row]) -> Iterator[Batch]:
        """Of the rows in `kept`, which is emptied."""
        if not kept:
            return
        lines, layout = [line for line, _ in kept], self.layout
        columns = list(zip_longest(*(cells for _, cells in kept), fillvalue=""))
        with suppress(IndexError):
            self._last_time = read_cells(columns[self._current.shape.held[0]][-1:], self._mark)[0][0]
        self._count += len(kept)
        kept.clear()
        cells: dict[int, Sequence[str]] = {
            at: column for at, column in zip(self._places, columns, strict=False) if any(column)
        }
        self.with_text.update(cells)
        numeric = [at for at in layout.numeric if at in cells]
        unheld = {*numeric} - {self._places[at] for at in self._current.shape.held}
        cells |= {at: without_unit(cells[at], layout.units[at]) for at in unheld if layout.units[at]}
        # A column that was empty in the first rows may turn out to hold remarks.
        self.with_numbers.update(at for at in numeric if any(map(is_value, cells[at])))
        held = {self._places[at] for at in self._current.shape.held + self._current.numeric[:1]}
        values = {
            at: self.invalid.numbers(cells[at], lines, self._mark, layout.names[at])
            for at in numeric
            if at in self.with_numbers or at in held or _begins_with_digit(cells[at])
        }
        self.with_numbers.update(values)
        yield CellBatch(lines, self._section, cells, values)


def _begins_with_digit(cells: Sequence[str]) -> bool:
    return all(cell[0].isdigit() for cell in cells if cell)
