"""Storing a portfolio once, and loading it again."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa
from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import NotFoundError
from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.levels import Coded
from pricing.portfolio.snapshot import (
    Import,
    Portfolio,
    content_hash,
    counts_of_rows,
    shows_claims_file,
)
from pricing.store.bulk import insert_columns, select_numbers, select_text
from pricing.store.database import lock
from pricing.store.levels import json_batches, levels_from_json
from pricing.store.tables.portfolios import ClaimRow, PolicyRow, PortfolioRow, ProfileRow


def save_portfolio(session: Session, read: Import) -> tuple[PortfolioRow, bool]:
    """The stored portfolio, and whether it is new."""
    lock(session, f"portfolio {read.content_hash}")
    same = select(PortfolioRow).where(PortfolioRow.content_hash == read.content_hash)
    if stored := session.scalar(same):
        return stored, False
    portfolio = read.portfolio
    row = PortfolioRow(
        content_hash=read.content_hash,
        policies=len(portfolio.amount),
        claims=len(read.claim_amount),
        key_names=portfolio.key_names,
        has_current_premium=portfolio.current_premium is not None,
        levels={name: column.levels for name, column in portfolio.columns.items()},
        source=read.source,
        reconciliation=read.reconciliation,
        warnings=[asdict(notice) for notice in read.notices],
        period_name=portfolio.period_name,
    )
    if portfolio.count is not None:
        row.counts_from = "policies" if portfolio.count_is_stated else "claims"
    if portfolio.period is not None:
        row.periods = portfolio.period.levels
    session.add(row)
    session.flush()
    profiles = int(portfolio.profile.max()) + 1
    for numbers, levels in json_batches(portfolio.columns, profiles):
        batch = {"portfolio_id": row.id, "profile": numbers, "levels": levels}
        insert_columns(session, ProfileRow, batch)
    tables: dict[Any, dict[str, Any]] = {
        PolicyRow: {
            "policy": portfolio.position,
            "exposure": portfolio.exposure,
            "amount": portfolio.amount,
            "profile": portfolio.profile,
            "current_premium": portfolio.current_premium,
            "policy_key": read.keys,
            "claim_count": portfolio.count if portfolio.count_is_stated else None,
            "period": None if portfolio.period is None else portfolio.period.codes,
        },
        ClaimRow: {
            "claim": np.arange(1, row.claims + 1),
            "policy": portfolio.position[read.claim_policy],
            "amount": read.claim_amount,
        },
    }
    for table, columns in tables.items():
        insert_columns(session, table, columns | {"portfolio_id": row.id})
    return row, True


def find_portfolio(session: Session, portfolio_id: int | None) -> PortfolioRow:
    """The portfolio's description."""
    if portfolio_id is None or (row := session.get(PortfolioRow, portfolio_id)) is None:
        raise NotFoundError(f"there is no stored portfolio {portfolio_id}")
    return row


def load_portfolio(session: Session, portfolio_id: int | None) -> Portfolio:
    """The policies, without their keys."""
    row = find_portfolio(session, portfolio_id)
    kinds = {"policy": "i4", "exposure": "f8", "amount": "f8", "profile": "i4"}
    kinds |= {"current_premium": "f8"} if row.has_current_premium else {}
    kinds |= {"claim_count": "f8"} if row.counts_from == "policies" else {}
    kinds |= {"period": "i4"} if row.periods else {}
    policies = select_numbers(session, PolicyRow, row.id, kinds)
    count = policies.get("claim_count")
    if count is None:
        claims = _load_claims(session, row.id, policies["policy"])
        # Release 0.1 did not record where the claims came from.
        if row.counts_from == "claims" or shows_claims_file(*claims):
            count = counts_of_rows(*claims, policies["amount"])
    batches = select_text(session, ProfileRow, row.id, "profile", "levels")
    columns = levels_from_json(batches, row.levels)
    return Portfolio(
        policies["exposure"],
        policies["amount"],
        policies["profile"],
        columns,
        policies["policy"],
        policies.get("current_premium"),
        row.key_names,
        count,
        Coded(row.periods, policies["period"]) if row.periods else None,
        row.period_name,
        row.counts_from == "policies",
    )


def _load_claims(session: Session, portfolio_id: int, position: Ints) -> tuple[Ints, Floats]:
    kinds = {"claim": "i4", "policy": "i4", "amount": "f8"}
    claims = select_numbers(session, ClaimRow, portfolio_id, kinds)
    return np.searchsorted(position, claims["policy"]), claims["amount"]


def load_keys(session: Session, portfolio_id: int | None) -> pa.ChunkedArray | None:
    """Each policy's key, if the portfolio has one."""
    row = find_portfolio(session, portfolio_id)
    if not row.key_names:
        return None
    batches = select_text(session, PolicyRow, row.id, "policy", "policy_key")
    return pa.chunked_array([pa.array(batch, pa.string()) for batch in batches])


def is_intact(session: Session, portfolio_id: int | None, portfolio: Portfolio) -> bool:
    """Whether the stored rows still have the hash that they were stored under."""
    row = find_portfolio(session, portfolio_id)
    claims = _load_claims(session, row.id, portfolio.position)
    return content_hash(portfolio, load_keys(session, row.id), *claims) == row.content_hash
