"""Factors that tell whether there was a claim, which no one knows when the price is set."""

import numpy as np
from scipy import special

from pricing.estimators.arrays import Floats, sum_by
from pricing.notices import Notice, listed
from pricing.portfolio.checks.outcomes import sorts_by_size
from pricing.ratemaking.experience.figures import ClassFigures

_MOST_EXPLAINED = 0.5
_ALL_BUT_CERTAIN = 0.98
_CHANCE = 1e-6
_MANY_CLAIMANTS = 30


def outcome_notices(figures: ClassFigures, claims: Floats) -> list[Notice]:
    """For rows that are policies, not rating cells. `claims` counts those of each class."""
    notices, policies = [], float(figures.policies.sum())
    usual = float(figures.claimants.sum()) / policies
    uncertainty = _entropy(np.array([usual]), np.array([policies]))
    for name, factor in figures.classes.factors.items():
        sizes, claimants, counts = (
            sum_by(factor.codes, x, len(factor.levels))
            for x in (figures.policies, figures.claimants, claims)
        )
        shares = claimants / np.maximum(sizes, 1)
        # Each level explains about one unit by chance alone.
        explained = uncertainty - _entropy(shares, sizes) - len(sizes)
        certain = (shares >= _ALL_BUT_CERTAIN) & (usual**claimants < _CHANCE / len(sizes))
        certain &= usual < 0.8
        decides = explained > _MOST_EXPLAINED * uncertainty
        telling = certain if certain.any() else shares >= min(max(usual, 0.5), shares.max())
        if (decides or certain.any()) and not sorts_by_size(sizes, claimants, counts, telling):
            levels = listed([factor.levels[at] for at in np.flatnonzero(telling)])
            message = (
                f"'{name}' all but decides whether there was a claim: of the "
                f"{sizes[telling].sum():,.0f} policies with the level {levels}, "
                f"{claimants[telling].sum():,.0f} claimed, against {usual:.1%} of all. If it is "
                "known only after a claim, take it out of model.factors."
            )
            notices.append(figures.notice("outcome-factor", message, telling[factor.codes], 1))
        else:
            notices += _claim_free(figures, name, claimants)
    return notices


def _claim_free(figures: ClassFigures, name: str, claimants: Floats) -> list[Notice]:
    """A large level with no claim at all. Under a penalty it is priced at next to nothing."""
    factor = figures.classes.factors[name]
    exposure = sum_by(factor.codes, figures.exposure * figures.classes.sizes, len(factor.levels))
    expected = claimants.sum() * exposure / exposure.sum()
    free = (claimants == 0) & (expected >= _MANY_CLAIMANTS)
    if not free.any():
        return []
    levels = listed([factor.levels[at] for at in np.flatnonzero(free)])
    message = (
        f"No policy claimed where '{name}' is {levels}, though at the usual rate "
        f"{expected[free].sum():,.0f} would have. Their claims may be missing from the extract. "
        "If the factor is known only after a claim, take it out of model.factors."
    )
    return [figures.notice("outcome-factor", message, free[factor.codes], 1)]


def _entropy(shares: Floats, sizes: Floats) -> float:
    return float(sizes @ (special.entr(shares) + special.entr(1 - shares)))
