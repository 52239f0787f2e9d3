"""Policies, grouped where they are alike."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.levels import combinations


@dataclass(frozen=True)
class PolicyGroups:
    """Policies in an order that the file's order cannot change.

    A policy with an amount is a group of its own. The others are grouped where they are alike.
    """

    class_index: Ints
    exposure: Floats
    amount: Floats
    count: Floats
    current_premium: Floats | None = None

    def recounted(self, count: Floats) -> "PolicyGroups":
        """Fewer policies from each group."""
        kept = count > 0
        current = None if self.current_premium is None else self.current_premium[kept]
        return PolicyGroups(
            self.class_index[kept], self.exposure[kept], self.amount[kept], count[kept], current
        )


def group_policies(
    class_index: Ints, exposure: Floats, amount: Floats, current_premium: Floats | None = None
) -> PolicyGroups:
    """Group and order single policies."""
    parts = [(class_index, int(class_index.max()) + 1), ranks(exposure)]
    if current_premium is not None:
        parts.append(ranks(current_premium))
    cell, example = combinations(parts, len(amount))
    claimed = np.flatnonzero(amount != 0)
    places, amounts = ranks(amount[claimed])
    claimed = claimed[np.argsort(cell[claimed] * amounts + places)]
    free = np.bincount(cell) - np.bincount(cell[claimed], minlength=len(example))
    rows = np.concatenate([claimed, example[free > 0]])
    return PolicyGroups(
        class_index[rows],
        exposure[rows],
        np.pad(amount[claimed], (0, len(rows) - len(claimed))),
        np.concatenate([np.ones(len(claimed)), free[free > 0]]),
        None if current_premium is None else current_premium[rows],
    )


def ranks(values: Floats) -> tuple[Ints, int]:
    """Each value's place among the distinct values, and how many those are."""
    # Hashing finds the few distinct exposures several times faster than sorting all of them.
    coded = pa.array(values).dictionary_encode()
    places = np.argsort(np.argsort(coded.dictionary.to_numpy()))
    return places[coded.indices.to_numpy()], len(places)
