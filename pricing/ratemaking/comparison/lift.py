"""Lift and double lift: policies in ten bins of equal exposure, with what they were charged."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TypedDict

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.ratemaking.experience.groups import PolicyGroups

BINS = 10


class Lift(TypedDict):
    """Sums in each bin. `premiums` is by method."""

    exposure: list[float]
    claims: list[float]
    premiums: dict[str, list[float]]


def lifts(groups: PolicyGroups, classes: int, premiums: Mapping[str, Floats]) -> dict[str, Lift]:
    """Under a method's name, sorted by its premium. Under "a/b", by a's premium over b's."""
    exposure = sum_by(groups.class_index, groups.count * groups.exposure, classes)
    claims = sum_by(groups.class_index, groups.amount, classes)
    present = np.flatnonzero((exposure > 0) | (claims != 0))
    exposure, claims = exposure[present], claims[present]
    rates = {name: values[present] for name, values in premiums.items()}

    def binned(key: Floats, names: Sequence[str]) -> Lift:
        # Classes that tie but for rounding stay together, on any machine.
        step = np.unique(np.log(key).round(8), return_inverse=True)[1]
        sizes = np.bincount(step, exposure)
        middle = ((np.cumsum(sizes) - sizes / 2) / sizes.sum()).round(9)
        where = np.minimum(middle * BINS, BINS - 1).astype(np.intp)[step]
        return {
            "exposure": sum_by(where, exposure, BINS).tolist(),
            "claims": sum_by(where, claims, BINS).tolist(),
            "premiums": {n: sum_by(where, exposure * rates[n], BINS).tolist() for n in names},
        }

    return {name: binned(rates[name], [name]) for name in rates} | {
        f"{a}/{b}": binned(rates[a] / rates[b], [a, b]) for a, b in combinations(rates, 2)
    }


def added(folds: Sequence[Mapping[str, Lift]]) -> dict[str, Lift]:
    """The sums over the folds, of what all of them have."""

    def total(parts: Sequence[list[float]]) -> list[float]:
        return list(np.sum(parts, axis=0).tolist())

    return {
        key: {
            "exposure": total([fold[key]["exposure"] for fold in folds]),
            "claims": total([fold[key]["claims"] for fold in folds]),
            "premiums": {
                name: total([fold[key]["premiums"][name] for fold in folds])
                for name in first["premiums"]
            },
        }
        for key, first in folds[0].items()
        if all(key in fold for fold in folds)
    }
