"""The covers that a portfolio's policies hold, as rows and back."""

from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from pricing.estimators.arrays import Ints
from pricing.portfolio.covers.held import HeldCover
from pricing.portfolio.snapshot import Portfolio
from pricing.spec.data import Reading
from pricing.store.bulk import insert_columns, select_numbers
from pricing.store.tables.portfolios import PolicyCoverRow, PortfolioRow

_KINDS = {"entry": "i4", "cover": "i4", "policy": "i4"}
_KINDS |= {"amount": "f8", "claim_count": "f8", "current_premium": "f8"}


def describe_covers(portfolio: Portfolio) -> list[Any] | None:
    """Each cover's name, held column and reading, as portfolios.covers keeps them."""
    return [
        {"name": name, "held": x.held, "reading": x.reading.model_dump(exclude_defaults=True)}
        for name, x in portfolio.covers.items()
    ] or None


def save_held_covers(session: Session, portfolio_id: int, portfolio: Portfolio) -> None:
    """Write one cover after another."""
    entries = 0
    for number, cover in enumerate(portfolio.covers.values()):
        zeros = np.zeros(len(cover.rows))
        columns = {
            "entry": entries + np.arange(len(zeros)),
            "policy": portfolio.position[cover.rows],
            "amount": cover.amount,
            "claim_count": zeros if cover.count is None else cover.count,
            "current_premium": zeros if cover.current_premium is None else cover.current_premium,
        }
        insert_columns(
            session, PolicyCoverRow, {**columns, "portfolio_id": portfolio_id, "cover": number}
        )
        entries += len(zeros)


def load_held_covers(session: Session, row: PortfolioRow, position: Ints) -> dict[str, HeldCover]:
    """`position` numbers the portfolio's policies as their rows do."""
    found = select_numbers(session, PolicyCoverRow, row.id, _KINDS) if row.covers else {}
    covers = {}
    for number, described in enumerate(row.covers or []):
        own, reading = found["cover"] == number, Reading.model_validate(described["reading"])
        covers[described["name"]] = HeldCover(
            described["held"],
            reading,
            np.searchsorted(position, found["policy"][own]),
            found["amount"][own],
            found["claim_count"][own] if reading.count else None,
            found["current_premium"][own] if reading.current_premium else None,
        )
    return covers
