"""The years of a run's result."""

from pricing.web.api.shapes.common import Shape


class Outlook(Shape):
    """Next year's claims of the book in force, with any `reinsurance` at its price.

    `quantile` is at the probability `level`. `confidence` is the chance that the risk premiums of
    `method` cover them, and `confidences` has the same for every method. `forecast_level` is the
    mean level of claims on `date`, over the past years' average, and `level_interval` holds it
    with 90%; the pure premiums are at `applied_level`. `annual_trend` is the yearly
    change that the forecast carries on. `target` is the date on the scale of the trends' times.
    """

    expected: float
    quantile: float
    level: float
    confidence: float
    method: str
    confidences: dict[str, float]
    annual_trend: float
    reinsurance: float
    forecast_level: float
    level_interval: list[float]
    applied_level: float
    target: float
    date: str | None
