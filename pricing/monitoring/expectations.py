"""What one cover's tariff expects of new policies, and how well it knew that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.estimators.years.level import forecast_level
from pricing.ratemaking.comparison.digest import Digest
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.risk_tariff import RiskTariff
from pricing.ratemaking.years.emergence import Emergence


@dataclass(frozen=True)
class Expectations:
    """The findings, the digest and the tariff are those of one cover."""

    findings: Findings
    digest: Digest
    tariff: RiskTariff

    @property
    def emergence(self) -> Emergence | None:
        """How fast the fitted claims emerged, if the run could tell."""
        return self.findings.years["emergence"] if self.findings.years else None

    @property
    def book_exposure(self) -> float:
        """The policy-years of the book that was in force."""
        book = self.findings.diagnostics and self.findings.diagnostics["book"]
        return book["exposure"] if book else self.findings.portfolio["exposure"]

    @property
    def share_behind_level(self) -> float:
        """How much of the fitted exposure the level rests on. A forecast leans on the last year."""
        if self.findings.spec.total.method != "forecast":
            return 1.0
        return min(self.book_exposure / self.findings.portfolio["exposure"], 1.0)

    @property
    def count_level(self) -> float:
        """Development and the forecast are fitted to amounts. This is their part that is counts."""
        years, claims, ultimate = self.findings.years, *self._past_counts
        if years is None or not len(claims):
            return 1.0
        if self.findings.spec.total.method != "forecast" or "frequency" not in years["trends"]:
            return float(ultimate.sum() / claims.sum())
        trend = years["trends"]["frequency"]
        # The trend's own index has the unreported claims, where their dates told them.
        levels = np.maximum(trend["index"], 1e-3) * (
            ultimate / claims if self._guesses_counts else 1
        )
        times, target = np.array(trend["times"]), years["outlook"]["target"]
        return float(forecast_level(times, np.log(levels), 1 / claims, target).level.quantile(0.5))

    @property
    def count_doubt(self) -> float:
        """How far `count_level` may be off, where only the amounts' development is known."""
        claims, ultimate = self._past_counts
        return abs(float(ultimate.sum() / claims.sum()) - 1) if self._guesses_counts else 0.0

    @property
    def _guesses_counts(self) -> bool:
        return self.emergence is not None and self.emergence["counts"] is None

    @cached_property
    def _past_counts(self) -> tuple[Floats, Floats]:
        """For each past year that had any exposure, its claims so far and in the end."""
        periods = self.findings.years["periods"] if self.findings.years else []
        periods = [x for x in periods if x["ratio"] is not None]
        claims = np.maximum([x["claims"] for x in periods], 0.5)
        if self._guesses_counts:
            return claims, claims * [x["development"] for x in periods]
        return claims, claims + [x["unreported_claims"] for x in periods]
