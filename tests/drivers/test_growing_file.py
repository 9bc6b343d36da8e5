"""The `file` driver against files that the tests write by hand, on a clock that they move."""

import asyncio
import math
import os
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from acquisition.clock import Clock
from acquisition.errors import DeviceError
from acquisition.stream import Block
from acquisition.text import LONGEST_LINE
from drivers.growing_file import GrowingFile, tail
from rig.control.safety.supervisor import is_ahead
from tests.drivers.simulated_bench import Recording

NAN = math.nan


class HandClock(Clock):
    time = 0.0

    def now(self):
        return self.time

    async def exchange_blocking(self, device, work, timeout, thread):
        return work()


def finish(call):
    """On a HandClock nothing waits, so no event loop is needed."""
    with pytest.raises(StopIteration) as stopped:
        call.send(None)
    return stopped.value.value


class Follower:
    def __init__(self, path, **keys):
        keys = {"rate": "100 Hz", "channels": {"x": {"column": "x"}}} | keys
        table = GrowingFile.settings_type.model_validate({"driver": "file", "address": str(path), **keys})
        self.clock = HandClock()
        self.driver = GrowingFile("log", table, self.clock)
        self.blocks, self.events, self.ages = [], [], []

    def poll(self, times=1):
        for _ in range(times):
            self.clock.time += 0.1
            for item in finish(self.driver.read()):
                (self.blocks if isinstance(item, Block) else self.events).append(item)
                if isinstance(item, Block):
                    assert not item.lost and not is_ahead(item, self.clock.time)
                    self.ages.append(self.clock.time - item.last_time)

    def values(self, name="x"):
        self.poll(12)
        return [value for block in self.blocks if block.channel.name == name for value in block.values]

    def times(self):
        return np.concatenate([block.times for block in self.blocks if block.channel.name == "x"])


@pytest.fixture
def follow():
    followers = []

    def start(path, **keys):
        followers.append(Follower(path, **keys))
        finish(followers[-1].driver.open())
        return followers[-1]

    yield start
    for follower in followers:
        finish(follower.driver.close())


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log.csv"


@pytest.fixture(params=[True, False], ids=["kept open", "closed between polls, as on Windows"])
def keeps_open(request, monkeypatch):
    if request.param and not tail.KEEPS_FILES_OPEN:
        pytest.skip("Windows cannot replace an open file")
    monkeypatch.setattr(tail, "KEEPS_FILES_OPEN", request.param)
    return request.param


def append(path, text):
    with path.open("ab") as file:
        file.write(text if isinstance(text, bytes) else text.encode())


def same(*values):
    return pytest.approx(list(values), nan_ok=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("old_rows", [1, 300_000])
def test_it_begins_at_the_end_and_finishes_a_half_written_line(follow, log, old_rows, encoding):
    whole = ("n,x\n" + "0,-1\n" * old_rows + "1,123\n2,4\n3,5").encode(encoding)
    cut = len(whole) - len("3\n2,4\n3,5".encode(encoding.replace("16", "16-le"))) - 1
    append(log, whole[:cut])
    follower = follow(log)
    follower.poll()
    append(log, whole[cut:])
    assert follower.values() == [123, 4]


@pytest.mark.parametrize("start", [None, "", "n,", "n,x\n"])
def test_the_file_may_be_missing_or_empty_or_have_only_headings(follow, log, start):
    if start is not None:
        append(log, start)
    follower = follow(log)
    follower.poll(3)
    assert "yet" in finish(follower.driver.diagnose())["warning"]
    append(log, "n,x\n1,10\n2,20\n"[len(start or "") :])
    assert follower.values() == [10, 20]


FORMS = [
    ("utf-8", "x\n1.5\n-2.25\n3\n"),
    ("utf-8", "x\r1,5\r-2,25\r3\r"),
    ("utf-8-sig", "x,y\r\n1.5,0\r\n-2.25,0\r\n3,0\r\n"),
    ("utf-16", "n\tx\r\n1\t1,5\r\n2\t-2,25\r\n3\t3\r\n"),
    ("utf-16-be", "n x\n1  1.5\n2 -2.25\n3 3\n"),
    ("cp1252", "Rig 4\nRate;12000\n\nT [°C];x;\n20;1,5;\n20;-2,25;\n# note\nT [°C];x;\n20;3;\n"),
    ("utf-8", 'Rig 4\n"state","x"\n"on","1.5"\n"on","-2.25"\n"off","3"\n'),
    ("utf-8", "# n,x\n1,1.5\n\n2,-2.25\n3,3\n"),
]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.sampled_from(FORMS), st.sets(st.integers(1, 90)), st.booleans())
def test_the_values_do_not_depend_on_the_form_or_on_where_the_writer_flushes(form, cuts, by_byte):
    data = form[1].encode(form[0])
    with tempfile.TemporaryDirectory() as folder:
        follower = Follower(path := Path(folder, "log.csv"))
        finish(follower.driver.open())
        for start, stop in pairwise([0, *(range(1, len(data)) if by_byte else sorted(cuts)), None]):
            append(path, data[start:stop])
            follower.poll()
        values = follower.values()
        finish(follower.driver.close())
    assert values == [1.5, -2.25, 3]


