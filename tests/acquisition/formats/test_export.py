"""Each format is read with its usual reader, and compared with what was handed to the recorder."""

import csv
import json
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import pyuff
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from acquisition.errors import InputError
from acquisition.formats.export import export_run, hdf5, tables, tracks
from acquisition.formats.sources import open_source
from acquisition.recording import disk, open_run
from acquisition.recording.table import shared_rows
from acquisition.stream import Block, Channel
from tests.acquisition.recording.streams import CHANNELS, SAW, record, turns

FORMATS = ("csv", "parquet", "hdf5", "mat", "uff")
UNITS = {channel.name: channel.unit for channel in CHANNELS}
ENTRIES = [
    (arrival, item, derived)
    for arrival, item, derived in turns(40)
    if not (isinstance(item, Block) and item.channel.name == "saw_time" and item.time == 2.0)
]
next(item for _, item, _ in ENTRIES if getattr(item, "channel", None) is SAW and item.time == 2.1).lost = 100


def given_to_recorder(name, start=-np.inf, stop=np.inf):
    blocks = [item for _, item, _ in ENTRIES if isinstance(item, Block) and item.channel.name == name]
    times, values = (np.concatenate([getattr(each, key) for each in blocks]) for key in ("times", "values"))
    inside = (times >= start) & (times < stop)
    return times[inside], values[inside]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return record(tmp_path_factory.mktemp("export") / "run", ENTRIES)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(tracks, "PIECE", 700)
    monkeypatch.setattr(tracks, "_FEWEST_TO_WRITE", 50)
    monkeypatch.setattr(tables, "PIECE", 700)
    monkeypatch.setattr(tables, "_LEAST_PIECE", 3)


