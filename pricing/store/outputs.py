"""Each step's output as rows, and back."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session

from pricing.notices import Notice
from pricing.ratemaking.comparison.comparison import Comparison, Recommendation
from pricing.ratemaking.comparison.gini import GiniIndex
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix, LorenzCurves
from pricing.ratemaking.comparison.holdout import FoldScore
from pricing.ratemaking.models.documents import from_document, to_document
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.plan import Step
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.ratemaking.totals.total import Total
from pricing.store.bulk import insert_columns
from pricing.store.tables import results as tables
from pricing.store.tables.runs import JobRow, RunRow, WarningRow

DATA = "data"


def save_output(session: Session, run_id: int, step: Step, output: Any) -> None:
    """Write what a step found, with its warnings."""
    if isinstance(output, Total):
        session.add(tables.TotalRow(run_id=run_id, **vars(output)))
    elif isinstance(output, Fitted):
        model = {"summary": output.summary, "predictor": to_document(output.predictor)}
        session.add(tables.FittedModelRow(run_id=run_id, model=step.name, **model))
    elif isinstance(output, Allocation):
        _save_allocation(session, run_id, step.name, output)
    elif isinstance(output, Comparison):
        _save_comparison(session, run_id, output)
    else:
        document = asdict(output) if isinstance(output, FoldScore) else to_document(output)
        job = update(JobRow).filter_by(run_id=run_id, kind=step.kind, name=step.name)
        session.execute(job.values(output=document))
    save_notices(session, run_id, str(step), getattr(output, "notices", []))
    session.flush()


def save_notices(session: Session, run_id: int, step: str, notices: Iterable[Notice]) -> None:
    """Write a step's warnings."""
    session.add_all(
        WarningRow(
            run_id=run_id,
            step=step,
            number=number,
            code=notice.code,
            message=notice.message,
            count=notice.count,
            amount=notice.amount,
            example_rows=notice.rows,
        )
        for number, notice in enumerate(notices)
    )


def load_notices(session: Session, run_id: int) -> dict[str, list[Notice]]:
    """A run's warnings by step."""
    notices: dict[str, list[Notice]] = {}
    query = select(WarningRow).filter_by(run_id=run_id).order_by(WarningRow.number)
    for row in session.scalars(query):
        notice = Notice(row.code, row.message, row.count, row.amount, row.example_rows)
        notices.setdefault(row.step, []).append(notice)
    return notices


def load_outputs(session: Session, run_id: int, steps: Iterable[Step]) -> dict[Step, Any]:
    """The outputs of steps that have succeeded."""
    notices = load_notices(session, run_id)
    return {step: _load(session, run_id, step, notices.get(str(step), [])) for step in steps}


def _load(session: Session, run_id: int, step: Step, notices: list[Notice]) -> Any:
    if step.kind == "total":
        return _as(Total, session.get_one(tables.TotalRow, run_id))
    if step.kind == "fit":
        model = session.get_one(tables.FittedModelRow, (run_id, step.name))
        return Fitted(from_document(model.predictor), model.summary, notices)
    if step.kind == "allocation":
        return _load_allocation(session, run_id, step.name, notices)
    if step.kind == "comparison":
        return _load_comparison(session, run_id, notices)
    job = select(JobRow.output).filter_by(run_id=run_id, kind=step.kind, name=step.name)
    document: Any = session.scalars(job).one()
    if step.kind == "replicates":
        return from_document(document)
    matrix = {
        base: {challenger: GiniIndex(**gini) for challenger, gini in row.items()}
        for base, row in document["gini"].items()
    }
    return FoldScore(matrix, document["failures"])


def _as(kind: Any, row: Any) -> Any:
    return kind(**{field.name: getattr(row, field.name) for field in fields(kind)})


def _save_allocation(session: Session, run_id: int, method: str, found: Allocation) -> None:
    queried = ("status", "parameter", "theta_bar", "achieved_level")
    session.add(
        tables.MethodResultRow(
            run_id=run_id,
            method=method,
            parameters=found.parameters,
            summary=found.summary,
            **{key: found.summary.get(key) for key in queried},
        )
    )
    if found.premiums is not None:
        columns = {
            "run_id": run_id,
            "method": method,
            "risk_class": np.arange(len(found.premiums)),
            "premium": found.premiums,
            "severity_level": found.severity_levels,
            "expectile_level": found.expectile_levels,
        }
        insert_columns(session, tables.ClassPremiumRow, columns)


def _load_allocation(
    session: Session, run_id: int, method: str, notices: list[Notice]
) -> Allocation:
    row, table = session.get_one(tables.MethodResultRow, (run_id, method)), tables.ClassPremiumRow
    query = select(table.premium, table.severity_level, table.expectile_level)
    query = query.filter_by(run_id=run_id, method=method).order_by(table.risk_class)
    premiums, severity_levels, expectile_levels = _arrays(session.execute(query).all(), 3)
    return Allocation(
        row.summary, row.parameters, premiums, severity_levels, expectile_levels, notices
    )


def _arrays(rows: Sequence[Sequence[Any]], width: int) -> list[Any]:
    """Columns as arrays; None for one that is null or has no rows."""
    columns = zip(*rows, strict=True) if rows else [(None,)] * width
    return [None if column[0] is None else np.array(column, np.float64) for column in columns]


def _save_comparison(session: Session, run_id: int, found: Comparison) -> None:
    session.add(tables.RecommendationRow(run_id=run_id, **vars(found.recommendation)))
    columns = {
        "run_id": run_id,
        "risk_class": np.arange(len(found.pure_premium)),
        "claim_probability": found.claim_probability,
        "pure_premium": found.pure_premium,
    }
    insert_columns(session, tables.PurePremiumRow, columns)
    rows = [
        {
            "run_id": run_id,
            "sample": sample,
            "base": base,
            "challenger": challenger,
            "gini_index": gini.index,
            "standard_error": gini.standard_error,
            "lorenz": found.lorenz[base][challenger] if sample == "in_sample" else None,
        }
        for sample, matrix in (("in_sample", found.in_sample), ("holdout", found.holdout or {}))
        for base, row in matrix.items()
        for challenger, gini in row.items()
    ]
    if rows:
        session.execute(insert(tables.GiniComparisonRow), rows)


def _load_comparison(session: Session, run_id: int, notices: list[Notice]) -> Comparison:
    table = tables.PurePremiumRow
    query = select(table.claim_probability, table.pure_premium).filter_by(run_id=run_id)
    probability, pure = _arrays(session.execute(query.order_by(table.risk_class)).all(), 2)
    chosen = _as(Recommendation, session.get_one(tables.RecommendationRow, run_id))
    order = [*session.get_one(RunRow, run_id).spec["pricing"]["methods"], CURRENT]
    rows = session.scalars(select(tables.GiniComparisonRow).filter_by(run_id=run_id))
    matrices: dict[str, GiniMatrix] = {"in_sample": {}, "holdout": {}}
    lorenz: LorenzCurves = {}
    for row in sorted(rows, key=lambda row: (order.index(row.base), order.index(row.challenger))):
        gini = GiniIndex(row.gini_index, row.standard_error)
        matrices[row.sample].setdefault(row.base, {})[row.challenger] = gini
        if row.lorenz:
            lorenz.setdefault(row.base, {})[row.challenger] = row.lorenz
    # A method with no rival has no rows.
    for sample in ("in_sample", chosen.evidence):
        matrices[sample].setdefault(chosen.method, {})
    in_sample, holdout = matrices.values()
    return Comparison(probability, pure, in_sample, holdout or None, lorenz, chosen, notices)