def test_a_number_in_the_header_is_no_reading_of_a_numbered_column(follow, log):
    follower = follow(log, channels={"x": {"column": 2}})
    for line in ("Operator,Kim", "Rate,12000", "n,acc", "1,0.5"):
        append(log, f"{line}\n")
        follower.poll()
    assert follower.values() == [0.5]


def test_a_decimal_comma_that_first_shows_late_is_no_thousands_mark(follow, log):
    append(log, "n;x\n1;0\n")
    follower = follow(log)
    append(log, "2;0,5\n3;1,234\n")
    assert follower.values() == [0.5, 1.234]


@pytest.mark.parametrize(
    "bad",
    [
        "2,oops,0",
        "2,,0",
        "2,inf,0",
        "2,9.9E+37,0",
        "2,-3.4028235e38,0",
        "2,BURNOUT,0",
        "2,12 kN,0",
        "Step 2",
        "Max,9,9",
        "2,5",
        "2,5,03,6,0",
        '2,"5,0',
        "\0\0\0",
        "2,5\0,0",
        "7" * 300_000,
    ],
    ids=lambda text: repr(text[:12]),
)
def test_a_bad_cell_or_row_is_one_invalid_reading(follow, log, bad):
    append(log, "n,x,y\n0,0,0\n")
    follower = follow(log)
    append(log, f"1,1,0\n{bad}\n3,3,0\n")
    assert follower.values() == same(1, NAN, 3)


def test_a_line_without_an_end_is_not_kept_and_a_poll_reads_a_bounded_amount(follow, log):
    append(log, "x\n0\n")
    follower = follow(log, rate="1 MHz")
    for _ in range(3):
        append(log, "7" * LONGEST_LINE)
        follower.poll()
    append(log, "\n1\n")
    assert follower.values() == same(NAN, 1)
    append(log, f"{'2':>99}\n" * 50_000)
    assert len(follower.values()) == 50_002
    assert max(len(block.raw) for block in follower.blocks) <= 40_000


@pytest.mark.parametrize("how", ["renamed", "replaced", "deleted", "truncated"])
def test_a_new_file_is_read_from_its_top_after_the_rest_of_the_old(follow, log, keeps_open, how):
    append(log, "n,x\n0,0\n")
    follower = follow(log)
    append(log, "1,1\n2,2")
    if how == "truncated" or (how != "renamed" and not keeps_open):
        follower.poll()  # these rows are gone for every reader otherwise
    new = "x,n\n3,0\n4,0\n5,0\n6,0\n"  # longer than the old one, and in another order
    if how == "replaced":
        append(log.with_name("draft"), new)
        log.with_name("draft").replace(log)
    else:
        {"renamed": lambda: log.rename(log.with_name("old")), "deleted": log.unlink}.get(how, int)()
        log.write_text(new)
    assert follower.values() == same(1, NAN, 3, 4, 5, 6)


def test_a_writer_may_go_on_in_the_renamed_file_and_write_no_new_headings(follow, log, keeps_open):
    append(log, "n,x\n0,0\n")
    follower = follow(log)
    old = log.rename(log.with_name("log.1"))
    log.touch()
    follower.poll()
    append(old, "1,1\n")
    append(log, "2,2\n")
    assert follower.values() == [1, 2]


