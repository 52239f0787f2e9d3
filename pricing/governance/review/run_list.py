"""The list of runs with where each one stands, in the same few queries however many there are."""

from collections import defaultdict
from dataclasses import dataclass
from operator import attrgetter

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import InputError, suggestion
from pricing.governance.review.impacts import Followed, Pair, keep_impacts_later, pair_with
from pricing.governance.review.run_figures import changes_on_current, incomes, serious_codes
from pricing.governance.review.submissions import ReviewState, latest_submissions
from pricing.governance.review.tariffs import (
    Publication,
    PublicationState,
    predecessor,
    tariff_history,
)
from pricing.ratemaking.comparison.worst_case import challenger_rank
from pricing.records import fields_of
from pricing.store import runs as stored
from pricing.store.database import Database
from pricing.store.run_headers import RunStatus
from pricing.store.tables.governance import ImpactRow
from pricing.store.tables.portfolios import PortfolioRow
from pricing.store.tables.results import GiniComparisonRow
from pricing.store.tables.runs import RunRow

SORT_KEYS = (
    *("run", "name", "status", "state", "author", "created_at"),
    *("total", "method", "rate_change", "gini", "income", "loss_ratio"),
)

# A run that was published more than once is in the first of these that one of them is in.
_PUBLISHED_STATES = {
    PublicationState.IN_FORCE: PublicationState.IN_FORCE,
    PublicationState.SCHEDULED: PublicationState.SCHEDULED,
    PublicationState.SUPERSEDED: PublicationState.SUPERSEDED,
    PublicationState.REPLACED: PublicationState.SUPERSEDED,
}


@dataclass(frozen=True, kw_only=True)
class ListedRun(stored.RunSummary):
    """A run, with where it stands."""

    state: PublicationState | ReviewState | RunStatus
    """That of its publications; else of its review; else its status."""
    method: str | None
    """The one that was submitted, else `table`, else the recommended one."""
    follows: Followed | None
    rate_change: float | None
    """A fraction, against `follows` or else the current premiums."""
    pending: bool
    """The rate change is still being computed."""
    income: float | None
    """A year's premiums of the book in force, by the method. Null for a run of version 0.1.0."""
    loss_ratio: float | None
    """The book's expected claims over that income."""
    serious_warnings: list[str]
    """The codes of those that concern the method."""
    gini: float | None
    """The held-out index of the method's strongest challenger. Lower is better."""


def list_runs(
    session: Session,
    name: str | None = None,
    status: str | None = None,
    limit: int | None = None,
    offset: int = 0,
    sort: str = "-run",
) -> list[ListedRun]:
    """Sorted by one of `SORT_KEYS`, falling with a minus before it. Empty values come last."""
    key, falling = sort.removeprefix("-"), sort.startswith("-")
    if key not in SORT_KEYS:
        raise InputError(f"runs cannot be sorted by '{key}'. {suggestion(key, SORT_KEYS)}")
    runs = _with_standing(session, stored.list_runs(session, name, status), name)
    value = attrgetter(key)
    known = sorted((run for run in runs if value(run) is not None), key=value, reverse=falling)
    return (known + [run for run in runs if value(run) is None])[offset:][:limit]


def listed_run(session: Session, run: RunRow) -> ListedRun:
    """One run, as the list has it."""
    return _with_standing(session, stored.list_runs(session, run_id=run.id), run.name)[0]


def compute_rate_changes(database: Database, runs: list[ListedRun]) -> None:
    """Start on those of these listed runs that are pending, so that a later list has them."""
    pairs = (
        pair_with(run.follows, run.run, run.method, True)
        for run in runs
        if run.pending and run.method
    )
    keep_impacts_later(database, filter(None, pairs))


def _with_standing(
    session: Session, runs: list[stored.RunSummary], name: str | None
) -> list[ListedRun]:
    histories: dict[str, list[Publication]] = defaultdict(list)
    for entry in tariff_history(session, name or None):
        histories[entry.name].append(entry)
    submissions = latest_submissions(session)
    methods = stored.leading_methods(session, runs[0].run if len(runs) == 1 else None)
    with_current = select(RunRow.id).join(PortfolioRow).where(PortfolioRow.has_current_premium)
    have_current, indices = set(session.scalars(with_current)), _worst_indices(session, methods)
    kept = select(*(getattr(ImpactRow, field) for field in Pair._fields), ImpactRow.change)
    changes = {Pair(*pair): change for *pair, change in session.execute(kept)}
    books, serious = incomes(session, methods), serious_codes(session, methods)
    on_current = changes_on_current(session, methods)

    def listed(run: stored.RunSummary) -> ListedRun:
        history, method = histories[run.name], methods.get(run.run)
        own = {entry.state for entry in history if entry.run == run.run}
        published = next((to for state, to in _PUBLISHED_STATES.items() if state in own), None)
        revoked = run.run in submissions and submissions[run.run].revocation
        if revoked and published is not PublicationState.IN_FORCE:
            published = None
        follows = pair = None
        if method and run.status is RunStatus.SUCCEEDED:
            if earlier := predecessor(history, run.run):
                follows = Followed(run=earlier.run, version=earlier.version, method=earlier.method)
            pair = pair_with(follows, run.run, method, run.run in have_current)
        change = changes.get(pair) if pair else None
        if pair and change is None and not follows:
            change = on_current.get(run.run)
        income, loss_ratio = books.get(run.run, (None, None))
        return ListedRun(
            **fields_of(run),
            state=published
            or (submissions[run.run].state if run.run in submissions else run.status),
            method=method,
            follows=follows,
            rate_change=change,
            pending=pair is not None and pair not in changes and change is None,
            income=income,
            loss_ratio=loss_ratio,
            serious_warnings=serious.get(run.run, []),
            gini=indices.get(run.run),
        )

    return list(map(listed, runs))


def _worst_indices(session: Session, methods: dict[int, str]) -> dict[int, float]:
    """By run: the held-out index of the method's strongest challenger. Lower is better."""
    row = GiniComparisonRow
    query = select(row.run_id, row.base, row.gini_index, row.standard_error)
    query = query.where(row.sample == "holdout", row.base.in_(set(methods.values())))
    challenges = defaultdict(list)
    for run_id, base, index, error in session.execute(query):
        if methods.get(run_id) == base:
            challenges[run_id].append((index, error))
    return {
        run: max(found, key=lambda x: challenger_rank(*x))[0] for run, found in challenges.items()
    }
