"""Checking everything that an installation depends on."""

import socket
from typing import TypedDict

from sqlalchemy import exc, func, select
from sqlalchemy.orm import Session

from pricing.errors import InputError, PricingError, suggestion
from pricing.settings import Settings
from pricing.store import schema
from pricing.store.database import Database, clock, describe
from pricing.store.services import live_services
from pricing.store.tables.base import now
from pricing.store.tables.operations import ScheduleRow
from pricing.store.tables.runs import ACTIVE, JobRow, RunRow
from pricing.version import __version__

_CHECKS = ("database", "schema", "broker", "workers", "scheduler")
_OVERDUE_SECONDS = 3600
_PROBE_SECONDS, _BUSY_PROBE_SECONDS = 10, 1

Finding = tuple[bool, str]


class Check(TypedDict):
    """Whether one thing that an installation depends on works, and what was found."""

    ok: bool
    detail: str


def diagnose(settings: Settings, only: str | None = None) -> dict[str, Check]:
    """Each check, with whether it passed and what was found. Nothing is changed.

    `only` names one check, which then counts only this machine's services.
    """
    if only is not None and only not in _CHECKS:
        raise InputError(f"there is no check '{only}'. {suggestion(only, _CHECKS)}")
    database, only_this_host = Database(settings), only is not None
    found = dict.fromkeys(_CHECKS, (False, "not checked"))
    found["broker"] = _broker(settings)
    try:
        with database.reading() as session:
            version = ".".join(map(str, session.connection().dialect.server_version_info or ()))
            found["database"] = (True, f"{database.engine.name} {version} answers")
            revision = schema.stored_revision(session.connection())
            schema.check_revision(revision)
            found["schema"] = (True, f"revision {revision}" if revision else "made on first use")
            found["workers"] = _workers(session, settings, revision, only_this_host)
            found["scheduler"] = _scheduler(session, settings, revision, only_this_host)
        if settings.broker_url and found["workers"][0] and only in (None, "workers"):
            passed, detail = _trial_job(database, only_this_host)
            found["workers"] = passed, f"{found['workers'][1]}; {detail}"
    except exc.SQLAlchemyError as error:
        found["database"] = (False, describe(error))
    except PricingError as error:
        found["schema"] = (False, str(error))
    return {
        name: Check(ok=passed, detail=detail)
        for name, (passed, detail) in found.items()
        if only in (None, name)
    }


def _broker(settings: Settings) -> Finding:
    if settings.broker_url is None:
        return True, "none is set, so runs execute in the calling process"
    import redis

    from pricing.dispatch.broker import Broker

    try:
        return True, f"Redis answers; messages waiting: {Broker(settings.broker_url).backlog()}"
    except redis.RedisError as error:
        return False, describe(error)


def _trial_job(database: Database, here: bool) -> Finding:
    """A worker can be alive, and yet unable to execute anything."""
    import redis
    from kombu.exceptions import KombuError

    from pricing.dispatch.broker import HOST_QUEUE, QUEUE, Broker

    seconds = _BUSY_PROBE_SECONDS if _at_work(database, here) else _PROBE_SECONDS
    try:
        answer = Broker(database.settings.broker_url).probe(HOST_QUEUE if here else QUEUE, seconds)
    except (KombuError, redis.RedisError, OSError) as error:
        return False, f"a trial job could not be sent: {describe(error)}"
    if answer is None:
        if _at_work(database, here):
            return True, "busy with real jobs"
        return False, f"a trial job was not done in {seconds} s; see the workers' logs"
    if answer["problem"]:
        return False, f"a trial job failed on {answer['worker']}: {answer['problem']}"
    with database.reading() as session:
        if answer["worker"] not in [row.process for row in live_services(session, "worker")]:
            return (
                False,
                f"a trial job went to {answer['worker']}, which this database does not know",
            )
    return True, "a trial job was done"


def _at_work(database: Database, here: bool) -> bool:
    with database.reading() as session:
        held = select(JobRow.worker).join(RunRow).where(RunRow.executor.is_(None))
        held = held.where(JobRow.status == "running", JobRow.lease_until > clock(session))
        return bool(session.scalar(held.where(JobRow.worker.startswith(_host(here))).limit(1)))


def _host(only_this_host: bool) -> str:
    """What the names of the processes that count begin with."""
    return f"{socket.gethostname()}:" if only_this_host else ""


def _alive(session: Session, kind: str, only_this_host: bool) -> list[str]:
    """The package version of each live service."""
    host = _host(only_this_host)
    return [
        row.package_version for row in live_services(session, kind) if row.process.startswith(host)
    ]


def _workers(session: Session, settings: Settings, revision: str | None, here: bool) -> Finding:
    versions = _alive(session, "worker", here) if revision else []
    ours = versions.count(__version__)
    others = f"; {len(versions) - ours} of another version" if len(versions) > ours else ""
    stranded = select(RunRow).where(RunRow.status.in_(ACTIVE), RunRow.executor.is_(None))
    stranded = stranded.where(RunRow.package_version.not_in([__version__, *versions]))
    if revision and not here and (run := session.scalar(stranded.limit(1))):
        return (
            False,
            f"{run.label} waits for version {run.package_version}; cancel it, or start one",
        )
    if settings.broker_url is None:
        return True, f"none needed without a broker{others}"
    return ours > 0, f"{ours} listening{others}"


def _scheduler(session: Session, settings: Settings, revision: str | None, here: bool) -> Finding:
    alive = len(_alive(session, "scheduler", here)) if revision else 0
    due = session.scalar(select(func.min(ScheduleRow.next_due_at))) if revision else None
    if due and (now() - due).total_seconds() > _OVERDUE_SECONDS:
        return False, f"{alive} running, and a schedule has been due since {due.isoformat()}"
    if alive or here:
        return alive > 0, f"{alive} running"
    if due is None:
        return True, "none running, and there are no schedules"
    if settings.broker_url is None:
        return True, "none running; no schedule is overdue for `pricing scheduler --once`"
    return False, "none running, but there are schedules"
