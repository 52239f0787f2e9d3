"""The serious warnings that those who approve and publish a tariff are asked to weigh."""

from collections.abc import Collection, Sequence

from pricing.errors import InputError, suggestion
from pricing.notices import Notice
from pricing.ratemaking.findings import Findings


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


def require_known(label: str, warnings: Sequence[Notice], codes: Collection[str]) -> None:
    """Refuse a code that none of the run's warnings has."""
    known = unacknowledged(warnings, ())
    for code in codes:
        if code not in known:
            hint = suggestion(code, known) if known else "It has none."
            raise InputError(f"{label} has no serious warning '{code}'. {hint}")


def require_none_open(warnings: Sequence[Notice], still_open: Sequence[str]) -> None:
    """The refusal has the warnings' words, so that nobody acknowledges a bare code."""
    if still_open:
        said = " ".join(f"({x.code}) {x.message}" for x in warnings if x.code in still_open)
        raise InputError(
            f"acknowledge each serious warning first; still open: {', '.join(still_open)}. {said}"
        )
