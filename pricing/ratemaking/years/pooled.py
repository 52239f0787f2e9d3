"""The development of all covers together, for one whose own claims make no triangle."""

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import sum_by
from pricing.notices import Notice
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.years.development import develop
from pricing.ratemaking.years.triangle import project
from pricing.spec.data import CHAIN_LADDER
from pricing.spec.sections import Spec

# The bounds of a factor in data.development.
_LEAST, _GREATEST = 0.5, 100


def has_triangle(cover: Portfolio, spec: Spec) -> bool:
    """Whether the chain ladder, if the spec asks for it, can develop the cover by itself."""
    if spec.data.development == CHAIN_LADDER:
        try:
            develop(cover, spec.data)
        except InputError:
            return False
    return True


def with_pooled_development(
    cover: Portfolio, spec: Spec, whole: Portfolio
) -> tuple[Spec, list[Notice]]:
    """The cover's spec with a factor for each period in place of the chain ladder."""
    if spec.data.development != CHAIN_LADDER:
        return spec, []
    claims, period = whole.claims, whole.period
    codes = np.zeros(len(whole.amount), np.intp) if period is None else period.codes
    sizes, periods = np.abs(claims.amount), int(codes.max()) + 1
    booked, developed = (
        sum_by(codes[claims.policy], x, periods) for x in (sizes, sizes * project(whole).factors)
    )
    factors = np.divide(developed, booked, out=np.ones(periods), where=booked > 0)
    factors = np.clip(factors, _LEAST, _GREATEST).round(4)
    if period is None or cover.period is None:
        tail = float(factors[0]) * (spec.data.development_tail or 1)
        spec = spec.with_data(development=None, development_tail=tail)
    else:
        table = dict(zip(period.levels, factors.tolist(), strict=True))
        spec = spec.with_data(development={name: table[name] for name in cover.period.levels})
    message = (
        "Its own claims are too few for a triangle, so they are developed as those of all covers "
        f"together, by {factors[-1]:.2f} in the latest period. If they are paid faster or more "
        "slowly, give the cover its own factors in data.development."
    )
    return spec, [Notice("uncertain-development", message)]
