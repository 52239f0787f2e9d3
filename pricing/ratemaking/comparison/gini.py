"""Ordered Lorenz curves and Gini indices (Frees, Meyers and Cummings, 2011)."""

from dataclasses import dataclass

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, sum_by

_TIE = 1e-10

Lorenz = tuple[Floats, Floats]
"""Cumulative shares of base premiums and of losses, from 0 to 1."""


@dataclass(frozen=True)
class GiniIndex:
    """In percent. Positive: the challenger finds business that the base misprices."""

    index: float
    standard_error: float


class Losses:
    """Sums over groups of policies with the same premiums, which are all that the index needs."""

    def __init__(
        self, group: Ints, groups: int, exposure: Floats, amount: Floats, count: Floats
    ) -> None:
        """One entry for every `count` identical policies."""
        self.policies = float(count.sum())
        mean = float(count @ amount) / max(self.policies, 1.0)
        if not mean > 0 or not count @ exposure > 0:
            raise FitError("the Gini index needs a positive claim total and exposure")
        loss = amount / mean
        self.exposure, self.exposure_squares, self.loss, self.loss_squares, self.products = (
            sum_by(group, count * values, groups)
            for values in (exposure, exposure**2, loss, loss**2, exposure * loss)
        )

    def lorenz(self, base: Floats, step: Ints) -> Lorenz:
        """Along a `ranking`."""
        premiums, losses = (
            np.append(0, np.cumsum(np.bincount(step, values)))
            for values in (base * self.exposure, self.loss)
        )
        return premiums / premiums[-1], losses / losses[-1]

    def gini(self, base: Floats, challenger: Floats) -> GiniIndex:
        """Twice the area under the diagonal, for annual premium rates by group."""
        step = ranking(base, challenger)
        return self.index(base, step, *self.lorenz(base, step))

    def both_ways(self, first: Floats, second: Floats) -> list[tuple[GiniIndex, Lorenz]]:
        """With each as the base in turn. One sort serves both."""
        step, found = ranking(first, second), []
        for base, steps in ((first, step), (second, step.max() - step)):
            curve = self.lorenz(base, steps)
            found.append((self.index(base, steps, *curve), curve))
        return found

    def index(
        self, base: Floats, step: Ints, premium_shares: Floats, loss_shares: Floats
    ) -> GiniIndex:
        """The same, from a ranking and its Lorenz curve."""
        if len(premium_shares) == 2:
            return GiniIndex(0.0, 0.0)
        middle_premium, middle_loss = ((x[1:] + x[:-1]) / 2 for x in (premium_shares, loss_shares))
        index = 1 - 2 * float(np.diff(premium_shares) @ middle_loss)
        # A policy's term in the standard error is a · exposure + b · loss.
        rate = base * self.policies / (base @ self.exposure)
        a = rate * (2 * middle_loss[step] - (1 - index))
        b = 2 * (1 - middle_premium[step]) - (1 - index)
        first = a @ self.exposure + b @ self.loss
        second = a**2 @ self.exposure_squares + 2 * (a * b) @ self.products
        second += b**2 @ self.loss_squares
        variance = max(float(second - first**2 / self.policies), 0) / max(self.policies - 1, 1)
        return GiniIndex(100 * index, 100 * float(np.sqrt(variance / self.policies)))


def ranking(base: Floats, challenger: Floats) -> Ints:
    """Each group's place in the order of challenger ÷ base. Ties share one."""
    relativity = np.log(challenger / base)
    order = np.argsort(relativity)
    step = np.empty(len(order), dtype=np.intp)
    step[order] = np.append(0, np.cumsum(np.diff(relativity[order]) > _TIE))
    return step
