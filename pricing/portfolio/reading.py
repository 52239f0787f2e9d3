"""From the spec's sources to a checked portfolio."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pricing.errors import InputError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.portfolio import amounts
from pricing.portfolio.claim_rows import ClaimDetails, as_movements
from pricing.portfolio.claims import Claims, claimant_counts
from pricing.portfolio.customers import read_customers
from pricing.portfolio.exposure import read_cover, read_exposure
from pricing.portfolio.joining import join_claims
from pricing.portfolio.levels import (
    MISSING,
    Coded,
    combinations,
    read_keys,
)
from pricing.portfolio.periods import Periods, read_periods
from pricing.portfolio.rating_columns import rating_columns, read_rating_columns
from pricing.portfolio.reconciliation import Ledger, warn_of_repeats
from pricing.portfolio.row_validator import InvalidRowError, RowValidator
from pricing.portfolio.rows import Rows, read_claims, read_policies
from pricing.portfolio.snapshot import Import, Portfolio
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source


@dataclass(frozen=True)
class _Checked:
    """Every row of the policies, with `claim_policy` for every row that holds an amount."""

    ledger: Ledger
    columns: dict[str, Coded]
    keys: pa.ChunkedArray | None
    current_premium: Floats | None
    claim_policy: Ints
    stated_counts: Floats | None
    periods: Periods | None
    details: ClaimDetails


def read_portfolio(
    spec: Spec, policies: "Source | None" = None, claims: "Source | None" = None
) -> Import:
    """Read the spec's sources, or the ones given in their place."""
    data = spec.data
    policies = data.policies if policies is None else policies
    claims = data.claims if claims is None else claims
    if policies is None or data.amount is None:
        raise InputError("data.policies and data.amount are required")
    if claims is not None and not data.key:
        raise InputError("claims need data.key, the column or columns that join the two tables")
    for key in ("claim_date", "claims_where", "claim_key", "booked", "claim_rows"):
        if claims is None and getattr(data, key):
            raise InputError(f"data.{key} needs data.claims, a table with a row for each claim")
    policy_rows = read_policies(spec, policies, has_amounts=claims is None)
    claim_rows = None if claims is None else read_claims(data, claims, policy_rows.table)
    try:
        checked = _check(spec, policy_rows, claim_rows, data.on_invalid)
    except InvalidRowError as error:
        raise InputError(f"{error}{_cost_of_excluding(spec, policy_rows, claim_rows)}") from None
    return _assemble(spec, checked)


def _check(spec: Spec, policies: Rows, claims: Rows | None, on_invalid: str) -> _Checked:
    data, model, numbers = spec.data, spec.model, policies.numbers
    validator = policies.validator(on_invalid)
    paid, claim_validator = (
        (claims, claims.validator(on_invalid)) if claims else (policies, validator)
    )
    claim_validator.amounts = amounts.row_amounts(paid.numbers, data)
    cover = read_cover(validator, data)
    counted = bool(data.count or (claims and model.frequency == "poisson"))
    exposure = read_exposure(validator, numbers, data, cover, counted)
    columns = read_rating_columns(validator, numbers, model.factors, model.banded, model.numeric)
    located = [name for name in model.coordinates if name not in columns]
    columns |= read_rating_columns(validator, numbers, located, located, [])
    current = numbers[data.current_premium].values if data.current_premium else None
    if current is not None and data.current_premium:
        remedy = (
            "Every row needs one, in earlier periods too; or take data.current_premium out of "
            "the spec"
        )
        validator.reject(~(current > 0), data.current_premium, "is not a positive premium", remedy)
    starts = cover.start if cover else None
    periods = read_periods(validator, data.period, data.date_order, starts) if data.period else None
    period = periods.column if periods else None
    # The policies' own counts would include the claims that are filtered out.
    in_claims = claims and data.count in claims.numbers
    by_claim = bool(in_claims and (data.claims_where or data.count not in numbers))
    counts = None
    if data.count and not by_claim:
        counts = amounts.read_counts(validator, numbers, data.count)
    keys = read_keys(validator.table, data.key) if data.key else None
    claim_policy, claim_period = np.arange(len(exposure)), period.codes if period else None
    details = ClaimDetails()
    if claims:
        joined = join_claims(data, validator, claim_validator, keys, cover, periods)
        claim_policy, claim_period, details = joined.policy, joined.period, joined.details
    amounts.check_amounts(claim_validator, paid.numbers, data)
    if data.count and counts is None:
        of_claims = amounts.read_counts(claim_validator, paid.numbers, data.count)
        if data.amount_is_average:
            amounts.multiply_averages(claim_validator, of_claims, data)
        positive = claim_validator.kept & (claim_validator.amounts > 0)
        counts = sum_by(claim_policy[positive], np.fmax(of_claims[positive], 1), len(exposure))
    elif counts is not None and data.amount_is_average:
        rows = np.bincount(claim_policy[claim_validator.kept], minlength=len(exposure))
        claim_validator.reject(
            rows[claim_policy] > 1,
            data.amounts[0],
            "is one of several average claims of its policy",
            f"Give '{data.count}' in the claims table alone",
        )
        amounts.multiply_averages(claim_validator, counts[claim_policy], data)
    unreadable = np.any([paid.numbers[name].unreadable for name in data.amounts], axis=0)
    ledger = Ledger(validator, claim_validator, exposure, period, claim_period, unreadable)
    return _Checked(ledger, columns, keys, current, claim_policy, counts, periods, details)


