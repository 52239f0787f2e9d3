"""Every method against one flat premium for all."""

from collections.abc import Mapping, Sequence

from typing_extensions import TypedDict

from pricing.estimators.arrays import Floats
from pricing.ratemaking.comparison.gini import GiniIndex
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix, class_losses, mean_index
from pricing.ratemaking.experience.groups import PolicyGroups

_BEYOND_CHANCE = 1.645  # standard errors: one time in twenty
# The two indices add up to about the premiums' own spread. Under this they are all but flat.
_LEAST_SPREAD = 2.0


class Index(TypedDict):
    """A Gini index as JSON."""

    index: float
    standard_error: float


class FlatScores(TypedDict):
    """By method: a flat premium's Gini index against it, and its own against that."""

    against_flat: dict[str, Index]
    over_flat: dict[str, Index]


def as_json(gini: GiniIndex) -> Index:
    """For storing with a run's diagnostics."""
    return {"index": gini.index, "standard_error": gini.standard_error}


def matrix_as_json(matrix: GiniMatrix | None) -> dict[str, dict[str, Index]]:
    """By base, then challenger."""
    return {base: {x: as_json(row[x]) for x in row} for base, row in (matrix or {}).items()}


def flat_scores(groups: PolicyGroups, flat: Floats, premiums: Mapping[str, Floats]) -> FlatScores:
    """`flat` and each method's premiums are by class."""
    losses, present = class_losses(groups, len(flat))
    scores: FlatScores = {"against_flat": {}, "over_flat": {}}
    for name, rates in premiums.items():
        (against, _), (over, _) = losses.both_ways(rates[present], flat[present])
        scores["against_flat"][name], scores["over_flat"][name] = as_json(against), as_json(over)
    return scores


def mean_scores(folds: Sequence[FlatScores], methods: Sequence[str]) -> FlatScores:
    """Over independent test folds."""

    def mean(rows: list[dict[str, Index]]) -> dict[str, Index]:
        return {x: as_json(mean_index([GiniIndex(**row[x]) for row in rows])) for x in methods}

    return {
        "against_flat": mean([fold["against_flat"] for fold in folds]),
        "over_flat": mean([fold["over_flat"] for fold in folds]),
    }


def is_worse_than_flat(scores: FlatScores, method: str) -> bool:
    """Whether a flat premium finds more that the method misprices than the reverse, and clearly."""
    if method not in scores.get("against_flat", {}):
        return False
    against, over = scores["against_flat"][method], scores["over_flat"][method]["index"]
    least = max(over, _BEYOND_CHANCE * against["standard_error"], _LEAST_SPREAD - over)
    return against["index"] > least
