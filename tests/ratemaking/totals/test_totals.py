"""Totals against plain resampling, exact laws and analytic moments."""

import numpy as np
import pytest
from scipy import stats

from pricing.ratemaking.sensitivity import sensitivity
from pricing.ratemaking.totals.bootstrap import resample_sums
from pricing.ratemaking.totals.exact import exact_quantiles
from tests.support.portfolios import frame, price


def total(policies=None, **keys):
    return price(policies, total=keys).distribution


@pytest.mark.parametrize(("claims", "policies"), [(1, 50), (37, 37), (300, 4000), (5000, 6000)])
def test_thinned_bootstrap_has_the_law_of_plain_resampling(claims, policies):
    random = np.random.default_rng(claims)
    amounts = np.sort(random.lognormal(0, 1, claims) - 0.3)
    padded = np.pad(amounts, (0, policies - claims))
    plain = [random.choice(padded, policies).sum() for _ in range(4000)]
    ours = resample_sums(amounts, policies, 4000, random)
    assert stats.ks_2samp(ours.round(9), np.round(plain, 9)).pvalue > 0.01


def test_exact_total_of_equal_claims_is_binomial():
    levels = np.array([0.1, 0.75, 0.995])
    expected = 100 * stats.binom.ppf(levels, 5000, 0.06)
    assert exact_quantiles(np.full(300, 100.0), 5000, levels) == pytest.approx(expected, abs=1)


@pytest.mark.slow
def test_bootstrap_scatters_around_the_exact_total_by_its_standard_error():
    exact = total(method="exact").amount
    draws = [total(replicates=4000, seed=seed) for seed in range(60)]
    amounts, errors = np.array([(draw.amount, draw.standard_error) for draw in draws]).T
    assert abs(amounts.mean() - exact) < 3 * amounts.std() / np.sqrt(60)
    assert errors.mean() == pytest.approx(amounts.std(), rel=0.25)


def test_a_seed_gives_one_total_whatever_the_row_order_and_factors():
    shuffled = price(frame().sample(frac=1, random_state=0), total={"seed": 5}, factors=["region"])
    assert shuffled.total == total(seed=5).amount != total(seed=6).amount


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gamma", "inverse-gaussian"])
@pytest.mark.parametrize("basis", ["exposure", "policies"])
def test_parametric_total_has_the_analytic_moments(family, basis):
    keys = {"method": "parametric", "basis": basis, "replicates": 4000}
    result = price(total=keys, model={"severity": family})
    policies = frame().join(
        result.classes[["claim_probability", "pure_premium"]], on=["driver_age", "vehicle"]
    )
    mean = policies.pure_premium / policies.claim_probability
    chance = policies.claim_probability * (policies.exposure if basis == "exposure" else 1)
    spread = result.to_dict()["models"]["severity"]["dispersion"] * (
        1 if family == "gamma" else mean
    )
    deviation = np.sqrt(np.sum(chance * mean**2 * (1 - chance + spread)))
    assert result.distribution.mean == pytest.approx(
        chance @ mean, abs=3.5 * deviation / np.sqrt(4000)
    )
    assert result.distribution.standard_deviation == pytest.approx(deviation, rel=0.04)


@pytest.mark.slow
def test_refitting_adds_as_much_variance_again():
    plain, refitted = (
        total(method="parametric", replicates=1500, refit=flag) for flag in (False, True)
    )
    assert refitted.standard_deviation / plain.standard_deviation == pytest.approx(
        np.sqrt(2), rel=0.08
    )
    assert refitted.amount > plain.amount


def test_standard_formula_loads_by_three_sigma():
    result = price(total={"method": "standard-formula", "sigma": 0.05, "basis": "policies"})
    assert result.total == pytest.approx(
        1.15 * result.classes.policies @ result.classes.pure_premium
    )


def test_what_a_cap_cuts_off_stays_in_every_total():
    claims, capped = frame().claim_amount, {"cap": 3000.0}
    assert price(total={}, data=capped).total == total().amount
    simulated = price(total={"method": "parametric", "replicates": 2000}, data=capped)
    formula = price(total={"method": "standard-formula", "sigma": 0.0}, data=capped)
    assert (simulated.distribution.mean, formula.total) == pytest.approx(
        [claims.sum()] * 2, rel=0.02
    )
    pure = formula.classes.exposure @ formula.classes.pure_premium
    assert pure == pytest.approx(claims.clip(upper=3000).sum(), rel=0.02)


def test_sensitivity_equals_running_again_at_that_level():
    kept = sensitivity(price(methods=["tsper"], total={}))
    again = price(methods=["tsper"], total={"level": 0.75})
    assert [level["level"] for level in kept] == [0.75, 0.9, 0.95, 0.99, 0.995]
    assert kept[0]["total"] == again.total
    assert kept[0]["methods"]["tsper"]["premiums"] == pytest.approx(again.premiums["tsper"])
