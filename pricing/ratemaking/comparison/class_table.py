"""Everything that is known of each risk class."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.estimators.arrays import Floats, Ints
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.methods import ClassPrices
from pricing.records import Document


@dataclass(frozen=True)
class ExpectedLosses:
    """What the GLM expects of one policy-year in each class. Of several covers, only the sum."""

    claim_probability: Floats | None
    pure_premium: Floats
    claim_frequency: Floats | None = None

    @classmethod
    def of(cls, risks: Risks) -> "ExpectedLosses":
        """From the fitted models."""
        return cls(risks.claim_probability, risks.pure_premium, risks.claim_frequency)


@dataclass(frozen=True)
class ClassTable:
    """`expected` is there once the run has succeeded. `prices` is by method."""

    figures: ClassFigures
    expected: ExpectedLosses | None
    prices: dict[str, ClassPrices]

    @property
    def premiums(self) -> dict[str, Floats]:
        """Each method's risk premium for one policy-year in each class."""
        return {name: prices.premiums for name, prices in self.prices.items()}

    def class_columns(self) -> dict[str, NDArray[Any]]:
        """What is known of each class, apart from its premiums."""
        figures = self.figures
        expected = vars(self.expected) if self.expected else {}
        return {
            "policies": figures.policies.astype(int),
            "exposure": figures.exposure,
            "claimants": figures.claimants.astype(int),
            "claim_total": figures.claim_total,
        } | {name: values for name, values in expected.items() if values is not None}

    def method_columns(self) -> dict[str, dict[str, Floats]]:
        """By figure, then by method: an array with one entry a class."""
        found = self.prices.items()
        taus = {name: x.expectile_levels for name, x in found if x.expectile_levels is not None}
        return {
            "premiums": self.premiums,
            "loadings": {
                name: x.premiums / self.expected.pure_premium - 1
                for name, x in found
                if self.expected
            },
            "severity_levels": {
                name: x.severity_levels for name, x in found if x.severity_levels is not None
            },
            "expectile_levels": taus,
            "gain_loss_ratios": {name: tau / (1 - tau) for name, tau in taus.items()},
        }

    def documents(self, rows: Ints | None = None) -> list[Document]:
        """The `classes` of the JSON result, or some of them."""
        rows = np.arange(self.figures.classes.size) if rows is None else rows
        columns = {name: values[rows].tolist() for name, values in self.class_columns().items()}
        by_method = {
            figure: {name: values[rows].tolist() for name, values in methods.items()}
            for figure, methods in self.method_columns().items()
        }
        return [
            {"levels": levels}
            | {name: values[at] for name, values in columns.items()}
            | {
                figure: {name: values[at] for name, values in methods.items()}
                for figure, methods in by_method.items()
            }
            for at, levels in enumerate(self.figures.classes.take(rows).labels())
        ]
