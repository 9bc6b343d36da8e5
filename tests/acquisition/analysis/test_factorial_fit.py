import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from acquisition.analysis.factorial import fit_factorial

SQUARE = [(-1, -1), (1, -1), (-1, 1), (1, 1)]


@pytest.mark.parametrize(("blocked", "variance", "freedom"), [(False, 3.92, 8), (True, 4.14, 6)])
def test_montgomerys_chemical_process(blocked, variance, freedom):
    """Design and Analysis of Experiments, section 6.2 and example 7.1."""
    yields = [28, 36, 18, 31, 25, 32, 19, 30, 27, 32, 23, 29]
    fit = fit_factorial(SQUARE * 3, yields, np.repeat([1, 2, 3], 4) * blocked)
    assert fit.effects == pytest.approx({(0,): 8.33, (1,): -5.0, (0, 1): 1.67}, abs=0.005)
    assert (fit.deviation**2, fit.degrees_of_freedom) == (pytest.approx(variance, abs=0.005), freedom)


@settings(max_examples=40)
@given(st.integers(1, 4), st.integers(3, 4), st.booleans(), st.integers(0, 1), st.integers(0, 999))
def test_agrees_with_the_normal_equations(factors, replications, blocked, lost, seed):
    levels = np.array(list(product((-1, 1), repeat=factors)) * replications)[lost:]
    blocks = np.repeat(range(replications), 2**factors)[lost:] * blocked
    response = 5e-6 + 1e-8 * (np.random.default_rng(seed).normal(size=len(levels)) + levels[:, 0] + blocks)
    terms = [tuple(i for i in range(factors) if mask >> i & 1) for mask in range(1, 2**factors)]
    model = np.array(
        [
            [math.prod(row[i] for i in term) for term in terms] + [block == each for each in set(blocks)]
            for row, block in zip(levels, blocks, strict=True)
        ],
        dtype=float,
    )
    covariance = np.linalg.inv(model.T @ model)
    coefficients = covariance @ model.T @ response
    freedom = len(model) - model.shape[1]
    variance = np.sum((response - model @ coefficients) ** 2) / freedom
    limits = 2 * stats.t.isf(0.025, freedom) * np.sqrt(variance * np.diag(covariance))

    fit = fit_factorial(levels, response, blocks)
    assert fit.effects == pytest.approx(dict(zip(terms, 2 * coefficients, strict=False)), abs=1e-16)
    assert fit.limits == pytest.approx(dict(zip(terms, limits, strict=False)), rel=1e-6, abs=0)


def test_a_term_confounded_with_blocks_is_named_and_not_estimated():
    fit = fit_factorial(SQUARE, [100, 4, 0, 104], [1, 2, 2, 1])
    assert fit.effects == pytest.approx({(0,): 4, (1,): 0})
    assert fit.confounded == ((0, 1),)
    assert math.isnan(fit.limits[0,])


@pytest.mark.parametrize(("tests", "effects"), [(1, {}), (2, {(0,): 3}), (3, {})])
def test_part_of_a_design_gives_only_what_it_can_tell_apart(tests, effects):
    assert fit_factorial(SQUARE[:tests], [1, 4, 9][:tests], [1] * tests).effects == pytest.approx(effects)
