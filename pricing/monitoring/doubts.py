"""Reasons to distrust a verdict."""

import math
from collections.abc import Iterator

import numpy as np

from pricing.monitoring.results import Compared
from pricing.monitoring.rows import ComparedRows
from pricing.notices import Notice, listed

_MATERIAL_SHARE = 0.05
# Losses that are younger than this on average are seldom all known.
_YOUNG_DAYS = 270
# A fault in the extract is likelier than claims that are surely this many times off.
_IMPLAUSIBLE = 3


def doubts(rows: ComparedRows, label: str) -> Iterator[Notice]:
    """Of one cover's rows beside the tariff with this label."""
    yield from _unknown_levels(rows, label)
    yield from _fitted_rows(rows, label)
    if rows.counted.any():
        yield from _late_claims(rows, label)


def is_implausible(found: Compared) -> bool:
    return any(
        x.high < 1 / _IMPLAUSIBLE or x.low > _IMPLAUSIBLE for x in (found.counts, found.amounts)
    )


def implausible_claims(found: Compared) -> Iterator[Notice]:
    if is_implausible(found):
        message = (
            f"Claims are {found.counts.ratio:,.2f} times those expected in number, and "
            f"{found.amounts.ratio:,.2f} times in amount. Check that the extract has the claims of "
            "these policies and no others, with amounts and exposures in the units of the fit."
        )
        yield Notice("implausible-claims", message)


def _unknown_levels(rows: ComparedRows, label: str) -> Iterator[Notice]:
    left_out, exposure = rows.wanted & ~rows.counted, rows.portfolio.exposure
    if not left_out.any():
        return
    share = float(exposure[left_out].sum() / max(exposure[rows.wanted].sum(), 1e-300))
    factors = [f"'{name}'" for name, unknown in rows.recognised[1].items() if unknown.any()]
    message = (
        f"Rows that {label} cannot price: {left_out.sum():,}, with {share:.1%} of the exposure. "
        "They are left out of the comparison."
        + f" They have levels of {listed(factors)} that it lacks; the mix lists them."
        * bool(factors)
    )
    code = "material-exclusion" if share > _MATERIAL_SHARE else "unknown-level"
    yield Notice(code, message, int(left_out.sum()), float(rows.portfolio.amount[left_out].sum()))


def _fitted_rows(rows: ComparedRows, label: str) -> Iterator[Notice]:
    findings, portfolio = rows.expectations.findings, rows.portfolio
    fitted = {x["period"] for x in findings.years["periods"]} if findings.years else set()
    years = portfolio.years.column.take(rows.wanted).levels if portfolio.years else []
    same = math.isclose(portfolio.exposure.sum(), findings.portfolio["exposure"]) and (
        np.count_nonzero(portfolio.amount > 0) == findings.portfolio["claimants"]
    )
    if again := [year for year in years if year in fitted] or ["the whole extract"] * bool(same):
        message = (
            f"{label} was fitted to {listed(again)}, so those rows can hardly tell against it. "
            "Monitor it on later rows alone."
        )
        yield Notice("fitted-rows", message)


def _late_claims(rows: ComparedRows, label: str) -> Iterator[Notice]:
    if rows.expectations.emergence is not None:
        if rows.amounts.by_day is None:
            message = (
                f"The claims that {label} was fitted to emerged late, but nothing tells how old "
                "these are, so they are taken to be complete and may look too low. Give the day "
                "of the extract (--as-of), and rows with dates or calendar periods."
            )
            yield Notice("undated-extract", message)
    elif rows.timing is not None and rows.as_of is not None:
        ages = rows.as_of - (rows.timing.first + rows.timing.after) / 2
        if rows.exposure.any() and np.average(ages, weights=rows.exposure) < _YOUNG_DAYS:
            message = (
                f"{label} does not know how fast claims emerge, so these are taken to be complete. "
                "If some are reported or paid late, they look too low. A run with "
                "data.development, or with data.claim_date and data.booked, allows for that."
            )
            yield Notice("no-emergence", message)
