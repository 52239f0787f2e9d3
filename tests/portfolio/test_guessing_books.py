"""What `init` proposes for books with years, covers, payments and sums insured."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from pricing.ratemaking.proposal import WILL_STOP, propose_spec
from pricing.reporting.starter_spec import starter_spec
from pricing.spec.data import FileFormat
from pricing.spec.sections import Spec

pytestmark = pytest.mark.slow

ROWS = 3000


def policies(rng):
    return pd.DataFrame({"policy_id": np.arange(ROWS) + 1, "zone": rng.choice(list("ABC"), ROWS)})


def amounts(rng, chance, size=1.0):
    return ((rng.random(ROWS) < chance) * size * rng.lognormal(7, 0.8, ROWS)).round(2)


def proposed(book, claims=None):
    """The spec that is written, which a run must accept."""
    guess = propose_spec(book, claims, FileFormat())
    assert not [doubt for doubt in guess.doubts if doubt.startswith(WILL_STOP)]
    sources = {"policies": "p.csv"} | ({} if claims is None else {"claims": "c.csv"})
    return Spec.model_validate(tomllib.loads(starter_spec("book", sources, guess)))


def test_a_cover_column_gives_covers_with_those_who_hold_them():
    rng = np.random.default_rng(1)
    book = policies(rng).assign(
        has_theft=rng.choice(["yes", "no"], ROWS), client_no=np.arange(ROWS) // 2
    )
    paid = {"Liability": amounts(rng, 0.1), "Theft": amounts(rng, 0.1 * (book.has_theft == "yes"))}
    claims = pd.concat(book[["policy_id"]].assign(cover=x, paid=y) for x, y in paid.items())
    claims = claims[claims.paid > 0].assign(status=lambda x: rng.choice(["open", "closed"], len(x)))
    spec = proposed(book, claims)
    assert {name: x.held for name, x in spec.covers.items()} == {
        "liability": None,
        "theft": "has_theft",
    }
    assert spec.by_cover["theft"].data.claims_where == {"cover": ["Theft"]}
    assert (spec.model.factors, spec.data.customer) == (["zone"], ["client_no"])


def test_a_factor_that_is_named_after_a_cover_does_not_say_who_holds_it():
    rng = np.random.default_rng(1)
    book = policies(rng).assign(
        building_age=rng.integers(0, 90, ROWS), theft_alarm=rng.choice(["Y", "Y", "N"], ROWS)
    )
    paid = {"Building": amounts(rng, 0.1), "Theft": amounts(rng, 0.1)}
    claims = pd.concat(book[["policy_id"]].assign(cover=x, paid=y) for x, y in paid.items())
    spec = proposed(book, claims[claims.paid > 0])
    assert [cover.held for cover in spec.covers.values()] == [None, None]
    assert spec.model.factors == ["zone", "building_age", "theft_alarm"]


@pytest.mark.parametrize("with_total", [False, True])
def test_an_amount_for_each_cover_gives_covers(with_total):
    rng = np.random.default_rng(2)
    glass = rng.random(ROWS) < 0.6
    book = policies(rng).assign(
        fire_amount=amounts(rng, 0.05),
        glass_amount=amounts(rng, 0.2 * glass),
        glass_premium=(glass * rng.uniform(200, 400, ROWS)).round(2),
    )
    total = {"total_amount": (book.fire_amount + book.glass_amount).round(2)} if with_total else {}
    covers = proposed(book.assign(**total)).covers
    assert (covers["fire"].held, covers["fire"].data) == (None, {"amount": "fire_amount"})
    assert covers["glass"].held == covers["glass"].data["current_premium"] == "glass_premium"


@pytest.mark.parametrize(
    ("booked", "amount", "rows"),
    [("payment_date", "paid_eur", "movements"), ("valuation_date", "incurred_eur", "valuations")],
)
def test_years_of_payments_are_developed_and_forecast(booked, amount, rows):
    rng = np.random.default_rng(3)
    book = pd.concat(policies(rng).assign(year=year) for year in range(2021, 2025))
    claims = book.sample(900, random_state=1).assign(claim_no=np.arange(900) + 5000)
    loss = pd.to_datetime(claims.year.astype(str)) + pd.to_timedelta(rng.integers(0, 300, 900), "D")
    size = rng.lognormal(7, 0.8, 900).round(2)
    claims = pd.concat(
        claims[["policy_id", "claim_no"]].assign(
            loss_date=loss, **{booked: loss + pd.Timedelta(days=lag), amount: size + lag}
        )
        for lag in (20, 200, 500)
    )
    claims = claims[claims[booked] <= "2024-12-31"]
    spec = proposed(book, claims)
    data = spec.data
    assert (data.claim_key, data.claim_date, data.booked) == (["claim_no"], "loss_date", booked)
    assert (data.claim_rows, data.development, data.currency) == (rows, "chain-ladder", "EUR")
    assert date(2024, 12, 20) < data.as_of == claims[booked].max().date()
    assert spec.total.method == "forecast"


@pytest.mark.parametrize("heading", ["sum_insured", "payroll", "exposure", "PR"])
def test_a_size_that_the_claims_grow_with_is_the_units(heading):
    rng = np.random.default_rng(4)
    size = rng.lognormal(13, 1.5, ROWS).round(-2)
    spec = proposed(policies(rng).assign(**{heading: size}, loss=amounts(rng, 0.8, size / 1e6)))
    assert (spec.data.units, spec.data.exposure, spec.data.exposure_days) == (heading, None, None)
    assert spec.model.frequency == "tweedie"


def test_a_sum_insured_that_the_claims_ignore_is_only_a_factor():
    rng = np.random.default_rng(5)
    size = rng.lognormal(10, 0.7, ROWS).round(-2)
    spec = proposed(policies(rng).assign(sum_insured=size, claim_amount=amounts(rng, 0.2)))
    assert (spec.data.units, spec.model.smooth, spec.model.frequency) == (
        None,
        ["sum_insured"],
        "auto",
    )


def test_the_commercial_terms_that_are_offered_make_a_spec():
    rng = np.random.default_rng(6)
    guess = propose_spec(policies(rng).assign(amount=amounts(rng, 0.2)), None, FileFormat())
    text, _, offered = starter_spec("book", {"policies": "p.csv"}, guess).partition(
        "# [commercial]"
    )
    spec = Spec.model_validate(tomllib.loads(text + "[commercial]" + offered.replace("\n# ", "\n")))
    assert spec.commercial.max_scale == 1.1
