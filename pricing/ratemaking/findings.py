"""What pricing a portfolio found, apart from the figures of each class."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.notices import Notice, of_cover
from pricing.ratemaking.comparison.comparison import Comparison, Diagnostics
from pricing.ratemaking.comparison.held_out.flat import matrix_as_json
from pricing.ratemaking.comparison.impact_figures import Impact
from pricing.ratemaking.comparison.leading import leading_method
from pricing.ratemaking.comparison.selection_costs import SelectionCost
from pricing.ratemaking.comparison.years.bridge import BridgeStep, bridge
from pricing.ratemaking.comparison.years.outlook import chance_of_covering
from pricing.ratemaking.comparison.years.review import YearsReview
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.figures import PortfolioSummary
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.models.registry import GLM
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.methods import models_of
from pricing.ratemaking.premiums.risk_tariff import RiskTariff
from pricing.ratemaking.premiums.sale import Sale
from pricing.ratemaking.premiums.summing import cover_method
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.ratemaking.steps import COMPARISON, TOTAL, AllocationStep, FitStep, Outputs
from pricing.ratemaking.totals.total import Total
from pricing.records import Document
from pricing.spec.covers import WHOLE
from pricing.spec.sections import Spec


def omits_classes(spec: Spec, classes: int) -> bool:
    """Whether there are too many classes to keep a row for each. They can be worked out again.

    A run with covers keeps each cover's classes, and never those of whole policies.
    """
    return bool(spec.covers) or classes > (
        limits.LISTED_PENALISED_CLASSES if spec.model.penalised else limits.LISTED_CLASSES
    )


def no_years() -> Document:
    """The fields on the years, in the JSON result of a run that has not reviewed them."""
    return {"periods": [], "trends": {}, "triangle": None, "outlook": None, "bridge": None}


@dataclass(frozen=True, repr=False)
class Findings:
    """Its size does not depend on the classes. An unfinished run has only some of the outputs.

    With [covers] these are the findings on whole policies, which have no models. `covers` then
    has each cover's, in which `cover` is its name and `flat` says that it had too few claims.
    """

    spec: Spec
    portfolio: PortfolioSummary
    encoding: Encoding
    outputs: Outputs
    data_notices: list[Notice]
    covers: "Mapping[str, Findings]" = field(default_factory=dict, kw_only=True)
    cover: str = field(default=WHOLE, kw_only=True)
    flat: bool = field(default=False, kw_only=True)

    @property
    def parts(self) -> "Mapping[str, Findings]":
        """What has models: each cover, or a run that is its own only cover."""
        return self.covers or {WHOLE: self}

    @property
    def total(self) -> float:
        """What the risk premiums have to collect, once that is known."""
        return float(self.outputs[TOTAL].amount)

    @property
    def recommended(self) -> str | None:
        """The method whose strongest challenger gains least against it."""
        return self.comparison.recommendation.method if self.comparison else None

    def tariff(self, method: str) -> Tariff:
        """One method's prices, for quoting.

        Args:
            method: One that was priced and succeeded, such as "table".
        """
        if method not in self.allocations:
            raise InputError(f"there is no method '{method}'. {suggestion(method, self.priced)}")
        if not (allocation := self.allocations[method]).succeeded:
            raise InputError(f"{method} failed: {allocation.summary['reason']}")
        risks = {name: x.risk_tariff(method) for name, x in self.parts.items()}
        sale = self.sales.get(method)
        return Tariff(method, self.spec, risks, sale.formula if sale else None)

    def risk_tariff(self, method: str) -> RiskTariff:
        """What prices one cover in a method of the whole run."""
        method = cover_method(self.spec, method)
        models = {name: self.models[name] for name in models_of(method, self.spec)}
        return RiskTariff(method, self.allocations[method], self.spec, self.encoding, models)

    def current_impact(self, method: str) -> Impact | None:
        """A method's impact on the current premiums, if the run kept one."""
        return self.diagnostics["current_impacts"].get(method) if self.diagnostics else None

    @property
    def years(self) -> YearsReview | None:
        """Present once the run has succeeded, unless a version before 0.3.0 made it."""
        return self.diagnostics.get("years") if self.diagnostics else None

    def confidence(self, method: str) -> float | None:
        """The chance that a method's risk premiums cover next year's claims of the book."""
        years = self.years
        return chance_of_covering(years["outlook"], years["risk_income"][method]) if years else None

    def bridge(self, method: str, today: float | None = None) -> list[BridgeStep] | None:
        """From the book's current income, or from `today`, to the method's; None without either."""
        if self.diagnostics is None or self.years is None:
            return None
        if today is None and (today := self.diagnostics["book"]["current_income"]) is None:
            return None
        sold = self.sales[method].figures if method in self.sales else None
        return bridge(today, self.years["costs"], self.years["risk_income"][method], sold)

    def summary(self) -> Document:
        """The JSON result without its classes."""
        comparison, diagnostics = self.comparison, self.diagnostics
        return (
            {
                "portfolio": self.portfolio,
                "total": self._total_document(),
                "models": {name: fitted.summary for name, fitted in self.models.items()},
                "likelihood": self._likelihood(),
                "calibration": diagnostics and diagnostics["calibration"],
                "methods": {name: found.summary for name, found in self.allocations.items()},
                "commercial": {name: sale.figures for name, sale in self.sales.items()},
                "book": diagnostics and diagnostics["book"],
                "gini": {
                    "in_sample": matrix_as_json(comparison.in_sample if comparison else None)
                    or None,
                    "holdout": matrix_as_json(comparison.holdout if comparison else None) or None,
                },
                "held_out": diagnostics and diagnostics["held_out"],
                "selections": self.selections,
                "recommended": self.recommended,
                "recommendation": asdict(comparison.recommendation) if comparison else None,
                "warnings": [asdict(notice) for notice in self.notices],
                "classes_omitted": self.classes_omitted,
            }
            | self._year_fields()
            | self._cover_fields()
        )

    def _year_fields(self) -> Document:
        """The confidence and the bridge are those of `table`, or else of the recommended method."""
        if (years := self.years) is None:
            return no_years()
        method = leading_method(self.priced, self.recommended)
        outlook = {k: x for k, x in years["outlook"].items() if k not in ("scores", "quantiles")}
        outlook["method"], outlook["confidence"] = method, self.confidence(method)
        outlook["confidences"] = {name: self.confidence(name) for name in self.priced}
        return {
            "periods": years["periods"],
            "trends": years["trends"],
            "triangle": years["triangle"],
            "outlook": outlook,
            "bridge": self.bridge(method),
        }

    def _cover_fields(self) -> Document:
        if self.covers:
            return {"covers": {name: cover.summary() for name, cover in self.covers.items()}}
        return {"flat": self.flat, "spec": self.spec.stored()} if self.cover else {}

    @property
    def classes_omitted(self) -> bool:
        """Whether the JSON result and the database leave the classes out."""
        return omits_classes(self.spec, self.portfolio["classes"])

    @cached_property
    def models(self) -> dict[str, Fitted[object]]:
        """The fitted models by name, with the GLM's two parts first."""
        fitted = self.outputs.of_kind(FitStep)
        return {name: fitted[name] for name in sorted(fitted, key=lambda n: (n not in GLM, n))}

    @cached_property
    def allocations(self) -> dict[str, Allocation]:
        """In the spec's order."""
        found = self.outputs.of_kind(AllocationStep)
        listed = (x for part in self.parts.values() for x in part.spec.pricing.methods)
        return {name: found[name] for name in listed if name in found}

    @cached_property
    def sales(self) -> dict[str, Sale]:
        """How each method is sold, in the spec's order. There are none without [commercial]."""
        found = self.outputs.sales()
        return {name: found[name] for name in self.allocations if name in found}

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
    def selections(self) -> list[SelectionCost]:
        """Where the rating table departs from its fit, and what that costs."""
        return self.diagnostics.get("selections", []) if self.diagnostics else []

    @property
    def distribution(self) -> Total:
        """The total with what is known of its distribution."""
        return self.outputs[TOTAL]

    @property
    def notices(self) -> list[Notice]:
        """Every warning: the serious ones first, and otherwise in the order of the steps."""
        notices = list(self.data_notices)
        for name, fitted in self.models.items():
            notices += [
                replace(x, methods=FitStep(name).methods(self.spec)) for x in fitted.notices
            ]
        for name, allocation in self.allocations.items():
            own = allocation.notices + (self.sales[name].notices if name in self.sales else [])
            notices += [replace(x, methods=AllocationStep(name).methods(self.spec)) for x in own]
        for name, cover in self.covers.items():
            notices += of_cover(name, self._in_whole(cover))
        notices += self.comparison.notices if self.comparison else []
        if self.diagnostics is None:
            # A run from before there were severities keeps its order.
            return notices
        return sorted(notices, key=lambda notice: notice.severity != "serious")

    def _in_whole(self, cover: "Findings") -> list[Notice]:
        """The warnings of a cover's steps, each with the whole's methods that it concerns."""
        used = {method: cover_method(cover.spec, method) for method in self.allocations}
        return [
            replace(x, methods=[m for m, own in used.items() if own in x.methods] or x.methods)
            for x in cover.notices
            if x not in cover.data_notices
        ]

    def _total_document(self) -> Document | None:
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
        } | ({"margin_share": total.margin_share} if self.cover else {})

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
