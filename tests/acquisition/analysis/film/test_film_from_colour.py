from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage.color import rgb2lab

from acquisition.analysis.film._matching import to_lab
from acquisition.analysis.film.calibration import calibrate
from acquisition.analysis.film.colour_table import read_colour_table
from acquisition.analysis.film.film_map import FilmGauge
from acquisition.analysis.film.rings import curvature_radius, find_rings
from acquisition.analysis.film.static_contact import Circle, hertz_gap, index_under_pressure
from acquisition.errors import InputError
from simulators.plants.optical_contact import BallContact
from simulators.plants.optical_film import Film, running_film
from simulators.plants.optics import Microscope
from tests.acquisition.analysis.film.rendered import OPTICS, Scene

# One worker compiles the colour matching, and no other waits for it.
pytestmark = pytest.mark.xdist_group("colour-matching")


def gauge_of(scene):
    return FilmGauge(calibrate(scene.at_rest(True), scene.at_rest(False), OPTICS))


@pytest.fixture(scope="module")
def bench():
    scene = Scene(7)
    return scene, gauge_of(scene)


def test_closed_forms():
    gaps = hertz_gap(np.array([0.5, 1.1, 1.25, 1.5]) * 162.72e-6, 162.72e-6, 12.7e-3)
    assert gaps * 1e9 == pytest.approx([0, 78.84, 310.9, 881.5], rel=1e-3)
    assert index_under_pressure(1.48, 0.5e9) == pytest.approx(1.5744, abs=1e-4)
    contact = Circle(0, 0, 195.7e-6 / OPTICS.pixel_size)
    assert (OPTICS.load(contact), OPTICS.peak_pressure(contact)) == pytest.approx((48.7, 0.607e9), rel=5e-3)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.tuples(*[st.floats(0.1, 1)] * 3))
def test_cielab_agrees_with_scikit_image(encoded):
    linear = ((np.array(encoded) + 0.055) / 1.055) ** 2.4
    assert to_lab(*linear) == pytest.approx(rgb2lab(np.array(encoded)), abs=0.5)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.soak) for n in range(1, 20))])
def test_films_of_10_to_600_nm_come_back(seed):
    scene = Scene(seed)
    gauge, errors = gauge_of(scene), []
    assert OPTICS.load(gauge.calibration.contact) == pytest.approx(scene.load, rel=0.015)
    for central in np.array([10, 30, 80, 140, 205, 300, 388, 500, 600]) * 1e-9:
        frame, truth = scene.running(central)
        found = gauge.evaluate(frame)
        errors.append(np.abs(found.film - truth)[found.good])
        assert found.quality > 0.9
        assert np.mean(errors[-1] > 60e-9) < 0.005
        assert found.central == pytest.approx(central, abs=3e-9, rel=0.05)
        assert found.minimum == pytest.approx(truth.min(), abs=3e-9, rel=0.05)
    assert np.median(np.concatenate(errors)) < 3e-9


@pytest.mark.soak
def test_uniform_films_of_0_to_700_nm_come_back(bench):
    scene, gauge = bench
    films = np.arange(0, 701e-9, 50e-9)
    found = [gauge.evaluate(scene.microscope.frame(scene.gap + each, scene.index)).central for each in films]
    assert np.median(np.abs(found - films)) < 3e-9
    assert np.abs(found - films).max() < 10e-9


def test_a_weaker_and_redder_flash_is_allowed_for(bench):
    scene, gauge = bench
    frame = (scene.running(140e-9)[0] * [0.9, 0.85, 0.8]).round().astype(np.uint8)
    assert gauge.evaluate(frame).central == pytest.approx(140e-9, abs=4e-9)


