import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.friction import BearingFriction, asperity_share

RPM = math.tau / 60
FRICTION = BearingFriction(viscous_factor=2.0, load_factor=3e-4, boundary_factor=5e-4, dry_factor=2e-3)


def test_a_full_film_gives_palmgrens_torque():
    # In N·mm: 1e-7·2·(27·1000)^(2/3)·50³ = 22.5, and 0.0003·10000·50 = 150.
    assert FRICTION.torque(0.05, 1000 * RPM, 10e3, 27e-6, 10.0) == pytest.approx(0.1725)


def test_the_viscous_term_is_level_at_low_speed():
    # Palmgren's rounded form below νn = 2000: 160e-7·2·50³ N·mm.
    for rpm in (0, 10, 70):
        assert FRICTION.torque(0.05, rpm * RPM, 0.0, 27e-6, 10.0) == pytest.approx(4e-3, rel=0.01)


def test_no_film_adds_the_whole_boundary_term():
    without, with_film = (FRICTION.torque(0.05, 100.0, 10e3, 27e-6, ratio) for ratio in (0.0, 10.0))
    assert without - with_film == pytest.approx(0.25)


def test_a_dry_bearing_has_no_viscous_term():
    assert FRICTION.torque(0.05, 300.0, 10e3, 0.0, 0.0, oil_supply=0.0) == pytest.approx(1.15)


def test_asperities_part_across_the_mixed_regime():
    assert asperity_share(0.0) == 1
    assert 0.1 < asperity_share(1.0) < 0.3
    assert asperity_share(3.0) < 0.01


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(0, 400), st.floats(0, 2e4), st.floats(0, 20), st.floats(0, 1))
def test_torque_ignores_direction_grows_with_load_and_falls_with_film(speed, load, ratio, supply):
    torque = FRICTION.torque(0.05, speed, load, 46e-6, ratio, supply)
    assert torque == FRICTION.torque(0.05, -speed, load, 46e-6, ratio, supply) >= 0
    assert FRICTION.torque(0.05, speed, load + 100, 46e-6, ratio, supply) > torque
    assert FRICTION.torque(0.05, speed, load, 46e-6, ratio + 0.1, supply) <= torque


def test_a_bad_factor_is_named():
    with pytest.raises(ValueError, match="load_factor"):
        BearingFriction(load_factor=math.nan)
