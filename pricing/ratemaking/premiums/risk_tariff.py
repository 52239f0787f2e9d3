"""One cover's risk premiums by one method, for any combination of known levels."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from pricing.errors import suggestion
from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.classes import RiskClasses, form_classes
from pricing.portfolio.new_policies import Needs, NewPolicies
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.models.fitted import Models
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.allocation import Allocation
from pricing.ratemaking.premiums.methods import PRINCIPLES, method_premiums, unusable_premiums
from pricing.ratemaking.premiums.principles import OnCurve
from pricing.spec.sections import Spec


@dataclass(frozen=True)
class RiskTariff:
    """It knows nothing of the commercial terms. `spec` is the cover's own."""

    method: str
    allocation: Allocation = field(repr=False)
    spec: Spec = field(repr=False)
    encoding: Encoding = field(repr=False)
    models: Models = field(repr=False)

    @cached_property
    def columns(self) -> dict[str, list[str] | None]:
        """The columns that a quote needs, each with its levels, or None if it holds numbers."""
        model, table = self.spec.model, self.allocation.table
        columns: dict[str, list[str] | None] = {
            name: None if name in model.banded else list(levels)
            for name, levels in self.encoding.factors.items()
        } | dict.fromkeys(model.numeric)
        for name, groups in model.groups.items():
            levels = columns[name] or []
            columns[name] = levels + [x for g in groups if g in levels for x in groups[g] if x != g]
        rated = {name: x for name, x in columns.items() if table is None or name in table.factors}
        return rated | ({self.spec.data.units: None} if self.spec.data.units else {})

    @property
    def needs(self) -> Needs:
        """What it reads of a policy that is to be quoted."""
        model, encoding = self.spec.model, self.encoding
        units = (self.spec.data.units, encoding.usual_units)
        return Needs(model, encoding.scales_of(model), self.columns, *units)

    def classify(self, portfolio: Portfolio, names: Iterable[str]) -> tuple[RiskClasses, Ints]:
        """Another portfolio's classes by some of its columns, in this tariff's bands."""
        model, columns = self.spec.model, {name: portfolio.columns[name] for name in names}
        profiles, scales = int(portfolio.profile.max()) + 1, self.encoding.scales_of(model)
        classes, of_profile = form_classes(columns, profiles, model, scales, self.spec.data.units)
        return classes, of_profile[portfolio.profile]

    def price_policies(self, new: NewPolicies) -> dict[str, Floats]:
        """The steps to each policy's risk premium. A policy that has none is an error."""
        validator, index, classes = new.validator, new.class_index, new.classes
        known, unknown = self.encoding.recognise(classes)
        for name, strange in unknown.items():
            if strange.any() and self._averages:
                message = (
                    f"Policies whose '{name}' is not a level of the tariff: {{count}}. They are "
                    "priced at its average relativity."
                )
                validator.warn("unknown-level", strange[index], message)
            elif strange.any():
                factor = classes.factors[name]
                level = factor.levels[factor.codes[index[strange[index].argmax()]]]
                hint = suggestion(level, self.encoding.factors[name]).removesuffix(".")
                validator.reject(strange[index], name, f"is not a level of the tariff. {hint}")
        steps = self._steps(classes, known)
        for name, values in classes.numeric.items():
            low, high = self.encoding.numeric_ranges[name]
            outside = ((values < low) | (values > high))[index]
            unpriced = np.isnan(steps["premium"])[index]
            validator.reject(outside & unpriced, name, "is too far outside the tariff's range")
            message = f"Policies with '{name}' outside the fitted {low:g} to {high:g}: {{count}}."
            validator.warn("extrapolated", outside, message)
        if np.isnan(steps["premium"]).any():
            column = next(iter(validator.table.columns))
            problem = "is in a class to which the tariff gives no positive premium"
            validator.reject(np.isnan(steps["premium"])[index], column, problem)
        return {name: values[index] for name, values in steps.items()}

    def class_premiums(self, classes: RiskClasses) -> Floats:
        """The risk premiums. A class that has none gets NaN."""
        known, unknown = self.encoding.recognise(classes)
        if (table := self.allocation.table) is None:
            premiums = self._model_steps(known)["premium"]
        else:
            premiums = table.premiums(classes)
        for name in () if self._averages else unknown.keys() & self.columns.keys():
            premiums[unknown[name]] = np.nan
        return premiums

    @property
    def _averages(self) -> bool:
        table = self.spec.table
        return (
            self.allocation.table is not None and table is not None and table.unknown == "average"
        )

    def _steps(self, classes: RiskClasses, known: RiskClasses) -> dict[str, Floats]:
        if (table := self.allocation.table) is None:
            return self._model_steps(known)
        codes = table.codes(classes)
        steps = {"base_rate": np.full(classes.size, table.base)}
        steps |= {f"relativity_{term.name}": term.look_up(codes) for term in table.terms}
        steps |= {} if classes.units is None else {"units": classes.units}
        return steps | {"premium": reduce(np.multiply, steps.values())}

    def _model_steps(self, classes: RiskClasses) -> dict[str, Floats]:
        """From the claim probability to the premium. A class that has none gets NaN."""
        risks = Risks(classes, self.encoding.design(classes), self.models, self.spec.pricing)
        parameters = self.allocation.parameters
        # A numeric term far outside its range can overflow.
        with np.errstate(all="ignore"):
            premium = method_premiums(risks, parameters)
            premium[unusable_premiums(premium)] = np.nan
            steps, severity = {"claim_probability": risks.claim_probability}, risks.mean_severity
            if risks.claim_frequency is not None:
                steps["claim_frequency"] = risks.claim_frequency
            if isinstance(principle := PRINCIPLES.get(self.method), OnCurve):
                levels = principle.severity_levels(risks.typical, parameters[self.method])
                curve = principle.curve(risks)
                steps["severity_level"] = curve.held(levels)
                severity = curve.severity(risks.design, levels) * risks.sizes
                severity *= risks.typical.claim_probability / risks.claim_probability
            return steps | {
                "severity": severity,
                "pure_premium": risks.pure_premium,
                "loading": premium / risks.pure_premium - 1,
                "premium": premium,
            }
