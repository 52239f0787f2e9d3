"""Everything that pricing a portfolio found, whether it was stored or not."""

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.ratemaking.comparison.comparison import Comparison
from pricing.ratemaking.comparison.gini_matrix import GiniMatrix
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.ratemaking.models.fitted import Fitted
from pricing.ratemaking.models.registry import GLM
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.methods import models_of
from pricing.ratemaking.premiums.tariff import Tariff
from pricing.ratemaking.steps import COMPARISON, TOTAL, AllocationStep, FitStep, Outputs
from pricing.ratemaking.totals.total import Total
from pricing.spec.sections import Spec

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Result:
    """Get one from `pricing.price`. A run that has not finished has only some of the outputs."""

    spec: Spec
    figures: ClassFigures
    encoding: Encoding
    outputs: Outputs
    data_notices: list[Notice] = field(default_factory=list)

    @property
    def total(self) -> float:
        """The total premium."""
        return float(self.outputs[TOTAL].amount)

    @property
    def recommended(self) -> str | None:
        """The min-max choice."""
        return self.comparison.recommendation.method if self.comparison else None

    @property
    def classes(self) -> "pd.DataFrame":
        """One row a risk class, indexed by its levels, with a column for each method."""
        import pandas as pd

        labels = pd.DataFrame(self.figures.classes.labels())
        index = pd.MultiIndex.from_frame(labels) if len(labels.columns) else None
        return pd.DataFrame(self.class_columns() | self.premiums, index=index)

    def tariff(self, method: str) -> Tariff:
        """One method's prices, for quoting."""
        if method not in self.premiums:
            if method in self.allocations:
                raise InputError(f"{method} failed: {self.allocations[method].summary['reason']}")
            raise InputError(f"there is no method '{method}'. {suggestion(method, self.premiums)}")
        models = {name: self.models[name] for name in models_of(method)}
        return Tariff(method, self.allocations[method].parameters, self.spec, self.encoding, models)

    def to_dict(self) -> dict[str, Any]:
        """The JSON result of `pricing run`, without what identifies a stored run."""
        return self.summary() | {"classes": self._class_documents()}

    def summary(self) -> dict[str, Any]:
        """The result without its classes."""
        figures, comparison = self.figures, self.comparison
        return {
            "portfolio": {
                "policies": int(figures.policies.sum()),
                "claimants": int(figures.claimants.sum()),
                "exposure": float(figures.exposure.sum()),
                "claim_total": float(figures.claim_total.sum()),
                "classes": figures.classes.size,
            },
            "total": self._total_document(),
            "models": {name: fitted.summary for name, fitted in self.models.items()},
            "likelihood": self._likelihood(),
            "methods": {name: found.summary for name, found in self.allocations.items()},
            "gini": {
                "in_sample": _matrix_document(comparison.in_sample) if comparison else None,
                "holdout": _matrix_document(comparison.holdout) if comparison else None,
            },
            "recommended": self.recommended,
            "recommendation": asdict(comparison.recommendation) if comparison else None,
            "warnings": [asdict(notice) for notice in self.notices],
        }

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
    def premiums(self) -> dict[str, Floats]:
        """By class, for the methods that succeeded."""
        return {name: a.premiums for name, a in self.allocations.items() if a.premiums is not None}

    @property
    def comparison(self) -> Comparison | None:
        """Present once the run has succeeded."""
        return self.outputs.get(COMPARISON)

    @property
    def distribution(self) -> Total:
        """The total with what is known of its distribution."""
        return self.outputs[TOTAL]

    @cached_property
    def risks(self) -> Risks:
        """The models applied to the portfolio's own classes."""
        classes = self.figures.classes
        return Risks(classes, self.encoding.design(classes), self.models, self.spec.pricing)

    @property
    def notices(self) -> list[Notice]:
        """Every warning, in the order of the steps."""
        outputs: list[Any] = [*self.models.values(), *self.allocations.values(), self.comparison]
        return self.data_notices + [n for output in outputs if output for n in output.notices]

    def class_columns(self) -> dict[str, Any]:
        """What is known of each class, apart from its premiums."""
        figures = self.figures
        columns: dict[str, Any] = {
            "policies": figures.policies.astype(int),
            "exposure": figures.exposure,
            "claimants": figures.claimants.astype(int),
            "claim_total": figures.claim_total,
        }
        if self.comparison:
            columns["claim_probability"] = self.comparison.claim_probability
            if self.risks.claim_frequency is not None:
                columns["claim_frequency"] = self.risks.claim_frequency
            columns["pure_premium"] = self.comparison.pure_premium
        return columns

    def method_columns(self) -> dict[str, dict[str, Floats]]:
        """By figure, then by method: an array with one entry a class."""
        found = self.allocations.items()
        taus = {name: a.expectile_levels for name, a in found if a.expectile_levels is not None}
        loadings = {
            name: premiums / self.comparison.pure_premium - 1
            for name, premiums in self.premiums.items()
            if self.comparison
        }
        return {
            "premiums": self.premiums,
            "loadings": loadings,
            "severity_levels": {
                name: a.severity_levels for name, a in found if a.severity_levels is not None
            },
            "expectile_levels": taus,
            "gain_loss_ratios": {name: tau / (1 - tau) for name, tau in taus.items()},
        }

    def _class_documents(self) -> list[dict[str, Any]]:
        columns = {name: values.tolist() for name, values in self.class_columns().items()}
        by_method = {
            figure: {name: values.tolist() for name, values in methods.items()}
            for figure, methods in self.method_columns().items()
        }
        return [
            {"levels": levels}
            | {name: values[at] for name, values in columns.items()}
            | {
                figure: {name: values[at] for name, values in methods.items()}
                for figure, methods in by_method.items()
            }
            for at, levels in enumerate(self.figures.classes.labels())
        ]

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
            "bic": size * math.log(self.figures.policies.sum()) - 2 * maximum,
        }


def _matrix_document(matrix: GiniMatrix | None) -> dict[str, Any] | None:
    if matrix is None:
        return None
    return {
        base: {name: asdict(gini) for name, gini in row.items()} for base, row in matrix.items()
    }
