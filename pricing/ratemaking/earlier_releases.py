"""How earlier releases priced, where a later one corrected the method.

A stored run keeps its meaning, so it is computed and quoted by the rules that made it. The main
path knows only today's rules: each old one is an override here.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pricing.estimators.arrays import Floats
from pricing.estimators.regression.penalties import Penalty
from pricing.portfolio.book import Book
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.caution import Caution
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.arithmetic import Arithmetic, Value
from pricing.ratemaking.premiums.gross import GrossFormula, Unrounded, nearest_multiple
from pricing.ratemaking.totals.claim_counts import ClaimCounts
from pricing.spec.sections import Spec

FIRST_RELEASE, SECOND_RELEASE = "0.1.0", "0.2.0"


class SecondReleaseGrossFormula(GrossFormula):
    """Version 0.2.0 rounded to the nearest multiple, even past a cap or the minimum."""

    rounding = "nearest"

    def _round(self, on: Arithmetic[Value], found: Unrounded[Value]) -> None:
        unit = on.given("round", self.terms.round)
        on.step("gross_premium", on.tidy(nearest_multiple(on, found.premium, unit)))


class SecondReleaseCaution(Caution):
    """Version 0.2.0 took the strengths that REML chose, with no floor and no ladder."""

    careful: ClassVar[bool] = False

    def floored(self, penalties: Sequence[Penalty], claims: Floats) -> list[Penalty]:
        return list(penalties)

    def folds(self) -> None:
        return None


class SecondReleaseClaimCounts(ClaimCounts):
    """Version 0.2.0 simulated Poisson counts, however much more the rows' own varied."""

    @classmethod
    def of(cls, experience: Experience, risks: Risks) -> ClaimCounts:
        return cls(1.0)


class SecondReleaseExperience(Experience):
    """The methods of version 0.2.0."""

    overrides: ClassVar[Mapping[type, type]] = {
        ClaimCounts: SecondReleaseClaimCounts,
        GrossFormula: SecondReleaseGrossFormula,
        Caution: SecondReleaseCaution,
    }
    folds_by_customer: ClassVar[bool] = False

    @staticmethod
    def developed(portfolio: Portfolio, spec: Spec) -> tuple[Portfolio, None]:
        """Years were pooled, with no level of their own, and there was no outlook."""
        return portfolio, None

    @staticmethod
    def book_of(portfolio: Portfolio) -> Book:
        """The latest period, however short."""
        if (period := portfolio.period) is None:
            return Book(None, portfolio.exposure)
        return Book(period.codes == period.codes.max(), portfolio.exposure, 1.0, period.levels[-1])

    @property
    def recoveries(self) -> float:
        return 0.0


class FirstReleaseExperience(SecondReleaseExperience):
    """The methods of version 0.1.0, before two corrections to `cloglog`."""

    bounds_certain_claims: ClassVar[bool] = False

    @property
    def annualises(self) -> bool:
        return False


_EXPERIENCES = {FIRST_RELEASE: FirstReleaseExperience, SECOND_RELEASE: SecondReleaseExperience}


def experience_kind(version: str) -> type[Experience]:
    """The class whose methods are those of the release that made a run."""
    return _EXPERIENCES.get(version, Experience)


def is_earlier(version: str) -> bool:
    """Whether a run of this version may lack figures that runs now give."""
    return version in _EXPERIENCES
