"""Finding the jobs that a lost message or a dead worker has left undone."""

from sqlalchemy import select

from pricing.runs import jobs
from pricing.runs.lifecycle import fail_abandoned_runs, lock_run
from pricing.store.database import Database
from pricing.store.tables.runs import ACTIVE, RunRow
from pricing.version import __version__


def sweep(database: Database, patience: float) -> list[int]:
    """The jobs to send: those that are ready and were not sent in the last `patience` seconds."""
    fail_abandoned_runs(database)
    ours = select(RunRow.id).filter_by(package_version=__version__, executor=None)
    with database.reading() as session:
        run_ids = session.scalars(ours.where(RunRow.status.in_(ACTIVE)).order_by(RunRow.id)).all()
    unsent = []
    for run_id in run_ids:
        with database.writing() as session:
            jobs.recover(session, database.settings, lock_run(session, database.settings, run_id))
            unsent += jobs.take_unsent(session, run_id, patience)
    return unsent
