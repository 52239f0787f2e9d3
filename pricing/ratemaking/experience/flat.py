"""A cover with too few claims for a model, which gets one rate for all who hold it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Floats, Ints
from pricing.notices import Notice, counted
from pricing.portfolio.claims import Claims
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.spec.model import ModelSpec
from pricing.spec.sections import CompareSpec, PricingSpec, Spec, TailSpec
from pricing.spec.tariff import TableSpec

# Having seen no claim, one expects half of one: the mean under Jeffreys' prior.
_UNSEEN_CLAIMS = 0.5


@dataclass(frozen=True)
class FlatExperience(Experience):
    """Its models have only an intercept, which a single claim determines."""

    def _require_claimants(self, columns: int) -> None:
        """Any number will do."""

    def check(self) -> list[Notice]:
        return list(self.notices)


@dataclass(frozen=True)
class ClaimFreeExperience(FlatExperience):
    """Its models see an assumed claim, which its figures do not count."""

    @cached_property
    def figures(self) -> ClassFigures:
        found, none = super().figures, np.zeros(self.classes.size)
        return replace(found, claimants=none, claim_total=none)


def flat_experience(
    name: str, portfolio: Portfolio, spec: Spec, rows: Ints, all_claims: Floats
) -> Experience:
    """`all_claims` are the amounts of every cover, which stand in if this one has none."""
    claims = int((portfolio.amount > 0).sum() if portfolio.count is None else portfolio.count.sum())
    exposed = bool((portfolio.exposure[portfolio.amount > 0] > 0).any())
    kind = FlatExperience
    if exposed and portfolio.amount.sum() > 0:
        message = (
            f"It has {counted(claims, 'claim')}, too few for its model, so all who hold it pay one "
            f"flat rate. Even that is uncertain by {claims**-0.5:.0%} or more. Give it fewer "
            f"factors in covers.{name}.model, join it to a similar cover, or check the rate "
            "against another source."
        )
    else:
        amount = _UNSEEN_CLAIMS * float(all_claims[all_claims > 0].mean())
        kind, portfolio = ClaimFreeExperience, _with_claim(portfolio, amount)
        message = (
            f"It has no claims to price it by, so all who hold it pay one flat rate that assumes "
            f"{amount:,.2f}: half the mean claim of the other covers. That is a guess. Check its "
            "data.claims_where or data.amount, or price it from another source."
        )
    if spec.total.method == "forecast":
        message += " The forecast raises the rate for that uncertainty."
    found = kind.of(portfolio, _flat_spec(spec), rows)
    return replace(found, notices=(Notice("thin-cover", message, claims), *found.notices))


def _flat_spec(spec: Spec) -> Spec:
    table = spec.table and TableSpec(source="evpp", decimals=spec.table.decimals)
    flat = {
        "model": ModelSpec(factors=[], frequency="poisson"),
        "pricing": PricingSpec(methods=["evpp", "table"] if table else ["evpp"]),
        "tail": TailSpec(),
        "compare": CompareSpec(folds=0),
        "table": table,
    }
    return spec.model_copy(update=flat)


def _with_claim(portfolio: Portfolio, amount: float) -> Portfolio:
    """On the longest row of the earliest period, which needs the least development."""
    period = np.zeros(len(portfolio.amount)) if portfolio.period is None else portfolio.period.codes
    row = np.lexsort((-portfolio.exposure, period, portfolio.exposure <= 0))[:1]
    counts = np.bincount(row, minlength=len(period)).astype(np.float64)
    claims = Claims(row, np.array([amount]))
    return replace(portfolio, amount=amount * counts, claims=claims, count=counts)
