"""Which rows of the policies and the claims are valid, and what each of them holds."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.portfolio.checks.placeholders import warn_of_erased_numbers, warn_of_unused_markers
from pricing.portfolio.covers.accounts import CoverAccounts
from pricing.portfolio.covers.gathering import summed_premiums
from pricing.portfolio.covers.holding import among, read_held_columns, read_holders
from pricing.portfolio.covers.splitting import keep_covered, select_claims, split_claims
from pricing.portfolio.extract import amounts
from pricing.portfolio.extract.claim_rows import ClaimDetails
from pricing.portfolio.extract.exposure import PolicyDates, read_exposure, read_policy_dates
from pricing.portfolio.extract.joining import join_claims
from pricing.portfolio.extract.paid import Paid, check_paid, policy_counts
from pricing.portfolio.extract.periods import Periods, read_periods
from pricing.portfolio.extract.rating_columns import rating_columns
from pricing.portfolio.extract.reconciliation import Ledger
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.extract.rows import Rows
from pricing.portfolio.levels import (
    Coded,
    read_keys,
)
from pricing.spec.covers import WHOLE
from pricing.spec.data import DataSpec
from pricing.spec.sections import Spec


@dataclass(frozen=True)
class ValidRows:
    """Every row of the policies, with `paid` for every row that holds an amount.

    `current_premiums` has the whole policy's and each cover's.
    """

    ledger: Ledger
    columns: dict[str, Coded]
    keys: pa.ChunkedArray | None
    current_premiums: dict[str, Floats | None]
    paid: Paid
    periods: Periods | None
    dates: PolicyDates | None
    accounts: CoverAccounts | None = None

    @property
    def books(self) -> Ledger | CoverAccounts:
        """What accounts for every row and amount."""
        return self.accounts or self.ledger


def validate_rows(spec: Spec, policies: Rows, claims: Rows | None, on_invalid: str) -> ValidRows:
    """Read every cell, and join the claims. `on_invalid` stands in for the spec's."""
    data, numbers, specs = spec.data, policies.numbers, spec.by_cover
    validator = policies.validator(on_invalid)
    paid, claim_validator = (
        (claims, claims.validator(on_invalid)) if claims else (policies, validator)
    )
    amount_columns = [*dict.fromkeys(x for own in specs.values() for x in own.data.amounts)]
    claim_validator.amounts = amounts.row_amounts(
        paid.numbers, spec.with_data(amount=amount_columns).data
    )
    rated = {
        x for own in specs.values() for x in (*rating_columns(own.model), *own.model.coordinates)
    }
    warn_of_erased_numbers(validator, numbers, data, rated)
    if claims:
        warn_of_erased_numbers(claim_validator, claims.numbers, data, ())
    warn_of_unused_markers(validator, data, [*validator.table.columns, *paid.table.columns])
    dates = read_policy_dates(validator, data)
    counted = all(
        x.data.count
        or (claims and x.model.frequency == "poisson")
        or x.model.frequency == "tweedie"
        for x in specs.values()
    )
    exposure = read_exposure(validator, numbers, data, dates, counted)
    holders = read_holders(validator, spec)
    columns = read_held_columns(validator, numbers, specs, holders)
    current = {WHOLE: _current_premiums(validator, policies, data)} if spec.covers else {}
    counts = {}
    for name, own in specs.items():
        with among(validator, holders[name]):
            current[name] = _current_premiums(validator, policies, own.data)
            counts[name] = policy_counts(own.data, validator, policies, claims)
    starts = dates.start if dates else None
    periods = read_periods(validator, data.period, data.date_order, starts) if data.period else None
    period = periods.column if periods else None
    if periods and not dates:
        periods.leave_out_after(validator, data.as_of)
    keys = read_keys(validator.table, data.key) if data.key else None
    claim_policy, claim_period = np.arange(len(exposure)), period.codes if period else None
    details = ClaimDetails()
    selection = select_claims(spec, specs, paid) if spec.covers else None
    if claims:
        join = partial(join_claims, data, keys=keys, dates=dates, periods=periods)
        if selection:
            selection = keep_covered(selection, validator, claim_validator, join)
        joined = join(validator, claim_validator)
        claim_policy, claim_period, details = joined.policy, joined.period, joined.details
    whole = Paid(data, validator, claim_validator, claim_policy, counts.get(WHOLE), details)
    unreadable = np.any([paid.numbers[name].unreadable for name in amount_columns], axis=0)
    ledger = Ledger(validator, claim_validator, exposure, period, claim_period, unreadable)
    if selection is None:
        whole = check_paid(whole, paid, spec.model)
        return ValidRows(ledger, columns, keys, current, whole, periods, dates)
    if current[WHOLE] is None:
        current[WHOLE] = summed_premiums({name: current[name] for name in specs}, holders)
    covers = split_claims(spec, whole, paid, selection, holders, counts)
    uncovered = validator.kept & ~np.any([*holders.values()], axis=0)
    accounts = CoverAccounts(ledger, covers, selection.stray, selection.in_no_cover, uncovered)
    return ValidRows(ledger, columns, keys, current, whole, periods, dates, accounts)


def _current_premiums(validator: RowValidator, policies: Rows, data: DataSpec) -> Floats | None:
    if not data.current_premium:
        return None
    current = policies.numbers[data.current_premium].values
    remedy = (
        "Every row needs one, in earlier periods too; or take data.current_premium out of the spec"
    )
    validator.reject(~(current > 0), data.current_premium, "is not a positive premium", remedy)
    return current


def cost_of_excluding(spec: Spec, policies: Rows, claims: Rows | None) -> str:
    """The end of a refusal: what would be lost without the invalid rows."""
    try:
        checked = validate_rows(spec, policies, claims, "exclude")
    except InputError:
        return ""
    if not checked.ledger.policies.kept.any():
        return ""
    return f'. Setting data.on_invalid = "exclude" would leave out {checked.books.cost()}'
