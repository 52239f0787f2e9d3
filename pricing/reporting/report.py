"""A stored run as a committee paper, or as a rating table to pass on."""

from dataclasses import replace
from functools import partial

from sqlalchemy.orm import Session

from pricing.governance.monitoring.history import latest_before
from pricing.governance.review.briefing import Briefing, briefing
from pricing.governance.review.decisions import require_premiums
from pricing.governance.review.seals import sealed_tariff
from pricing.governance.review.submissions import latest_submission
from pricing.governance.review.tariffs import Publication, predecessor, tariff_history
from pricing.ratemaking.comparison.digest import Digest
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.methods import TABLE
from pricing.ratemaking.premiums.summing import cover_method
from pricing.ratemaking.sensitivity import AtLevel, sensitivity
from pricing.records import Document
from pricing.reporting.html import standalone_page, templates
from pricing.reporting.listings.covers import cover_runs
from pricing.reporting.listings.listing import moment
from pricing.reporting.listings.warnings import arrange
from pricing.reporting.paper.first_page.proposal import approval
from pricing.reporting.paper.subject import Paper, StoredRun
from pricing.reporting.rate_card.card import RateCard, table_tariff
from pricing.runs.comparing.changes import Changes
from pricing.runs.documents import run_facts
from pricing.store.database import Database
from pricing.store.portfolios import find_portfolio
from pricing.store.results import load_digest, load_findings, load_result
from pricing.store.runs import find_run, find_succeeded_run, has_table, leading_methods
from pricing.store.tables.runs import RunRow

# Past this many premiums, balancing at other levels is left to `pricing sensitivity`.
_QUICKLY_BALANCED = 3_000


def load_paper(
    database: Database,
    reference: str | int,
    method: str | None = None,
    wait: bool = True,
    digest: Digest | None = None,
) -> Paper:
    """Without `wait`, a large run's impact that is not yet kept is left `pending`.

    Version 0.1.0 kept no `digest`, so a caller may pass one that it has worked out.
    """
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        method = method or leading_methods(session, run.id)[run.id]
        require_premiums(session, run, method)
        findings, history = load_findings(session, run), tariff_history(session, run.name)
        digest = digest or load_digest(session, run, findings)
        submission = latest_submission(session, run)
        document, standing = findings.summary() | run_facts(session, run), None
        periods, follows = _periods(session, run), predecessor(history, run.id)
        earlier = _stored_run(session, follows) if follows else None
        if findings.diagnostics and follows is None:
            # The impact on current premiums was kept with the run.
            changes = Changes(session, run, findings)
            impact = changes.since_current(method) if changes.has_current_premiums else None
            standing = Briefing(
                run=run.id,
                method=method,
                monitoring=latest_before(session, run, None),
                impact=impact,
            )
    whole = Paper(
        findings,
        digest,
        method,
        document,
        submission,
        [entry for entry in history if entry.run == run.id],
        standing or briefing(database, run.id, method, wait=wait, findings=findings),
        partial(_sensitivity, database, run.id, findings),
        periods=periods,
        earlier=earlier,
    )
    return replace(
        whole, covers={name: _of_cover(database, whole, name) for name in findings.covers}
    )


def _of_cover(database: Database, whole: Paper, name: str) -> Paper:
    """A cover has no impact of its own: what customers see is the price of the whole policy."""
    findings, before = whole.findings.covers[name], whole.earlier
    method, earlier = cover_method(findings.spec, whole.method), None
    if before and (old := before.findings.covers.get(name)):
        earlier = replace(before, findings=old, method=cover_method(old.spec, before.method))
    assert findings.diagnostics is not None
    return replace(
        whole,
        findings=findings,
        digest=findings.diagnostics["digest"],
        method=method,
        run=cover_runs(whole.run)[name],
        briefing=Briefing(
            run=whole.run["run"], method=method, follows=whole.briefing.follows if earlier else None
        ),
        sensitivity=partial(_sensitivity, database, whole.run["run"], findings),
        earlier=earlier,
    )


def _stored_run(session: Session, tariff: Publication) -> StoredRun:
    run = find_run(session, tariff.run)
    facts, periods = run_facts(session, run), _periods(session, run)
    return StoredRun(load_findings(session, run), tariff.method, facts, periods)


def _periods(session: Session, run: RunRow) -> list[str]:
    return find_portfolio(session, run.portfolio_id).periods or []


def load_rate_card(database: Database, reference: str | int, wait: bool = True) -> RateCard:
    """A table that was submitted is checked against the hash that review bound it to."""
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        if not has_table(session, run.id):
            table_tariff(load_findings(session, run), run.label)  # It says why there is none.
    paper = load_paper(database, run.id, TABLE, wait)
    tariff = table_tariff(paper.findings, run.label)
    submission, origin = paper.submission, paper.run["provenance"]
    about = [
        ("Run", f"{run.label}, id {run.id}, finished {moment(paper.run['finished_at'])}"),
        ("Data", f"{origin['source']}, content hash {origin['content_hash']}"),
        ("Approval", " ".join(approval(paper))),
    ]
    identity: Document = {"run": run.id, "name": run.name, "version": run.version}
    if submission and submission.method == TABLE:
        tariff = sealed_tariff(database, submission)
        about.append(("Tariff hash", submission.tariff_hash))
        identity["tariff_hash"] = submission.tariff_hash
    serious = arrange(paper.run["warnings"], TABLE).serious
    return RateCard(tariff, run.label, serious, about, paper.impact, paper.baseline, identity)


def report_page(paper: Paper) -> str:
    """The whole paper as one HTML page that needs nothing else."""
    from pricing.reporting.paper.sections import section_html, titles

    sections = {key: section_html(paper, key) for key in titles(paper)}
    body = templates().get_template("report.html").render(titles=titles(paper), sections=sections)
    return standalone_page(f"Pricing paper: {paper.label}", body)


def _sensitivity(database: Database, run_id: int, findings: Findings) -> list[AtLevel]:
    if findings.covers or findings.portfolio["classes"] * len(findings.priced) > _QUICKLY_BALANCED:
        return []
    with database.reading() as session:
        return sensitivity(load_result(session, find_run(session, run_id), findings))
