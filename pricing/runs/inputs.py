"""What a job works on."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.steps import Outputs, stored_step
from pricing.runs.jobs import Attempt
from pricing.store.database import Database
from pricing.store.outputs import load_outputs
from pricing.store.portfolios import find_portfolio, load_portfolio
from pricing.store.results import load_experience
from pricing.store.tables.runs import JobNeedRow, JobRow, RunRow


class JobInputs:
    """Loads the inputs of one job after another, and keeps the last portfolio in memory."""

    def __init__(self, only: Experience | None = None) -> None:
        self._only = only
        # Kept by content, not by id: a restored database gives old ids to new things.
        self._portfolios: dict[str, Portfolio] = {}
        self._experiences: dict[str, Experience] = {}

    def load(self, database: Database, attempt: Attempt) -> tuple[Experience, Outputs]:
        """The run's experience, and the outputs of the jobs that this one needs."""
        needs = select(JobRow.kind, JobRow.name).join(JobNeedRow, JobNeedRow.needs_id == JobRow.id)
        needs = needs.where(JobNeedRow.job_id == attempt.job_id).order_by(JobRow.id)
        with database.reading() as session:
            steps = [stored_step(*need) for need in session.execute(needs)]
            inputs = load_outputs(session, attempt.run_id, steps, notices={})
            return self._only or self._experience(session, attempt.run_id), inputs

    def _experience(self, session: Session, run_id: int) -> Experience:
        run = session.get_one(RunRow, run_id)
        content = find_portfolio(session, run.portfolio_id).content_hash
        key = repr((run_id, content, run.spec))
        if key not in self._experiences:
            self._experiences.clear()
            if content not in self._portfolios:
                self._portfolios.clear()
                self._portfolios[content] = load_portfolio(session, run.portfolio_id)
            self._experiences[key] = load_experience(session, run, self._portfolios[content])
        return self._experiences[key]
