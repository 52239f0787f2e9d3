"""The tariff that is sold: a risk tariff for each cover, and the commercial terms."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pricing.errors import naming_cover
from pricing.estimators.arrays import Flags, Floats
from pricing.notices import of_cover
from pricing.portfolio.checks.quotes import warn_of_current_premiums
from pricing.portfolio.covers.quoted import read_covered_policies
from pricing.portfolio.new_policies import NewPolicies, read_new_policies
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.premiums.gross import GrossFormula
from pricing.ratemaking.premiums.risk_tariff import RiskTariff
from pricing.spec.covers import WHOLE
from pricing.spec.data import FileFormat
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source

if TYPE_CHECKING:
    import pandas as pd


def cover_premium(cover: str) -> str:
    """What a cover's risk premium is called in quotes and exports."""
    return f"premium_{cover}"


@dataclass(frozen=True)
class Tariff:
    """One method's prices, as they are quoted. Get one from `Result.tariff`."""

    method: str
    spec: Spec = field(repr=False)
    covers: Mapping[str, RiskTariff] = field(repr=False)
    gross: GrossFormula | None = field(default=None, repr=False)

    @property
    def risk(self) -> RiskTariff:
        """The risk tariff of a spec that lists no covers."""
        return self.covers[WHOLE]

    @cached_property
    def held_columns(self) -> dict[str, str]:
        """By cover, the column that says who holds it. Every policy holds the other covers."""
        return {name: x.held for name, x in (self.spec.covers or {}).items() if x.held}

    @cached_property
    def renewal_columns(self) -> dict[str, str]:
        """Where a renewal's current premium stands, if it is capped: the whole's, or by cover."""
        if self.spec.renewal_column:
            return {WHOLE: self.spec.renewal_column}
        own = {n: x.spec.data.current_premium or "" for n, x in self.covers.items()}
        capped = self.spec.commercial and self.spec.commercial.caps
        return own if capped and all(own.values()) else {}

    @cached_property
    def columns(self) -> dict[str, list[str] | None]:
        """The columns that a quote needs, each with its levels, or None if it holds numbers."""
        found: dict[str, list[str] | None] = {}
        for risk in self.covers.values():
            for name, levels in risk.columns.items():
                known = found.get(name, [])
                found[name] = (
                    None if known is None or levels is None else [*dict.fromkeys(known + levels)]
                )
        for name in self.held_columns.values():
            found.setdefault(name, None if name in self.renewal_columns.values() else ["yes", "no"])
        return found

    @property
    def premium_names(self) -> list[str]:
        """What a quote gives without its steps."""
        covers = [cover_premium(name) for name in self.spec.covers or ()]
        return [*covers, "premium", *["gross_premium"] * bool(self.gross)]

    @property
    def read_columns(self) -> dict[str, list[str] | None]:
        """Every column that a premium can depend on: those, and a renewal's current premiums."""
        renewals = (x for x in self.renewal_columns.values() if x not in self.columns)
        return self.columns | dict.fromkeys(renewals)

    def read(self, source: Source, options: FileFormat, keep_columns: bool) -> NewPolicies:
        """Policies to be quoted."""
        options, renewals = options.with_markers_of(self.spec.data), self.renewal_columns
        needs = {name: risk.needs for name, risk in self.covers.items()}
        if WHOLE in needs:
            new = read_new_policies(
                source, needs[WHOLE], renewals.get(WHOLE), options, keep_columns
            )
        else:
            new = read_covered_policies(
                source, needs, self.held_columns, renewals, options, keep_columns
            )
        if (current := new.current_premium) is not None:
            warn_of_current_premiums(
                new.validator, renewals.values(), current, options, self.spec.data
            )
        return new

    def quote(self, policies: "pd.DataFrame", steps: bool = False) -> "pd.DataFrame":
        """The policies with a `premium` column for one policy-year.

        With [commercial] they get a `gross_premium` too, which is capped for a renewal.

        Args:
            policies: One row each, with the rating columns, and a renewal's current premium.
            steps: Whether to add the figures that lead to each premium.
        """
        # Other columns can show that a renewal is not capped as it should be.
        new = self.read(policies, FileFormat(), keep_columns=bool(self.renewal_columns))
        priced = self.price_policies(new)
        for notice in new.validator.notices:
            warnings.warn(notice.message, stacklevel=2)
        shown = {name: x for name, x in priced.items() if steps or name in self.premium_names}
        # A cover's current premium may well have the name that its new one gets.
        taken = {x: f"{x}_input" for x in map(cover_premium, self.spec.covers or ())}
        return policies.rename(columns=taken).assign(**shown)

    def price_policies(self, new: NewPolicies) -> dict[str, Floats]:
        """The steps to each policy's premium. A policy that has none is an error.

        A cover's steps are named as in "theft.base_rate", and are NaN where it is not held.
        """
        if not new.holders:
            steps = self.risk.price_policies(new)
            return steps | self.gross_steps(steps["premium"], new.current_premium)
        steps = {}
        for name, held in new.holders.items():
            steps |= self._cover_steps(name, new, held)
        steps["premium"] = premium = np.sum([steps[cover_premium(x)] for x in self.covers], axis=0)
        # No fee is due on a policy that holds nothing.
        gross = self.gross_steps(premium, new.current_premium)
        return steps | {name: np.where(premium > 0, x, 0.0) for name, x in gross.items()}

    def _cover_steps(self, name: str, new: NewPolicies, held: Flags) -> dict[str, Floats]:
        steps, premium = {}, np.zeros(len(held))
        if name in new.covers:
            with naming_cover(name):
                own = self.covers[name].price_policies(new.covers[name])
            new.validator.notices += of_cover(name, new.covers[name].validator.notices)
            premium[held] = own.pop("premium")
            for step, values in own.items():
                steps[f"{name}.{step}"] = spread = np.full(len(held), np.nan)
                spread[held] = values
        return steps | {cover_premium(name): premium}

    def can_price(self, portfolio: Portfolio) -> bool:
        """Whether a portfolio was stored with the columns and the covers that this prices by."""
        rated = {name for risk in self.covers.values() for name in risk.columns}
        return (
            rated <= portfolio.columns.keys()
            and self.held_columns.keys() <= portfolio.covers.keys()
        )

    def portfolio_premiums(self, portfolio: Portfolio) -> dict[str, Floats]:
        """By cover, each policy's risk premium: 0 if it is not held, NaN if there is none."""
        found = {}
        for name, risk in self.covers.items():
            listed = name in portfolio.covers
            part = portfolio.of_cover(name) if listed else portfolio
            classes, class_index = risk.classify(part, risk.columns)
            found[name] = np.zeros(len(portfolio.amount))
            rows = portfolio.covers[name].rows if listed else slice(None)
            found[name][rows] = risk.class_premiums(classes)[class_index]
        return found

    def gross_steps(self, premiums: Floats, current: Floats | None) -> dict[str, Floats]:
        """From each policy's risk premium to its gross premium; nothing without [commercial]."""
        return self.gross.steps(premiums, current) if self.gross else {}
