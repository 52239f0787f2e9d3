"""From levels to design columns: base levels, rare levels and redundant columns."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Flags, Floats, Ints, sum_by
from pricing.estimators.design import Design
from pricing.notices import Notice, counted, listed
from pricing.portfolio.classes import RiskClasses
from pricing.portfolio.levels import folded
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.spec.model import ModelSpec
from pricing.text import number_text

NO_COLUMN = -1

_UNEXPLAINED_SHARE = 1e-9
_OUTLYING = 10


@dataclass(frozen=True)
class Encoding:
    """The design column of every known level and numeric term; a base level has none."""

    columns: list[str]
    factors: dict[str, dict[str, int]]
    numeric: dict[str, int]
    numeric_ranges: dict[str, list[float]]
    numeric_origins: dict[str, float]

    def design(self, classes: RiskClasses) -> Design:
        """The design of classes whose levels are all known."""
        where = np.zeros((classes.size, 1 + len(self.factors) + len(self.numeric)), dtype=np.intp)
        values = np.ones(where.shape)
        for slot, (name, column_of) in enumerate(self.factors.items(), 1):
            factor = classes.factors[name]
            where[:, slot] = np.array([column_of[level] for level in factor.levels])[factor.codes]
        for slot, (name, column) in enumerate(self.numeric.items(), 1 + len(self.factors)):
            where[:, slot] = column
            values[:, slot] = classes.numeric[name] - self.numeric_origins[name]
        used = where != NO_COLUMN
        starts = np.append(0, np.cumsum(used.sum(axis=1)))
        shape = (classes.size, len(self.columns))
        return Design(sparse.csr_array((values[used], where[used], starts), shape=shape))

    def columns_by_term(self) -> dict[str, list[int]]:
        """The columns of each factor and numeric term that has any."""
        used = {name: set(column_of.values()) for name, column_of in self.factors.items()}
        used |= {name: {column} for name, column in self.numeric.items()}
        return {name: sorted(at - {NO_COLUMN}) for name, at in used.items() if at != {NO_COLUMN}}

    def keeping(self, kept: Flags) -> "Encoding":
        """The encoding without some columns."""
        moved = [*np.where(kept, np.cumsum(kept) - 1, NO_COLUMN).tolist(), NO_COLUMN]
        return Encoding(
            [name for name, keep in zip(self.columns, kept, strict=True) if keep],
            {
                name: {level: moved[column] for level, column in column_of.items()}
                for name, column_of in self.factors.items()
            },
            {name: moved[column] for name, column in self.numeric.items()},
            self.numeric_ranges,
            self.numeric_origins,
        )


def encode(
    figures: ClassFigures, claims: Floats, model: ModelSpec
) -> tuple[Encoding, list[Notice]]:
    """Give a column to every level that the claims can support, and say which have none."""
    classes, columns, factors = figures.classes, ["intercept"], {}
    notices: list[Notice] = []
    for name, factor in classes.factors.items():
        owners = _owners(figures, claims, name, model.min_claims, notices)
        base = owners[_base_level(name, factor.levels, model)]
        column_of = {base: NO_COLUMN}
        for owner in sorted(set(owners.tolist()) - {base}):
            column_of[owner] = len(columns)
            columns.append(f"{name}={factor.levels[owner]}")
        factors[name] = {level: column_of[owners[at]] for at, level in enumerate(factor.levels)}
        if len(column_of) == 1:
            message = f"The factor '{name}' has only one level to fit, and was dropped."
            notices.append(figures.notice("dropped-factor", message, factor.codes >= 0, 1))
    numeric = {name: len(columns) + at for at, name in enumerate(classes.numeric)}
    columns += numeric
    if len(columns) > limits.DESIGN_COLUMNS:
        raise InputError(
            f"model.factors gives {len(columns):,} design columns; the limit is "
            f"{limits.DESIGN_COLUMNS:,}. Group levels, or raise model.min_claims"
        )
    ranges = {name: [float(x.min()), float(x.max())] for name, x in classes.numeric.items()}
    origins = {name: _origin(figures, name, notices) for name in numeric}
    encoding = Encoding(columns, factors, numeric, ranges, origins)
    design = encoding.design(classes)
    kept = _independent_columns(design, (figures.claimants > 0) & (figures.exposure > 0))
    if dropped := [name for name, keep in zip(columns, kept, strict=True) if not keep]:
        message = (
            f"Dropped, because among the claimants other columns determine them: {listed(dropped)}."
        )
        concerned = design.times((~kept).astype(np.float64)) != 0
        notices.append(figures.notice("dropped-column", message, concerned, len(dropped)))
    return encoding.keeping(kept), notices


def _owners(
    figures: ClassFigures, claims: Floats, name: str, min_claims: int, notices: list[Notice]
) -> Ints:
    """For each level, the level whose coefficients it uses."""
    factor = figures.classes.factors[name]
    size = len(factor.levels)
    rare = sum_by(factor.codes, claims, size) < min_claims
    exposure = sum_by(factor.codes, figures.exposure, size)
    # Rounding keeps a tie from being decided by the order of a sum.
    share = np.round(exposure / max(exposure.sum(), 1e-300), 12)
    host = int(np.argmax(share + 2 * ~rare))
    rare[host] = False
    if rare.any():
        unit = "claimant" if np.array_equal(claims, figures.claimants) else "claim"
        levels = [factor.levels[at] for at in np.flatnonzero(rare)]
        message = (
            f"'{name}' has {counted(len(levels), 'level')} with fewer than "
            f"{counted(min_claims, unit)}, priced as {factor.levels[host]}: {listed(levels)}."
        )
        notices.append(figures.notice("rare-level", message, rare[factor.codes], len(levels)))
    return np.where(rare, host, np.arange(size))


def _origin(figures: ClassFigures, name: str, notices: list[Notice]) -> float:
    """Where a numeric term is measured from. Far from 0 it would be all but the intercept."""
    values = figures.classes.numeric[name]
    low, high = np.quantile(values, [0.01, 0.99], weights=figures.policies, method="inverted_cdf")
    reach = _OUTLYING * (high - low)
    if reach and (outlying := (values < low - reach) | (values > high + reach)).any():
        message = (
            f"'{name}' reaches {values[np.abs(values - low).argmax()]:g}, while 98% of policies "
            f"lie from {low:g} to {high:g}. One such value can distort every premium; correct it, "
            "or use bands."
        )
        notices.append(
            figures.notice(
                "outlying-value", message, outlying, int(figures.policies[outlying].sum())
            )
        )
    if not 0 < np.ptp(values) < np.abs(values).min():
        return 0.0
    message = f"'{name}' is measured from {number_text(values.min())}; only intercepts change."
    notices.append(Notice("shifted-term", message))
    return float(values.min())


def _base_level(name: str, levels: list[str], model: ModelSpec) -> int:
    if name not in model.base:
        return 0
    chosen, known = model.base[name].strip(), [folded(level) for level in levels]
    if folded(chosen) not in known:
        raise InputError(
            f"model.base: '{name}' has no level '{chosen}'. {suggestion(chosen, levels)}"
        )
    return known.index(folded(chosen))


def _independent_columns(design: Design, informative: Flags) -> Flags:
    """The columns that earlier ones do not determine, by a Cholesky sweep."""
    rows = design.matrix[np.flatnonzero(informative)]
    gram = (rows.T @ rows).toarray()
    kept, factor = np.zeros(design.columns, dtype=bool), np.zeros(gram.shape)
    for column in range(design.columns):
        left = gram[column:, column] - factor[column:, :column] @ factor[column, :column]
        if left[0] > _UNEXPLAINED_SHARE * gram[column, column]:
            kept[column], factor[column:, column] = True, left / np.sqrt(left[0])
    kept[0] = True
    return kept
