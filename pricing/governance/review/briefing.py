"""What a reviewer is shown: the tariff that a run would follow, and how the two differ."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from sqlalchemy.orm import Session

from pricing.governance.monitoring.history import ListedMonitoring, latest_before
from pricing.governance.review.acknowledgement import serious_warnings
from pricing.governance.review.decisions import require_premiums
from pricing.governance.review.impacts import baselines, impacts_for, pair_with
from pricing.governance.review.tariffs import Publication, tariff_history
from pricing.notices import Notice, listed
from pricing.portfolio.levels import folded
from pricing.ratemaking.comparison.book_figures import BookFigures, book_figures
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.records import Record
from pricing.runs.comparing.difference import changed, flat_keys, paired
from pricing.runs.comparing.pairs import InputChanges
from pricing.spec.sections import Spec
from pricing.store.classes import load_portfolio_summary
from pricing.store.database import Database
from pricing.store.portfolios import find_portfolio
from pricing.store.results import load_findings, load_tariff
from pricing.store.runs import find_run, find_succeeded_run, leading_methods
from pricing.store.tables.runs import RunRow


@dataclass(frozen=True, kw_only=True)
class Briefing(Record):
    """One method of a run, against the tariff that it follows or would follow."""

    run: int
    method: str
    book: BookFigures | None = None
    effective: date | None = None
    """The first day that was asked about, if any."""
    follows: Publication | None = None
    impact: Impact | None = None
    """Against `follows`; with no tariff to follow, against any current premiums."""
    in_force_today: Publication | None = None
    """Only if `follows` is still to come."""
    impact_today: Impact | None = None
    impact_on_current: Impact | None = None
    monitoring: ListedMonitoring | None = None
    """How the tariff that it follows did, or else an earlier version."""
    pending: bool = False
    """A large run's impact is still being computed; ask again."""
    changes: InputChanges | None = None
    warnings: list[Notice] = field(default_factory=list)
    """How quote requests that work today could fail, or be answered differently."""
    serious_warnings: list[Notice] = field(default_factory=list)
    """The run's own, as far as they concern the method."""


def briefing(
    database: Database,
    reference: str | int,
    method: str | None = None,
    effective: date | None = None,
    wait: bool = True,
    findings: Findings | None = None,
) -> Briefing:
    """A run against the tariff that it follows, or would follow if published on `effective`.

    The method is by default the one submitted, else `table`, else the recommended one. With no
    tariff to follow, the impact is on the current premiums, if the portfolio has them. Without
    `wait`, a large run's impact that is not yet kept is left to compute, and `pending` is true.
    A caller that has loaded the run's `findings` passes them.
    """
    with database.reading() as session:
        run = find_succeeded_run(session, reference)
        method = method or leading_methods(session, run.id)[run.id]
        require_premiums(session, run, method)
        findings = findings or load_findings(session, run)
        follows, in_force = baselines(tariff_history(session, run.name), run.id, effective)
        has_current = find_portfolio(session, run.portfolio_id).has_current_premium
        pairs = [
            pair_with(follows, run.id, method, has_current),
            pair_with(in_force, run.id, method, False),
        ]
        monitoring = latest_before(session, run, follows.run if follows else None)
        changes, warnings = None, []
        if follows:
            earlier = find_run(session, follows.run)
            before = load_tariff(session, earlier, follows.method)
            after = load_tariff(session, run, method)
            warnings = [
                *_breaking(before.columns, after.columns, earlier.label),
                *_selling(before, after, earlier.label),
            ]
            changes = _changes(session, earlier, run)
    (impact, impact_today), pending = impacts_for(database, pairs, wait)
    on_current = findings.current_impact(method)
    return Briefing(
        run=run.id,
        method=method,
        book=book_figures(findings.summary(), method),
        effective=effective,
        follows=follows,
        impact=impact,
        in_force_today=in_force,
        impact_today=impact_today,
        impact_on_current=on_current | {"method": method, "against": CURRENT}
        if on_current
        else None,
        monitoring=monitoring,
        pending=pending,
        changes=changes,
        warnings=warnings,
        serious_warnings=serious_warnings(findings, method),
    )


def _changes(session: Session, earlier: RunRow, run: RunRow) -> InputChanges:
    before, after = (
        {**load_portfolio_summary(session, each), "source": each.source} for each in (earlier, run)
    )
    # Loaded and stored again, so that a key which a release added is no change.
    specs = (flat_keys(Spec.model_validate(each.spec).stored()) for each in (earlier, run))
    return {
        "spec": changed(*specs),
        "same_portfolio": earlier.portfolio_id == run.portfolio_id,
        "portfolio": paired(before, after),
    }


def _breaking(before: Mapping[str, Any], after: Mapping[str, Any], label: str) -> Iterator[Notice]:
    """How requests that the earlier tariff priced could fail. A number's levels are None."""
    for column, levels in after.items():
        if column not in before:
            message = f"Quote requests will need the column '{column}', which {label} does not use."
            yield Notice("new-column", message)
        elif (before[column] is None) != (levels is None):
            kind = "a number" if levels is None else f"one of {listed(list(levels))}"
            message = f"In quote requests, '{column}' will have to be {kind}, unlike with {label}."
            yield Notice("changed-column", message)
        elif levels is not None:
            known = set(map(folded, levels))
            if lost := [level for level in before[column] if folded(level) not in known]:
                message = (
                    f"Levels of '{column}' that {label} knows will be unknown: {listed(lost)}."
                )
                yield Notice("lost-level", message, len(lost))


def _selling(before: Tariff, after: Tariff, label: str) -> Iterator[Notice]:
    """How requests that stay as they are could be answered with a price that is not meant."""
    if bool(before.gross) != bool(after.gross):
        message = (
            f"Quotes will {'' if after.gross else 'no longer '}have a gross_premium, unlike "
            f"those of {label}. The impact compares risk premiums, not what customers pay."
        )
        yield Notice("changed-answer", message)
    for name in (x for x in before.spec.covers or () if x not in after.covers):
        message = f"Quotes will no longer charge for the cover {name}, unlike those of {label}."
        yield Notice("changed-answer", message)
    for name in (x for x in after.spec.covers or () if x not in before.covers):
        who = "its holders" if name in after.held_columns else "every policy"
        message = f"Quotes will charge {who} for a cover {name}, which {label} does not have."
        yield Notice("changed-answer", message)
    known = before.renewal_columns.values()
    for column in dict.fromkeys(x for x in after.renewal_columns.values() if x not in known):
        message = (
            f"Quote requests for renewals will need the column '{column}', which {label} does not "
            "use. Without it they are priced as new business, with no cap."
        )
        yield Notice("new-column", message)
