"""Opening the database as somebody."""

from typing import TYPE_CHECKING

from pricing.settings import Settings

if TYPE_CHECKING:
    from pricing.governance.access.roles import Actor
    from pricing.store.database import Database


def connect() -> tuple["Database", "Actor"]:
    """The database, and who is acting. Whoever gets this far may read."""
    from pricing.governance.access.tokens import command_line_actor
    from pricing.runs.lifecycle import fail_abandoned_runs
    from pricing.store.schema import open_database

    database = open_database(Settings.from_environment())
    actor = command_line_actor(database)
    fail_abandoned_runs(database)
    return database, actor
