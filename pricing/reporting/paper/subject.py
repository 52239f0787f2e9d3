"""What a paper is about. Nothing here grows with the number of classes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from pricing.ratemaking.comparison.book import Book
from pricing.ratemaking.comparison.comparison import HeldOut
from pricing.ratemaking.comparison.digest import Digest
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.sale import Commercial
from pricing.records import Document
from pricing.reporting.wording import label_of

# The library draws a paper's charts, and knows nothing of the database.
if TYPE_CHECKING:
    from pricing.governance.review.briefing import Briefing
    from pricing.governance.review.submissions import Submission
    from pricing.governance.review.tariffs import Publication


@dataclass(frozen=True)
class Subject:
    """One method of a run that has succeeded, stored or not."""

    findings: Findings
    digest: Digest
    method: str

    @property
    def allocation(self) -> Allocation:
        """The method's parameters and table."""
        return self.findings.allocations[self.method]

    @property
    def commercial(self) -> Commercial | None:
        """The target, the income and the scale of the gross premiums, if there are any."""
        sale = self.findings.sales.get(self.method)
        return sale.figures if sale else None

    @property
    def source(self) -> str:
        """The method that a rating table follows; any other is its own source."""
        return self.allocation.summary.get("source", self.method)

    @property
    def held_out(self) -> HeldOut | None:
        """Deviance and lift, if there were folds."""
        return self.findings.diagnostics["held_out"] if self.findings.diagnostics else None

    @cached_property
    def book(self) -> Book:
        """Version 0.1.0 kept none: the whole portfolio stands in, with its own claims."""
        if self.findings.diagnostics:
            return self.findings.diagnostics["book"]
        portfolio, income = self.findings.portfolio, self.allocation.summary["total"]
        one_ways = self.digest["one_ways"].values()
        earned = next((sum(found["premiums"][self.method]) for found in one_ways), income)
        return {
            "policies": portfolio["policies"],
            "exposure": portfolio["exposure"],
            "expected_claims": portfolio["claim_total"] * income / earned,
            "current_income": None,
            "income": {self.method: income},
        }

    @property
    def years(self) -> float:
        """The policy-years that the book's income is for."""
        by_policy = self.findings.spec.total.basis == "policies"
        return self.book["policies"] if by_policy else self.book["exposure"]

    @property
    def income(self) -> float:
        """Of the book in force: gross, if the spec has [commercial]."""
        return self.book["income"][self.method]


@dataclass(frozen=True)
class Paper(Subject):
    """A stored run, with where it stands.

    `run` is its JSON result without classes, and `briefing` what a reviewer is shown.
    `sensitivity` balances the methods again at other levels, where that is quick.
    With several covers, this is of the whole policy, and `covers` has a paper for each.
    """

    run: Document
    submission: "Submission | None"
    publications: list["Publication"]
    briefing: "Briefing"
    sensitivity: Callable[[], list[Document]]
    covers: "dict[str, Paper]" = field(default_factory=dict)

    @property
    def label(self) -> str:
        """As in motor@3."""
        return label_of(self.run)

    @property
    def pending(self) -> bool:
        """Whether the impact is still being computed."""
        return self.briefing.pending

    @property
    def impact(self) -> Impact | None:
        """On the tariff that this follows, or else on the current premiums."""
        found = self.briefing.impact
        return None if found is None or found.get("change") is None else found

    @property
    def baseline(self) -> str:
        """What the impact is on."""
        if (follows := self.briefing.follows) is None:
            return "the current premiums"
        return f"{follows.label} ({follows.method})"
