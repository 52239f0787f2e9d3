"""The hashes that bind an approval. What they cover, and in which order, is a stored format."""

import hashlib
import json
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.store.tables.results import ClassPremiumRow, FittedModelRow, MethodResultRow
from pricing.store.tables.runs import RunClassRow, RunRow

# Each table with the length of its key, and its columns.
_Hashed = tuple[Any, int, tuple[str, ...]]
_WHAT_PRICES: tuple[_Hashed, ...] = (
    (FittedModelRow, 1, ("model", "summary", "predictor")),
    (MethodResultRow, 1, ("method", "status", "parameter", "theta_bar", "parameters")),
)
_CLASSES: tuple[_Hashed, ...] = (
    (RunClassRow, 1, ("risk_class", "levels")),
    (ClassPremiumRow, 2, ("method", "risk_class", "premium")),
)
_FEW_CLASSES = 1000


def tariff_hash(session: Session, run: RunRow, method: str) -> str:
    """SHA-256 over the chosen method and the run's spec, models, rating table and premiums."""
    return _hash(session, run, method, _WHAT_PRICES + _CLASSES)


def quoting_hash(session: Session, run: RunRow, method: str) -> str:
    """The same, but quick at any size: many classes are left out, since no quote reads them."""
    many = session.get(RunClassRow, (run.id, _FEW_CLASSES)) is not None
    return _hash(session, run, method, _WHAT_PRICES + (() if many else _CLASSES))


def _hash(session: Session, run: RunRow, method: str, hashed: tuple[_Hashed, ...]) -> str:
    digest = hashlib.sha256(_canonical([run.name, run.version, method, run.spec, run.encoding]))
    for table, key_length, names in hashed:
        query = select(*(getattr(table, name) for name in names)).filter_by(run_id=run.id)
        # Sorted here, because databases differ in how they order text.
        rows = sorted(map(list, session.execute(query)), key=lambda row: row[:key_length])
        digest.update(_canonical(rows))
    kept = select(MethodResultRow.method, MethodResultRow.tariff).filter_by(run_id=run.id)
    if tariffs := {name: tariff for name, tariff in session.execute(kept) if tariff is not None}:
        digest.update(_canonical(tariffs))
    return digest.hexdigest()


def _canonical(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
