"""The film-map estimator and `rig analyze film`."""

import json

import numpy as np
import pytest
from PIL import Image

from acquisition.analysis.film.calibration import calibrate
from acquisition.analysis.film.colour_table import read_colour_table
from acquisition.analysis.film.film_map import ColourMatcher
from acquisition.analysis.film.pictures import read_picture
from acquisition.analysis.film.rings import find_contact
from acquisition.stream import Block, Channel, Event
from rig.control.panels import Recent
from rig.control.readings import Readings
from rig.measurements.film.live.film_map import FilmMapper
from rig.measurements.film.settings import FilmMapSettings
from rig.settings.scope import Scope
from rig.settings.specimen import Specimen
from tests.acquisition.analysis.film.rendered import OPTICS, Scene

KNOWN = {
    "image": Channel("image", "", 2.0, frames=True),
    "lamp": Channel("lamp", "", 2.0),
    "speed": Channel("speed", "m/s", 2.0),
}
OPTIONS = [word for key, value in vars(OPTICS).items() for word in (f"--{key.replace('_', '-')}", value)]
TABLE = "".join(f"{10 * n} {20 + 9 * n} 80 {200 - 9 * n}\n" for n in range(12))

pytestmark = pytest.mark.xdist_group("colour-matching")


@pytest.fixture(scope="module")
def scene():
    return Scene(11)


def estimator_with(**keys):
    table = {"estimator": "film-map", **vars(OPTICS), **keys}
    return FilmMapper("film", FilmMapSettings.model_validate(table, context=Scope(KNOWN)), Specimen(), KNOWN)


def feed(estimator, shots):
    readings, events, central = Readings(), [], []
    for time, (frame, lamp, speed) in enumerate(shots):
        readings.update(Block.single(KNOWN["lamp"], time, lamp))
        readings.update(Block.single(KNOWN["speed"], time, speed))
        for each in estimator.take(Block.of_frame(KNOWN["image"], time, time, frame), readings):
            if isinstance(each, Event):
                events.append(each)
            elif each.channel.name == "film_central":
                central.append(each.values[0])
    return events, central


def analysed(cli, *arguments):
    ended = cli("analyze", "film", *arguments, "--json")
    assert ended.status == 0, ended.err
    return ended.json


def test_it_calibrates_itself_although_the_lamp_channel_lags(scene):
    rings, white, running = scene.at_rest(True), scene.at_rest(False), scene.running(205e-9)[0]
    estimator = estimator_with()
    at_rest = [(rings, 1, 0), (rings, 1, 0), (white, 1, 0), (white, 0, 0), (white, 0, 0)]
    shots = [(running, 0, 0.1)] * 2 + at_rest + [(running, 0, 0.1)]
    events, central = feed(estimator, shots)
    assert [each.kind for each in events] == ["film_unread", "film_calibrated"]
    assert events[1].details["load_N"] == pytest.approx(scene.load, rel=0.015)
    assert central == pytest.approx([np.nan] * 6 + [0, 205e-9], abs=3e-9, nan_ok=True)
    draw = estimator.panels()[0].draw
    films = np.array(draw(Recent(8.0, Readings(), {}, Scope(KNOWN)))["data"][0]["z"], float)
    assert np.nanmedian(films) == pytest.approx(205, abs=5)
    assert draw(Recent(100.0, Readings(), {}, Scope(KNOWN))) is None


def test_a_stored_calibration_needs_no_rest_and_must_fit_the_optics(scene, tmp_path):
    calibrate(scene.at_rest(True), scene.at_rest(False), OPTICS).save(path := tmp_path / "colours.toml")
    frame = scene.running(30e-9)[0]
    events, central = feed(estimator_with(calibration=str(path)), [(frame, 0, 0.1), (frame[:99], 0, 0.1)])
    assert central == pytest.approx([30e-9, np.nan], abs=2e-9, nan_ok=True)
    assert "calibrate again" in events[0].message
    with pytest.raises(ValueError, match="made with pixel_size"):
        estimator_with(calibration=str(path), pixel_size=1e-6)


def test_pictures_are_read_with_a_fresh_and_a_stored_calibration(cli, scene, tmp_path):
    frames = {"rings": scene.at_rest(True), "white": scene.at_rest(False), "run": scene.running(388e-9)[0]}
    for name, frame in frames.items():
        Image.fromarray(frame).save(tmp_path / f"{name}.png")
    standard = ["--rings", "rings.png", "--white", "white.png", *OPTIONS]
    fresh = analysed(cli, "run.png", *standard, "--save-calibration", "c.toml")
    assert fresh["central_film_m"] == pytest.approx(388e-9, abs=3e-9)
    assert fresh["load_N"] == pytest.approx(scene.load, rel=0.015)
    assert analysed(cli, "run.png", "--calibration", "c.toml", "--plot", "map.html") == fresh
    assert '"type":"heatmap"' in (tmp_path / "map.html").read_text(encoding="utf-8")


