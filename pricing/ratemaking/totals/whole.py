"""One total for several covers, from whole policies, which keep an accident's claims together."""

from collections.abc import Mapping, Sequence

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.ratemaking.experience.whole import WholeExperience
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.randomness import Stream, generator
from pricing.ratemaking.totals.shares import shared
from pricing.ratemaking.totals.total import (
    Total,
    exact_total,
    expected_claims,
    find_total,
    from_replicates,
    reinsurance_premium,
    resampled,
)

# Past every block of replicates, so its numbers are independent of theirs.
_PAIRING_BLOCK = 2**31


def whole_total(
    whole: WholeExperience,
    risks: Mapping[str, Risks],
    replicates: Sequence[Floats],
    simulated: Mapping[str, Sequence[Floats]],
) -> Total:
    """`replicates` resample whole policies, and `simulated` has years from each cover's models."""
    spec, covers = whole.spec.total, whole.covers
    covariance = _covariance(whole)
    if spec.method in ("bootstrap", "exact"):
        own = (
            x.retained_amounts.sum() + reinsurance_premium(x, risks[n]) for n, x in covers.items()
        )
        means = np.fromiter(own, np.float64)
        # Reinsurance costs the same in every year.
        cost = float(means.sum() - whole.retained_amounts.sum())
        if spec.method == "exact":
            total = exact_total(*resampled(whole), spec.level, cost)
        else:
            total = from_replicates(np.sort(np.concatenate(replicates)) + cost, spec.level)
    elif spec.method == "parametric":
        years = np.array([np.sort(np.concatenate(simulated[name])) for name in covers])
        correlation, means = _residual_correlation(whole, risks), years.mean(axis=1)
        covariance = correlation * np.outer(years.std(axis=1), years.std(axis=1))
        total = from_replicates(np.sort(_coupled(years, correlation, spec.seed)), spec.level)
    else:
        means = np.array(
            [
                expected_claims(x, risks[n]) + reinsurance_premium(x, risks[n])
                for n, x in covers.items()
            ]
        )
        formulas = (find_total(x, risks[name], []).amount for name, x in covers.items())
        total = Total(spec.amount or sum(formulas))
    return shared(total, [*covers], means, covariance)


def _covariance(whole: WholeExperience) -> Floats:
    """Of the covers' sums over a resample of the book, scaled to the whole portfolio."""
    amounts = np.array([x[whole.groups.amount != 0] for x in whole.cover_amounts.values()])
    _, policies, book = resampled(whole)
    sums = amounts.sum(axis=1)
    return np.asarray((amounts @ amounts.T - np.outer(sums, sums) / policies) * policies / book)


def _residual_correlation(whole: WholeExperience, risks: Mapping[str, Risks]) -> Floats:
    """Between the covers, of what their models leave unexplained in a policy's amounts."""
    groups = whole.groups
    expected = (whole.summed({x: risks[x].pure_premium})[groups.class_index] for x in whole.covers)
    residuals = np.array([*whole.cover_amounts.values()]) - groups.exposure * np.array([*expected])
    products = (residuals * groups.count) @ residuals.T
    sizes = np.sqrt(np.maximum(np.diag(products), 1e-300))
    correlation: Floats = products / np.outer(sizes, sizes)
    np.fill_diagonal(correlation, 1)
    return correlation


def _coupled(years: Floats, correlation: Floats, seed: int) -> Floats:
    """Sums of the covers' sorted years, paired by the ranks of correlated normal numbers."""
    values, vectors = np.linalg.eigh(correlation)
    # The symmetric root is the same whichever eigenvectors a processor finds.
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    scores = root @ generator(seed, Stream.REPLICATES, _PAIRING_BLOCK).standard_normal(years.shape)
    ranks = scores.argsort(axis=1).argsort(axis=1)
    return np.asarray(np.take_along_axis(years, ranks, axis=1).sum(axis=0))
