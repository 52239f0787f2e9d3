"""Taking over the finished jobs of earlier runs whose inputs are unchanged."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.notices import Notice
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.whole import named_covers, previous_of
from pricing.ratemaking.reuse import Plan, RunInputs, unchanged_steps
from pricing.ratemaking.steps import AnyStep, stored_step
from pricing.spec.covers import WHOLE
from pricing.spec.sections import Spec
from pricing.store.classes import load_example_rows
from pricing.store.covers import cover_row, cover_rows
from pricing.store.outputs import copy_output
from pricing.store.results import load_previous_tables
from pricing.store.tables.runs import JobNeedRow, JobRow, RunRow
from pricing.store.warnings import load_notices
from pricing.version import __version__, libraries

# The latest runs on a portfolio, among which to look.
_CANDIDATES = 20


def reusable_steps(
    session: Session, portfolio_id: int, experience: Experience, plan: Plan
) -> dict[AnyStep, RunRow]:
    """In the plan's order, each with the latest run that did it with this code and libraries."""
    specs = {
        name: x.spec for name, x in ({WHOLE: experience} | {**named_covers(experience)}).items()
    }
    inputs = RunInputs(specs, previous_of(experience))
    latest = select(RunRow).filter_by(portfolio_id=portfolio_id, package_version=__version__)
    found: dict[AnyStep, RunRow] = {}
    for run in session.scalars(latest.order_by(RunRow.id.desc()).limit(_CANDIDATES)).all():
        if run.libraries == libraries() and (done := _done(session, run)).keys() - found.keys():
            unchanged = unchanged_steps(plan, inputs, done, _inputs(session, run))
            found = dict.fromkeys(unchanged, run) | found
    return {step: found[step] for step in plan if step in found}


def reuse_jobs(
    session: Session,
    run: RunRow,
    experience: Experience,
    plan: Plan,
    jobs: Mapping[AnyStep, JobRow],
) -> None:
    """Finish those of a new run's jobs that need not be done again."""
    assert run.portfolio_id is not None
    notices: dict[int, dict[str, list[Notice]]] = {}
    for step, earlier in reusable_steps(session, run.portfolio_id, experience, plan).items():
        if earlier.id not in notices:
            notices[earlier.id] = load_notices(session, earlier.id)
        own = notices[earlier.id].get(str(step), [])
        own = _renumbered(session, earlier, experience, step.cover, own)
        copy_output(session, earlier.id, run.id, step, own)
        jobs[step].status, jobs[step].seconds, jobs[step].reused_from = "succeeded", 0, earlier.id
    session.flush()


def _renumbered(
    session: Session, earlier: RunRow, experience: Experience, cover: str, notices: list[Notice]
) -> list[Notice]:
    """The same policies may have had other row numbers in the earlier run's source."""
    if not any(notice.rows for notice in notices):
        return notices
    old = load_example_rows(session, cover_row(session, earlier, cover))
    new = named_covers(experience).get(cover, experience).example_rows
    named = np.isin(old, [row for notice in notices for row in notice.rows])
    rows = dict(zip(old[named].tolist(), new[named].tolist(), strict=True))
    return [replace(x, rows=[rows.get(row, row) for row in x.rows]) for x in notices]


def _done(session: Session, run: RunRow) -> Plan:
    """The steps that succeeded, each with those that it needed."""
    jobs = select(JobRow.id, JobRow.kind, JobRow.name).filter_by(run_id=run.id, status="succeeded")
    steps = {job.id: stored_step(job.kind, job.name) for job in session.execute(jobs)}
    done: dict[AnyStep, list[AnyStep]] = {step: [] for step in steps.values()}
    for need in session.scalars(select(JobNeedRow).where(JobNeedRow.job_id.in_(steps))):
        done[steps[need.job_id]].append(steps[need.needs_id])
    return done


def _inputs(session: Session, run: RunRow) -> RunInputs:
    documents = {WHOLE: run.spec} | {name: x.spec for name, x in cover_rows(session, run).items()}
    specs = {name: Spec.model_validate(document) for name, document in documents.items()}
    return RunInputs(specs, load_previous_tables(run))
