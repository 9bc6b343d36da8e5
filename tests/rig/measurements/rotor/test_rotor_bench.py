"""The rotor preset through the wire, against what its plant really did."""

import cmath
import math
import tomllib

import numpy as np
import pytest

from acquisition.analysis.rotor.balancing import balance
from acquisition.errors import InputError
from acquisition.units import RPM
from models.rotor.parts import Unbalance
from rig.check.check_result import check_plan
from rig.measurements.rotor.analysis import OrbitAnalysis
from rig.runs.plan_file import load_plan
from rig.runs.recorded import recorded_plan
from rig.runs.rig_file import load_rig
from rig.settings.files import PRESETS
from rig.settings.rotor_file import load_rotor
from simulators.plants.plant import STEP
from simulators.plants.rotor import PLACES, SIDES, RotorPlant
from tests.rig.threaded_bench import ThreadedBench

TOP = 120_000 * RPM
OIL = {"set": {"oil_flow": "0.6 l/min"}}
WINDOW = 0.2


def preset():
    return tomllib.loads((PRESETS / "rigs" / "rotor.toml").read_text(encoding="utf-8"))


def brisk():
    table = preset()
    table["controls"]["speed"]["max_rate"] = "40000 rpm/s"
    return table


def plan_of(*steps):
    return {"name": "Test", "rig": "rotor", "step": [OIL, {"hold": "0.3 s"}, *steps]}


def true_motion(plant, place, end, span=WINDOW):
    """The plant's own 1X along x, and its path with the times."""
    times = np.arange(end - span, end, 1e-5)
    x, y, turns = plant.motion(times, f"{place}_x", f"{place}_y", "turns")
    window = np.hanning(len(times))
    once = 2 * np.average((x - x.mean()) * np.exp(-1j * math.tau * turns), weights=window)
    return once, x + 1j * y


@pytest.fixture(scope="module")
def run_up(tmp_path_factory):
    """Ends in the middle of its hold, before the plant forgets it. Gives the run, the plant and a moment."""
    steps = [{"set": {"speed": "600 rpm"}}, {"hold": "3 s"}]
    steps += [{"ramp": {"speed": "120000 rpm", "rate": "40000 rpm/s"}}, {"hold": "1.2 s"}]
    table = brisk()
    del table["limits"]["speed_error"]  # set for the preset's own rate
    table["safe_state"][0]["timeout"] = "0.2 s"
    bench = ThreadedBench(plan_of(*steps), tmp_path_factory.mktemp("rotor") / "run", seed=3, rig=table)
    run = bench.run()
    return run, bench.world.plant, next(event.time for event in run.events if event.kind == "stopping")


def last(run, channel, before):
    series = run.read(channel, before - 1, before)
    return series.times[-1], series.values[-1]


@pytest.mark.xdist_group("rotor-run-up")
@pytest.mark.parametrize("place", PLACES)
def test_1x_is_recovered_under_runout(run_up, place):
    run, plant, end = run_up
    (time, amplitude), (_, phase) = (last(run, f"{place}_1x_{part}", end) for part in ("amplitude", "phase"))
    true, _ = true_motion(plant, place, time)
    assert plant.parameters.runout > abs(true)
    assert amplitude == pytest.approx(abs(true), rel=0.02)
    assert abs(math.degrees(cmath.phase(cmath.rect(1, phase) / true))) < 3


@pytest.mark.xdist_group("rotor-run-up")
@pytest.mark.parametrize("side", SIDES)
def test_whirl_and_ring_speed_are_recovered(run_up, side):
    run, plant, end = run_up
    time, frequency = last(run, f"{side}_sub_frequency", end)
    _, path = true_motion(plant, side, time)
    lines = np.abs(np.fft.fft((path - path.mean()) * np.hanning(len(path)), 2**19))
    true = np.fft.fftfreq(2**19, 1e-5)[lines.argmax()]
    assert true > 0  # forward
    assert frequency == pytest.approx(true, abs=0.5 / WINDOW)  # half a line of the spectrum

    time, ring_speed = last(run, f"{side}_ring", end)
    # A ring's speed wanders by a few percent within a window, so the truth is a fitted slope as well.
    times = np.linspace(time - WINDOW, time, 1000)
    true = math.tau * np.polyfit(times, *plant.motion(times, f"{side}_turns"), 1)[0]
    assert ring_speed == pytest.approx(true, rel=0.001)


@pytest.mark.xdist_group("rotor-run-up")
def test_the_summary_the_report_and_the_command_give_one_value_and_one_name(run_up, cli):
    run, _, _ = run_up
    plan = recorded_plan(run)
    analysis = OrbitAnalysis({place: plan.rig.estimators[place] for place in PLACES}, plan.specimen)
    result = analysis.analyse(run)
    sections = analysis.sections(result, run)
    for (_, phrase), section in zip(analysis.summary(result)[0].tables[0].rows, sections, strict=True):
        assert phrase in section.paragraphs[0]
    turbine, command = result.orbits["turbine"], cli("analyze", "orbit", run.path, "--json").json
    assert command["most_clearance_used"] == turbine.most_clearance_used
    assert command["largest"]["amplitude_m"] == turbine.largest_amplitude
    assert turbine.most_clearance_used in run["turbine_clearance_used"].values
    assert turbine.largest_amplitude in run["turbine_amplitude"].values
    # The nut has no ring of its own, and shows the whirl of the two bearings.
    assert {row[-1] for row in sections[2].tables[0].rows[2:]} <= {"inner film", "outer film"}


