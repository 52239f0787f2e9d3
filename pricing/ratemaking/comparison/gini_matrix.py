"""Every method against every other, and the min-max choice."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.cores import side_by_side
from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.portfolio.levels import combinations
from pricing.ratemaking.comparison.gini import GiniIndex, Losses
from pricing.ratemaking.comparison.worst_case import challenger_rank
from pricing.ratemaking.experience.groups import PolicyGroups, ranks
from pricing.ratemaking.premiums.methods import CURRENT

GiniMatrix = dict[str, dict[str, GiniIndex]]
"""By base, then challenger."""

LorenzCurves = dict[str, dict[str, list[list[float]]]]
"""By base, then challenger: shares of base premiums, and shares of losses."""

_LORENZ_POINTS = 101


class _Pair(NamedTuple):
    """`rows` picks the first's rate for each of the second's, only while the pair is scored."""

    names: tuple[str, str]
    losses: Losses
    rates: tuple[Floats, Floats]
    rows: Ints | slice = slice(None)

    def scored(self) -> list[tuple[GiniIndex, list[list[float]]]]:
        ways = self.losses.both_ways(self.rates[0][self.rows], self.rates[1])
        return [(index, _thinned(*curve)) for index, curve in ways]


def gini_matrix(groups: PolicyGroups, classes: int, premiums: Mapping[str, Floats]) -> GiniMatrix:
    """The current premiums, if the policies have them, take part as one more method."""
    return indices_and_curves(groups, classes, premiums)[0]


def indices_and_curves(
    groups: PolicyGroups, classes: int, premiums: Mapping[str, Floats]
) -> tuple[GiniMatrix, LorenzCurves]:
    """The matrix, with its curves thinned for drawing."""
    matrix: GiniMatrix = {name: {} for name in premiums}
    curves: LorenzCurves = {}
    pairs = list(_pairs(groups, classes, premiums))
    scores = side_by_side(_Pair.scored, pairs, min(classes, len(groups.count)))
    for pair, ways in zip(pairs, scores, strict=True):
        for (base, challenger), found in zip((pair.names, pair.names[::-1]), ways, strict=True):
            matrix.setdefault(base, {})[challenger] = found[0]
            curves.setdefault(base, {})[challenger] = found[1]
    return matrix, curves


def _thinned(premium_shares: Floats, loss_shares: Floats) -> list[list[float]]:
    last = len(premium_shares) - 1
    kept = np.searchsorted(premium_shares, np.linspace(0, 1, _LORENZ_POINTS))
    kept = np.unique(np.append(np.minimum(kept, last), last))
    return [shares[kept].round(5).tolist() for shares in (premium_shares, loss_shares)]


def class_losses(groups: PolicyGroups, classes: int) -> tuple[Losses, Flags]:
    """Of the classes that have policies, and which those are. A fold has only some."""
    present = np.bincount(groups.class_index, minlength=classes) > 0
    place = (np.cumsum(present) - 1)[groups.class_index]
    return Losses(place, present.sum(), groups.exposure, groups.amount, groups.count), present


def _pairs(groups: PolicyGroups, classes: int, premiums: Mapping[str, Floats]) -> Iterator[_Pair]:
    observed = (groups.exposure, groups.amount, groups.count)
    by_class, present = class_losses(groups, classes)
    in_use = {name: rates[present] for name, rates in premiums.items()}
    for first, second in itertools.combinations(in_use, 2):
        yield _Pair((first, second), by_class, (in_use[first], in_use[second]))
    if groups.current_premium is not None:
        parts = [(groups.class_index, classes), ranks(groups.current_premium)]
        cell, example = combinations(parts, len(groups.count))
        by_cell, current = Losses(cell, len(example), *observed), groups.current_premium[example]
        class_of_cell = groups.class_index[example]
        for name, rates in premiums.items():
            yield _Pair((name, CURRENT), by_cell, (rates, current), class_of_cell)


def mean_index(indices: Sequence[GiniIndex]) -> GiniIndex:
    """The mean over independent test folds."""
    error = np.sqrt(sum(each.standard_error**2 for each in indices)) / len(indices)
    return GiniIndex(float(np.mean([each.index for each in indices])), float(error))


def average(matrices: Sequence[GiniMatrix], methods: Sequence[str]) -> GiniMatrix:
    """The mean over independent test folds, for methods that all of them have."""
    return {
        base: {
            challenger: mean_index([matrix[base][challenger] for matrix in matrices])
            for challenger in methods
            if challenger != base
        }
        for base in methods
    }


def worst_cases(matrix: GiniMatrix) -> dict[str, tuple[str, GiniIndex]]:
    """For each base that has challengers, the one with the highest index."""
    return {
        base: max(row.items(), key=lambda x: challenger_rank(**vars(x[1])))
        for base, row in matrix.items()
        if row
    }


@dataclass(frozen=True)
class Choice:
    """The base whose worst case is least, and those within one standard error of it."""

    method: str
    tied: list[str]


def min_max_choice(matrix: GiniMatrix) -> Choice:
    """The current premiums may challenge, but are no tariff that could be chosen."""
    worst = {base: found for base, (_, found) in worst_cases(matrix).items() if base != CURRENT}
    if not worst:
        return Choice(next(iter(matrix)), [])
    best, *others = sorted(worst, key=lambda base: round(worst[base].index, 9))
    reach = worst[best].index + worst[best].standard_error + 1e-9
    return Choice(best, [base for base in others if worst[base].index <= reach])
