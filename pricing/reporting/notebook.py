"""A result that was never stored, as a notebook shows it."""

from pricing.ratemaking.comparison.leading import leading_method
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.methods import CURRENT, TABLE
from pricing.ratemaking.premiums.summing import cover_method
from pricing.reporting import run_charts
from pricing.reporting.drawing import Chart
from pricing.reporting.html import templates
from pricing.reporting.listings import covers as cover_listings
from pricing.reporting.listings import runs as run_listings
from pricing.reporting.listings.listing import facts
from pricing.reporting.listings.models import term_freedom
from pricing.reporting.listings.warnings import arrange
from pricing.reporting.listings.years import year_listings
from pricing.reporting.paper import evidence
from pricing.reporting.paper.factors.term_charts import term_charts
from pricing.reporting.paper.factors.terms import term_views
from pricing.reporting.paper.subject import Subject
from pricing.reporting.paper.years.charts import outlook_chart, period_charts, waterfall
from pricing.reporting.rate_card.card import RateCard, table_tariff


class Charts(dict[str, Chart]):
    """The paper's charts by title, which a notebook shows one under another."""

    def _repr_html_(self) -> str:
        return templates().get_template("notebook.html").render(charts=self.values(), run=None)


def summary_html(findings: Findings) -> str:
    """The outline, the warnings and the methods."""
    run = findings.summary() | {"spec": findings.spec.stored()}
    listings = [
        *year_listings(run, full=True),
        run_listings.methods(run),
        run_listings.commercial(run),
        term_freedom(run),
    ]
    listings += cover_listings.overview(run, leading_method(findings.priced, findings.recommended))
    return (
        templates()
        .get_template("notebook.html")
        .render(
            run=run,
            outline=facts("", run_listings.outline(run)),
            listings=[listing for listing in listings if listing and listing.rows],
            charts=[],
        )
    )


def charts(findings: Findings, method: str | None) -> Charts:
    """Those of the terms, of the evidence, of the methods and of the years."""
    method = method or leading_method(findings.priced, findings.recommended)
    method, found = findings.tariff(method).method, Charts()
    for name, part in findings.parts.items():
        own = _charts(part, cover_method(part.spec, method))
        found |= {f"{name}: " * bool(name) + chart.title: chart for chart in own}
    if findings.distribution.levels and not findings.cover:
        total = run_charts.total_distribution(findings)
        found[total.title] = total
    return Charts(found | {chart.title: chart for chart in _year_charts(findings, method)})


def _year_charts(findings: Findings, method: str) -> list[Chart]:
    assert findings.diagnostics is not None and findings.years is not None
    years, today = findings.years, findings.diagnostics["book"]["current_income"] or 0.0
    drawn = [outlook_chart(years["outlook"], years["risk_income"][method])]
    drawn += period_charts(years) if len(years["periods"]) > 1 else []
    steps = findings.bridge(method)
    return drawn + ([waterfall(steps, "Today's income", today)] if steps else [])


def _charts(findings: Findings, method: str) -> list[Chart]:
    assert findings.diagnostics is not None
    subject = Subject(findings, findings.diagnostics["digest"], method)
    drawn = [chart for term in term_views(subject) for chart in term_charts(term, method)]
    drawn += evidence.lift_charts(subject) + evidence.lorenz_charts(subject)
    return [*drawn, *run_charts.premium_charts(findings, subject.digest, method)]


def rate_card(findings: Findings) -> RateCard:
    """The rating table, which nobody has approved."""
    tariff = table_tariff(findings, "the portfolio")
    impact = findings.current_impact(TABLE)
    return RateCard(
        tariff,
        "a portfolio priced in Python",
        arrange(findings.summary()["warnings"], TABLE).serious,
        [("Approval", "Not approved: it is not a stored run.")],
        impact | {"against": CURRENT} if impact and "change" in impact else None,
    )
