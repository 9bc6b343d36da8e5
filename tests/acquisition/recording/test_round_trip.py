import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.errors import InputError
from acquisition.recording import data_writer, open_run, segment, store_results
from acquisition.stream import Block, Channel, Event, Tick
from tests.acquisition.recording.streams import CHANNELS, RING, SAW, SPEED, bits, blocks_of, record, turns


def test_the_stream_comes_back_bit_for_bit(tmp_path):
    entries = turns(30)
    run = open_run(record(tmp_path / "a" / "b", entries, plan={"name": "ramp"}))
    assert [bits(*entry) for entry in run.stream()] == [bits(at, item) for at, item, _ in entries]
    inputs = [bits(at, item) for at, item, derived in entries if not derived]
    assert [bits(*entry) for entry in run.stream(derived=False)] == inputs
    assert (run.status, run.reason, run.duration, run.simulated) == (
        "completed",
        "the plan ended",
        12.5,
        True,
    )
    assert run.events == tuple(item for _, item, _ in entries if isinstance(item, Event))
    assert (run.channels, run.manifest["plan"], run.problems) == (CHANNELS, {"name": "ramp"}, ())


TYPES = {"bool": True, "int8": False, "uint16": True, "float32": False}
TYPED = [Channel(kind, "", 8.0, clocked, raw_type=kind) for kind, clocked in TYPES.items()]
seconds = st.floats(-1e9, 1e9)
items = st.one_of(
    st.builds(Tick, seconds),
    st.builds(Event, seconds, st.text(), st.text(), st.dictionaries(st.text(), seconds, max_size=2)),
    st.builds(
        lambda channel, time, raw, *rest: Block(channel, time, np.array(raw).astype(channel.raw_type), *rest),
        st.sampled_from(TYPED),
        seconds,
        st.lists(st.integers(0, 127), min_size=1, max_size=5),
        st.floats(0, 10),
        st.integers(-1, 2**40),
    ),
)


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(seconds, items, st.booleans()), max_size=20), seconds)
def test_any_stream_comes_back(entries, start):
    with tempfile.TemporaryDirectory() as folder:
        run = open_run(record(Path(folder), entries, TYPED))
        assert [bits(*entry) for entry in run.stream()] == [bits(at, item) for at, item, _ in entries]
        assert run.problems == ()
        for channel in TYPED:
            times = [time for block in blocks_of(channel, entries) for time in block.times if time >= start]
            assert run.read(channel.name, start).times.tolist() == times


def test_a_run_maps_names_to_series(tmp_path):
    entries = turns(30)
    run = open_run(record(tmp_path, entries))
    assert list(run) == [channel.name for channel in CHANNELS]
    assert "speed" in run and "sped" not in run and len(run["silent"]) == 0
    for channel in (SPEED, SAW, RING):
        series = run[channel.name]
        for part in ("times", "values", "raw"):
            expected = np.concatenate([getattr(block, part) for block in blocks_of(channel, entries)])
            np.testing.assert_array_equal(getattr(series, part), expected, strict=True)
        assert (series.unit, series.rate, series.gaps) == (channel.unit, channel.rate, ())
    np.testing.assert_allclose(run["speed"].to("rpm"), run["speed"].values * 30 / math.pi)
    with pytest.raises(KeyError, match="did you mean 'speed'"):
        run["sped"]
    with pytest.raises(InputError, match="earlier time first"):
        run.read("speed", 2, 1)


def test_gaps_have_a_start_a_duration_and_a_count(tmp_path):
    blocks = [Block(SPEED, 0.0, np.ones(50), 0.02), Block(SPEED, 3.0, np.ones(50), 0.02, lost=100)]
    run = open_run(record(tmp_path, [(block.time, block, False) for block in blocks]))
    for start, stop in [(None, None), (0.5, 1.5), (1.5, 2.0), (2.5, 3.5)]:
        assert run.read("speed", start, stop).gaps == (pytest.approx((1.0, 2.0, 100)),)
    assert run.read("speed", 0, 0.9).gaps == run.read("speed", 3.0).gaps == ()
    assert run.summary()["channels"][0]["gaps"] == 1


