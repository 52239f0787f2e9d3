"""Tail measures against brute force, SciPy and known laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import pricing
from pricing.errors import FitError
from pricing.estimators.tails import measures, parametric
from pricing.estimators.tails.kernel import ClassicalKernel, TransformedKernel

COMPOSITE = parametric.Composite(0.1, 0.2, 0.4, 1.2)
LOSSES = np.random.default_rng(0).lognormal(0, 1, 3000)


def quantiles(distribution, size):
    return np.array([distribution.quantile(level) for level in (np.arange(size) + 0.5) / size])


@pytest.mark.parametrize(("level", "gamma"), [(0.9, 0.6), (0.95, 0.9), (0.9, 0.2)])
def test_cte_premium_is_the_direct_minimiser(level, gamma):
    law = parametric.Lognormal(0, 0.7)
    losses = quantiles(law, 100_000)

    def worst_errors(premium):
        errors = np.maximum(gamma * (losses - premium), (1 - gamma) * (premium - losses))
        return np.sort(errors)[round(level * len(losses)) :]

    direct = optimize.minimize_scalar(lambda premium: worst_errors(premium).mean(), bounds=(0, 20))
    risk = measures.cte_premium_risk(law, level, gamma, law.stop_loss(0))
    assert measures.cte_premium(law, level, gamma) == pytest.approx(direct.x, rel=1e-3)
    assert (risk.cte, risk.var) == pytest.approx((direct.fun, worst_errors(direct.x)[0]), rel=2e-3)


@pytest.mark.parametrize(
    "law",
    [COMPOSITE, parametric.Lomax(2, 3), parametric.Lognormal(1, 0.5), ClassicalKernel(LOSSES[:40])],
)
@pytest.mark.parametrize("level", [0.1, 0.95])
@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_tvar_is_the_mean_of_the_quantiles_above(law, level):
    mean = integrate.quad(law.quantile, level, 1, limit=200)[0] / (1 - level)
    assert measures.tail_value_at_risk(law, level) == pytest.approx(mean, rel=1e-4)


def test_empirical_var_inverts_the_distribution_function():
    for level in (0.5, 0.9, 0.995):
        expected = np.quantile(LOSSES, level, method="inverted_cdf")
        assert measures.Empirical(LOSSES).quantile(level) == expected


@pytest.mark.parametrize("estimator", [ClassicalKernel, TransformedKernel])
def test_kernel_var_finds_a_known_quantile_in_any_currency(estimator):
    found = estimator(LOSSES).quantile(0.95)
    assert found == pytest.approx(stats.lognorm.ppf(0.95, 1), rel=0.08)
    assert estimator(1e6 * LOSSES).quantile(0.95) == pytest.approx(1e6 * found, rel=1e-6)


def test_a_sample_too_small_for_the_level_says_so():
    with pytest.raises(FitError, match="too few"):
        TransformedKernel(np.append(LOSSES[:20], 1000)).quantile(0.995)


def test_lomax_fit_matches_scipy():
    losses = stats.lomax.rvs(2.5, scale=3, size=3000, random_state=1)
    index, _, scale = stats.lomax.fit(losses, floc=0)
    model = parametric.fit_lomax(losses).model
    assert (model.tail_index, model.scale) == pytest.approx((index, scale), rel=1e-3)


def test_composite_fit_recovers_its_law_within_its_errors():
    losses = np.array([COMPOSITE.quantile(u) for u in np.random.default_rng(2).random(5000)])
    fit = parametric.fit_composite(losses)
    misses = np.array(list(vars(fit.model).values())) - list(vars(COMPOSITE).values())
    assert fit.converged
    assert np.all(np.abs(misses) < 3 * fit.standard_errors)


def test_a_point_mass_and_a_missing_mean_are_named():
    heavy = stats.lomax.rvs(0.7, size=600, random_state=3)
    frame = pd.DataFrame(
        {"loss": np.r_[heavy, np.maximum(LOSSES[:600], 0.5)], "kind": ["a"] * 600 + ["b"] * 600}
    )
    found = pricing.tail_measures(frame, amount="loss", by="kind", levels=[0.9], replicates=0)
    messages = " ".join(warning["message"] for warning in found["warnings"])
    assert "has no mean" in messages
    assert "point mass" in messages
    first, second = (group["levels"][0] for group in found["groups"])
    assert first["tvar"]["lomax"] is None
    assert (
        second["var_ratio"]["empirical"] == second["var"]["empirical"] / first["var"]["empirical"]
    )


@pytest.mark.slow
def test_bootstrap_spread_is_near_the_asymptotic_one():
    found = pricing.tail_measures(
        pd.DataFrame({"x": LOSSES}), amount="x", levels=[0.9], replicates=60
    )
    level, truth = found["groups"][0]["levels"][0], stats.lognorm.ppf(0.9, 1)
    expected = np.sqrt(0.9 * 0.1 / len(LOSSES)) / stats.lognorm.pdf(truth, 1) / truth
    for name, spread in level["bootstrap"].items():
        assert spread["coefficient_of_variation"] == pytest.approx(expected, rel=0.4)
        assert spread["mean"] == pytest.approx(level["var"][name], rel=0.02)
    assert level["price"]["kernel"] == pytest.approx(LOSSES.mean() + 0.1 * level["var"]["kernel"])
