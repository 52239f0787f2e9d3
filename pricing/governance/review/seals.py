"""Making sure that a stored tariff is the one that was reviewed.

The tariff hash covers every class, and is slow on a large run. So it is never computed under a
lock, and a quote checks only the seal: a hash of what it loads, taken together with the other.
"""

from typing import NamedTuple

from sqlalchemy.orm import Session

from pricing.child_process import in_child_if_large
from pricing.errors import PricingError
from pricing.governance.audit.trail import record
from pricing.governance.review.submissions import SubmittedTariff
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.store.database import Database, lock
from pricing.store.hashes import quoting_hash, tariff_hash
from pricing.store.results import load_tariff
from pricing.store.runs import find_run
from pricing.store.tables.governance import SealRow


class Hashes(NamedTuple):
    """Of one view of the database."""

    tariff_hash: str
    quoting_hash: str


def take_hashes(database: Database, run_id: int, method: str) -> Hashes:
    """Long work, for outside any transaction."""
    return in_child_if_large([run_id], _hashes, database, run_id, method)


def require_unaltered(database: Database, submitted: SubmittedTariff) -> Hashes:
    """Check in full, and seal a submission from before there were seals. It is long work."""
    found = take_hashes(database, submitted.run, submitted.method)
    if found.tariff_hash != submitted.tariff_hash:
        raise _altered(submitted)
    with database.reading() as session:
        seal = _seal_of(session, submitted)
    if (seal or _add_seal(database, submitted, found)) != found.quoting_hash:
        raise _altered(submitted)
    return found


def sealed_tariff(database: Database, submitted: SubmittedTariff) -> Tariff:
    """Checked and loaded in one view of the database, so that it is what was approved."""
    with database.reading() as session:
        seal = _seal_of(session, submitted)
    seal = seal or require_unaltered(database, submitted).quoting_hash
    with database.reading() as session:
        run = find_run(session, submitted.run)
        if quoting_hash(session, run, submitted.method) != seal:
            raise _altered(submitted)
        return load_tariff(session, run, submitted.method)


def _hashes(database: Database, run_id: int, method: str) -> Hashes:
    with database.reading() as session:
        run = find_run(session, run_id)
        return Hashes(tariff_hash(session, run, method), quoting_hash(session, run, method))


def _seal_of(session: Session, submitted: SubmittedTariff) -> str | None:
    return row.quoting_hash if (row := session.get(SealRow, submitted.submission)) else None


def _add_seal(database: Database, submitted: SubmittedTariff, found: Hashes) -> str:
    with database.writing() as session:
        lock(session, "audit")
        if rivals := _seal_of(session, submitted):
            return rivals
        session.add(SealRow(submission_id=submitted.submission, quoting_hash=found.quoting_hash))
        record(session, None, "seal", submitted.label, method=submitted.method, **found._asdict())
    return found.quoting_hash


def _altered(submitted: SubmittedTariff) -> PricingError:
    return PricingError(
        f"the premiums or models of {submitted.label} no longer match the hash that review bound "
        "them to: the database was altered"
    )
