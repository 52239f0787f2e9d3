"""Each past year beside what its own policies were expected to claim, and the level of the next."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Floats, sum_by
from pricing.estimators.years.level import LevelForecast, forecast_level, log_ratios
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.whole import modelled_covers
from pricing.ratemaking.models.fitted import Models
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.years.past import PastYears

# With fewer rows than this beyond the model's own parameters, what it leaves says too little.
_LEAST_FREEDOM = 10


def applied_level(models: Models) -> float:
    """What the forecast multiplied the fitted pure premiums by."""
    return models["severity"].summary.get("forecast_level", 1.0) if "severity" in models else 1.0


@dataclass(frozen=True)
class Series:
    """A quantity by year: as it was, as its own mix leads one to expect, and how far to trust it.

    `relative_variances` are the squared coefficients of variation, by chance and development.
    """

    actual: Floats
    expected: Floats
    relative_variances: Floats

    @property
    def ratios(self) -> Floats:
        """NaN for a year with no exposure."""
        return self.actual / np.where(self.expected > 0, self.expected, np.nan)


@dataclass(frozen=True)
class Unexplained:
    """What the model leaves of each group's amount, as a share of the whole portfolio's amount.

    `variance` is that of their sum, were the portfolio to be run again. Unless `resampled`, the
    rows are too few or too closely fitted to show it, and it is the model's own.
    """

    residuals: Floats
    variance: float
    resampled: bool


@dataclass(frozen=True)
class History:
    """`amounts` are as the models saw them: developed, trended and capped."""

    experience: Experience
    risks: Risks
    past: PastYears

    @classmethod
    def of(cls, experience: Experience, risks: Risks) -> "History":
        """For the experience of a whole run, which knows its years."""
        assert experience.past is not None
        return cls(experience, risks, experience.past)

    @cached_property
    def priced_level(self) -> float:
        """The level that the pure premiums are at, over the claims of the past years."""
        fitted = self.experience.figures.exposure @ self.risks.pure_premium
        return float(fitted / self.experience.claim_amounts.sum())

    @cached_property
    def pure_premium(self) -> Floats:
        """By class, at the past years' average level, so that a poor fit is not read as trend."""
        return self.risks.pure_premium / self.priced_level

    @cached_property
    def amounts(self) -> Series:
        """The claim amounts by year."""
        capped = np.maximum(self.experience.groups.capped(self.experience.spec.data.cap), 0)
        actual, expected = self.by_year(capped), self.by_year(self._expected)
        variances = self._by_chance(self.unexplained(capped).variance, expected)
        if self.past.errors is None:
            # A year that is multiplied by a given factor has shown only that part of its claims.
            variances *= np.maximum(self.past.factors / self.past.factors.min(), 1)
        else:
            developed = np.where(self.past.developed > 0, self.past.developed, np.inf)
            variances += (self.past.errors / developed) ** 2
        return Series(actual, expected, variances)

    @cached_property
    def counts(self) -> Series:
        """The claims by year, with those yet to be reported; or the claimants, if none count."""
        groups, year = self.experience.groups, self.experience.year
        seen = np.zeros(len(year))
        seen[self.experience.claimed] = self.experience.claim_counts
        actual, expected = self.by_year(seen), self.by_year(self._expected_counts)
        ratios = np.nan_to_num(actual / np.where(expected > 0, expected, np.inf))
        squares = groups.count @ (seen - self._expected_counts * ratios[year]) ** 2
        variance = max(squares, actual.sum() * self.experience.cells) / actual.sum() ** 2
        variances = self._by_chance(variance, expected) / self.past.reported
        ultimate = actual / self.past.reported
        return Series(ultimate, expected * ultimate.sum() / expected.sum(), variances)

    @cached_property
    def forecast(self) -> LevelForecast:
        """Next year's level, over the average of the past years."""
        calendar, prior = self.past.calendar, self.experience.spec.total.annual_trend or 0.0
        times, logs, variances = observed(self.amounts, calendar.times, self.least_amount)
        return forecast_level(times, logs, variances, calendar.target, prior)

    @property
    def least_amount(self) -> float:
        """Half an average claim, which stands in for the claims of a year that had none."""
        return float(self.amounts.actual.sum() / self.counts.actual.sum() / 2)

    def unexplained(self, amounts: Floats) -> Unexplained:
        """`amounts` is by group. The book is known, so only the rest is left to chance."""
        groups, total = self.experience.groups, float(amounts.sum())
        residuals = (
            amounts - self._expected * self.ratios_of(amounts)[self.experience.year]
        ) / total
        rows = float(groups.count.sum())
        fitted = self.risks.models["frequency"].summary["parameters"] + self.experience.years - 1
        variance = float(groups.count @ residuals**2) * rows / max(rows - fitted, _LEAST_FREEDOM)
        if self.experience.cells:
            claim = self.risks.mean_claim
            spread = self.risks.severity.relative_variance(claim)
            if rows - fitted < _LEAST_FREEDOM:
                variance, spread = 0.0, np.maximum(spread, 1)
            expected = self.experience.figures.exposure * self.risks.pure_premium
            compound = float(expected @ (claim * (1 + spread)) / expected.sum() ** 2)
            if compound > variance:
                return Unexplained(residuals, compound, resampled=False)
        return Unexplained(residuals, variance, resampled=True)

    def ratios_of(self, amounts: Floats) -> Floats:
        """By year, some amounts of the groups over the claims that were expected of them."""
        expected = self.by_year(self._expected)
        return self.by_year(amounts) / np.where(expected > 0, expected, np.inf)

    @cached_property
    def _expected(self) -> Floats:
        groups = self.experience.groups
        return groups.exposure * self.pure_premium[groups.class_index]

    @cached_property
    def _expected_counts(self) -> Floats:
        groups, rate = self.experience.groups, self.risks.claim_frequency
        if rate is not None and not self.experience.is_tweedie:
            return groups.exposure * rate[groups.class_index]
        chance = self.risks.claim_probability[groups.class_index]
        if self.experience.link == "logit":
            return groups.exposure * chance
        return 1 - (1 - chance) ** groups.exposure

    def by_year(self, values: Floats) -> Floats:
        """The sums of a figure that each policy of a group has."""
        experience = self.experience
        return sum_by(experience.year, experience.groups.count * values, experience.years)

    @staticmethod
    def _by_chance(variance: float, expected: Floats) -> Floats:
        """From all years together: a year's own large claim would make that year count for less."""
        return variance * float(expected.sum()) / np.where(expected > 0, expected, np.inf)


def histories(experience: Experience, risks: Mapping[str, Risks]) -> dict[str, History]:
    """By cover, as `risks` is."""
    return {name: History.of(x, risks[name]) for name, x in modelled_covers(experience).items()}


def observed(series: Series, times: Floats, least: float) -> tuple[Floats, Floats, Floats]:
    """The times, log levels and variances of the years that have any exposure."""
    known = series.expected > 0
    actual, expected = series.actual[known], series.expected[known]
    ratios = np.where(actual > 0, actual / expected, np.minimum(least / expected, 1))
    return times[known], *log_ratios(ratios, series.relative_variances[known])
