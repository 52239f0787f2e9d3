"""Every method by its name."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Flags, Floats
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.models.registry import GLM, in_fitting_order
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.models.severity.log_severity import ER, GENERALISED_GAMMA, PER, PQR, QR
from pricing.ratemaking.models.severity.tail_groups import TAIL_CTE, TAIL_VAR
from pricing.ratemaking.premiums import principles
from pricing.ratemaking.premiums.principles import Principle
from pricing.spec.sections import Spec
from pricing.spec.tariff import TableSpec

CURRENT, TABLE = "current", "table"

PRINCIPLES: dict[str, Principle] = {
    "evpp": principles.ExpectedValue(),
    "sdpp": principles.StandardDeviation(),
    "tsqr": principles.TwoStage(QR),
    "tspqr": principles.TwoStage(PQR),
    "tser": principles.TwoStage(ER),
    "tsper": principles.TwoStage(PER),
    "tsgg": principles.TwoStage(GENERALISED_GAMMA),
    "wang": principles.Wang(),
    "qpp": principles.QuantilePremium(QR),
    "qpp-pqr": principles.QuantilePremium(PQR),
    "tsqr-fixed": principles.FixedLevel(QR),
    "kvar": principles.TailLoaded(TAIL_VAR),
    "cte": principles.TailLoaded(TAIL_CTE),
}

# A method's premium is the mean of its principles' premiums, each balanced by itself.
METHODS: dict[str, tuple[str, ...]] = {name: (name,) for name in PRINCIPLES} | {
    "blend": ("evpp", "tsper")
}


def models_of(method: str, spec: Spec) -> tuple[str, ...]:
    """The models that a method is made from."""
    parts = METHODS[spec.table.source if method == TABLE and spec.table else method]
    return (*GLM, *(model for part in parts for model in PRINCIPLES[part].models))


def balanced_methods(spec: Spec) -> list[str]:
    """The spec's methods, with the table's source in place of the table."""
    source = {TABLE: spec.table.source} if spec.table else {}
    return list(dict.fromkeys(source.get(method, method) for method in spec.pricing.methods))


def models_needed(experience: Experience) -> list[str]:
    """Every model to fit, each after those that it needs."""
    spec = experience.spec
    used = {model for method in spec.pricing.methods for model in models_of(method, spec)}
    return in_fitting_order(used, experience)


def method_premiums(risks: Risks, parameters: Mapping[str, float]) -> Floats:
    """The premiums of a method, given the parameter of each of its principles."""
    for name, parameter in parameters.items():
        if name not in risks.priced or risks.priced[name][0] != parameter:
            premiums = PRINCIPLES[name].premiums(risks.typical, parameter)
            risks.priced[name] = parameter, np.maximum(premiums, risks.typical.least_premium)
    return np.asarray(np.mean([risks.priced[name][1] for name in parameters], axis=0) * risks.sizes)


@dataclass(frozen=True)
class ClassPrices:
    """One entry a class. Only a method that reads a curve has levels."""

    premiums: Floats
    severity_levels: Floats | None = None
    expectile_levels: Floats | None = None


def price_classes(method: str, risks: Risks, parameters: Mapping[str, float]) -> ClassPrices:
    """A method's premiums, with the levels at which it read its curve."""
    premiums = method_premiums(risks, parameters)
    if not isinstance(principle := PRINCIPLES.get(method), principles.OnCurve):
        return ClassPrices(premiums)
    levels, curve = (
        principle.severity_levels(risks.typical, parameters[method]),
        principle.curve(risks),
    )
    expectile_levels = curve.curve_levels(levels) if curve.expectile else None
    return ClassPrices(premiums, curve.held(levels), expectile_levels)


def unusable_premiums(premiums: Floats) -> Flags:
    """Which premiums are not positive, not a number, or the result of an overflow."""
    return ~((premiums > 0) & (premiums < 1e100))


def resolve_methods(spec: Spec) -> Spec:
    """The spec with "all" and "auto" written out, once its methods and parameters are checked."""
    names = [name for given in spec.pricing.methods for name in _named(given)]
    # A tariff is filed whole, so one cover's table gives every cover one.
    tabled = TABLE in names or any(
        cover.table is not None or TABLE in own.pricing.methods
        for cover, own in zip((spec.covers or {}).values(), spec.by_cover.values(), strict=False)
    )
    table = spec.table or (TableSpec() if tabled else None)
    methods = list(dict.fromkeys(names + [TABLE] * (table is not None)))
    if table and table.source not in METHODS:
        hint = suggestion(table.source.lower(), METHODS)
        raise InputError(f"table.source: there is no method '{table.source}'. {hint}")
    for name, value in spec.pricing.parameters.items():
        if name not in methods and not (table and name == table.source):
            hint = suggestion(name, methods)
            raise InputError(f"pricing.parameters names '{name}', not in pricing.methods. {hint}")
        if name not in PRINCIPLES:
            raise InputError(f"pricing.parameters: '{name}' has no parameter of its own")
        low, high = PRINCIPLES[name].parameter_range
        if not low < value < high:
            raise InputError(f"pricing.parameters.{name} must lie between {low:g} and {high:g}")
    pricing = spec.pricing.model_copy(update={"methods": methods, "level_map": _level_map(spec)})
    return spec.model_copy(update={"pricing": pricing, "table": table})


def _level_map(spec: Spec) -> str:
    """Under penalties q varies much, and would count twice. A given θ̄ keeps its usual meaning."""
    if spec.pricing.level_map != "auto" or spec.covers:
        return spec.pricing.level_map
    given = spec.pricing.parameters.keys() & {"tsper", "tser"}
    return "shared" if spec.model.penalised and not given else "uniform"


def _named(name: str) -> list[str]:
    if name not in (*METHODS, TABLE, "all"):
        hint = suggestion(name.lower(), [*METHODS, TABLE, "all"])
        raise InputError(f"pricing.methods: there is no method '{name}'. {hint}")
    return list(METHODS) if name == "all" else [name]
