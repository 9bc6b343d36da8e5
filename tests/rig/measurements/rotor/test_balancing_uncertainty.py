"""Balancing's uncertainty against simulated truth, and a table of a real rotor kit's 1X vectors."""

import csv

import numpy as np
import pytest

from acquisition.analysis.rotor.balancing import balance


@pytest.mark.parametrize(("likeness", "is_noise_known"), [(0.0, False), (0.95, False), (0.95, True)])
def test_the_uncertainty_covers_the_true_correction_95_times_in_100(likeness, is_noise_known):
    random, noise, covered = np.random.default_rng(1), 0.003, []

    def draw(*shape):
        return (random.normal(size=shape) + 1j * random.normal(size=shape)) / np.sqrt(2)

    for _ in range(600):
        influence, hidden, masses = draw(4, 2), draw(2), np.array([1, 1j])
        influence[:, 1] = likeness * influence[:, 0] + (1 - likeness) * influence[:, 1]
        runs = (hidden + np.vstack([[0, 0], np.diag(masses)])) @ influence.T + noise * draw(3, 4)
        found = balance(runs[0], runs[1:], masses, 2 * noise * is_noise_known)
        covered.append(np.abs(found.corrections + hidden) < found.uncertainties)
    # Three standard errors of 600 draws. A known noise gives the larger of two radii, which covers more.
    assert 0.923 < np.mean(covered) < (1.0 if is_noise_known else 0.977)


def test_a_rotor_kit_whose_planes_act_alike_is_balanced_with_a_warning(cli, samples):
    rows = ["--row", "baseline_derived", "--row", "A007_N2_m1_a1", "--row", "A015_N2_m1_a1"]
    options = [*rows, *["--trial", "48 g*mm @ 0"] * 2, "--scale", "1 mil", "--json"]
    path = samples / "measured" / "rk4_1x_vectors.csv"
    found = cli("analyze", "balance", path, *options).json
    assert found["condition"] == pytest.approx(24.5, abs=0.05)
    assert "much alike" in found["warnings"][0]
    planes = found["added"]["A008_N2_m1_a1"]
    assert [1e6 * plane["unbalance_kg_m"] for plane in planes] == pytest.approx([59.4, 3.5], abs=0.05)
    known = {row["record"]: row for row in csv.DictReader(path.read_text("utf-8").splitlines())}
    errors, uncertainties = [], []
    for name, planes in found["added"].items():
        for number, plane in enumerate(planes, 1):
            vector = 1e6 * plane["unbalance_kg_m"] * np.exp(1j * np.radians(plane["angle_deg"]))
            errors.append(abs(vector - float(known[name][f"U{number}_gmm_at_0deg"])))
            uncertainties.append(1e6 * plane["uncertainty_kg_m"])
    assert (np.median(errors), max(errors)) == pytest.approx((7.1, 12.8), abs=0.05)  # g·mm
    assert len(errors) == 16 and np.less(errors, uncertainties).all()


def test_a_table_of_amplitudes_and_phases_without_a_spare_reading_has_no_uncertainty(cli, tmp_path):
    table = tmp_path / "vectors.csv"
    table.write_text("run,a_amplitude (um),a_phase (deg)\nbase,10,90\ntrial,15,90\n")
    options = ["--row", "base", "--trial", "2 g*mm @ 30 deg"]
    found = cli("analyze", "balance", table, *options, "--row", "trial", "--json").json
    (correction,) = found["corrections"]
    assert (correction["unbalance_kg_m"], correction["angle_deg"]) == pytest.approx((4e-6, 210))
    assert correction["uncertainty_kg_m"] is None
    assert "no row 'trail'" in cli("analyze", "balance", table, *options, "--row", "trail").err