def read_csv(path, name):
    """Times, values, unit, the times at which samples resume after a gap, and the simulated mark."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    heading = next(each for each in rows[0] if each.partition(" [")[0] == name)
    times, values = np.array([(row["time [s]"], row[heading]) for row in rows if row[heading]], float).T
    resumed = [float(row["time [s]"]) for row in rows if row.get(f"{name}.lost") == "100"]
    return times, values, heading.partition(" [")[2][:-1], resumed, rows[0].get("simulated") == "1"


def read_parquet(path, name):
    table = pq.read_table(path)
    rows, about = table.filter(table[name].is_valid()), table.schema.field(name).metadata
    resumed = [start + duration for start, duration, _ in json.loads(about[b"gaps"])]
    simulated = json.loads(table.schema.metadata[b"simulated"])
    return rows["time"].to_numpy(), rows[name].to_numpy(), about[b"unit"].decode(), resumed, simulated


def read_hdf5(path, name):
    with h5py.File(path) as file:
        group = file[name]
        resumed = group["gaps"][:][:, :2].sum(axis=1)
        return group["time"][:], group["values"][:], group.attrs["unit"], resumed, file.attrs["simulated"]


def read_mat(path, name):
    file = loadmat(path, simplify_cells=True)
    found = file[name]
    resumed = found["gaps"].reshape(-1, 3)[:, :2].sum(axis=1)
    return found["time"], found["values"], "".join(found["unit"]), resumed, file["run_info"]["simulated"]


def read_uff(path, name):
    sets = [each for each in pyuff.UFF(str(path)).read_sets() if each["id1"] == name]
    times, values = (np.concatenate([each[key] for each in sets]) for key in ("x", "data"))
    unit = sets[0]["ordinate_axis_units_lab"].replace("NONE", "")
    return times, values, unit, [each["x"][0] for each in sets[1:]], "SIMULATED" in sets[0]["id2"]


READERS = dict(zip(FORMATS, (read_csv, read_parquet, read_hdf5, read_mat, read_uff), strict=True))


@pytest.mark.parametrize("span", [(), (1.234, 3.001), (1.9, 2.3)])
@pytest.mark.parametrize("kind", FORMATS)
def test_samples_units_gaps_and_the_simulated_mark_come_back(cli, folder, tmp_path, kind, span):
    options = ["--start", span[0], "--stop", span[1]] if span else []
    assert cli("export", folder, "--to", kind, "--out", f"out.{kind}", *options).status == 0
    assert [each.name for each in tmp_path.iterdir()] == [f"out.{kind}"]
    for name in ("speed", "saw_time", "ring_temperature", "regime"):
        times, values, unit, resumed, simulated = READERS[kind](tmp_path / f"out.{kind}", name)
        true_times, true_values = given_to_recorder(name, *span)
        assert_allclose(times, true_times, rtol=0, atol=1e-9 if kind == "uff" else 0)
        assert_allclose(values, true_values, rtol=1e-12 if kind == "uff" else 0)
        assert unit == UNITS[name]
        assert simulated
        assert list(resumed) == pytest.approx([2.1] if name == "saw_time" else [])


@pytest.mark.parametrize("kind", FORMATS)
def test_our_own_reader_takes_an_export_back(folder, tmp_path, kind):
    export_run(open_run(folder), kind, tmp_path / f"out.{kind}")
    with open_source(tmp_path / f"out.{kind}") as source:
        series = source.read("saw_time")
        assert (source.simulated, series.unit, [gap.samples for gap in series.gaps]) == (True, "s", [100])
        assert_allclose([series.times, series.values], given_to_recorder("saw_time"), rtol=1e-12)


def test_another_programs_hdf5_is_refused_by_name(cli, tmp_path):
    with h5py.File(tmp_path / "theirs.h5", "w") as file:
        file["load"] = np.arange(5.0)
    done = cli("import", "theirs.h5", "--out", "run")
    assert (done.status, "HDF5 is read only as rig export writes it" in done.err) == (2, True)


@pytest.mark.parametrize(("refusals", "status", "left"), [(2, 0, ["out.mat"]), (3, 2, [])])
def test_a_file_that_a_virus_scanner_holds_is_waited_for(cli, folder, monkeypatch, refusals, status, left):
    remaining, replace = iter(range(refusals)), Path.replace

    def as_on_windows(draft, path):
        if next(remaining, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(draft, path)

    monkeypatch.setattr(disk, "_PAUSES_FOR_OTHERS", (0, 0))
    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert cli("export", folder, "--to", "mat", "--out", "out.mat").status == status
    assert [each.name for each in Path().iterdir()] == left


def test_one_channel_of_a_real_run_is_two_plain_columns(cli, tmp_path):
    real = record(tmp_path / "real", ENTRIES, simulated=False)
    assert cli("export", real, "--to", "csv", "--out", "speed.csv", "--channel", "speed").status == 0
    frame = pd.read_csv(tmp_path / "speed.csv")
    assert list(frame) == ["time [s]", "speed [rad/s]"]
    assert_allclose(frame.to_numpy().T, given_to_recorder("speed"), rtol=1e-14)


def test_uff_starts_a_new_dataset_where_the_clock_jumps(tmp_path):
    channel = Channel("load", "N", 100.0, clocked=True)
    blocks = [Block(channel, time, np.arange(100.0), 0.01) for time in (0.0, 1.0, 2.3, 3.3)]
    run = open_run(record(tmp_path / "run", [(9.0, each, False) for each in blocks], [channel]))
    export_run(run, "uff", tmp_path / "out.uff")
    times = read_uff(tmp_path / "out.uff", "load")[0]
    assert_allclose(times, np.concatenate([each.times for each in blocks]), atol=0.005)


def test_names_stay_text(tmp_path):
    names = ["=1+1", "a;@b", "../up", ".._up", "time", "-1", 'two\nlines, "λ"', "end"]
    channels = [Channel(name, "µm") for name in names]
    entries = [(0.0, Block.single(each, 0.0, place), False) for place, each in enumerate(channels)]
    run = open_run(record(tmp_path / "run", entries, channels))
    for kind in FORMATS:
        export_run(run, kind, tmp_path / f"out.{kind}")
    frame = pd.read_csv(tmp_path / "out.csv")
    assert list(frame)[1:3] == ["'=1+1 [µm]", "a;'@b [µm]"]
    assert list(frame.iloc[0])[1:-1] == list(range(len(names)))
    with h5py.File(tmp_path / "out.hdf5") as file:
        assert [group.attrs["name"] for group in file.values()] == names
    variables = loadmat(tmp_path / "out.mat", simplify_cells=True)
    structs = {key: each for key, each in variables.items() if "values" in str(each)}
    assert [each["name"] for each in structs.values()] == names
    assert all(key.isidentifier() and key != "end" for key in structs)
    assert [each["data"][0] for each in pyuff.UFF(str(tmp_path / "out.uff")).read_sets()] == list(range(8))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--to", "xlsx", "--out", "new"], "choose one of csv"),
        (["--to", "csv", "--out", "old"], "nothing is overwritten"),
        (["--to", "csv", "--out", "new", "--channel", "sped"], "speed"),
        (["--to", "csv", "--out", "new", "--start", "3", "--stop", "2"], "earlier"),
        (["--to", "csv", "--out", "new", "--start", "1 h"], "no samples"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(cli, folder, tmp_path, options, words):
    (tmp_path / "old").write_text("mine")
    done = cli("export", folder, *options)
    assert (done.status, words in done.err) == (2, True)
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {"old": "mine"}


def test_a_failed_write_leaves_nothing(cli, folder, tmp_path, monkeypatch):
    def fill_the_disk(path, *_):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(hdf5, "write", fill_the_disk)
    assert cli("export", folder, "--to", "hdf5", "--out", "new").status == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["hdf5", "mat"])
def test_a_record_that_changes_between_the_count_and_the_copy(folder, tmp_path, monkeypatch, kind):
    chunks = tracks.Selection.chunks

    def export_while_the_end_moves(*ends):
        passes = (chunks(tracks.Selection(open_run(folder), ["saw_time"], 0, end)) for end in ends)
        monkeypatch.setattr(tracks.Selection, "chunks", lambda _: next(passes))
        export_run(open_run(folder), kind, tmp_path / "out", ["saw_time"])

    with pytest.raises(InputError, match="lost samples while it was exported"):
        export_while_the_end_moves(2.9, 2.7)
    assert not list(tmp_path.iterdir())
    export_while_the_end_moves(2.7, 2.9)
    assert_array_equal(READERS[kind](tmp_path / "out", "saw_time")[:2], given_to_recorder("saw_time", 0, 2.7))


def test_to_pandas(folder, monkeypatch):
    frame = open_run(folder).to_pandas(["speed", "saw_time"], start=1, stop=3)
    for name in frame:
        column = frame[name].dropna()
        assert_array_equal([column.index, column], given_to_recorder(name, 1, 3))
    assert frame.attrs["units"] == {"speed": "rad/s", "saw_time": "s"}
    assert [gap.samples for gap in frame.attrs["gaps"]["saw_time"]] == [100]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"triborig\[pandas\]"):
        open_run(folder).to_pandas()


@given(st.lists(st.lists(st.integers(-3, 6), max_size=8), max_size=4))
def test_every_sample_gets_a_cell_of_its_own_and_no_row_is_spare(channels):
    times, places = shared_rows([np.array(each, float) for each in channels])
    assert list(times) == sorted(times)
    assert {row for rows in places for row in rows} == set(range(len(times)))
    for own, rows in zip(channels, places, strict=True):
        assert (list(times[rows]), len(set(rows))) == (own, len(own))
