"""Risk classes: the distinct combinations of levels, after banding."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.levels import MISSING, Coded, combinations, number_levels, too_many_levels
from pricing.portfolio.snapshot import Portfolio
from pricing.spec.model import ModelSpec
from pricing.text import number_text


@dataclass(frozen=True)
class RiskClasses:
    """Each factor's level and each numeric term's value, one entry a class."""

    size: int
    factors: dict[str, Coded]
    numeric: dict[str, Floats]

    def take(self, rows: Ints) -> "RiskClasses":
        """Some of the classes, with every level still known."""
        factors = {name: Coded(f.levels, f.codes[rows]) for name, f in self.factors.items()}
        numeric = {name: values[rows] for name, values in self.numeric.items()}
        return replace(self, size=len(rows), factors=factors, numeric=numeric)

    def as_levels(self) -> dict[str, Coded]:
        """The factors, and the numeric terms as if they were."""
        return self.factors | {name: number_levels(x) for name, x in self.numeric.items()}

    def labels(self) -> list[dict[str, str]]:
        """Each class's levels as text."""
        columns = {
            name: [factor.levels[code] for code in factor.codes.tolist()]
            for name, factor in self.factors.items()
        } | {name: list(map(number_text, values)) for name, values in self.numeric.items()}
        return [{name: text[at] for name, text in columns.items()} for at in range(self.size)]


def classify(portfolio: Portfolio, model: ModelSpec) -> tuple[RiskClasses, Ints]:
    """The portfolio's classes, and the class of each policy."""
    for name in (*model.factors, *model.numeric):
        if name not in portfolio.columns:
            hint = suggestion(name, portfolio.columns)
            raise InputError(f"the portfolio was stored without a column '{name}'. {hint}")
    profiles = int(portfolio.profile.max()) + 1
    classes, class_of_profile = form_classes(portfolio.columns, profiles, model)
    return classes, class_of_profile[portfolio.profile]


def form_classes(
    columns: dict[str, Coded], rows: int, model: ModelSpec
) -> tuple[RiskClasses, Ints]:
    """Band the columns and number their combinations."""
    factors = {
        name: _band(name, columns[name], model.bands[name])
        if name in model.bands
        else columns[name]
        for name in model.factors
    }
    for name, factor in factors.items():
        if len(factor.levels) > limits.LEVELS:
            raise too_many_levels("model.factors", name, len(factor.levels))
    parts = [*factors.values(), *(columns[name] for name in model.numeric)]
    index, example = combinations([(part.codes, len(part.levels)) for part in parts], rows)
    numeric = {
        name: _values(name, columns[name])[columns[name].codes[example]] for name in model.numeric
    }
    for name, values in numeric.items():
        if np.isnan(values).any():
            raise InputError(f"model.numeric: '{name}' is empty for some policies")
    by_class = {name: factor.take(example) for name, factor in factors.items()}
    return RiskClasses(len(example), by_class, numeric), index


def band_names(breaks: list[float]) -> list[str]:
    """'<25', '25 to <40', '40+': a break starts the next band."""
    edges = [number_text(edge) for edge in breaks]
    return [
        f"<{edges[0]}",
        *(f"{low} to <{high}" for low, high in pairwise(edges)),
        f"{edges[-1]}+",
    ]


def _band(name: str, column: Coded, breaks: list[float]) -> Coded:
    values = _values(name, column)
    band = np.where(np.isnan(values), len(breaks) + 1, np.searchsorted(breaks, values, "right"))
    return Coded([*band_names(breaks), MISSING], band[column.codes])


def _values(name: str, column: Coded) -> Floats:
    try:
        return np.array([np.nan if level == MISSING else float(level) for level in column.levels])
    except ValueError as error:
        raise InputError(
            f"'{name}' is banded or numeric, so it must hold numbers: {error}"
        ) from None
