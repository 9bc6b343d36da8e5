import numpy as np
import pytest
from pytest import approx

from acquisition.analysis.stiffness import (
    Loading,
    PowerLaw,
    mean_with_interval,
    measure_stiffness,
    secant_uncertainty,
)
from acquisition.errors import InputError

LIGHT, STEEP = (404, 1301, 2664), (600, 2030, 4233)
TRUTH = [load**0.3 / (0.7 * 0.17e-6) for load in LIGHT]


def cycled(random, cycles=3, scale=1.0, tilt=0.0, compliance=0.0):
    """0.17 µm × load^0.7, with a loop 1 µm wide, and with the second probe mounted the other way."""
    up = np.linspace(190, 5000, 300)
    load = np.tile(np.r_[up, up[::-1]], cycles)
    lag = np.tile(np.r_[0 * up, 1e-6 * np.sin(np.linspace(0, np.pi, 300))], cycles)
    travel = scale * 0.17e-6 * load**0.7 + lag + compliance * load
    probes = 1e-3 + np.outer([1 + tilt, tilt - 1], travel) + random.normal(0, 0.1e-6, (2, len(load)))
    return Loading(load + random.normal(0, 1, len(load)), probes)


@pytest.mark.parametrize(
    ("coefficient", "exponent", "printed"),
    [(0.1558, 0.719, [48.2, 66.9, 81.9]), (0.1445, 0.727, [49, 67.4, 82])],
)
def test_dudiks_first_run(coefficient, exponent, printed):
    assert [PowerLaw(coefficient, exponent).stiffness(load) for load in LIGHT] == approx(printed, abs=0.1)


@pytest.mark.parametrize(
    ("runs", "printed"),
    [
        ([48.2, 45.5, 46.7, 47.9, 48.4], 47.3),
        ([66.9, 67.0, 65.7, 66.4, 66.8], 66.6),
        ([81.9, 84.8, 80.9, 81.2, 81.3], 82.1),
        ([49.0, 48.9, 48.3, 48.9, 49.9], 48.9),
        ([67.4, 67.4, 65.8, 66.9, 67.7], 67.0),
        ([82.0, 82.1, 79.5, 81.1, 81.6], 81.4),
    ],
)
def test_dudiks_means(runs, printed):
    mean, interval = mean_with_interval(np.array(runs))
    assert mean == approx(printed, abs=0.15)
    assert interval == approx(2.776 * np.std(runs, ddof=1) / 5**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("law", "loads", "printed"),
    [
        (PowerLaw(0.17272, 0.7076), LIGHT, [0.4, 0.2, 0.2]),
        (PowerLaw(0.14174, 0.7299), LIGHT, [0.4, 0.2, 0.2]),
        (PowerLaw(0.04539, 0.7855), STEEP, [1.5, 0.7, 0.5]),
        (PowerLaw(0.03167, 0.8238), STEEP, [1.9, 0.8, 0.5]),
    ],
)
def test_dudiks_uncertainties(law, loads, printed):
    assert [secant_uncertainty(load, law.deflection(load), 5, 0.2) for load in loads] == approx(
        printed, abs=0.06
    )


def test_a_known_curve_is_recovered_through_compliance_and_invalid_samples():
    random = np.random.default_rng(1)
    runs = [cycled(random, cycles=10, compliance=2e-9) for _ in range(5)]
    runs[0].probes[0, 100:120] = np.nan
    found = measure_stiffness(runs, LIGHT, compliance=2e-9)
    assert (found["runs"], found["cycles"], found["warnings"]) == (5, 50, [])
    assert found["points"]["stiffness_N_m"] == approx(TRUTH, rel=0.01)
    assert found["points"]["power_law_N_m"] == approx(TRUTH, rel=0.002)
    assert found["fit"]["exponent"] == approx(0.7, abs=0.002)
    assert found["hysteresis_m"] == approx(1e-6, rel=0.05)
    wider = measure_stiffness(runs, LIGHT, compliance=2e-9, load_accuracy=5, probe_accuracy=0.2e-6)
    assert np.greater(wider["points"]["interval_95_N_m"], found["points"]["interval_95_N_m"]).all()


def test_the_interval_covers_the_truth_when_seatings_scatter():
    random, covered = np.random.default_rng(2), []
    for _ in range(200):
        runs = [cycled(random, cycles=1, scale=random.normal(1, 0.01)) for _ in range(5)]
        points = measure_stiffness(runs, LIGHT)["points"]
        covered.append(np.abs(np.subtract(points["stiffness_N_m"], TRUTH)) < points["interval_95_N_m"])
    assert np.mean(covered, axis=0) == approx(0.95, abs=0.04)


def test_tilt_a_single_run_and_an_unreached_preload_are_warned_of():
    found = measure_stiffness([cycled(np.random.default_rng(3), cycles=50, tilt=0.2)], [1301, 6000])
    assert found["probes_disagree"]
    assert found["points"]["stiffness_N_m"] == approx([TRUTH[1]], rel=0.01)
    for words in ("disagree by 40 %", "one run", "no stiffness at 6000 N"):
        assert any(words in warning for warning in found["warnings"])


def test_records_without_a_stiffness_are_refused():
    run = cycled(np.random.default_rng(4))
    for loading, options, words in [
        (Loading(0 * run.load + 5, run.probes), {}, "never rises"),
        (Loading(run.load, 0 * run.probes), {}, "does not grow"),
        (run, {"compliance": 1e-6}, "does not grow"),
        (Loading(run.load / 1000, run.probes), {}, "branches span"),
    ]:
        with pytest.raises(InputError, match=words):
            measure_stiffness([loading], LIGHT, **options)
