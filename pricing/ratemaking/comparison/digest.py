"""What pages and papers show of the classes, in a size that does not grow with their number."""

from typing import TypedDict

import numpy as np

from pricing.cores import side_by_side
from pricing.estimators.arrays import Floats, sum_by, weighted_quantiles
from pricing.ratemaking.comparison.class_table import ClassTable
from pricing.records import Document

_LARGEST_CLASSES = 300
_PERCENTILES = np.linspace(0, 1, 101)


class OneWay(TypedDict):
    """One entry a level of a factor. Amounts are sums over its exposure.

    `actual` is the claims, and `modelled` the same as the models saw them, which is what
    `expected` estimates.
    """

    levels: list[str]
    policies: list[float]
    exposure: list[float]
    claimants: list[float]
    actual: list[float]
    modelled: list[float]
    expected: list[float]
    premiums: dict[str, list[float]]


class Spread(TypedDict):
    """The percentiles from 0 to 100, by exposure."""

    premiums: list[float]
    loadings: list[float]


class Digest(TypedDict):
    """`largest_classes` are those with most exposure, in their usual order."""

    one_ways: dict[str, OneWay]
    spreads: dict[str, Spread]
    largest_classes: list[Document]


def digest(
    table: ClassTable, pure_premium: Floats, modelled: Floats, fitted: Floats | None = None
) -> Digest:
    """`modelled` is each class's claims as the models saw them.

    `fitted` is the rate to set beside those, where the years' levels make it differ from the pure
    premium.
    """
    fitted = pure_premium if fitted is None else fitted
    exposure = table.figures.exposure
    largest = np.argsort(-exposure, kind="stable")[:_LARGEST_CLASSES]
    factors, premiums = table.figures.classes.factors, table.premiums
    one_ways = side_by_side(lambda x: _one_way(table, x, fitted, modelled), factors, len(exposure))
    spreads = side_by_side(
        lambda x: _spread(x, pure_premium, exposure), premiums.values(), len(exposure)
    )
    return {
        "one_ways": dict(zip(factors, one_ways, strict=True)),
        "spreads": dict(zip(premiums, spreads, strict=True)),
        "largest_classes": table.documents(np.sort(largest)),
    }


def _one_way(table: ClassTable, name: str, pure_premium: Floats, modelled: Floats) -> OneWay:
    figures, factor = table.figures, table.figures.classes.factors[name]

    def by_level(values: Floats) -> list[float]:
        return list(sum_by(factor.codes, values, len(factor.levels)).tolist())

    return {
        "levels": factor.levels,
        "policies": by_level(figures.policies),
        "exposure": figures.level_exposure(name).tolist(),
        "claimants": by_level(figures.claimants),
        "actual": by_level(figures.claim_total),
        "modelled": by_level(modelled),
        "expected": by_level(figures.exposure * pure_premium),
        "premiums": {name: by_level(figures.exposure * x) for name, x in table.premiums.items()},
    }


def _spread(premiums: Floats, pure_premium: Floats, exposure: Floats) -> Spread:
    loadings = premiums / pure_premium - 1
    return {
        "premiums": weighted_quantiles(premiums, _PERCENTILES, exposure).tolist(),
        "loadings": weighted_quantiles(loadings, _PERCENTILES, exposure).tolist(),
    }
