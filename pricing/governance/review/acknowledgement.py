"""The serious warnings that those who approve and publish a tariff are asked to weigh."""

from collections.abc import Collection, Sequence

from pricing.errors import InputError, suggestion
from pricing.governance.review.submissions import SubmittedTariff
from pricing.notices import Notice
from pricing.ratemaking.findings import Findings
from pricing.store.database import Database
from pricing.store.results import load_findings
from pricing.store.runs import find_run


def serious_warnings(findings: Findings, method: str) -> list[Notice]:
    """The run's, as far as they concern this method."""
    return [
        notice
        for notice in findings.notices
        if notice.severity == "serious" and method in (notice.methods or [method])
    ]


def unacknowledged(warnings: Sequence[Notice], codes: Collection[str]) -> list[str]:
    """The codes of the warnings that are not among these."""
    return sorted({warning.code for warning in warnings}.difference(codes))


def warnings_to_weigh(
    database: Database, submitted: SubmittedTariff, codes: Collection[str]
) -> list[Notice]:
    """A submitted tariff's serious warnings. A code that none of them has is refused."""
    with database.reading() as session:
        findings = load_findings(session, find_run(session, submitted.run))
    warnings = serious_warnings(findings, submitted.method)
    known = unacknowledged(warnings, ())
    for code in codes:
        if code not in known:
            hint = suggestion(code, known) if known else "It has none."
            raise InputError(f"{submitted.label} has no serious warning '{code}'. {hint}")
    return warnings


def require_none_open(warnings: Sequence[Notice], still_open: Sequence[str]) -> None:
    """The refusal has the warnings' words, so that nobody acknowledges a bare code."""
    if still_open:
        said = " ".join(f"({x.code}) {x.message}" for x in warnings if x.code in still_open)
        raise InputError(
            f"acknowledge each serious warning first; still open: {', '.join(still_open)}. {said}"
        )
