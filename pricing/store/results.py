"""A stored run as a `Result`, and the hash that approval is bound to."""

import hashlib
import json
from typing import Any

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.portfolio.classes import RiskClasses
from pricing.portfolio.levels import Coded, number_levels
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.ratemaking.result import Result
from pricing.ratemaking.steps import stored_step
from pricing.spec.sections import Spec
from pricing.store.bulk import insert_columns
from pricing.store.outputs import load_outputs
from pricing.store.portfolios import levels_as_json
from pricing.store.tables.results import ClassPremiumRow, FittedModelRow, MethodResultRow
from pricing.store.tables.runs import JobRow, RunClassRow, RunRow
from pricing.store.warnings import DATA, load_notices

_IN_RESULT = ("total", "fit", "allocation", "comparison")

# Approvals are bound to exactly these columns in this order; it is a stored format.
_HASHED: tuple[tuple[Any, int, tuple[str, ...]], ...] = (
    (FittedModelRow, 1, ("model", "summary", "predictor")),
    (MethodResultRow, 1, ("method", "status", "parameter", "theta_bar", "parameters")),
    (RunClassRow, 1, ("risk_class", "levels")),
    (ClassPremiumRow, 2, ("method", "risk_class", "premium")),
)


def save_classes(session: Session, run_id: int, figures: ClassFigures) -> None:
    """Write a run's risk classes."""
    classes = figures.classes
    levels = classes.factors | {name: number_levels(x) for name, x in classes.numeric.items()}
    columns = {
        "run_id": run_id,
        "risk_class": np.arange(classes.size),
        "levels": levels_as_json(levels, classes.size),
        "policies": figures.policies.astype(np.int64),
        "exposure": figures.exposure,
        "claimants": figures.claimants.astype(np.int64),
        "claim_total": figures.claim_total,
        "example_row": figures.example_rows,
    }
    insert_columns(session, RunClassRow, columns)


def load_example_rows(session: Session, run_id: int) -> np.ndarray:
    """For each class, the source row of one of its policies."""
    query = select(RunClassRow.example_row).filter_by(run_id=run_id)
    return np.array(session.scalars(query.order_by(RunClassRow.risk_class)).all(), np.intp)


def load_result(session: Session, run: RunRow) -> Result:
    """What a run that has a portfolio has found so far."""
    encoding = Encoding(**(run.encoding or {}))
    done = select(JobRow.kind, JobRow.name).filter_by(run_id=run.id, status="succeeded")
    notices = load_notices(session, run.id)
    steps = [stored_step(*row) for row in session.execute(done) if row.kind in _IN_RESULT]
    return Result(
        Spec.model_validate(run.spec),
        _load_figures(session, run.id, encoding),
        encoding,
        load_outputs(session, run.id, steps, notices),
        notices.get(DATA, []),
    )


def _load_figures(session: Session, run_id: int, encoding: Encoding) -> ClassFigures:
    table = RunClassRow
    query = select(table.levels, table.policies, table.exposure, table.claimants, table.claim_total)
    rows = session.execute(query.filter_by(run_id=run_id).order_by(table.risk_class)).all()
    labels, *observed = zip(*rows, strict=True)
    factors = {}
    for name, known in encoding.factors.items():
        place = {level: at for at, level in enumerate(known)}
        factors[name] = Coded(list(known), np.array([place[label[name]] for label in labels]))
    numeric = {
        name: np.array([float(label[name]) for label in labels]) for name in encoding.numeric
    }
    policies, exposure, claimants, claim_total = np.array(observed, np.float64)
    classes, examples = RiskClasses(len(rows), factors, numeric), load_example_rows(session, run_id)
    return ClassFigures(classes, policies, exposure, claimants, claim_total, examples)


def tariff_hash(session: Session, run: RunRow, method: str) -> str:
    """SHA-256 over the chosen method and the run's spec, models, parameters and premiums."""
    digest = hashlib.sha256(_canonical([run.name, run.version, method, run.spec, run.encoding]))
    for table, key_length, names in _HASHED:
        query = select(*(getattr(table, name) for name in names)).filter_by(run_id=run.id)
        # Sorted here, because databases differ in how they order text.
        rows = sorted(map(list, session.execute(query)), key=lambda row: row[:key_length])
        digest.update(_canonical(rows))
    return digest.hexdigest()


def _canonical(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
