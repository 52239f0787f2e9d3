"""Splitting the rows into those that train and those that test: by customer, or by time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Flags, Floats, Ints, batches
from pricing.ratemaking.experience.groups import PolicyGroups
from pricing.ratemaking.randomness import Stream, generator

Parts = tuple[PolicyGroups, PolicyGroups]
"""The training rows and the test rows."""


@dataclass(frozen=True)
class Folds:
    """Folds that keep each customer's rows together, and share the claims evenly.

    The same groups give the same folds, whatever the order of the file's rows.
    """

    groups: PolicyGroups
    count: int
    seed: int
    stream: Stream = Stream.HOLDOUT_FOLDS

    @classmethod
    def for_fitting(cls, groups: PolicyGroups, count: int, seed: int, stream: Stream) -> "Folds":
        """For a choice within a fit. That must be made, so too few customers give way to rows."""
        if groups.customers is not None and np.count_nonzero(_claimants(groups)) < count:
            groups = replace(groups, customers=None)
        return cls(groups, count, seed, stream)

    def split(self, fold: int) -> Parts:
        """With this fold as the test rows. Folds are numbered from 0."""
        groups = self.groups
        if groups.customers is not None:
            return groups.of_customers(self._of_customers != fold), self.tested(fold)
        return groups.recounted(groups.count - self._of_groups[fold]), self.tested(fold)

    def tested(self, fold: int) -> PolicyGroups:
        """The rows of this fold."""
        if self.groups.customers is not None:
            return self.groups.of_customers(self._of_customers == fold)
        return self.groups.recounted(self._of_groups[fold].astype(np.float64))

    def of_claimants(self, claimants: Ints) -> Ints:
        """The fold of each of these groups, for a model that sees no other rows."""
        if (customers := self.groups.customers) is None:
            return generator(self.seed, self.stream).permutation(len(claimants)) % self.count
        return np.asarray(self._of_customers[customers[claimants].indices])

    @cached_property
    def _of_groups(self) -> Ints:
        """By fold, how many rows of each group it has. They are alike, so that is enough."""
        groups, random = self.groups, generator(self.seed, self.stream)
        kind = np.min_scalar_type(int(groups.count.max(initial=1)))
        dealt = np.empty((self.count, len(groups.count)), kind)
        claimed, free = np.flatnonzero(groups.amount), np.flatnonzero(groups.amount == 0)
        turns = random.permutation(len(claimed)) % self.count
        dealt[:, claimed] = turns == np.arange(self.count)[:, None]
        shares = np.full(self.count, 1 / self.count)
        for batch in batches(len(free), self.count):
            counts = groups.count[free[batch]].astype(np.int64)
            dealt[:, free[batch]] = random.multinomial(counts, shares).T
        return dealt

    @cached_property
    def _of_customers(self) -> Ints:
        """Dealt in turn: those with most claimants first, and otherwise at random."""
        assert self.groups.customers is not None
        claimants, rows = _claimants(self.groups), self.groups.customers.sum(axis=0)
        if (claiming := np.count_nonzero(claimants)) < self.count:
            raise FitError(
                f"the claims are those of {claiming} customers, too few for {self.count} folds; "
                "name a finer data.customer"
            )
        chance = generator(self.seed, self.stream).random(len(rows))
        turn = np.empty(len(rows), np.intp)
        turn[np.lexsort((chance, rows == 0, -claimants))] = np.arange(len(rows))
        return turn % self.count


def _claimants(groups: PolicyGroups) -> Floats:
    assert groups.customers is not None
    return np.asarray((groups.amount > 0).astype(np.float64) @ groups.customers)


def split_by_time(groups: PolicyGroups, latest: Flags) -> Parts:
    """The earlier years train, and the `latest` groups test."""
    return groups.take(~latest), groups.take(latest)
