"""Against closed forms, Flamant's line loads, Vaculka (2016) and a published table of shear with friction."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.point_contact import PointContact
from models.subsurface import EllipticalField, LineField, peak_stresses


def components(stress):
    return np.array([stress.xx, stress.yy, stress.zz, stress.xz])


def test_line_field_at_its_two_peaks():
    on_axis = LineField(0.33).stress(0.0, 0.786)
    assert (on_axis.xx, on_axis.zz) == pytest.approx((-0.1856, -0.7862), abs=5e-4)
    assert LineField(0.33).stress(0.866, 0.5).xz == pytest.approx(-0.25, abs=5e-4)


def test_peaks_below_a_frictionless_line_contact():
    peaks = peak_stresses(LineField(0.3))
    found = [(peaks[name].stress, peaks[name].depth) for name in ("shear", "von_mises", "orthogonal_shear")]
    assert np.array(found) == pytest.approx(np.array([(0.30, 0.78), (0.56, 0.70), (0.25, 0.5)]), rel=0.02)


@pytest.mark.parametrize(("friction", "shear"), [(0.1, 0.306), (0.2, 0.320), (0.3, 0.346), (0.4, 0.403)])
def test_largest_shear_with_friction(friction, shear):
    assert peak_stresses(LineField(0.3, friction))["shear"].stress == pytest.approx(shear, rel=0.02)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(x=st.floats(-4, 4), z=st.floats(0.05, 2), friction=st.floats(0, 0.5))
def test_line_field_is_the_sum_of_flamants_line_loads(x, z, friction):
    angles = (np.arange(2000) + 0.5) * np.pi / 2000
    offset, force = x - np.cos(angles), np.sin(angles) ** 2 * np.pi / 2000
    radial = -2 / np.pi * force * (z + friction * offset) / (offset**2 + z**2) ** 2
    stress = LineField(0.3, friction).stress(x, z)
    expected = (radial @ offset**2, radial.sum() * z**2, radial @ offset * z)
    assert (stress.xx, stress.zz, stress.xz) == pytest.approx(expected, abs=1e-6)


def test_friction_pulls_at_the_trailing_edge():
    assert LineField(0.3, 0.2).stress(-1.0, 0.0).xx == pytest.approx(0.4)


def test_circle_matches_the_closed_form_on_its_axis():
    z = np.array([0.3, 0.49, 1.2])
    stress = EllipticalField(0.33, 1.0).stress(0.0, z)
    radial = -(1.33 * (1 - z * np.arctan(1 / z)) - 0.5 / (1 + z**2))
    assert components(stress) == pytest.approx(np.array([radial, radial, -1 / (1 + z**2), 0 * z]), abs=1e-7)
    assert (stress.xx[1], stress.zz[1]) == pytest.approx((-0.20004, -0.80639), abs=1e-4)


def test_the_widest_ellipse_is_nearly_a_line():
    x, z = np.linspace(-2, 2, 21), np.array([[0.3], [0.8]])
    ellipse, line = EllipticalField(0.3, 30.0).stress(x, z), LineField(0.3).stress(x, z)
    assert components(ellipse) == pytest.approx(components(line), abs=0.015)


def test_sphere_on_a_plane():
    contact = PointContact(0.05, 0.05, 210e9 / (1 - 0.3**2))
    radius = contact.semi_axes(5000.0)[0]
    assert contact.peak_pressure(5000.0) == pytest.approx(1727e6, rel=1e-3)
    assert radius == pytest.approx(1.18e-3, abs=1e-5)
    depth = peak_stresses(EllipticalField(0.3, contact.ellipticity))["shear"].depth
    assert depth == pytest.approx(0.48, abs=0.01)
    assert depth * radius == pytest.approx(0.56e-3, abs=1e-5)
    assert depth * radius / 5000 ** (1 / 3) == pytest.approx(0.0331e-3, rel=5e-3)


def test_the_ellipse_refuses_points_near_the_surface():
    with pytest.raises(ValueError, match="depth"):
        EllipticalField(0.3, 2.0).stress(0.0, 0.1)
