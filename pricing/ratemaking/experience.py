"""A portfolio's claims experience, in the compact form that every step works on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.estimators.design import Design
from pricing.estimators.frequency import Link
from pricing.estimators.log_claims import LogClaims
from pricing.notices import Notice
from pricing.portfolio.classes import RiskClasses, classify
from pricing.portfolio.levels import combinations
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.encoding import Encoding, encode
from pricing.ratemaking.figures import ClassFigures
from pricing.spec.sections import Spec

_LONGEST_LOGIT_EXPOSURE = 1.1
_LEAST_CLAIMANTS = 10


@dataclass(frozen=True)
class PolicyGroups:
    """Policies in an order that the file's order cannot change.

    A policy with an amount is a group of its own. The others are grouped where they are alike.
    """

    class_index: Ints
    exposure: Floats
    amount: Floats
    count: Floats
    current_premium: Floats | None = None

    def recounted(self, count: Floats) -> "PolicyGroups":
        """Fewer policies from each group."""
        kept = count > 0
        current = None if self.current_premium is None else self.current_premium[kept]
        return PolicyGroups(
            self.class_index[kept], self.exposure[kept], self.amount[kept], count[kept], current
        )


def group_policies(
    class_index: Ints, exposure: Floats, amount: Floats, current_premium: Floats | None = None
) -> PolicyGroups:
    """Group and order single policies."""
    parts = [(class_index, int(class_index.max()) + 1), ranks(exposure)]
    if current_premium is not None:
        parts.append(ranks(current_premium))
    cell, example = combinations(parts, len(amount))
    claimed = np.flatnonzero(amount)
    claimed = claimed[np.lexsort((amount[claimed], cell[claimed]))]
    free = np.bincount(cell) - np.bincount(cell[claimed], minlength=len(example))
    rows = np.concatenate([claimed, example[free > 0]])
    return PolicyGroups(
        class_index[rows],
        exposure[rows],
        np.pad(amount[claimed], (0, len(rows) - len(claimed))),
        np.concatenate([np.ones(len(claimed)), free[free > 0]]),
        None if current_premium is None else current_premium[rows],
    )


def ranks(values: Floats) -> tuple[Ints, int]:
    """Each value's place among the distinct values, and how many those are."""
    distinct = np.unique(values)
    return np.searchsorted(distinct, values), len(distinct)


@dataclass(frozen=True)
class Experience:
    """Policies by risk class, with trended amounts. `example_rows` has one row for each class."""

    spec: Spec
    classes: RiskClasses
    groups: PolicyGroups
    example_rows: Ints
    link: Link

    @classmethod
    def of(cls, portfolio: Portfolio, spec: Spec, rows: Ints | None = None) -> "Experience":
        """`rows` numbers the policies as their source does."""
        classes, class_index = classify(portfolio, spec.model)
        amount = portfolio.amount * spec.data.trend
        groups = group_policies(class_index, portfolio.exposure, amount, portfolio.current_premium)
        example_rows = np.empty(classes.size, dtype=np.intp)
        example_rows[class_index[::-1]] = (portfolio.position if rows is None else rows)[::-1]
        link = spec.model.frequency
        if link == "auto":
            link = "cloglog" if groups.exposure.max() > _LONGEST_LOGIT_EXPOSURE else "logit"
        return cls(spec, classes, groups, example_rows, link)

    def with_groups(self, groups: PolicyGroups, spec: Spec | None = None) -> "Experience":
        """Other policies in the same classes: a training part, or a simulated year."""
        return replace(self, groups=groups, spec=spec or self.spec)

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
        return np.minimum(self.groups.amount[self.claimed], self.spec.data.cap or np.inf)

    @cached_property
    def excesses(self) -> Floats:
        """What the cap took off each amount that it cut."""
        excess = self.groups.amount[self.claimed] - self.claim_amounts
        return excess[excess > 0]

    @cached_property
    def log_claims(self) -> LogClaims:
        """The response of the expectile and quantile models."""
        return LogClaims(self.design, self.claim_classes, np.log(self.claim_amounts))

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
        encoding, notices = encode(self.figures, self.spec.model)
        self._require_claimants(len(encoding.columns))
        return encoding, notices

    def _require_claimants(self, columns: int) -> None:
        needed, claimants = max(_LEAST_CLAIMANTS, 2 * columns), len(self.claim_amounts)
        if claimants < needed:
            raise InputError(
                f"the portfolio has {claimants:,} claimants, and the model needs at least "
                f"{needed:,}; use more data or fewer levels"
            )

    def check(self) -> list[Notice]:
        """Refuse what no model could fit, and warn of each rule that was applied."""
        groups, notices = self.groups, []
        exposed = groups.exposure > 0
        self._require_claimants(1)
        if not (exposed & self.claimed).any() or not (exposed & ~self.claimed).any():
            raise InputError(
                "the claim probability needs policies with exposure both with and without a "
                "claim. If this is the claims file, name it in data.claims"
            )
        if self.spec.model.frequency == "auto" and self.link == "cloglog":
            long = groups.exposure > _LONGEST_LOGIT_EXPOSURE
            message = (
                f"Exposures reach {groups.exposure.max():.3g} years, so the frequency model is "
                "cloglog, not logit."
            )
            notices.append(self._notice("cloglog-chosen", message, long, groups.amount[long].sum()))
        if cap := self.spec.data.cap:
            message = (
                f"Amounts above the cap of {cap:,.2f}: {len(self.excesses):,}. The models and pure "
                f"premiums see them capped. Their excess of {self.excesses.sum():,.2f} stays in "
                "the total, so the loadings pay for it."
            )
            if len(self.excesses):
                capped = groups.amount > cap
                notices.append(self._notice("capped", message, capped, self.excesses.sum()))
        return notices + self._encoded[1]

    def _notice(self, code: str, message: str, concerned: Flags, amount: float) -> Notice:
        return Notice(code, message, int(self.groups.count[concerned].sum()), float(amount))
