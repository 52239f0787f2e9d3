"""From the spec's sources to a checked portfolio."""

from dataclasses import replace
from datetime import date

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Floats, Ints
from pricing.notices import Notice
from pricing.portfolio.checks.earning import warn_of_overlaps, warn_of_unearned
from pricing.portfolio.checks.meaning import meaning_notices
from pricing.portfolio.covers.gathering import gather
from pricing.portfolio.covers.held import HeldCover
from pricing.portfolio.covers.holding import among
from pricing.portfolio.customers import policy_columns, shared_codes
from pricing.portfolio.extract.cancellations import net_cancellations
from pricing.portfolio.extract.exposure import NEGATIVE
from pricing.portfolio.extract.paid import settle
from pricing.portfolio.extract.partial_year import earned_share
from pricing.portfolio.extract.rating_columns import rating_columns
from pricing.portfolio.extract.row_validator import InvalidRowError, RowValidator
from pricing.portfolio.extract.rows import read_claims, read_policies
from pricing.portfolio.extract.validation import ValidRows, cost_of_excluding, validate_rows
from pricing.portfolio.levels import (
    MISSING,
    Coded,
    combinations,
)
from pricing.portfolio.snapshot import Import, Portfolio
from pricing.spec.covers import WHOLE
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source


def read_portfolio(
    spec: Spec, policies: "Source | None" = None, claims: "Source | None" = None
) -> Import:
    """Read the spec's sources, or the ones given in their place."""
    data = spec.data
    policies = data.policies if policies is None else policies
    claims = data.claims if claims is None else claims
    if policies is None or any(own.data.amount is None for own in spec.by_cover.values()):
        raise InputError("data.policies and data.amount are required")
    if claims is not None and not data.key:
        raise InputError("claims need data.key, the column or columns that join the two tables")
    for key in ("claim_date", "claims_where", "claim_key", "booked", "claim_rows"):
        if claims is None and any(getattr(x.data, key) for x in (spec, *spec.by_cover.values())):
            raise InputError(f"data.{key} needs data.claims, a table with a row for each claim")
    policy_rows = net_cancellations(read_policies(spec, policies, claims is None), spec)
    claim_rows = None if claims is None else read_claims(spec, claims, policy_rows.table)
    try:
        checked = validate_rows(spec, policy_rows, claim_rows, data.on_invalid)
    except InvalidRowError as error:
        # Cancellations want a key, and not to be left out.
        wants_key = NEGATIVE in str(error) and not data.key
        cost = "" if wants_key else cost_of_excluding(spec, policy_rows, claim_rows)
        raise InputError(f"{error}{cost}") from None
    return _assemble(spec, checked)


def _assemble(spec: Spec, checked: ValidRows) -> Import:
    data, ledger, keys = spec.data, checked.ledger, checked.keys
    validator, claim_validator, kept = ledger.policies, ledger.claims, ledger.policies.kept
    has_claims = claim_validator is not validator
    if not kept.any():
        reasons = [notice.message for notice in validator.notices if notice.code == "excluded-rows"]
        raise InputError(
            f"{validator.table.label}: no valid policy is left. {''.join(reasons[-1:])}"
        )
    reconciliation, serious = checked.books.reconciliation(), ledger.material_exclusion()
    covers: dict[str, HeldCover] = {}
    of_covers: list[Notice] = []
    if (accounts := checked.accounts) is None:
        settled = settle(checked.paid, keys)
    else:
        serious += accounts.notices(spec)
        validator.filter_out(accounts.uncovered)
        settled, covers, of_covers = gather(
            spec, checked.paid, accounts.covers, checked.current_premiums, keys
        )
    _warn_of_rules(validator, ledger.exposure)
    for name, own in spec.by_cover.items():
        with among(validator, accounts.covers[name].paid.policies.kept if accounts else kept):
            _warn_of_missing(validator, {x: checked.columns[x] for x in rating_columns(own.model)})
    profile, profiles = _profiles(checked.columns, kept)
    period, spans = checked.periods.of_rows(kept) if checked.periods else (None, None)
    current = checked.current_premiums[WHOLE]
    names = policy_columns(data)
    key = shared_codes(validator.table, names, kept, keys if names == data.key else None)
    portfolio = Portfolio(
        exposure=ledger.exposure[kept],
        amount=settled.amount[kept],
        profile=profile,
        columns=profiles,
        position=np.flatnonzero(kept) + 1,
        claims=settled.claims.of_policies(kept),
        current_premium=None if current is None else current[kept],
        key_names=list(data.key),
        count=None if settled.count is None else settled.count[kept],
        count_is_stated=data.count is not None and not covers,
        period=period,
        period_name=data.period,
        period_spans=spans,
        customer=shared_codes(validator.table, data.customer, kept) if data.customer else key,
        reading=data.reading,
        covers=covers,
    )
    dates, rows = checked.dates and checked.dates.take(kept), validator.table.rows[kept]
    warn_of_overlaps(validator, portfolio, dates, key)
    warn_of_unearned(validator, portfolio, dates, data)
    share, of_year = earned_share(portfolio, dates, key)
    portfolio = replace(portfolio, earned_share=share)
    days = None if dates is None else (dates.start, dates.end + data.end_inclusive)
    if days is not None:
        ends = {"first_day": days[0].min(), "last_day": max(days[1].max() - 1, days[0].min())}
        reconciliation |= {key: str(date.fromordinal(int(day))) for key, day in ends.items()}
    return Import(
        portfolio,
        None if keys is None else keys.filter(kept),
        validator.table.label,
        rows,
        reconciliation,
        [
            *serious,
            *_distinct(validator.notices),
            *claim_validator.notices * has_claims,
            *of_covers,
            *of_year,
            *meaning_notices(portfolio, spec, rows),
        ],
        days,
    )


def _distinct(notices: list[Notice]) -> list[Notice]:
    """Covers that share a column say the same of it."""
    return [notice for at, notice in enumerate(notices) if notice not in notices[:at]]


def _warn_of_rules(validator: RowValidator, exposure: Floats) -> None:
    validator.warn(
        "zero-exposure",
        exposure == 0,
        "Policies with no exposure: {count}. They are out of the frequency fit; their claims "
        "stay in the total and the severity fits.",
    )


def _warn_of_missing(validator: RowValidator, columns: dict[str, Coded]) -> None:
    for name, column in columns.items():
        if MISSING in column.levels:
            message = f"Policies with the level {MISSING}: {{count}}, where '{name}' is empty."
            validator.warn("missing-level", column.codes == column.levels.index(MISSING), message)


def _profiles(columns: dict[str, Coded], kept: np.ndarray) -> tuple[Ints, dict[str, Coded]]:
    rows, by_name = np.flatnonzero(kept), dict(sorted(columns.items()))
    taken = slice(None) if kept.all() else rows
    sizes = [(column.codes[taken], len(column.levels)) for column in by_name.values()]
    profile, example = combinations(sizes, len(rows))
    example = rows[example]
    return profile, {name: column.take(example) for name, column in by_name.items()}
