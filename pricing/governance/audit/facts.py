"""What the trail says of review and publication, and what their own tables say."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.records import Document, run_label
from pricing.store.tables.governance import (
    ApprovalRow,
    CommentRow,
    DecisionRow,
    PublicationRow,
    RetractionRow,
    ReviewPolicyRow,
    RevocationRow,
    SealRow,
    SubmissionRow,
    TimeZoneRow,
    WithdrawalRow,
)
from pricing.store.tables.runs import RunRow

Fact = tuple[str | None, ...]
"""An action, its subject, and whatever else both an entry and a record say of it."""

_VOUCHED = {
    "run": ("portfolio",),
    "comment": ("text",),
    "submit": ("method", "tariff_hash"),
    "withdraw": ("method",),
    "approve": ("method", "tariff_hash", "acknowledged", "unacknowledged"),
    "revoke": ("method", "reason"),
    "reject": ("method", "reason"),
    "publish": ("method", "effective", "replaces", "reason", "acknowledged", "unacknowledged"),
    "unpublish": ("method", "effective", "publication", "reason"),
    "set policy": ("approvals", "require_acknowledgement", "discard_unused_columns"),
    "set time zone": ("timezone",),
}


def told_by(entry: Mapping[Any, Any], details: Document) -> Iterator[Fact]:
    """The facts that an entry vouches for."""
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


def recorded_facts(session: Session) -> Iterator[Fact]:
    """The vouched actions as their own tables have them."""
    labels = {}
    for run in session.scalars(select(RunRow)):
        labels[run.id] = run.label
        if run.portfolio_id is not None:
            yield _fact("run", run.label, run.author, run, run.portfolio_id)
    for remark in session.scalars(select(CommentRow)):
        yield _fact("comment", labels.get(remark.run_id, "?"), remark.author, remark, remark.text)
    for policy in session.scalars(select(ReviewPolicyRow)):
        rules = (policy.approvals, policy.require_acknowledgement, policy.discard_unused_columns)
        yield _fact("set policy", "review policy", policy.set_by, policy, *rules)
    # The first is the machine's, and nobody's act.
    for zone in session.scalars(select(TimeZoneRow).order_by(TimeZoneRow.id).offset(1)):
        yield _fact("set time zone", "review policy", zone.set_by, zone, zone.name)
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
        yield _fact(
            "approve",
            label,
            given.approved_by,
            given,
            *bound,
            given.acknowledged,
            given.unacknowledged,
        )
    for revoked in session.scalars(select(RevocationRow)):
        label, method, _ = submission(revoked)
        yield _fact("revoke", label, revoked.revoked_by, revoked, method, revoked.reason)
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
        weighed = (row.acknowledged, row.unacknowledged) if row and taken.replacement_id else ()
        yield _fact(action, label, taken.retracted_by, taken, *details, *weighed)
        # One entry tells of both a replacement and its retraction, so they have to agree.
        if row and (row.published_by, row.created_at) == (taken.retracted_by, taken.created_at):
            replacing.add(taken.replacement_id)
    for row, label, method in published.values():
        if row.id not in replacing:
            yield _fact(
                "publish",
                label,
                row.published_by,
                row,
                method,
                row.effective,
                None,
                None,
                row.acknowledged,
                row.unacknowledged,
            )
