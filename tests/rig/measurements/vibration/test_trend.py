"""`rig analyze trend`, on records whose damage begins at a known snapshot, and on the published ones."""

import json
import math
import re
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat, wavfile

from acquisition.analysis.vibration.indicators import Indicators
from acquisition.formats.columns import Options
from acquisition.formats.snapshots.folder import SnapshotFolder
from acquisition.formats.snapshots.names import snapshot_files
from acquisition.recording import Recorder, open_run
from acquisition.stream import Block, Channel
from rig.measurements.vibration.health_live import BearingHealth
from rig.measurements.vibration.health_settings import BearingHealthSettings
from rig.measurements.vibration.trend.analysis import HealthAnalysis
from rig.measurements.vibration.trend.cutting import Conditions, Cutter
from rig.measurements.vibration.trend.waterfall import MOST_BINS, MOST_SPECTRA, Waterfall
from rig.settings.specimen import Specimen

RATE, RPM = 4096, 1800
BEARING = ("--elements", 9, "--element-diameter", "8 mm", "--pitch-diameter", "40 mm")
OUTER = 9 / 2 * RPM / 60 * (1 - 8 / 40)
# The onset needs five snapshots with the defect, and a gross change needs two.
DEFECT, ONSET, RUIN, FAILED, COUNT = 14, 18, 21, 22, 24


def vibration(number, count=RATE, gain=1.0):
    """Noise, then impacts on the outer ring that ring at 1.4 kHz, and in the end ten times the level."""
    times = np.arange(count) / RATE
    since = times % (1 / OUTER)
    impacts = 2.5 * np.exp(-600 * since) * np.sin(math.tau * 1400 * since) * (number >= DEFECT)
    noise = np.random.default_rng(abs(number)).normal(0, 0.5, count)
    return gain * (noise + impacts) * (10 if number >= RUIN else 1)


def ims_name(number):
    return (
        f"{datetime(2004, 2, 12, 22, 32, 39, tzinfo=UTC) + timedelta(minutes=10 * number):%Y.%m.%d.%H.%M.%S}"
    )


