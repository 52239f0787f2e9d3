"""What stands above each of a run's pages."""

from typing import Any

from sqlalchemy.orm import Session

from pricing.governance.review.run_list import list_runs
from pricing.ratemaking.premiums.methods import TABLE
from pricing.store.runs import proposed_methods
from pricing.store.tables.runs import RunRow


def run_heading(session: Session, run: RunRow) -> dict[str, Any]:
    """The run as the list has it, and what there is to show of it."""
    listed = next(entry for entry in list_runs(session, run.name) if entry["run"] == run.id)
    has_table = proposed_methods(session, run.id).get(run.id) == TABLE
    return listed | {"has_data": run.portfolio_id is not None, "has_table": has_table}
