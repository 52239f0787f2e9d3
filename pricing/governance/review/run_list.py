"""The list of runs with where each one stands, in the same few queries however many there are."""

from collections import defaultdict
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from pricing.errors import InputError, suggestion
from pricing.governance.review.impacts import Pair, keep_impacts_later, pair_with
from pricing.governance.review.submissions import latest_submissions
from pricing.governance.review.tariffs import Publication, predecessor, tariff_history
from pricing.ratemaking.comparison.worst_case import challenger_rank
from pricing.store import runs as stored
from pricing.store.database import Database
from pricing.store.tables.governance import ImpactRow
from pricing.store.tables.portfolios import PortfolioRow
from pricing.store.tables.results import GiniComparisonRow
from pricing.store.tables.runs import RunRow

SORT_KEYS = (
    *("run", "name", "status", "state", "author", "created_at"),
    *("total", "method", "rate_change", "gini"),
)

# A run that was published more than once is in the first of these that one of them is in.
_PUBLISHED_STATES = {
    "in force": "in force",
    "scheduled": "scheduled",
    "superseded": "superseded",
    "replaced": "superseded",
}


def list_runs(
    session: Session,
    name: str | None = None,
    status: str | None = None,
    limit: int | None = None,
    offset: int = 0,
    sort: str = "-run",
) -> list[dict[str, Any]]:
    """Sorted by one of `SORT_KEYS`, falling with a minus before it. Empty values come last.

    `method` is the leading one, and `gini` its worst held-out index. The
    `rate_change` is on the tariff that it `follows`, and `pending` until that has been computed.
    """
    key, falling = sort.removeprefix("-"), sort.startswith("-")
    if key not in SORT_KEYS:
        raise InputError(f"runs cannot be sorted by '{key}'. {suggestion(key, SORT_KEYS)}")
    runs = stored.list_runs(session, name, status)
    _add_standing(session, runs, name)
    known = [run for run in runs if run[key] is not None]
    known.sort(key=lambda run: run[key], reverse=falling)
    return (known + [run for run in runs if run[key] is None])[offset:][:limit]


def listed_run(session: Session, run: RunRow) -> dict[str, Any]:
    """One run, as the list has it."""
    runs = stored.list_runs(session, run_id=run.id)
    _add_standing(session, runs, run.name)
    return runs[0]


def compute_rate_changes(database: Database, runs: list[dict[str, Any]]) -> None:
    """Start on those of these listed runs that are pending, so that a later list has them."""
    pairs = (
        pair_with(run["follows"], run["run"], run["method"], True) for run in runs if run["pending"]
    )
    keep_impacts_later(database, filter(None, pairs))


def _add_standing(session: Session, runs: list[dict[str, Any]], name: str | None) -> None:
    histories: dict[str, list[Publication]] = defaultdict(list)
    for entry in tariff_history(session, name or None):
        histories[entry["name"]].append(entry)
    submissions = latest_submissions(session)
    methods = stored.leading_methods(session, runs[0]["run"] if len(runs) == 1 else None)
    with_current = select(RunRow.id).join(PortfolioRow).where(PortfolioRow.has_current_premium)
    have_current, indices = set(session.scalars(with_current)), _worst_indices(session, methods)
    kept = select(*(getattr(ImpactRow, field) for field in Pair._fields), ImpactRow.change)
    changes = {Pair(*pair): change for *pair, change in session.execute(kept)}
    for run in runs:
        run_id, history, method = run["run"], histories[run["name"]], methods.get(run["run"])
        own = {entry["state"] for entry in history if entry["run"] == run_id}
        unpublished = submissions[run_id]["state"] if run_id in submissions else run["status"]
        follows = pair = None
        if method and run["status"] == "succeeded":
            follows = predecessor(history, run_id)
            pair = pair_with(follows, run_id, method, run_id in have_current)
        run |= {
            "state": next((to for x, to in _PUBLISHED_STATES.items() if x in own), unpublished),
            "method": method,
            "follows": follows and {key: follows[key] for key in ("run", "version", "method")},
            "rate_change": changes.get(pair) if pair else None,
            "pending": pair is not None and pair not in changes,
            "gini": indices.get(run_id),
        }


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
