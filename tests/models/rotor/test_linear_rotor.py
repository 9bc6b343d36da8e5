import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lsim

from models.load_distribution import distribute_load
from models.rotor.coefficients import rolling_stiffness
from models.rotor.film_bearings import JournalBearing, OilFilm
from models.rotor.parts import Disc, LinearBearing, Material, RotorModel, ShaftElement, Support, Unbalance
from models.rotor.rotor import Rotor
from models.rotor.shaft import shaft_matrices, static_loads
from rig import load_rotor
from rig.settings.specimen import Specimen

ROSS = json.loads(Path(__file__).with_name("ross_results.json").read_text("utf-8"))["cases"]
ross_cases = pytest.mark.parametrize("case", ROSS.values(), ids=ROSS)
STEEL = Material(7860, 205e9, 0.29)


def springs(stiffness, *nodes):
    return tuple(Support(node, LinearBearing(((stiffness, 0), (0, stiffness)))) for node in nodes)


def frequencies(modes, whirl):
    return [mode.frequency for mode in modes if mode.whirl == whirl]


@pytest.fixture(scope="module")
def turbocharger():
    return load_rotor("turbocharger")


@pytest.fixture(scope="module")
def on_springs(turbocharger):
    return Rotor(
        replace(turbocharger.model, supports=springs(1e6, 2, 4), mass_damping=0, stiffness_damping=0)
    )


@ross_cases
def test_modes_agree_with_ross(case):
    rotor = load_rotor(case["rotor"])
    for expected in case["modes"]:
        modes = rotor.modes(expected["speed_rad_s"])
        assert [math.tau * mode.frequency for mode in modes] == pytest.approx(expected["wd_rad_s"], rel=1e-4)
        assert [mode.log_decrement for mode in modes] == pytest.approx(expected["log_dec"], rel=1e-4)


@ross_cases
def test_the_reduced_campbell_diagram_agrees_with_ross(case):
    campbell = load_rotor(case["rotor"]).campbell([each["speed_rad_s"] for each in case["modes"]])
    for found, decrements, expected in zip(
        campbell.frequency, campbell.log_decrement, case["modes"], strict=True
    ):
        order = np.argsort(found)
        assert math.tau * found[order] == pytest.approx(expected["wd_rad_s"], rel=5e-3)
        assert decrements[order] == pytest.approx(expected["log_dec"], rel=5e-3)


@ross_cases
def test_unbalance_response_agrees_with_ross(case):
    points = case["unbalance_response"]
    response = load_rotor(case["rotor"]).unbalance_response([point["speed_rad_s"] for point in points])
    for row, point in enumerate(points):
        for axis in "xy":
            expected = point[f"{axis}_amplitude_m"] * np.exp(1j * point[f"{axis}_phase_rad"])
            assert abs(getattr(response, axis)[row, point["node"]] / expected - 1) < 1e-4


@ross_cases
def test_time_response_agrees_with_integrating_the_full_model(case):
    rotor, speed = load_rotor(case["rotor"]), 300.0
    motion, shaft = rotor.time_response(speed, 0.05, 20_000), shaft_matrices(rotor.model)
    mass, stiffness, damping = (
        np.kron(each, np.eye(2)) for each in (shaft.mass, shaft.stiffness, shaft.damping)
    )
    damping += speed * np.kron(shaft.polar, [[0, 1], [-1, 0]])
    size, force = len(mass), np.zeros((len(motion.times), len(mass)))
    for support in rotor.model.supports:
        at = slice(4 * support.node, 4 * support.node + 2)
        stiffness[at, at] += support.bearing.stiffness
        damping[at, at] += support.bearing.damping
    for part in rotor.model.unbalances:
        angle = speed * motion.times + part.phase
        force[:, 4 * part.node : 4 * part.node + 2] = (
            part.magnitude * speed**2 * np.c_[np.cos(angle), np.sin(angle)]
        )
    mobility, zero = np.linalg.inv(mass), np.zeros_like(mass)
    matrix = np.block([[zero, np.eye(size)], [-mobility @ stiffness, -mobility @ damping]])
    expected = lsim((matrix, np.vstack([zero, mobility]), np.eye(size, 2 * size), zero), force, motion.times)[
        1
    ]
    for found, column in ((motion.x, 0), (motion.y, 1)):
        assert np.abs(found - expected[:, column::4]).max() < 5e-3 * np.abs(found).max()


