"""Each term as the paper shows it: the table's relativities beside the risk model's."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from pricing.estimators.arrays import Floats
from pricing.ratemaking.comparison.digest import OneWay
from pricing.ratemaking.models.registry import GLM
from pricing.ratemaking.models.term_effects import BAND
from pricing.ratemaking.premiums.table.rating_table import TableTerm
from pricing.ratemaking.previous.matching import NewAxis, match_term
from pricing.ratemaking.previous.table import PreviousTable
from pricing.reporting.paper.subject import Subject
from pricing.reporting.wording import restrictions_on
from pricing.text import number_text

_NUMERIC_POINTS = 9

Cell = tuple[str, ...]


@dataclass(frozen=True)
class TermView:
    """The arrays go through the combinations of `levels`, which has one list for each factor.

    `model` is the risk model's relativity and `margin` the factor by which its 95% band lies on
    either side. Where there is a `table`, the model is scaled to the same mean. `current` has the
    earlier table's relativities, with NaN for a new level, and `fitted` those before selections.
    """

    name: str
    levels: list[list[str]]
    exposure: Floats
    table: Floats | None
    model: Floats | None
    margin: Floats
    one_way: OneWay | None
    ordered: bool
    places: Floats | None
    remark: str
    current: Floats | None = None
    fitted: Floats | None = None
    reason: str = ""

    @property
    def relativities(self) -> Floats:
        """The table's, or else the model's."""
        return np.asarray(self.model if self.table is None else self.table)


@dataclass(frozen=True)
class _Effect:
    """By combination of levels: the exposure, the log effect, and half its band squared."""

    levels: list[list[str]]
    cells: dict[Cell, Floats]
    freedom: float | None = None


def term_views(subject: Subject, earlier: PreviousTable | None = None) -> list[TermView]:
    """The factors, the numeric terms, and then the interactions.

    The `earlier` tariff's table gives the current relativities, unless table.previous does.
    """
    effects, table = _model_effects(subject), subject.allocation.table
    tabled = {term.name: term for term in table.terms} if table else {}
    encoding, model = subject.findings.encoding, subject.findings.spec.model
    views = []
    for name in dict.fromkeys([*encoding.factors, *encoding.numeric, *tabled, *effects]):
        term, effect = tabled.get(name), effects.get(name)
        if term and name in encoding.numeric:
            effect = None
        if term is None and effect is None:
            continue
        levels = [axis.levels for axis in term.axes] if term else effect.levels if effect else []
        known = effect.cells if effect else {}
        exposure, logs, squares = np.array(
            [known.get(cell, np.zeros(3)) for cell in product(*levels)]
        ).T
        if term:
            exposure = np.array(term.exposure)
            logs = logs + np.average(
                np.log(term.fitted or term.relativities) - logs, weights=exposure
            )
        places = [place or [np.nan] * 2 for place in encoding.places.get(name, [])]
        views.append(
            TermView(
                name,
                levels,
                exposure,
                np.array(term.relativities) if term else None,
                np.exp(logs) if effect else None,
                np.exp(np.minimum(np.sqrt(squares), 20)),
                subject.digest["one_ways"].get(name),
                name in (*model.banded, *model.ordered, *model.numeric),
                np.array(places) if places else None,
                _remark(subject, name, effect, in_table=term is not None),
                _current(subject, term, earlier) if term else None,
                np.array(term.fitted) if term and term.fitted else None,
                term.reason if term else "",
            )
        )
    return views


def _current(subject: Subject, term: TableTerm, earlier: PreviousTable | None) -> Floats | None:
    if term.previous is not None or earlier is None:
        found = np.array(term.previous or [None], dtype=float)
        return None if np.isnan(found).all() else found
    model = subject.findings.spec.model
    spans = {name: x.span for name, x in subject.findings.encoding.scales_of(model).items()}
    axes = [
        NewAxis(x.factor, x.levels, x.bounds, spans.get(x.factor), model.groups.get(x.factor, {}))
        for x in term.axes
    ]
    ours, matched = term.fitted or term.relativities, match_term(earlier, axes)
    base = int(np.lexsort((np.array(term.exposure), np.equal(ours, 1)))[-1])
    matched = matched and matched.lined_up(ours, term.exposure, base)
    return matched.mean if matched else None


def _remark(subject: Subject, name: str, effect: _Effect | None, in_table: bool) -> str:
    said = []
    if subject.allocation.table and (spec := subject.findings.spec.table):
        said += restrictions_on(name, spec) or ["in the risk model only"] * (not in_table)
    if effect and effect.freedom is not None:
        said.append(f"{effect.freedom:.1f} effective degrees of freedom")
    return "; ".join(said)


def _model_effects(subject: Subject) -> dict[str, _Effect]:
    """Frequency times severity. Their fits are independent, so the squares of their bands add."""
    effects: dict[str, _Effect] = {}
    for part in GLM:
        for name, own in _part_effects(subject, subject.findings.models[part].summary).items():
            if (other := effects.get(name)) is None:
                effects[name] = own
                continue
            cells = {cell: x + own.cells[cell] * [0, 1, 1] for cell, x in other.cells.items()}
            freedom = None if own.freedom is None else own.freedom + (other.freedom or 0)
            effects[name] = _Effect(own.levels, cells, freedom)
    return effects


def _part_effects(subject: Subject, summary: Any) -> dict[str, _Effect]:
    encoding, effects = subject.findings.encoding, {}

    def estimate(column: int) -> Floats:
        name = encoding.columns[column] if column >= 0 else None
        value, error = (summary[x].get(name) or 0.0 for x in ("coefficients", "standard_errors"))
        return np.array([value, BAND * error])

    for name, term in summary.get("terms", {}).items():
        logs = np.log(term["relativities"])
        figures = np.array([term["exposure"], logs, (np.log(term["upper"]) - logs) ** 2]).T
        cells = dict(zip(product(*term["levels"]), figures, strict=True))
        freedom = None if term["kind"] == "factor" else term["effective_degrees_of_freedom"]
        effects[name] = _Effect(term["levels"], cells, freedom)
    # Version 0.1.0 kept only the coefficients, which are against a base level.
    for name, columns in () if "terms" in summary else encoding.factors.items():
        found = subject.digest["one_ways"][name]
        cells = {
            (level,): np.append(years, estimate(columns[level]) ** [1, 2])
            for level, years in zip(found["levels"], found["exposure"], strict=True)
        }
        effects[name] = _Effect([found["levels"]], cells)
    for name, column in encoding.numeric.items():
        points = np.linspace(*encoding.numeric_ranges[name], _NUMERIC_POINTS)  # type: ignore[call-overload]
        cells = {
            (number_text(float(f"{x:.6g}")),): np.append(
                0, ((x - points.mean()) * estimate(column)) ** [1, 2]
            )
            for x in points
        }
        effects[name] = _Effect([[level for (level,) in cells]], cells)
    return effects
