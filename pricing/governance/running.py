"""Importing, starting, verifying, cancelling and retrying, with permission and on the record."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sqlalchemy.orm import Session

from pricing.child_process import FOR_VERIFYING, in_child
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import acting, record
from pricing.notices import Notice
from pricing.portfolio.reading import read_portfolio
from pricing.ratemaking.experience.experience import Experience
from pricing.records import Document, Record
from pricing.runs import lifecycle
from pricing.runs.creation import Prepared, create_run, prepare_run
from pricing.runs.unattended import prepare_unattended_run
from pricing.settings import Settings
from pricing.spec.sections import Spec
from pricing.store.database import Database
from pricing.store.portfolios import save_portfolio
from pricing.store.runs import find_run, find_succeeded_run
from pricing.store.tables.runs import RunRow
from pricing.tabular.files.sources import Source

if TYPE_CHECKING:
    from pricing.runs.verifying.verification import Verification


@dataclass(frozen=True, kw_only=True)
class PortfolioHeader(Record):
    """What identifies a stored portfolio."""

    portfolio: int
    source: str
    """The file or query that it was read from."""
    policies: int
    content_hash: str


@dataclass(frozen=True, kw_only=True)
class ImportedPortfolio(PortfolioHeader):
    """A portfolio that has just been checked."""

    new: bool
    """False if the same content was stored already."""
    claimants: int
    exposure: float
    """In policy-years."""
    claim_total: float
    reconciliation: Document
    """The rows and amounts that were read, left out and kept."""
    warnings: list[Notice]


def import_portfolio(
    database: Database,
    actor: Actor,
    spec: Spec,
    policies: "Source | None" = None,
    claims: "Source | None" = None,
) -> ImportedPortfolio:
    """Check and store a portfolio, unless the same content is stored."""
    actor.require(Action.IMPORT)
    read = read_portfolio(spec, policies, claims)
    with database.writing() as session:
        row, new = save_portfolio(session, read)
        details = {"source": read.source, "content_hash": row.content_hash}
        record(session, actor.name, "import", f"portfolio {row.id}", **details)
    return ImportedPortfolio(
        portfolio=row.id,
        new=new,
        source=read.source,
        content_hash=row.content_hash,
        policies=row.policies,
        claimants=int((read.portfolio.amount > 0).sum()),
        exposure=float(read.portfolio.exposure.sum()),
        claim_total=float(read.portfolio.amount.sum()),
        reconciliation=read.reconciliation,
        warnings=read.notices,
    )


def start_run(
    database: Database,
    actor: Actor,
    spec: Spec,
    policies: "Source | None" = None,
    claims: "Source | None" = None,
    *,
    may_open_files: bool = False,
    reuse: bool = True,
) -> tuple[RunRow, Experience]:
    """Store a queued run. Nothing executes it yet.

    `may_open_files` lets table.previous be a path. Without `reuse` no earlier job is taken over.
    """
    actor.require(Action.RUN)
    prepared = prepare_run(database, spec, policies, claims, may_open_files=may_open_files)
    prepared = replace(prepared, reuse=reuse)
    with database.writing() as session:
        return store_run(session, database.settings, prepared, actor.name), prepared.experience


def store_run(
    session: Session, settings: Settings, prepared: Prepared, author: str | None
) -> RunRow:
    """The trail is locked last, so that a long import holds up nobody else."""
    run = create_run(session, settings, prepared, author)
    record(
        session,
        author,
        "run",
        run.label,
        run.created_at,
        portfolio=run.portfolio_id,
        source=run.source,
    )
    return run


def verify_run(database: Database, actor: Actor, reference: str) -> "Verification":
    """Compute a run again in a child process, and put the outcome on the record."""
    actor.require(Action.VERIFY)
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
    found = in_child(FOR_VERIFYING, _verify, database, str(run.id))
    with acting(database, actor, Action.VERIFY) as session:
        record(session, actor.name, "verify", run.label, verified=found.verified)
    return found


def _verify(database: Database, reference: str) -> "Verification":
    from pricing.runs.verifying import verification

    return verification.verify_run(database, reference)


def cancel_run(database: Database, actor: Actor, reference: str) -> RunRow:
    """Stop a run. Its finished jobs are kept."""
    actor.require(Action.RUN)
    # The run may be held for a while, so it is locked before the trail, which every quote needs.
    with database.writing() as session:
        run = lifecycle.cancel_run(session, database.settings, find_run(session, reference).id)
        record(session, actor.name, "cancel", run.label)
        return run


def retry_run(database: Database, actor: Actor, reference: str) -> RunRow:
    """Queue a failed, cancelled or interrupted run again.

    A firing that could not read its data has nothing to resume, so it becomes the next version,
    in the name of whoever retries it.
    """
    actor.require(Action.RUN)
    lifecycle.fail_abandoned_runs(database)
    with database.reading() as session:
        failed = find_run(session, reference)
    if failed.portfolio_id is None:
        prepared = prepare_unattended_run(database, Spec.model_validate(failed.spec))
        with database.writing() as session:
            run = store_run(session, database.settings, prepared, actor.name)
            record(session, actor.name, "retry", failed.label, became=run.label)
            return run
    with database.writing() as session:
        run = lifecycle.requeue_run(session, database.settings, failed.id)
        record(session, actor.name, "retry", run.label)
        return run
