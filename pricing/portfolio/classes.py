"""Risk classes: the distinct combinations of levels, after banding."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.notices import listed
from pricing.portfolio.levels import (
    MISSING,
    Coded,
    combinations,
    folded,
    in_order,
    level_order,
    number_levels,
    spelling_of,
    too_many_levels,
)
from pricing.portfolio.scales import Scale, choose_scale
from pricing.portfolio.snapshot import Portfolio
from pricing.spec.model import ModelSpec
from pricing.text import number_text

UNKNOWN = -1
# What a class's units are listed under. Their column may be a factor too, with its bands.
UNITS = "(units)"

# From a column's levels, and the group of each, to the groups in order.
_GroupOrder = Callable[[list[str], list[str]], list[str]]


@dataclass(frozen=True)
class RiskClasses:
    """Each factor's level and each numeric term's value, one entry a class.

    `scales` says how numbers were cut into levels, and `places` where each level of a place lies.
    With data.units, the policies of a class have as many `units` each, and the models describe a
    policy that has the `typical_units`.
    """

    size: int
    factors: dict[str, Coded]
    numeric: dict[str, Floats]
    scales: Mapping[str, Scale] = field(default_factory=dict)
    places: Mapping[str, Floats] = field(default_factory=dict)
    units: Floats | None = None
    typical_units: float = 1.0

    @property
    def sizes(self) -> Floats | float:
        """How many typical policies one of each class counts for."""
        return 1.0 if self.units is None else self.units / self.typical_units

    @property
    def numbers(self) -> dict[str, Floats]:
        """What tells the classes apart besides their levels: numeric terms, and any units."""
        return self.numeric | ({} if self.units is None else {UNITS: self.units})

    def take(self, rows: Ints) -> "RiskClasses":
        """Some of the classes, with every level still known."""
        factors = {name: Coded(f.levels, f.codes[rows]) for name, f in self.factors.items()}
        numeric = {name: values[rows] for name, values in self.numeric.items()}
        units = None if self.units is None else self.units[rows]
        return replace(self, size=len(rows), factors=factors, numeric=numeric, units=units)

    def as_levels(self) -> dict[str, Coded]:
        """The factors, and the numeric terms as if they were."""
        return self.factors | {name: number_levels(x) for name, x in self.numbers.items()}

    def labels(self) -> list[dict[str, str]]:
        """Each class's levels as text."""
        columns = {
            name: [factor.levels[code] for code in factor.codes.tolist()]
            for name, factor in self.factors.items()
        } | {name: list(map(number_text, values)) for name, values in self.numbers.items()}
        return [{name: text[at] for name, text in columns.items()} for at in range(self.size)]


def classify(
    portfolio: Portfolio, model: ModelSpec, units: str | None = None
) -> tuple[RiskClasses, Ints]:
    """The portfolio's classes, and the class of each policy."""
    columns, profiles = portfolio.columns, int(portfolio.profile.max()) + 1
    for name in (*model.factors, *model.numeric, *model.coordinates, *filter(None, [units])):
        if name not in columns:
            hint = suggestion(name, columns)
            raise InputError(f"the portfolio was stored without a column '{name}'. {hint}")
    exposure = sum_by(portfolio.profile, portfolio.exposure, profiles)
    scales = {
        name: choose_scale(
            level_values(name, columns[name]),
            sum_by(columns[name].codes, exposure, len(columns[name].levels)),
            model.bands.get(name),
        )
        for name in (*model.banded, *model.numeric)
    }
    # Runs that are stored with an earlier release's portfolio rely on its order.
    order_groups = _in_alphabet if portfolio.reading is None else _as_members
    classes, class_of_profile = form_classes(columns, profiles, model, scales, units, order_groups)
    for name, order in model.ordered.items():
        if strange := [x for x in classes.factors[name].levels[len(order) :] if x != MISSING]:
            raise InputError(f"model.ordered.{name} does not list the levels {listed(strange)}")
    places = {
        name: _locate(classes.factors[name], class_of_profile, [(x, columns[x]) for x in pair])
        for name, pair in model.places.items()
    }
    classes = replace(classes, places=places)
    if classes.units is not None and exposure.any():
        # Rounded, so that the order of a sum cannot change it.
        mean = np.average(classes.units[class_of_profile], weights=exposure)
        classes = replace(classes, typical_units=float(f"{mean:.2g}"))
    return classes, class_of_profile[portfolio.profile]


def _as_members(levels: list[str], groups: list[str]) -> list[str]:
    """Groups follow their members where the file gave those an order."""
    return in_order(set(groups), [] if levels == in_order(levels) else groups)


def _in_alphabet(_: list[str], groups: list[str]) -> list[str]:
    return sorted(set(groups), key=level_order)


