"""From the evidence to a verdict."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.monitoring.breakdown import Breakdown, Evidence, Label, Mix, merged
from pricing.monitoring.results import (
    ActualToExpected,
    Assessment,
    LevelResult,
    MixChange,
    PeriodResult,
    Verdict,
)
from pricing.monitoring.significance import Tally, boundary
from pricing.monitoring.wording import explained, explained_for_covers
from pricing.portfolio.levels import level_order

# The chance of a false alarm in a year of monthly looks, by test. They add up to under 5%, and
# covers share them. Counts get most, because they speak long before amounts do.
_COUNTS, _AMOUNTS, _LEVEL_COUNTS, _LEVEL_AMOUNTS = 0.022, 0.005, 0.012, 0.003
# With fewer expected claims than this, only a rise by well over a third could be seen.
_ENOUGH_CLAIMS = 100
# A large book shows gaps that are real, and too small to act on.
_LEAST_GAP, _LEAST_LEVEL_GAP = 0.02, 0.05


def assess(parts: Sequence[Evidence], cover: str | None, covers: int) -> Assessment:
    """One cover's rows under each tariff, the latest last. `covers` share the false alarms."""
    overall, so_far = merged([x.overall for x in parts]), sum(x.share_of_year for x in parts)
    by_counts, by_amounts = (boundary(x / covers, 1, so_far) for x in (_COUNTS, _AMOUNTS))
    [counts], [amounts] = _ratios(overall.counts, by_counts), _ratios(overall.amounts, by_amounts)
    levels, tenths = merged([x.levels for x in parts]), merged([x.tenths for x in parts])
    wider = merged([x.wider_bands for x in parts])
    tests = covers * sum(len(x.labels) for x in (levels, wider, tenths))
    limits = [boundary(x, tests, so_far) for x in (_LEVEL_COUNTS, _LEVEL_AMOUNTS)]
    enough = counts.expected >= _ENOUGH_CLAIMS or counts.low > 1
    by_level, by_tenth = (
        _levels(each, overall, limits, cover, enough) for each in (levels, tenths)
    )
    by_level += [
        replace(x, is_wider_band=True)
        for x in _levels(wider, overall, limits, cover, enough)
        if x.level not in {y for f, y in levels.labels if f == x.factor}
    ]
    factor = _rebasing_factor(counts, amounts) if enough else None
    if any(level.flagged for level in by_level + by_tenth):
        verdict = Verdict.REFIT
    elif factor is not None:
        verdict = Verdict.REBASE
    else:
        verdict = Verdict.HOLD if enough else Verdict.TOO_EARLY
    found = Assessment(
        verdict=verdict,
        factor=factor,
        finding="",
        advice="",
        exposure=float(overall.exposure[0]),
        counts=counts,
        amounts=amounts,
        risk_premium=sum(x.risk_premium for x in parts),
        periods_by=parts[-1].periods_by,
        periods=_periods(parts, by_counts, by_amounts),
        levels=by_level,
        tenths=by_tenth,
        mix=_mix([x.mix for x in parts], cover),
    )
    finding, advice = explained(found, _ENOUGH_CLAIMS)
    return replace(found, finding=finding, advice=advice)


def assess_together(covers: Mapping[str, Assessment], parts: Sequence[Evidence]) -> Assessment:
    """The most pressing of the covers' verdicts, with their sums, which decide nothing."""
    each = covers.values()
    verdict = max((x.verdict for x in each), key=list(Verdict).index)
    so_far = sum(x.share_of_year for x in parts) / len(covers)
    by_counts, by_amounts = (boundary(x, 1, so_far) for x in (_COUNTS, _AMOUNTS))
    overall, risk_premium = merged([x.overall for x in parts]), sum(x.risk_premium for x in each)
    rebased = sum(x.risk_premium * (x.factor or 1) for x in each) / risk_premium
    finding, advice = explained_for_covers(verdict, covers)
    # A policy holds several covers, so their years do not add up. The commonest cover's stand.
    by_size = sorted((period for x in each for period in x.periods), key=lambda x: x.exposure)
    years = defaultdict(float, {x.period: x.exposure for x in by_size})
    return Assessment(
        verdict=verdict,
        factor=rebased if any(x.factor for x in each) else None,
        finding=finding,
        advice=advice,
        exposure=max(x.exposure for x in each),
        counts=_ratios(overall.counts, by_counts)[0],
        amounts=_ratios(overall.amounts, by_amounts)[0],
        risk_premium=risk_premium,
        periods_by=parts[-1].periods_by,
        periods=[
            replace(x, exposure=years[x.period]) for x in _periods(parts, by_counts, by_amounts)
        ],
        levels=[level for x in each for level in x.levels],
        tenths=[tenth for x in each for tenth in x.tenths],
        mix=[change for x in each for change in x.mix],
    )


