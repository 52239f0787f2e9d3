"""Books in which a few customers have very many small claims."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pricing.governance.running import start_run
from pricing.ratemaking.models.severity import mean_severity
from tests.support.books import price, with_claims
from tests.support.portfolios import execute
from tests.support.team import ANALYST

OPTIONS = {"model": {"credibility": True}, "data": {"count": "count", "customer": "client"}}


def book(seed, customers=1500):
    """Three years of customers, with true effects of `trade` and none of `town`."""
    random = np.random.default_rng(seed)
    policies = pd.DataFrame({x: random.integers(8, size=customers) for x in ("trade", "town")})
    policies = policies.loc[policies.index.repeat(3)].reset_index(names="client")
    return policies.assign(exposure=1.0), random


def with_bursts(seed):
    """One customer in fifty also has dozens of claims a year, for 5 each."""
    policies, random = book(seed)
    policies = with_claims(policies, 0.2 * 1.15**policies.trade, 1000, random)
    usual = (random.random(1500) < 0.02) * random.exponential(60, 1500)
    small = random.poisson(usual[policies.client])
    return policies.assign(count=policies["count"] + small, amount=policies.amount + 5 * small)


def quoted(policies):
    result = price(policies, ["trade", "town"], **OPTIONS)
    return result.models["severity"].summary, result.tariff("evpp").quote(policies, steps=True)


@pytest.mark.slow
def test_bursts_do_not_steer_the_premiums_and_still_count_as_claims(monkeypatch):
    books = [with_bursts(seed) for seed in range(4)]
    damped = [quoted(policies)[1] for policies in books]
    monkeypatch.setattr(mean_severity, "count_power", lambda *_: None)
    plain = [quoted(policies)[1] for policies in books]

    def error(quotes):
        pairs = zip(quotes, books, strict=True)
        return np.mean([np.log(x.pure_premium / policies.truth).std() for x, policies in pairs])

    assert error(damped) < error(plain) / 2
    for ours, theirs, policies in zip(damped, plain, books, strict=True):
        assert ours.claim_frequency.tolist() == theirs.claim_frequency.tolist()
        assert ours.pure_premium.sum() == pytest.approx(policies.amount.sum(), rel=0.021)


@pytest.mark.slow
@pytest.mark.parametrize("true_factor", [1.0, 2.0])
def test_the_premiums_have_the_interactions_of_the_amounts_and_not_of_the_bursts(true_factor):
    policies, random = book(0, 3000)
    policies = policies.assign(sex=policies.trade % 2, use=policies.town % 2)
    both = policies.sex * policies.use
    policies = with_claims(policies, 0.3 * true_factor**both, 1000, random)
    small = random.poisson(12 * both * (random.random(len(both)) < 0.25))
    policies = policies.assign(count=policies["count"] + small, amount=policies.amount + small)
    options = OPTIONS | {"model": {"credibility": True, "interactions": "auto"}}
    result = price(policies, ["sex", "use"], table={"source": "evpp"}, **options)
    assert "sex:use" in result.models["frequency"].summary["terms"]
    for method in ("evpp", "table"):
        premiums = result.tariff(method).quote(policies).premium
        assert np.ptp(np.log(premiums / policies.truth)) < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("refit", [False, True])
def test_a_simulated_total_is_near_the_resampled_one(refit):
    policies = with_bursts(0)[:1500]
    simulated, resampled = (
        price(policies, ["trade"], total=total, **OPTIONS).total / policies.amount.sum() - 1
        for total in (
            {"method": "parametric", "refit": refit, "level": 0.9, "replicates": 100},
            {"method": "exact", "level": 0.9},
        )
    )
    # Refitting adds the error of the fit, which is about as large as a year's own.
    assert simulated == pytest.approx(resampled * np.sqrt(1 + refit), abs=0.04)


@pytest.mark.parametrize("power", [0.4, 1.0])
def test_the_power_is_found_and_claims_of_the_usual_size_are_left_alone(power):
    policies, random = book(0)
    count = random.poisson(random.gamma(0.5, 3, 1500)[policies.client])
    policies = policies.assign(count=count, amount=random.gamma(2 * count**power, 500))
    found = quoted(policies)[0].get("count_power")
    assert found == (None if power == 1 else pytest.approx(power, abs=0.04))


@pytest.mark.slow
def test_every_method_starts_from_the_real_chance_of_a_claim():
    policies = with_bursts(0)
    result = price(policies, ["trade", "town"], ["evpp", "tsper", "wang", "kvar"], **OPTIONS)
    for method in result.priced:
        quotes = result.tariff(method).quote(policies, steps=True)
        assert quotes.claim_probability.mean() == pytest.approx(np.mean(policies.amount > 0), 0.15)
        assert np.log(quotes.premium / quotes.pure_premium).std() < 0.05
    assert np.mean(-np.expm1(-quotes.claim_frequency)) > 2 * np.mean(policies.amount > 0)


def test_the_dispersion_and_the_likelihood_are_those_of_the_real_claims():
    policies = with_bursts(0)
    summary, quotes = quoted(policies)
    claimed = policies["count"] > 0
    count, mean = (
        policies["count"][claimed],
        (quotes.pure_premium / quotes.claim_frequency)[claimed],
    )
    average = policies.amount[claimed] / count
    pearson = np.sum(count * (average / mean - 1) ** 2) / (
        claimed.sum() - summary["parameters"] + 1
    )
    likeliest = max(
        stats.gamma.logpdf(average, count * shape, scale=mean / count / shape).sum()
        for shape in np.geomspace(0.01, 10, 400)
    )
    assert summary["count_power"] < 0.5
    assert summary["dispersion"] == pytest.approx(pearson, rel=0.05)
    assert summary["log_likelihood"] == pytest.approx(likeliest, rel=0.002)


@pytest.mark.slow
def test_a_stored_run_has_the_librarys_premiums(database, tmp_path):
    policies = with_bursts(1)[:1800]
    methods, model = ["evpp", "tsper", "kvar"], {"credibility": True, "interactions": "auto"}
    result = price(policies, ["trade", "town"], methods, **OPTIONS | {"model": model})
    policies.to_csv(tmp_path / "book.csv", index=False)
    spec = result.spec.with_data(policies=str(tmp_path / "book.csv"))
    stored = execute(database, start_run(database, ANALYST, spec)[0].id)
    assert stored["models"]["severity"]["count_power"] < 0.5
    for method in methods:
        premiums = [x["premiums"][method] for x in stored["classes"]]
        assert premiums == pytest.approx(result.premiums[method], rel=1e-6)
