"""Printed values are Dudík's (2018); the others were worked out apart from this code."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from models import axial_stiffness as axial
from models.raceway import ball_contacts, contact_constant
from rig.settings.specimen import Specimen

C, E = (Specimen().with_bearing(name).bearing for name in ("b7214c", "b7214e"))


def test_the_worked_example_at_one_kilonewton():
    ball_load = 1000 / (C.elements * math.sin(C.contact_angle))
    inner, outer = ball_contacts(C)
    along, across = 1e-3 / inner.rolling_radius, 1e-3 / inner.transverse_radius
    assert ball_load == approx(241.48, abs=0.01)
    assert (along + across, (along - across) / (along + across)) == approx((0.148, 0.952), abs=0.001)
    approaches = [(ball_load / each.load_constant) ** (2 / 3) for each in (inner, outer)]
    assert approaches == approx([3.2e-6, 3.5e-6], abs=0.05e-6)
    assert contact_constant(C) / 1e3**1.5 == approx(435_710, rel=0.006)
    assert (inner.ellipticity, outer.ellipticity) == approx((10.725, 6.504), rel=1e-3)
    assert inner.peak_pressure(ball_load) == approx(915.1e6, rel=1e-3)
    assert axial.axial_deflection(C, 1000, fixed_angle=True) == approx(26.147e-6, rel=1e-3)


@pytest.mark.parametrize(
    ("bearing", "load", "printed", "growing", "deflection", "angle"),
    [
        (C, 404, 42.5, 49.602, 13.176, 16.099),
        (C, 1301, 62.8, 84.258, 26.595, 17.206),
        (C, 2664, 79.8, 121.058, 39.908, 18.291),
        (E, 600, 109.9, 115.562, 7.995, 25.626),
        (E, 2030, 165.0, 184.076, 17.47, 26.359),
        (E, 4233, 210.8, 249.521, 27.617, 27.134),
    ],
)
def test_stiffness_at_the_preloads(bearing, load, printed, growing, deflection, angle):
    assert axial.axial_stiffness(bearing, load, fixed_angle=True) == approx(1e6 * printed, rel=0.005)
    assert axial.axial_stiffness(bearing, load) == approx(1e6 * growing, rel=1e-3)
    assert axial.axial_deflection(bearing, load) == approx(1e-6 * deflection, rel=1e-3)
    assert math.degrees(axial.loaded_angle(bearing, load)) == approx(angle, rel=1e-3)


@pytest.mark.parametrize(
    ("inner", "outer", "printed"),
    [
        (0.515, 0.525, [1.5, 12.3, 23.0]),
        (0.51, 0.52, [9.2, 5.6, 17.3]),
        (0.51, 0.515, [13.0, 2.3, 14.4]),
        (0.51, 0.51, [18.8, 2.6, 10.1]),
    ],
)
def test_osculation_moves_the_model_against_the_catalogue_as_in_table_4_3(inner, outer, printed):
    bearing = replace(C, inner_osculation=inner, outer_osculation=outer)
    ratios = [axial.axial_stiffness(bearing, at, fixed_angle=True) / (k / 2) for at, k in C.preload_classes]
    assert [100 * abs(ratio - 1) for ratio in ratios] == approx(printed, abs=0.5)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(1, 5e4), st.booleans())
def test_stiffness_is_the_slope(load, fixed):
    low, high = (axial.axial_deflection(C, load * each, fixed_angle=fixed) for each in (0.9999, 1.0001))
    assert axial.axial_stiffness(C, load, fixed_angle=fixed) == approx(2e-4 * load / (high - low), rel=1e-6)


def test_the_model_is_stiffer_than_dudiks_measurements_and_the_catalogue():
    """This records a disagreement. The measurements are in N/µm, from his tables 6.4 and 6.5."""
    probes = [(47.3, 48.9), (66.6, 67.0), (82.1, 81.4), (110.7, 118.2), (143.5, 146.8), (168.4, 166.7)]
    classes = [(bearing, load, pair) for bearing in (C, E) for load, pair in bearing.preload_classes]
    excess = []
    for (bearing, load, pair), measured in zip(classes, probes, strict=True):
        stiffness = axial.axial_stiffness(bearing, load)
        assert stiffness / (pair / 2) == approx(1.18, abs=0.015)
        excess.append(round(100 * (stiffness / (1e6 * sum(measured) / 2) - 1)))
    assert excess == [3, 26, 48, 1, 27, 49]


def test_one_constant_matches_both_catalogues():
    for bearing in (C, E):
        points = [(load, pair / 2) for load, pair in bearing.preload_classes]
        assert axial.fit_contact_constant(bearing, points) / 1e3**1.5 == approx(322_000, rel=0.02)
        for load, stiffness in points:
            assert axial.axial_stiffness(bearing, load, constant=322_000 * 1e3**1.5) == approx(
                stiffness, rel=0.02
            )


def test_a_pair_is_twice_as_stiff_until_it_lifts_off():
    at_rest = axial.preloaded_pair(C, 1000, 0, fixed_angle=True)
    assert at_rest.stiffness == approx(2 * axial.axial_stiffness(C, 1000, fixed_angle=True))
    assert at_rest.lift_off_load == approx(2**1.5 * 1000)
    pressed, relieved = axial.preloaded_pair(C, 1000, 1500).loads
    assert 0 < relieved < 1000
    assert pressed - relieved == approx(1500)
    lifted = axial.preloaded_pair(C, 1000, 5000)
    assert lifted.loads == approx((5000, 0))
    assert lifted.stiffness == approx(axial.axial_stiffness(C, 5000))
