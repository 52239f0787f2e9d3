"""The likelihood of claim amounts about their classes' means."""

from copy import copy
from typing import Literal, Self

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by

Family = Literal["gamma", "inverse-gaussian"]

# Keeps the distribution proper when every claim is for one fixed sum.
LEAST_DISPERSION = 1e-10
# A large claim is among the dearest 0.5%, and is at least this many times its class's mean.
_LARGE_LEVEL, _LEAST_LARGE_MULTIPLE = 0.995, 5.0


class Amounts:
    """The likelihood of amounts in units of the mean claim. Class totals suffice for β."""

    def __init__(
        self, classes: int, class_index: Ints, amounts: Floats, claims: Floats, family: Family
    ) -> None:
        self.class_index, self.claims, self.gamma = class_index, claims, family == "gamma"
        self.averages = amounts / claims
        self.counts, self.totals = (sum_by(class_index, x, classes) for x in (claims, amounts))

    def part(self, rows: Flags) -> Self:
        """Some of the amounts, in the same classes and units."""
        part = copy(self)
        part.class_index, part.claims = self.class_index[rows], self.claims[rows]
        part.averages = self.averages[rows]
        part.counts, part.totals = (
            sum_by(part.class_index, x, len(self.counts))
            for x in (part.claims, part.claims * part.averages)
        )
        return part

    def loss(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        counts, reciprocal = self.counts, np.exp(-predictor)
        ratio = self.totals * reciprocal
        if self.gamma:
            return float(np.sum(ratio + counts * predictor)), counts - ratio, ratio
        loss, slope = (ratio / 2 - counts) * reciprocal, (counts - ratio) * reciprocal
        return float(loss.sum()), slope, np.maximum(2 * ratio - counts, 0.1 * counts) * reciprocal

    def information(self, predictor: Floats) -> Floats:
        return self.counts if self.gamma else self.counts * np.exp(-predictor)

    def dispersion(self, predictor: Floats, freedom: float) -> float:
        """Pearson's. If the fit passes through every rating cell, that of an exponential."""
        if (left := len(self.claims) - freedom) < 0.5:
            return 1.0
        mean = np.exp(predictor)[self.class_index]
        squares = self.claims * (self.averages / mean - 1) ** 2 / (1 if self.gamma else mean)
        return max(float(squares.sum() / left), LEAST_DISPERSION)


class SteadyAmounts(Amounts):
    """The gamma likelihood, except that a claim pulls no harder beyond a multiple of its mean.

    It is Huber's loss. Unlike a cap in money, it leaves a class whose claims are all dear alone.
    """

    def __init__(self, classes: int, class_index: Ints, amounts: Floats, claims: Floats) -> None:
        super().__init__(classes, class_index, amounts, claims, "gamma")
        multiple = max(float(np.quantile(self.averages, _LARGE_LEVEL)), _LEAST_LARGE_MULTIPLE)
        # The mean of several claims strays less.
        self.limits = np.maximum(1 + (multiple - 1) / np.sqrt(claims), 2)

    def part(self, rows: Flags) -> Self:
        part = super().part(rows)
        part.limits = self.limits[rows]
        return part

    def loss(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        ratios, held = self._ratios(predictor)
        loss = self.claims @ (held * (1 + np.log(ratios / held))) + self.counts @ predictor
        pulls, curvature = (
            sum_by(self.class_index, self.claims * each, len(predictor))
            for each in (held, np.where(ratios > held, 1e-3, held))
        )
        return float(loss), self.counts - pulls, curvature

    def dispersion(self, predictor: Floats, freedom: float) -> float:
        squares = self.claims @ (self._ratios(predictor)[1] - 1) ** 2
        return max(float(squares) / max(len(self.claims) - freedom, 1), LEAST_DISPERSION)

    def _ratios(self, predictor: Floats) -> tuple[Floats, Floats]:
        ratios = self.averages * np.exp(-predictor)[self.class_index]
        return ratios, np.minimum(ratios, self.limits)
