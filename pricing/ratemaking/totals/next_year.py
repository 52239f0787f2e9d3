"""Next year's claims of the book in force: expected claims × level × chance."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.whole import WholeExperience
from pricing.ratemaking.models.years.history import History
from pricing.ratemaking.totals.chance import SCORES, WEIGHTS, gamma_shaped, product, resampled
from pricing.spec.covers import WHOLE


@dataclass(frozen=True)
class CoverYear:
    """One cover's part of next year, at the forecast level.

    `retained` is the claims that are expected to stay with the insurer, and `reinsurance` the
    price of those that are ceded. `level` is over its mean, at each of SCORES. `residuals` are by
    the groups of the policies that are resampled. `to_portfolio` is how many times the book's
    expected claims those of all the portfolio's years are. `book_share` is the size of its book
    over that of all its years, which is larger for a cover that is new or growing.
    """

    retained: float
    reinsurance: float
    level: Floats
    residuals: Floats
    variance: float
    resampled: bool
    to_portfolio: float
    book_share: float

    @classmethod
    def of(cls, history: History, residuals: Floats | None = None) -> "CoverYear":
        """`residuals` are those of whole policies, where there are several covers."""
        experience, level = history.experience, history.forecast.level
        modelled = float(experience.book_weights @ history.pure_premium)
        # Next year's amounts for each unit of those that the models saw.
        scale = modelled * level.mean / float(experience.claim_amounts.sum())
        retained = experience.retained_amounts
        unexplained = history.unexplained(retained)
        price = experience.spec.total.reinsurance or 0.0
        return cls(
            scale * float(retained.sum()),
            scale * price * float(experience.excesses.sum()),
            level.at_scores(SCORES) / level.mean,
            unexplained.residuals if residuals is None else residuals,
            unexplained.variance,
            unexplained.resampled,
            float(experience.weights @ history.pure_premium) / modelled,
            _book_share(experience),
        )

    @property
    def mean(self) -> float:
        """What the year is expected to cost."""
        return self.retained + self.reinsurance


@dataclass(frozen=True)
class NextYear:
    """Covers are resampled as whole policies, and their levels move together, which is cautious.

    `counts` has the rows of each group.
    """

    covers: Mapping[str, CoverYear]
    counts: Floats

    @classmethod
    def of(cls, experience: Experience, histories: Mapping[str, History]) -> "NextYear":
        """`histories` is by cover. An experience without covers is its own, named WHOLE."""
        if isinstance(experience, WholeExperience):
            covers = {
                name: CoverYear.of(history, _whole_residuals(experience, name, history))
                for name, history in histories.items()
            }
        else:
            covers = {WHOLE: CoverYear.of(histories[WHOLE])}
        return cls(covers, experience.groups.count)

    @property
    def mean(self) -> float:
        """What the year is expected to cost, with any reinsurance at its price."""
        return sum(cover.mean for cover in self.covers.values())

    def at_scores(self, scores: Floats) -> Floats:
        """The quantiles of the year's cost, at standard normal scores."""
        covers, retained = self.covers.values(), self._retained
        shares = retained / retained.sum()
        level = shares @ np.array([cover.level for cover in covers])
        variance = float(shares @ self._by_chance @ shares)
        if all(cover.resampled for cover in covers):
            residuals = shares @ np.array([cover.residuals for cover in covers])
            chance = resampled(residuals, self.counts, float(shares @ self._book_shares), variance)
        else:
            chance = gamma_shaped(variance)
        fixed = sum(cover.reinsurance for cover in covers)
        return np.asarray(retained.sum() * product(level, chance, scores) + fixed)

    @cached_property
    def covariances(self) -> Floats:
        """Of the covers' years, in their order."""
        levels = np.array([cover.level for cover in self.covers.values()])
        means, products = levels @ WEIGHTS, (levels * WEIGHTS) @ levels.T
        relative = products * (1 + self._by_chance) - np.outer(means, means)
        return np.asarray(np.outer(self._retained, self._retained) * relative)

    @property
    def _retained(self) -> Floats:
        return np.array([cover.retained for cover in self.covers.values()])

    @property
    def _book_shares(self) -> Floats:
        return np.array([cover.book_share for cover in self.covers.values()])

    @cached_property
    def _by_chance(self) -> Floats:
        """The relative covariances of the covers, at a known level."""
        covers = list(self.covers.values())
        found = np.diag([cover.variance for cover in covers])
        for at, cover in enumerate(covers):
            for other in range(at):
                shared = self.counts @ (cover.residuals * covers[other].residuals)
                found[at, other] = found[other, at] = shared
        # Two covers claim together only in the years of the newer, whose size cancels out.
        return np.asarray(found / np.minimum.outer(self._book_shares, self._book_shares))


def _book_share(experience: Experience) -> float:
    total = experience.spec.total
    if total.basis == "policies" and total.book is None:
        return float(experience.book_weights.sum() / experience.figures.exposure.sum())
    return experience.book_share


def _whole_residuals(whole: WholeExperience, cover: str, history: History) -> Floats:
    groups, retained = whole.groups, history.experience.retained_amounts
    rates = whole.summed({cover: history.pure_premium})[groups.class_index]
    ratios = dict(zip(history.past.names, history.ratios_of(retained).tolist(), strict=False))
    names = whole.past.names if whole.past else []
    by_year = [ratios.get(name, 0.0) for name in names] or history.ratios_of(retained)
    expected = groups.exposure * rates * np.array(by_year)[whole.year]
    return np.asarray((whole.cover_amounts[cover] - expected) / retained.sum())
