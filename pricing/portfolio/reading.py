"""From the spec's sources to a checked portfolio."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from pricing.errors import InputError
from pricing.estimators.arrays import Floats, Ints
from pricing.notices import Notice
from pricing.portfolio.checks.earning import warn_of_overlaps, warn_of_unearned
from pricing.portfolio.checks.meaning import meaning_notices
from pricing.portfolio.checks.placeholders import warn_of_erased_numbers, warn_of_unused_markers
from pricing.portfolio.covers.accounts import CoverAccounts
from pricing.portfolio.covers.gathering import gather, summed_premiums
from pricing.portfolio.covers.held import HeldCover
from pricing.portfolio.covers.holding import among, read_held_columns, read_holders
from pricing.portfolio.covers.splitting import keep_covered, select_claims, split_claims
from pricing.portfolio.customers import policy_columns, shared_codes
from pricing.portfolio.extract import amounts
from pricing.portfolio.extract.cancellations import net_cancellations
from pricing.portfolio.extract.claim_rows import ClaimDetails
from pricing.portfolio.extract.exposure import NEGATIVE, Cover, read_cover, read_exposure
from pricing.portfolio.extract.joining import join_claims
from pricing.portfolio.extract.paid import Paid, check_paid, policy_counts, settle
from pricing.portfolio.extract.partial_year import earned_share
from pricing.portfolio.extract.periods import Periods, read_periods
from pricing.portfolio.extract.rating_columns import rating_columns
from pricing.portfolio.extract.reconciliation import Ledger
from pricing.portfolio.extract.row_validator import InvalidRowError, RowValidator
from pricing.portfolio.extract.rows import Rows, read_claims, read_policies
from pricing.portfolio.levels import (
    MISSING,
    Coded,
    combinations,
    read_keys,
)
from pricing.portfolio.snapshot import Import, Portfolio
from pricing.spec.covers import WHOLE
from pricing.spec.data import DataSpec
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source


@dataclass(frozen=True)
class _Checked:
    """Every row of the policies, with `paid` for every row that holds an amount.

    `current_premiums` has the whole policy's and each cover's.
    """

    ledger: Ledger
    columns: dict[str, Coded]
    keys: pa.ChunkedArray | None
    current_premiums: dict[str, Floats | None]
    paid: Paid
    periods: Periods | None
    cover: Cover | None
    accounts: CoverAccounts | None = None

    @property
    def books(self) -> Ledger | CoverAccounts:
        """What accounts for every row and amount."""
        return self.accounts or self.ledger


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
        checked = _check(spec, policy_rows, claim_rows, data.on_invalid)
    except InvalidRowError as error:
        # Cancellations want a key, and not to be left out.
        wants_key = NEGATIVE in str(error) and not data.key
        cost = "" if wants_key else _cost_of_excluding(spec, policy_rows, claim_rows)
        raise InputError(f"{error}{cost}") from None
    return _assemble(spec, checked)


def _check(spec: Spec, policies: Rows, claims: Rows | None, on_invalid: str) -> _Checked:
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
    cover = read_cover(validator, data)
    counted = all(
        x.data.count
        or (claims and x.model.frequency == "poisson")
        or x.model.frequency == "tweedie"
        for x in specs.values()
    )
    exposure = read_exposure(validator, numbers, data, cover, counted)
    holders = read_holders(validator, spec)
    columns = read_held_columns(validator, numbers, specs, holders)
    current = {WHOLE: _current_premiums(validator, policies, data)} if spec.covers else {}
    counts = {}
    for name, own in specs.items():
        with among(validator, holders[name]):
            current[name] = _current_premiums(validator, policies, own.data)
            counts[name] = policy_counts(own.data, validator, policies, claims)
    starts = cover.start if cover else None
    periods = read_periods(validator, data.period, data.date_order, starts) if data.period else None
    period = periods.column if periods else None
    if periods and not cover:
        periods.leave_out_after(validator, data.as_of)
    keys = read_keys(validator.table, data.key) if data.key else None
    claim_policy, claim_period = np.arange(len(exposure)), period.codes if period else None
    details = ClaimDetails()
    selection = select_claims(spec, specs, paid) if spec.covers else None
    if claims:
        join = partial(join_claims, data, keys=keys, cover=cover, periods=periods)
        if selection:
            selection = keep_covered(selection, validator, claim_validator, join)
        joined = join(validator, claim_validator)
        claim_policy, claim_period, details = joined.policy, joined.period, joined.details
    whole = Paid(data, validator, claim_validator, claim_policy, counts.get(WHOLE), details)
    unreadable = np.any([paid.numbers[name].unreadable for name in amount_columns], axis=0)
    ledger = Ledger(validator, claim_validator, exposure, period, claim_period, unreadable)
    if selection is None:
        whole = check_paid(whole, paid, spec.model)
        return _Checked(ledger, columns, keys, current, whole, periods, cover)
    if current[WHOLE] is None:
        current[WHOLE] = summed_premiums({name: current[name] for name in specs}, holders)
    covers = split_claims(spec, whole, paid, selection, holders, counts)
    uncovered = validator.kept & ~np.any([*holders.values()], axis=0)
    accounts = CoverAccounts(ledger, covers, selection.stray, selection.in_no_cover, uncovered)
    return _Checked(ledger, columns, keys, current, whole, periods, cover, accounts)


def _current_premiums(validator: RowValidator, policies: Rows, data: DataSpec) -> Floats | None:
    if not data.current_premium:
        return None
    current = policies.numbers[data.current_premium].values
    remedy = (
        "Every row needs one, in earlier periods too; or take data.current_premium out of the spec"
    )
    validator.reject(~(current > 0), data.current_premium, "is not a positive premium", remedy)
    return current


def _cost_of_excluding(spec: Spec, policies: Rows, claims: Rows | None) -> str:
    try:
        checked = _check(spec, policies, claims, "exclude")
    except InputError:
        return ""
    if not checked.ledger.policies.kept.any():
        return ""
    return f'. Setting data.on_invalid = "exclude" would leave out {checked.books.cost()}'


def _assemble(spec: Spec, checked: _Checked) -> Import:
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
    cover, rows = checked.cover and checked.cover.take(kept), validator.table.rows[kept]
    warn_of_overlaps(validator, portfolio, cover, key)
    warn_of_unearned(validator, portfolio, cover, data)
    share, of_year = earned_share(portfolio, cover, key)
    portfolio = replace(portfolio, earned_share=share)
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
        None if cover is None else (cover.start, cover.end + data.end_inclusive),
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
