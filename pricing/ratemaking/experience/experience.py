"""A portfolio's claims experience, in the compact form that every step works on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, TypeVar

import numpy as np

from pricing import limits
from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.estimators.regression.claim_likelihoods import Link
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.tweedie import Variance
from pricing.notices import Notice
from pricing.portfolio.book import Book
from pricing.portfolio.classes import RiskClasses, classify
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.capping import shares_under_cap
from pricing.ratemaking.experience.choices import (
    absent_level_notices,
    are_cells,
    cap_notices,
    choose_link,
    dominant_notices,
)
from pricing.ratemaking.experience.columns import encode
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.ratemaking.experience.folds import Folds
from pricing.ratemaking.experience.groups import PolicyGroups, group_policies
from pricing.ratemaking.experience.outcomes import outcome_notices
from pricing.ratemaking.experience.terms import Term
from pricing.ratemaking.experience.trend import trended_amounts
from pricing.ratemaking.experience.wider_bands import SIX_BANDS, TWELVE_BANDS
from pricing.ratemaking.previous.table import PreviousTable
from pricing.ratemaking.years.development import develop
from pricing.ratemaking.years.past import PastYears
from pricing.spec.sections import Spec

_LEAST_CLAIMANTS = 10

NOT_FROM_CELLS = "the rows are rating cells, which say nothing of how one policy's claims vary"

Rule = TypeVar("Rule")


class TooFewClaimsError(InputError):
    """The claims cannot determine the model. One cover of several gets a flat rate instead."""


@dataclass(frozen=True)
class Experience:
    """Policies by risk class, with developed and trended amounts.

    `example_rows` has one row for each class.
    `cells` says that a row sums many policies. `years` is how many years the groups are of, and
    `past` what is known of those; only a whole run's experience has it.
    """

    # Whether a level in which every policy claims is kept from an infinite rate.
    bounds_certain_claims: ClassVar[bool] = True
    # Whether counted claims may come several at a time.
    finds_episodes: ClassVar[bool] = True
    # Whether a fold keeps each customer's rows together.
    folds_by_customer: ClassVar[bool] = True
    # The ways to band a smooth factor in an interaction, the finest first.
    interaction_cuts: ClassVar[Sequence[Sequence[float]]] = (TWELVE_BANDS, SIX_BANDS)
    # The classes that an earlier release has in place of today's.
    overrides: ClassVar[Mapping[type, type]] = {}

    spec: Spec
    classes: RiskClasses
    groups: PolicyGroups
    example_rows: Ints
    link: Link
    notices: tuple[Notice, ...] = ()
    cells: bool = False
    years: int = 1
    past: PastYears | None = None
    # That of a Tweedie model, while it is being fitted.
    variance: Variance | None = None
    # What table.previous names.
    previous: PreviousTable | None = None

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        spec: Spec,
        rows: Ints | None = None,
        classified: tuple[RiskClasses, Ints] | None = None,
    ) -> "Experience":
        """`rows` numbers the policies as their source does.

        `classified` has classes and each policy's, in place of those of the spec's model.
        """
        classes, class_index = classified or classify(portfolio, spec.model, spec.data.units)
        portfolio, past = cls.developed(portfolio, spec)
        amount = trended_amounts(portfolio, spec.data.trend)
        under_cap = shares_under_cap(portfolio.claims, amount, spec.data.cap)
        rows = portfolio.position if rows is None else rows
        link, notices = choose_link(portfolio, spec, rows, amount)
        groups = group_policies(
            class_index,
            portfolio.exposure,
            amount,
            portfolio.current_premium,
            portfolio.count if link == "poisson" and spec.model.frequency != "tweedie" else None,
            cls.book_of(portfolio),
            portfolio.customer if cls.folds_by_customer else None,
            under_cap,
            portfolio.years.column.codes if past and portfolio.years else None,
        )
        example_rows = np.empty(classes.size, dtype=np.intp)
        example_rows[class_index[::-1]] = rows[::-1]
        notices += cap_notices(spec, rows, amount, under_cap) + absent_level_notices(
            portfolio, spec
        )
        cells = are_cells(portfolio, spec)
        notices += [] if cells or spec.data.cap else dominant_notices(rows, amount)
        notices += past.notices if past else []
        years = len(past.booked) if past else 1
        return cls(spec, classes, groups, example_rows, link, tuple(notices), cells, years, past)

    @staticmethod
    def developed(portfolio: Portfolio, spec: Spec) -> tuple[Portfolio, PastYears | None]:
        """The portfolio with its ultimate amounts, and what is known of its years."""
        found = develop(portfolio, spec.data)
        return found.portfolio, PastYears.of(portfolio, found, spec)

    @staticmethod
    def book_of(portfolio: Portfolio) -> Book:
        """The policies in force, by the rules of the release that made the run."""
        return portfolio.book

    @classmethod
    def rule(cls, today: type[Rule]) -> type[Rule]:
        """That class, or what stood for it in the release that made the run."""
        return cls.overrides.get(today, today)

    def with_groups(self, groups: PolicyGroups, spec: Spec | None = None) -> "Experience":
        """Other policies in the same classes: a training part, or a simulated year."""
        return replace(self, groups=groups, spec=spec or self.spec, past=None)

    def restated(
        self, groups: PolicyGroups, variance: Variance | None = None, link: Link | None = None
    ) -> "Experience":
        """The same policies at another level of claims. It keeps this one's design and figures."""
        found = replace(self.with_groups(groups), variance=variance, link=link or self.link)
        vars(found).update(figures=self.figures, _encoded=self._encoded, design=self.design)
        return found

    def in_typical_years(self) -> "Experience":
        """With data.units, each row as the years of a typical policy that it amounts to."""
        if (units := self.classes.units) is None:
            return self
        sizes = units[self.groups.class_index] / self.classes.typical_units
        return self.restated(replace(self.groups, exposure=self.groups.exposure * sizes))

    @property
    def year(self) -> Ints:
        """Each group's year."""
        groups = self.groups
        return np.zeros(len(groups.count), np.intp) if groups.year is None else groups.year

    @property
    def forecasts(self) -> bool:
        """Whether the models are put at next year's level. Those of a fold stay at the past's."""
        return self.past is not None and self.spec.total.method == "forecast"

    @cached_property
    def figures(self) -> ClassFigures:
        """The totals of each class."""
        groups = self.groups
        policies, exposure, claimants, claim_total = (
            sum_by(groups.class_index, values, self.classes.size)
            for values in (
                groups.count,
                groups.count * groups.exposure,
                self.claimed,
                groups.amount,
            )
        )
        return ClassFigures(
            self.classes, policies, exposure, claimants, claim_total, self.example_rows
        )

    @property
    def weights(self) -> Floats:
        """What each class's premium is multiplied by in the total."""
        return self.figures.weights(self.spec.total)

    @cached_property
    def book_weights(self) -> Floats:
        """What each class's premium is multiplied by in the income of the book in force."""
        book = self.groups.book()
        return sum_by(book.class_index, book.weights(self.spec.total), self.classes.size)

    @cached_property
    def folds(self) -> Folds:
        """Those of the hold-out."""
        return Folds(self.groups, self.spec.compare.folds, self.spec.total.seed)

    @cached_property
    def claimed(self) -> Flags:
        """Which groups are a claimant."""
        return self.groups.amount > 0

    @cached_property
    def claim_classes(self) -> Ints:
        """The class of each claimant."""
        return self.groups.class_index[self.claimed]

    @cached_property
    def claim_amounts(self) -> Floats:
        """The amount of each claimant as the models see it, which is after any cap."""
        return self.groups.capped(self.spec.data.cap)[self.claimed]

    @cached_property
    def excesses(self) -> Floats:
        """What the cap took off each amount that it cut."""
        excess = self.groups.amount[self.claimed] - self.claim_amounts
        return excess[excess > 0]

    @property
    def retained_amounts(self) -> Floats:
        """Each group's amount, less what is ceded under total.reinsurance."""
        ceded = self.spec.total.reinsurance is not None
        return self.groups.capped(self.spec.data.cap) if ceded else self.groups.amount

    @property
    def recoveries(self) -> float:
        """What came back on the policies whose net amount is negative. No model sees it."""
        return float(np.maximum(-self.groups.amount, 0).sum())

    @cached_property
    def claim_counts(self) -> Floats:
        """How many claims each claimant's amount is the sum of, as far as the models know."""
        claims = self.groups.claims
        return np.ones(len(self.claim_classes)) if claims is None else claims[self.claimed]

    @property
    def class_claims(self) -> Floats:
        """The sum of those counts in each class."""
        return sum_by(self.claim_classes, self.claim_counts, self.classes.size)

    @property
    def is_tweedie(self) -> bool:
        """Whether the model's claims are implied by the amounts, and nobody has counted them."""
        return self.spec.model.frequency == "tweedie"

    @property
    def annualises(self) -> bool:
        """Whether a claimant's amount is taken to grow with the length of its row."""
        return self.link != "logit"

    @cached_property
    def book_share(self) -> float:
        """The size of the book that the total must be safe for, over that of the portfolio."""
        book = self.groups.book()
        years = self.spec.total.book or float(book.count @ book.exposure)
        return years / float(self.groups.count @ self.groups.exposure)

    @cached_property
    def design(self) -> Design:
        """One row a class."""
        return self.encoding.design(self.classes)

    @property
    def encoding(self) -> Encoding:
        """Which design column each level uses."""
        return self._encoded[0]

    @cached_property
    def _encoded(self) -> tuple[Encoding, list[Notice]]:
        self._require_claimants(1)
        encoding, notices = encode(
            self.figures, self.class_claims, self.spec.model, self.interaction_cuts
        )
        penalised = sum(len(term.columns) for term in encoding.terms() if term.kind != Term.kind)
        self._require_claimants(len(encoding.columns) - penalised)
        return encoding, notices

    def _require_claimants(self, columns: int) -> None:
        needed, claimants = max(_LEAST_CLAIMANTS, 2 * columns), int(self.claim_counts.sum())
        if claimants < needed:
            counted = "claims" if self.link == "poisson" else "claimants"
            raise TooFewClaimsError(
                f"the portfolio has {claimants:,} {counted}, and the model needs at least "
                f"{needed:,}; use more data or fewer levels"
            )

    def check(self) -> list[Notice]:
        """Refuse what no model could fit, and warn of each rule that was applied."""
        exposed = self.groups.exposure > 0
        self._require_claimants(1)
        free = self.link == "poisson" or (exposed & ~self.claimed).any()
        if not (exposed & self.claimed).any() or not free:
            raise InputError(
                "the claim probability needs policies with exposure both with and without a "
                "claim. If this is the claims file, name it in data.claims; if its rows are "
                "rating cells, name their claim counts in data.count"
            )
        if self.cells:
            self._check_cells()
        policies = self.groups.count.sum() * self.book_share
        if not 1 <= policies <= limits.ROWS:
            key = "total.book" if self.spec.total.book else "the latest data.period"
            raise InputError(
                f"{key} makes a book of {policies:,.1f} rows; it must have from 1 to "
                f"{limits.ROWS:,}"
            )
        if (net := self.groups.amount.sum()) <= 0:
            raise InputError(f"the claim total is {net:,.2f}: recoveries outweigh the claims")
        outcomes = [] if self.cells else outcome_notices(self.figures, self.class_claims)
        return [*self.notices, *outcomes, *self._encoded[1]]

    def _check_cells(self) -> None:
        spec = self.spec
        if self.link != "poisson":
            raise InputError('the rows are rating cells, so model.frequency must be "poisson"')
        if spec.total.method in ("bootstrap", "exact"):
            raise InputError(
                f'total.method = "{spec.total.method}" resamples policies, but {NOT_FROM_CELLS}. '
                'Use "forecast" or "parametric"'
            )
        if spec.data.cap is not None and self.groups.under_cap is None:
            raise InputError(f"data.cap limits one policy's amount, but {NOT_FROM_CELLS}")
        if spec.total.basis == "policies":
            raise InputError('total.basis = "policies" would count each rating cell as one year')