def _cost_of_excluding(spec: Spec, policies: Rows, claims: Rows | None) -> str:
    try:
        ledger = _check(spec, policies, claims, "exclude").ledger
    except InputError:
        return ""
    if not ledger.policies.kept.any():
        return ""
    return f'. Setting data.on_invalid = "exclude" would leave out {ledger.cost()}'


def _assemble(spec: Spec, checked: _Checked) -> Import:
    data, ledger, keys = spec.data, checked.ledger, checked.keys
    validator, claim_validator, kept = ledger.policies, ledger.claims, ledger.policies.kept
    has_claims = claim_validator is not validator
    if not kept.any():
        reasons = [notice.message for notice in validator.notices if notice.code == "excluded-rows"]
        raise InputError(
            f"{validator.table.label}: no valid policy is left. {''.join(reasons[-1:])}"
        )
    reconciliation, serious = ledger.reconciliation(), ledger.material_exclusion()
    if keys is not None:
        warn_of_repeats(claim_validator, checked.claim_policy if has_claims else keys, has_claims)
    is_claim = claim_validator.kept & (has_claims | (claim_validator.amounts != 0))
    details, movements = checked.details, as_movements(claim_validator, data, checked.details)
    claims = Claims(
        checked.claim_policy, movements, details.number, details.loss_day, details.booked_day
    ).take(is_claim)
    validator.amounts = amount = amounts.net_amounts(claims.policy, claims.amount, len(kept))
    count = None
    if data.count and checked.stated_counts is not None:
        amounts.warn_of_counts(validator, checked.stated_counts, data.count)
        count = claimant_counts(checked.stated_counts, amount)[kept]
    elif has_claims:
        count = claims.counts(amount)[kept]
    rated = {name: checked.columns[name] for name in rating_columns(spec.model)}
    _warn_of_rules(validator, claim_validator, ledger.exposure, rated)
    profile, profiles = _profiles(checked.columns, kept)
    period, spans = checked.periods.of_rows(kept) if checked.periods else (None, None)
    current = checked.current_premium
    portfolio = Portfolio(
        exposure=ledger.exposure[kept],
        amount=amount[kept],
        profile=profile,
        columns=profiles,
        position=np.flatnonzero(kept) + 1,
        claims=claims.of_policies(kept),
        current_premium=None if current is None else current[kept],
        key_names=list(data.key),
        count=count,
        count_is_stated=data.count is not None,
        period=period,
        period_name=data.period,
        period_spans=spans,
        customer=read_customers(validator.table, data, kept),
        reading=data.reading,
    )
    return Import(
        portfolio,
        None if keys is None else keys.filter(kept),
        validator.table.label,
        validator.table.rows[kept],
        reconciliation,
        serious + validator.notices + (claim_validator.notices if has_claims else []),
    )


def _warn_of_rules(
    validator: RowValidator,
    claim_validator: RowValidator,
    exposure: Floats,
    columns: dict[str, Coded],
) -> None:
    validator.warn(
        "zero-exposure",
        exposure == 0,
        "Policies with no exposure: {count}. They are out of the frequency fit; their claims "
        "stay in the total and the severity fits.",
    )
    claim_validator.warn(
        "recoveries",
        claim_validator.amounts < 0,
        "Negative amounts (recoveries): {count}. They are netted per policy. A net amount of 0 or "
        "less is no claim to the models, but stays in the total and the Gini index.",
    )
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
