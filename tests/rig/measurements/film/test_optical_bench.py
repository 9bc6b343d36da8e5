"""The optical preset through the wire, against the films that its plant really had."""

import tomllib
import zlib

import numpy as np
import pytest

from acquisition.recording import open_run
from rig.check.check_result import check_plan
from rig.measurements.film.recorded_films import recorded_films
from rig.runs.analysing import evaluate
from rig.runs.plan_file import load_plan
from rig.settings.files import PRESETS
from tests.rig.reports.pages import Report
from tests.rig.threaded_bench import ThreadedBench

WRONG_ORDER = 80e-9  # half of the step between orders

pytestmark = pytest.mark.xdist_group("colour-matching")


def preset(kind, name):
    return tomllib.loads((PRESETS / kind / f"{name}.toml").read_text(encoding="utf-8"))


def sweep(folder, seed, **parameters):
    """Runs the plan, and compares each frame of a running contact with the gap that it was rendered from."""
    plan = preset("plans", "film-vs-speed")
    plan["parameters"] |= parameters
    bench = ThreadedBench(plan, folder, seed=seed, rig="optical")
    plant, true_films = bench.world.plant, {}
    render = plant.render

    def render_and_remember(signal, time):
        frame, (contact, gap) = render(signal, time), plant.scene(time)
        true_films[zlib.crc32(frame)] = plant.microscope.in_pixels(gap), contact.inside
        return frame

    plant.render = render_and_remember
    evaluate(bench.run(), bench.plan)
    run = open_run(folder)
    assert run.status == "completed"
    start = next(event.time for event in run.events if event.details.get("label") == "point")
    stop = next(event.time for event in run.events if event.details.get("action") == "ramp")
    films = recorded_films(run, bench.plan.rig.estimators["film"], start, stop)
    errors, centrals, good_shares, readable = [], [], [], []
    for (_, film, _), (_, frame) in zip(films, run.frames("image", start, stop), strict=True):
        true, inside = true_films[zlib.crc32(frame)]  # found only if no pixel changed on the way
        errors.append(np.abs(film.film - true)[film.good & inside])
        centrals.append(np.median(true[inside]))
        good_shares.append(film.good[inside].mean())
        readable += [centrals[-1]] * bool(np.isfinite(film.central))
    fit = run.results["evaluations"]["film"]["fit"]
    return {
        "films": (min(centrals), max(centrals)),
        # The central film cannot be read where its colour is pale. A film on a ramp is in one frame only.
        "thickest_steady": max(x for x in readable if np.isclose(readable, x, rtol=0.01, atol=0).sum() > 1),
        "median_error": np.median(np.concatenate(errors)),
        "worst_median_error": max(map(np.median, errors)),
        "wrong_order": np.mean(np.concatenate(errors) > WRONG_ORDER),
        "least_good": min(good_shares),
        "alpha_error": fit["pressure_viscosity_per_Pa"] / plant.parameters.pressure_viscosity - 1,
        "assumed_alpha_error": fit["pressure_viscosity_assumed_per_Pa"] / plant.parameters.pressure_viscosity
        - 1,
        "slope": fit["slope"],
    }


def assert_accurate(found):
    assert found["worst_median_error"] < 3e-9
    assert found["wrong_order"] < 0.005
    assert found["least_good"] > 0.5
    assert abs(found["alpha_error"]) < 0.04
    assert found["slope"] == pytest.approx(0.67, abs=0.03)


def test_films_and_the_hidden_pressure_viscosity_come_back(tmp_path, cli):
    speeds = ["3.5 mm/s", "40 mm/s", "0.25 m/s", "0.7 m/s", "1.2 m/s"]
    found = sweep(tmp_path / "run", 2, speeds=speeds, duration="1 s", slide_to_roll=0.5)
    assert found["films"][0] < 12e-9 and found["films"][1] > 550e-9
    assert abs(found["assumed_alpha_error"]) > 0.1  # so the oil file's own value would not pass
    assert_accurate(found)
    cli("report", "run")
    figures = Report("run/report.html").figures
    films = np.array(figures["Film map"]["data"][0]["z"], float)
    assert np.nanmedian(films) == pytest.approx(1e9 * found["thickest_steady"], rel=0.02)
    computed, difference = (
        np.array(figures[caption]["data"][0]["z"], float)
        for caption in ("Computed film map", "Measured less computed film")
    )
    # The report knows only the oil file's α, and the film goes with about its square root.
    expected = (1 + found["assumed_alpha_error"]) ** 0.53
    assert np.nanmedian(computed / films) == pytest.approx(expected, rel=0.05)
    assert np.nanmax(np.abs(films - computed - difference)) < 0.2
    assert figures["load"]["layout"]["yaxis"]["title"]["text"] == "N"


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(8))
def test_the_whole_plan_with_other_optics(tmp_path, seed):
    found = sweep(tmp_path / "run", seed)
    print(seed, found)
    assert_accurate(found)


@pytest.mark.soak
@pytest.mark.parametrize(
    ("fault", "limit"),
    [("ball-stall", "sliding"), ("emergency-stop", "emergency_stop"), ("guard-open", "guard")],
)
def test_a_fault_stops_and_unloads_the_contact(tmp_path, fault, limit):
    steps = [{"set": {"load": "28 N", "speed": "0.2 m/s", "slide_to_roll": 0}}, {"hold": "10 s"}]
    bench = ThreadedBench({"step": steps}, tmp_path / "run", [f"plant:{fault}@2"], rig="optical")
    run = bench.run()
    assert next(event for event in run.events if event.kind == "trip").details["limit"] == limit
    truth = bench.world.plant.truth()
    assert truth["entrainment_speed_m_s"] == 0 and truth["load_N"] < 1 and not truth["drive_enabled"]
    assert not [event for event in run.events if event.kind == "unconfirmed"]


def test_the_plan_passes_its_check():
    assert not check_plan(load_plan("film-vs-speed")).problems
