"""What one cover's tariff expects of new policies, and how well it knew that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.estimators.years.level import forecast_level
from pricing.ratemaking.comparison.digest import Digest
from pricing.ratemaking.findings import Findings
from pricing.ratemaking.premiums.risk_tariff import RiskTariff
from pricing.ratemaking.years.calendar import in_years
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
        years, times = self.findings.years, self._past_times
        if years is None or not len(times):
            return 1.0
        claims, seen = self._past_claims, self._past_seen
        if self.findings.spec.total.method != "forecast" or "frequency" not in years["trends"]:
            return float((claims / seen).sum() / claims.sum())
        levels = np.maximum(years["trends"]["frequency"]["index"], 1e-3) / seen
        found = forecast_level(times, np.log(levels), 1 / claims, years["outlook"]["target"])
        return float(found.level.quantile(0.5))

    @property
    def count_doubt(self) -> float:
        """How far `count_level` may be off, where only amounts are known to have been developed."""
        if self.emergence is None or self.emergence["counts"] or not len(self._past_times):
            return 0.0
        claims = self._past_claims
        return abs(float((claims / self._past_seen).sum() / claims.sum()) - 1)

    @cached_property
    def _periods(self) -> list[tuple[float, float]]:
        """The claims and the development factor of each past year that had any exposure."""
        periods = self.findings.years["periods"] if self.findings.years else []
        return [(x["claims"], x["development"]) for x in periods if x["ratio"] is not None]

    @property
    def _past_claims(self) -> Floats:
        return np.maximum([claims for claims, _ in self._periods], 0.5)

    @property
    def _past_times(self) -> Floats:
        years = self.findings.years
        if years and "frequency" in years["trends"]:
            return np.array(years["trends"]["frequency"]["times"])
        return np.full(len(self._periods), np.nan)

    @cached_property
    def _past_seen(self) -> Floats:
        """By year, the share of its claims that the fit had seen and development made up for."""
        data, emergence, times = self.findings.spec.data, self.emergence, self._past_times
        if data.development is None or emergence is None:
            return np.ones(len(times))
        if emergence["counts"] is None:
            return 1 / np.array([factor for _, factor in self._periods])
        extracted = in_years(data.as_of.toordinal() + 1) if data.as_of else times[-1] + 0.5
        middle = np.nan_to_num(extracted - times, nan=0.5)[:, None]
        ages = middle + np.minimum(middle, 0.5) * np.linspace(-1, 1, 25)
        return np.maximum(
            np.interp(ages, emergence["ages"], emergence["counts"]).mean(axis=1), 0.05
        )
