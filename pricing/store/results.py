"""A stored run as its findings, as a whole `Result`, or as one method's tariff."""

from dataclasses import fields, replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.comparison.digest import Digest, digest
from pricing.ratemaking.earlier_releases import experience_kind
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.methods import models_of
from pricing.ratemaking.premiums.risk_tariff import RiskTariff
from pricing.ratemaking.premiums.tariff import ONLY_COVER, Tariff
from pricing.ratemaking.result import Result
from pricing.ratemaking.steps import (
    COMPARISON,
    TOTAL,
    AllocationStep,
    FitStep,
    SaleStep,
    stored_step,
)
from pricing.spec.sections import Spec
from pricing.store.classes import load_class_table, load_example_rows, load_portfolio_summary
from pricing.store.outputs import load_outputs
from pricing.store.portfolios import load_portfolio
from pricing.store.tables.runs import JobRow, RunRow
from pricing.store.warnings import DATA, load_notices

_IN_RESULT = (TOTAL.kind, FitStep.kind, AllocationStep.kind, COMPARISON.kind)


def load_findings(session: Session, run: RunRow) -> Findings:
    """What a run that has a portfolio has found so far. It is quick at any size."""
    done = select(JobRow.kind, JobRow.name).filter_by(run_id=run.id, status="succeeded")
    steps = [stored_step(*row) for row in session.execute(done) if row.kind in _IN_RESULT]
    # Earlier releases had no job for a sale, but kept it in the same row.
    steps += [SaleStep(step.name) for step in steps if isinstance(step, AllocationStep)]
    notices = load_notices(session, run.id)
    return Findings(
        Spec.model_validate(run.spec),
        load_portfolio_summary(session, run),
        Encoding(**(run.encoding or {})),
        load_outputs(session, run.id, steps, notices),
        notices.get(DATA, []),
    )


def load_result(session: Session, run: RunRow, findings: Findings | None = None) -> Result:
    """The findings with every class: from their rows, or worked out again from the portfolio."""
    findings = findings or load_findings(session, run)
    parts = {field.name: getattr(findings, field.name) for field in fields(Findings)}
    if findings.classes_omitted:
        portfolio = load_portfolio(session, run.portfolio_id)
        return Result(**parts, figures=load_experience(session, run, portfolio).figures)
    table = load_class_table(session, run, findings.encoding, findings.priced)
    return Result(**parts, figures=table.figures, stored=table)


def load_experience(session: Session, run: RunRow, portfolio: Portfolio) -> Experience:
    """The run's portfolio in its classes, with the source's own row numbers."""
    found = experience_kind(run.package_version).of(portfolio, Spec.model_validate(run.spec))
    return replace(found, example_rows=load_example_rows(session, run))


def load_digest(session: Session, run: RunRow, findings: Findings) -> Digest:
    """What pages show of a succeeded run's classes; worked out for one of version 0.1.0."""
    if findings.diagnostics:
        return findings.diagnostics["digest"]
    table = load_result(session, run, findings).class_table
    return digest(table, table.class_columns()["pure_premium"], table.figures.claim_total)


def load_tariff(session: Session, run: RunRow, method: str) -> Tariff:
    """The prices of a method that succeeded, and nothing else."""
    spec, allocation = Spec.model_validate(run.spec), AllocationStep(method)
    models = map(FitStep, models_of(method, spec))
    outputs = load_outputs(session, run.id, [allocation, SaleStep(method), *models], {})
    encoding, sale = Encoding(**(run.encoding or {})), outputs[SaleStep(method)]
    risk = RiskTariff(method, outputs[allocation], spec, encoding, outputs.of_kind(FitStep))
    return Tariff(method, spec, {ONLY_COVER: risk}, sale.formula if sale else None)
