"""Where the year stands in the outlook that was approved."""

from collections.abc import Mapping

from pricing.monitoring.breakdown import Evidence
from pricing.monitoring.results import OutlookStanding
from pricing.ratemaking.comparison.years.outlook import chance_of_covering
from pricing.ratemaking.findings import Findings


def outlook_standing(findings: Findings, covers: Mapping[str, Evidence]) -> OutlookStanding | None:
    """The outlook is of the book that was then in force, so only the ratio is carried over."""
    if findings.years is None or not covers:
        return None
    outlook = findings.years["outlook"]
    pairs = [_retained(findings.parts[name], evidence) for name, evidence in covers.items()]
    actual, expected = (sum(each) for each in zip(*pairs, strict=True))
    at_risk = outlook["expected"] - outlook["reinsurance"]
    share, surplus = min(expected / at_risk, 1.0), at_risk * (actual / expected - 1)
    projected, at_this_rate = (outlook["expected"] + part * surplus for part in (share, 1))
    return OutlookStanding(
        expected=outlook["expected"],
        quantile=outlook["quantile"],
        share_of_year=share,
        projected=projected,
        projected_percentile=100 * chance_of_covering(outlook, projected),
        at_this_rate=at_this_rate,
        at_this_rate_percentile=100 * chance_of_covering(outlook, at_this_rate),
    )


def _retained(cover: Findings, evidence: Evidence) -> tuple[float, float]:
    """The claims so far that stay with the insurer, and those that the outlook expects by now."""
    assert cover.years is not None and cover.diagnostics is not None
    outlook, amounts = cover.years["outlook"], evidence.overall.amounts
    expected = float(amounts.expected[0]) * outlook["forecast_level"] / outlook["applied_level"]
    if cover.spec.total.reinsurance is not None:
        return float(amounts.actual[0]), expected
    in_full = cover.portfolio["claim_total"] / cover.diagnostics["calibration"]["actual"]
    return evidence.net_claims, expected * (in_full or 1.0)
