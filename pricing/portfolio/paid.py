"""From the rows that hold one cover's amounts and counts to its claims."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.portfolio import amounts
from pricing.portfolio.claim_rows import ClaimDetails, as_movements
from pricing.portfolio.claims import Claims, claimant_counts
from pricing.portfolio.reconciliation import warn_of_repeats
from pricing.portfolio.row_validator import RowValidator
from pricing.portfolio.rows import Rows
from pricing.spec.data import DataSpec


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


def check_paid(paid: Paid, rows: Rows) -> Paid:
    """Validate the amounts of `rows`, and any counts that stand beside them."""
    data, validator, policy, counts = paid.data, paid.claims, paid.policy, paid.counts
    size = len(paid.policies.kept)
    amounts.check_amounts(validator, rows.numbers, data)
    if data.count and counts is None:
        of_claims = amounts.read_counts(validator, rows.numbers, data.count)
        if data.amount_is_average:
            amounts.multiply_averages(validator, of_claims, data)
        positive = validator.kept & (validator.amounts > 0)
        counts = sum_by(policy[positive], np.fmax(of_claims[positive], 1), size)
    elif counts is not None and data.amount_is_average:
        validator.reject(
            np.bincount(policy[validator.kept], minlength=size)[policy] > 1,
            data.amounts[0],
            "is one of several average claims of its policy",
            f"Give '{data.count}' in the claims table alone",
        )
        amounts.multiply_averages(validator, counts[policy], data)
    return Paid(data, paid.policies, validator, policy, counts)


def settle(paid: Paid, keys: pa.ChunkedArray | None, details: ClaimDetails) -> Settled:
    """Net the valid rows by policy, and warn of what looks odd in them."""
    data, policies, validator = paid.data, paid.policies, paid.claims
    has_claims = validator is not policies
    if keys is not None:
        warn_of_repeats(validator, paid.policy if has_claims else keys, has_claims)
    rows = np.flatnonzero(validator.kept & (has_claims | (validator.amounts != 0)))
    claims = details.claims(paid.policy, as_movements(validator, data, details)).take(rows)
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
        validator.amounts < 0,
        "Negative amounts (recoveries): {count}. They are netted per policy. A net amount of 0 or "
        "less is no claim to the models, but stays in the total and the Gini index.",
    )
    return Settled(claims, rows, amount, count)