@pytest.mark.xdist_group("rotor-run-up")
def test_whirl_does_not_trip_and_nothing_is_lost(run_up):
    run, _, end = run_up
    assert last(run, "turbine_sub_amplitude", end)[1] > 5 * last(run, "turbine_1x_amplitude", end)[1]
    assert [e.message for e in run.events if e.kind in ("trip", "gap", "warning") and e.time <= end] == []


@pytest.mark.xdist_group("rotor-run-up")
def test_the_linear_model_stands_beside_the_measurement(run_up):
    run, _, end = run_up
    measured, predicted = (last(run, f"{name}_1x_amplitude", end)[1] for name in ("turbine", "turbine_model"))
    # The plant's unbalances differ from the file's by up to 38 %.
    assert measured == pytest.approx(predicted, rel=0.38)
    critical = next(
        mode.speed for mode in load_rotor("turbocharger").critical_speeds(3e4) if mode.whirl == "forward"
    )
    assert last(run, "turbine_model_to_critical", end)[1] == pytest.approx(critical - TOP, abs=200 * RPM)
    assert recorded_plan(run).specimen.rotor == load_rig("rotor").specimen.rotor
    assert isinstance(run.manifest["specimen"]["rotor"], dict)


@pytest.mark.parametrize(
    ("fault", "limits"),
    [("unbalance-jump", ("amplitude", "clearance")), ("loose-probe", ("turbine",))],
)
def test_a_fault_trips_and_shuts_off_the_air(tmp_path, fault, limits):
    table = brisk()
    table["devices"]["daq"]["tasks"]["fast"]["rate"] = "25.6 kHz"
    plan = plan_of({"set": {"speed": "20000 rpm"}}, {"hold": "6 s"})
    bench = ThreadedBench(plan, tmp_path / "run", [f"plant:{fault}@1.5"], rig=table)
    run = bench.run()
    trip = next(event for event in run.events if event.kind == "trip")
    assert any(word in trip.details["limit"] for word in limits)
    assert 1.5 < trip.time < 2.7
    truth = bench.world.plant.truth()
    assert (truth["speed_rpm"], truth["drive_enabled"]) == (0, False)


def test_balancing_removes_nine_tenths_of_the_response():
    plant = RotorPlant(load_rig("rotor").specimen.components, 1, {})
    plant.actuate("air_enable", 1.0)
    plant.actuate("governor", TOP)
    steps = 0

    def reading(*weights, settling=0.5):
        nonlocal steps
        plant.fit_weights([Unbalance(node, *cmath.polar(weight)) for node, weight in weights])
        for _ in range(round(settling / STEP)):
            plant.step({})
            steps += 1
        return np.array([true_motion(plant, place, steps * STEP)[0] for place in SIDES])

    base, planes, trial = reading(settling=3.6), (0, 7), 1e-7
    trials = np.array([reading((node, trial)) for node in planes])
    corrections = balance(base, trials, np.array([trial, trial], complex)).corrections
    assert (np.abs(reading(*zip(planes, corrections, strict=True))) < 0.1 * np.abs(base)).all()


@pytest.mark.parametrize(("share", "hold", "warned"), [(1.03, 10, True), (1.3, 10, False), (1.0, 0, False)])
def test_check_warns_of_a_hold_on_a_critical_speed(share, hold, warned):
    """A heavy disc on a stiff, light shaft between two springs resonates at √(2k/m)."""
    stiffness, mass = 1e6, 2.0
    table = preset()
    table["specimen"]["rotor"] = {
        "material": {"density": 1, "youngs_modulus": "2000 GPa", "poisson": 0.3},
        "shaft": [{"length": "50 mm", "outer_diameter": "40 mm"}] * 2,
        "disc": [{"node": 1, "mass": mass, "transverse_inertia": 0, "polar_inertia": 0}],
        "bearing": [{"node": node, "stiffness": [[stiffness, 0], [0, stiffness]]} for node in (0, 2)],
    }
    rpm = math.sqrt(2 * stiffness / mass) / RPM
    ramps = [{"ramp": {"speed": f"{each * rpm} rpm", "rate": "1000 rpm/s"}} for each in (share, 2)]
    plan = load_plan(plan_of(ramps[0], {"hold": f"{hold} s"}, ramps[1]), table, None)
    found = [each for each in check_plan(plan).findings if each.kind == "critical_speed"]
    assert [("10 s" in each.message, "954" in each.message, each.serious) for each in found] == [
        (True, True, False)
    ] * warned


@pytest.mark.parametrize(("key", "value"), [("node", 9), ("orbit", "turbine_ring")])
def test_a_prediction_needs_its_node_and_its_orbit(key, value):
    table = preset()
    table["estimators"]["turbine_model"][key] = value
    with pytest.raises(InputError, match=f"estimators.turbine_model.{key}"):
        load_rig(table)


def test_the_roller_rig_measures_what_its_shaft_model_predicts(tmp_path):
    steps = [{"set": {"oil_flow": "0.2 l/min", "load": "2 kN"}}, {"hold": "1 s"}]
    steps += [{"ramp": {"speed": "3000 rpm", "rate": "300 rpm/s"}}, {"hold": "3 s"}]
    run = ThreadedBench({"step": steps}, tmp_path / "run").run()
    end = next(event.time for event in run.events if event.kind == "stopping")
    measured, predicted = (
        cmath.rect(*(run.read(f"{name}_1x_{part}", 0, end).values[-1] for part in ("amplitude", "phase")))
        for name in ("shaft", "shaft_model")
    )
    # The true unbalance is off by up to 27 % as a vector. The runout is ten times the response.
    assert measured == pytest.approx(predicted, rel=0.35)
