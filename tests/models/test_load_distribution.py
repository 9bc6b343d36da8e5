import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from models.bearing import FlatProfile
from models.load_distribution import distribute_load


@pytest.mark.parametrize(("load", "shift"), [(2925, 28.222e-6), (5850, 34.731e-6), (11700, 45.203e-6)])
def test_ring_shift_agrees_with_kisssoft(catalogue_n306, load, shift):
    assert distribute_load(catalogue_n306, load).deflection == approx(shift, rel=5e-4)


def test_roller_loads_and_pressures_agree_with_the_thesis(catalogue_n306):
    loaded = distribute_load(catalogue_n306, 11700)
    assert loaded.element_loads == approx([4905, 3590, 577, *[0] * 7, 577, 3590], rel=2e-3)
    assert loaded.inner_pressure == approx(2143e6, rel=5e-3)
    assert loaded.outer_pressure == approx(1721e6, rel=5e-3)


@pytest.mark.parametrize(
    ("elements", "length", "load", "clearance", "loaded_side"),
    [
        (14, 10e-3, 5000, 20e-6, [1834.074, 1451.258, 441.746]),
        (20, 8e-3, 8000, 2e-6, [1672.472, 1574.223, 1292.664, 866.614, 360.56]),
    ],
)
def test_roller_loads_agree_with_the_tribology_package(
    catalogue_n306, elements, length, load, clearance, loaded_side
):
    bearing = replace(
        catalogue_n306,
        elements=elements,
        element_diameter=7e-3,
        element_length=length,
        clearance=clearance,
        profile=FlatProfile(),
    )
    expected = [*loaded_side, *[0] * (elements + 1 - 2 * len(loaded_side)), *loaded_side[:0:-1]]
    assert distribute_load(bearing, load).element_loads == approx(expected, rel=1e-4)


def test_an_unloaded_ring_rests_against_a_roller(n306):
    unloaded = distribute_load(n306, 0.0)
    assert unloaded.deflection == approx(n306.operating_clearance(0.0) / 2)
    assert not unloaded.slice_loads.any()
    assert unloaded.inner_pressure == 0


def test_preload_presses_every_roller_alike(catalogue_n306):
    preloaded = distribute_load(replace(catalogue_n306, clearance=-10e-6, profile=FlatProfile()), 0.0)
    assert preloaded.deflection == approx(0, abs=1e-13)
    assert preloaded.element_loads == approx([35948 * 11 ** (8 / 9) * 0.005 ** (10 / 9)] * 12)


def test_tilt_loads_one_end_of_the_rollers(n306):
    tilt = math.radians(0.06)
    level, tilted, opposite = (distribute_load(n306, 10e3, tilt=angle) for angle in (0.0, tilt, -tilt))
    assert level.moment == approx(0, abs=1e-9)
    assert tilted.moment > 0
    assert opposite.moment == approx(-tilted.moment)
    assert opposite.slice_loads == approx(tilted.slice_loads[:, ::-1])
    assert tilted.inner_pressure > level.inner_pressure


def test_moment_of_one_slightly_tilted_roller(catalogue_n306):
    # A bed of springs with tangent stiffness k resists a small tilt with k·L²/12.
    bearing = replace(catalogue_n306, profile=FlatProfile())
    loaded = distribute_load(bearing, 100.0, tilt=1e-6)
    stiffness = 10 / 9 * 100.0 / (loaded.deflection - bearing.clearance / 2)
    assert np.count_nonzero(loaded.element_loads) == 1
    assert loaded.moment == approx(stiffness * 11e-3**2 / 12 * 1e-6, rel=1e-3)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    elements=st.integers(3, 14),
    load=st.floats(0, 60e3),
    tilt=st.floats(-4e-3, 4e-3),
    difference=st.floats(-20, 100),
    cage_angle=st.floats(-7, 7),
)
def test_rollers_balance_the_load(n306, elements, load, tilt, difference, cage_angle):
    loaded = distribute_load(
        replace(n306, elements=elements),
        load,
        tilt=tilt,
        ring_temperature_difference=difference,
        cage_angle=cage_angle,
    )
    assert loaded.element_loads @ np.cos(loaded.element_angles) == approx(load, rel=1e-8, abs=1e-4)


@pytest.mark.parametrize(("name", "value"), [("load", -1.0), ("load", math.inf), ("tilt", math.nan)])
def test_bad_input_is_refused_by_name(n306, name, value):
    with pytest.raises(ValueError, match=name):
        distribute_load(n306, **{"load": 1e3, name: value})
