"""The past years side by side, and their trends."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from typing_extensions import TypedDict

from pricing.estimators.arrays import Floats, sum_by
from pricing.estimators.years.level import NO_TREND_PRIOR, forecast_level
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.years.history import History, Series, observed

INTERVAL = 0.90


class PeriodFigures(TypedDict):
    """One year. `amount` is as it was read, and `developed` is `development` times that.

    `ratio` is its claims, as the models saw them, over what its own mix of policies would be
    expected to claim at the years' average level. `variation` is the coefficient of variation of
    its claims, by chance and by development. Both are None for a year with no exposure.
    `unreported_claims` are expected on top of `claims`, where developed claims have their dates.
    """

    period: str
    exposure: float
    claims: float
    unreported_claims: float
    amount: float
    development: float
    developed: float
    ratio: float | None
    variation: float | None


class Trend(TypedDict):
    """The yearly change that the years alone show, for a constant mix, with its 90% interval.

    `index` is each year over the years' average, and `fitted` the trend's line, both at `times`.
    """

    annual: float
    low: float
    high: float
    times: list[float]
    index: list[float]
    fitted: list[float]


@dataclass(frozen=True)
class YearTotals:
    """Sums over the covers, with one entry a year. `trended` is after data.trend."""

    names: list[str]
    times: Floats
    exposure: Floats
    claims: Floats
    unreported: Floats
    booked: Floats
    developed: Floats
    trended: Floats
    amounts: Series
    counts: Series

    @classmethod
    def of(cls, experience: Experience, histories: Mapping[str, History]) -> "YearTotals":
        """A cover may lack some of the years."""
        assert experience.past is not None
        names, covers = experience.past.names, list(histories.values())
        place = {name: at for at, name in enumerate(names)}
        places = [np.array([place[name] for name in x.past.names] or [0]) for x in covers]

        def summed(parts: Iterable[Floats]) -> Floats:
            return sum_by(np.concatenate(places), np.concatenate(list(parts)), experience.years)

        def series(parts: list[Series]) -> Series:
            expected = summed(x.expected for x in parts)
            variances = summed(x.relative_variances * x.expected**2 for x in parts)
            relative = variances / np.where(expected > 0, expected, np.inf) ** 2
            return Series(summed(x.actual for x in parts), expected, relative)

        groups = experience.groups
        return cls(
            names,
            experience.past.calendar.times,
            sum_by(experience.year, groups.count * groups.exposure, experience.years),
            summed(x.past.claims for x in covers),
            summed(x.past.claims * (1 / x.past.reported - 1) for x in covers),
            summed(x.past.booked for x in covers),
            summed(x.past.developed for x in covers),
            summed(x.by_year(x.experience.groups.amount) for x in covers),
            series([x.amounts for x in covers]),
            series([x.counts for x in covers]),
        )

    def periods(self) -> list[PeriodFigures]:
        """Without data.period there are none."""
        known, variations = self.amounts.expected > 0, np.sqrt(self.amounts.relative_variances)
        ratios, factors = self.amounts.ratios, _over(self.developed, self.booked)
        return [
            {
                "period": name,
                "exposure": float(self.exposure[at]),
                "claims": float(self.claims[at]),
                "unreported_claims": float(self.unreported[at]),
                "amount": float(self.booked[at]),
                "development": float(factors[at]),
                "developed": float(self.developed[at]),
                "ratio": float(ratios[at]) if known[at] else None,
                "variation": float(variations[at]) if known[at] else None,
            }
            for at, name in enumerate(self.names)
        ]

    def trends(self) -> dict[str, Trend]:
        """Of the frequency, of the severity before data.trend, and of the ratio after it."""
        amounts, counts = self.amounts, self.counts
        claimed = (counts.actual > 0) & (counts.expected > 0)
        if claimed.sum() < 2:
            return {}
        untrended = amounts.actual * _over(self.developed, self.trended)
        expected = amounts.expected * _over(counts.actual, counts.expected) * claimed
        variances = np.maximum(amounts.relative_variances - counts.relative_variances, 0)
        severity = Series(untrended, expected * untrended.sum() / expected.sum(), variances)
        found = {"frequency": counts, "severity": severity, "ratio": amounts}
        halves = {"frequency": 0.5, "ratio": amounts.actual.sum() / counts.actual.sum() / 2}
        return {name: _trend(x, self.times, halves.get(name, 1.0)) for name, x in found.items()}


def _over(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.ones(len(above)), where=above * below > 0)


def _trend(series: Series, all_times: Floats, least: float) -> Trend:
    times, logs, variances = observed(series, all_times, least)
    growth = forecast_level(times, logs, variances, times[-1], 0, NO_TREND_PRIOR).growth
    low, middle, high = (growth.quantile(x) for x in (0.5 - INTERVAL / 2, 0.5, 0.5 + INTERVAL / 2))
    line = np.log(middle) * (times - times[0])
    line += np.average(logs - line, weights=1 / (variances + 1e-3))
    return {
        "annual": middle - 1,
        "low": low - 1,
        "high": high - 1,
        "times": times.tolist(),
        "index": series.ratios[series.expected > 0].tolist(),
        "fitted": np.exp(line).tolist(),
    }
