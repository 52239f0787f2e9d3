"""From a portfolio to its experience: that of each cover, and that of whole policies."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial

import numpy as np

from pricing.errors import InputError, naming_cover
from pricing.estimators.arrays import Floats, Ints
from pricing.notices import Notice
from pricing.portfolio.claims import Claims
from pricing.portfolio.classes import RiskClasses, classify, form_classes
from pricing.portfolio.levels import Coded, combinations
from pricing.portfolio.scales import Scale
from pricing.portfolio.snapshot import Portfolio
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.experience import Experience, TooFewClaimsError
from pricing.ratemaking.experience.flat import ClaimFreeExperience, FlatExperience, flat_experience
from pricing.ratemaking.experience.whole import NOT_HELD, WholeExperience
from pricing.ratemaking.years.calendar import calendar_of
from pricing.ratemaking.years.pooled import has_triangle, with_pooled_development
from pricing.spec.data import DataSpec
from pricing.spec.model import ModelSpec
from pricing.spec.sections import Spec

# Below these, the margin of all covers is hardly moved.
_LARGE_COVER, _LARGE_CHANGE = 0.1, 1.5


def whole_experience(
    portfolio: Portfolio, spec: Spec, specs: Mapping[str, Spec], rows: Ints
) -> WholeExperience:
    """`specs` has each cover's own spec, and `rows` numbers the policies as their source does."""
    if not (portfolio.claims.amount > 0).any():
        raise InputError("no cover has a claim; check data.claims_where and data.amount")
    covers, indices = {}, {}
    for name, own in specs.items():
        with naming_cover(name):
            part = portfolio.of_cover(name)
            held = portfolio.covers[name].rows
            if spec.total.book:
                own = _with_book(own, spec.total.book * _take_up(part, portfolio))
            found = _cover_experience(name, part, own, rows[held], portfolio)
            doubts = [*_changed_take_up(part, portfolio, spec.total.method)]
            covers[name] = replace(found, notices=(*found.notices, *doubts)) if doubts else found
        indices[name] = np.full(len(rows), NOT_HELD)
        indices[name][held] = classify(part, covers[name].spec.model, own.data.units)[1]
        spec = _with_source(spec, name, own, covers[name])
    return _whole(portfolio, spec, rows, covers, indices)


def _take_up(part: Portfolio, whole: Portfolio) -> float:
    return float(part.book.exposure.sum() / whole.book.exposure.sum())


def _changed_take_up(part: Portfolio, whole: Portfolio, method: str) -> Iterator[Notice]:
    """Resamples hold a cover as often as all the years did, and not as the book does."""
    now, before = _take_up(part, whole), float(part.exposure.sum() / whole.exposure.sum())
    is_large = part.amount.sum() > _LARGE_COVER * whole.amount.sum()
    is_changed = max(now, before) > _LARGE_CHANGE * min(now, before)
    if method in ("bootstrap", "exact") and is_large and is_changed:
        message = (
            f"{now:.0%} of the book in force holds it, but {before:.0%} of all the years, from "
            f"which the total is drawn. So the margin is too {'high' if now > before else 'low'}. "
            'Set total.method = "forecast", which takes each cover as it is held now.'
        )
        yield Notice("changed-take-up", message)


def _with_source(spec: Spec, name: str, given: Spec, cover: Experience) -> Spec:
    """Rating cells change a table's default source, which the stored spec must then name."""
    used, covers = cover.spec.table, dict(spec.covers or {})
    if isinstance(cover, FlatExperience) or used is None or used == given.table:
        return spec
    table = (covers[name].table or {}) | {"source": used.source}
    covers[name] = covers[name].model_copy(update={"table": table})
    return spec.model_copy(update={"covers": covers})


def _with_book(spec: Spec, years: float) -> Spec:
    return spec.model_copy(update={"total": spec.total.model_copy(update={"book": float(years)})})


def _cover_experience(
    name: str, part: Portfolio, spec: Spec, rows: Ints, whole: Portfolio
) -> Experience:
    if not np.isin(whole.covers[name].rows, whole.book.rows).any():
        raise InputError(
            f"no policy in force in {whole.book.name} holds it. Check its held column; or, if it "
            "is no longer sold, take it out of the spec"
        )
    pooled = partial(with_pooled_development, part, spec, whole)
    with suppress(TooFewClaimsError):
        if part.amount.sum() > 0:
            own, notices = (spec, []) if has_triangle(part, spec) else pooled()
            found = Experience.of(part, own, rows)
            found = replace(found, notices=(*notices, *found.notices))
            # Encoding the terms is what counts the claims against them.
            if found.encoding:
                return found
    own, notices = pooled()
    found = flat_experience(name, part, own, rows, whole.claims.totals()[1])
    # Without claims there is nothing to develop.
    return replace(found, notices=(*found.notices, *notices * bool(part.amount.any())))


