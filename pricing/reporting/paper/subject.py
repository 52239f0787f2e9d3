"""What a paper is about. Nothing here grows with the number of classes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from pricing.ratemaking.comparison.book import BookSummary
from pricing.ratemaking.comparison.digest import Digest
from pricing.ratemaking.comparison.held_out.summary import HeldOut
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.sale import Commercial
from pricing.ratemaking.sensitivity import AtLevel
from pricing.records import Document
from pricing.reporting.wording import label_of

# The library draws a paper's charts, and knows nothing of the database.
if TYPE_CHECKING:
    from pricing.governance.review.briefing import Briefing
    from pricing.governance.review.submissions import Submission
    from pricing.governance.review.tariffs import Publication

_NEARLY = 0.005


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
    def book(self) -> BookSummary:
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

    @property
    def rows(self) -> str:
        """What to call the book's rows: "policies" only if each is one for a year."""
        is_yearly = abs(self.book["exposure"] / self.book["policies"] - 1) < _NEARLY
        return "policies" if is_yearly else "rows"

    @property
    def book_size(self) -> str:
        """As in "2,000 policies", or "950 policy-years in 2,000 rows"."""
        years = f"{self.book['exposure']:,.0f} policy-years in " * (self.rows != "policies")
        return f"{years}{self.book['policies']:,} {self.rows}"

    @property
    def reads_expectiles(self) -> bool:
        """Whether pricing.level_map has any effect. A run writes it out even where it has none."""
        return any({"er", "per"} & part.models.keys() for part in self.findings.parts.values())

    @property
    def rated(self) -> list[str]:
        """The factors that a premium depends on."""
        table, model = self.allocation.table, self.findings.spec.model
        return list(table.factors) if table else [*model.factors, *model.numeric]


@dataclass(frozen=True)
class StoredRun:
    """One method of a stored run, as far as it takes to set it beside another.

    Attributes:
        findings: What it found.
        method: The method that was, or is to be, sold.
        run: Its header, reconciliation and provenance, as JSON.
        periods: The names of its portfolio's periods, in the order of time.
    """

    findings: Findings
    method: str
    run: Document
    periods: list[str]

    @property
    def span(self) -> str:
        """As in "2023 to 2025"; by its days if it has no periods, and empty with neither."""
        read = self.run["reconciliation"]
        times = self.periods or [read[key] for key in ("first_day", "last_day") if key in read]
        return " to ".join(dict.fromkeys(times[:1] + times[-1:]))

    @property
    def recorded_claims(self) -> float:
        """The claims that were priced, before development and trend."""
        read = self.run["reconciliation"]
        return float(read["amount_read"] - read["amount_excluded"] - read.get("amount_filtered", 0))


@dataclass(frozen=True)
class Paper(Subject):
    """A stored run, with where it stands.

    `run` is its JSON result without classes, and `briefing` what a reviewer is shown.
    `sensitivity` balances the methods again at other levels, where that is quick.
    With several covers, this is of the whole policy, and `covers` has a paper for each.
    `periods` are its portfolio's, and `earlier` is the tariff that it follows.
    """

    run: Document
    submission: "Submission | None"
    publications: list["Publication"]
    briefing: "Briefing"
    sensitivity: Callable[[], list[AtLevel]]
    covers: "dict[str, Paper]" = field(default_factory=dict)
    periods: list[str] = field(default_factory=list)
    earlier: StoredRun | None = None

    @property
    def stored(self) -> StoredRun:
        """This run, in the form of the `earlier` one."""
        return StoredRun(self.findings, self.method, self.run, self.periods)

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
    def on_current(self) -> Impact | None:
        """On what the customers pay today, if the portfolio says."""
        found = self.briefing.impact_on_current if self.briefing.follows else self.briefing.impact
        return None if found is None or found.get("change") is None else found

    @property
    def baseline(self) -> str:
        """What the impact is on."""
        if (follows := self.briefing.follows) is None:
            return "the current premiums"
        return f"{follows.label} ({follows.method})"