def write_femto(folder, snapshots, clocks, separator=","):
    folder.mkdir()
    for number, (values, clock) in enumerate(zip(snapshots, clocks, strict=True), 1):
        times = (clock + 0.95 + np.arange(len(values)) / 25600) % 86400
        columns = [times // 3600, times // 60 % 60, times // 1 % 60, times % 1 * 1e6, values, values[::-1]]
        np.savetxt(folder / f"acc_{number:05d}.csv", np.transpose(columns), "%.5g", separator)
        (folder / f"temp_{number:05d}.csv").write_text("9,39,39,1,70.1\n9,39,39,2,70.0\n")


def verdict(found):
    return [found[key] for key in ("snapshots", "onset_snapshot", "failed_snapshot", "fault", "state")]


def record(folder, numbers, continues=None, gain=lambda number: 1.0):
    """A snapshot is kept each minute. The load, and with it the level, follows `gain`."""
    signal = Channel("vibration", "m/s^2", RATE, clocked=True)
    speed, load = Channel("speed", "rad/s", 10.0, clocked=True), Channel("load", "N", 10.0, clocked=True)
    manifest = {"continues": continues} if continues else {}
    recorder = Recorder(folder, [signal, speed, load], manifest, block_when_full=True)
    for minute, number in enumerate(numbers):
        start = 60.0 * minute
        recorder.add(Block(speed, start, np.full(600, RPM * math.tau / 60), 0.1), start)
        recorder.add(Block(load, start, np.full(600, 1e3 * gain(number)), 0.1), start)
        values = vibration(number, gain=gain(number))
        recorder.add(Block(signal, start + 10, values, 1 / RATE, 59 * RATE * bool(minute)), start)
    recorder.close({"status": "completed", "reason": "", "duration_s": 60.0 * len(numbers)})
    return {"id": open_run(folder).manifest["id"], "path": str(folder)}


def test_a_folder_as_ims_publishes_it_with_stray_and_damaged_files(cli, tmp_path):
    (folder := tmp_path / "set").mkdir()
    for number in range(COUNT):
        columns = np.transpose([vibration(0), vibration(number)])
        np.savetxt(folder / ims_name(number), columns[: 100 if number == 3 else None], "%.3f", "\t")
    (folder / ims_name(0)).write_bytes(b"\0\1\2")
    (folder / "README").write_text("Set 2")
    (folder / ".DS_Store").write_bytes(b"\0")
    options = ("analyze", "trend", folder, "--rate", RATE, "--speed", RPM, *BEARING)

    done = cli(*options, "--channel", 2, "--json", "--plot", "trend.html")
    found = done.json
    assert (done.status, done.err) == (0, "")
    assert verdict(found) == [COUNT, ONSET, FAILED, "outer", "failed"]
    assert (found["onset_file"], found["onset_time_s"]) == (ims_name(ONSET), 600 * ONSET)
    assert (found["channel"], found["time_base"]) == ("column 2", "names")
    skipped = {file["file"]: file["snapshot"] for file in found["skipped"]}
    assert skipped == {ims_name(0): 0, ims_name(3): 3, "README": None, ".DS_Store": None}
    page = (tmp_path / "trend.html").read_text("utf-8")
    assert all(words in page for words in ("Levels", "Kurtosis", "Fault lines", "Waterfall"))

    words = cli(*options).out
    assert re.search(r"State +healthy", words)
    assert re.search(r"Signal +column 1", words)
    assert f"snapshot 3 ({ims_name(3)}): it has 100 valid samples" in words
    assert "give --rate" in cli("analyze", "trend", folder).err
    assert "give --speed" in cli("analyze", "trend", folder, "--rate", RATE, *BEARING).err
    assert "no column '3'" in cli(*options, "--channel", 3).err


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_folder_as_femto_publishes_it_across_midnight(cli, tmp_path, separator):
    clocks = [86350 + 10 * number for number in range(COUNT)]
    clocks[8] -= 6 * 3600
    write_femto(tmp_path / "set", [vibration(number, 2560) for number in range(COUNT)], clocks, separator)

    found = cli("analyze", "trend", "set", "--json").json
    assert (found["snapshots"], found["failed_snapshot"], found["fault"]) == (COUNT, FAILED, "unclear")
    assert (found["channel"], found["other_channels"], found["rate_Hz"]) == ("column 5", ["column 6"], 25600)
    assert (found["time_base"], found["failed_file"]) == ("contents", f"acc_{FAILED + 1:05d}.csv")
    assert found["failed_time_s"] == pytest.approx(10 * FAILED)
    assert [file["file"] for file in found["skipped"]] == [f"temp_{n + 1:05d}.csv" for n in range(COUNT)]
    assert "goes back in 1 of the files" in found["assumptions"][-1]
    assert SnapshotFolder(tmp_path / "set", "vertical", Options(), None).reader.column.name == "column 6"
    refused = cli("analyze", "trend", "set", "--channel", 4)
    assert refused.status == 2
    assert "a time or a counter; the signals are column 5, column 6" in refused.err


def write_csv(path, values):
    table = np.transpose([np.arange(len(values)), np.arange(len(values)) / RATE, values, 2 * values])
    np.savetxt(path, table, "%.9g", ",", header="n,time [s],x [g],y [g]", comments="")


@pytest.mark.parametrize(
    ("ending", "write", "channel"),
    [
        ("csv", write_csv, "x"),
        ("wav", lambda path, values: wavfile.write(path, RATE, values), "mono"),
        ("mat", lambda path, values: savemat(path, {f"X{path.stem[1:]}_DE": values, "fs": RATE}), "X8_DE"),
    ],
)
def test_other_formats_are_read_in_natural_order(tmp_path, ending, write, channel):
    for number in (10, 8, 9):
        write(tmp_path / f"s{number}.{ending}", vibration(number, 512))
    folder = SnapshotFolder(tmp_path, None, Options(), 30.0)
    snapshots = list(folder)
    assert (folder.reader.column.name, folder.time_base) == (channel, "every")
    assert [snapshot.time for snapshot in snapshots] == [0, 30, 60]
    for snapshot, number in zip(snapshots, (8, 9, 10), strict=True):
        assert snapshot.rate == pytest.approx(RATE)
        assert snapshot.values == pytest.approx(vibration(number, 512))


@pytest.mark.parametrize("wanted", ["4", "y", "Y [g]", "column 4"])
def test_a_columns_number_counts_the_time_column_too(tmp_path, wanted):
    write_csv(tmp_path / "a.csv", vibration(0, 512))
    assert SnapshotFolder(tmp_path, wanted, Options(), None).reader.column.name == "y"


@settings(max_examples=20, deadline=None)
@given(st.sets(st.integers(0, 10**6), min_size=2, max_size=8))
def test_numbers_in_names_are_ordered_by_value(tmp_path_factory, numbers):
    folder = tmp_path_factory.mktemp("names")
    for name in ("notes.txt", *(f"run2_{number}.csv" for number in numbers)):
        (folder / name).touch()
    files, others = snapshot_files(folder)
    assert [file.name for file in files] == [f"run2_{number}.csv" for number in sorted(numbers)]
    assert [file.name for file in others] == ["notes.txt"]


def test_a_folder_without_snapshots_is_refused(cli, tmp_path):
    (tmp_path / "sets" / "Bearing1_1").mkdir(parents=True)
    refused = cli("analyze", "trend", "sets")
    assert refused.status == 2
    assert "such as Bearing1_1" in refused.err


def test_a_long_file_is_cut_into_snapshots(cli):
    wavfile.write("long.wav", RATE, np.concatenate([vibration(number) for number in range(COUNT)]))
    options = ("analyze", "trend", "long.wav", "--speed", RPM, *BEARING, "--json")
    assert verdict(cli(*options).json) == [COUNT, ONSET, FAILED, "outer", "failed"]
    assert cli(*options, "--every", "4 s").json["snapshots"] == COUNT // 4


def test_a_file_of_short_bursts_has_a_snapshot_for_each(cli):
    bursts = [[10 * n + np.arange(512) / RATE, vibration(n, 512)] for n in range(COUNT)]
    np.savetxt("bursts.csv", np.hstack(bursts).T, "%.12g", ",", header="time,acc", comments="")
    found = cli("analyze", "trend", "bursts.csv", "--json").json
    assert (found["snapshots"], found["failed_time_s"]) == (COUNT, 10 * FAILED)


@settings(max_examples=30, deadline=None)
@given(st.sets(st.integers(1, 999)), st.sets(st.integers(0, 999), max_size=4))
def test_snapshots_are_unbroken_however_the_record_is_divided(bounds, invalid):
    times, values = np.arange(1000) / 100, np.arange(1000.0)
    values[list(invalid)] = np.nan
    pieces = [(times[a:b], values[a:b]) for a, b in pairwise([0, *sorted(bounds), 1000])]
    found = [values.tolist() for _, values in Cutter(100, None).snapshots(pieces, Conditions(None))]
    stretches = pairwise([-1, *sorted(invalid), 1000])
    starts = [start for before, after in stretches for start in range(before + 1, after - 99, 100)]
    assert found == [list(range(start, start + 100)) for start in starts]


def test_a_thinned_run_is_followed_through_the_run_that_it_continues(cli, tmp_path):
    record(tmp_path / "second", range(16, COUNT), record(tmp_path / "first", range(16)))
    found = cli("analyze", "trend", "second", *BEARING, "--json").json
    assert verdict(found) == [COUNT, ONSET, FAILED, "outer", "failed"]
    assert found["failed_time_s"] == pytest.approx(60 * FAILED + 10)


def test_a_higher_load_has_its_own_baseline(cli, tmp_path):
    record(tmp_path / "run", range(-12, 12), gain=lambda number: 1.0 if number < 0 else 9.0)
    found = cli("analyze", "trend", "run", "--json").json
    assert verdict(found) == [24, None, None, "none", "healthy"]


def test_the_waterfall_stays_small_and_keeps_a_line_in_place_at_any_speed():
    waterfall = Waterfall(None)
    for number in range(1000):
        speed, envelope = 100 * (1 + number % 2), np.zeros(4000)
        envelope[3 * speed] = 1.0
        waterfall.add(number, Indicators(1, 1, 3, envelope=envelope, resolution=1.0), speed)
    rows, bins = waterfall.amplitudes.shape
    assert MOST_SPECTRA / 2 <= rows <= MOST_SPECTRA
    assert bins <= MOST_BINS
    assert waterfall.amplitudes.max(axis=1) == pytest.approx(1.0)
    assert waterfall.frequencies[waterfall.amplitudes.argmax(axis=1)] == pytest.approx(300, abs=8)


LIVE_SETTINGS = BearingHealthSettings.model_construct(
    estimator="bearing-health", speed=None, load=None, axial_load=None, every=1.0
)


def record_live(folder, numbers, earlier=None):
    """Only what the estimator gave, and none of the vibration."""
    signal = Channel("vibration", "m/s^2", RATE, clocked=True)
    estimator = BearingHealth("health", LIVE_SETTINGS, Specimen(), {"vibration": signal})
    manifest = {}
    if earlier:
        estimator.resume(
            [event for event in earlier.events if event.kind == "checkpoint"][-1].details["state"]
        )
        manifest["continues"] = {"id": earlier.manifest["id"], "path": str(earlier.path)}
    blocks = (Block(signal, float(second), vibration(n), 1 / RATE) for second, n in enumerate(numbers))
    items = [item for block in blocks for item in estimator.take(block, None)]
    channels = {item.channel.name: item.channel for item in items if isinstance(item, Block)}
    recorder = Recorder(folder, list(channels.values()), manifest, block_when_full=True)
    for item in items:
        recorder.add(item, item.time)
    recorder.close({"status": "completed", "reason": "", "duration_s": float(len(numbers))})
    return open_run(folder)


def test_a_runs_result_is_what_its_estimator_said_over_all_the_runs(tmp_path):
    first = record_live(tmp_path / "first", range(DEFECT))
    second = record_live(tmp_path / "second", [0, 1, RUIN, RUIN + 1], first)
    analysis = HealthAnalysis({"health": LIVE_SETTINGS}, Specimen())
    assert analysis.analyse(first).bearing_health.state == "healthy"
    result = analysis.analyse(second)
    assert result.bearing_health.state == "failed"
    assert result.bearing_health.failed_time == pytest.approx(DEFECT + 4, abs=0.01)
    restored = analysis.result_type.restore(json.loads(json.dumps(result.document())))
    (section,) = analysis.sections(restored, second)
    assert section.leads
    assert [row[1] for row in section.tables[0].rows] == ["healthy", "failed"]
    (curve,) = section.charts[0].curves
    assert (curve.x[0], curve.x[-1]) == pytest.approx((1, DEFECT + 4), abs=0.01)
    assert curve.y[-1] > 8


@pytest.mark.parametrize(
    ("name", "rate", "record", "key"),
    [
        ("2004.02.12.10.32.39", 20480.0, "ims_set2_bearing1.npz", "milli"),
        ("acc_00001.csv", None, "femto_3_1.npz", "milli_g"),
    ],
)
def test_the_published_files_give_the_published_values(samples, tmp_path, name, rate, record, key):
    (tmp_path / name).write_bytes((samples / "measured" / name).read_bytes())
    (snapshot,) = SnapshotFolder(tmp_path, None, Options(rate=rate), None)
    with np.load(samples / "measured" / record) as stored:
        assert snapshot.values == pytest.approx(stored[key][0] / 1000)
    assert snapshot.rate == (rate or 25600)


def test_every_eighth_snapshot_of_ims_shows_its_outer_ring_failing(cli, samples, tmp_path):
    with np.load(samples / "measured" / "ims_set2_bearing1.npz") as stored:
        numbers = [*range(0, 960, 8), *range(960, 984)]
        names, values = stored["names"][numbers], stored["milli"][numbers]
    (folder := tmp_path / "set").mkdir()
    for name, milli in zip(names, values, strict=True):
        wavfile.write(folder / f"{name}.wav", 20480, milli.astype(np.int16))
    bearing = ("--elements", 16, "--element-diameter", "0.331 in", "--pitch-diameter", "2.815 in")
    options = ("--speed", 2000, *bearing, "--contact-angle", "15.17 deg", "--json")
    found = cli("analyze", "trend", folder, *options).json
    assert found["fault"] == "outer"
    assert 500 <= found["onset_time_s"] / 600 <= 600
    assert found["failed_time_s"] > 0.97 * found["duration_s"]
