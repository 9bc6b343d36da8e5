"""Bearing files of every kind, and the estimates for what they leave out."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from acquisition.errors import InputError
from models import bearing_estimates
from models.load_ratings import iso_dynamic_rating, iso_static_rating
from rig.settings.bearing_file import is_same_bearing, load_bearing_file
from rig.settings.files import preset_names, read

LINE = ("kind", "bore", "outer_diameter", "width", "dynamic_rating", "static_rating", "contact_angle")
DESCRIBING = ("outer_diameter", "width", "static_rating", "series", "estimated")


def line_of(name, **more):
    return {key: value for key, value in read("bearing", name).table.items() if key in LINE} | more


def line(kind, bore, outer, width, dynamic, static, **more):
    values = kind, f"{bore} mm", f"{outer} mm", f"{width} mm", f"{dynamic} kN", f"{static} kN"
    return dict(zip(LINE, values, strict=False)) | more


def bearing_of(table):
    return load_bearing_file(table)[0]


@pytest.mark.parametrize("name", preset_names("bearing"))
def test_a_presets_catalogue_line_gives_nearly_its_geometry(name):
    """The margins are the largest errors that models/bearing_estimates.py states."""
    known, estimate = bearing_of(name), bearing_of(line_of(name))
    assert {"elements", "element_diameter", "pitch_diameter", "roughness"} <= set(estimate.estimated)
    assert estimate.kind == known.kind
    assert abs(estimate.elements - known.elements) <= 1
    assert estimate.element_diameter == approx(known.element_diameter, rel=0.11)
    assert estimate.pitch_diameter == approx(known.pitch_diameter, rel=0.07)
    counted = bearing_of(line_of(name, elements=known.elements))
    assert "elements" not in counted.estimated
    assert counted.element_diameter == approx(known.element_diameter, rel=0.041)


@pytest.mark.parametrize(
    "table",
    [
        line("ball", 30, 62, 16, 22.5, 14.3, contact_angle="40 deg", series=72),
        line("ball", 60, 130, 31, 95.6, 69.5, contact_angle="40 deg"),
        line("tapered", 30, 62, 17.25, 40.2, 44, e=0.37),
        line("tapered", 60, 130, 33.5, 145, 166, series="313"),
        line("thrust-ball", 40, 68, 19, 46.8, 106),
    ],
    ids=["7206", "7312", "30206", "31312", "51208"],
)
def test_bearings_of_unknown_geometry_get_nearly_their_dynamic_rating(table):
    bearing = bearing_of(table)
    assert iso_static_rating(bearing) == approx(bearing.static_rating, rel=1e-3)
    assert iso_dynamic_rating(bearing) == approx(bearing.dynamic_rating, rel=0.12)


def test_a_tapered_bearings_angle_comes_from_e():
    with_e, without = (bearing_of(line("tapered", 60, 130, 33.5, 145, 166, **e)) for e in ({"e": 0.83}, {}))
    assert math.degrees(with_e.contact_angle) == approx(29, abs=0.1)
    assert ("contact_angle" in with_e.estimated, "contact_angle" in without.estimated) == (False, True)


def test_a_missing_dynamic_rating_comes_from_the_geometry():
    table = read("bearing", "6206").table
    del table["dynamic_rating"]
    bearing = bearing_of(table)
    assert (bearing.dynamic_rating, bearing.estimated[-1]) == (approx(19.5e3, abs=50), "dynamic_rating")


def test_a_record_gives_the_same_bearing_after_the_rules_change(monkeypatch):
    bearing, table, _ = load_bearing_file(line_of("nu206"))
    monkeypatch.setattr(bearing_estimates, "normal_clearance", lambda *_: 1e-6)
    monkeypatch.setattr(bearing_estimates.Outside, "elements", lambda *_: 11)
    assert bearing_of(line_of("nu206")) != bearing
    assert load_bearing_file(json.loads(json.dumps(table)))[:2] == (bearing, table)


@pytest.mark.parametrize("name", ["n306", "6205", "b7214c"])
def test_a_file_of_release_0_2_0_has_nothing_estimated_and_is_still_the_preset(name):
    old = {key: value for key, value in read("bearing", name).table.items() if key not in DESCRIBING}
    bearing, table, _ = load_bearing_file(old)
    assert (bearing.estimated, bearing.static_rating, table) == ((), None, old)
    assert is_same_bearing(bearing, bearing_of(name))
    assert not is_same_bearing(bearing, bearing_of(old | {"clearance": "3 um"}))


@settings(max_examples=60)
@given(
    st.sampled_from(["roller", "ball", "tapered", "thrust-roller", "thrust-ball"]),
    st.floats(3e-3, 0.5),
    st.floats(1.15, 3.5),
    st.floats(0.7, 2),
    st.none() | st.integers(5, 60),
)
def test_any_outside_gives_a_bearing_that_fits_in_it(kind, bore, ratio, width, elements):
    section = bore * (ratio - 1) / 2
    table = {"kind": kind, "bore": bore, "outer_diameter": bore * ratio, "width": width * section}
    bearing, stored, _ = load_bearing_file(table | ({"elements": elements} if elements else {}))
    assert bearing.element_diameter < min(section, bearing.width)
    assert (bearing.kind, bearing_of(stored)) == (kind, bearing)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("6206", {"kind": ["ball"]}, "thrust-roller"),
        ("6206", {"outer_diameter": None}, "give outer_diameter and width"),
        ("6206", {"outer_diameter": "20 mm"}, "larger than bore"),
        ("6206", {"bore": 30, "outer_diameter": 62, "width": 16}, "outer_diameter"),
        ("6206", {"static_rating": 11.2}, "static_rating: 0.0112 kN does not fit"),
        ("6206", {"dynamic_rating": 20.3}, "dynamic_rating: 0.0203 kN does not fit"),
        ("6206", {"contact_angle": "90 deg"}, "thrust-ball"),
        ("6206", {"contact_angle": None, "series": "72"}, "contact_angle"),
        ("6206", {"estimated": ["balls"]}, "estimated"),
        ("nu206", {"contact_angle": "10 deg"}, "tapered"),
        ("nu206", {"e": 0.3}, "tapered"),
        ("30204", {"e": 0.35}, "either e or contact_angle"),
        ("30204", {"contact_angle": 12.6}, "14 deg"),
        ("81212", {"kind": "roller"}, "check the kind"),
        ("81212", {"contact_angle": "45 deg"}, "leave it out"),
    ],
)
def test_mistakes_name_their_remedy(name, change, words):
    with pytest.raises(InputError, match=words):
        bearing_of({key: value for key, value in line_of(name, **change).items() if value is not None})
