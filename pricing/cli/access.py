"""Opening the database as somebody."""

from typing import TYPE_CHECKING

from pricing.governance.access.roles import Action, Actor
from pricing.settings import Settings

if TYPE_CHECKING:
    from pricing.store.database import Database


def connect(action: Action = Action.READ) -> tuple["Database", Actor]:
    """The database, and who is acting, if they may do that much."""
    from pricing.governance.access.tokens import command_line_actor
    from pricing.runs.lifecycle import fail_abandoned_runs
    from pricing.store.schema import open_database

    database = open_database(Settings.from_environment())
    actor = command_line_actor(database)
    actor.require(action)
    fail_abandoned_runs(database)
    return database, actor
