"""Words that the terminal, the paper, the workbook and the pages share."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import date, time
from typing import TYPE_CHECKING, Any

from pricing.records import run_label

if TYPE_CHECKING:
    from pricing.governance.review.submissions import Submission
    from pricing.spec.tariff import TableSpec

METHOD_LINES = {
    "evpp": "Expected claims, plus the same percentage for every policy.",
    "sdpp": "Expected claims, plus a margin that grows with how much the policy's claims vary.",
    "tsqr": "The chance of a claim times a high quantile of its size, fitted level by level.",
    "tspqr": "The chance of a claim times a high quantile of its size, read from a smooth curve.",
    "tser": (
        "The chance of a claim times an expectile of its size (an average that gives large claims "
        "more weight), fitted level by level."
    ),
    "tsper": (
        "The chance of a claim times an expectile of its size (an average that gives large claims "
        "more weight), read from a smooth curve."
    ),
    "tsgg": "The chance of a claim times a high quantile of its size, by a generalised gamma law.",
    "wang": "Expected claims, after making bad years somewhat likelier than they are.",
    "qpp": "Expected claims, plus part of the way to the claims of a bad year.",
    "qpp-pqr": "Expected claims, plus part of the way to a bad year's, read from a smooth curve.",
    "tsqr-fixed": "The chance of a claim times one quantile of its size, the same for everyone.",
    "kvar": "Expected claims, plus a margin for how large the largest claims of its group are.",
    "cte": "Expected claims, plus a margin that weighs charging too little against too much.",
    "blend": (
        "The average of two premiums: expected claims plus a flat percentage, and one that gives "
        "large claims more weight."
    ),
    "table": "A base rate times one relativity for each term, fitted to another method's premiums.",
}

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def toml_value(value: Any) -> str:
    """A spec's value as it would be written there."""
    if value is None:
        return "not set"
    if isinstance(value, Mapping):
        pairs = (
            f"{key if _BARE_KEY.fullmatch(key) else toml_value(key)} = {toml_value(each)}"
            for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, date | time):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def plain_value(value: Any) -> str:
    """A spec's value for a reader who does not write specs."""

    def inner(each: Any) -> str:
        several = isinstance(each, Mapping) or (isinstance(each, list | tuple) and len(each) > 1)
        return f"({plain_value(each)})" if several else plain_value(each)

    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {inner(each)}" for key, each in value.items()) or "none"
    if isinstance(value, list | tuple):
        return ", ".join(map(inner, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else toml_value(value)


def label_of(run: Mapping[str, Any]) -> str:
    """Of a run's JSON, as in motor@3."""
    return run_label(run["name"], run["version"])


def in_words(names: Sequence[str]) -> str:
    """'a', 'a and b', 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def percent(share: float) -> str:
    """A share from a spec, with the digits that it was given: 0.125 is '12.5%'."""
    return f"{100 * share:.10g}%"


def restrictions_on(factor: str, table: "TableSpec") -> list[str]:
    """What [table] asks of a factor."""
    asked = {
        "not rated on": table.unrated,
        "never falling": table.increasing,
        "never rising": table.decreasing,
    }
    fixed = [f"{level} fixed at {x:g}" for level, x in table.fixed.get(factor, {}).items()]
    return [words for words, names in asked.items() if factor in names] + fixed


def approval_sentence(submission: "Submission | None", method: str) -> str:
    """Where a run's last submission leaves this method."""
    if submission is None:
        return "Not approved: it has not been submitted for review."
    state, approvals = submission.state, submission.approvals
    if submission.method != method:
        return f"Not approved: the run was {state} with {submission.method}, not {method}."
    approvers = in_words([f"{each.by} on {each.at:%Y-%m-%d}" for each in approvals])
    if revoked := submission.revocation:
        return f"Its approval was revoked by {revoked.by} on {revoked.at.date()}: {revoked.reason}"
    if state == "approved":
        left = ", ".join(submission.unacknowledged)
        return f"Approved by {approvers}." + f" Not acknowledged by all: {left}." * bool(left)
    if state == "rejected":
        day = f"{submission.decided_at:%Y-%m-%d}"
        return f"Rejected by {submission.decided_by} on {day}: {submission.reason}"
    if state == "withdrawn":
        return f"Not approved: it was withdrawn on {submission.withdrawn_at:%Y-%m-%d}."
    so_far = f"{len(approvals)} of {submission.approvals_needed}"
    return (
        f"Not yet approved. It was submitted on {submission.submitted_at:%Y-%m-%d}, and has "
        f"{so_far} approvals{f', from {approvers}' if approvals else ''}."
    )
