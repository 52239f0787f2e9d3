"""What a run keeps of each cover before any job is done."""

from dataclasses import asdict

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.whole import WholeExperience
from pricing.spec.covers import WHOLE
from pricing.store.classes import CoverRow, save_classes
from pricing.store.tables.runs import RunCoverRow, RunRow


def save_experience(session: Session, run: RunRow, experience: Experience) -> None:
    """Write the encoding and the classes, of the whole and of each cover."""
    run.encoding = asdict(experience.encoding)
    save_classes(session, run, experience.spec, experience.figures)
    if not isinstance(experience, WholeExperience):
        return
    for number, (name, cover) in enumerate(experience.covers.items()):
        row = RunCoverRow(run_id=run.id, cover=name, number=number, flat=name in experience.flat)
        row.spec, row.encoding = cover.spec.stored(), asdict(cover.encoding)
        save_classes(session, row, cover.spec, cover.figures)
        session.add(row)


def cover_rows(session: Session, run: RunRow) -> dict[str, RunCoverRow]:
    """In the spec's order. There are none if the spec lists no covers."""
    if not run.spec.get("covers"):
        return {}
    query = select(RunCoverRow).filter_by(run_id=run.id).order_by(RunCoverRow.number)
    return {row.cover: row for row in session.scalars(query)}


def cover_row(session: Session, run: RunRow, cover: str) -> CoverRow:
    """The row that has a cover's spec and encoding."""
    return run if cover == WHOLE else session.get_one(RunCoverRow, (run.id, cover))
