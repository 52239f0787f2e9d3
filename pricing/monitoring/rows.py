"""Each row of an extract beside what one cover's tariff expected of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.monitoring.expectations import Expectations
from pricing.monitoring.timing import Timing
from pricing.portfolio.classes import RiskClasses
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.capping import capped_amounts
from pricing.ratemaking.models.risks import Risks


@dataclass(frozen=True)
class Measure:
    """Counts or amounts, by row. `ultimate` is expected in the end, and `expected` by now.

    `by_day` is the share that has emerged of each day's losses, where that is known.
    """

    actual: Floats
    expected: Floats
    ultimate: Floats
    by_day: Floats | None

    @cached_property
    def ratio(self) -> float:
        """Of all the rows."""
        return float(self.actual.sum() / self.expected.sum())

    @property
    def misses(self) -> Floats:
        """Squared, once the level is put right."""
        return (self.actual - self.ratio * self.expected) ** 2


@dataclass(frozen=True)
class ComparedRows:
    """Rows that are not `wanted`, or have a level that the tariff lacks, count for nothing.

    `timing` and `as_of` are None where the extract does not tell them.
    """

    expectations: Expectations
    portfolio: Portfolio
    wanted: Flags
    timing: Timing | None
    as_of: int | None

    @cached_property
    def _classified(self) -> tuple[RiskClasses, Ints]:
        tariff = self.expectations.tariff
        names = [*tariff.spec.model.factors, *tariff.spec.model.numeric, *tariff.columns]
        return tariff.classify(self.portfolio, names)

    @property
    def classes(self) -> RiskClasses:
        """With the levels as the extract has them."""
        return self._classified[0]

    @property
    def class_index(self) -> Ints:
        """Each row's class."""
        return self._classified[1]

    @cached_property
    def recognised(self) -> tuple[RiskClasses, dict[str, Flags]]:
        """The classes in the tariff's spelling, and by factor which have a level that it lacks."""
        return self.expectations.tariff.encoding.recognise(self.classes)

    @cached_property
    def rates(self) -> Floats:
        """By class, the yearly risk premium; NaN where the tariff has none."""
        rates = self.expectations.tariff.class_premiums(self.classes)
        for unknown in self.recognised[1].values():
            rates[unknown] = np.nan
        return rates

    @cached_property
    def counted(self) -> Flags:
        """The rows that are compared."""
        return self.wanted & ~np.isnan(self.rates)[self.class_index]

    @cached_property
    def exposure(self) -> Floats:
        """Earned policy-years."""
        return self.portfolio.exposure * self.counted

    @cached_property
    def risks(self) -> Risks:
        """The tariff's models, applied to the extract's classes."""
        tariff, known = self.expectations.tariff, self.recognised[0]
        return Risks(known, tariff.encoding.design(known), tariff.models, tariff.spec.pricing)

    @property
    def counts_claims(self) -> bool:
        """Whether the tariff's model counts claims, and not claimants."""
        model = self.expectations.tariff.spec.model
        return self.risks.claim_frequency is not None and model.frequency != "tweedie"

    @cached_property
    def counts(self) -> Measure:
        """Where only factors for the amounts were given, counts are taken to emerge like them."""
        portfolio, emergence = self.portfolio, self.expectations.emergence
        by_day, share = self._emerged(emergence and (emergence["counts"] or emergence["amounts"]))
        counted = self.counts_claims and portfolio.count is not None
        actual = np.asarray(portfolio.count if counted else portfolio.amount > 0) * self.counted
        years = self.exposure * self.expectations.count_level
        ultimate = self._claims_within(years)
        expected = ultimate if by_day is None else self._claims_within(years * share)
        return Measure(actual.astype(np.float64), expected, ultimate, by_day)

    @cached_property
    def amounts(self) -> Measure:
        """The cap is on a claim's ultimate amount, so it is lowered for those that are young."""
        emergence, cap = self.expectations.emergence, self.expectations.tariff.spec.data.cap
        by_day, share = self._emerged(emergence and emergence["amounts"])
        grown = self._still_to_grow(share)
        claims = self.portfolio.claims
        claims = replace(claims, amount=claims.amount * grown[claims.policy])
        capped = capped_amounts(claims, self.portfolio.amount * grown, cap) / grown
        ultimate = self.exposure * self.by_row(self.risks.pure_premium)
        return Measure(np.maximum(capped, 0) * self.counted, ultimate * share, ultimate, by_day)

    def by_row(self, by_class: Floats) -> Floats:
        """0 for a row that is not compared."""
        return np.where(self.counted, by_class[self.class_index], 0.0)

    def by_class(self, by_row: Floats) -> Floats:
        """The sum over each class of a figure that the rows have."""
        return sum_by(self.class_index, by_row, self.classes.size)

    def _claims_within(self, years: Floats) -> Floats:
        if self.counts_claims:
            return years * self.by_row(self.risks.rate)
        chances = self.risks.claim_chance(self.class_index, years)
        return np.where(self.counted, np.minimum(chances, 1), 0.0)

    def _emerged(self, shares: list[float] | None) -> tuple[Floats | None, Floats]:
        """By day, and by row."""
        emergence = self.expectations.emergence
        if not emergence or not shares or self.timing is None or self.as_of is None:
            return None, np.ones(len(self.wanted))
        by_day = self.timing.emerged(emergence["ages"], shares, self.as_of)
        return by_day, self.timing.row_means(by_day)

    def _still_to_grow(self, amount_share: Floats) -> Floats:
        """What a row's known claims will be multiplied by: the part that is not late claims."""
        emergence = self.expectations.emergence
        if not emergence or not emergence["counts"]:
            return np.ones(len(amount_share))
        reported = self._emerged(emergence["counts"])[1]
        return np.clip(reported / np.maximum(amount_share, 1e-9), 1, 10)
