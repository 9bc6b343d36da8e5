import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.scaling import Platinum

# The published Pt100 table, in °C and ohms to two decimals.
TABLE = [
    (-200, 18.52), (-100, 60.26), (-40, 84.27), (0, 100.0), (20, 107.79), (60, 123.24),
    (100, 138.51), (150, 157.33), (250, 194.1), (400, 247.09), (600, 313.71), (850, 390.48),
]  # fmt: skip


@pytest.mark.parametrize(("celsius", "ohms"), TABLE)
def test_pt100_table(celsius, ohms):
    low, high = Platinum(100.0)(np.array([ohms - 0.0051, ohms + 0.0051])) - 273.15
    assert low <= celsius <= high


@given(st.floats(-199, 849), st.floats(0, 5))
def test_inverts_the_standards_polynomial_less_the_leads(celsius, leads):
    cold = -4.183e-12 * (celsius - 100) * celsius**3 if celsius < 0 else 0
    ohms = 1000 * (1 + 3.9083e-3 * celsius - 5.775e-7 * celsius**2 + cold) + leads
    assert Platinum(1000.0, leads)(np.array([ohms]))[0] == pytest.approx(celsius + 273.15, abs=1e-6)


def test_a_short_or_an_open_sensor_has_no_temperature():
    assert np.isnan(Platinum(100.0)(np.array([0.0, 9.9e37, np.nan]))).all()
