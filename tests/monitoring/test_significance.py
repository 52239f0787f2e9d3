"""The two-sample test against statsmodels, and its boundary against simulated years."""

import numpy as np
import pytest
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

from pricing.monitoring.significance import Tally, boundary


def counts(actual, expected, fitted):
    actual, expected = np.atleast_1d(actual).astype(float), np.atleast_1d(expected).astype(float)
    return Tally(actual, expected, expected, 0 * actual, expected / np.sqrt(fitted))


@pytest.mark.parametrize(("actual", "expected", "fitted"), [(3360, 3000, 3000), (4, 11.5, 40)])
def test_the_score_is_the_root_of_a_poisson_deviance(actual, expected, fitted):
    pooled = GLM([actual, fitted], [1, 1], Poisson(), exposure=[expected, fitted]).fit()
    [score] = counts(actual, expected, fitted).scores()
    assert score == pytest.approx(np.sign(actual - expected) * np.sqrt(pooled.deviance))


def test_an_interval_ends_where_the_score_reaches_its_boundary():
    tally = counts([0, 30, 3300], [5, 20, 3000], 500)
    low, high = tally.interval(2.5)
    assert low[0] == 0
    assert tally.scores(np.maximum(low, 1e-9))[1:] == pytest.approx(2.5)
    assert tally.scores(high) == pytest.approx(-2.5)


@pytest.mark.parametrize("fitted", [1000, 3000, 100_000])
@pytest.mark.parametrize("allowed", [0.02, 0.002])
def test_twelve_looks_keep_to_the_chance_of_a_false_alarm(fitted, allowed):
    random, years = np.random.default_rng(1), 100_000
    in_fit, actual = random.poisson(fitted, years), np.zeros(years)
    alarmed = np.zeros(years, dtype=bool)
    for month in range(1, 13):
        actual += random.poisson(250, years)
        scores = counts(actual, 250 * month * in_fit / fitted, in_fit).scores()
        alarmed |= np.abs(scores) > boundary(allowed, 1, month / 12)
    assert allowed / 2 < alarmed.mean() < 1.3 * allowed
