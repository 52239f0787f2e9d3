"""A stored run as its findings, as a whole `Result`, or as one method's tariff."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cache

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.notices import about_cover
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.comparison.digest import Digest, digest
from pricing.ratemaking.earlier_releases import experience_kind
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.whole import WholeExperience, named_covers, with_previous
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.plan import build_experience
from pricing.ratemaking.premiums.methods import models_of
from pricing.ratemaking.premiums.risk_tariff import RiskTariff
from pricing.ratemaking.premiums.summing import cover_method
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.ratemaking.previous.table import PreviousTable
from pricing.ratemaking.result import Result
from pricing.ratemaking.steps import (
    COMPARISON,
    TOTAL,
    AllocationStep,
    FitStep,
    SaleStep,
    stored_step,
)
from pricing.spec.covers import WHOLE
from pricing.spec.sections import Spec
from pricing.store.classes import (
    CoverRow,
    load_class_table,
    load_example_rows,
    load_portfolio_summary,
)
from pricing.store.covers import cover_row, cover_rows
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
    steps += [SaleStep(x.name) for x in steps if isinstance(x, AllocationStep) and not x.cover]
    notices = load_notices(session, run.id)
    outputs, of_data = load_outputs(session, run.id, steps, notices), notices.get(DATA, [])

    def found(name: str, row: CoverRow) -> Findings:
        spec, encoding = Spec.model_validate(row.spec), Encoding(**(row.encoding or {}))
        summary, own = load_portfolio_summary(session, row), about_cover(name, of_data)
        return Findings(spec, summary, encoding, outputs.of_cover(name), own, cover=name)

    covers = {
        x: replace(found(x, row), flat=row.flat) for x, row in cover_rows(session, run).items()
    }
    return replace(found(WHOLE, run), covers=covers)


def load_result(
    session: Session,
    run: RunRow,
    findings: Findings | None = None,
    experience: Callable[[], Experience] | None = None,
) -> Result:
    """The findings with every class: from their rows, or worked out again from the portfolio.

    `findings` may be one cover's. `experience` gives the run's, and is called only if need be.
    """
    findings = findings or load_findings(session, run)
    experience = experience or experience_loader(session, run)
    parts = {field.name: getattr(findings, field.name) for field in fields(Findings)}
    parts["previous"] = load_previous_tables(run).get(findings.cover)
    if not findings.classes_omitted:
        row = cover_row(session, run, findings.cover)
        table = load_class_table(session, row, findings.encoding, findings.priced)
        return Result(**parts, figures=table.figures, stored=table)
    own = named_covers(experience()).get(findings.cover, experience())
    if not isinstance(own, WholeExperience):
        return Result(**parts, figures=own.figures)
    parts["covers"] = {
        name: load_result(session, run, x, experience) for name, x in findings.covers.items()
    }
    table = findings.outputs.whole_table(own)
    return Result(**parts, figures=own.figures, stored=table)


def experience_loader(session: Session, run: RunRow) -> Callable[[], Experience]:
    """Loads the run's portfolio and experience when first called."""
    return cache(lambda: load_experience(session, run, load_portfolio(session, run.portfolio_id)))


def load_experience(session: Session, run: RunRow, portfolio: Portfolio) -> Experience:
    """The run's portfolio in its classes, with the source's own row numbers."""
    spec, kind = Spec.model_validate(run.spec), experience_kind(run.package_version)
    found = with_previous(build_experience(portfolio, spec, kind=kind), load_previous_tables(run))
    if isinstance(found, WholeExperience):
        rows = {x: load_example_rows(session, row) for x, row in cover_rows(session, run).items()}
        covers = {name: replace(x, example_rows=rows[name]) for name, x in found.covers.items()}
        return replace(found, covers=covers)
    return replace(found, example_rows=load_example_rows(session, run))


def load_previous_tables(run: RunRow) -> dict[str, PreviousTable]:
    """By cover, what table.previous held when the run was made."""
    stored = run.previous_tables or {}
    return {cover: PreviousTable.model_validate(table) for cover, table in stored.items()}


def load_digest(session: Session, run: RunRow, findings: Findings) -> Digest:
    """What pages show of a succeeded run's classes; worked out for one of version 0.1.0."""
    if findings.diagnostics:
        return findings.diagnostics["digest"]
    table = load_result(session, run, findings).class_table
    return digest(table, table.class_columns()["pure_premium"], table.figures.claim_total)


def load_tariff(session: Session, run: RunRow, method: str) -> Tariff:
    """The prices of a method that succeeded, and nothing else."""
    rows: Mapping[str, CoverRow] = cover_rows(session, run) or {WHOLE: run}
    risks = {name: _load_risk(session, run.id, name, row, method) for name, row in rows.items()}
    sale = load_outputs(session, run.id, [SaleStep(method)], {})[SaleStep(method)]
    return Tariff(method, Spec.model_validate(run.spec), risks, sale.formula if sale else None)


def _load_risk(session: Session, run_id: int, cover: str, row: CoverRow, method: str) -> RiskTariff:
    spec = Spec.model_validate(row.spec)
    allocation = AllocationStep(cover_method(spec, method), cover)
    models = [FitStep(name, cover) for name in models_of(allocation.name, spec)]
    outputs = load_outputs(session, run_id, [allocation, *models], {})
    fitted, encoding = outputs.of_cover(cover).of_kind(FitStep), Encoding(**(row.encoding or {}))
    return RiskTariff(allocation.name, outputs[allocation], spec, encoding, fitted)
