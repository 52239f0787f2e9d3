"""A cover as the portfolio keeps it, and as a portfolio of its own."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Floats, Ints
from pricing.spec.data import Reading

if TYPE_CHECKING:
    from pricing.portfolio.snapshot import Portfolio


@dataclass(frozen=True)
class HeldCover:
    """One entry for each policy that holds it, whose places in the portfolio are `rows`.

    `held` is the column that said so, and `reading` has the cover's own keys. `count` is kept only
    where the source stated it.
    """

    held: str | None
    reading: Reading
    rows: Ints
    amount: Floats
    count: Floats | None = None
    current_premium: Floats | None = None


def cover_portfolio(whole: "Portfolio", name: str) -> "Portfolio":
    """The policies that hold the cover, with its claims and its current premiums alone."""
    if name not in whole.covers:
        hint = suggestion(name, whole.covers) if whole.covers else "It has none."
        raise InputError(f"the portfolio was stored without a cover '{name}'. {hint}")
    cover, held = whole.covers[name], np.zeros(len(whole.amount), dtype=bool)
    held[cover.rows] = True
    own = whole.claims.take(np.asarray(whole.claims.cover == [*whole.covers].index(name)))
    claims = replace(own.of_policies(held), cover=None)
    arrays = {x.name: getattr(whole, x.name) for x in fields(whole)}
    taken: dict[str, Any] = {k: x[held] for k, x in arrays.items() if isinstance(x, np.ndarray)}
    profiles, taken["profile"] = np.unique(taken["profile"], return_inverse=True)
    if whole.period is not None and whole.years is not None:
        taken["period"] = period = whole.period.take(held)
        spans = dict(zip(whole.period.levels, whole.period_spans or [], strict=False))
        taken["period_spans"] = [spans[level] for level in period.levels] if spans else None
        taken["years_of_whole"] = whole.years.take(held, taken["period_spans"])
    count = cover.count
    if count is None and whole.count is not None:
        count = claims.counts(cover.amount)
    return replace(
        replace(whole, **taken),
        amount=cover.amount,
        columns={column: x.take(profiles) for column, x in whole.columns.items()},
        claims=claims,
        current_premium=cover.current_premium,
        count=count,
        count_is_stated=cover.count is not None,
        reading=cover.reading,
        covers={},
    )
