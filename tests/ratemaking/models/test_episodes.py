"""Books in which claims of the usual size come several at a time, as a course of treatment does."""

import numpy as np
import pandas as pd
import pytest

from pricing.estimators.regression.claimants import Claimants
from pricing.governance.running import start_run
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.earlier_releases import SecondReleaseExperience
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.frequency import FREQUENCY
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.severity.mean_severity import SEVERITY
from tests.support.books import codes, counted_book, price
from tests.support.portfolios import execute
from tests.support.team import ANALYST

SIZE = 12


def in_episodes(size=30_000, frequency=0.06, exposures=(0.25, 1.0), zones="abc"):
    """`rate` is that of the episodes, whose claims are geometric with the mean SIZE in `zones`."""
    policies, random = counted_book(size, frequency=frequency), np.random.default_rng(1)
    policies["exposure"] = random.choice(exposures, size)
    episodes = random.poisson(policies.rate * policies.exposure)
    mean = np.where(policies.zone.isin(list(zones)), SIZE, 1)
    count = episodes + random.negative_binomial(np.maximum(episodes, 1), 1 / mean) * (episodes > 0)
    amount = random.gamma(2 * count, policies.truth / policies.rate / 2)
    return policies.assign(count=count, amount=amount, truth=mean * policies.truth)


def experience_of(policies, kind=Experience):
    spec = price(policies).spec
    return kind.of(read_portfolio(spec, policies).portfolio, spec)


@pytest.mark.parametrize("model", [{}, {"credibility": True}])
def test_the_chance_of_a_claim_is_the_true_one_and_the_expectile_method_has_premiums(model):
    policies = in_episodes()
    result = price(policies, methods=["tsper"], model=model)
    quotes = result.tariff("tsper").quote(policies, steps=True)
    found = result.models["frequency"].summary["claims_per_episode"]
    assert found == pytest.approx(SIZE, rel=0.05)
    assert quotes.claim_probability.tolist() == pytest.approx(-np.expm1(-policies.rate), rel=0.15)
    assert quotes.claim_frequency.tolist() == pytest.approx(SIZE * policies.rate, rel=0.15)
    # Too high a chance of a claim is made up for at the very foot of the curve.
    assert quotes.severity_level.min() > 0.5


@pytest.mark.parametrize("model", [{}, {"credibility": True}])
@pytest.mark.parametrize(
    ("frequency", "zones"),
    [(0.2, "c"), (1.8, "abc")],
    ids=["in one zone", "where nearly all claim"],
)
def test_each_class_has_its_own_chance(model, frequency, zones):
    policies = in_episodes(frequency=frequency, exposures=[1.0], zones=zones)
    result = price(policies, methods=["tsper"], model=model)
    quotes = result.tariff("tsper").quote(policies, steps=True)
    found = -np.log1p(-quotes.claim_probability)
    assert found.tolist() == pytest.approx(policies.rate, rel=0.1)


@pytest.mark.parametrize("model", [{}, {"credibility": True}])
def test_a_level_in_which_all_claim_leaves_the_others_their_chances(model):
    policies = in_episodes(frequency=0.2, exposures=[1.0])
    policies = policies[(policies.zone != "c") | (policies["count"] > 0)]
    chances = price(policies, model=model).tariff("evpp").quote(policies, steps=True)
    true = np.where(policies.zone == "c", 1, -np.expm1(-policies.rate))
    assert chances.claim_probability.tolist() == pytest.approx(true, rel=0.1)


@pytest.mark.slow
def test_customers_own_episodes_are_not_taken_for_their_levels():
    random, customers, years = np.random.default_rng(0), 1500, 8
    client = np.repeat(np.arange(customers), years)
    prone, size = random.random(customers) < 0.1, random.geometric(1 / SIZE, customers)
    count = random.poisson(0.7 * prone[client]) * size[client]
    policies = pd.DataFrame(
        {"client": client, "town": client % 30, "count": count, "exposure": 1.0}
    ).assign(amount=random.gamma(2 * count, 100))
    data = {"count": "count", "customer": "client"}
    result = price(policies, ["town"], data=data, model={"credibility": True})
    quotes = result.tariff("evpp").quote(policies, steps=True)
    assert np.log(quotes.claim_probability).std() < 0.1


def test_episodes_move_no_pure_premium(monkeypatch):
    policies = in_episodes(5000)
    found = price(policies).premiums["evpp"]
    monkeypatch.setattr(Experience, "finds_episodes", False)
    assert found == pytest.approx(price(policies).premiums["evpp"], rel=1e-9)


def test_a_year_varies_as_much_as_the_policies_did():
    policies = in_episodes(frequency=0.3, exposures=[1.0])
    experience, models = experience_of(policies), {}
    for model in (FREQUENCY, SEVERITY):
        models[model.name] = model.fit(experience, models)
    risks = Risks(experience.classes, experience.design, models, experience.spec.pricing)
    variance = np.average(risks.standard_deviation**2, weights=experience.figures.policies)
    assert variance == pytest.approx(np.mean((policies.amount - policies.truth) ** 2), rel=0.06)


@pytest.mark.parametrize("rate", [0.05, 0.7, 3.0, 30.0])
@pytest.mark.parametrize("rows", [150, 5000])
def test_poisson_claims_are_left_alone(rate, rows):
    random = np.random.default_rng(rows)
    years = random.uniform(0.1, 1, rows)
    books = (x for x in random.poisson(rate * years, (300, rows)) if x.any())
    found = [
        Claimants(years * x.sum() / years.sum(), np.ones(rows), np.count_nonzero(x)) for x in books
    ]
    assert np.mean([x.far_from_poisson() for x in found]) <= 0.025


def test_a_flag_that_is_named_as_the_count_is_noticed_and_the_remedy_works():
    policies = counted_book(30_000)
    assert "no-repeat-claims" not in codes(price(policies))
    flagged = policies.assign(count=policies["count"].clip(upper=1))
    assert "cloglog" in codes(price(flagged))["no-repeat-claims"].message
    mended = price(flagged, model={"frequency": "cloglog"})
    chances = mended.tariff("evpp").quote(flagged, steps=True).claim_probability
    assert "no-repeat-claims" not in codes(mended)
    assert chances.tolist() == pytest.approx(-np.expm1(-policies.rate), rel=0.06)


def test_a_run_of_the_second_release_keeps_its_poisson_chance():
    experience = experience_of(in_episodes(5000), SecondReleaseExperience)
    frequency, design = FREQUENCY.fit(experience, {}).predictor, experience.design
    assert frequency.claim_probability(design) == pytest.approx(1 - np.exp(-frequency.rate(design)))


@pytest.mark.slow
def test_a_stored_run_has_the_librarys_premiums(database, tmp_path):
    policies, methods = in_episodes(5000), ["tsper", "wang", "kvar"]
    result = price(policies, methods=methods)
    policies.to_csv(tmp_path / "book.csv", index=False)
    spec = result.spec.with_data(policies=str(tmp_path / "book.csv"))
    stored = execute(database, start_run(database, ANALYST, spec)[0].id)
    assert stored["models"]["frequency"]["claims_per_episode"] == pytest.approx(SIZE, rel=0.15)
    for method in methods:
        premiums = [x["premiums"][method] for x in stored["classes"]]
        assert premiums == pytest.approx(result.premiums[method], rel=1e-6)
