"""Next year's claims of the book in force, and the chance that some premiums cover them."""

from collections.abc import Mapping

import numpy as np
from scipy import special
from typing_extensions import TypedDict

from pricing.ratemaking.comparison.years.periods import INTERVAL
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.years.history import History
from pricing.ratemaking.totals.next_year import NextYear

_KEPT_SCORES = np.linspace(-4.5, 4.5, 181)


class Outlook(TypedDict):
    """`expected` and the `quantiles` include any `reinsurance`, at its price.

    `quantile` is at the probability `level`; `quantiles` are at standard normal `scores`.
    `forecast_level` is the mean level that is forecast, over the past years' average, and
    `level_interval` holds it with 90%. The pure premiums are at `applied_level`.
    `annual_trend` is the yearly change that the forecast carries on. The forecast is for `target`,
    on the scale of the trends' times, which is the `date` where the years have dates.
    """

    expected: float
    quantile: float
    level: float
    reinsurance: float
    annual_trend: float
    forecast_level: float
    level_interval: list[float]
    applied_level: float
    target: float
    date: str | None
    scores: list[float]
    quantiles: list[float]


def outlook(experience: Experience, histories: Mapping[str, History]) -> Outlook:
    """With several covers, the level and the trend are means by expected claims."""
    assert experience.past is not None
    year, level = NextYear.of(experience, histories), experience.spec.total.level
    at = float(special.ndtri(level))
    scores = np.union1d(_KEPT_SCORES[np.abs(_KEPT_SCORES - at) > 1e-3], [at])
    quantiles, calendar = year.at_scores(scores), experience.past.calendar
    forecasts = [history.forecast for history in histories.values()]
    past = [x.retained / f.level.mean for x, f in zip(year.covers.values(), forecasts, strict=True)]
    ends = special.ndtri(0.5 + np.array([-0.5, 0.5]) * INTERVAL)

    def mean(values: list[float]) -> float:
        return float(np.average(values, weights=past))

    return {
        "expected": year.mean,
        "quantile": float(quantiles[scores == at][0]),
        "level": level,
        "reinsurance": sum(cover.reinsurance for cover in year.covers.values()),
        "annual_trend": mean([found.growth.quantile(0.5) - 1 for found in forecasts]),
        "forecast_level": mean([found.level.mean for found in forecasts]),
        "level_interval": np.average(
            [found.level.at_scores(ends) for found in forecasts], axis=0, weights=past
        ).tolist(),
        "applied_level": mean([x.priced_level for x in histories.values()]),
        "target": calendar.target,
        "date": calendar.target_day.isoformat() if calendar.target_day else None,
        "scores": scores.tolist(),
        "quantiles": quantiles.tolist(),
    }


def chance_of_covering(found: Outlook, income: float) -> float:
    """The probability that next year costs no more than this."""
    return float(special.ndtr(np.interp(income, found["quantiles"], found["scores"])))
