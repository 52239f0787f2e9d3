"""Retrying a run over HTTP."""

from pricing.child_process import FOR_A_FILE, in_child
from pricing.governance import running
from pricing.governance.access.roles import Action, Actor
from pricing.store.database import Database
from pricing.store.run_headers import RunHeader, header_of
from pricing.store.runs import find_run


def retry_run(database: Database, actor: Actor, reference: str) -> RunHeader:
    """A firing that could not read its data reads it again, which only a child process may do."""
    actor.require(Action.RUN)
    with database.reading() as session:
        run = find_run(session, reference)
    if run.portfolio_id is None:
        return in_child(FOR_A_FILE, _retry, database, actor, str(run.id))
    return _retry(database, actor, str(run.id))


def _retry(database: Database, actor: Actor, reference: str) -> RunHeader:
    return header_of(running.retry_run(database, actor, reference))
