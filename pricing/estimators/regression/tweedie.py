"""Tweedie regression of the pure premium, for amounts whose number of claims is not known.

A row's amount is a Poisson number of gamma claims. Its mean is e·μ and its variance e·φ·μ^p.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, batches, sum_by
from pricing.estimators.regression.frequency import ClaimRecord

# At 1 every claim has one size, and at 2 no row is free of claims.
_POWERS = (1.02, 1.98)
# The density is a slow series, and this many amounts settle two parameters.
_MOST_AMOUNTS = 3000
_TERMS = 40
_FIRST_POWER = 1.6


class Variance(NamedTuple):
    """The variance of a policy-year whose mean is μ: dispersion · μ^power."""

    power: float
    dispersion: float

    @property
    def claim_dispersion(self) -> float:
        """The variance of one claim, over its squared mean."""
        return (self.power - 1) / (2 - self.power)

    def claim_rate(self, mean: Floats) -> Floats:
        """λ, the claims expected in a year."""
        return np.asarray(mean ** (2 - self.power) / (self.dispersion * (2 - self.power)))


@dataclass(frozen=True)
class TweedieAmounts:
    """Rows with a positive amount; and of all `rows`, by class, the exposure and its squares."""

    class_index: Ints
    exposure: Floats
    amounts: Floats
    class_exposure: Floats
    class_squares: Floats
    rows: int

    @classmethod
    def of(
        cls, classes: int, class_index: Ints, exposure: Floats, amounts: Floats, policies: Floats
    ) -> "TweedieAmounts":
        """A row with no amount may stand for several `policies`. Unexposed rows are left out."""
        some = (amounts > 0) & (exposure > 0)
        if not some.any():
            raise FitError("the Tweedie model needs exposed policies with a claim")
        sums = (sum_by(class_index, policies * exposure**power, classes) for power in (1, 2))
        rows = int(policies[exposure > 0].sum())
        return cls(class_index[some], exposure[some], amounts[some], next(sums), next(sums), rows)

    @property
    def mean(self) -> float:
        """The amount of an average policy-year."""
        return float(self.amounts.sum() / self.class_exposure.sum())

    def pearson_dispersion(self, mean: Floats, power: float, freedom: float) -> float:
        """Σ(Y − eμ)² ÷ μ^p over Σe, which a claim on a day's exposure does not throw."""
        own = mean[self.class_index]
        misses = (self.amounts * (self.amounts - 2 * self.exposure * own)) @ own**-power
        misses += self.class_squares @ mean ** (2 - power)
        left = max(self.rows - freedom, 1) / self.rows
        return max(
            float(misses / self.class_exposure.sum() / left), 1e-10 * self.mean ** (2 - power)
        )

    def log_likelihood(self, mean: Floats, variance: Variance, most: int | None = None) -> float:
        """`mean` is by class. With `most`, the series is summed over an even sample of rows."""
        rate, shape = variance.claim_rate(mean), 1 / variance.claim_dispersion
        scaled = self.amounts * shape * (rate / mean)[self.class_index]
        logs = np.log(rate[self.class_index] * self.exposure) + shape * np.log(scaled)
        sample = slice(None) if most is None else self._even_sample(most)
        logs, scaled = logs[sample], scaled[sample]
        series = sum(_log_series(shape, logs[at]).sum() for at in batches(len(logs), _TERMS))
        series = (series - scaled.sum()) * len(self.amounts) / len(logs)
        return float(series - np.log(self.amounts).sum() - self.class_exposure @ rate)

    def likeliest_variance(self, mean: Floats, near: Variance | None = None) -> Variance:
        """The power and the dispersion by maximum likelihood, given the mean of each class."""
        from scipy.optimize import minimize

        typical = float(self.class_exposure @ mean / self.class_exposure.sum())

        def variance_at(point: Floats) -> Variance:
            # The typical claim rate, unlike φ, hardly moves with the power.
            power, rate = float(point[0]), float(np.exp(point[1]))
            return Variance(power, typical ** (2 - power) / (rate * (2 - power)))

        def loss(point: Floats) -> float:
            return -self.log_likelihood(mean, variance_at(point), _MOST_AMOUNTS) / len(self.amounts)

        rate = len(self.amounts) / self.class_exposure.sum()
        rate = float(near.claim_rate(np.array(typical))) if near else rate
        start = np.array([near.power if near else _FIRST_POWER, np.log(rate)])
        bounds = [_POWERS, (start[1] - 12, start[1] + 12)]
        options = {"ftol": 1e-13, "gtol": 1e-7, "finite_diff_rel_step": 1e-4}
        found = minimize(
            loss, start, method="L-BFGS-B", jac="3-point", bounds=bounds, options=options
        )
        return variance_at(found.x)

    def _even_sample(self, most: int) -> Ints:
        places = (np.arange(min(most, len(self.amounts))) + 0.5) / min(most, len(self.amounts))
        return np.argsort(self.amounts, kind="stable")[(places * len(self.amounts)).astype(np.intp)]


