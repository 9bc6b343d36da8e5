import json
import shutil
import struct
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.errors import InputError
from acquisition.recording import data_writer, open_run, store_results
from acquisition.stream import Block, Event
from tests.acquisition.recording.streams import CHANNELS, bits, record, turns

ENTRIES = turns(24)
WRITTEN = [bits(arrival, item, lost=False) for arrival, item, _ in ENTRIES]
seeded = settings(max_examples=150, deadline=None, derandomize=True, database=None)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(data_writer, "FILE_SIZE", 6000)
        patch.setattr(data_writer, "_SEGMENT_SIZE", 1500)
        folder = record(tmp_path_factory.mktemp("sound"), ENTRIES)
    store_results(folder, {"mixed_rpm": 300.0})
    assert len(list(folder.glob("data/*.tdms"))) == 3
    return folder


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "run")


@contextmanager
def changed(path, content):
    before = path.read_bytes()
    path.write_bytes(content)
    try:
        yield
    finally:
        path.write_bytes(before)


def segment_ends(content):
    ends = [0]
    while ends[-1] < len(content):
        ends.append(ends[-1] + 28 + struct.unpack_from("<Q", content, ends[-1] + 12)[0])
    return ends[1:]


def read_back(run):
    """The stream, once shown to hold only what was written, in order."""
    read = [bits(*entry, lost=False) for entry in run.stream()]
    written = iter(WRITTEN)
    assert all(entry in written for entry in read)
    return read


def flipped(content, at, bit):
    return content[:at] + bytes([content[at] ^ 1 << bit]) + content[at + 1 :]


@seeded
@given(st.data())
def test_a_flipped_bit_anywhere_is_reported_and_never_read(sound, data):
    path = data.draw(st.sampled_from(sorted(path for path in sound.rglob("*") if path.is_file())))
    content = path.read_bytes()
    at = data.draw(st.randoms(use_true_random=True)).randrange(len(content))
    with changed(path, flipped(content, at, data.draw(st.integers(0, 7)))):
        try:
            run = open_run(sound)
        except InputError as error:
            assert content[:at].endswith(b'"format_version": ') and "damaged manifest.json" in str(error)
            return
        assert any(path.name in problem for problem in run.problems)
        assert len(read_back(run)) >= len(WRITTEN) - 15  # one segment
        assert run.channels == CHANNELS and run.results in ({}, {"mixed_rpm": 300.0})


def test_no_bit_of_a_lead_in_costs_more_than_its_segment(sound):
    path = sound / "data/000002.tdms"
    content = path.read_bytes()
    start = segment_ends(content)[0]
    counts = set()
    for at in range(start, start + 28):
        with changed(path, flipped(content, at, at % 8)):
            run = open_run(sound)
            counts.add(len(read_back(run)))
            assert f"bytes {start} to {segment_ends(content)[1]} are damaged" in run.problems[0]
    assert len(counts) == 1


@seeded
@given(st.floats(0, 0.999), st.booleans())
def test_a_cut_or_zeroed_file_is_read_to_its_last_good_segment(sound, share, zeroed):
    path = sound / "data/000003.tdms"
    content = path.read_bytes()
    cut = int(share * len(content))
    with changed(path, content[: max(end for end in [0, *segment_ends(content)] if end <= cut)]):
        whole_segments = read_back(open_run(sound))
    with changed(path, content[:cut] + bytes(len(content) - cut if zeroed else 0)):
        run = open_run(sound)
        assert read_back(run) == whole_segments
        assert any(path.name in problem for problem in run.problems)
    assert len(whole_segments) > len(WRITTEN) / 2


def test_a_missing_middle_file_is_a_gap(folder):
    (folder / "data/000002.tdms").unlink()
    run = open_run(folder)
    assert "data/000002.tdms is missing" in run.problems
    saw = run["saw_time"]
    (gap,) = saw.gaps
    assert gap.samples == 2400 - len(saw) > 0
    assert gap.duration == pytest.approx(gap.samples / 1000)
    assert not ((saw.times > gap.start - 1e-6) & (saw.times < gap.start + gap.duration)).any()
    blocks = [item for _, item in run.stream() if isinstance(item, Block) and item.channel.name == "saw_time"]
    assert sum(block.lost for block in blocks) == gap.samples
    assert len(run.events) == sum(isinstance(item, Event) for _, item, _ in ENTRIES)


def test_a_missing_last_file_is_noticed_even_without_the_index(folder):
    (folder / "data/000003.tdms").unlink()
    (folder / "data/index.jsonl").unlink()
    assert "data/000003.tdms is missing" in open_run(folder).problems


def test_a_file_copied_over_another_is_not_read_twice(folder):
    shutil.copy(folder / "data/000001.tdms", folder / "data/000002.tdms")
    run = open_run(folder)
    assert len(read_back(run)) < len(WRITTEN)
    assert any("out of order" in problem for problem in run.problems)


@pytest.mark.parametrize("kept", [0, 20])
def test_a_torn_or_lost_last_event(folder, kept):
    *lines, last = (folder / "events.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "events.jsonl").write_bytes(b"".join(lines) + last[:kept])
    run = open_run(folder)
    assert len(run.events) == 11 and "events.jsonl holds 11 of 12 events" in run.problems


def test_windows_line_ends_are_no_damage(folder):
    for path in folder.rglob("*.json*"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert open_run(folder).problems == ()


def test_reading_changes_nothing(folder):
    def state():
        return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in [folder, *folder.rglob("*")]}

    (folder / "outcome.json").unlink()
    with (folder / "data/000003.tdms").open("ab") as file:
        file.write(bytes(100))
    before = state()
    summary = open_run(folder).summary()
    assert (summary["status"], summary["duration_s"]) == ("interrupted", ENTRIES[-1][0])
    assert state() == before


def test_what_is_no_run_is_refused(folder, tmp_path):
    (tmp_path / "manifest.json").write_text("[1, 2]")
    for path, cause in [
        (tmp_path / "absent", "does not exist"),
        (folder / "manifest.json", "is a file"),
        (folder / "data", "is not a run"),
        (tmp_path, "is not a run"),
    ]:
        with pytest.raises(InputError, match=cause):
            open_run(path)
    manifest = json.loads((folder / "manifest.json").read_bytes())
    (folder / "manifest.json").write_text(json.dumps({**manifest, "format_version": 2}))
    with pytest.raises(InputError, match=r"run format 2.*upgrade"):
        open_run(folder)
    for name in ("manifest.json", "data/manifest.copy"):
        (folder / name).write_bytes(bytes(50))
    with pytest.raises(InputError, match="no good copy"):
        open_run(folder)
