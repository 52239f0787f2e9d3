"""VaR, TVaR and the CTE-minimising premium, for any distribution of losses."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pricing.estimators.arrays import Floats

RELIABLE_KERNEL_SAMPLE = 500


class LossDistribution(Protocol):
    """What the measures need to know."""

    def quantile(self, level: float) -> float:
        """VaR at this level."""

    def stop_loss(self, retention: float) -> float:
        """E(X − retention)⁺; infinite where the distribution has no mean."""


class Empirical:
    """The sample itself."""

    def __init__(self, losses: Floats) -> None:
        self.losses = np.sort(losses)

    def quantile(self, level: float) -> float:
        """The inverse of the empirical distribution function."""
        return float(self.losses[max(math.ceil(len(self.losses) * level - 1e-9), 1) - 1])

    def stop_loss(self, retention: float) -> float:
        """The mean excess over the retention."""
        return float(np.maximum(self.losses - retention, 0).mean())


def tail_value_at_risk(distribution: LossDistribution, level: float) -> float:
    """The mean of the quantiles above the level."""
    value_at_risk = distribution.quantile(level)
    return value_at_risk + distribution.stop_loss(value_at_risk) / (1 - level)


def cte_premium(distribution: LossDistribution, level: float, gamma: float) -> float:
    """The P that minimises the CTE of γ(X − P)⁺ + (1 − γ)(P − X)⁺."""
    low, high = _break_even_losses(distribution, level, gamma)
    return gamma * high + (1 - gamma) * low


@dataclass(frozen=True)
class PricingErrorRisk:
    """The VaR and CTE of the weighted pricing error at the CTE-minimising premium."""

    var: float
    cte: float


def cte_premium_risk(
    distribution: LossDistribution, level: float, gamma: float, mean: float
) -> PricingErrorRisk:
    """The error exceeds its VaR when the loss is outside the two break-even losses."""
    low, high = _break_even_losses(distribution, level, gamma)
    value_at_risk = gamma * (1 - gamma) * (high - low)
    if math.isinf(mean):
        return PricingErrorRisk(value_at_risk, math.inf)
    shortfall = low - mean + distribution.stop_loss(low)
    beyond = gamma * distribution.stop_loss(high) + (1 - gamma) * shortfall
    return PricingErrorRisk(value_at_risk, value_at_risk + beyond / (1 - level))


def midpoint_premium(distribution: LossDistribution, level: float, gamma: float) -> float | None:
    """Equation 3 of Calderín-Ojeda et al.; None where its levels fall outside (0, 1)."""
    levels = ((1 - level) / (2 * (1 - gamma)), 1 - (1 - level) / (2 * gamma))
    if not all(0 < each < 1 for each in levels):
        return None
    return sum(map(distribution.quantile, levels)) / 2


def _break_even_losses(
    distribution: LossDistribution, level: float, gamma: float
) -> tuple[float, float]:
    tail = 1 - level
    return distribution.quantile(gamma * tail), distribution.quantile(1 - (1 - gamma) * tail)
