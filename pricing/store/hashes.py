"""The hashes that bind an approval. What they cover, and in which order, is a stored format."""

import hashlib
import json
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.store.tables.results import ClassPremiumRow, FittedModelRow, MethodResultRow
from pricing.store.tables.runs import RunClassRow, RunCoverRow, RunRow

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
    many = run.spec.get("covers") or session.get(RunClassRow, (run.id, "", _FEW_CLASSES))
    return _hash(session, run, method, _WHAT_PRICES + (() if many else _CLASSES))


def _hash(session: Session, run: RunRow, method: str, hashed: tuple[_Hashed, ...]) -> str:
    digest = hashlib.sha256(_canonical([run.name, run.version, method, run.spec, run.encoding]))
    parts = _canonical_rows(session, run, "", hashed)
    # Only a run with covers has these, so the hashes of all others are as they always were.
    own = select(RunCoverRow.cover, RunCoverRow.spec, RunCoverRow.encoding).filter_by(run_id=run.id)
    for cover, spec, encoding in session.execute(own.order_by(RunCoverRow.number)).all():
        parts.append(_canonical(["cover 1", cover, spec, encoding]))
        parts += _canonical_rows(session, run, cover, hashed)
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


def _canonical_rows(
    session: Session, run: RunRow, cover: str, hashed: tuple[_Hashed, ...]
) -> list[bytes]:
    parts, owner = [], {"run_id": run.id, "cover": cover}
    for table, key_length, names in hashed:
        query = select(*(getattr(table, name) for name in names)).filter_by(**owner)
        # Sorted here, because databases differ in how they order text.
        rows = sorted(map(list, session.execute(query)), key=lambda row: row[:key_length])
        parts.append(_canonical(rows))
    kept = select(MethodResultRow.method, MethodResultRow.tariff).filter_by(**owner)
    if tariffs := {name: tariff for name, tariff in session.execute(kept) if tariff is not None}:
        parts.append(_canonical(tariffs))
    return parts


def _canonical(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
