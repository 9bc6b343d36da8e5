import numpy as np
import pytest
from scipy import stats

from acquisition.analysis.weibull import fit_weibull, median_ranks
from acquisition.errors import InputError

SHAPE, SCALE = 1.5, 100.0


def sample(random, count, ending):
    lives = SCALE * random.weibull(SHAPE, count)
    end = {"all fail": np.inf, "half fail": np.sort(lives)[count // 2 - 1], "fixed time": 80.0}[ending]
    return np.minimum(lives, end), lives <= end


@pytest.mark.parametrize(("count", "ending"), [(5, "all fail"), (12, "half fail"), (200, "fixed time")])
def test_agrees_with_scipy(count, ending):
    lives, failed = sample(np.random.default_rng(count), count, ending)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(lives, ~failed), floc=0)
    fit = fit_weibull(lives, failed)
    expected = (shape, scale, stats.weibull_min.ppf(0.1, shape, scale=scale))
    assert (fit.shape, fit.scale, fit.l10) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("trials", [200, pytest.param(1000, marks=pytest.mark.soak)])
@pytest.mark.parametrize(("count", "ending"), [(3, "all fail"), (6, "half fail"), (10, "fixed time")])
def test_bounds_have_their_coverage(count, ending, trials):
    random, l10 = np.random.default_rng(1), stats.weibull_min.ppf(0.1, SHAPE, scale=SCALE)
    samples = [sample(random, count, ending) for _ in range(trials)]
    fits = [fit_weibull(lives, failed) for lives, failed in samples if failed.sum() >= 2]
    covered = [
        np.mean([each.l10_bounds[0] < l10 < each.l10_bounds[1] for each in fits]),
        np.mean([each.shape_bounds[0] < SHAPE < each.shape_bounds[1] for each in fits]),
    ]
    assert covered == pytest.approx([0.9, 0.9], abs=3 * np.sqrt(0.9 * 0.1 / len(fits)))


def test_a_survivor_raises_the_ranks_after_it():
    lives, shares = median_ranks([30, 10, 20, 40], [True, True, False, True])
    assert lives.tolist() == [10, 30, 40]
    assert shares == pytest.approx((np.array([1, 7 / 3, 11 / 3]) - 0.3) / 4.4)


@pytest.mark.parametrize(("lives", "failed"), [([1, 2], [1, 0]), ([2, 2, 1], [1, 1, 0]), ([0, 1], [1, 1])])
def test_refuses_what_cannot_be_fitted(lives, failed):
    with pytest.raises(InputError):
        fit_weibull(lives, failed)
