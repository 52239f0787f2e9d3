"""A portfolio's claims, as movements."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.portfolio.extract.amounts import net_amounts
from pricing.portfolio.levels import Coded, combinations


@dataclass(frozen=True)
class Claims:
    """One entry a movement: a payment, a recovery, or the change since the last valuation.

    A claim's movements add up to its amount, and those booked by some day to its amount then.
    `policy` is a row of the portfolio. `number` is data.claim_key, which tells the claims of one
    policy apart; without it each movement is a claim. Days are numbered as by `date.toordinal`.
    Without a claims file, each policy that has an amount has one movement. `cover` is a place
    among the portfolio's covers, if it has any.
    """

    policy: Ints
    amount: Floats
    number: Coded | None = None
    loss_day: Ints | None = None
    booked_day: Ints | None = None
    cover: Ints | None = None

    def take(self, rows: Flags | Ints) -> "Claims":
        """Some of the movements."""
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        taken: dict[str, Any] = {
            name: part.take(rows) if isinstance(part, Coded) else part[rows]
            for name, part in parts.items()
            if part is not None
        }
        return replace(self, **taken)

    def of_policies(self, kept: Flags) -> "Claims":
        """The movements of some policies, whose rows are numbered afresh."""
        own = self.take(kept[self.policy])
        return replace(own, policy=(np.cumsum(kept) - 1)[own.policy])

    @cached_property
    def claim(self) -> Ints:
        """The claim that each movement belongs to, from 0."""
        if self.number is None or not len(self.policy):
            return np.arange(len(self.policy))
        policies = (self.policy, int(self.policy.max()) + 1)
        numbers = (self.number.codes, len(self.number.levels))
        return combinations([policies, numbers], len(self.policy))[0]

    def totals(self) -> tuple[Ints, Floats]:
        """Each claim's policy and net amount."""
        if self.number is None:
            return self.policy, self.amount
        policy = np.empty(int(self.claim.max(initial=-1)) + 1, dtype=np.intp)
        policy[self.claim] = self.policy
        return policy, net_amounts(self.claim, self.amount, len(policy))

    def counts(self, policy_amounts: Floats) -> Floats:
        """How many claims with a positive amount each policy has."""
        policy, amount = self.totals()
        return claimant_counts(sum_by(policy, amount > 0, len(policy_amounts)), policy_amounts)


def claimant_counts(counts: Floats, amount: Floats) -> Floats:
    """A claimant has at least one claim, and any other policy none."""
    return np.where(amount > 0, np.fmax(counts, 1), 0.0)
