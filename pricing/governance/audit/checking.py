"""Checking the audit trail against itself, and against the records that it vouches for."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.child_process import in_child_if_long_trail
from pricing.governance.audit.trail import FIRST_HASH, entry_details, entry_hash
from pricing.governance.quoting.kept_quotes import QuoteCheck
from pricing.records import Document, Record, run_label
from pricing.store.database import Database
from pricing.store.tables.governance import (
    ApprovalRow,
    AuditEntryRow,
    AuditHeadRow,
    CommentRow,
    DecisionRow,
    PublicationRow,
    RetractionRow,
    ReviewPolicyRow,
    SealRow,
    SubmissionRow,
    WithdrawalRow,
)
from pricing.store.tables.runs import RunRow

Fact = tuple[str | None, ...]
"""An action, its subject, and whatever else both an entry and a record say of it."""

_LISTED = 20
_VOUCHED = {
    "run": ("portfolio",),
    "comment": ("text",),
    "submit": ("method", "tariff_hash"),
    "withdraw": ("method",),
    "approve": ("method", "tariff_hash", "acknowledged"),
    "reject": ("method", "reason"),
    "publish": ("method", "effective", "replaces", "reason"),
    "unpublish": ("method", "effective", "publication", "reason"),
    "set policy": ("approvals",),
}


@dataclass(frozen=True, kw_only=True)
class TrailCheck(Record):
    """The outcome of checking the whole trail."""

    verified: bool
    entries: int
    quotes: int
    """How many kept quotes were checked against their entries."""
    head: str
    """The hash of the last entry. Keep it elsewhere, to `expect` it later."""
    problems: list[str]
    """The first twenty."""


def check_trail(database: Database, kept_hash: str | None = None) -> TrailCheck:
    """`verify_trail` for a service, which a long trail must not stall."""
    return in_child_if_long_trail(_check_trail, database, kept_hash)


def _check_trail(database: Database, kept_hash: str | None) -> TrailCheck:
    with database.reading() as session:
        return verify_trail(session, kept_hash)


def verify_trail(session: Session, kept_hash: str | None = None) -> TrailCheck:
    """`kept_hash` is an earlier head hash that was kept elsewhere; it must still be there."""
    problems, count, sequence, previous = [], 0, 0, FIRST_HASH
    kept_found, told, quotes = kept_hash in (None, FIRST_HASH), Counter[Fact](), QuoteCheck(session)
    entries = select(AuditEntryRow.__table__).order_by(AuditEntryRow.sequence)
    for entry in session.execute(entries.execution_options(yield_per=1000)).mappings():
        number, details = entry["sequence"], entry_details(entry["details"])
        if number != sequence + 1:
            problems.append(f"the entries after {sequence} and before {number} are missing")
        elif entry["previous_hash"] != previous:
            problems.append(f"entry {number} does not follow from the one before it")
        if entry_hash(entry) != entry["hash"]:
            problems.append(f"entry {number} was altered or moved")
        told.update(_told(entry, details))
        problems += quotes.against(details)
        count, sequence, previous = count + 1, number, entry["hash"]
        kept_found |= previous == kept_hash
    head = session.get(AuditHeadRow, 1) or AuditHeadRow(sequence=0, hash=FIRST_HASH)
    if (head.sequence, head.hash) != (sequence, previous):
        problems.append(f"the trail ends at entry {sequence}, not at its head, {head.sequence}")
    if not kept_found:
        problems.append("no entry has the hash that was kept")
    recorded = Counter(_recorded(session))
    problems += quotes.left_over()
    problems += [f"'{what} {run}' is not in the trail" for what, run, *_ in recorded - told]
    problems += [f"'{what} {run}' is only in the trail" for what, run, *_ in told - recorded]
    return TrailCheck(
        verified=not problems,
        entries=count,
        quotes=quotes.count,
        head=previous,
        problems=problems[:_LISTED],
    )


def _told(entry: Mapping[Any, Any], details: Document) -> Iterator[Fact]:
    action, subject = entry["action"], entry["subject"]
    done = (action, subject, entry["actor"], entry["at"])
    if keys := _VOUCHED.get(action):
        yield (*done, *(str(details.get(key) or None) for key in keys))
    # An entry with no count is from when one approval was always enough.
    if action == "approve" and details.get("approvals") == details.get("approvals_needed"):
        yield (*done, str(details.get("method")), str(details.get("tariff_hash")))
    if action in ("submit", "seal") and "quoting_hash" in details:
        yield ("seal", subject, str(details.get("method")), str(details["quoting_hash"]))


def _fact(action: str, subject: str, actor: str | None, row: Any, *details: Any) -> Fact:
    return (action, subject, actor, row.created_at.isoformat(), *(str(x or None) for x in details))


def _recorded(session: Session) -> Iterator[Fact]:
    """The vouched actions as their own tables have them."""
    labels = {}
    for run in session.scalars(select(RunRow)):
        labels[run.id] = run.label
        if run.portfolio_id is not None:
            yield _fact("run", run.label, run.author, run, run.portfolio_id)
    for remark in session.scalars(select(CommentRow)):
        yield _fact("comment", labels.get(remark.run_id, "?"), remark.author, remark, remark.text)
    for policy in session.scalars(select(ReviewPolicyRow)):
        yield _fact("set policy", "review policy", policy.set_by, policy, policy.approvals)
    about = {}
    for made in session.scalars(select(SubmissionRow)):
        label, *bound = about[made.id] = (
            labels.get(made.run_id, "?"),
            made.method,
            made.tariff_hash,
        )
        yield _fact("submit", label, made.submitted_by, made, *bound)

    def submission(row: Any) -> tuple[str, str, str]:
        return about.get(row.submission_id, ("?", "?", "?"))

    for seal in session.scalars(select(SealRow)):
        yield ("seal", *submission(seal)[:2], seal.quoting_hash)
    for back in session.scalars(select(WithdrawalRow)):
        label, method, _ = submission(back)
        yield _fact("withdraw", label, back.withdrawn_by, back, method)
    for given in session.scalars(select(ApprovalRow)):
        label, *bound = submission(given)
        yield _fact("approve", label, given.approved_by, given, *bound, given.acknowledged)
    for decision in session.scalars(select(DecisionRow)):
        label, method, _ = submission(decision)
        action, basis = (
            ("approve", decision.tariff_hash) if decision.approved else ("reject", decision.reason)
        )
        yield _fact(action, label, decision.decided_by, decision, method, basis)
    published = {}
    for row in session.scalars(select(PublicationRow)):
        label, method, _ = submission(row)
        published[row.id] = (row, run_label(row.name, label.rpartition("@")[2]), method)
    yield from _publications(session, published)


def _publications(
    session: Session, published: dict[int, tuple[PublicationRow, str, str]]
) -> Iterator[Fact]:
    replacing = set()
    for taken in session.scalars(select(RetractionRow)):
        action = "publish" if taken.replacement_id else "unpublish"
        row, label, method = published.get(
            taken.replacement_id or taken.publication_id, (None, "?", "?")
        )
        details = (method, row and row.effective, taken.publication_id, taken.reason)
        yield _fact(action, label, taken.retracted_by, taken, *details)
        # One entry tells of both a replacement and its retraction, so they have to agree.
        if row and (row.published_by, row.created_at) == (taken.retracted_by, taken.created_at):
            replacing.add(taken.replacement_id)
    for row, label, method in published.values():
        if row.id not in replacing:
            yield _fact("publish", label, row.published_by, row, method, row.effective, None, None)
