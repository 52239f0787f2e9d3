"""Alembic's entry point. `pricing.store.schema` supplies the connection and its transaction."""

from alembic import context

connection = context.config.attributes["connection"]
on_sqlite = connection.dialect.name == "sqlite"
context.configure(connection=connection, render_as_batch=True)
# SQLite rebuilds a table by dropping it and renaming a copy. Between the two, a user's view of it
# is broken, and only the older way of renaming does not mind that.
if on_sqlite:
    connection.exec_driver_sql("PRAGMA legacy_alter_table = ON")
try:
    with context.begin_transaction():
        context.run_migrations()
finally:
    if on_sqlite:
        connection.exec_driver_sql("PRAGMA legacy_alter_table = OFF")
