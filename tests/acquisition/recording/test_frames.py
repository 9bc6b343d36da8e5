"""Camera frames in the record."""

import json
import zlib

import numpy as np
import pytest

from acquisition.errors import InputError
from acquisition.recording import frames, open_run, recorder
from acquisition.recording.recorder import Recorder
from acquisition.stream import Block, Channel, Tick

COLOUR = Channel("image", "", 10.0, frames=True)
GREY = Channel("fringes", "", frames=True)
LOAD = Channel("load", "N", 10.0)


def blocks():
    random = np.random.default_rng(1)
    for n in range(6):
        yield Block.of_frame(COLOUR, n / 10, n, random.integers(0, 256, (5, 7, 3), np.uint8)[:, ::-1])
        yield Block.single(LOAD, n / 10, 20.0)
        yield Block.of_frame(GREY, n / 10, n, random.integers(0, 65536, (4, 6), np.uint16))


def write(folder, items):
    writer = Recorder(folder, [COLOUR, GREY, LOAD], {})
    for item in items:
        writer.add(item, item.time)
    writer.close({"status": "completed"})
    return writer


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "FILE_SIZE", 400)
    assert write(tmp_path / "run", [Tick(0.0), *blocks()]).failure is None
    return tmp_path / "run"


def test_the_stream_gives_frames_back_to_the_bit(folder):
    run = open_run(folder)
    assert run.problems == ()
    assert len(list(folder.glob("frames/*.raw"))) == 3
    for (_, read), written in zip(list(run.stream())[1:], blocks(), strict=True):
        assert (read.channel, read.time, read.raw) == (written.channel, written.time, written.raw)
        np.testing.assert_array_equal(read.frame, written.frame, strict=True)


def test_a_time_slice_of_one_camera(folder):
    run = open_run(folder)
    written = [block for block in blocks() if block.channel == GREY][2:4]
    for (time, image), block in zip(run.frames("fringes", 0.2, 0.4), written, strict=True):
        assert time == block.time
        np.testing.assert_array_equal(image, block.frame, strict=True)
    with pytest.raises(InputError, match="not a channel of frames"):
        run.frames("load")


def test_frames_can_be_read_and_checked_without_triborig(folder):
    entry = json.loads((folder / "frames/000001.jsonl").read_text("utf-8").splitlines()[1])
    pixels = np.fromfile(
        folder / "frames/000001.raw", entry["type"], np.prod(entry["shape"]), offset=entry["offset"]
    )
    np.testing.assert_array_equal(pixels.reshape(entry["shape"]), list(blocks())[2].frame)
    assert zlib.crc32(pixels) == int(entry["pixels_crc32"], 16)


@pytest.mark.parametrize(
    ("name", "spoil", "left"),
    [
        ("000002.raw", lambda data: data[:50] + bytes([data[50] ^ 1]) + data[51:], [0, 1, 2, 4, 5]),
        ("000002.raw", lambda data: data[:200], [0, 1, 2, 3]),
        ("000002.jsonl", lambda data: data.replace(b"0.3", b"0.7"), [0, 1, 2, 4, 5]),
        ("000001.raw", None, [3, 4, 5]),
        ("000001.jsonl", None, [3, 4, 5]),
    ],
)
def test_a_damaged_frame_is_named_left_out_and_counted_as_lost(folder, name, spoil, left):
    path = folder / "frames" / name
    path.write_bytes(spoil(path.read_bytes())) if spoil else path.unlink()
    run = open_run(folder)
    assert any("frames are missing" in problem for problem in run.problems)
    assert [round(10 * time) for time, _ in run.frames("image")] == left
    read = [item for _, item in run.stream() if isinstance(item, Block) and item.channel == COLOUR]
    assert [block.raw[0] for block in read] == left
    assert sum(block.lost for block in read) == left[-1] + 1 - len(left)
    assert len(run["load"].values) == 6


def test_frames_fill_the_recorders_queue(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "QUEUE_LIMIT", 100_000)
    monkeypatch.setattr(recorder, "SYNC_INTERVAL", 60.0)
    large = [Block.of_frame(GREY, n, n, np.zeros((200, 200), np.uint8)) for n in range(3)]
    assert "cannot keep up" in write(tmp_path / "run", large).failure
    assert len(list(open_run(tmp_path / "run").frames("fringes"))) == 2


@pytest.mark.parametrize(
    "block",
    [
        Block.single(GREY, 0.0, 0),
        Block.of_frame(GREY, 0.0, 0, np.zeros((2, 2))),
        Block.of_frame(GREY, 0.0, 0, np.zeros((2, 2, 4), np.uint8)),
        Block.of_frame(LOAD, 0.0, 0, np.zeros((2, 2), np.uint8)),
    ],
)
def test_a_frame_that_cannot_be_kept_fails_the_recorder(tmp_path, block):
    assert "frame" in write(tmp_path / "run", [block]).failure
