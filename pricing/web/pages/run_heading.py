"""What stands above each of a run's pages."""

from typing import Any

from sqlalchemy.orm import Session

from pricing.governance.review.run_list import listed_run
from pricing.store.runs import has_table
from pricing.store.tables.runs import RunRow


def run_heading(session: Session, run: RunRow) -> dict[str, Any]:
    """The run as the list has it, and what there is to show of it."""
    shown = {"has_data": run.portfolio_id is not None, "has_table": has_table(session, run.id)}
    return listed_run(session, run) | shown
