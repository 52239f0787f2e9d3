"""Choosing the design columns: base levels, rare levels, redundant columns and penalised terms."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from pricing import limits
from pricing.errors import InputError, suggestion
from pricing.estimators.arrays import Flags, Floats, Ints, sum_by, weighted_quantiles
from pricing.estimators.regression.design import Design
from pricing.estimators.regression.level_design import NO_COLUMN
from pricing.notices import Notice, counted, listed
from pricing.portfolio.classes import RiskClasses, level_key
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.ratemaking.experience.terms import TOO_MANY_FOR_SEVERITY, Term, kind_of
from pricing.ratemaking.experience.wider_bands import wider_bands
from pricing.spec.model import ModelSpec
from pricing.text import number_text

_UNEXPLAINED_SHARE = 1e-9
_OUTLYING = 10
# The time of a fit grows as the cube of its columns.
_MANY_PAIR_COLUMNS = 750


def encode(
    figures: ClassFigures, claims: Floats, model: ModelSpec, cuts: Sequence[Sequence[float]]
) -> tuple[Encoding, list[Notice]]:
    """The columns without a penalty come first, then each penalised factor's, then interactions.

    `cuts` are the ways to band a smooth factor in an interaction, the finest first.
    """
    classes = figures.classes
    plain, notices = _unpenalised(figures, claims, model)
    columns, factors, kinds = list(plain.columns), dict(plain.factors), {}
    for name, factor in classes.factors.items():
        if name not in factors:
            kinds[name] = kind_of(name, model)
            factors[name] = {level: len(columns) + at for at, level in enumerate(factor.levels)}
            columns += [f"{name}={level}" for level in factor.levels]
    encoding = replace(
        plain,
        factors={name: factors[name] for name in classes.factors},
        kinds=kinds,
        scales={name: asdict(scale) for name, scale in classes.scales.items()},
        places={name: _known(x) for name, x in classes.places.items()},
        pairs=model.pairs,
        units=_units(classes),
    )
    encoding, pair_columns = _with_wider_bands(
        replace(encoding, columns=columns), figures, model, cuts
    )
    if (width := len(columns) + pair_columns) > limits.PENALISED_COLUMNS:
        raise InputError(
            f"model.factors and model.interactions give {width:,} design columns; the limit is "
            f"{limits.PENALISED_COLUMNS:,}. Use model.groups, or fewer factors with many levels"
        )
    columns += encoding.pair_columns([encoding.pairing(*pair) for pair in model.pairs])
    return replace(encoding, columns=columns), notices


def _units(classes: RiskClasses) -> list[float] | None:
    if classes.units is None:
        return None
    return [float(classes.units.min()), classes.typical_units, float(classes.units.max())]


def _known(places: Floats) -> list[list[float] | None]:
    return [None if np.isnan(place).any() else place.tolist() for place in places]


def _with_wider_bands(
    encoding: Encoding, figures: ClassFigures, model: ModelSpec, cuts: Sequence[Sequence[float]]
) -> tuple[Encoding, int]:
    """By the first of the `cuts` that keeps the spec's interactions small, with their columns."""
    room = min(_MANY_PAIR_COLUMNS, limits.PENALISED_COLUMNS - len(encoding.columns))
    for shares in cuts:
        coarse = {
            name: wider_bands(list(encoding.factors[name]), figures.level_exposure(name), shares)
            for name in model.smooth
        }
        encoding = replace(encoding, coarse=coarse)
        sizes = [int(np.prod(encoding.pairing(*pair).shape)) for pair in model.pairs]
        banded = [x for x, pair in zip(sizes, model.pairs, strict=True) if coarse.keys() & pair]
        if sum(sizes) <= room and max(banded, default=0) < TOO_MANY_FOR_SEVERITY:
            break
    return encoding, sum(sizes)


def _unpenalised(
    figures: ClassFigures, claims: Floats, model: ModelSpec
) -> tuple[Encoding, list[Notice]]:
    """Give a column to every level that the claims can support, and say which have none."""
    classes, columns, factors = figures.classes, ["intercept"], {}
    notices: list[Notice] = []
    for name, factor in classes.factors.items():
        if kind_of(name, model) != Term.kind:
            continue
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
    by_levels = model.penalised or classes.size > limits.LISTED_CLASSES
    encoding = Encoding(columns, factors, numeric, ranges, origins, by_levels)
    design = encoding.design(classes)
    kept = independent_columns(design, (figures.claimants > 0) & (figures.exposure > 0))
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
    exposure = figures.level_exposure(name)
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
    low, high = weighted_quantiles(values, [0.01, 0.99], figures.policies)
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
    """The position of the level that `model.base` names; otherwise the first."""
    if name not in model.base:
        return 0
    chosen, known = model.base[name].strip(), [level_key(level) for level in levels]
    if level_key(chosen) not in known:
        raise InputError(
            f"model.base: '{name}' has no level '{chosen}'. {suggestion(chosen, levels)}"
        )
    return known.index(level_key(chosen))


def independent_columns(design: Design, informative: Flags) -> Flags:
    """The columns that earlier ones do not determine, by a Cholesky sweep."""
    rows = design.take(np.flatnonzero(informative)).matrix
    gram = (rows.T @ rows).toarray()
    kept, factor = np.zeros(design.columns, dtype=bool), np.zeros(gram.shape)
    for column in range(design.columns):
        left = gram[column:, column] - factor[column:, :column] @ factor[column, :column]
        if left[0] > _UNEXPLAINED_SHARE * gram[column, column]:
            kept[column], factor[column:, column] = True, left / np.sqrt(left[0])
    kept[0] = True
    return kept
