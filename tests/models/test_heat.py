import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from models.heat import Temperatures, ThermalNetwork

NETWORK = ThermalNetwork(
    inner_capacity=200,
    outer_capacity=300,
    sump_capacity=50,
    bath_capacity=17e3,
    inner_to_outer=0.5,
    inner_to_sump=2,
    outer_to_sump=4,
    inner_to_ambient=0.1,
    outer_to_ambient=0.2,
    bath_to_ambient=3,
)
CAPACITIES = np.array([200, 300, 50, 17e3])
START = Temperatures(313.0, 310.0, 305.0, 320.0)


@pytest.mark.parametrize("duration", [30.0, 600.0])
def test_follows_the_exact_solution_of_the_linear_network(duration):
    # 2 ml/s carries 3.4 W/K from the sump to the bath.
    conductances = np.array([[2.6, -0.5, -2, 0], [-0.5, 4.7, -4, 0], [-2, -4, 9.4, -3.4], [0, 0, -3.4, 6.4]])
    steady = 295 + np.linalg.solve(conductances, [40, 40, 0, 100])
    exact = steady + expm(-conductances / CAPACITIES[:, None] * duration) @ (START - steady)
    reached = NETWORK.advance(START, duration, friction_power=80, oil_flow=2e-6, bath_power=100, ambient=295)
    assert reached == pytest.approx(exact, abs=0.05)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0, 300), st.floats(0, 500), st.floats(0, 1e-4), st.floats(-400, 800))
def test_an_insulated_rig_keeps_every_joule_and_stays_stable(duration, friction, flow, bath):
    insulated = replace(NETWORK, inner_to_ambient=1e-12, outer_to_ambient=1e-12, bath_to_ambient=1e-12)
    reached = insulated.advance(
        START, duration, friction_power=friction, oil_flow=flow, bath_power=bath, ambient=295
    )
    assert CAPACITIES @ np.subtract(reached, START) == pytest.approx((friction + bath) * duration, abs=1e-3)
    assert min(reached) > 295


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="sump_capacity"):
        ThermalNetwork(sump_capacity=0)
    with pytest.raises(ValueError, match="duration"):
        NETWORK.advance(START, math.nan, friction_power=0, oil_flow=0, bath_power=0, ambient=295)
