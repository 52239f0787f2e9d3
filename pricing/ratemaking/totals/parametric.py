"""Portfolio sums simulated from the fitted two-part GLM."""

from functools import partial

import numpy as np

from pricing.errors import FitError, InputError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.estimators.regression.frequency import annualising_factor
from pricing.portfolio.levels import combinations
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import PolicyGroups, ranks
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.models.frequency import FREQUENCY
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.severity.bursts import damped
from pricing.ratemaking.models.severity.mean_severity import SEVERITY
from pricing.ratemaking.totals.claim_counts import ClaimCounts

_REFIT_ATTEMPTS = 20


def excess_scale(experience: Experience, risks: Risks) -> float:
    """The risk that the total covers, as a multiple of the risk that was observed."""
    observed = experience.figures.exposure @ risks.pure_premium
    return float(experience.weights @ risks.pure_premium / observed)


class Simulation:
    """Years of a portfolio. Policies of one class and exposure are drawn together."""

    def __init__(self, experience: Experience, risks: Risks) -> None:
        if bursts := risks.severity.bursts:
            # Claims of the mean size, in bursts of hundreds, would make far too wide a margin.
            experience, risks = damped(experience, bursts.power), risks.of_bursts()
        groups, size = experience.groups, experience.classes.size
        cell, example = combinations(
            [(groups.class_index, size), ranks(groups.exposure)], len(groups.count)
        )
        counts = np.bincount(cell, groups.count).astype(np.intp)
        self.observed = (groups.class_index[example], groups.exposure[example], counts)
        full_years = (np.arange(size), np.ones(size), experience.figures.policies.astype(np.intp))
        self.covered = self.observed if experience.spec.total.basis == "exposure" else full_years
        self.experience, self.risks = experience, risks
        self.claim_counts = experience.rule(ClaimCounts).of(experience, risks)

    def sums(self, replicates: int, random: np.random.Generator) -> Floats:
        """With refitting, each replicate first draws its own parameters."""
        if self.experience.spec.total.refit:
            sums = [self._sums(self._refit(random), 1, random)[0] for _ in range(replicates)]
        else:
            sums = self._sums(self.risks, replicates, random)
        return self._excesses(replicates, random) + sums

    def _sums(self, risks: Risks, replicates: int, random: np.random.Generator) -> list[float]:
        class_index, exposure, counts = self.covered
        share, mean, scale = self.experience.book_share, risks.mean_claim, None
        correction = 1.0
        if (rate := risks.claim_frequency) is not None:
            draw = partial(self.claim_counts.draw, random, share * self.experience.weights * rate)
        else:
            # A book of another size is an even sample of the policies, scaled to their mean.
            book = np.diff(np.round(np.cumsum(counts) * share), prepend=0).astype(np.intp)
            probability = self._probability(risks, class_index, exposure)
            draw = partial(random.binomial, book, probability)
            expected = exposure * risks.pure_premium[class_index]
            correction = share * float(counts @ expected) / float(book @ expected)
            if self.experience.annualises:
                mean, scale = mean[class_index], self._row_lengths(risks, class_index, exposure)
        sums = []
        for _ in range(replicates):
            claims = np.asarray(draw(), np.float64)
            if rate is None and scale is None:
                claims = sum_by(class_index, claims, risks.classes.size)
            some = claims > 0
            amounts = risks.severity.draw_sums(random, mean[some], claims[some])
            sums.append(float(amounts.sum() if scale is None else amounts @ scale[some]))
        return [correction * each for each in sums]

    @staticmethod
    def _probability(risks: Risks, class_index: Ints, exposure: Floats) -> Floats:
        return np.minimum(risks.claim_chance(class_index, exposure), 1)

    @staticmethod
    def _row_lengths(risks: Risks, class_index: Ints, exposure: Floats) -> Floats:
        """A claimant's amount in a row, over its amount in a year."""
        return 1 / annualising_factor(risks.rate[class_index], exposure)

    def _refit(self, random: np.random.Generator) -> Risks:
        """Fit to a simulated year as to the real one, rare levels and all."""
        # A simulated amount stands for one that is already capped.
        spec = self.experience.spec.with_data(cap=None)
        for _ in range(_REFIT_ATTEMPTS):
            year = self.experience.with_groups(self._year(random), spec)
            try:
                models: dict[str, Fitted[object]] = {}
                for model in (FREQUENCY, SEVERITY):
                    models[model.name] = model.fit(year.in_typical_years(), models)
            except (FitError, InputError) as error:
                reason = error
            else:
                return Risks(year.classes, year.design, models, spec.pricing)
        raise FitError(f"the GLM cannot be refitted to simulated years: {reason}")

    def _year(self, random: np.random.Generator) -> PolicyGroups:
        (class_index, exposure, counts), risks = self.observed, self.risks
        claimed, claims = self._claimants(random)
        mean = risks.mean_claim[class_index[claimed]]
        amounts = np.maximum(risks.severity.draw_sums(random, mean, claims), 1e-100 * mean)
        if self.experience.annualises and risks.claim_frequency is None:
            amounts *= self._row_lengths(risks, class_index[claimed], exposure[claimed])
        cells, padding = np.concatenate([claimed, np.arange(len(counts))]), (0, len(counts))
        free = counts - np.bincount(claimed, minlength=len(counts))
        return PolicyGroups(
            class_index[cells],
            exposure[cells],
            np.pad(amounts, padding),
            np.concatenate([np.ones(len(claimed)), free]),
            claims=None if self.experience.is_tweedie else np.pad(claims, padding),
        )

    def _claimants(self, random: np.random.Generator) -> tuple[Ints, Floats]:
        """The cell of each policy that claims, and its number of claims."""
        class_index, exposure, counts = self.observed
        cells = np.arange(len(counts))
        if (rate := self.risks.claim_frequency) is None:
            claims = random.binomial(counts, self._probability(self.risks, class_index, exposure))
            return np.repeat(cells, claims), np.ones(claims.sum())
        cells = np.repeat(cells, counts)
        claims = self.claim_counts.draw(random, (rate[class_index] * exposure)[cells])
        return cells[claims > 0], claims[claims > 0].astype(np.float64)

    def _excesses(self, replicates: int, random: np.random.Generator) -> Floats:
        """The model knows only capped amounts, so what the cap cut off is resampled."""
        experience, excesses = self.experience, self.experience.excesses
        if not len(excesses) or experience.spec.total.reinsurance is not None:
            return np.zeros(replicates)
        rate = excess_scale(experience, self.risks) * experience.book_share
        return np.array([random.poisson(rate, len(excesses)) @ excesses for _ in range(replicates)])
