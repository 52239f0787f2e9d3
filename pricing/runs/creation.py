"""From a spec to a stored run. Everything is checked before anything is written."""

from dataclasses import dataclass

from sqlalchemy import func, insert, select
from sqlalchemy.orm import Session

from pricing.notices import Notice
from pricing.portfolio.checks import meaning
from pricing.portfolio.reading import read_portfolio
from pricing.portfolio.snapshot import Import
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.whole import previous_of, with_previous
from pricing.ratemaking.plan import build_experience, check, plan
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.runs.lifecycle import end_run
from pricing.runs.previous import find_previous_tables
from pricing.runs.reuse import reuse_jobs
from pricing.runs.stored_reading import with_stored_reading
from pricing.settings import Settings
from pricing.spec.sections import Spec
from pricing.store.covers import save_experience
from pricing.store.database import Database, lock
from pricing.store.portfolios import find_portfolio, load_portfolio, save_portfolio
from pricing.store.tables.runs import JobNeedRow, JobRow, RunRow
from pricing.store.warnings import DATA, save_notices
from pricing.tabular.files.sources import Source
from pricing.version import __version__, libraries


@dataclass(frozen=True)
class Prepared:
    """A run that is known to be sound. `read` is None if its portfolio is already stored."""

    experience: Experience
    read: Import | None
    notices: list[Notice]
    reuse: bool = True


def prepare_run(
    database: Database,
    spec: Spec,
    policies: "Source | None" = None,
    claims: "Source | None" = None,
    *,
    may_open_files: bool = False,
) -> Prepared:
    """Read and check the spec's data, or the sources given in its place.

    `may_open_files` lets table.previous be a path, which a spec sent over HTTP must not do.
    """
    spec = resolve_methods(spec)
    previous = find_previous_tables(database, spec, may_open_files)
    if spec.data.portfolio is None:
        read = read_portfolio(spec, policies, claims)
        experience = with_previous(
            build_experience(read.portfolio, spec, read.source_rows), previous
        )
        return Prepared(experience, read, read.notices + check(experience))
    with database.reading() as session:
        stored = find_portfolio(session, spec.data.portfolio)
        spec, notices = with_stored_reading(session, spec, stored)
        notices += [Notice.stored(x) for x in stored.warnings if x["code"] not in meaning.CODES]
        portfolio = load_portfolio(session, stored.id)
    experience = with_previous(build_experience(portfolio, spec), previous)
    notices += meaning.meaning_notices(portfolio, spec, portfolio.position)
    return Prepared(experience, None, notices + check(experience))


def create_run(
    session: Session, settings: Settings, prepared: Prepared, author: str | None
) -> RunRow:
    """Store the portfolio unless it is there, then the name's next version with its jobs."""
    experience, read = prepared.experience, prepared.read
    spec = experience.spec
    if read is None:
        portfolio = find_portfolio(session, spec.data.portfolio)
    else:
        portfolio, _ = save_portfolio(session, read)
    run = _next_version(session, settings, spec, author)
    run.portfolio_id = portfolio.id
    run.source, run.reconciliation = (read or portfolio).source, (read or portfolio).reconciliation
    previous = previous_of(experience)
    run.previous_tables = {name: x.model_dump(mode="json") for name, x in previous.items()} or None
    save_experience(session, run, experience)
    save_notices(session, run.id, DATA, prepared.notices)
    steps = plan(experience)
    jobs = {
        step: JobRow(run_id=run.id, status="queued", kind=step.kind, name=step.job_name)
        for step in steps
    }
    session.add_all(jobs.values())
    session.flush()
    needs = [(jobs[step].id, jobs[need].id) for step in steps for need in steps[step]]
    session.execute(insert(JobNeedRow), [{"job_id": a, "needs_id": b} for a, b in needs])
    if prepared.reuse:
        reuse_jobs(session, run, experience, steps, jobs)
    return run


def create_failed_run(
    session: Session, settings: Settings, spec: Spec, author: str | None, error: str
) -> RunRow:
    """A version that records why an unattended run could not start."""
    run = _next_version(session, settings, spec, author)
    end_run(session, settings, run, "failed", error)
    return run


def _next_version(session: Session, settings: Settings, spec: Spec, author: str | None) -> RunRow:
    lock(session, f"name {spec.name}")
    latest = session.scalar(select(func.max(RunRow.version)).filter_by(name=spec.name))
    run = RunRow(
        name=spec.name,
        version=(latest or 0) + 1,
        status="queued",
        author=author,
        seed=spec.total.seed,
        spec=spec.stored(),
        package_version=__version__,
        libraries=libraries(),
        notify=settings.webhook_url is not None,
    )
    session.add(run)
    session.flush()
    return run
