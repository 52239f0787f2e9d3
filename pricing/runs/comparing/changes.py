"""What a run's premiums would do to its book in force."""

from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow.compute as pc
from sqlalchemy.orm import Session

from pricing.errors import InputError
from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.book import Book
from pricing.portfolio.classes import RiskClasses, form_classes
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.comparison.impact import overall_impact, premium_impact
from pricing.ratemaking.comparison.impact_figures import Impact, RiskTotals
from pricing.ratemaking.earlier_releases import experience_kind
from pricing.ratemaking.experience.covers import shown_classes
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.methods import CURRENT
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.store.portfolios import find_portfolio, load_keys, load_portfolio
from pricing.store.tables.runs import RunRow


class Changes:
    """Each impact's `premium_kind` says whether it compares gross or risk premiums."""

    def __init__(self, session: Session, run: RunRow, findings: Findings) -> None:
        self.session, self.run, self.findings = session, run, findings

    @property
    def has_current_premiums(self) -> bool:
        """Whether the portfolio says what its policies pay now."""
        return find_portfolio(self.session, self.run.portfolio_id).has_current_premium

    def since_current(self, method: str) -> Impact:
        """The impact against the portfolio's current premiums, which is kept with the run."""
        diagnostics = self.findings.diagnostics
        if diagnostics and method in diagnostics["current_impacts"]:
            return diagnostics["current_impacts"][method] | {"method": method, "against": CURRENT}
        if self._portfolio.current_premium is None:
            raise InputError(f"{self.run.label} has no data.current_premium")
        current = self._portfolio.current_premium
        return self._impact(current, self._risk_premiums(method), "risk") | {
            "method": method,
            "against": CURRENT,
        }

    def since(self, old: RunRow, before: Findings, against: str, method: str) -> Impact:
        """The impact against what an earlier run would charge the same policies.

        Gross premiums are compared if both runs have them.
        """
        if against == CURRENT:
            return self.since_current(method)
        tariff = before.tariff(against)
        if (premiums := self._earlier_premiums(old, tariff)) is None:
            return {
                "policies": 0,
                "unpriced_policies": len(self._book.rows),
                "reason": f"{self.run.label} lacks a column that {old.label} prices by, and their "
                "policies cannot be matched; give both specs a data.key",
            }
        ours, later = self.findings.tariff(method), self._risk_premiums(method)
        if before.spec.commercial and self.findings.spec.commercial:
            found = self._gross_impact([(tariff, premiums), (ours, later)])
        else:
            found = self._impact(premiums, later, "risk")
        return found | {"risk_premiums": self._risk_totals(premiums, later)}

    @cached_property
    def _portfolio(self) -> Portfolio:
        return load_portfolio(self.session, self.run.portfolio_id)

    @cached_property
    def _book(self) -> Book:
        return experience_kind(self.run.package_version).book_of(self._portfolio)

    @cached_property
    def _classes(self) -> tuple[RiskClasses, Ints]:
        portfolio, findings = self._portfolio, self.findings
        if covers := findings.covers.values():
            return shown_classes(portfolio, [(x.spec.model, x.encoding) for x in covers])
        model, profiles = findings.spec.model, int(portfolio.profile.max()) + 1
        scales = findings.encoding.scales_of(model)
        classes, of_profile = form_classes(portfolio.columns, profiles, model, scales)
        return classes, of_profile[portfolio.profile]

    def _risk_premiums(self, method: str) -> Floats:
        return _summed(self.findings.tariff(method), self._portfolio)

    def _impact(self, before: Floats, after: Floats, kind: Literal["gross", "risk"]) -> Impact:
        (classes, index), book = self._classes, self._book.rows
        exposure = self._book.exposure
        found = premium_impact(classes, index[book], exposure, before[book], after[book])
        return found | {"premium_kind": kind}

    def _gross_impact(self, sides: list[tuple[Tariff, Floats]]) -> Impact:
        """Of renewals; and where caps hold those, of the same risks as new business too."""

        def sold(current: Floats | None) -> list[Floats]:
            return [
                np.where(np.isnan(x), np.nan, tariff.gross_steps(x, current)["gross_premium"])
                for tariff, x in sides
            ]

        before, after = sold(current := self._portfolio.current_premium)
        found, book = self._impact(before, after, "gross"), self._book.rows
        capped = any(x.spec.commercial and x.spec.commercial.caps for x, _ in sides)
        if capped and current is not None and "change" in found:
            uncapped = (x[book] for x in sold(None))
            found["new_business"] = overall_impact(self._book.exposure, *uncapped)
        return found

    def _risk_totals(self, before: Floats, after: Floats) -> RiskTotals:
        """Over the rows that both tariffs price: those of the book, and those of every period."""
        years, book = self._portfolio.exposure * ~np.isnan(before), self._book.rows
        in_book, before = self._book.exposure * ~np.isnan(before[book]), np.nan_to_num(before)
        return {
            "exposure": float(in_book.sum()),
            "before": float(in_book @ before[book]),
            "after": float(in_book @ after[book]),
            "portfolio_before": float(years @ before),
            "portfolio_after": float(years @ after),
        }

    def _earlier_premiums(self, old: RunRow, tariff: Tariff) -> Floats | None:
        """By policy, with NaN for one that the old tariff cannot price."""
        portfolio, rows = self._portfolio, None
        if not tariff.can_price(portfolio):
            # A factor or a cover was dropped, so only the old portfolio knows it.
            portfolio = load_portfolio(self.session, old.portfolio_id)
            if (rows := self._matching_rows(old, portfolio)) is None:
                return None
        try:
            premiums = _summed(tariff, portfolio)
        except InputError:
            return None
        return premiums if rows is None else np.append(premiums, np.nan)[rows]

    def _matching_rows(self, old: RunRow, earlier: Portfolio) -> Ints | None:
        """Each policy's row in the earlier portfolio; −1 if it has none."""
        later = self._portfolio
        if np.array_equal(earlier.exposure, later.exposure) and np.array_equal(
            earlier.amount, later.amount
        ):
            return np.arange(len(later.amount))
        ours, theirs = (load_keys(self.session, run.portfolio_id) for run in (self.run, old))
        if ours is None or theirs is None or later.key_names != earlier.key_names:
            return None
        book = experience_kind(old.package_version).book_of(earlier).rows
        if pc.count_distinct(theirs := theirs.take(book)).as_py() < len(book):
            return None
        return np.asarray(np.append(book, -1)[pc.index_in(ours, theirs).fill_null(-1).to_numpy()])


def _summed(tariff: Tariff, portfolio: Portfolio) -> Floats:
    """Each policy's risk premium; NaN if a cover of it has none, or it holds no cover at all."""
    premiums = np.sum([*tariff.portfolio_premiums(portfolio).values()], axis=0)
    return np.where(premiums > 0, premiums, np.nan)
