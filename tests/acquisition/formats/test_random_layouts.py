"""Random tables, written in random layouts, read back as the same channels."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.errors import InputError
from acquisition.formats.columns import Options
from acquisition.formats.sources import open_source

QUANTITIES = [
    ("Load", "kN"),
    ("Friction force", "N"),
    ("Displacement", "mm"),
    ("Öltemperatur", "°C"),
    ("Wear depth", "µm"),
    ("CH1", "mV"),
    ("Speed", "rpm"),
    ("Pressure", "MPa"),
]
IN_HEADING = ["{} [{}]", "{} ({})", "{}({})", "{} / {}", "{} in {}", "{}_{}"]
IN_ROW = ["{}", "[{}]", "({})"]
OVERLOADS = ["NaN", "BURNOUT", "+++++++", "OVER", "9.9E+37", "-9.9E+37", "#DIV/0!"]
TITLES = ["Bearing test 7", "# exported by the logger", "Batch 12, second try; dry", "Prüfstand 3"]
HEADER = [("Model", "DL 850"), ("Operator", "lab"), ("Channels", "2"), ("Gain", "1.5"), ("Comment", "")]
CLOSINGS = [["End of data"], ["", "Test finished normally"], ["Stopped by the operator", "Total rows: 12"]]
STAMPS = {
    "ISO": ["%Y-%m-%dT%H:%M:%S"],
    "day first": ["%d.%m.%Y %H:%M:%S"],
    "month first": ["%m/%d/%Y %I:%M:%S %p"],
    "time first": ["%H:%M:%S %d/%m/%Y"],
    "two columns": ["%Y/%m/%d", "%H:%M:%S"],
    "time of day": ["%H:%M:%S"],
}
SECONDS_PER = {"s": 1, "ms": 0.001, "min": 60}
# Both starts are shortly before midnight. Only the first one shows which number is the day.
STARTS = [datetime(2024, 3, 25, 23, 59, 30, tzinfo=UTC), datetime(2024, 3, 5, 23, 59, 30, tzinfo=UTC)]


@dataclass(frozen=True)
class Layout:
    """How a table is written. Hypothesis shrinks each choice towards that of a plain CSV file."""

    encoding: str
    line_end: str
    separator: str
    decimal: str
    quoted: str
    title: str
    header: list
    units: str
    statistics_row: bool
    letter_case: str
    clock: str
    time_name: str
    start: datetime
    step: int
    counter: bool
    steps: int
    number_format: str
    ending: object

    def cased(self, name):
        return name if self.letter_case == "as written" else getattr(name, self.letter_case)()

    def number(self, text):
        return text.replace(".", self.decimal)

    def line(self, cells, is_heading=False):
        always = self.quoted == "all" or (is_heading and self.quoted == "headings")
        return self.separator.join(
            f'"{cell}"' if always or self.separator in cell else cell for cell in cells
        )


@st.composite
def layouts(draw):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    clock = pick(*SECONDS_PER, "Unix", "--rate", "interval in the header", *STAMPS)
    units = pick(*IN_HEADING, *IN_ROW)
    return Layout(
        encoding=pick("utf-8", "utf-8-sig", "utf-16", "cp1252"),
        line_end=pick("\n", "\r\n", "\r"),
        separator=pick(",", ";", "\t", "|", " "),
        decimal=pick(".", ","),
        quoted=pick("as needed", "headings", "all"),
        title=pick("", *TITLES),
        header=draw(st.lists(st.sampled_from(HEADER), unique=True)),
        units=units,
        statistics_row=units in IN_ROW and pick(False, True),
        letter_case=pick("as written", "upper", "lower"),
        clock=clock,
        time_name=pick("Time", "Zeit", "Elapsed time", "Test Time") if clock in SECONDS_PER else "Timestamp",
        start=pick(*STARTS),
        step=pick(3, 6, 15),
        counter=pick(False, True),
        steps=pick(1, 2, 3) if clock in SECONDS_PER else 1,
        number_format=pick(".2f", ".3f", ".5E", "+.4f"),
        ending=pick([], "no line end", "cut", *CLOSINGS),
    )


@st.composite
def tables(draw):
    """Each channel's name, unit and readings. A reading is a number, or the word for an overload."""
    count = draw(st.integers(8, 14))
    quantities = draw(st.lists(st.sampled_from(QUANTITIES), min_size=2, max_size=4, unique=True))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    table = [(*quantity, list(random.integers(-9999, 99999, count) / 100)) for quantity in quantities]
    places = st.tuples(st.sampled_from(range(len(table))), st.sampled_from(range(count)))
    for (column, row), word in draw(st.dictionaries(places, st.sampled_from(OVERLOADS), max_size=2)).items():
        table[column][2][row] = word
    return table


