"""Simulated books of several years, and quick ways to price them."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd

import pricing
from pricing.portfolio.simulation import simulate_years

PAYMENTS = {
    "key": "policy",
    "period": "year",
    "claim_key": "claim",
    "claim_date": "loss_date",
    "booked": "paid_on",
}
FORECAST = {"method": "forecast"}


def book(levels=(1, 1, 1), seen=None, policies=1500, seed=1, rate=0.3):
    """Years from 2021 whose claims cost these `levels`, and of whose number these shares are seen.

    Online sales grow, with the same risk as the others; the city has 1.5 times the claims.
    """
    random, years = np.random.default_rng(seed), len(levels)
    year = np.repeat(np.arange(years), policies)
    online = random.random(len(year)) < np.linspace(0.1, 0.9, years)[year]
    city, exposure = random.random(len(year)) < 0.4, random.choice([0.5, 1, 1, 1], len(year))
    shown = np.array(seen or [1] * years)[year]
    claims = random.poisson(rate * exposure * shown * np.where(city, 1.5, 1))
    amount = (claims > 0) * random.gamma(2 * np.maximum(claims, 1), 500 * np.array(levels)[year])
    return pd.DataFrame(
        {
            "year": 2021 + year,
            "channel": np.where(online, "online", "broker"),
            "zone": np.where(city, "city", "town"),
            "exposure": exposure,
            "claims": claims,
            "amount": amount.round(2),
            "premium": 1500.0 * rate,
        }
    )


def price(policies, total=FORECAST, data=None, methods=("evpp",), **sections):
    """A `book`, with its periods and counts unless `data` unsets them, and no hold-out."""
    data = {"period": "year", "count": "claims"} | (data or {})
    defaults = {"factors": ["channel", "zone"], "amount": "amount", "exposure": "exposure"}
    sections = {"compare": {"folds": 0}} | sections
    return pricing.price(
        policies,
        data={key: value for key, value in data.items() if value is not None},
        total=total,
        **defaults
        | sections
        | {"pricing": {"methods": list(methods)} | sections.get("pricing", {})},
    )


@cache
def paid_book(as_of=date(2025, 12, 31), policies=2000, seed=1, first=2021, last=2025):
    """The policies and the payments of `simulate_years`."""
    return tuple(
        x.to_pandas() for x in simulate_years(policies, seed, range(first, last + 1), as_of)
    )


def price_payments(policies, payments, as_of=date(2025, 12, 31), data=None, **sections):
    """By the chain ladder, unless `data` says otherwise."""
    data = PAYMENTS | {"count": None, "as_of": as_of, "development": "chain-ladder"} | (data or {})
    defaults = {"factors": ["vehicle"], "amount": "paid", "claims": payments}
    return price(policies, data=data, **defaults | sections)


def by_year(result, key):
    return np.array([year[key] for year in result.summary()["periods"]])


def serious(result):
    return {
        notice.code: notice.message for notice in result.notices if notice.severity == "serious"
    }
