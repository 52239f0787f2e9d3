"""One method's prices for any combination of known levels, without refitting."""

import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pricing.errors import suggestion
from pricing.estimators.arrays import Flags, Floats
from pricing.portfolio.classes import RiskClasses
from pricing.portfolio.levels import Coded, folded
from pricing.portfolio.new_policies import NewPolicies, read_new_policies
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.models.fitted import Models
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.methods import PRINCIPLES, method_premiums, unusable_premiums
from pricing.ratemaking.premiums.principles import OnCurve
from pricing.spec.data import FileFormat
from pricing.spec.sections import Spec
from pricing.tabular.files.sources import Source

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Tariff:
    """Get one from `Result.tariff`."""

    method: str
    allocation: Allocation = field(repr=False)
    spec: Spec = field(repr=False)
    encoding: Encoding = field(repr=False)
    models: Models = field(repr=False)

    @property
    def columns(self) -> dict[str, list[str] | None]:
        """The columns that a quote needs, each with its levels, or None if it holds numbers."""
        model = self.spec.model
        levels = {
            n: None if n in model.banded else list(x) for n, x in self.encoding.factors.items()
        }
        return levels | dict.fromkeys(model.numeric)

    def read(self, source: Source, options: FileFormat, keep_columns: bool) -> NewPolicies:
        """Policies to be quoted."""
        model = self.spec.model
        scales = self.encoding.scales_of(model)
        return read_new_policies(source, model, scales, self.columns, options, keep_columns)

    def quote(self, policies: "pd.DataFrame", steps: bool = False) -> "pd.DataFrame":
        """The policies with a `premium` column for one policy-year, and if asked its steps."""
        new = self.read(policies, FileFormat(), keep_columns=False)
        priced = self.price_policies(new)
        for notice in new.screen.notices:
            warnings.warn(notice.message, stacklevel=2)
        added = {name: values for name, values in priced.items() if steps or name == "premium"}
        return policies.assign(**added)

    def price_policies(self, new: NewPolicies) -> dict[str, Floats]:
        """The steps to each policy's premium. A policy that has none is an error."""
        screen, index = new.screen, new.class_index
        classes, unknown = self.recognise(new.classes)
        for name, strange in unknown.items():
            if strange.any():
                factor = new.classes.factors[name]
                level = factor.levels[factor.codes[index[strange[index].argmax()]]]
                hint = suggestion(level, self.encoding.factors[name]).removesuffix(".")
                screen.reject(strange[index], name, f"is not a level of the tariff. {hint}")
        steps = self.price_classes(classes)
        for name, (low, high) in self.encoding.numeric_ranges.items():
            outside = ((classes.numeric[name] < low) | (classes.numeric[name] > high))[index]
            unpriced = np.isnan(steps["premium"])[index]
            screen.reject(outside & unpriced, name, "is too far outside the tariff's range")
            message = f"Policies with '{name}' outside the fitted {low:g} to {high:g}: {{count}}."
            screen.warn("extrapolated", outside, message)
        if np.isnan(steps["premium"]).any():
            column = next(iter(screen.table.columns))
            problem = "is in a class to which the tariff gives no positive premium"
            screen.reject(np.isnan(steps["premium"])[index], column, problem)
        return {name: values[index] for name, values in steps.items()}

    def recognise(self, classes: RiskClasses) -> tuple[RiskClasses, dict[str, Flags]]:
        """The classes in the tariff's own spelling, and by factor which have an unknown level.

        An unknown level is given a known one's place; its price must not be used.
        """
        factors, unknown = {}, {}
        for name, factor in classes.factors.items():
            known = list(self.encoding.factors[name])
            place = {folded(level): at for at, level in enumerate(known)}
            codes = np.array([place.get(folded(text), -1) for text in factor.levels])[factor.codes]
            factors[name], unknown[name] = Coded(known, np.maximum(codes, 0)), codes < 0
        return RiskClasses(classes.size, factors, classes.numeric), unknown

    def price_classes(self, classes: RiskClasses) -> dict[str, Floats]:
        """The steps from claim probability to premium. A class that has none gets NaN."""
        risks = Risks(classes, self.encoding.design(classes), self.models, self.spec.pricing)
        # A numeric term far outside its range can overflow.
        with np.errstate(all="ignore"):
            premium = method_premiums(risks, self.allocation.parameters)
            premium[unusable_premiums(premium)] = np.nan
            steps, severity = {"claim_probability": risks.claim_probability}, risks.mean_severity
            if risks.claim_frequency is not None:
                steps["claim_frequency"] = risks.claim_frequency
            if isinstance(principle := PRINCIPLES.get(self.method), OnCurve):
                levels = principle.severity_levels(risks, self.allocation.parameters[self.method])
                curve = principle.curve(risks)
                steps["severity_level"] = curve.held(levels)
                severity = curve.severity(risks.design, levels)
            return steps | {
                "severity": severity,
                "pure_premium": risks.pure_premium,
                "loading": premium / risks.pure_premium - 1,
                "premium": premium,
            }