def time_columns(layout, count):
    """The name, unit and cells of each column that gives the time."""
    seconds = [layout.step * row for row in range(count)]
    if layout.clock in SECONDS_PER:
        cells = [layout.number(f"{second / SECONDS_PER[layout.clock]:.2f}") for second in seconds]
        return [(layout.time_name, layout.clock, cells)]
    if layout.clock == "Unix":
        return [("Timestamp", "s", [f"{layout.start.timestamp() + second:.0f}" for second in seconds])]
    forms = STAMPS.get(layout.clock, [])
    names = ["Date", "Time"] if len(forms) == 2 else ["Timestamp"]
    moments = [layout.start + timedelta(seconds=second) for second in seconds]
    return [
        (name, "", [at.strftime(form) for at in moments]) for name, form in zip(names, forms, strict=False)
    ]


def written(table, layout):
    count = len(table[0][2])
    columns = [("Index", "", [str(row + 1) for row in range(count)])] * layout.counter
    columns += time_columns(layout, count)
    for name, unit, readings in table:
        texts = [cell if isinstance(cell, str) else format(cell, layout.number_format) for cell in readings]
        columns.append((name, unit, [layout.number(text) for text in texts]))
    names, units, cells = zip(*columns, strict=True)
    names = [layout.cased(name) for name in names]
    if layout.units in IN_HEADING:
        headings = [
            [layout.units.format(*pair) if pair[1] else pair[0] for pair in zip(names, units, strict=True)]
        ]
    else:
        headings = [names, [layout.units.format(unit) if unit else "" for unit in units]]
        headings += [[""] * (len(names) - len(table)) + ["Avg"] * len(table)] * layout.statistics_row

    lines = [layout.title] * bool(layout.title)
    facts = [(name, layout.number(fact)) for name, fact in layout.header]
    facts += [("Sample interval", f"{layout.step} s")] * (layout.clock == "interval in the header")
    lines += [layout.line(fact) for fact in facts]
    # Between spaces, an empty cell can only be written in quotes.
    heading_layout = (
        replace(layout, quoted="all") if layout.separator == " " and len(headings) > 1 else layout
    )
    for step in range(layout.steps):
        lines += ["", f"Step {step + 1}"] * (layout.steps > 1)
        lines += [heading_layout.line(heading, is_heading=True) for heading in headings]
        lines += [layout.line(row) for row in zip(*cells, strict=True)]
    if layout.ending == "cut":
        lines[-1] = layout.line([column[-1] for column in cells[:-1]])[:-1]
    if isinstance(layout.ending, list):
        lines += [*layout.ending, ""]
    return layout.line_end.join(lines).encode(layout.encoding)


def open_questions(layout):
    """The options that may be asked for, because the file itself cannot settle them, with their answers."""
    answers = {}
    if layout.clock == "--rate":
        answers["rate"] = 1 / layout.step
    if layout.encoding == "cp1252":
        answers["encoding"] = "cp1252"
    if layout.number_format == ".3f" and layout.separator + layout.decimal != ",.":
        answers["decimal"] = "point" if layout.decimal == "." else "comma"  # 1,250 could be over a thousand
    if layout.clock in ("day first", "month first", "time first") and layout.start.day <= 12:
        answers["dates"] = "mdy" if layout.clock == "month first" else "dmy"
    return answers


def read_following_advice(path, answers):
    options = Options()
    while True:
        try:
            with open_source(path, options) as source:
                return source, {channel.name: source.read(channel.name) for channel in source.channels}
        except InputError as error:
            advised = [option for option in re.findall(r"--(\w+)", str(error)) if option in answers]
            if not advised:
                raise
            options = replace(options, **{advised[0]: answers.pop(advised[0])})


@pytest.mark.parametrize("examples", [70, pytest.param(200, marks=pytest.mark.soak)])
def test_a_table_reads_back_from_any_layout(tmp_path, examples):
    @settings(max_examples=examples)
    @given(tables(), layouts())
    def reads_back(table, layout):
        check_reads_back(tmp_path / "random layout.txt", table, layout)

    reads_back()


def check_reads_back(path, table, layout):
    path.write_bytes(written(table, layout))
    source, channels = read_following_advice(path, open_questions(layout))

    channels.pop(layout.cased("Index"), None)
    assert len(channels) == len(table)
    for (name, unit, readings), series in zip(table, channels.values(), strict=True):
        name = layout.cased(name)
        # Release 0.2.0 kept these two forms whole in the name.
        whole = layout.units.format(name, unit) if layout.units in ("{}_{}", "{} in {}") else name
        assert series.name in (name, whole)
        assert series.unit == unit
        values = [np.nan if isinstance(cell, str) else cell for cell in readings] * layout.steps
        np.testing.assert_allclose(
            series.values, values[: -1 if layout.ending == "cut" else None], rtol=1e-12
        )
        intervals = np.diff(series.times)
        between_steps = np.arange(1, len(series)) % len(readings) == 0
        np.testing.assert_allclose(intervals[~between_steps], layout.step, rtol=1e-9)
        assert (intervals[between_steps] > 0).all()
    if layout.clock in ("Unix", *STAMPS) and layout.clock != "time of day":
        assert source.started == layout.start
    if layout.ending == "cut":
        assert source.warnings
    assert source.time_base
