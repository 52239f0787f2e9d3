"""Lift and double lift: policies in ten bins of equal exposure, with what they were charged."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TypedDict

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.ratemaking.experience.groups import PolicyGroups
from pricing.ratemaking.premiums.methods import CURRENT

BINS = 10


class Lift(TypedDict):
    """Sums in each bin. `premiums` is by method."""

    exposure: list[float]
    claims: list[float]
    premiums: dict[str, list[float]]


def lifts(groups: PolicyGroups, classes: int, premiums: Mapping[str, Floats]) -> dict[str, Lift]:
    """Under a method's name, sorted by its premium. Under "a/b", by a's premium over b's.

    Under "a/current", by a's premium over the current one, of the policies that have one.
    """
    years = groups.count * groups.exposure
    exposure, claims = (sum_by(groups.class_index, x, classes) for x in (years, groups.amount))
    present = np.flatnonzero((exposure > 0) | (claims != 0))
    exposure, claims = exposure[present], claims[present]
    in_use = {name: rates[present] for name, rates in premiums.items()}
    found = {name: _binned(exposure, claims, {name: x}) for name, x in in_use.items()}
    for a, b in combinations(premiums, 2):
        found[f"{a}/{b}"] = _binned(exposure, claims, {a: in_use[a], b: in_use[b]})
    if (current := groups.current_premium) is not None and years @ (known := current > 0) > 0:
        known &= (years > 0) | (groups.amount != 0)
        for name, rates in premiums.items():
            pair = {name: rates[groups.class_index[known]], CURRENT: current[known]}
            found[f"{name}/{CURRENT}"] = _binned(years[known], groups.amount[known], pair)
    return found


def _binned(exposure: Floats, claims: Floats, premiums: Mapping[str, Floats]) -> Lift:
    """Sorted by the only premium, or by the first over the second."""
    first, *second = premiums.values()
    # Premiums that tie but for rounding stay together, on any machine.
    key = np.log(first / second[0] if second else first).round(8)
    step = np.unique(key, return_inverse=True)[1]
    sizes = np.bincount(step, exposure)
    middle = ((np.cumsum(sizes) - sizes / 2) / sizes.sum()).round(9)
    where = np.minimum(middle * BINS, BINS - 1).astype(np.intp)[step]
    return {
        "exposure": sum_by(where, exposure, BINS).tolist(),
        "claims": sum_by(where, claims, BINS).tolist(),
        "premiums": {
            name: sum_by(where, exposure * x, BINS).tolist() for name, x in premiums.items()
        },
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