def test_a_pinned_shaft_has_the_closed_form_frequencies():
    shaft = (ShaftElement(0.01, 8.5e-3),) * 10
    rotor = Rotor(RotorModel(STEEL, shaft, supports=springs(1e14, 0, 10), beam="rayleigh"))
    assert [mode.frequency for mode in rotor.modes(0, 2)] == pytest.approx([1700.9] * 2, abs=0.5)
    modes = rotor.modes(math.tau * 2500, 2)
    assert frequencies(modes, "forward") == pytest.approx([1712.0], abs=0.5)
    assert frequencies(modes, "backward") == pytest.approx([1689.8], abs=0.5)
    assert modes[0].x == pytest.approx(modes[0].x[5] * np.sin(np.linspace(0, math.pi, 11)), abs=1e-4)


@pytest.mark.parametrize("frequency", [500, 2500])
def test_shaft_damping_gives_one_per_cent(frequency):
    length = 0.1 * math.sqrt(1700.9 / frequency)
    shaft = (ShaftElement(length / 10, 8.5e-3),) * 10
    model = RotorModel(STEEL, shaft, (), springs(1e13, 0, 10), (), "rayleigh", 52.4, 1.06e-6)
    (mode,) = Rotor(model).modes(0, 1)
    assert mode.frequency == pytest.approx(frequency, rel=5e-3)
    assert mode.log_decrement / math.tau == pytest.approx(0.0100, rel=5e-3)


def test_the_turbochargers_mass_and_bearing_loads(turbocharger):
    shaft = shaft_matrices(turbocharger.model)
    weight = shaft.weight[::2].sum()
    centre = (shaft.weight[::2] @ turbocharger.positions + shaft.weight[1::2].sum()) / weight
    assert (shaft.mass[::2, ::2].sum(), centre) == pytest.approx((0.2259, 19.30e-3), rel=2e-3)
    assert static_loads(turbocharger.model) == pytest.approx([1.971, 0.244], rel=2e-3)


def test_the_turbochargers_modes_on_springs(on_springs):
    at_rest, spinning = on_springs.modes(0, 8), on_springs.modes(math.tau * 2000, 8)
    for whirl in ("forward", "backward"):
        assert frequencies(at_rest, whirl) == pytest.approx([202.9, 476.5, 1457.4, 3080.7], rel=5e-3)
    assert frequencies(spinning, "forward")[:3] == pytest.approx([364.5, 564.8, 2816.7], rel=5e-3)
    assert frequencies(spinning, "backward")[:3] == pytest.approx([93.7, 429.5, 781.1], rel=5e-3)


def test_the_turbochargers_critical_speeds_on_springs(on_springs):
    criticals = on_springs.critical_speeds(math.tau * 2500)
    assert frequencies(criticals, "forward") == pytest.approx([221.7, 490.0], rel=5e-3)
    assert [mode.speed / math.tau for mode in criticals] == pytest.approx(
        [mode.frequency for mode in criticals]
    )
    assert on_springs.instability_onset(math.tau * 2500) is None


def test_modes_keep_their_columns_where_they_cross(on_springs):
    campbell = on_springs.campbell(np.linspace(0, math.tau * 4000, 30))
    assert len(set(campbell.whirl)) == 1
    assert list(np.argsort(campbell.frequency[-1])) != list(np.argsort(campbell.frequency[1]))
    rises = np.diff(campbell.frequency, axis=0) > 0
    assert (rises == [whirl == "forward" for whirl in campbell.whirl[0]]).all()


def test_a_disc_with_an_offset_acts_as_one_on_a_stiff_arm():
    shaft = (ShaftElement(0.05, 0.01),) * 4
    offset = RotorModel(STEEL, shaft, (Disc(4, 2.0, 1e-3, 2e-3, 0.02),), springs(1e7, 0, 2), beam="rayleigh")
    light = Material(1e-3, 205e9, 0.29)
    arm = replace(offset, shaft=(*shaft, ShaftElement(0.02, 0.1)), discs=(Disc(5, 2.0, 1e-3, 2e-3),))
    found, expected = (Rotor(replace(model, material=light)).modes(500, 4) for model in (offset, arm))
    assert [mode.frequency for mode in found] == pytest.approx(
        [mode.frequency for mode in expected], rel=1e-3
    )


