"""The total that is forecast: a quantile of next year, or its mean and the cost of capital."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from pricing.estimators.arrays import Floats
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.years.history import histories
from pricing.ratemaking.totals.next_year import NextYear
from pricing.ratemaking.totals.total import KEPT_LEVELS, Total
from pricing.spec.covers import WHOLE
from pricing.spec.sections import TotalSpec


def forecast_total(experience: Experience, risks: Mapping[str, Risks]) -> Total:
    """Like every total it is for all the portfolio's years, at the rates that the book needs.

    `risks` is by cover. A cover collects its mean, and its share of the margin by covariance.
    """
    spec, year = experience.spec.total, NextYear.of(experience, histories(experience, risks))
    levels = np.union1d(KEPT_LEVELS, [spec.level])
    margins = year.at_scores(special.ndtri(levels)) - year.mean
    deviation = float(np.sqrt(year.covariances.sum()))
    shares = np.maximum(year.covariances.sum(axis=1), 0)
    shares /= shares.sum()

    def total(mean: float, part: float) -> Total:
        quantiles: Floats = mean + part * margins
        amount = collected(mean, float(quantiles[levels == spec.level][0]), spec)
        return Total(amount, 0.0, mean, part * deviation, levels.tolist(), quantiles.tolist())

    means = np.array([cover.mean * cover.to_portfolio for cover in year.covers.values()])
    parts = shares * [cover.to_portfolio for cover in year.covers.values()]
    covers = {
        name: replace(total(float(means[at]), float(parts[at])), margin_share=float(shares[at]))
        for at, name in enumerate(year.covers)
        if name != WHOLE
    }
    return replace(total(float(means.sum()), float(parts.sum())), covers=covers)


def collected(mean: float | None, quantile: float, spec: TotalSpec) -> float:
    """The quantile; or if capital is held for the margin, the mean and the cost of that capital."""
    if spec.cost_of_capital is None or mean is None:
        return quantile
    return mean + spec.cost_of_capital * (quantile - mean)
