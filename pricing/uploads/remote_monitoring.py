"""Monitoring asked for over HTTP. The files are parsed in a child process."""

from pricing.child_process import FOR_A_FILE, in_child
from pricing.governance.access.roles import Action, Actor
from pricing.governance.monitoring.history import StoredMonitoring
from pricing.governance.monitoring.looking import monitor_tariff, require_tariff
from pricing.monitoring.extract import ExtractFiles
from pricing.store.database import Database


def monitor_sent(
    database: Database, actor: Actor, tariff: str, files: ExtractFiles
) -> StoredMonitoring:
    """What is quick to refuse is refused before a child is started."""
    actor.require(Action.MONITOR)
    with database.reading() as session:
        require_tariff(session, tariff)
    return in_child(FOR_A_FILE, monitor_tariff, database, actor, tariff, files)
