"""The previous rating tables of a new run: from a stored run, an upload or a file."""

from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import InputError
from pricing.ratemaking.premiums.methods import TABLE
from pricing.ratemaking.previous.attaching import Tables, previous_tables
from pricing.ratemaking.previous.files import read_previous_tables
from pricing.spec.sections import Spec
from pricing.spec.tariff import names_a_file
from pricing.store.database import Database
from pricing.store.portfolios import kept_upload
from pricing.store.results import load_findings, load_previous_tables
from pricing.store.runs import find_succeeded_run
from pricing.store.tables.portfolios import UPLOAD_REFERENCE
from pricing.store.tables.runs import RunRow
from pricing.tabular.files.sources import Upload


def find_previous_tables(database: Database, spec: Spec, may_open_files: bool) -> Tables:
    """By cover. Where files may not be opened, a path means what an earlier version read there."""
    with database.reading() as session:
        return previous_tables(spec, partial(_load, session, spec.name, may_open_files))


def _load(session: Session, name: str, may_open_files: bool, source: str) -> Tables:
    if names_a_file(source):
        return read_previous_tables(source) if may_open_files else _as_read(session, name, source)
    if upload := UPLOAD_REFERENCE.fullmatch(source):
        row = kept_upload(session, int(upload[1]))
        return read_previous_tables(Upload(row.name, row.content))
    run = find_succeeded_run(session, source)
    tables = {}
    for cover, part in load_findings(session, run).parts.items():
        if TABLE in part.allocations and (table := part.allocations[TABLE].table):
            tables[cover] = table.as_previous(part.spec.model.groups)
    if not tables:
        raise InputError(f"{run.label} has no rating table")
    return tables


def _as_read(session: Session, name: str, path: str) -> Tables:
    versions = select(RunRow).filter_by(name=name).order_by(RunRow.version.desc())
    for run in session.scalars(versions.where(RunRow.previous_tables.is_not(None))):
        specs = Spec.model_validate(run.spec).by_cover
        if found := {
            cover: table
            for cover, table in load_previous_tables(run).items()
            if (rules := specs[cover].table) and rules.previous == path
        }:
            return found
    raise InputError(
        'a spec sent over HTTP names a run, as "motor@2", or an upload, as "upload:1"; never a path'
    )
