"""Customers whose rows claim together, on books whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from pricing.ratemaking.models.misses import Misses
from tests.support.books import price, rich_book, with_claims

FACTORS = ["town", "job", "role", "plan"]
ROLES = np.linspace(-0.25, 0.25, 8)


def families(seed, size=500, together=0.0, towns=0.0):
    """Town and job stay with a family, and its eight members differ in role and plan."""
    random = np.random.default_rng(seed)
    book = pd.DataFrame({x: random.integers(10, size=size) for x in ("town", "job")})
    book = book.assign(frailty=random.gamma(1, 1, size)).loc[book.index.repeat(8)]
    book = book.reset_index(names="family").assign(role=lambda x: x.index % 8, exposure=1.0)
    book["plan"] = random.integers(2, size=len(book))
    logs = ROLES[book.role] + together * (book.plan - 0.5) * np.sign(ROLES[book.role])
    book["expected"] = 2 * np.exp(logs + towns * (book.town - 4.5))
    return with_claims(book, book.expected * book.frailty, 100, random)


def priced(book, **model):
    data = {"count": "count", "customer": "family"}
    return price(book, FACTORS, data=data, model={"credibility": True} | model)


def terms(result):
    return result.models["frequency"].summary["terms"]


@pytest.mark.slow
def test_a_customers_noise_is_left_out_and_what_differs_within_it_is_kept(monkeypatch):
    books = [families(seed) for seed in range(6)]

    def error():
        quoted = (priced(x).tariff("evpp").quote(x, steps=True).claim_frequency for x in books)
        return np.mean([np.log(a / b.expected).var() for a, b in zip(quoted, books, strict=True)])

    found = error()
    monkeypatch.setattr(Misses, "with_clustering", lambda _, penalties: penalties)
    assert found < 0.6 * error()


@pytest.mark.slow
def test_the_bands_of_a_customers_own_factor_cover():
    covered, truth = [], np.exp(0.15 * (np.arange(10) - 4.5))
    for seed in range(12):
        town = terms(priced(families(seed, towns=0.15)))["town"]
        covered += list((town["lower"] <= truth) & (truth <= town["upper"]))
    assert 0.87 < np.mean(covered) < 0.995


@pytest.mark.slow
def test_an_interaction_within_customers_is_found_and_noise_between_them_is_not():
    found = [terms(priced(families(x, together=0.2), interactions="auto")) for x in range(6)]
    assert sum("role:plan" in x for x in found) >= 5
    assert sum("town:job" in x for x in found) <= 1


@pytest.mark.parametrize("customers", [lambda row: row % 4, lambda row: row // 2 * (row > 10_000)])
def test_large_customers_do_not_hide_an_interaction(customers):
    book = rich_book(20_000, frequency=0.6).assign(fleet=lambda x: customers(x.index))
    young = book.age < 35
    rate = book.rate * (1 + (young & (book.sex == "M")))
    book = with_claims(book, rate, 900, np.random.default_rng(0))
    model = {"smooth": ["age"], "credibility": True, "interactions": "auto"}
    data = {"count": "count", "customer": "fleet"}
    tariff = price(book, ["age", "sex", "bonus"], data=data, model=model).tariff("evpp")
    women = book[young & (book.sex == "F")]
    found = tariff.quote(women, steps=True).claim_frequency.mean()
    assert found == pytest.approx(women.rate.mean(), rel=0.08)


def test_naming_the_customers_widens_the_standard_errors():
    book = families(0, towns=0.15)
    apart = price(book, FACTORS, model={"credibility": True})
    named, unnamed = (
        x.models["frequency"].summary["standard_errors"]["town=3"] for x in (priced(book), apart)
    )
    assert named > unnamed


@pytest.mark.parametrize("frequency", ["poisson", "cloglog", "logit", "tweedie"])
def test_copying_each_customers_row_adds_no_evidence(frequency, monkeypatch):
    once = families(0, towns=0.05).query("role == 0")
    once = with_claims(once, once.expected / 4, 100, np.random.default_rng(0))
    seen, original = [], Misses.with_clustering

    def watched(misses, penalties):
        seen.extend(found := original(misses, penalties))
        return found

    monkeypatch.setattr(Misses, "with_clustering", watched)
    model = {"credibility": True, "frequency": frequency}
    price(
        pd.concat([once] * 3),
        ["town", "job"],
        data={"customer": "family"} | ({"count": "count"} if frequency == "poisson" else {}),
        model=model,
    )
    assert [x.excess for x in seen] == pytest.approx([3, 3])
