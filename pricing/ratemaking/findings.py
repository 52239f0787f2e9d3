"""What pricing a portfolio found, apart from the figures of each class."""

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.notices import Notice
from pricing.ratemaking.comparison.comparison import Comparison, Diagnostics
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.figures import PortfolioSummary
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.models.registry import GLM
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.methods import models_of
from pricing.ratemaking.premiums.risk_tariff import RiskTariff
from pricing.ratemaking.premiums.sale import Sale
from pricing.ratemaking.premiums.tariff import ONLY_COVER, Tariff
from pricing.ratemaking.steps import COMPARISON, TOTAL, AllocationStep, FitStep, Outputs
from pricing.ratemaking.totals.total import Total
from pricing.spec.sections import Spec


def omits_classes(spec: Spec, classes: int) -> bool:
    """Whether there are too many classes to keep a row for each. They can be worked out again."""
    return classes > (
        limits.LISTED_PENALISED_CLASSES if spec.model.penalised else limits.LISTED_CLASSES
    )


@dataclass(frozen=True, repr=False)
class Findings:
    """Its size does not depend on the classes. An unfinished run has only some of the outputs."""

    spec: Spec
    portfolio: PortfolioSummary
    encoding: Encoding
    outputs: Outputs
    data_notices: list[Notice]

    @property
    def total(self) -> float:
        """The total premium."""
        return float(self.outputs[TOTAL].amount)

    @property
    def recommended(self) -> str | None:
        """The min-max choice."""
        return self.comparison.recommendation.method if self.comparison else None

    def tariff(self, method: str) -> Tariff:
        """One method's prices, for quoting."""
        if method not in self.allocations:
            raise InputError(f"there is no method '{method}'. {suggestion(method, self.priced)}")
        if not (allocation := self.allocations[method]).succeeded:
            raise InputError(f"{method} failed: {allocation.summary['reason']}")
        models = {name: self.models[name] for name in models_of(method, self.spec)}
        risk = RiskTariff(method, allocation, self.spec, self.encoding, models)
        sale = self.sales.get(method)
        return Tariff(method, self.spec, {ONLY_COVER: risk}, sale.formula if sale else None)

    def current_impact(self, method: str) -> dict[str, Any] | None:
        """A method's impact on the current premiums, if the run kept one."""
        return self.diagnostics["current_impacts"].get(method) if self.diagnostics else None

    def summary(self) -> dict[str, Any]:
        """The JSON result without its classes."""
        comparison, diagnostics = self.comparison, self.diagnostics
        return {
            "portfolio": self.portfolio,
            "total": self._total_document(),
            "models": {name: fitted.summary for name, fitted in self.models.items()},
            "likelihood": self._likelihood(),
            "calibration": diagnostics and diagnostics["calibration"],
            "methods": {name: found.summary for name, found in self.allocations.items()},
            "commercial": {name: sale.figures for name, sale in self.sales.items()},
            "book": diagnostics and diagnostics["book"],
            "gini": {
                "in_sample": _matrix_document(comparison.in_sample) if comparison else None,
                "holdout": _matrix_document(comparison.holdout) if comparison else None,
            },
            "held_out": diagnostics and diagnostics["held_out"],
            "recommended": self.recommended,
            "recommendation": asdict(comparison.recommendation) if comparison else None,
            "warnings": [asdict(notice) for notice in self.notices],
            "classes_omitted": self.classes_omitted,
        }

    @property
    def classes_omitted(self) -> bool:
        """Whether the JSON result and the database leave the classes out."""
        return omits_classes(self.spec, self.portfolio["classes"])

    @cached_property
    def models(self) -> dict[str, Fitted[object]]:
        """The GLM first."""
        fitted = self.outputs.of_kind(FitStep)
        return {name: fitted[name] for name in sorted(fitted, key=lambda n: (n not in GLM, n))}

    @cached_property
    def allocations(self) -> dict[str, Allocation]:
        """In the spec's order."""
        found = self.outputs.of_kind(AllocationStep)
        return {name: found[name] for name in self.spec.pricing.methods if name in found}

    @cached_property
    def sales(self) -> dict[str, Sale]:
        """How each method is sold, in the spec's order. There are none without [commercial]."""
        found = self.outputs.sales()
        return {name: found[name] for name in self.spec.pricing.methods if name in found}

    @property
    def priced(self) -> list[str]:
        """The methods that succeeded."""
        return [name for name, allocation in self.allocations.items() if allocation.succeeded]

    @property
    def comparison(self) -> Comparison | None:
        """Present once the run has succeeded."""
        return self.outputs.get(COMPARISON)

    @property
    def diagnostics(self) -> Diagnostics | None:
        """Present once the run has succeeded, unless version 0.1.0 made it."""
        return self.comparison.diagnostics if self.comparison else None

    @property
    def distribution(self) -> Total:
        """The total with what is known of its distribution."""
        return self.outputs[TOTAL]

    @property
    def notices(self) -> list[Notice]:
        """Every warning: the serious ones first, and otherwise in the order of the steps."""
        notices = list(self.data_notices)
        for name, fitted in self.models.items():
            users = [m for m in self.spec.pricing.methods if name in models_of(m, self.spec)]
            notices += [replace(n, methods=[] if name in GLM else users) for n in fitted.notices]
        for name, allocation in self.allocations.items():
            own = allocation.notices + (self.sales[name].notices if name in self.sales else [])
            notices += [replace(notice, methods=[name]) for notice in own]
        notices += self.comparison.notices if self.comparison else []
        if self.diagnostics is None:
            # A run from before there were severities keeps its order.
            return notices
        return sorted(notices, key=lambda notice: notice.severity != "serious")

    def _total_document(self) -> dict[str, Any] | None:
        if self.outputs.get(TOTAL) is None:
            return None
        total, spec = self.distribution, self.spec.total
        return {
            "amount": total.amount,
            "standard_error": total.standard_error,
            "method": spec.method,
            "basis": spec.basis,
            "level": spec.level if total.levels else None,
            "mean": total.mean,
            "standard_deviation": total.standard_deviation,
        }

    def _likelihood(self) -> dict[str, float] | None:
        """Of both parts of the GLM together."""
        if not all(name in self.models for name in GLM):
            return None
        parts = [self.models[name].summary for name in GLM]
        maximum = sum(part["log_likelihood"] for part in parts)
        size = sum(part["parameters"] for part in parts)
        return {
            "log_likelihood": maximum,
            "aic": 2 * size - 2 * maximum,
            "bic": size * math.log(self.portfolio["policies"]) - 2 * maximum,
        }


def _matrix_document(matrix: GiniMatrix | None) -> dict[str, Any] | None:
    if matrix is None:
        return None
    return {
        base: {name: asdict(gini) for name, gini in row.items()} for base, row in matrix.items()
    }
