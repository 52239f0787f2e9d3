"""Which schema a database has, and bringing it up to date."""

from typing import TYPE_CHECKING

from sqlalchemy import Connection, inspect, select, text

from pricing.errors import PricingError
from pricing.settings import Settings
from pricing.shipped import MIGRATIONS
from pricing.store.database import Database, lock

if TYPE_CHECKING:
    from alembic.config import Config

# Every revision has it, and no other application is likely to.
_OUR_TABLE = "job_needs"


def revisions() -> list[str]:
    """Oldest first. They are read from file names, which spares most commands Alembic's import."""
    return sorted(path.name.split("_")[0] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def stored_revision(connection: Connection) -> str | None:
    """None for an empty database."""
    tables = inspect(connection).get_table_names()
    if "alembic_version" not in tables:
        return None
    if _OUR_TABLE not in tables:
        raise _another_application("alembic_version")
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def check_revision(revision: str | None, older_allowed: bool = False) -> None:
    """Refuse a schema that this release cannot use."""
    if revision is not None and revision not in revisions():
        raise PricingError(
            f"the database has schema {revision}, which is newer than this release knows; "
            "upgrade the pricing package"
        )
    if revision not in (None, revisions()[-1]) and not older_allowed:
        raise PricingError(
            f"the database has the older schema {revision}; run `pricing db upgrade`"
        )


def open_database(settings: Settings) -> Database:
    """The database, ready for use. An empty one gets its schema."""
    database = Database(settings)
    with database.reading() as session:
        revision = stored_revision(session.connection())
    check_revision(revision)
    if revision is None:
        upgrade(database)
    return database


def upgrade(database: Database) -> str | None:
    """Apply every missing migration in one transaction. Gives the revision that was there."""
    from alembic import command

    from pricing.store.quote_numbers import start_numbering
    from pricing.store.tables import Base
    from pricing.store.tables.governance import TimeZoneRow
    from pricing.zones import machine_zone

    with database.writing() as session:
        lock(session, "schema")
        before = stored_revision(session.connection())
        check_revision(before, older_allowed=True)
        present = inspect(session.connection()).get_table_names()
        if before is None and (taken := Base.metadata.tables.keys() & present):
            raise _another_application(min(taken))
        command.upgrade(alembic_config(session.connection()), "head")
        if session.scalar(select(TimeZoneRow.id).limit(1)) is None:
            session.add(TimeZoneRow(name=machine_zone()))
        start_numbering(session.connection())
    return before


def alembic_config(connection: Connection) -> "Config":
    """Alembic, set to work on this connection."""
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def _another_application(table: str) -> PricingError:
    return PricingError(
        f"the database holds another application's table {table}; set PRICING_DATABASE_URL to an "
        "empty database, or to a PostgreSQL schema of its own"
    )
