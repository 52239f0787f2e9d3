"""A run's rows for each risk class. A run with very many classes keeps none."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from sqlalchemy import Text, cast, func, insert, literal, select
from sqlalchemy.orm import Session

from pricing.estimators.arrays import Ints, batches
from pricing.portfolio.classes import UNITS, RiskClasses
from pricing.ratemaking.comparison.class_table import ClassTable, ExpectedLosses
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.figures import ClassFigures, PortfolioSummary
from pricing.ratemaking.findings import omits_classes
from pricing.ratemaking.models.documents import from_document, to_document
from pricing.ratemaking.premiums.methods import ClassPrices
from pricing.spec.covers import WHOLE
from pricing.spec.sections import Spec
from pricing.store.bulk import insert_columns
from pricing.store.levels import json_batches, levels_from_json
from pricing.store.tables.results import ClassPremiumRow, PurePremiumRow
from pricing.store.tables.runs import RunClassRow, RunCoverRow, RunRow

# A run's own row stands for the whole policy.
CoverRow = RunRow | RunCoverRow
Owner = Mapping[str, int | str]
"""The `run_id` and `cover` that some rows belong to."""


def _owner(row: CoverRow) -> Owner:
    if isinstance(row, RunRow):
        return {"run_id": row.id, "cover": WHOLE}
    return {"run_id": row.run_id, "cover": row.cover}


def save_classes(session: Session, row: CoverRow, spec: Spec, figures: ClassFigures) -> None:
    """Write a run's risk classes, or only their sums."""
    classes = figures.classes
    row.experience = dict(figures.summary())
    if omits_classes(spec, classes.size):
        # No warning names a row of the whole policy's classes.
        row.example_rows = None if spec.covers else to_document(figures.example_rows)
        return
    columns = {
        "policies": figures.policies.astype(np.int64),
        "exposure": figures.exposure,
        "claimants": figures.claimants.astype(np.int64),
        "claim_total": figures.claim_total,
        "example_row": figures.example_rows,
    }
    for rows, levels in json_batches(classes.as_levels(), classes.size):
        batch: dict[str, object] = {name: values[rows] for name, values in columns.items()}
        insert_columns(
            session, RunClassRow, {**batch, **_owner(row), "risk_class": rows, "levels": levels}
        )


def save_prices(session: Session, owner: Owner, method: str, prices: ClassPrices) -> None:
    """Write a method's premiums, if the run keeps its classes."""
    columns = {
        "method": method,
        "premium": prices.premiums,
        "severity_level": prices.severity_levels,
        "expectile_level": prices.expectile_levels,
    }
    if _keeps_classes(session, owner):
        insert_columns(session, ClassPremiumRow, columns | _numbered(owner, len(prices.premiums)))


def save_expected_losses(session: Session, owner: Owner, expected: ExpectedLosses) -> None:
    """Write the pure premiums, if the run keeps its classes."""
    if _keeps_classes(session, owner):
        columns = vars(expected) | _numbered(owner, len(expected.pure_premium))
        insert_columns(session, PurePremiumRow, columns)


def copy_rows(
    session: Session, table: type[ClassPremiumRow | PurePremiumRow], which: Owner, to_run: int
) -> None:
    """Give another run these rows, without their leaving the database."""
    columns = [column for column in table.__table__.columns if column.name != "run_id"]
    rows = select(*columns, literal(to_run)).filter_by(**which)
    session.execute(insert(table).from_select([*(x.name for x in columns), "run_id"], rows))


def _numbered(owner: Owner, classes: int) -> dict[str, object]:
    return {**owner, "risk_class": np.arange(classes)}


def _keeps_classes(session: Session, owner: Owner) -> bool:
    return session.get(RunClassRow, {**owner, "risk_class": 0}) is not None


def load_portfolio_summary(session: Session, row: CoverRow) -> PortfolioSummary:
    """The sums over the classes, which version 0.1.0 did not keep."""
    if row.experience is None:
        table = RunClassRow
        columns = (table.policies, table.claimants, table.exposure, table.claim_total)
        query = (
            select(*map(func.sum, columns), func.count())
            .select_from(table)
            .filter_by(**_owner(row))
        )
        policies, claimants, exposure, claim_total, classes = list(session.execute(query).one())
    else:
        keys = ("policies", "claimants", "exposure", "claim_total", "classes")
        policies, claimants, exposure, claim_total, classes = (row.experience[key] for key in keys)
    return {
        "policies": int(policies),
        "claimants": int(claimants),
        "exposure": exposure,
        "claim_total": claim_total,
        "classes": int(classes),
    }


def load_example_rows(session: Session, row: CoverRow) -> Ints:
    """For each class, the source row of one of its policies."""
    if row.example_rows is not None:
        return np.asarray(from_document(row.example_rows))
    return np.asarray(_columns(session, RunClassRow, ["example_row"], **_owner(row))[0], np.intp)


def load_class_table(
    session: Session, row: CoverRow, encoding: Encoding, methods: Iterable[str]
) -> ClassTable:
    """The rows of a run that keeps its classes."""
    names = ["policies", "exposure", "claimants", "claim_total"]
    policies, exposure, claimants, claims = _columns(session, RunClassRow, names, **_owner(row))
    classes, examples = (
        _load_classes(session, _owner(row), encoding),
        load_example_rows(session, row),
    )
    names = ["claim_probability", "pure_premium", "claim_frequency"]
    expected = _columns(session, PurePremiumRow, names, **_owner(row))
    names = ["premium", "severity_level", "expectile_level"]
    return ClassTable(
        ClassFigures(classes, policies, exposure, claimants, claims, examples),
        None if expected[0] is None else ExpectedLosses(*expected),
        {
            method: ClassPrices(
                *_columns(session, ClassPremiumRow, names, method=method, **_owner(row))
            )
            for method in methods
        },
    )


def _load_classes(session: Session, owner: Owner, encoding: Encoding) -> RiskClasses:
    query = select(cast(RunClassRow.levels, Text)).select_from(RunClassRow).filter_by(**owner)
    texts = session.connection().scalars(query.order_by(RunClassRow.risk_class)).all()
    known = {name: list(levels) for name, levels in encoding.factors.items()}
    parts = (texts[batch] for batch in batches(len(texts), 20))
    labels = json.loads(f"[{','.join(texts)}]") if encoding.numeric or encoding.units else []
    numeric = {name: np.array([float(x[name]) for x in labels]) for name in encoding.numeric}
    units = np.array([float(x[UNITS]) for x in labels]) if encoding.units else None
    factors = levels_from_json(parts, known)
    return RiskClasses(
        len(texts), factors, numeric, units=units, typical_units=encoding.typical_units
    )


def _columns(session: Session, table: Any, names: list[str], **which: int | str) -> list[Any]:
    """As arrays, in the order of the classes; None for one that is null or has no rows."""
    query = select(*(getattr(table, name) for name in names)).filter_by(**which)
    rows = session.connection().execute(query.order_by(table.risk_class)).all()
    columns = zip(*rows, strict=True) if rows else [(None,)] * len(names)
    return [None if column[0] is None else np.array(column, np.float64) for column in columns]
