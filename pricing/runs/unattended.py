"""Data that nobody has looked at: is it new, and is it all there?"""

from dataclasses import replace

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.notices import Notice
from pricing.portfolio.snapshot import Import, Portfolio
from pricing.runs.creation import Prepared, prepare_run
from pricing.spec.sections import Spec
from pricing.store.database import Database
from pricing.store.portfolios import find_portfolio, load_portfolio
from pricing.store.tables.governance import DecisionRow, SubmissionRow
from pricing.store.tables.runs import RunRow, WarningRow

_UNCHANGED, _SHORTER = "unchanged-data", "shorter-data"
_SIZES = {"rows_read": "rows", "claim_rows_read": "claim rows"}
# A book may shrink by this much. Claims vary by chance too, by so many standard deviations.
_USUAL_FALL, _BY_CHANCE = 0.10, 3
_ALIKE = 0.9


def prepare_unattended_run(database: Database, spec: Spec) -> Prepared:
    """As `prepare_run`, with warnings that set the data beside that of earlier versions."""
    prepared = prepare_run(database, spec, may_open_files=True)
    earlier = select(RunRow).filter_by(name=spec.name).where(RunRow.portfolio_id.is_not(None))
    earlier = earlier.order_by(RunRow.version.desc()).limit(1)
    # A short extract is no measure for the next one, unless people have approved its run.
    doubted = select(WarningRow.run_id).filter_by(code=_SHORTER)
    approved = select(SubmissionRow.run_id).join(DecisionRow).where(DecisionRow.approved)
    found = []
    with database.reading() as session:
        if last := session.scalar(earlier):
            found += _unchanged(session, prepared, last)
        whole = session.scalar(earlier.where(RunRow.id.not_in(doubted) | RunRow.id.in_(approved)))
        if whole and prepared.read:
            found += _shorter(session, prepared.read, whole)
    return replace(prepared, notices=found + prepared.notices)


def _unchanged(session: Session, prepared: Prepared, last: RunRow) -> list[Notice]:
    data = prepared.read or find_portfolio(session, prepared.experience.spec.data.portfolio)
    before, after = last.reconciliation or {}, data.reconciliation
    if any(
        round(before.get(key, 0), 2) != round(after.get(key, 0), 2)
        for key in (*_SIZES, "amount_read")
    ):
        return []
    remedy = (
        f"Check that {data.source} was refreshed."
        if prepared.read
        else "The schedule repeats a stored portfolio; for new data, schedule a file or a query."
    )
    message = f"The data has the same number of rows and the same claim total as {last.label}'s."
    return [Notice(_UNCHANGED, f"{message} {remedy}")]


def _shorter(session: Session, read: Import, whole: RunRow) -> list[Notice]:
    for key, rows in _SIZES.items():
        before, after = (whole.reconciliation or {}).get(key, 0), read.reconciliation.get(key)
        if after is None or after >= before:
            continue
        chance = _BY_CHANCE * np.sqrt(before + after) if key == "claim_rows_read" else 0
        if before - after > max(_USUAL_FALL * before, chance) or _begins_alike(
            read.portfolio, load_portfolio(session, whole.portfolio_id)
        ):
            message = (
                f"The data has {after:,} {rows}, against {before:,} for {whole.label}. The extract "
                "may have been cut off, or read while it was being written. Check its end, and if "
                "so run the spec again."
            )
            return [Notice(_SHORTER, message, before - after)]
    return []


def _begins_alike(new: Portfolio, old: Portfolio) -> bool:
    """Whether the claims stand on the same rows, as they do in the start of the same extract."""
    amounts = np.zeros(max(new.position.max(), old.position.max()) + 1)
    amounts[old.position] = old.amount
    claimed = new.amount != 0
    same = amounts[new.position[claimed]] == new.amount[claimed]
    return bool(same.sum() > _ALIKE * len(same))
