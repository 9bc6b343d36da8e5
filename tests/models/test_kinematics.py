import math

import numpy as np
import pytest
from pytest import approx

from models.kinematics import kinematics


def test_frequencies_are_those_published_for_the_6205_ball_bearing():
    # Case Western Reserve University's drive-end bearing, in multiples of the shaft frequency.
    motion = kinematics(9, 0.3126, 1.537, math.tau)
    assert motion.inner_pass_frequency == approx(5.4152, rel=1e-4)
    assert motion.outer_pass_frequency == approx(3.5848, rel=1e-4)
    assert motion.cage_frequency == approx(0.39828, rel=1e-4)
    assert 2 * motion.spin_frequency == approx(4.7135, rel=1e-4)


@pytest.mark.parametrize("contact_angle", [0.0, 0.4])
def test_rollers_do_not_slip_on_either_raceway(contact_angle):
    diameter, pitch, speeds = 11e-3, 51.5e-3, np.array([-50.0, 0.0, 314.0])
    motion = kinematics(12, diameter, pitch, speeds, contact_angle)
    cage = math.tau * motion.cage_frequency
    roller_surface = math.pi * motion.spin_frequency * diameter
    offset = diameter * math.cos(contact_angle)
    assert (speeds - cage) * (pitch - offset) / 2 == approx(roller_surface)
    assert cage * (pitch + offset) / 2 == approx(roller_surface)
    assert motion.entrainment_speed == approx(roller_surface)


def test_a_roller_wider_than_its_pitch_circle_is_refused():
    with pytest.raises(ValueError, match="element_diameter"):
        kinematics(12, 51.5e-3, 11e-3, 1.0)