def form_classes(
    columns: dict[str, Coded],
    rows: int,
    model: ModelSpec,
    scales: Mapping[str, Scale],
    units: str | None = None,
    order_groups: _GroupOrder = _as_members,
) -> tuple[RiskClasses, Ints]:
    """Band, group and order the model's columns that are given, and number their combinations."""
    factors = {
        name: _levels(name, columns[name], model, scales, order_groups)
        for name in model.factors
        if name in columns
    }
    for name, factor in factors.items():
        if len(factor.levels) > limits.LEVELS:
            raise too_many_levels("model.factors", name, len(factor.levels))
    terms = {name: columns[name] for name in model.numeric if name in columns}
    parts = [*factors.values(), *terms.values(), *([columns[units]] if units else [])]
    index, example = combinations([(part.codes, len(part.levels)) for part in parts], rows)
    numeric = {name: level_values(name, x)[x.codes[example]] for name, x in terms.items()}
    for name, values in numeric.items():
        if np.isnan(values).any():
            raise InputError(f"model.numeric: '{name}' is empty for some policies")
    # A level with no policy stays in an ordered term, where its neighbours price it.
    by_class = {
        name: Coded(factor.levels, factor.codes[example])
        if name in model.smooth or name in model.ordered
        else factor.take(example)
        for name, factor in factors.items()
    }
    held = level_values(units, columns[units])[columns[units].codes[example]] if units else None
    return RiskClasses(len(example), by_class, numeric, scales, units=held), index


def level_values(name: str, column: Coded) -> Floats:
    """The number that each level stands for; NaN for the missing one."""
    try:
        return np.array([np.nan if level == MISSING else float(level) for level in column.levels])
    except ValueError as error:
        raise InputError(
            f"'{name}' is banded, smooth, numeric or a coordinate, so it must hold numbers: {error}"
        ) from None


def places_among(known: list[str], column: Coded) -> Ints:
    """Each row's level among the known ones, or UNKNOWN. An exact spelling comes first."""
    if column.levels == known:
        return column.codes
    exact = {level: at for at, level in enumerate(known)}
    strange = [level for level in column.levels if level not in exact]
    alike = {folded(level): at for level, at in exact.items()} if strange else {}
    exact |= {level: alike.get(folded(level), UNKNOWN) for level in strange}
    return np.array([exact[level] for level in column.levels], np.intp)[column.codes]


@lru_cache(maxsize=2**14)
def level_key(text: str) -> str:
    """What a level that is written in a spec has in common with the same level in a file."""
    return folded(spelling_of(text.strip()))


def _levels(
    name: str,
    column: Coded,
    model: ModelSpec,
    scales: Mapping[str, Scale],
    order_groups: _GroupOrder,
) -> Coded:
    if name in model.banded:
        values, scale = level_values(name, column), scales[name]
        empty, bands = np.isnan(values), np.searchsorted(scale.cuts, values, "right")
        # A column that was empty throughout the fit has no band for a number.
        labels = [
            *(scale.labels or ["a number"] * (not empty.all())),
            *[MISSING] * empty.any().item(),
        ]
        return Coded(labels, np.where(empty, len(labels) - 1, bands)[column.codes])
    if groups := model.groups.get(name):
        into = {level_key(group): group for group in groups}
        into |= {level_key(x): group for group, members in groups.items() for x in members}
        grouped = [into.get(folded(level), level) for level in column.levels]
        column = _recoded(column, grouped, order_groups(column.levels, grouped))
    if order := model.ordered.get(name):
        known = {level_key(level): level for level in order}
        spelt = [known.get(level_key(level), level) for level in column.levels]
        column = _recoded(column, spelt, [*order, *(x for x in spelt if x not in order)])
    return column


def _recoded(column: Coded, renamed: list[str], levels: list[str]) -> Coded:
    place = {level: at for at, level in enumerate(levels)}
    return Coded(levels, np.array([place[level] for level in renamed])[column.codes])


def _locate(place: Coded, class_of_profile: Ints, columns: list[tuple[str, Coded]]) -> Floats:
    """One row a level: the median of its coordinates, which a few mistyped ones do not move."""
    level, found = place.codes[class_of_profile], np.full((len(place.levels), 2), np.nan)
    for axis, (name, column) in enumerate(columns):
        values, rank = np.unique(level_values(name, column), return_inverse=True)
        known = ~np.isnan(values)[rank][column.codes]
        ordered = np.sort(level[known] * len(values) + rank[column.codes[known]]) % len(values)
        counts = np.bincount(level[known], minlength=len(found))
        middles = (np.cumsum(counts) - (counts + 1) // 2)[counts > 0]
        found[counts > 0, axis] = values[ordered[middles]]
    found[[level == MISSING for level in place.levels]] = np.nan
    return found
