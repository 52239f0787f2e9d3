"""A checked portfolio, as it is hashed, stored and priced."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.notices import Notice
from pricing.portfolio.levels import Coded


@dataclass(frozen=True)
class Portfolio:
    """One entry a policy, unless said otherwise.

    A profile is a distinct combination of the rating columns before any banding; `columns`
    has one entry a profile. `amount` is the policy's claims less recoveries. `position`
    counts the source's policies from 1, including those filtered or left out as invalid.
    `count` is each policy's claims, if the source tells them: at least 1 for a claimant, and 0
    for any other. Unless `count_is_stated`, it follows from the claim rows, and is neither
    stored nor hashed. The levels of `period` are in the order of time.
    """

    exposure: Floats
    amount: Floats
    profile: Ints
    columns: dict[str, Coded]
    position: Ints
    current_premium: Floats | None = None
    key_names: list[str] = field(default_factory=list)
    count: Floats | None = None
    period: Coded | None = None
    period_name: str | None = None
    count_is_stated: bool = False


def claimant_counts(counts: Floats, amount: Floats) -> Floats:
    """A claimant has at least one claim, and any other policy none."""
    return np.where(amount > 0, np.fmax(counts, 1), 0.0)


def counts_of_rows(claim_policy: Ints, claim_amount: Floats, amount: Floats) -> Floats:
    """Each policy's claims, as the positive rows of a claims file."""
    return claimant_counts(sum_by(claim_policy, claim_amount > 0, len(amount)), amount)


def shows_claims_file(claim_policy: Ints, claim_amount: Floats) -> bool:
    """Whether the claim rows differ from those that the policies' own amounts would give."""
    return bool((np.diff(claim_policy) <= 0).any() or (claim_amount == 0).any())


@dataclass(frozen=True)
class Import:
    """A portfolio fresh from its source, with what only storing and reporting need."""

    portfolio: Portfolio
    keys: pa.ChunkedArray | None
    claim_policy: Ints
    claim_amount: Floats
    source: str
    source_rows: Ints
    reconciliation: dict[str, float]
    notices: list[Notice]

    @cached_property
    def content_hash(self) -> str:
        """The same for the same policies and claims, whatever the file's format."""
        return content_hash(self.portfolio, self.keys, self.claim_policy, self.claim_amount)


def content_hash(
    portfolio: Portfolio, keys: pa.ChunkedArray | None, claim_policy: Ints, claim_amount: Floats
) -> str:
    """SHA-256 over everything that is stored."""
    columns = sorted(portfolio.columns.items())
    outline = [len(portfolio.amount), len(claim_amount), portfolio.key_names]
    digest = hashlib.sha256(json.dumps([outline, [(n, c.levels) for n, c in columns]]).encode())
    codes = [coded.codes for _, coded in columns]
    for integers in (portfolio.position, portfolio.profile, claim_policy, *codes):
        digest.update(np.ascontiguousarray(integers, dtype="<i8").data)
    for numbers in (portfolio.exposure, portfolio.amount, claim_amount, portfolio.current_premium):
        if numbers is not None:
            digest.update(np.ascontiguousarray(numbers, dtype="<f8").data)
    if keys is not None:
        text = keys.cast(pa.large_string()).combine_chunks()
        listing = pa.LargeListArray.from_arrays([0, len(text)], text)
        digest.update(pc.binary_join(listing, pa.scalar("\x00", pa.large_string()))[0].as_buffer())
    if portfolio.count_is_stated:
        digest.update(b"count" + np.asarray(portfolio.count, dtype="<f8").tobytes())
    if portfolio.period is not None:
        digest.update(json.dumps([portfolio.period_name, portfolio.period.levels]).encode())
        digest.update(np.ascontiguousarray(portfolio.period.codes, dtype="<i8").data)
    return digest.hexdigest()
