"""Schedules, tariffs, users and the audit trail as tables, from their JSON results."""

from collections.abc import Sequence
from typing import Any

from pricing.reporting.listing import NOTHING, Listing, moment

Documents = Sequence[dict[str, Any]]


def _text(headings: list[str], rows: list[list[Any]], marked: list[int] | None = None) -> Listing:
    cells = [[NOTHING if cell is None else str(cell) for cell in row] for row in rows]
    return Listing("", headings, cells, len(headings), marked=marked or [])


def schedules(found: Documents) -> Listing:
    """One row a schedule."""
    rows = [
        [row["schedule"], row["name"], row["cron"], row["timezone"], row["owner"]]
        + [moment(row["next_due_at"])]
        + ["version {version} {status}".format(**row["firings"][0]) if row["firings"] else None]
        for row in found
    ]
    return _text(["Id", "Name", "Cron", "Zone", "Owner", "Next due", "Last firing"], rows)


def tariffs(found: Documents) -> Listing:
    """One row a publication; those in force today stand out."""
    keys = ("method", "effective", "replaced_on", "approved_by", "published_by")
    rows = [[f"{row['name']}@{row['version']}", *(row[key] for key in keys)] for row in found]
    headings = ["Run", "Method", "From", "Replaced on", "Approved by", "Published by"]
    return _text(headings, rows, [at for at, row in enumerate(found) if row["in_force"]])


def submissions(found: Documents) -> Listing:
    """One row a submission."""
    keys = ("method", "state", "submitted_by", "decided_by", "reason")
    rows = [[f"{row['name']}@{row['version']}", *(row[key] for key in keys)] for row in found]
    return _text(["Run", "Method", "State", "Submitted by", "Decided by", "Reason"], rows)


def comments(found: Documents) -> Listing:
    """One row a comment."""
    return _text(
        ["When", "Who", "Comment"], [[moment(c["at"]), c["author"], c["text"]] for c in found]
    )


def users(found: Documents) -> Listing:
    """One row a user."""
    rows = [
        [user["name"], user["role"], "disabled" if user["disabled"] else "active"]
        + ["set" if user["has_password"] else "none"]
        for user in found
    ]
    return _text(["Name", "Role", "State", "Password"], rows)


def audit_entries(found: Documents) -> Listing:
    """One row an entry, with its hashes cut short."""
    rows = [
        [entry["sequence"], moment(entry["at"]), entry["actor"], entry["action"], entry["subject"]]
        + [
            "; ".join(
                f"{key.replace('_', ' ')}: {str(value)[:12] if key.endswith('hash') else value}"
                for key, value in entry["details"].items()
            )
        ]
        for entry in found
    ]
    return _text(["No.", "When", "Who", "Action", "Subject", "Details"], rows)
