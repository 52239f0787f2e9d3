"""Setting an extract beside a stored tariff, and keeping what was found. No quote is recorded."""

from datetime import date

from sqlalchemy.orm import Session

from pricing.errors import NotFoundError, suggestion
from pricing.governance.access.roles import Action, Actor
from pricing.governance.audit.trail import acting, record
from pricing.governance.monitoring.history import StoredMonitoring, header_of, stored
from pricing.governance.review.tariffs import standing, tariff_history
from pricing.monitoring.comparing import Watched, compare_extract
from pricing.monitoring.extract import ExtractFiles
from pricing.monitoring.results import Monitoring, Verdict
from pricing.records import as_document
from pricing.store.database import Database
from pricing.store.results import load_digest, load_findings
from pricing.store.runs import find_run, find_succeeded_run, leading_methods, names_a_run, run_names
from pricing.store.tables.monitoring import MonitoringRow
from pricing.store.tables.operations import NotificationRow
from pricing.store.tables.runs import RunRow


def monitor_tariff(
    database: Database, actor: Actor, tariff: str, files: ExtractFiles
) -> StoredMonitoring:
    """`tariff` is a run, or a name whose publications each take the rows that start under them."""
    actor.require(Action.MONITOR)
    found = look_at(database, tariff, files)
    with acting(database, actor, Action.MONITOR) as session:
        row = new_monitoring(session, database, tariff, actor.name)
        keep_result(session, row, found)
        return stored(session, row, found)


def look_at(database: Database, tariff: str, files: ExtractFiles) -> Monitoring:
    """The long work, outside any transaction."""
    with database.reading() as session:
        watched = _watched(session, tariff)
    return compare_extract(watched, files)


def new_monitoring(
    session: Session, database: Database, tariff: str, author: str | None
) -> MonitoringRow:
    """A monitoring's row, queued. `tariff` is a run or a name."""
    name = find_run(session, tariff).name if names_a_run(tariff) else tariff
    notify = database.settings.webhook_url is not None
    row = MonitoringRow(tariff=tariff, name=name, status="queued", author=author, notify=notify)
    session.add(row)
    session.flush()
    return row


def keep_result(session: Session, row: MonitoringRow, found: Monitoring) -> None:
    """End it with a verdict. The webhook is told of any but `hold`."""
    row.status, row.verdict, row.run_id = "succeeded", found.verdict.value, found.tariffs[-1].run
    row.as_of = str(found.as_of) if found.as_of else None
    row.result, row.summary = as_document(found), as_document(found.summary)
    details = {"monitoring": row.id, "verdict": row.verdict, "source": found.source}
    record(session, row.author, "monitor", found.tariffs[-1].label, **details)
    if found.verdict != Verdict.HOLD:
        tell_webhook(session, row, row.verdict)


def tell_webhook(session: Session, row: MonitoringRow, outcome: str) -> None:
    """In the transaction that ends it."""
    if row.notify:
        told = {"event": f"monitoring.{outcome}", "run": row.run_id, "name": row.name}
        told |= as_document(header_of(session, row)) | (row.summary or {})
        session.add(NotificationRow(payload=told | {"as_of": row.as_of}))


def require_tariff(session: Session, tariff: str) -> None:
    """Refuse a run that has no result, and a name that was never published."""
    if names_a_run(tariff):
        find_succeeded_run(session, tariff)
    elif not standing(tariff_history(session, tariff)):
        names = run_names(session)
        if tariff not in names:
            raise NotFoundError(f"there is no tariff '{tariff}'. {suggestion(tariff, names)}")
        raise NotFoundError(f"no version of {tariff} is published; name a run, such as {tariff}@1")


def _watched(session: Session, tariff: str) -> list[Watched]:
    require_tariff(session, tariff)
    if names_a_run(tariff):
        run = find_run(session, tariff)
        return [_of_run(session, run, leading_methods(session, run.id)[run.id])]
    return [
        _of_run(session, find_run(session, x.run), x.method, x.effective, x.replaced_on)
        for x in reversed(standing(tariff_history(session, tariff)))
    ]


def _of_run(
    session: Session, run: RunRow, method: str, first: date | None = None, after: date | None = None
) -> Watched:
    findings = load_findings(session, run)
    digest = load_digest(session, run, findings)
    return Watched(findings, method, run.label, run.id, first, after, digest)