def test_a_pattern_follows_each_new_match_once(follow, tmp_path, keeps_open):
    folder = tmp_path / "logs [2]"
    folder.mkdir()
    for name, modified in (("run-9", 1e9), ("run-10", 1.1e9)):
        append(folder / f"{name}.csv", "x\n-1\n")
        os.utime(folder / f"{name}.csv", (modified, modified))
    follower = follow(folder / "run-*.csv")
    append(folder / "run-10.csv", "1\n")
    append(folder / "run-11.csv", "x\n2\n")
    append(folder / "run-12.csv", "x\n3\n")
    follower.poll()
    append(folder / "run-9.csv", "-1\n")
    (folder / "run-11.csv").rename(folder / "run-11-done.csv")
    append(folder / "run-12.csv", "4\n")
    assert follower.values() == [1, 2, 3, 4]


def test_rows_written_while_it_was_closed_are_not_lost(follow, log):
    append(log, "x\n0\n")
    follower = follow(log)
    finish(follower.driver.close())
    append(log, "1\n")
    finish(follower.driver.open())
    assert follower.values() == [1]


@pytest.mark.parametrize(
    ("heading", "keys", "value"),
    [
        ("x [kN]", {"unit": "kN"}, 2000),
        ("x [kN]", {"column": "x [kN]"}, 2000),
        ("X (U/min)", {"unit": "rpm"}, 4 * math.pi / 60),
        ("x [g]", {"unit": "g"}, 19.6133),
        ("x [kN]", {"unit": "N", "factor": 1000}, 2000),
        ("x [V]", {"unit": "bar", "factor": 1}, 2e5),
        ("x [counts]", {"unit": ""}, 2),
        ("x (C)", {"column": "x (C)"}, 275.15),
        ("X [KN]", {"unit": "kN"}, 2000),
        ("X [MV]", {"unit": "mV"}, 0.002),
        ("x_mm", {"column": "x_mm", "unit": "mm"}, 0.002),
        ("x_mm", {"column": "x_mm"}, 2),
    ],
)
def test_a_unit_in_the_heading_that_agrees_is_accepted(follow, log, heading, keys, value):
    follower = follow(log, channels={"x": {"column": "x", **keys}})
    append(log, f"n,{heading}\n1,2\n")
    assert follower.values() == same(value)


