"""Checking the audit trail against itself, and against the records that it vouches for."""

from collections import Counter
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.governance.audit import FIRST_HASH, entry_details, entry_hash
from pricing.store.tables.governance import (
    AuditEntryRow,
    AuditHeadRow,
    CommentRow,
    DecisionRow,
    PublicationRow,
    SubmissionRow,
)
from pricing.store.tables.runs import RunRow

_LISTED = 20
_VOUCHED = {
    "run": ("portfolio",),
    "comment": ("text",),
    "submit": ("method", "tariff_hash"),
    "approve": ("method", "tariff_hash"),
    "reject": ("method", "reason"),
    "publish": ("method", "effective"),
}


def verify_trail(session: Session, kept_hash: str | None = None) -> dict[str, Any]:
    """`kept_hash` is an earlier head hash that was kept elsewhere; it must still be there."""
    problems, count, sequence, previous = [], 0, 0, FIRST_HASH
    kept_found, told = kept_hash in (None, FIRST_HASH), Counter[tuple[Any, ...]]()
    entries = select(AuditEntryRow).order_by(AuditEntryRow.sequence)
    for entry in session.scalars(entries.execution_options(yield_per=1000)):
        if entry.sequence != sequence + 1:
            problems.append(f"the entries after {sequence} and before {entry.sequence} are missing")
        elif entry.previous_hash != previous:
            problems.append(f"entry {entry.sequence} does not follow from the one before it")
        if entry_hash(entry) != entry.hash:
            problems.append(f"entry {entry.sequence} was altered or moved")
        if keys := _VOUCHED.get(entry.action):
            details = entry_details(entry)
            told[
                entry.action,
                entry.subject,
                entry.actor,
                entry.at,
                *(str(details.get(k)) for k in keys),
            ] += 1
        count, sequence, previous = count + 1, entry.sequence, entry.hash
        kept_found |= entry.hash == kept_hash
    head = session.get(AuditHeadRow, 1) or AuditHeadRow(sequence=0, hash=FIRST_HASH)
    if (head.sequence, head.hash) != (sequence, previous):
        problems.append(f"the trail ends at entry {sequence}, not at its head, {head.sequence}")
    if not kept_found:
        problems.append("no entry has the hash that was kept")
    recorded = _recorded(session)
    problems += [f"'{what} {run}' is not in the trail" for what, run, *_ in recorded - told]
    problems += [f"'{what} {run}' is only in the trail" for what, run, *_ in told - recorded]
    return {
        "verified": not problems,
        "entries": count,
        "head": previous,
        "problems": problems[:_LISTED],
    }


def _recorded(session: Session) -> Counter[tuple[Any, ...]]:
    """The vouched actions as their own tables have them."""
    found = Counter[tuple[Any, ...]]()

    def add(action: str, label: str, actor: str | None, row: Any, *details: Any) -> None:
        found[action, label, actor, row.created_at.isoformat(), *map(str, details)] += 1

    labels, about = {}, {}
    for run in session.scalars(select(RunRow)):
        labels[run.id] = run.label
        if run.portfolio_id is not None:
            add("run", run.label, run.author, run, run.portfolio_id)
    for remark in session.scalars(select(CommentRow)):
        add("comment", labels.get(remark.run_id, "?"), remark.author, remark, remark.text)
    for made in session.scalars(select(SubmissionRow)):
        label, method = about[made.id] = (labels.get(made.run_id, "?"), made.method)
        add("submit", label, made.submitted_by, made, method, made.tariff_hash)
    for decision in session.scalars(select(DecisionRow)):
        label, method = about.get(decision.submission_id, ("?", "?"))
        action, basis = (
            ("approve", decision.tariff_hash) if decision.approved else ("reject", decision.reason)
        )
        add(action, label, decision.decided_by, decision, method, basis)
    for row in session.scalars(select(PublicationRow)):
        label, method = about.get(row.submission_id, ("?", "?"))
        label = f"{row.name}@{label.rpartition('@')[2]}"
        add("publish", label, row.published_by, row, method, row.effective)
    return found