def _whole(
    portfolio: Portfolio,
    spec: Spec,
    rows: Ints,
    covers: Mapping[str, Experience],
    indices: Mapping[str, Ints],
) -> WholeExperience:
    classes, index, example = _whole_classes(portfolio, covers, indices)
    gross = {x: _by_policy(portfolio, x, y, y.groups.amount) for x, y in covers.items()}
    amount = np.sum([*gross.values()], axis=0)
    claimed = np.flatnonzero(amount)
    summed = replace(portfolio, amount=amount, claims=Claims(claimed, amount[claimed]), count=None)
    found = Experience.of(summed, without_cover_keys(spec), rows, (classes, index))
    assert found.past is not None
    # Only the claims as they were read have their days of loss.
    past = replace(found.past, calendar=calendar_of(portfolio, spec.total.effective))
    plain = replace(found, spec=spec, notices=(), past=past)
    own_group = found.groups.amount != 0
    return WholeExperience(
        **{x.name: getattr(plain, x.name) for x in fields(plain)},
        covers=covers,
        cover_classes={name: places[example] for name, places in indices.items()},
        cover_amounts={
            name: _by_policy(portfolio, name, x, x.retained_amounts)[found.groups.policy]
            * own_group
            for name, x in covers.items()
        },
        flat=tuple(name for name, x in covers.items() if isinstance(x, FlatExperience)),
    )


def without_cover_keys(spec: Spec) -> Spec:
    """The spec of whole policies, whose amounts each cover has already developed and trended."""
    defaults = {key: DataSpec.model_fields[key].default for key in _APPLIED_BY_COVERS}
    total = spec.total.model_copy(update={"reinsurance": None, "effective": None})
    plain = {"model": ModelSpec(factors=[]), "total": total, "table": None, "covers": None}
    return spec.with_data(**defaults).model_copy(update=plain)


_APPLIED_BY_COVERS = ("cap", "trend", "development", "development_tail", "units")


def _by_policy(portfolio: Portfolio, name: str, cover: Experience, amounts: Floats) -> Floats:
    """The amounts of a cover's groups, by policy of the whole. An assumed claim is nobody's."""
    found, claimed = np.zeros(len(portfolio.amount)), np.flatnonzero(amounts)
    if not isinstance(cover, ClaimFreeExperience) and cover.groups.policy is not None:
        found[portfolio.covers[name].rows[cover.groups.policy[claimed]]] = amounts[claimed]
    return found


def _whole_classes(
    portfolio: Portfolio, covers: Mapping[str, Experience], indices: Mapping[str, Ints]
) -> tuple[RiskClasses, Ints, Ints]:
    """The classes of whole policies, each policy's class, and a policy of each class."""
    shown, of_policy = shown_classes(
        portfolio, [(x.spec.model, x.encoding) for x in covers.values()]
    )
    parts = [(indices[name] - NOT_HELD, x.classes.size + 1) for name, x in covers.items()]
    index, example = combinations([(of_policy, shown.size), *parts], len(portfolio.amount))
    return shown.take(of_policy[example]), index, example


def shown_classes(
    portfolio: Portfolio, covers: Iterable[tuple[ModelSpec, Encoding]]
) -> tuple[RiskClasses, Ints]:
    """What impacts are shown by: the covers held, and each factor as its first cover bands it."""
    factors, profiles = _covers_held(portfolio), int(portfolio.profile.max()) + 1
    bands: dict[str, Scale] = {}
    for model, encoding in covers:
        columns = {x: portfolio.columns[x] for x in model.factors if x not in factors}
        scales = encoding.scales_of(model)
        classes, of_profile = form_classes(columns, profiles, model, scales)
        bands |= {name: scales[name] for name in columns if name in model.banded}
        for name, factor in classes.factors.items():
            factors[name] = Coded(factor.levels, factor.codes[of_profile[portfolio.profile]])
    parts = [(x.codes, len(x.levels)) for x in factors.values()]
    index, example = combinations(parts, len(portfolio.amount))
    by_class = {name: Coded(x.levels, x.codes[example]) for name, x in factors.items()}
    return RiskClasses(len(example), by_class, {}, bands), index


def _covers_held(portfolio: Portfolio) -> dict[str, Coded]:
    """A factor for each cover that only some policies hold."""
    size = len(portfolio.amount)
    return {
        f"holds {name}": Coded(["no", "yes"], np.bincount(cover.rows, minlength=size))
        for name, cover in portfolio.covers.items()
        if len(cover.rows) < size
    }