@pytest.mark.parametrize(
    ("text", "channel", "keys", "message"),
    [
        ("x [kN]\n1\n", {}, {}, 'gives no unit: write unit = "kN"'),
        ("x [kN]\n1\n", {"unit": "N", "factor": -1}, {}, 'says N: write unit = "kN"'),
        ("x\n°F\n1\n", {"unit": "degC"}, {}, 'write unit = "degF"'),
        ("x [V]\n1\n", {"unit": "N"}, {}, "or a factor"),
        ("x [MM]\n1\n", {"unit": "N"}, {}, 'write unit = "mm"'),
        ("x_mm\n1\n", {"column": "x_mm", "unit": "um"}, {}, 'write unit = "mm"'),
        ("date,x\n45356.416667,1\n", {}, {"rate": None}, r'time = "date\[d\]"'),
        ("x [counts]\n1\n", {}, {}, "give its unit"),
        ("load\n1\n", {"column": "laod"}, {}, "channels.x: there is no column 'laod'; did you mean 'load'"),
        ("x,x\n1,2\n", {}, {}, "both 'x'"),
        ("1.5,2\n", {"column": 3}, {}, "the table has 2"),
        ("x\n1\n", {}, {"rate": None}, 'give rate = "... Hz", or name the times with time = "COLUMN"'),
        ("n;x\n1;1,234\n", {}, {}, 'decimal = "comma"'),
        ("time,x\n03/04/2024 10:00,1\n", {}, {"rate": None}, 'dates = "dmy"'),
        ("words\n" * 600, {}, {}, "no row of plain numbers"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_table_that_does_not_fit_the_rig_file_is_refused(follow, log, text, channel, keys, message):
    append(log, text)
    with pytest.raises(DeviceError, match=f"^log.csv: .*{message}"):
        follow(log, channels={"x": {"column": "x", **channel}}, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"time": "t"},
        {"encoding": "klingon"},
        *({"channels": {"x": {"column": c}}} for c in (0, True, 1.5, "")),
    ],
)
def test_bad_keys_are_refused(log, keys):
    with pytest.raises(ValidationError):
        Follower(log, **keys)


def test_a_relative_address_is_beside_the_rig_file(tmp_path):
    table = Follower("logs/*.csv").driver.settings
    assert Path(table.relative_to(tmp_path).address) == tmp_path / "logs" / "*.csv"


def write_in_bursts(follower, log, seconds, burst, speed=1.0, jitter=0.0, silent=(0, 0), catches_up=True):
    """A writer of 1000 rows a second, each holding its own number."""
    random, written, next_flush = np.random.default_rng(0), 0, 0.05
    for _ in range(round(seconds * 10)):
        while next_flush <= (now := follower.clock.time + 0.1):
            skipped = 0 if catches_up or next_flush < silent[1] else silent[1] - silent[0]
            due = round((next_flush - skipped - random.uniform(0, jitter)) * speed * 1000)
            if not silent[0] <= now < silent[1] and due > written:
                append(log, "".join(f"{n}\n" for n in range(written, due)))
                written = due
            next_flush += burst
        follower.poll()
    assert follower.values() == list(range(written))
    return np.diff(follower.times()) * 1000


@pytest.mark.parametrize(
    "writer",
    [
        {"burst": 0.02},
        pytest.param({"burst": 0.683}, marks=pytest.mark.soak),
        {"burst": 2.5},
        {"burst": 1.0, "jitter": 0.2},
        {"burst": 0.25, "speed": 1.001},
        {"burst": 0.25, "speed": 0.999},
        {"burst": 0.1, "silent": (20, 24)},
    ],
    ids=str,
)
def test_bursts_jitter_drift_and_a_backlog_leave_the_samples_evenly_spaced(follow, log, writer):
    append(log, "x\n")
    follower = follow(log, rate="1 kHz")
    assert write_in_bursts(follower, log, 60, **writer) == pytest.approx(1, abs=2.001e-3)
    assert max(np.abs(follower.ages[-10:])) < 0.3
    assert not follower.events


@pytest.mark.parametrize(
    "speed", [0.95, 1.01, *(pytest.param(speed, marks=pytest.mark.soak) for speed in (0.99, 1.05))]
)
def test_the_times_follow_a_writer_that_is_fast_or_slow(follow, log, speed):
    append(log, "x\n")
    follower = follow(log, rate="1 kHz")
    steps = write_in_bursts(follower, log, 60, burst=0.2, speed=speed)
    assert steps == pytest.approx(1, abs=2 * abs(speed - 1))
    assert max(follower.ages) < 0.7
    assert ["check the rate" in each.message for each in follower.events] == [True] * (abs(speed - 1) > 0.02)


def test_a_wrong_rate_is_reported_and_dates_nothing_ahead(follow, log):
    append(log, "x\n")
    follower = follow(log, rate="100 Hz")
    assert write_in_bursts(follower, log, 5, burst=0.1).min() > 0
    assert "check the rate" in follower.events[0].message


def test_after_a_pause_the_rows_are_fresh_again_and_the_pause_is_reported(follow, log):
    append(log, "x\n")
    follower = follow(log, rate="1 kHz")
    steps = write_in_bursts(follower, log, 15, burst=0.1, silent=(5, 10), catches_up=False)
    assert np.sort(steps)[:-1] == pytest.approx(1, abs=2.001e-3)
    assert max(follower.ages) < 0.2
    assert [event.details["pause_s"] for event in follower.events] == pytest.approx([5], abs=0.15)


@pytest.mark.parametrize(
    ("heading", "cell", "keys"),
    [
        ("time", lambda t: f"{1.7e9 + t:.3f}", {}),
        ("t [ms]", lambda t: f"{t * 1000:.0f}", {}),
        ("uptime [min]", lambda t: f"{t / 60:.8f}", {"time": "uptime"}),
        ("millis", lambda t: f"{t * 1000:.0f}", {}),
        ("clock", lambda t: f"{t * 1000:.0f}", {"time": "clock[ms]"}),
        ("time", lambda t: f"{45356 + t / 86400:.11f}", {"time": "time [d]"}),
        ("Time,ms", lambda t: f"2024/3/5 10:00:{int(t):02},{round(t * 1000) % 1000}", {}),
        ("stamp", lambda t: f"2024-01-31T10:00:{t:06.3f}", {}),
        ("Date,Time", lambda t: f"03/04/2024,10:00:{t:06.3f}", {"dates": "mdy"}),
    ],
)
def test_a_table_with_times_keeps_its_own_spacing(follow, log, heading, cell, keys):
    append(log, f"{heading},x\n")
    follower = follow(log, rate=None, **keys)
    times = np.cumsum(np.random.default_rng(0).integers(5, 90, 100)) / 1000
    for second in range(6):
        follower.poll(10)
        append(log, "".join(f"{cell(t)},{n}\n" for n, t in enumerate(times) if second <= t < second + 1))
    assert follower.values() == list(range(100))
    assert np.diff(follower.times()) == pytest.approx(np.diff(times), abs=1e-3)
    assert follower.times() == pytest.approx(times, abs=0.3)
    assert not follower.driver.channels["x"].clocked


def test_a_unit_in_each_cell_is_checked_and_read(follow, log):
    append(log, "n;x\n1;1,5 kN\n")
    follower = follow(log, channels={"x": {"column": "x", "unit": "kN"}})
    append(log, "2;2,5 kN\n3;900 N\n")
    assert follower.values() == same(2500, NAN)


def test_days_that_come_one_row_at_a_time_are_not_taken_for_seconds(follow, log):
    follower = follow(log, rate=None)
    append(log, "time,x\n")
    with pytest.raises(DeviceError, match=r'time = "time\[d\]"'):
        for n in range(4):
            append(log, f"{45356.5 + 0.7 * n / 86400:.9f},{n}\n")
            follower.poll(7)


def test_a_spaced_sign_is_read_and_an_overload_in_the_times_spoils_its_row(follow, log):
    follower = follow(log, rate=None)
    append(log, "time,x\n0,- 1.5\n9.9E+37,2\n0.2,+ 3\n")
    assert follower.values() == same(-1.5, NAN, 3)


@pytest.mark.parametrize(
    ("first", "second"),
    [("x,y", "y,x"), ("x [mV],y", "x [V],y"), ("x,y\nmV,N", "x,y\nV,N"), ("x,y", "z,x,y")],
)
def test_headings_that_change_within_a_file_stop_the_reading(follow, log, first, second):
    append(log, f"{first}\n1,2\n")
    follower = follow(log, channels={"x": {"column": "x", "unit": "mV"}})
    append(log, f"{first}\n3,4\nOPEN,OPEN\n")
    assert follower.values() == same(0.003, NAN)
    append(log, f"{second}\n5,6\n")
    with pytest.raises(DeviceError, match="column 1 has changed"):
        follower.poll()


def test_times_that_go_back_jump_or_are_missing_stay_in_order(follow, log):
    follower = follow(log, rate=None)
    append(log, "time,x\n")
    for n, time in enumerate(["5.0", "5.5", "0.0", "0.5", "?", "3601", "3601", "3602"]):
        append(log, f"{time},{n}\n")
        follower.poll(5)
    assert follower.values() == same(0, 1, 2, 3, NAN, 5, 6, 7)
    assert np.all(np.diff(follower.times()) > 0) and max(follower.ages) < 1


@pytest.mark.parametrize(
    ("fault", "rows_missing", "invalid"),
    [("disconnect@2+2", 400, 0), ("freeze@2+2", 0, 0), ("late-reply@2", 0, 0), ("garbage@2+1", 0, 200)],
)
def test_the_simulated_writers_faults_give_no_wrong_value(simulate, fault, rows_missing, invalid):
    bench = simulate("file_with_rate", faults=[f"file_with_rate:{fault}"])
    recording = Recording(bench.driver("file_with_rate"))
    bench.run(asyncio.wait_for(recording.poll(6), 10))
    times, values = recording.times("oil_temperature"), recording.values("oil_temperature")
    valid = np.isfinite(values)
    assert len(values) == pytest.approx(5.9 * 200 - rows_missing, abs=5)
    assert (~valid).sum() == pytest.approx(invalid, abs=4)
    assert values[valid] == pytest.approx(
        bench.signal("oil_temperature", times[valid].clip(0, 5.9)), abs=0.01
    )
    assert times[-1] == pytest.approx(5.9, abs=0.05)