def test_a_loss_that_never_ends_is_a_gap_and_one_that_ends_is_not_counted_twice(tmp_path):
    def told(start, samples):
        details = {"channel": "speed", "start_s": start, "duration_s": samples / 50, "samples": samples}
        return Event(start + samples / 50, "gap", "lost", details)

    first, second = Block(SPEED, 0.0, np.ones(50), 0.02), Block(SPEED, 3.0, np.ones(50), 0.02, lost=100)
    items = [first, second, told(1.0, 100), told(4.0, 1)]
    run = open_run(record(tmp_path, [(5.0, item, False) for item in items]))
    assert run["speed"].gaps == (pytest.approx((1.0, 2.0, 100)), (4.0, 0.02, 1))
    assert run.read("speed", 4.01).gaps == ((4.0, 0.02, 1),) and run.read("speed", 3.0, 3.99).gaps == ()
    assert [channel["gaps"] for channel in run.summary()["channels"]] == [2, 0, 0, 0, 0]


def test_a_large_segment_is_read_in_parts_that_lose_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(segment, "_PART_SIZE", 1000)
    entries = turns(30)
    run = open_run(record(tmp_path, entries))
    assert [bits(*entry) for entry in run.stream()] == [bits(at, item) for at, item, _ in entries]
    assert len(run["saw_time"]) == 3000 and run.problems == ()


def test_explicit_times_count_towards_the_size_of_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(data_writer, "FILE_SIZE", 100_000)
    polled = Channel("line", "", raw_type="uint8")
    blocks = [Block(polled, float(n), np.zeros(1000, np.uint8), 1e-3) for n in range(50)]
    record(tmp_path, [(block.time, block, False) for block in blocks], [polled])
    assert max(path.stat().st_size for path in tmp_path.glob("data/*.tdms")) < 120_000


def test_a_slice_opens_only_its_own_files(tmp_path, monkeypatch):
    monkeypatch.setattr(data_writer, "FILE_SIZE", 5000)
    run = open_run(record(tmp_path, turns(100)))
    whole, opened, real_open = run["saw_time"], [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *how: opened.append(path) or real_open(path, *how))
    part = run.read("saw_time", 4.0, 4.5)
    np.testing.assert_array_equal(part.raw, whole.raw[4000:4500])
    assert part.gaps == ()
    assert 1 <= len(opened) <= 3 and len(list(tmp_path.glob("data/*.tdms"))) > 10


def test_long_runs_come_in_chunks_and_are_summed_across_them(tmp_path):
    values = np.arange(3_000_000.0)
    blocks = [Block(SPEED, at / 50, values[at : at + 100_000], 0.02) for at in range(0, len(values), 100_000)]
    run = open_run(record(tmp_path, [(0.0, block, False) for block in blocks]))
    chunks = list(run.chunks("speed"))
    assert max(map(len, chunks)) <= 200_000
    np.testing.assert_array_equal(np.concatenate([chunk.values for chunk in chunks]), values)
    n = len(values)
    assert run.summary()["channels"][0]["rms"] == pytest.approx(math.sqrt((n - 1) * (2 * n - 1) / 6))


def test_the_summary_is_strict_json_over_valid_samples(tmp_path):
    details = {"value": np.float32("nan"), "limit": np.int64(3), "file": Path("a")}
    entries = [
        Block(SPEED, 0.0, np.array([3e200, np.nan, -4e200, np.inf]), 0.02),
        Block.single(RING, 0.0, np.nan),
        Event(0.5, "trip", "invalid", details),
    ]
    record(tmp_path, [(1.0, item, False) for item in entries])
    store_results(tmp_path, {"mixed_rpm": np.nan, "full_film_rpm": 900.0})
    summary = json.loads(json.dumps(open_run(tmp_path).summary(), allow_nan=False))
    speed, _, ring, *_ = summary["channels"]
    assert (speed["samples"], speed["invalid"], speed["min"], speed["max"]) == (4, 2, -4e200, 3e200)
    assert speed["rms"] == pytest.approx(5e200 / math.sqrt(2))
    assert (ring["samples"], ring["min"], ring["max"], ring["rms"]) == (1, None, None, None)
    assert summary["events"][0]["details"] == {"value": None, "limit": 3, "file": "a"}
    assert summary["results"] == {"mixed_rpm": None, "full_film_rpm": 900.0}


def test_a_kept_file_gives_the_same_samples_without_another_reading(tmp_path):
    run = open_run(record(tmp_path / "run", turns(30)))
    expected = run.read(SPEED.name, 0.5, 2.0)
    with run.keeping_last_file():
        run.read(SPEED.name).raw[:] = 0  # what a caller gets is its own
        for file in (run.path / "data").glob("*.tdms"):
            file.unlink()
        assert len(expected) and run.read(SPEED.name, 0.5, 2.0).raw.tolist() == expected.raw.tolist()
    assert not len(run.read(SPEED.name))
