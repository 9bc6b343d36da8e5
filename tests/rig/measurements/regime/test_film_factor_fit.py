"""The film factor's uncertainty, on recorded ramps whose predicted λ is a hundredth of the speed in rad/s."""

import numpy as np
import pytest
from pytest import approx

from acquisition.recording import Recorder, open_run
from acquisition.stream import Block, Channel
from rig.measurements.regime.film_factor_fit import Crossing, fit_factors
from rig.measurements.regime.ramps import Ramp
from rig.measurements.regime.result import Transition
from rig.runs.rig_file import load_rig

RAMPS = [Ramp(number, 10.0 * number, 10.0 * number + 9, 450.0) for number in range(4)]


@pytest.fixture
def fit(tmp_path):
    """Takes λ, its speed and that speed's relative uncertainty, for one ramp after another."""
    speed, ratio = Channel("speed", "rad/s"), Channel("film_ratio", "", derived=True)
    speeds = np.tile(np.arange(500.0), len(RAMPS))
    recorder = Recorder(tmp_path / "run", [speed, ratio], {})
    recorder.add(Block(speed, 0.0, speeds, 0.02), 40.0)
    recorder.add(Block(ratio, 0.0, speeds / 100, 0.02), 40.0)
    recorder.close({"status": "completed", "duration_s": 40.0})
    run, specimen = open_run(tmp_path / "run"), load_rig("roller").specimen.with_oil("vg46")

    def fitted(*transitions):
        crossings = [
            Crossing(ramp, level, Transition(speed, uncertainty=share * speed))
            for ramp, (level, speed, share) in zip(RAMPS, transitions, strict=False)
        ]
        return fit_factors(run, "speed", crossings, specimen).film_factor

    return fitted


@pytest.mark.parametrize("shares", [[0.1], [0.1] * 4, [0.2, 0.1, 0.3]])
def test_repeated_ramps_are_no_more_certain_than_the_best_of_them(fit, shares):
    found = fit(*((3, 375, share) for share in shares))
    assert (found.fitted, found.transitions) == (approx(0.8), len(shares))
    # The film grows with speed to the power 0.7, so 10 % of the speed is 7 % of the factor.
    assert found.uncertainty == approx(0.8 * 0.07)


def test_the_other_transition_does_reduce_the_uncertainty(fit):
    assert fit((3, 375, 0.1), (1, 125, 0.1)).uncertainty == approx(0.8 * 0.07 / np.sqrt(2))


def test_ramps_that_disagree_add_their_scatter(fit):
    found = fit((3, 250, 0.1), (3, 360, 0.1))  # factors of 1.2 and 1 / 1.2
    assert (found.fitted, found.uncertainty) == approx((1, np.hypot(0.07, np.log(1.2))))
