from dataclasses import replace

import pytest

from models.bearing import CrownedProfile, LogarithmicProfile, RollerBearing
from models.oil import Oil, viscosity_100_from_index


@pytest.fixture(scope="session")
def n306():
    """The measured bearing of Chmelař's table 6.1, with its nominal fit and Rq = 1.25·Ra."""
    return RollerBearing(
        elements=12,
        element_diameter=10.984e-3,
        element_length=11e-3,
        pitch_diameter=51.525e-3,
        bore=29.994e-3,
        clearance=34e-6,
        interference=12e-6,
        dynamic_rating=58.5e3,
        profile=CrownedProfile(flat_length=4e-3, radius=1.02),
        inner_roughness=1.25 * 0.041e-6,
        outer_roughness=1.25 * 0.031e-6,
        element_roughness=1.25 * 0.026e-6,
    )


@pytest.fixture(scope="session")
def catalogue_n306(n306):
    """Table 5.2. The catalogue gives no roughness, so that is the measured bearing's."""
    return replace(
        n306,
        element_diameter=11e-3,
        pitch_diameter=51.5e-3,
        bore=30e-3,
        clearance=32.5e-6,
        interference=0.0,
        profile=LogarithmicProfile(),
    )


@pytest.fixture(scope="session")
def oils():
    """The oils of table 6.3, by ISO grade."""
    at_40 = {10: (13.78e-6, 852), 22: (20.23e-6, 862), 46: (47.3e-6, 863), 100: (99.0e-6, 879)}
    return {
        grade: Oil(viscosity, viscosity_100_from_index(viscosity, 100), density, 21e-9)
        for grade, (viscosity, density) in at_40.items()
    }