@pytest.mark.parametrize(
    "kind", ["black", "glare", "noise", "monochromatic", "1000 nm", "1200 nm", "2000 nm"]
)
def test_what_shows_no_readable_film_gives_none(bench, kind):
    scene, gauge = bench
    noise = np.random.default_rng(0).integers(0, 256, (256, 320, 3), np.uint8)
    frames = {"black": noise * 0, "glare": noise | 255, "noise": noise, "monochromatic": scene.at_rest(True)}
    found = gauge.evaluate(frames[kind] if kind in frames else scene.running(int(kind[:4]) * 1e-9)[0])
    assert np.isnan([found.central, found.minimum]).all()


def test_earlier_frames_change_nothing(bench):
    scene, used = bench
    used.evaluate(scene.running(190e-9)[0])
    frame = scene.running(205e-9)[0]
    np.testing.assert_array_equal(used.evaluate(frame).film, FilmGauge(used.calibration).evaluate(frame).film)


def test_calibration_refuses_the_wrong_scale_and_the_wrong_light(bench):
    rings, white = bench[0].at_rest(True), bench[0].at_rest(False)
    with pytest.raises(InputError, match="pixel size"):
        calibrate(rings, white, replace(OPTICS, pixel_size=1e-6))
    with pytest.raises(InputError, match="monochromatic"):
        calibrate(white, white, OPTICS)
    with pytest.raises(InputError, match="white light"):
        calibrate(rings, rings, OPTICS)


def test_rings_give_the_curvature_with_and_without_flattening(bench):
    in_oil = OPTICS.wavelength / OPTICS.refractive_index
    pressed = find_rings(bench[0].at_rest(True))
    assert curvature_radius(pressed, OPTICS.pixel_size, in_oil) == pytest.approx(12.7e-3, rel=0.01)
    y, x = (np.indices((300, 400)) - np.array([140.3, 221.7])[:, None, None]) * 1e-5
    touching = find_rings(200 * np.sin(np.pi * (x**2 + y**2) / (0.5 * 589e-9)) ** 2)
    assert (touching.x, touching.y) == pytest.approx((221.7, 140.3), abs=0.1)
    assert curvature_radius(touching, 1e-5, 589e-9) == pytest.approx(0.5, rel=0.01)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(
    st.sampled_from([("\t", "."), ("\t", ","), (";", ","), (",", "."), (", ", "."), ("  ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.permutations(range(10)),
)
def test_colour_tables_in_any_dialect_and_order(tmp_path_factory, dialect, encoding, order):
    separator, point = dialect
    rows = [separator.join([f"{5 * n}{point}5", f"{10 + n}", f"{20 + 2 * n}", "7"]) for n in order]
    path = tmp_path_factory.mktemp("table") / "colours.txt"
    path.write_text("\n".join(["3D spacer, µ", "Film R G B", *rows]), encoding=encoding)
    table = read_colour_table(path)
    assert table.films * 1e9 == pytest.approx(np.arange(10) * 5 + 0.5)
    assert table.colours[3].tolist() == [13, 26, 7]


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.soak) for n in range(1, 10))])
def test_the_plants_rough_contact_comes_back(seed):
    microscope = Microscope(seed)
    contact = BallContact(microscope, seed, 28.0)
    at_rest = (
        microscope.frame(contact.running_gap(Film(0.0)), contact.index, monochromatic=lamp, time=lamp)
        for lamp in (True, False)
    )
    gauge = FilmGauge(calibrate(*at_rest, OPTICS))
    for central in np.array([10, 30, 80, 140, 205, 300, 388, 500, 600]) * 1e-9:
        speed = 0.3 * (central / 225e-9) ** (1 / 0.69)
        film = replace(running_film(28.0, speed, 0.09, 21e-9), central=central)
        gap = contact.running_gap(film, roughness=min(central / 5, 14e-9))
        found = gauge.evaluate(microscope.frame(gap, contact.index, time=central * 1e8))
        errors = np.abs(found.film - microscope.in_pixels(gap))[found.good]
        assert found.quality > 0.9
        assert np.median(errors) < 3e-9
        assert np.mean(errors > 60e-9) < 0.005