def test_real_newtons_rings(cli, samples):
    picture = samples / "optical/newton_rings_850.jpg"
    found = analysed(cli, "--rings", picture, "--wavelength", "589.3 nm", "--pixel-size", "12.94 um")
    by_hand = np.array([292.4, 314, 333.4, 352, 369, 386.2, 402, 417.3, 432.5, 447.8]) * 12.94e-6
    implied = np.polyfit(np.arange(10), by_hand**2, 1)[0] / (4 * 589.3e-9)
    assert found["radius_m"] == pytest.approx(implied, rel=0.03)


def test_real_spacer_layer_picture_is_mostly_rejected_and_the_rest_reads_too_thin(cli, samples):
    """This records a disagreement, and does not confirm the method.

    The publisher's 54 nm is the mean of the nearest RGB colours in a central band. The film is streaked and
    the accepted pixels cover another region, so the error also holds the difference between the regions.
    """
    path, table = samples / "optical/slim_contact.bmp", samples / "optical/slim_colour_calibration.txt"
    picture = read_picture(path)
    film = ColourMatcher(read_colour_table(table)).evaluate(picture, find_contact(picture))
    assert 1 - film.quality == pytest.approx(0.72, abs=0.005)
    assert film.film[film.good].mean() / 54e-9 - 1 == pytest.approx(-0.26, abs=0.005)
    found = analysed(cli, path, "--colour-table", table)
    assert found["quality"] == film.quality
    assert [found[f"{name}_film_m"] for name in ("central", "minimum", "mean")] == [None] * 3


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("", "at least 8 rows"),
        (TABLE + "10 1 2 3", "each film once"),
        (TABLE + "500 1 2", "line 13"),
        (TABLE + "500 nan 2 3", "in counts"),
        (TABLE + "1e9 1 2 3", "in nm"),
        ("".join(f"{n}0 50 50 50\n" for n in range(12)), "hardly change"),
        ("#" * 2**21, "at most 1 MiB"),
    ],
    ids=lambda each: each[-14:],
)
def test_odd_colour_tables_are_refused(cli, tmp_path, table, complaint):
    (tmp_path / "table.txt").write_text(table, encoding="utf-8")
    ended = cli("analyze", "film", "x.png", "--colour-table", "table.txt")
    assert ended.status == 2
    assert complaint in " ".join(ended.err.split())


@pytest.mark.parametrize(
    ("name", "complaint"),
    [("cut", "damaged"), ("huge", "million pixels"), ("blank", "no concentric"), ("noise", "no concentric")],
)
def test_bad_pictures_are_refused(cli, tmp_path, name, complaint):
    path = tmp_path / "picture.png"
    noise = Image.fromarray(np.random.default_rng(0).integers(0, 256, (200, 200, 3), np.uint8))
    {"huge": Image.new("1", (6000, 6000)), "blank": Image.new("RGB", (99, 99))}.get(name, noise).save(path)
    if name == "cut":
        path.write_bytes(path.read_bytes()[:5000])
    (tmp_path / "table.txt").write_text(TABLE, encoding="utf-8")
    for arguments in (["--rings", path, *OPTIONS[:4]], [path, "--colour-table", "table.txt"]):
        ended = cli("analyze", "film", *arguments)
        assert ended.status == 2
        assert complaint in " ".join(ended.err.split())


@pytest.mark.soak
def test_a_recorded_run_gives_the_plants_film(cli, tmp_path):
    ran = cli(
        "run", "film-vs-speed", "--sim", "--fast", "--no-web", "--out", "run", "--truth", "truth", "--json"
    )
    assert ran.json["results"]["film_map"]["load_N"] == pytest.approx(28, rel=0.02)
    truth = [json.loads(line) for line in (tmp_path / "truth").read_text(encoding="utf-8").splitlines()]
    times, films = ([line[key] for line in truth] for key in ("time_s", "film_central_m"))
    frames = analysed(cli, "run")["frames"]
    errors = [each["central_film_m"] - np.interp(each["time_s"], times, films) for each in frames]
    assert np.median(np.abs(errors)) < 3e-9
    assert "Sections through the centre" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
