"""Actual and expected claims by month, or by whatever the extract tells of time."""

import numpy as np

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.monitoring.breakdown import Breakdown, PeriodKind, merged
from pricing.monitoring.rows import ComparedRows, Measure
from pricing.monitoring.significance import Tally
from pricing.monitoring.timing import Timing

# The actual and the expected, by period.
_Sums = tuple[Floats, Floats]


def by_period(rows: ComparedRows, overall: Breakdown) -> tuple[PeriodKind | None, Breakdown]:
    """By the month of loss if the claims have dates; else by the rows' period or first month."""
    portfolio, timing = rows.portfolio, rows.timing
    period, starts = portfolio.period, portfolio.reading and portfolio.reading.start
    if timing is not None and portfolio.claims.loss_day is not None:
        return "month of loss", _by_loss(rows, timing, portfolio.claims.loss_day, overall)
    if timing is not None and starts and (period is None or len(period.levels) == 1):
        return "month of start", _by_row(rows, *timing.months(timing.first), overall)
    if period is not None:
        return "period", _by_row(rows, period.codes, period.levels, overall)
    return None, merged([])


def _by_row(rows: ComparedRows, codes: Ints, names: list[str], overall: Breakdown) -> Breakdown:
    def sums(measure: Measure) -> _Sums:
        return sum_by(codes, measure.actual, len(names)), sum_by(
            codes, measure.expected, len(names)
        )

    exposure = sum_by(codes, rows.exposure, len(names))
    return _described(names, exposure, sums(rows.counts), sums(rows.amounts), overall)


def _by_loss(rows: ComparedRows, timing: Timing, loss_day: Ints, overall: Breakdown) -> Breakdown:
    claims, (month, names) = rows.portfolio.claims, timing.months(timing.days)
    policy, paid = claims.totals()
    claim_month = np.zeros(len(policy), np.intp)
    claim_month[claims.claim] = timing.months(loss_day)[0]

    def sums(measure: Measure, weights: Floats) -> _Sums:
        """A row's figure is shared among its claims by their `weights`."""
        of_row = sum_by(policy, weights, len(measure.actual))[policy]
        shares = np.divide(weights, of_row, out=np.zeros(len(weights)), where=of_row > 0)
        by_day = timing.spread(measure.ultimate) * (1 if measure.by_day is None else measure.by_day)
        expected = sum_by(month, by_day, len(names))
        actual = sum_by(claim_month, shares * measure.actual[policy], len(names))
        return actual, expected * measure.expected.sum() / expected.sum()

    exposure = sum_by(month, timing.spread(rows.exposure), len(names))
    counts = sums(rows.counts, (paid > 0).astype(np.float64))
    amounts = sums(rows.amounts, np.maximum(paid, 0))
    return _described(names, exposure, counts, amounts, overall)


def _described(
    names: list[str], exposure: Floats, counts: _Sums, amounts: _Sums, overall: Breakdown
) -> Breakdown:
    """Each period has its share of the whole's variance and error."""

    def tally(sums: _Sums, whole: Tally) -> Tally:
        actual, expected = sums
        share = expected / whole.expected
        misses = whole.misses * actual / np.maximum(whole.actual, 1e-300)
        return Tally(actual, expected, whole.chance * share, misses, whole.error * share)

    labels = [("period", name) for name in names]
    tallies = tally(counts, overall.counts), tally(amounts, overall.amounts)
    return Breakdown(labels, exposure, *tallies).having_exposure()