def test_a_rigid_rotor_on_short_journals_whirls_at_the_textbook_threshold():
    # At ε = 0.5 the threshold is m·c·ω²/W = 6.460, with whirl at 0.5146 of the speed.
    radius, length, clearance, mass = 0.05, 0.01, 50e-6, 20.0
    threshold = math.sqrt(6.460 * 9.8067 / clearance)
    load_factor = 0.5 / (4 * 0.75**2) * math.sqrt(math.pi**2 * 0.75 + 16 * 0.25)
    viscosity = mass * 9.8067 * clearance**2 / (load_factor * threshold * radius * length**3)
    film = OilFilm(radius, length, clearance, viscosity)
    supports = tuple(Support(node, JournalBearing(film)) for node in (0, 2))
    shaft = (ShaftElement(0.1, 0.1),) * 2
    rotor = Rotor(RotorModel(Material(1, 1e14, 0.3), shaft, (Disc(1, 2 * mass, 0.01, 0),), supports))
    onset = rotor.instability_onset(2 * threshold)
    assert onset == pytest.approx(threshold, rel=5e-3)
    assert rotor.is_stable(0.98 * onset) and not rotor.is_stable(1.02 * onset)
    whirl = min(rotor.modes(onset), key=lambda mode: mode.log_decrement)
    assert (whirl.whirl, math.tau * whirl.frequency / onset) == ("forward", pytest.approx(0.5146, rel=5e-3))


def test_small_motion_on_floating_rings_is_the_linear_response(turbocharger):
    # A heavy rotor sits low enough in its films to be stable.
    discs = (Disc(3, 4.0, 1e-4, 1e-5),)
    rotor = Rotor(replace(turbocharger.model, discs=discs, unbalances=(Unbalance(3, 5e-7, 1.0),)))
    speed = math.tau * 50
    assert rotor.is_stable(speed)
    motion, steady = rotor.time_response(speed, 3.0, 2000), rotor.unbalance_response(speed)
    turning = np.exp(-1j * speed * motion.times[-400:])
    for found, expected in ((motion.x, steady.x), (motion.y, steady.y)):
        assert abs(2 * np.mean(found[-400:, 3] * turning) / expected[0, 3] - 1) < 0.03


def test_rolling_stiffness_is_the_slope_of_the_load_curve():
    bearing = Specimen().with_bearing("n306").bearing
    across, along = rolling_stiffness(bearing, 5000)
    travel = distribute_load(bearing, 5500).deflection - distribute_load(bearing, 4500).deflection
    assert along == pytest.approx(1000 / travel, rel=0.05)
    assert 0 < across < along / 2
    across, along = rolling_stiffness(replace(bearing, clearance=-10e-6), 10)
    assert across == pytest.approx(along, rel=0.01)


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.floats(0.005, 0.2), st.floats(0.01, 0.08)), min_size=8, max_size=24),
    st.floats(4, 10),
    st.floats(0.1, 50),
    st.floats(0, 5000),
)
def test_the_reduced_model_stays_near_the_full_one(sizes, exponent, mass, speed):
    shaft = tuple(ShaftElement(*size) for size in sizes)
    disc = Disc(len(shaft), mass, 0.003 * mass, 0.005 * mass)
    rotor = Rotor(RotorModel(STEEL, shaft, (disc,), springs(10**exponent, 1, 6)))
    full = [mode.frequency for mode in rotor.modes(speed)]
    assert rotor.campbell([speed]).frequency[0] == pytest.approx(full, rel=5e-3)


@pytest.mark.parametrize("speeds", [[], [[1.0]], [1.0, math.nan], [-1.0], [math.inf], np.ones(10_001)])
def test_bad_speeds_are_refused(on_springs, speeds):
    for analysis in (on_springs.campbell, on_springs.unbalance_response):
        with pytest.raises(ValueError, match="speed"):
            analysis(speeds)


@pytest.mark.parametrize(("stiffness", "damping"), [(1e16, 0), (1e14, 0), (1e7, 1e12)])
def test_rounding_on_all_but_rigid_bearings_is_not_instability(stiffness, damping):
    bearing = LinearBearing(((stiffness, 0), (0, stiffness)), ((damping, 0), (0, damping)))
    supports = Support(0, bearing), Support(10, bearing)
    rotor = Rotor(RotorModel(STEEL, (ShaftElement(0.05, 0.02),) * 10, supports=supports))
    assert rotor.is_stable(0) and rotor.instability_onset(2000) is None
