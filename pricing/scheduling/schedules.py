"""Adding, listing and removing schedules."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlalchemy.orm import Session

from pricing.child_process import in_child_if_large_portfolio
from pricing.errors import ConflictError, InputError, NotFoundError
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import acting, record
from pricing.governance.monitoring.looking import require_tariff
from pricing.ratemaking.premiums.methods import resolve_methods
from pricing.runs.creation import prepare_run
from pricing.scheduling.due_times import next_due
from pricing.scheduling.history import LIVE_SCHEDULES, Schedule, schedule_of
from pricing.spec.data import Query
from pricing.spec.sections import Spec
from pricing.store.database import Database
from pricing.store.runs import find_run, names_a_run
from pricing.store.tables.base import now
from pricing.store.tables.operations import ScheduleRow
from pricing.uploads.kept_files import remote_spec


def add_schedule(
    database: Database,
    actor: Actor,
    spec: Spec,
    cron: str,
    timezone: str,
    start: datetime | None = None,
) -> Schedule:
    """The spec is kept as it is now; its data is read at each firing after `start`."""
    actor.require(Action.SCHEDULE)
    if spec.data.portfolio is not None:
        in_child_if_large_portfolio(spec.data.portfolio, _check, database, spec)
    with acting(database, actor, Action.SCHEDULE) as session:
        for key, source in (("policies", spec.data.policies), ("claims", spec.data.claims)):
            if isinstance(source, Query) and source != source.without_secrets():
                raise InputError(f"data.{key}: a schedule never stores a password; use url_env")
        row = ScheduleRow(name=spec.name, spec=resolve_methods(spec).stored(), owner=actor.name)
        return _add(session, row, cron, timezone, start)


def add_monitoring_schedule(
    database: Database,
    actor: Actor,
    tariff: str,
    paths: Mapping[str, Path],
    cron: str,
    timezone: str,
    start: datetime | None = None,
) -> Schedule:
    """`paths` are those of the policies and any claims, which are read at each firing."""
    with acting(database, actor, Action.SCHEDULE) as session:
        require_tariff(session, tariff)
        name = find_run(session, tariff).label if names_a_run(tariff) else tariff
        extract = {role: str(path.absolute()) for role, path in paths.items()}
        row = ScheduleRow(name=name, spec={}, extract=extract, owner=actor.name)
        return _add(session, row, cron, timezone, start)


def _add(
    session: Session, row: ScheduleRow, cron: str, timezone: str, start: datetime | None
) -> Schedule:
    row.cron, row.timezone = " ".join(cron.split()), timezone
    row.next_due_at = next_due(row.cron, timezone, start or now())
    details = {"name": row.name, "cron": row.cron, "timezone": timezone}
    for other in session.scalars(LIVE_SCHEDULES.filter_by(**details)):
        if (other.extract is None) == (row.extract is None):
            does = "monitors" if row.extract else "runs"
            raise ConflictError(f"schedule {other.id} already {does} {row.name} at these times")
    session.add(row)
    session.flush()
    record(session, row.owner, "add schedule", f"schedule {row.id}", **details)
    return schedule_of(session, row)


def add_remote_schedule(
    database: Database, actor: Actor, document: Mapping[str, Any], cron: str, timezone: str
) -> Schedule:
    """Schedule a spec from outside."""
    actor.require(Action.SCHEDULE)
    spec = remote_spec(database, document)
    if spec.data.portfolio is None:
        raise InputError("a schedule made over HTTP needs data.portfolio; import the upload first")
    return add_schedule(database, actor, spec, cron, timezone)


def _check(database: Database, spec: Spec) -> None:
    prepare_run(database, spec, may_open_files=True)


def remove_schedule(database: Database, actor: Actor, reference: str) -> Schedule:
    """By its id, or by its name if that has one schedule."""
    actor.require(Action.SCHEDULE)
    # A firing locks the schedule and then the trail, so this must too.
    with database.writing() as session:
        active = session.scalars(LIVE_SCHEDULES).all()
        found = [row for row in active if str(row.id) == reference]
        found = found or [row for row in active if row.name == reference]
        if not found:
            raise NotFoundError(f"there is no schedule {reference}")
        if len(found) > 1:
            raise InputError(f"{reference} has {len(found)} schedules; give the id of one")
        found[0].next_due_at = None
        session.flush()
        record(
            session, actor.name, "remove schedule", f"schedule {found[0].id}", name=found[0].name
        )
        return schedule_of(session, found[0])
