"""Portfolio sums simulated from the fitted two-part GLM."""

import numpy as np

from pricing.errors import FitError, InputError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.portfolio.levels import combinations
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import PolicyGroups, ranks
from pricing.ratemaking.models import glm
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.models.risks import Risks

_REFIT_ATTEMPTS = 20


def excess_scale(experience: Experience, risks: Risks) -> float:
    """The risk that the total covers, as a multiple of the risk that was observed."""
    observed = experience.figures.exposure @ risks.pure_premium
    return float(experience.weights @ risks.pure_premium / observed)


class Simulation:
    """Years of a portfolio. Policies of one class and exposure are drawn together."""

    def __init__(self, experience: Experience, risks: Risks) -> None:
        groups, size = experience.groups, experience.classes.size
        cell, example = combinations(
            [(groups.class_index, size), ranks(groups.exposure)], len(groups.count)
        )
        counts = np.bincount(cell, groups.count).astype(np.intp)
        self.observed = (groups.class_index[example], groups.exposure[example], counts)
        full_years = (np.arange(size), np.ones(size), experience.figures.policies.astype(np.intp))
        self.covered = self.observed if experience.spec.total.basis == "exposure" else full_years
        self.experience, self.risks = experience, risks

    def sums(self, replicates: int, random: np.random.Generator) -> Floats:
        """With refitting, each replicate first draws its own parameters."""
        if self.experience.spec.total.refit:
            sums = [self._sums(self._refit(random), 1, random)[0] for _ in range(replicates)]
        else:
            sums = self._sums(self.risks, replicates, random)
        return self._excesses(replicates, random) + sums

    def _sums(self, risks: Risks, replicates: int, random: np.random.Generator) -> list[float]:
        class_index, exposure, counts = self.covered
        probability, sums = self._probability(risks, class_index, exposure), []
        for _ in range(replicates):
            claims = sum_by(class_index, random.binomial(counts, probability), risks.classes.size)
            mean, claims = risks.mean_severity[claims > 0], claims[claims > 0]
            sums.append(float(risks.severity.draw_sums(random, mean, claims).sum()))
        return sums

    @staticmethod
    def _probability(risks: Risks, class_index: Ints, exposure: Floats) -> Floats:
        return np.minimum(risks.frequency.over_exposure(risks.design, class_index, exposure), 1)

    def _refit(self, random: np.random.Generator) -> Risks:
        """Fit to a simulated year as to the real one, rare levels and all."""
        # A simulated amount stands for one that is already capped.
        spec = self.experience.spec.with_data(cap=None)
        for _ in range(_REFIT_ATTEMPTS):
            year = self.experience.with_groups(self._year(random), spec)
            try:
                models: dict[str, Fitted[object]] = {}
                for model in (glm.FREQUENCY, glm.SEVERITY):
                    models[model.name] = model.fit(year, models)
            except (FitError, InputError) as error:
                reason = error
            else:
                return Risks(year.classes, year.design, models, spec.pricing)
        raise FitError(f"the GLM cannot be refitted to simulated years: {reason}")

    def _year(self, random: np.random.Generator) -> PolicyGroups:
        class_index, exposure, counts = self.observed
        claims = random.binomial(counts, self._probability(self.risks, class_index, exposure))
        claimed, ones = np.repeat(np.arange(len(counts)), claims), np.ones(claims.sum())
        mean = self.risks.mean_severity[class_index[claimed]]
        amounts = np.maximum(self.risks.severity.draw_sums(random, mean, ones), 1e-100 * mean)
        cells = np.concatenate([claimed, np.arange(len(counts))])
        return PolicyGroups(
            class_index[cells],
            exposure[cells],
            np.pad(amounts, (0, len(counts))),
            np.concatenate([ones, counts - claims]),
        )

    def _excesses(self, replicates: int, random: np.random.Generator) -> Floats:
        """The model knows only capped amounts, so what the cap cut off is resampled."""
        excesses = self.experience.excesses
        if not len(excesses):
            return np.zeros(replicates)
        rate = excess_scale(self.experience, self.risks)
        return np.array([random.poisson(rate, len(excesses)) @ excesses for _ in range(replicates)])