def _log_series(shape: float, logs: Floats) -> Floats:
    """log Σ zⁿ / (n! Γ(n·shape)) over n ≥ 1, for each log z.

    The terms are a bell around the likeliest n, so a few dozen, evenly spaced, give the sum.
    """
    peak = np.exp(np.minimum((logs - shape * np.log(shape)) / (1 + shape), 30))
    width = np.sqrt(np.maximum(peak, 1) / (1 + shape))
    stride = np.maximum(np.floor(width / 1.5), 1)
    first = np.maximum(np.round(peak) - 17 * stride, 1)
    counts = first[:, None] + stride[:, None] * np.arange(_TERMS)
    starts, row = np.unique(first + 1j * stride, return_inverse=True)
    distinct = starts.real[:, None] + starts.imag[:, None] * np.arange(_TERMS)
    below = special.gammaln(distinct + 1) + special.gammaln(distinct * shape)
    terms = counts * logs[:, None] - below[row]
    largest = terms.max(axis=1)
    return np.asarray(largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1) * stride))


class TweedieLikelihood:
    """The quasi-likelihood of log μ at one power, over the dispersion. Class totals suffice."""

    def __init__(self, rows: TweedieAmounts, variance: Variance) -> None:
        self.rows, self.variance, self.power = rows, variance, variance.power
        self.exposure = rows.class_exposure / variance.dispersion
        totals = sum_by(rows.class_index, rows.amounts, len(self.exposure))
        self.totals = totals / variance.dispersion

    def loss(self, predictor: Floats) -> tuple[float, Floats, Floats]:
        above, below = 2 - self.power, self.power - 1
        expected, seen = self.information(predictor), self.totals * np.exp(-below * predictor)
        loss = expected.sum() / above + seen.sum() / below
        return float(loss), expected - seen, above * expected + below * seen

    def information(self, predictor: Floats) -> Floats:
        return np.asarray(self.exposure * np.exp((2 - self.power) * predictor))

    def dispersion(self, predictor: Floats, freedom: float) -> float:
        """What is left of it, so about 1."""
        found = self.rows.pearson_dispersion(np.exp(predictor), self.power, freedom)
        return found / self.variance.dispersion


class TweedieRecord(ClaimRecord):
    """The policies that log μ is fitted to, as a frequency model's log λ would be."""

    def __init__(self, rows: TweedieAmounts, variance: Variance | None) -> None:
        """Without a `variance`, a usual power serves: the mean is estimated soundly under any."""
        if variance is None:
            flat = np.full(len(rows.class_exposure), rows.mean)
            variance = Variance(_FIRST_POWER, rows.pearson_dispersion(flat, _FIRST_POWER, 1))
        self.link, self.likelihood = "poisson", TweedieLikelihood(rows, variance)
        self.observations, self.intercept = rows.rows, float(np.log(rows.mean))
