"""Simulated extracts whose truth is known, and the serious warnings that reading them gives."""

import numpy as np
import pandas as pd

from pricing.portfolio.reading import read_portfolio
from pricing.spec.sections import Spec


def read(policies, claims=None, model=None, table=None, **data):
    sections = {"data": {"amount": "paid"} | data, "model": model or {"factors": ["zone"]}}
    sections |= {"table": table} if table else {}
    return read_portfolio(Spec.model_validate({"name": "x", **sections}), policies, claims)


def serious(found):
    """The messages, by code."""
    return {notice.code: notice.message for notice in found.notices if notice.severity == "serious"}


def annual_book(rows=3000, seed=0):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": np.arange(rows),
            "zone": random.choice([*"ab"], rows),
            "age": np.clip(18 + random.gamma(3, 9, rows), 18, 85).astype(int),
            "years": 1.0,
            "paid": (random.random(rows) < 0.2) * random.lognormal(7, 1, rows).round(2),
            "premium": random.lognormal(6, 0.4, rows).round(2),
        }
    )


def dated_book(as_of, first="2018-01-01", days=365, rows=3000, seed=0):
    """Annual policies with their expiry dates, and the claims that they had by `as_of`."""
    random, book = np.random.default_rng(seed), annual_book(rows, seed)
    start = pd.Timestamp(first) + pd.to_timedelta(random.integers(0, days, rows), "D")
    loss = start + pd.to_timedelta(random.integers(0, 365, rows), "D")
    book = book.assign(start=start, end=start + pd.Timedelta(days=365), loss=loss, year=start.year)
    return book.assign(paid=book.paid * (book.loss <= as_of))
