"""How earlier releases priced, where a later one corrected the method.

A stored run keeps its meaning, so it is computed and quoted by the rules that made it. The main
path knows only today's rules: each old one is an override here.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy import special

from pricing.estimators.arrays import Floats
from pricing.estimators.regression.level_design import Pairing
from pricing.estimators.regression.penalties import Penalty
from pricing.portfolio.book import Book
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import PolicyGroups
from pricing.ratemaking.experience.terms import Interaction, Term
from pricing.ratemaking.experience.wider_bands import SIX_BANDS
from pricing.ratemaking.models.caution import Caution
from pricing.ratemaking.models.interactions import MOST_PAIRS, SIGNIFICANCE, Pair, PairTest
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
    """Version 0.2.0 took the strengths that REML chose, with no floor and no ladder.

    It drew each cell of an interaction toward the mean, and none toward its neighbours.
    """

    careful: ClassVar[bool] = False

    def penalties(self, terms: Iterable[Term]) -> list[Penalty]:
        return super().penalties(
            replace(x, in_order=(0, 0)) if isinstance(x, Interaction) else x for x in terms
        )

    def floored(self, penalties: Sequence[Penalty], claims: Floats) -> list[Penalty]:
        return list(penalties)

    def folds(self) -> None:
        return None

    @property
    def dealt(self) -> PolicyGroups:
        return self.experience.groups


class SecondReleasePairTest(PairTest):
    """Version 0.2.0 took a chi-squared test of the cells, with Bonferroni's rule."""

    def passing(self, pairings: Sequence[Pairing]) -> list[Pair]:
        likelihood, predictor = self.record.likelihood, self.fit.model.predictor(self.design)
        dispersion = likelihood.dispersion(predictor, self.fit.parameters)
        scores = likelihood.loss(predictor)[1] / dispersion
        information = likelihood.information(predictor) / dispersion
        chances = [self._p_value(*x) for x in self.design.pair_sums(pairings, scores, information)]
        best = sorted(np.argsort(chances, kind="stable")[:MOST_PAIRS])
        return [Pair(pairings[at]) for at in best if chances[at] < SIGNIFICANCE / len(pairings)]

    @staticmethod
    def _p_value(scores: Floats, information: Floats) -> float:
        shape, score, weight = scores.shape, scores.ravel(), information.ravel()
        # In a cell that expects less than a claim, one claim would look like a discovery.
        used = np.flatnonzero(weight >= 1)
        if not len(used):
            return 1.0
        rows, columns = np.unravel_index(used, shape)
        root = np.sqrt(weight[used])
        margins = np.hstack([np.eye(shape[0])[rows], np.eye(shape[1])[columns]]) * root[:, None]
        standardised = score[used] / root
        additive, _, rank, _ = np.linalg.lstsq(margins, standardised, rcond=1e-9)
        statistic = float(np.sum((standardised - margins @ additive) ** 2))
        return float(special.chdtrc(len(used) - rank, statistic)) if len(used) > rank else 1.0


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
        PairTest: SecondReleasePairTest,
    }
    interaction_cuts: ClassVar[Sequence[Sequence[float]]] = (SIX_BANDS,)
    finds_episodes: ClassVar[bool] = False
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
