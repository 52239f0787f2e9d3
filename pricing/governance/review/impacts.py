"""What a tariff does to its policies' premiums. That is long work, so each answer is kept."""

import logging
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, cast

from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from pricing.child_process import FOR_RECORDS, are_small, in_child, in_child_if_large
from pricing.errors import InputError
from pricing.governance.review.submissions import latest_submissions
from pricing.governance.review.tariffs import Publication, predecessor, tariff_history
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.records import Record
from pricing.store.database import Database
from pricing.store.runs import find_run
from pricing.store.tables.governance import ImpactRow
from pricing.store.tables.portfolios import PortfolioRow

log = logging.getLogger(__name__)

# As the table of impacts names the current premiums.
_CURRENT = "current"

_under_way: set[tuple[Database, "Pair"]] = set()
_claiming, _one_at_a_time = threading.Lock(), threading.Lock()


class Pair(NamedTuple):
    """The key of an impact. The current premiums count as a method of the run itself."""

    run_id: int
    method: str
    earlier_run_id: int
    earlier_method: str

    @property
    def runs(self) -> list[int]:
        """The ids of both."""
        return [self.run_id, self.earlier_run_id]


@dataclass(frozen=True, kw_only=True)
class Followed(Record):
    """The tariff that a rate change is measured from."""

    run: int
    version: int
    method: str


def pair_with(
    earlier: Publication | Followed | None, run_id: int, method: str, has_current_premium: bool
) -> Pair | None:
    """Against a publication; failing that, against the portfolio's current premiums."""
    if earlier:
        return Pair(run_id, method, earlier.run, earlier.method)
    return Pair(run_id, method, run_id, _CURRENT) if has_current_premium else None


def baselines(
    history: Sequence[Publication], run_id: int, effective: date | None = None
) -> tuple[Publication | None, Publication | None]:
    """What the run would follow; and if that is still to come, what is in force today."""
    follows = predecessor(history, run_id, effective)
    if follows is None or not follows.is_scheduled:
        return follows, None
    return follows, next((entry for entry in history if entry.in_force), None)


def kept_impact(session: Session, pair: Pair) -> Impact | None:
    """None until it has been computed."""
    return cast(Impact, row.impact) if (row := session.get(ImpactRow, pair)) else None


def keep_impacts(database: Database, pairs: Iterable[Pair]) -> None:
    """Compute those that are not yet kept. Call it outside any lock."""
    with database.reading() as session:
        missing = [pair for pair in pairs if kept_impact(session, pair) is None]
    if missing:
        runs = [run for pair in missing for run in pair.runs]
        in_child_if_large(runs, _compute, database, missing)


def keep_impacts_later(database: Database, pairs: Iterable[Pair]) -> None:
    """Have a child process compute them, and do not wait."""
    with _claiming:
        ours = [pair for pair in pairs if (database, pair) not in _under_way]
        _under_way.update((database, pair) for pair in ours)

    def work() -> None:
        try:
            with _one_at_a_time:
                in_child(FOR_RECORDS, _compute, database, ours)
        except Exception:
            log.exception("an impact could not be computed")
        finally:
            _under_way.difference_update((database, pair) for pair in ours)

    if ours:
        threading.Thread(target=work, daemon=True).start()


def impacts_for(
    database: Database, pairs: Sequence[Pair | None], wait: bool
) -> tuple[list[Impact | None], bool]:
    """Each pair's impact, and whether any is pending. Without `wait`, a large run's may be."""

    def kept() -> list[Impact | None]:
        with database.reading() as session:
            return [kept_impact(session, pair) if pair else None for pair in pairs]

    found = kept()
    missing = [pair for pair, impact in zip(pairs, found, strict=True) if pair and impact is None]
    if not missing:
        return found, False
    if wait or are_small(database, [run for pair in missing for run in pair.runs]):
        keep_impacts(database, missing)
        return kept(), False
    keep_impacts_later(database, missing)
    return found, True


def keep_awaited_impacts(database: Database, name: str) -> None:
    """After a change to a name, get ready what the reviewers of its open submissions will see."""
    try:
        with database.reading() as session:
            pairs = _awaited(session, name)
        keep_impacts(database, pairs)
    except Exception:  # The change is committed, so it must not be reported as failed.
        log.exception("the impacts for %s could not be computed; they will be when asked for", name)


def _awaited(session: Session, name: str) -> list[Pair]:
    history, pairs = tariff_history(session, name), []
    begun = {entry.run for entry in history if not entry.is_scheduled}
    for run_id, entry in latest_submissions(session).items():
        if entry.name == name and entry.is_live:
            if run_id in begun:
                continue
            portfolio = session.get_one(PortfolioRow, find_run(session, run_id).portfolio_id)
            follows, in_force = baselines(history, run_id)
            pairs.append(pair_with(follows, run_id, entry.method, portfolio.has_current_premium))
            pairs.append(pair_with(in_force, run_id, entry.method, False))
    return [pair for pair in pairs if pair]


def _compute(database: Database, pairs: list[Pair]) -> None:
    for pair in pairs:
        with database.reading() as session:
            if kept_impact(session, pair) is not None:
                continue
            impact = _impact(session, pair)
        # Someone else may have been quicker, with the same answer.
        with suppress(IntegrityError), database.writing() as session:
            session.add(ImpactRow(**pair._asdict(), change=impact.get("change"), impact=impact))


def _impact(session: Session, pair: Pair) -> Impact:
    # Listing runs uses this module, and must not wait for NumPy.
    from pricing.runs.comparing.changes import Changes
    from pricing.store.results import load_findings

    run, earlier = (find_run(session, run_id) for run_id in pair.runs)
    changes = Changes(session, run, load_findings(session, run))
    try:
        if pair.earlier_method == _CURRENT:
            return changes.since_current(pair.method)
        before = load_findings(session, earlier)
        found = changes.since(earlier, before, pair.earlier_method, pair.method)
    except InputError as error:
        found = {"policies": 0, "reason": str(error)}
    return found | {"method": pair.method, "against": pair.earlier_method}
