"""Storing a portfolio once, and loading it again."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import ConflictError, NotFoundError
from pricing.estimators.arrays import Ints
from pricing.portfolio.claims import Claims
from pricing.portfolio.extract.claim_rows import coded_text
from pricing.portfolio.extract.periods import spans_of_names
from pricing.portfolio.hashing import HASH_VERSION, content_hash
from pricing.portfolio.levels import Coded
from pricing.portfolio.snapshot import Import, Portfolio
from pricing.portfolio.years import Span
from pricing.spec.data import Reading
from pricing.store.bulk import as_dates, insert_columns, select_days, select_numbers, select_text
from pricing.store.database import lock
from pricing.store.held_covers import describe_covers, load_held_covers, save_held_covers
from pricing.store.levels import json_batches, levels_from_json
from pricing.store.tables.portfolios import ClaimRow, PolicyRow, PortfolioRow, ProfileRow, UploadRow


def save_portfolio(session: Session, read: Import) -> tuple[PortfolioRow, bool]:
    """The stored portfolio, and whether it is new."""
    lock(session, f"portfolio {read.content_hash}")
    same = select(PortfolioRow).where(PortfolioRow.content_hash == read.content_hash)
    if stored := session.scalar(same):
        return stored, False
    portfolio, claims = read.portfolio, read.portfolio.claims
    row = PortfolioRow(
        content_hash=read.content_hash,
        policies=len(portfolio.amount),
        claims=len(claims.amount),
        key_names=portfolio.key_names,
        has_current_premium=portfolio.current_premium is not None,
        levels={name: column.levels for name, column in portfolio.columns.items()},
        source=read.source,
        reconciliation=read.reconciliation,
        warnings=[asdict(notice) for notice in read.notices],
        period_name=portfolio.period_name,
        earned_share=portfolio.earned_share,
        has_customers=portfolio.customer is not None,
        reading=portfolio.reading and portfolio.reading.model_dump(exclude_defaults=True),
        hash_version=HASH_VERSION,
        covers=describe_covers(portfolio),
    )
    if portfolio.count is not None:
        row.counts_from = "policies" if portfolio.count_is_stated else "claims"
    if portfolio.period is not None:
        row.periods = portfolio.period.levels
    if spans := portfolio.period_spans:
        row.period_spans = [[date.fromordinal(day).isoformat() for day in span] for span in spans]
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
            "customer": portfolio.customer,
        },
        ClaimRow: {
            "claim": np.arange(1, row.claims + 1),
            "policy": portfolio.position[claims.policy],
            "amount": claims.amount,
            "claim_key": claims.number
            and pa.array(claims.number.levels, pa.string()).take(claims.number.codes),
            "loss_date": as_dates(claims.loss_day),
            "booked_date": as_dates(claims.booked_day),
            "cover": claims.cover,
        },
    }
    for table, columns in tables.items():
        insert_columns(session, table, columns | {"portfolio_id": row.id})
    save_held_covers(session, row.id, portfolio)
    return row, True


def find_portfolio(session: Session, portfolio_id: int | None) -> PortfolioRow:
    """A stored portfolio's own row, without its policies."""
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
    kinds |= {"customer": "i4"} if row.has_customers else {}
    policies = select_numbers(session, PolicyRow, row.id, kinds)
    reading = None if row.reading is None else Reading.model_validate(row.reading)
    claims = _load_claims(session, row, policies["policy"], reading or Reading())
    count = policies.get("claim_count")
    if count is None and (
        row.counts_from == "claims" or (not reading and _shows_claims_file(claims))
    ):
        count = claims.counts(policies["amount"])
    batches = select_text(session, ProfileRow, row.id, "profile", "levels")
    spans = [
        Span(*(date.fromisoformat(day).toordinal() for day in span))
        for span in row.period_spans or []
    ]
    return Portfolio(
        exposure=policies["exposure"],
        amount=policies["amount"],
        profile=policies["profile"],
        columns=levels_from_json(batches, row.levels),
        position=policies["policy"],
        claims=claims,
        current_premium=policies.get("current_premium"),
        key_names=row.key_names,
        count=count,
        count_is_stated=row.counts_from == "policies",
        period=Coded(row.periods, policies["period"]) if row.periods else None,
        period_name=row.period_name,
        period_spans=spans or (spans_of_names(row.periods or []) if reading is None else None),
        earned_share=row.earned_share or 1.0,
        customer=policies.get("customer"),
        reading=reading,
        covers=load_held_covers(session, row, policies["policy"]),
    )


def _load_claims(session: Session, row: PortfolioRow, position: Ints, reading: Reading) -> Claims:
    kinds = {"claim": "i4", "policy": "i4", "amount": "f8"} | (
        {"cover": "i4"} if row.covers else {}
    )
    claims = select_numbers(session, ClaimRow, row.id, kinds)
    rows = (session, ClaimRow, row.id, "claim")
    return Claims(
        np.searchsorted(position, claims["policy"]),
        claims["amount"],
        coded_text(_as_text(select_text(*rows, "claim_key"))) if reading.claim_key else None,
        select_days(*rows, "loss_date") if reading.claim_date else None,
        select_days(*rows, "booked_date") if reading.booked else None,
        claims.get("cover"),
    )


def _shows_claims_file(claims: Claims) -> bool:
    """Release 0.1 did not record that there was one, but its rows differ from the policies'."""
    return bool((np.diff(claims.policy) <= 0).any() or (claims.amount == 0).any())


def _as_text(batches: Iterable[list[str]]) -> pa.ChunkedArray:
    return pa.chunked_array([pa.array(batch, pa.string()) for batch in batches])


def load_keys(session: Session, portfolio_id: int | None) -> pa.ChunkedArray | None:
    """Each policy's key, if the portfolio has one."""
    row = find_portfolio(session, portfolio_id)
    if not row.key_names:
        return None
    return _as_text(select_text(session, PolicyRow, row.id, "policy", "policy_key"))


def is_intact(session: Session, portfolio_id: int | None, portfolio: Portfolio) -> bool:
    """Whether the stored rows still have the hash that they were stored under."""
    row = find_portfolio(session, portfolio_id)
    found = content_hash(portfolio, load_keys(session, row.id), row.hash_version or 1)
    return found == row.content_hash


def kept_upload(session: Session, upload: int, opening: str = "") -> UploadRow:
    """A file that was sent and not erased. `opening` starts the message if there is none."""
    if (row := session.get(UploadRow, upload)) is None:
        raise NotFoundError(f"{opening}there is no upload:{upload}")
    if not row.size:
        raise ConflictError(f"{opening}upload:{upload} was erased; upload the file again")
    return row
