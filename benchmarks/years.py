"""A rate review by chain ladder and forecast: ten times the claim rows, and ten times the years."""

from datetime import date
from functools import partial

from benchmarks.timing import heading, medians, within
from tests.support.years import paid_book, price_payments

_END = date(2025, 12, 31)


def review(policies, years):
    """Something that prices this many policies in each of this many years, and its claim rows."""
    rows, payments = paid_book(_END, policies, 1, 2026 - years)
    sections = {"factors": ["driver_age", "vehicle", "channel"], "model": {"frequency": "poisson"}}
    return partial(price_payments, rows, payments, **sections), len(payments)


def measure(_):
    (small, few), (large, many), (long, _) = (
        review(20_000, 5),
        review(200_000, 5),
        review(20_000, 50),
    )
    seconds = medians(3, small=small, large=large, long=long)
    heading()
    within(f"{many:,} claim rows", seconds["large"], f"{few:,}", seconds["small"], 12)
    within("50 years", seconds["long"], "5", seconds["small"], 12)
