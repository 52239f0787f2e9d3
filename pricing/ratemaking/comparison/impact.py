"""What a change of premiums does to a portfolio's policies."""

from typing import cast

import numpy as np

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.portfolio.classes import RiskClasses
from pricing.ratemaking.comparison.impact_figures import (
    FactorImpact,
    Impact,
    Moved,
    MovedLevel,
    OverallImpact,
)

_THRESHOLDS = (5, 10, 25)
_PERCENTILES = (1, 5, 25, 50, 75, 95, 99)
_BAND_EDGES = np.array([-0.25, -0.10, -0.05, -0.01, 0.01, 0.05, 0.10, 0.25])
_MOVERS = 10


def premium_impact(
    classes: RiskClasses, class_index: Ints, exposure: Floats, before: Floats, after: Floats
) -> Impact:
    """Changes as fractions, for annual premiums by policy. `before` is NaN where there is none."""
    priced = ~np.isnan(before)
    count, unpriced = int(priced.sum()), int((~priced).sum())
    if not priced.any():
        return {
            "policies": 0,
            "unpriced_policies": unpriced,
            "reason": "no policy has an earlier premium",
        }
    class_index = class_index[priced]
    exposure, before, after = exposure[priced], before[priced], after[priced]
    policies, old, new, years = (
        sum_by(class_index, values, classes.size)
        for values in (np.ones(len(after)), exposure * before, exposure * after, exposure)
    )
    by_level = {
        name: [sum_by(factor.codes, x, len(factor.levels)) for x in (policies, old, new, years)]
        for name, factor in classes.factors.items()
    }
    levels: list[MovedLevel] = [
        {"factor": name, "level": classes.factors[name].levels[at], **figures}
        for name, sums in by_level.items()
        for at, figures in _movers(*sums)
    ]
    movers = _movers(policies, old, new, years)
    labels = classes.take(np.array([at for at, _ in movers], np.intp)).labels()
    found: Impact = {
        "policies": count,
        "unpriced_policies": unpriced,
        "levels": sorted(levels, key=lambda level: -abs(level["change"]))[:_MOVERS],
        "classes": [
            {"levels": label, **figures} for label, (_, figures) in zip(labels, movers, strict=True)
        ],
        "factors": {
            name: _by_level(classes.factors[name].levels, *sums) for name, sums in by_level.items()
        },
    }
    return found | cast(Impact, overall_impact(exposure, before, after))


def overall_impact(exposure: Floats, before: Floats, after: Floats) -> OverallImpact:
    """The change in all, and how it is spread over the policies that have a premium `before`."""
    priced = ~np.isnan(before)
    exposure, before, after = exposure[priced], before[priced], after[priced]
    change, old, new = np.round(after / before - 1, 12), exposure @ before, exposure @ after
    bands = np.bincount(np.searchsorted(_BAND_EDGES, change), minlength=len(_BAND_EDGES) + 1)
    edges = [None, *_BAND_EDGES.tolist(), None]
    return {
        "total_before": float(old),
        "total_after": float(new),
        "change": float(new / old - 1) if old else None,
        "percentiles": dict(
            zip(map(str, _PERCENTILES), np.percentile(change, _PERCENTILES).tolist(), strict=True)
        ),
        "share_paying_more": float(np.mean(change > 0)),
        "share_paying_less": float(np.mean(change < 0)),
        "share_moving_more_than": {
            str(percent): float(np.mean(np.abs(change) > percent / 100)) for percent in _THRESHOLDS
        },
        "distribution": [
            {"from": edges[at], "to": edges[at + 1], "share": count / len(change)}
            for at, count in enumerate(bands.tolist())
        ],
    }


def _by_level(
    levels: list[str], policies: Floats, old: Floats, new: Floats, years: Floats
) -> FactorImpact:
    return {
        "levels": levels,
        "policies": policies.tolist(),
        "total_before": old.tolist(),
        "total_after": new.tolist(),
        "exposure": years.tolist(),
    }


def _movers(policies: Floats, old: Floats, new: Floats, years: Floats) -> list[tuple[int, Moved]]:
    exposed = np.flatnonzero(years > 0)
    sizes = np.round(np.abs(new[exposed] / old[exposed] - 1), 12)
    return [
        (
            at,
            {
                "policies": int(policies[at]),
                "before": float(old[at] / years[at]),
                "after": float(new[at] / years[at]),
                "change": float(new[at] / old[at] - 1),
            },
        )
        for at in exposed[np.argsort(-sizes, kind="stable")[:_MOVERS]].tolist()
    ]
