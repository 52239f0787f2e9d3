"""Schedules, reviews, tariffs, users and the audit trail as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pricing.notices import counted
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.records import Document
from pricing.reporting.listings import changes as change_listings
from pricing.reporting.listings.book import book_sentence
from pricing.reporting.listings.listing import NOTHING, Listing, facts, figure, moment
from pricing.reporting.listings.years import chance
from pricing.reporting.monitoring.listings import look_back

# Commands that only show their help must not wait for SQLAlchemy.
if TYPE_CHECKING:
    from pricing.governance.access.users import User
    from pricing.governance.audit.entries import AuditEntry
    from pricing.governance.quoting.answers import KeptQuote, ListedQuote
    from pricing.governance.review.briefing import Briefing
    from pricing.governance.review.submissions import Comment, Submission
    from pricing.governance.review.tariffs import Publication
    from pricing.scheduling.history import Schedule

_SHOWN_POLICIES = 20


def _text(headings: list[str], rows: list[list[Any]], marked: list[int] | None = None) -> Listing:
    cells = [[NOTHING if cell is None else str(cell) for cell in row] for row in rows]
    return Listing("", headings, cells, len(headings), marked=marked or [])


def schedules(found: Sequence["Schedule"]) -> Listing:
    """One row a schedule."""
    rows = [
        [row.schedule, "monitor " * row.monitors + row.name, row.cron, row.timezone]
        + [f"{row.owner} (disabled)" if row.owner_disabled else row.owner]
        + [moment(row.next_due_at)]
        + [_last_firing(row)]
        for row in found
    ]
    return _text(["Id", "Name", "Cron", "Zone", "Owner", "Next due", "Last firing"], rows)


def _last_firing(row: "Schedule") -> str | None:
    if row.monitorings:
        last = row.monitorings[0]
        return last.summary.verdict.value if last.summary else last.status
    return f"version {row.firings[0].version} {row.firings[0].status}" if row.firings else None


def tariffs(found: Sequence["Publication"]) -> Listing:
    """One row a publication; those in force today stand out."""
    rows = [
        [row.label, row.method, row.effective]
        + [None if row.state == "cancelled" else row.replaced_on, row.state]
        + [", ".join(row.approvers), row.published_by]
        for row in found
    ]
    headings = ["Run", "Method", "From", "Replaced on", "State", "Approved by", "Published by"]
    notes = [note for row in found for note in _remarks(row)]
    listing = _text(headings, rows, [at for at, row in enumerate(found) if row.in_force])
    return replace(listing, note=" · ".join(notes))


def _remarks(row: "Publication") -> Iterator[str]:
    if row.retracted_at:
        when = moment(row.retracted_at)
        yield f"{row.label} was {row.state} by {row.retracted_by} at {when}: {row.reason}"
    if revoked := row.revocation:
        yield f"{row.label} was revoked by {revoked.by} at {moment(revoked.at)}: {revoked.reason}"
    if codes := ", ".join(row.unacknowledged or []):
        yield f"{row.label} has serious warnings that nobody acknowledged: {codes}"


def submissions(found: Sequence["Submission"]) -> Listing:
    """One row a submission."""
    rows = [
        [row.label, row.method, row.state, row.submitted_by]
        + [f"{len(row.approvals)} of {row.approvals_needed}"]
        + (
            [row.revocation.by, row.revocation.reason]
            if row.revocation
            else [row.decided_by or row.withdrawn_by, row.reason]
        )
        for row in found
    ]
    headings = ["Run", "Method", "State", "Submitted by", "Approvals", "Decided by", "Reason"]
    notes = [
        f"{approval.by} approved {row.label} without acknowledging {', '.join(codes)}"
        for row in found
        for approval in row.approvals
        if (codes := approval.unacknowledged)
    ]
    return replace(_text(headings, rows), note=" · ".join(notes))


def briefing(found: "Briefing") -> Iterator[Listing | str]:
    """A run against the tariff that it would follow, and against the current premiums."""
    if book := found.book:
        yield f"The book in force: {book_sentence(book)}."
        if book["confidence"] is not None:
            sure = chance(book["confidence"])
            yield f"The chance that its risk premiums cover next year's claims is {sure}."
    if found.monitoring:
        yield from look_back(found.monitoring)
    if found.impact is None:
        yield "No tariff comes before this run, and its portfolio has no current premiums."
        return
    yield _against(found.follows, found.impact)
    if found.impact_today:
        yield _against(found.in_force_today, found.impact_today)
    if found.follows and found.impact_on_current:
        yield _against(None, found.impact_on_current)
    if changes := found.changes:
        sides = ["Before", "After"]
        yield change_listings.spec_changes(changes["spec"], sides)
        yield change_listings.data_changes(changes["portfolio"], sides, changes["same_portfolio"])
    yield from change_listings.impact_details(found.impact)


def _against(tariff: "Publication | None", impact: Impact) -> str:
    earlier = "the current premiums"
    if tariff:
        earlier = f"{tariff.label} ({tariff.method}, from {tariff.effective}, {tariff.state})"
    if "reason" in impact:
        return f"The impact against {earlier} is unknown: {impact['reason']}."
    change = figure(impact["change"], "+.1%")
    kind = impact.get("premium_kind", "risk")
    return f"Against {earlier}, {impact['method']} changes {kind} premiums by {change}."


def given_quotes(found: Sequence["ListedQuote"]) -> Listing:
    """One row a quote, with the sums of its premiums."""
    rows = [
        [str(quote.id), moment(quote.quoted_at), quote.quoted_by or NOTHING, quote.label]
        + [str(quote.on), f"{quote.policies:,}", figure(quote.premium), figure(quote.gross_premium)]
        for quote in found
    ]
    headings = ["Id", "Given", "To", "Tariff", "For", "Policies", "Risk premiums", "Gross premiums"]
    return Listing("", headings, rows, labels=5)


def kept_quote(found: "KeptQuote") -> Iterator[Listing]:
    """A quote, and its first policies."""
    tariff, file = found.tariff, found.file
    about = [
        ("Given", f"{moment(found.quoted_at)}, to {found.quoted_by}"),
        ("Tariff", f"{tariff.label} ({tariff.method}), for {found.on}"),
        ("Policies", f"{found.policies:,}"),
        *([("File", file.name), ("SHA-256", file.sha256)] if file else []),
    ]
    if found.erased_columns:
        about.append(("Erased", f"{counted(found.erased_columns, 'column')} that no premium used"))
    yield facts(f"Quote {found.id}", about)
    if found.quotes and found.inputs:
        names = [name for name in ("premium", "gross_premium") if name in found.quotes[0]]
        rows = [
            [_plain(policy), *(figure(priced[name]) for name in names)]
            for policy, priced in zip(found.inputs[:_SHOWN_POLICIES], found.quotes, strict=False)
        ]
        headings = ["Policy", *(name.replace("_", " ").capitalize() for name in names)]
        note = "--json has every policy." if len(rows) < found.policies else ""
        yield Listing("", headings, rows, note=note)


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}={_plain(each)}" for key, each in value.items())
    if isinstance(value, list):
        return ", ".join(map(_plain, value)) or NOTHING
    if isinstance(value, bool | float):
        return format(value, ".10g") if isinstance(value, float) else str(value).lower()
    return NOTHING if value is None else str(value)


def comments(found: Sequence["Comment"]) -> Listing:
    """One row a comment."""
    return _text(["When", "Who", "Comment"], [[moment(c.at), c.author, c.text] for c in found])


def users(found: Sequence["User"]) -> Listing:
    """One row a user."""
    rows = [
        [user.name, user.role, "disabled" if user.disabled else "active"]
        + ["set" if user.has_password else "none"]
        for user in found
    ]
    return _text(["Name", "Role", "State", "Password"], rows)


def audit_entries(found: Sequence["AuditEntry"]) -> Listing:
    """One row an entry, with its hashes cut short."""
    rows = [
        [entry.sequence, moment(entry.at), entry.actor, entry.action, entry.subject]
        + [_details(entry.details)]
        for entry in found
    ]
    return _text(["No.", "When", "Who", "Action", "Subject", "Details"], rows)


def _details(details: Document) -> str:
    return "; ".join(
        f"{key.replace('_', ' ')}: {_plain(value)[: 12 if key.endswith('hash') else None]}"
        for key, value in details.items()
        if value != []
    )
