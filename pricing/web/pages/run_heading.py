"""What stands above each of a run's pages."""

from dataclasses import dataclass

from sqlalchemy.orm import Session

from pricing.governance.review.run_list import ListedRun, listed_run
from pricing.records import fields_of
from pricing.store.runs import has_table
from pricing.store.tables.runs import RunRow


@dataclass(frozen=True, kw_only=True)
class RunHeading(ListedRun):
    """The run as the list has it, and what there is to show of it."""

    has_data: bool
    has_table: bool


def run_heading(session: Session, run: RunRow) -> RunHeading:
    """The heading of a stored run."""
    return RunHeading(
        **fields_of(listed_run(session, run)),
        has_data=run.portfolio_id is not None,
        has_table=has_table(session, run.id),
    )
