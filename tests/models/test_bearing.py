import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from models.bearing import CrownedProfile


def test_raceways_are_the_measured_ones(n306):
    assert n306.inner_raceway_diameter == approx(40.524e-3)
    assert n306.outer_raceway_diameter == approx(62.526e-3)


def test_reduced_radii_and_modulus(catalogue_n306):
    assert catalogue_n306.inner_contact_radius == approx(4.325e-3, rel=2e-4)
    assert catalogue_n306.outer_contact_radius == approx(6.675e-3, rel=2e-4)
    assert catalogue_n306.reduced_modulus == approx(230.769e9, rel=1e-5)


def test_clearance_without_a_fit_closes_at_55_kelvin(n306):
    loose = replace(n306, interference=0.0)
    assert loose.operating_clearance(54.0) > 0 > loose.operating_clearance(56.0)


def test_the_fit_takes_up_clearance(n306):
    assert n306.operating_clearance(0.0) == approx(34e-6 - 8.882e-6, rel=1e-4)


def test_a_crowned_roller_is_flat_in_the_middle():
    drop = CrownedProfile(4e-3, 1.02).drop(np.array([-5e-3, -1e-3, 0, 2e-3, 5e-3]), 11e-3, 11e-3)
    sagitta = 3e-3**2 / (2 * 1.02)
    assert drop == approx([sagitta, 0, 0, 0, sagitta], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("elements", 2),
        ("elements", 20),
        ("element_length", 0.0),
        ("bore", 45e-3),
        ("clearance", math.nan),
        ("interference", -1e-6),
        ("inner_roughness", -1e-8),
        ("poisson", 0.7),
        ("profile", CrownedProfile(12e-3, 1.0)),
    ],
)
def test_an_impossible_bearing_is_refused_by_name(n306, name, value):
    with pytest.raises(ValueError, match=name):
        replace(n306, **{name: value})
