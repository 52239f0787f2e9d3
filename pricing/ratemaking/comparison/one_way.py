"""Actual against expected claims, one factor at a time."""

from dataclasses import dataclass

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.ratemaking.experience.figures import ClassFigures


@dataclass(frozen=True)
class OneWay:
    """Amounts are for one year of exposure. `omitted` counts the smaller levels left out."""

    factor: str
    levels: list[str]
    exposure: Floats
    actual: Floats
    expected: Floats
    premium: Floats
    omitted: int


def one_way(
    figures: ClassFigures, pure: Floats, premiums: Floats, factor: str, most_levels: int
) -> OneWay:
    """The levels with most exposure, in their usual order."""
    coded = figures.classes.factors[factor]
    amounts = (
        figures.claim_total,
        figures.exposure * pure,
        figures.exposure * premiums,
    )
    exposure, *sums = (
        sum_by(coded.codes, x, len(coded.levels)) for x in (figures.exposure, *amounts)
    )
    kept = np.sort(np.argsort(-exposure, kind="stable")[: min(most_levels, np.sum(exposure > 0))])
    actual, expected, premium = (total[kept] / exposure[kept] for total in sums)
    levels, omitted = [coded.levels[at] for at in kept], len(coded.levels) - len(kept)
    return OneWay(factor, levels, exposure[kept], actual, expected, premium, omitted)
