"""Plain SQL, as an analyst or a tamperer would use it."""

from sqlalchemy import text


def _verbatim(sql):
    return text(sql.replace(":", r"\:"))


def rows(database, query):
    with database.reading() as session:
        return [tuple(row) for row in session.execute(_verbatim(query))]


def value(database, query):
    return rows(database, query)[0][0]


def change(database, statement):
    with database.writing() as session:
        session.execute(_verbatim(statement))


def tamper(database, table, *statements):
    """Change a guarded table, as only whoever owns the database can."""
    if database.engine.name == "postgresql":
        change(database, f"ALTER TABLE {table} DISABLE TRIGGER ALL")
    else:
        for event in ("insert", "update", "delete"):
            change(database, f"DROP TRIGGER IF EXISTS {table}_no_{event}")
    for statement in statements:
        change(database, statement)


def row_counts(database, run_id):
    tables = "jobs totals fitted_models method_results class_premiums gini_comparisons warnings"
    query = "SELECT count(*) FROM {} WHERE run_id = {}"
    return {table: value(database, query.format(table, run_id)) for table in tables.split()}
