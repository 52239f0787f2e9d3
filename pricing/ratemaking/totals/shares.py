"""Sharing one total among the covers: each collects its mean, and a share of the margin."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.ratemaking.totals.total import Total


def shared(total: Total, names: Sequence[str], means: Floats, covariance: Floats) -> Total:
    """The total with each cover's part. `covariance` is that of the covers' years.

    A share is Cov(the cover's year, the whole year) ÷ Var(the whole year), and at least 0.
    """
    shares = np.maximum(covariance.sum(axis=1), 0)
    shares = shares / shares.sum() if shares.any() else means / means.sum()
    amounts = _parts(np.array([total.amount]), means, shares)[:, 0]
    quantiles = _parts(np.array(total.quantiles), means, shares)
    error, spread = total.standard_error, np.sqrt(np.diag(covariance))
    covers = {
        name: Total(
            amount=float(amounts[at]),
            standard_error=None if error is None else float(error * shares[at]),
            mean=float(means[at]),
            standard_deviation=float(spread[at]) if total.levels else None,
            levels=total.levels,
            quantiles=quantiles[at].tolist(),
            margin_share=float(shares[at]),
        )
        for at, name in enumerate(names)
    }
    return replace(total, mean=float(means.sum()), covers=covers)


def _parts(totals: Floats, means: Floats, shares: Floats) -> Floats:
    """One row a cover. A shortfall is shared by the means, so that no part is negative."""
    margins = totals - means.sum()
    weights = np.where(margins >= 0, shares[:, None], (means / means.sum())[:, None])
    return np.asarray(means[:, None] + weights * margins)
