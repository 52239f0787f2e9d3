"""Putting a method's premiums in the form of a rating table."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pricing.errors import FitError
from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.estimators.regression.level_design import NO_COLUMN, LevelDesign, Levels
from pricing.estimators.regression.marginal_totals import match_totals
from pricing.ratemaking.experience.encoding import Encoding
from pricing.ratemaking.experience.figures import ClassFigures
from pricing.ratemaking.experience.terms import Interaction
from pricing.ratemaking.models.risks import Risks
from pricing.ratemaking.premiums.table.rating_table import Axis, RatingTable, TableTerm
from pricing.ratemaking.premiums.table.restrictions import TableFactor, table_factors
from pricing.ratemaking.premiums.table.selections import Selections
from pricing.ratemaking.previous.table import PreviousTable
from pricing.spec.sections import Spec
from pricing.spec.tariff import TableSpec

# What a factor can do alone is left to it, so that its interactions stay near 1.
_INTERACTION_STIFFNESS = 100.0
_BASE_DIGITS = 10


@dataclass
class _Draft:
    """A term's log relativities, with one dimension an axis, and each class's place in them."""

    axes: list[Axis]
    cells: Ints
    logs: Floats

    @property
    def factors(self) -> list[str]:
        return [axis.factor for axis in self.axes]

    def by_class(self) -> Floats:
        return self.logs.ravel()[self.cells]


@dataclass(frozen=True)
class Tabulation:
    """`factors` come from the whole portfolio, also in a fold."""

    spec: TableSpec
    factors: dict[str, TableFactor]
    encoding: Encoding
    previous: PreviousTable | None

    @classmethod
    def of(
        cls, spec: Spec, encoding: Encoding, figures: ClassFigures, previous: PreviousTable | None
    ) -> "Tabulation | None":
        """None if the spec asks for no table."""
        if spec.table is None:
            return None
        return cls(spec.table, table_factors(spec, encoding, figures), encoding, previous)

    @property
    def selections(self) -> Selections:
        """What is set after the fit."""
        return Selections(self.spec, self.factors, self.previous)

    def table(self, risks: Risks, source: Floats, weights: Floats, total: float) -> RatingTable:
        """Match the source, average unrated factors out, round, select, and collect the total."""
        drafts = self._from_the_model(risks)
        # With data.units the table gives a rate for each, so a larger policy weighs more.
        sized = weights if risks.classes.units is None else weights * risks.sizes
        self._match(drafts, source / risks.sizes, sized)
        terms = [self._finished(draft, weights, sized) for draft in self._rated(drafts, sized)]
        cuts = {
            name: factor.scale.cuts
            for name, factor in self.factors.items()
            if name in self.encoding.numeric and name not in self.spec.unrated and factor.scale
        }
        table = RatingTable(1.0, terms, cuts)
        base = total / float(weights @ table.premiums(risks.classes))
        return replace(table, base=float(f"{base:.{_BASE_DIGITS}g}"))

    def _selected(self, term: TableTerm, weights: Floats) -> TableTerm:
        factor = self.factors[term.name] if len(term.axes) == 1 else None
        return self.selections.applied(
            term, lambda x: _enforced(factor, x, weights) if factor else x
        )

    def dropped_interactions(self, risks: Risks) -> list[str]:
        """Those of the model that would undo a restriction."""
        terms = self.encoding.terms(risks.incidence.pairings)
        return [x.name for x in terms if isinstance(x, Interaction) and self._undoes(x)]

    def _undoes(self, interaction: Interaction) -> bool:
        return any(self.factors[name].restricted for name in interaction.factors)

    def _from_the_model(self, risks: Risks) -> list[_Draft]:
        """The GLM's relativities. They stay for a level that has no exposure to match."""
        effects, own = np.append(risks.incidence.coefficients, 0), len(self.encoding.columns)
        effects[:own] = risks.frequency.coefficients[:own] + risks.severity.coefficients[:own]
        terms = self.encoding.terms(risks.incidence.pairings)
        of_factor, drafts = {x.name: x for x in terms if not isinstance(x, Interaction)}, []
        for name, factor in self.factors.items():
            levels, codes = factor.column.levels, factor.column.codes
            if name in of_factor:
                logs = effects[of_factor[name].columns]
            else:
                sums = sum_by(codes, risks.classes.numeric[name], len(levels))
                counts = np.maximum(np.bincount(codes, minlength=len(levels)), 1)
                logs = effects[self.encoding.numeric[name]] * sums / counts
            bounds = factor.scale.bounds() if factor.scale else {}
            axis = Axis(name, levels, list(range(len(levels))), bounds)
            drafts.append(_Draft([axis], codes, logs - logs[factor.base]))
            drafts[-1].logs[list(factor.fixed)] = np.log(list(factor.fixed.values()))
        for term in terms:
            if isinstance(term, Interaction) and not self._undoes(term):
                maps, shape = (term.pairing.first_map, term.pairing.second_map), term.pairing.shape
                axes = [
                    self._axis(*each) for each in zip(term.factors, term.levels, maps, strict=True)
                ]
                rows, columns = (
                    np.array(axis.rows)[self.factors[axis.factor].column.codes] for axis in axes
                )
                drafts.append(
                    _Draft(axes, rows * shape[1] + columns, effects[term.columns].reshape(shape))
                )
        return drafts

    def _axis(self, name: str, levels: list[str], rows: Ints) -> Axis:
        scale = self.encoding.coarse_scale(name) or self.factors[name].scale
        return Axis(name, levels, rows.tolist(), scale.bounds() if scale else {})

    def _match(self, drafts: list[_Draft], source: Floats, weights: Floats) -> None:
        terms, stiffness = [], [1.0]
        for draft in drafts:
            free, alone = np.ones(draft.logs.size, dtype=bool), len(draft.axes) == 1
            if alone:
                free[list(self.factors[draft.factors[0]].fixed)] = False
            terms.append(
                Levels(draft.cells, np.where(free, len(stiffness) + np.cumsum(free) - 1, NO_COLUMN))
            )
            stiffness += [1.0 if alone else _INTERACTION_STIFFNESS] * int(free.sum())
        design = LevelDesign(len(weights), len(stiffness), terms, {})
        start = weights * np.exp(
            sum((draft.by_class() for draft in drafts), np.zeros(len(weights)))
        )
        targets = weights * source
        start *= targets.sum() / start.sum()
        steps = self._steps(drafts, design, weights)
        change = np.append(match_totals(design, start, targets, np.array(stiffness), steps), 0)
        for draft, term in zip(drafts, terms, strict=True):
            draft.logs += change[term.columns].reshape(draft.logs.shape)

    def _steps(
        self, drafts: list[_Draft], design: LevelDesign, weights: Floats
    ) -> tuple[Floats, Floats]:
        """Gδ ≥ h, for each step from one level of a monotone factor to the next."""
        rows, bounds = [], []
        for factor, draft, term in zip(self.factors.values(), drafts, design.terms, strict=False):
            for low, high in pairwise(_anchors(factor, weights) if factor.direction else []):
                if low not in factor.fixed or high not in factor.fixed:
                    row = np.zeros(design.columns + 1)
                    row[term.columns[[low, high]]] = -factor.direction, factor.direction
                    rows.append(row[:-1])
                    bounds.append(factor.direction * (draft.logs[low] - draft.logs[high]))
        return np.reshape(rows, (len(rows), design.columns)), np.array(bounds)

    def _rated(self, drafts: list[_Draft], weights: Floats) -> list[_Draft]:
        """An unrated factor's interactions go into the other factor, at the portfolio's mix."""
        unrated, mix = set(self.spec.unrated), weights.copy()
        own = {draft.factors[0]: draft for draft in drafts if len(draft.axes) == 1}
        for draft in drafts:
            if unrated.issuperset(draft.factors):
                mix *= np.exp(draft.by_class())
        for draft in drafts:
            if len(draft.axes) == 2 and len(unrated.intersection(draft.factors)) == 1:
                turned = draft.factors[0] in unrated
                (rated, hidden), logs = (
                    draft.axes[:: -1 if turned else 1],
                    draft.logs.T if turned else draft.logs,
                )
                levels = np.array(hidden.rows)[own[hidden.factor].cells]
                shares = sum_by(levels, mix, len(hidden.levels)) / mix.sum()
                own[rated.factor].logs += np.log(np.exp(logs) @ shares)[rated.rows]
        return [draft for draft in drafts if unrated.isdisjoint(draft.factors)]

    def _finished(self, draft: _Draft, weights: Floats, sized: Floats) -> TableTerm:
        factors = [self.factors[name] for name in draft.factors]
        base = tuple(axis.rows[x.base] for axis, x in zip(draft.axes, factors, strict=True))
        relativities = np.exp(draft.logs - draft.logs[base]).ravel().round(self.spec.decimals)
        if len(factors) == 1:
            relativities = _enforced(factors[0], relativities, weights)
        if not np.all((relativities > 0) & (relativities < 1e12)):
            raise FitError(
                f"a relativity of '{':'.join(draft.factors)}' is {relativities.min():g} or "
                f"{relativities.max():g}; raise table.decimals, or look at its levels"
            )
        exposure = sum_by(draft.cells, weights, len(relativities))
        mix = exposure if sized is weights else sum_by(draft.cells, sized, len(relativities))
        fitted = TableTerm(draft.axes, relativities.tolist(), exposure.tolist(), average=np.nan)
        sold = self._selected(fitted, weights)
        average = float(mix @ np.array(sold.relativities) / mix.sum())
        return replace(sold, average=round(average, self.spec.decimals))


def _anchors(factor: TableFactor, weights: Floats) -> list[int]:
    """The levels in order that exposure or the spec has a say in."""
    seen = sum_by(factor.column.codes, weights, len(factor.column.levels)) > 0
    return [at for at in factor.in_order if seen[at] or at in factor.fixed]


def _enforced(factor: TableFactor, relativities: Floats, weights: Floats) -> Floats:
    """The restrictions to the last digit, and for the levels that the fit had no exposure in."""
    relativities[list(factor.fixed)] = list(factor.fixed.values())
    if not factor.direction:
        return relativities
    order = np.array(factor.in_order[:: factor.direction], np.intp)
    values = relativities[order]
    for held in (list(factor.fixed), _anchors(factor, weights)):
        known = np.isin(order, held)
        lowest = np.maximum.accumulate(np.where(known, values, 0))
        highest = np.minimum.accumulate(np.where(known, values, np.inf)[::-1])[::-1]
        values = np.clip(values, lowest, np.maximum(highest, lowest))
    relativities[order] = np.maximum.accumulate(values)
    return relativities
