"""A stored run as JSON."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from pricing.ratemaking.findings import Findings, no_years
from pricing.records import Document
from pricing.store.portfolios import find_portfolio
from pricing.store.results import load_digest, load_findings, load_result
from pricing.store.runs import progress, run_header
from pricing.store.tables.runs import JobRow, RunRow

_NO_RESULT: Document = {
    "portfolio": None,
    "total": None,
    "models": {},
    "likelihood": None,
    "calibration": None,
    "held_out": None,
    "selections": [],
    "methods": {},
    "commercial": {},
    "book": None,
    "gini": {"in_sample": None, "holdout": None},
    "recommended": None,
    "recommendation": None,
    "warnings": [],
    "classes_omitted": False,
    "classes": [],
    **no_years(),
}


def run_document(session: Session, run: RunRow, classes: bool = True) -> Document:
    """The JSON result of `run`, `show` and `wait`."""
    found = _NO_RESULT
    if run.portfolio_id is not None:
        findings = load_findings(session, run)
        found = _with_classes(session, run, findings) if classes else findings.summary()
    return run_header(run) | found | run_facts(session, run)


def _with_classes(session: Session, run: RunRow, findings: Findings) -> Document:
    found: Document = findings.summary() | {"classes": []}
    if not findings.classes_omitted:
        found["classes"] = load_result(session, run, findings).class_table.documents()
    for name, cover in findings.covers.items():
        found["covers"][name] = _with_classes(session, run, cover)
    return found


def largest_classes(session: Session, run: RunRow, cover: str = "") -> list[Document]:
    """The few hundred classes with most exposure, once the run has succeeded."""
    if run.status != "succeeded":
        return []
    return load_digest(session, run, load_findings(session, run).parts[cover])["largest_classes"]


def reused_jobs(session: Session, run_id: int) -> dict[str, int]:
    """By each earlier run's label, how many of this run's jobs it had already done."""
    counts = select(RunRow, func.count()).join(JobRow, JobRow.reused_from == RunRow.id)
    counts = counts.where(JobRow.run_id == run_id).group_by(RunRow.id).order_by(RunRow.id)
    return {run.label: jobs for run, jobs in session.execute(counts)}


def run_facts(session: Session, run: RunRow) -> Document:
    """What identifies a run, and where it came from."""
    portfolio = find_portfolio(session, run.portfolio_id) if run.portfolio_id else None
    return run_header(run) | {
        "jobs": progress(session, run.id),
        "spec": run.spec,
        "reconciliation": run.reconciliation,
        "provenance": {
            "source": run.source,
            "portfolio": run.portfolio_id,
            "content_hash": portfolio and portfolio.content_hash,
            "seed": run.seed,
            "package_version": run.package_version,
            "libraries": run.libraries,
            "reused_jobs": reused_jobs(session, run.id),
        },
    }
