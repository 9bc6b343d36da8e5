"""The linear model against the measured natural frequencies of a two-disc rotor (I. Santos, DTU)."""

import json
import math
from itertools import pairwise

import pytest

from rig import load_rotor


def rotor_table(published):
    shaft, discs, bearings = (published[key] for key in ("shaft", "discs", "bearings"))
    corners = [0, *discs["at_m"], shaft["length_m"]]
    lengths = [(end - start) / 4 for start, end in pairwise(corners) for _ in range(4)]
    radius, thickness = discs["radius_m"], discs["thickness_m"]
    mass = discs["density"] * math.pi * radius**2 * thickness
    disc = {
        "mass": mass,
        "transverse_inertia": mass * (radius**2 / 4 + thickness**2 / 12),
        "polar_inertia": mass * radius**2 / 2,
    }
    housing = {"mass": bearings["mass_kg"], "transverse_inertia": 0, "polar_inertia": 0}
    stiffness = [[bearings["k_horizontal_N_m"], 0], [0, bearings["k_vertical_N_m"]]]
    return {
        "material": {"density": shaft["density"], "youngs_modulus": shaft["E_Pa"], "poisson": 0.3},
        "shaft": [{"length": length, "outer_diameter": shaft["diameter_m"]} for length in lengths],
        "disc": [{"node": node, **disc} for node in (4, 8)] + [{"node": node, **housing} for node in (0, 12)],
        "bearing": [{"node": node, "stiffness": stiffness} for node in (0, 12)],
    }


def test_five_measured_natural_frequencies(samples):
    """The supports' stiffness is that of the publisher's own model. Nothing is fitted here."""
    published = json.loads((samples / "measured" / "dtu_rotor.json").read_text("utf-8"))
    measured = sorted(published["measured_Hz"]["horizontal"] + published["measured_Hz"]["vertical"])
    computed = [mode.frequency for mode in load_rotor(rotor_table(published)).modes(0, 5)]
    assert computed[0] / measured[0] == pytest.approx(1.07, abs=0.005)
    assert computed[1:] == pytest.approx(measured[1:], rel=0.02)
