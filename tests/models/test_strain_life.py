"""Against Vaculka (2016), and values computed separately from the same equations and steel."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.kinematics import kinematics
from models.point_contact import PointContact
from models.raceway_fatigue import running_time
from models.strain_life import SAE_52100, contact_life, plane_loading
from models.subsurface import EllipticalField, LineField

LINE = LineField(0.33)
DEPTHS = np.arange(6, 25) / 20


def test_the_steels_fatigue_limit():
    assert SAE_52100.fatigue_strength * 2e6**SAE_52100.strength_exponent == pytest.approx(675.5e6, abs=0.1e6)


@pytest.mark.parametrize(("mean", "log_cycles"), [(0.0, 6.382), (-500e6, 7.161)])
def test_brown_miller_with_morrows_mean_stress(mean, log_cycles):
    assert np.log10(SAE_52100.cycles(0.005, mean)) == pytest.approx(log_cycles, abs=0.002)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(log_cycles=st.floats(0, 40), mean=st.floats(-4e9, 2.5e9))
def test_cycles_invert_the_curve(log_cycles, mean):
    reversals = 2 * 10**log_cycles
    amplitude = 1.65 * (2642e6 - mean) / 206.7e9 * reversals**-0.094 + 1.75 * 0.161 * reversals**-0.583
    assert SAE_52100.cycles(amplitude, mean) == pytest.approx(reversals / 2, rel=1e-8)


def test_the_plane_parallel_to_the_surface_under_a_rolling_line():
    passage = LINE.stress(np.linspace(-4, 4, 161), 0.5)
    shear, normal, mean = (planes[0] for planes in plane_loading(passage, 2182e6, SAE_52100))
    assert (shear, normal, mean) == pytest.approx((0.007018, 0.003685, -975.8e6), rel=2e-3)
    assert np.log10(SAE_52100.cycles(shear + normal, mean)) == pytest.approx(4.486, abs=0.01)


def on_the_plane_of_largest_shear(field, pressure):
    """Cycles by depth under the proportional history, at 45°."""
    shear, normal, mean = plane_loading(field.stress(0.0, DEPTHS[:, None]), pressure, SAE_52100)
    assert set(shear.argmax(axis=1)) <= {9, 27}
    return SAE_52100.cycles(shear + normal, mean)[:, 9]


def test_rolling_line_contact():
    life = contact_life(LINE, [2182e6], "rolling")
    assert (math.log10(life.cycles), life.depth) == pytest.approx((4.46, 0.55), abs=0.03)


def test_proportional_line_contact_on_the_plane_of_largest_shear():
    cycles = on_the_plane_of_largest_shear(LINE, 2182e6)
    assert (math.log10(cycles.min()), DEPTHS[cycles.argmin()]) == pytest.approx((6.87, 0.75), abs=0.03)


def test_the_worst_proportional_plane_leans_towards_the_larger_normal_strain():
    # By hand: at 0.75 half-widths σx, σy, σz = −0.2, −0.33, −0.8, so at 35° τ = 0.28191 and σ = −0.60261.
    amplitude = (1.33 * 0.28191 + (1.33 * 0.60261 - 0.33 * 1.33) / 2) * 2182e6 / 206.7e9
    life = contact_life(LINE, [2182e6], "proportional")
    assert life.cycles == pytest.approx(SAE_52100.cycles(amplitude, -0.60261 * 2182e6 / 2), rel=1e-3)
    assert life.cycles < on_the_plane_of_largest_shear(LINE, 2182e6).min()


def test_damage_averaged_round_a_load_zone():
    loads = np.maximum(np.cos(np.linspace(0, math.tau, 72, endpoint=False)), 0) ** (10 / 9)
    averaged = contact_life(LINE, list(2182e6 * np.sqrt(loads)), "proportional")
    gain = averaged.cycles / contact_life(LINE, [2182e6], "proportional").cycles
    assert math.log10(gain) == pytest.approx(7.64 - 6.87, abs=0.03)


def test_thrust_ball():
    contact = PointContact(4.762e-3 / 2, 4.762e-3 / (2 - 1 / 0.535), 206.7e9 / (1 - 0.33**2))
    pressure, field = contact.peak_pressure(2950 / 12), EllipticalField(0.33, contact.ellipticity)
    assert contact.semi_axes(2950 / 12) == pytest.approx((92.86e-6, 544.9e-6), rel=1e-3)
    assert pressure == pytest.approx(2319.5e6, rel=1e-3)
    assert math.log10(contact_life(field, [pressure], "rolling").cycles) == pytest.approx(4.31, abs=0.03)
    assert math.log10(on_the_plane_of_largest_shear(field, pressure).min()) == pytest.approx(6.47, abs=0.03)


def test_contacts_revolutions_and_hours():
    radial = kinematics(14, 2 * (46.75e-3 - 38.5e-3), 2 * 46.75e-3, math.tau).inner_pass_frequency
    thrust = kinematics(12, 4.762e-3, 21.5e-3, math.tau, math.pi / 2).inner_pass_frequency
    assert (radial, thrust) == pytest.approx((8.235, 6), abs=1e-3)
    assert 428.5e6 / thrust == pytest.approx(71.4e6, rel=2e-3)
    assert running_time(428.5e6, thrust, 2150 * math.tau / 60) / 3600 == pytest.approx(554, rel=2e-3)
