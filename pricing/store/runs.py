"""Finding and listing runs."""

import re
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Exists, func, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from pricing.errors import ConflictError, InputError, NotFoundError, suggestion
from pricing.ratemaking.comparison.leading import leading_method
from pricing.records import Document, as_document, fields_of, split_label
from pricing.store.run_headers import RunHeader, header_of
from pricing.store.tables.governance import SubmissionRow
from pricing.store.tables.results import MethodResultRow, RecommendationRow, TotalRow
from pricing.store.tables.runs import STATUSES, JobRow, RunRow


def names_a_run(reference: str) -> bool:
    """Whether it is an id or name@version, and not a name alone."""
    return "@" in reference or bool(re.fullmatch(r"[0-9]{1,9}", reference))


def find_run(session: Session, reference: str | int) -> RunRow:
    """A run by its id or name@version."""
    name, version = split_label(str(reference)) or (None, None)
    if name is not None:
        run = session.scalar(select(RunRow).filter_by(name=name, version=version))
    elif re.fullmatch(r"[0-9]{1,9}", str(reference)):
        run = session.get(RunRow, int(reference))
    else:
        raise NotFoundError(f"'{reference}' is not a run; give its id or name@version")
    if run is None:
        names = run_names(session)
        hint = f". {suggestion(name, names)}" if name and names and name not in names else ""
        raise NotFoundError(f"there is no run {reference}{hint}")
    return run


def find_succeeded_run(session: Session, reference: str | int) -> RunRow:
    """A run that has a whole result."""
    run = find_run(session, reference)
    if run.status != "succeeded":
        raise ConflictError(f"{run.label} has not succeeded; its status is {run.status}")
    return run


def run_names(session: Session) -> list[str]:
    """Every name that has a version."""
    return list(session.scalars(select(RunRow.name).distinct().order_by(RunRow.name)))


def run_header(run: RunRow) -> Document:
    """A run's header as JSON, for an answer that adds to it."""
    header: Document = as_document(header_of(run))
    return header


@dataclass(frozen=True, kw_only=True)
class RunSummary(RunHeader):
    """A run's header, with its two main results."""

    total: float | None
    """What its risk premiums have to cover."""
    recommended: str | None
    title: str | None
    """What its author called it."""
    premium_kind: Literal["risk", "gross"]
    """Gross if its spec has [commercial]."""


def list_runs(
    session: Session,
    name: str | None = None,
    status: str | None = None,
    limit: int | None = None,
    offset: int = 0,
    run_id: int | None = None,
) -> list[RunSummary]:
    """The runs of a name, of a status or all, newest first."""
    if status and status not in STATUSES:
        raise InputError(f"there is no status '{status}'. {suggestion(status, STATUSES)}")
    query = (
        select(RunRow, TotalRow.amount, RecommendationRow.method)
        .outerjoin(TotalRow, (TotalRow.run_id == RunRow.id) & (TotalRow.cover == ""))
        .outerjoin(
            RecommendationRow,
            (RecommendationRow.run_id == RunRow.id) & (RecommendationRow.cover == ""),
        )
        .order_by(RunRow.id.desc())
    )
    for column, wanted in ((RunRow.name, name), (RunRow.status, status), (RunRow.id, run_id)):
        query = query.where(column == wanted) if wanted else query
    return [
        RunSummary(
            **fields_of(header_of(run)),
            total=total,
            recommended=method,
            title=run.spec.get("title"),
            premium_kind="gross" if "commercial" in run.spec else "risk",
        )
        for run, total, method in session.execute(query.limit(limit).offset(offset))
    ]


def leading_methods(session: Session, run_id: int | None = None) -> dict[int, str]:
    """By id, the leading method of every run that has compared its methods, or of one run."""
    chosen = RecommendationRow
    submitted = select(SubmissionRow.method).where(SubmissionRow.run_id == chosen.run_id)
    latest = submitted.order_by(SubmissionRow.id.desc()).limit(1).scalar_subquery()
    query = select(chosen.run_id, _table_of(chosen.run_id), chosen.method, latest)
    query = query.where(chosen.cover == "")
    if run_id is not None:
        query = query.where(chosen.run_id == run_id)
    return {
        run: leading_method(["table"] * table, recommended, method or "")
        for run, table, recommended, method in session.execute(query)
    }


def has_table(session: Session, run_id: int) -> bool:
    """Whether the run has made a rating table."""
    return bool(session.scalar(select(_table_of(run_id))))


def _table_of(run_id: int | InstrumentedAttribute[int]) -> Exists:
    made = select(MethodResultRow).filter_by(cover="", method="table", status="ok")
    return made.where(MethodResultRow.run_id == run_id).exists()


def progress(session: Session, run_id: int) -> dict[str, int]:
    """How many of a run's jobs have succeeded, and how many it has."""
    done = func.count().filter(JobRow.status == "succeeded")
    counts = session.execute(select(done, func.count()).where(JobRow.run_id == run_id)).one()
    return {"succeeded": counts[0], "total": counts[1]}
