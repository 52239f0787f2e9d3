"""From the rows that hold one cover's amounts and counts to its claims."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.portfolio.checks.claim_files import warn_of_claim_rows
from pricing.portfolio.claims import Claims, claimant_counts
from pricing.portfolio.extract import amounts
from pricing.portfolio.extract.claim_rows import ClaimDetails, turn_into_movements
from pricing.portfolio.extract.reconciliation import warn_of_repeats
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.extract.rows import Rows
from pricing.portfolio.levels import combinations
from pricing.spec.data import DataSpec
from pricing.spec.model import ModelSpec


@dataclass(frozen=True)
class Paid:
    """The validators of both tables, which are one and the same if there is no claims file.

    `policy` is the policy row of each row of `claims`. `counts` are those stated, by policy row.
    """

    data: DataSpec
    policies: RowValidator
    claims: RowValidator
    policy: Ints
    counts: Floats | None
    details: ClaimDetails


@dataclass(frozen=True)
class Settled:
    """The claims, with their rows in the source, and each policy row's net amount and count."""

    claims: Claims
    rows: Ints
    amount: Floats
    count: Floats | None


def policy_counts(
    data: DataSpec, validator: RowValidator, policies: Rows, claims: Rows | None
) -> Floats | None:
    """data.count, if it is to be read from the policies."""
    # The policies' own counts would include the claims that are filtered out.
    in_claims = claims and data.count in claims.numbers
    by_claim = bool(in_claims and (data.claims_where or data.count not in policies.numbers))
    if not data.count or by_claim:
        return None
    return amounts.read_counts(validator, policies.numbers, data.count)


def check_paid(paid: Paid, rows: Rows, model: ModelSpec) -> Paid:
    """Validate the amounts of `rows`, and any counts that stand beside them."""
    data, validator, policy, counts = paid.data, paid.claims, paid.policy, paid.counts
    size = len(paid.policies.kept)
    amounts.check_amounts(validator, rows.numbers, data)
    if data.count and counts is None:
        of_claims = amounts.read_counts(validator, rows.numbers, data.count)
        if data.amount_is_average:
            amounts.multiply_averages(validator, of_claims, data)
        counts = _summed_counts(paid, of_claims)
    elif counts is not None and data.amount_is_average:
        validator.reject(
            np.bincount(policy[validator.kept], minlength=size)[policy] > 1,
            data.amounts[0],
            "is one of several average claims of its policy",
            f"Give '{data.count}' in the claims table alone",
        )
        amounts.multiply_averages(validator, counts[policy], data)
    if validator is not paid.policies:
        counts_rows = paid.counts is None and bool(data.count or model.frequency == "poisson")
        warn_of_claim_rows(validator, data, policy, paid.details, counts_rows)
        turn_into_movements(validator, data, paid.details, policy)
    return replace(paid, counts=counts)


def _summed_counts(paid: Paid, of_rows: Floats) -> Floats:
    """By policy. The rows of one claim repeat its count."""
    rows = np.flatnonzero(paid.claims.kept & (paid.claims.amounts > 0))
    rows = rows[np.argsort(-of_rows[rows], kind="stable")]
    rows = np.sort(rows[np.unique(paid.details.claim_of(paid.policy)[rows], return_index=True)[1]])
    return sum_by(paid.policy[rows], np.fmax(of_rows[rows], 1), len(paid.policies.kept))


def _warn_of_copies(paid: Paid) -> None:
    """Equal instalments of one claim are booked on different days."""
    claim, booked = paid.details.claim_of(paid.policy), paid.details.booked_day
    if booked is not None:
        parts = [(x, int(x.max()) + 1) for x in (claim, booked)]
        warn_of_repeats(paid.claims, combinations(parts, len(claim))[0], may_recur=True)
    elif paid.data.claim_rows is None:
        warn_of_repeats(paid.claims, claim, may_recur=True)


def settle(paid: Paid, keys: pa.ChunkedArray | None) -> Settled:
    """Net the valid rows by policy, and warn of what looks odd in them."""
    data, policies, validator, details = paid.data, paid.policies, paid.claims, paid.details
    has_claims = validator is not policies
    if details.number is not None:
        _warn_of_copies(paid)
    elif keys is not None:
        may_recur = has_claims or data.period is not None
        warn_of_repeats(validator, paid.policy if has_claims else keys, may_recur)
    rows = np.flatnonzero(validator.kept & (has_claims | (validator.amounts != 0)))
    claims = details.claims(paid.policy, validator.amounts).take(rows)
    policies.amounts = amount = amounts.net_amounts(
        claims.policy, claims.amount, len(policies.kept)
    )
    count = None
    if data.count and paid.counts is not None:
        amounts.warn_of_counts(policies, paid.counts, data.count)
        count = claimant_counts(paid.counts, amount)
    elif has_claims:
        count = claims.counts(amount)
    validator.warn(
        "recoveries",
        (validator.amounts < 0) & (data.claim_rows != "valuations"),
        "Negative amounts (recoveries): {count}. They are netted per policy. A net amount of 0 or "
        "less is no claim to the models, but stays in the total and the Gini index.",
    )
    return Settled(claims, rows, amount, count)
