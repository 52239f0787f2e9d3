"""The Tweedie density against its series summed in full, and its fit against a known truth."""

import numpy as np
import pytest
from scipy import stats

from pricing.estimators.regression.tweedie import TweedieAmounts, Variance


def rows_of(classes, exposure, amounts):
    return TweedieAmounts.of(classes.max() + 1, classes, exposure, amounts, np.ones(len(amounts)))


@pytest.mark.parametrize("power", [1.05, 1.5, 1.95])
@pytest.mark.parametrize("claims", [0.05, 3, 2000])
def test_the_likelihood_is_that_of_a_poisson_sum_of_gamma_claims(power, claims):
    mean, exposure = np.array([800.0]), np.array([0.5, 1, 2, 1])
    variance = Variance(power, mean[0] ** (2 - power) / (claims * (2 - power)))
    amounts = np.array([0, 0.9, 1.1, 1.0]) * exposure * mean * max(1, 1 / claims)
    counts, shape = np.arange(1, 6000)[:, None], (2 - power) / (power - 1)
    chances = stats.poisson.pmf(counts, claims * exposure[1:])
    densities = stats.gamma.pdf(amounts[1:], counts * shape, scale=mean / claims / shape)
    expected = np.log((chances * densities).sum(axis=0)).sum() - claims * exposure[0]
    rows = rows_of(np.zeros(4, int), exposure, amounts)
    assert rows.log_likelihood(mean, variance) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("truth", [Variance(1.25, 150.0), Variance(1.7, 4.0)])
def test_the_power_and_the_dispersion_are_recovered(truth):
    random, mean = np.random.default_rng(0), np.array([500.0, 1000, 3000])
    classes, exposure = random.integers(3, size=8000), random.uniform(0.2, 1, 8000)
    rate, spread = truth.claim_rate(mean)[classes], truth.claim_dispersion
    amounts = random.gamma(random.poisson(rate * exposure) / spread, mean[classes] / rate * spread)
    rows = rows_of(classes, exposure, amounts)
    found = rows.likeliest_variance(mean)
    assert found.power == pytest.approx(truth.power, abs=0.02)
    assert found.claim_rate(mean) == pytest.approx(truth.claim_rate(mean), rel=0.06)
    assert rows.pearson_dispersion(mean, truth.power, 3) == pytest.approx(truth.dispersion, rel=0.1)
