"""Making sure that a stored tariff is the one that was reviewed.

The tariff hash covers every class, and is slow on a large run. So it is never computed under a
lock, and a quote checks only the seal: a hash of what it loads, taken together with the other.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlalchemy.orm import Session

from pricing.child_process import in_child_if_large
from pricing.errors import PricingError
from pricing.governance.audit.trail import record
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.store.database import Database, lock
from pricing.store.hashes import quoting_hash, tariff_hash
from pricing.store.results import load_tariff
from pricing.store.runs import find_run
from pricing.store.tables.governance import SealRow

Bound = Mapping[str, Any]
"""A submission or a publication: both name a run, a method and the hash that binds them."""


class Hashes(NamedTuple):
    """Of one view of the database."""

    tariff_hash: str
    quoting_hash: str


def take_hashes(database: Database, run_id: int, method: str) -> Hashes:
    """Long work, for outside any transaction."""
    return in_child_if_large([run_id], _hashes, database, run_id, method)


def require_unaltered(database: Database, bound: Bound) -> Hashes:
    """Check in full, and seal a submission from before there were seals. It is long work."""
    found = take_hashes(database, bound["run"], bound["method"])
    if found.tariff_hash != bound["tariff_hash"]:
        raise _altered(bound)
    with database.reading() as session:
        seal = _seal_of(session, bound)
    if (seal or _add_seal(database, bound, found)) != found.quoting_hash:
        raise _altered(bound)
    return found


def sealed_tariff(database: Database, bound: Bound) -> Tariff:
    """Checked and loaded in one view of the database, so that it is what was approved."""
    with database.reading() as session:
        seal = _seal_of(session, bound)
    seal = seal or require_unaltered(database, bound).quoting_hash
    with database.reading() as session:
        run = find_run(session, bound["run"])
        if quoting_hash(session, run, bound["method"]) != seal:
            raise _altered(bound)
        return load_tariff(session, run, bound["method"])


def _hashes(database: Database, run_id: int, method: str) -> Hashes:
    with database.reading() as session:
        run = find_run(session, run_id)
        return Hashes(tariff_hash(session, run, method), quoting_hash(session, run, method))


def _seal_of(session: Session, bound: Bound) -> str | None:
    return row.quoting_hash if (row := session.get(SealRow, bound["submission"])) else None


def _add_seal(database: Database, bound: Bound, found: Hashes) -> str:
    with database.writing() as session:
        lock(session, "audit")
        if rivals := _seal_of(session, bound):
            return rivals
        session.add(SealRow(submission_id=bound["submission"], quoting_hash=found.quoting_hash))
        record(session, None, "seal", _label(bound), method=bound["method"], **found._asdict())
    return found.quoting_hash


def _label(bound: Bound) -> str:
    return f"{bound['name']}@{bound['version']}"


def _altered(bound: Bound) -> PricingError:
    return PricingError(
        f"the premiums or models of {_label(bound)} no longer match the hash that review bound "
        "them to: the database was altered"
    )