def _rebasing_factor(counts: ActualToExpected, amounts: ActualToExpected) -> float | None:
    """The counts' ratio is the steadier, and stands unless the mean claim has moved too."""
    by_counts = _is_off(counts, _LEAST_GAP)
    if by_counts and amounts.low <= counts.ratio <= amounts.high:
        return counts.ratio
    return amounts.ratio if _is_off(amounts, _LEAST_GAP) else None


def _is_off(found: ActualToExpected, least_gap: float) -> bool:
    return not found.low <= 1 <= found.high and abs(found.ratio - 1) >= least_gap


def _ratios(tally: Tally, score: Floats | float) -> list[ActualToExpected]:
    ratios = tally.actual / np.maximum(tally.expected, 1e-12)
    columns = (tally.actual, tally.expected, ratios, *tally.interval(score))
    return [
        ActualToExpected(actual=actual, expected=expected, ratio=ratio, low=low, high=high)
        for actual, expected, ratio, low, high in zip(*(x.tolist() for x in columns), strict=True)
    ]


def _relative(tally: Tally, whole: Tally, score: float) -> list[ActualToExpected]:
    """Once the level is put right. A group is part of the whole, so it strays less from it."""
    ratio = max(float(whole.actual[0] / whole.expected[0]), 1e-6)
    rest = np.clip(1 - tally.expected / whole.expected[0], 1e-6, 1)
    scaled = tally.scaled(ratio)
    # One huge claim raises the whole's ratio, and would make every other group look cheap.
    lumps = np.sqrt(np.maximum(whole.misses - ratio * whole.chance, 0)) / (ratio * whole.expected)
    scaled = replace(scaled, error=np.hypot(scaled.error, lumps * scaled.expected))
    return _ratios(scaled, score * np.sqrt(rest))


def _levels(
    levels: Breakdown, overall: Breakdown, limits: list[float], cover: str | None, enough: bool
) -> list[LevelResult]:
    found = []
    for (factor, level), exposure, counts, amounts in zip(
        levels.labels,
        levels.exposure.tolist(),
        _relative(levels.counts, overall.counts, limits[0]),
        _relative(levels.amounts, overall.amounts, limits[1]),
        strict=True,
    ):
        told = enough and overall.counts.actual[0] > 0
        by_counts, by_amounts = (told and _is_off(x, _LEAST_LEVEL_GAP) for x in (counts, amounts))
        only_amounts = by_amounts and not by_counts
        found.append(
            LevelResult(
                cover=cover,
                factor=factor,
                level=level,
                is_wider_band=False,
                exposure=exposure,
                counts=counts,
                amounts=amounts,
                flagged=bool(by_counts or by_amounts),
                measure="amounts" if only_amounts else "counts",
                ratio=(amounts if only_amounts else counts).ratio,
            )
        )
    return found


def _periods(parts: Sequence[Evidence], by_counts: float, by_amounts: float) -> list[PeriodResult]:
    kind = parts[-1].periods_by
    periods = merged([x.periods for x in parts if x.periods_by == kind])
    found = [
        PeriodResult(period=period, exposure=exposure, counts=counts, amounts=amounts)
        for (_, period), exposure, counts, amounts in zip(
            periods.labels,
            periods.exposure.tolist(),
            _ratios(periods.counts, by_counts),
            _ratios(periods.amounts, by_amounts),
            strict=True,
        )
    ]
    # The extract's own periods are in the order of time already.
    return found if kind == "period" else sorted(found, key=lambda x: level_order(x.period))


def _mix(parts: Sequence[Mapping[Label, Mix]], cover: str | None) -> list[MixChange]:
    labels = dict.fromkeys(label for part in parts for label in part)
    entries = {label: [part[label] for part in parts if label in part] for label in labels}
    whole: dict[str, float] = {}
    for (factor, _), each in entries.items():
        whole[factor] = whole.get(factor, 0.0) + sum(x.now for x in each)
    return [
        MixChange(
            cover=cover,
            factor=factor,
            level=level,
            fitted=sum(x.at_fitted_mix for x in each) / whole[factor],
            now=sum(x.now for x in each) / whole[factor],
            known=all(x.known for x in each),
        )
        for (factor, level), each in entries.items()
    ]
