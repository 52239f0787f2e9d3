"""What each departure from the fitted table costs, in income and held out."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from typing_extensions import TypedDict

from pricing.estimators.arrays import Floats
from pricing.ratemaking.comparison.gini import GiniIndex
from pricing.ratemaking.comparison.gini_matrix import class_losses, mean_index
from pricing.ratemaking.comparison.held_out.flat import Index, as_json
from pricing.ratemaking.experience.experience import Experience
from pricing.ratemaking.experience.groups import PolicyGroups
from pricing.ratemaking.premiums.sale import PricedBook
from pricing.ratemaking.premiums.table.rating_table import RatingTable, TableTerm
from pricing.ratemaking.premiums.table.restrictions import table_factors


class SelectionCost(TypedDict):
    """A selected level; or with no `level`, the `levels` of a term that table.max_move holds.

    `income` is what it alone would change the book's risk premiums by at the fitted base rate,
    and `share` is that over those premiums. The base rate makes up for it. `held_out` is the Gini
    index of the table without the selection, against the table with it.
    """

    term: str
    level: str | None
    levels: int
    fitted: float | None
    selected: float | None
    reason: str
    income: float
    share: float
    held_out: Index | None


class _Departure(NamedTuple):
    """`ratios` has, by class, what it multiplies the fitted premium by."""

    term: TableTerm
    cell: int | None
    changed: int
    ratios: Floats

    @property
    def key(self) -> str:
        """The same in every fold."""
        return f"{'held' if self.cell is None else self.cell} {self.term.name}"


def _departures(experience: Experience, table: RatingTable) -> Iterator[_Departure]:
    factors = table_factors(experience.spec, experience.encoding, experience.figures)
    codes = table.codes(experience.classes)
    for term in table.terms:
        selected = sorted(factors[term.name].selected) if term.name in factors else []
        if not selected and term.fitted == term.relativities:
            continue
        ratios, cells = np.divide(term.relativities, term.fitted or 1), term.cells(codes)
        for cell in selected:
            yield _Departure(term, cell, 1, np.where(cells == cell, ratios[cell], 1.0))
            ratios[cell] = 1
        if changed := int((ratios != 1).sum()):
            yield _Departure(term, None, changed, ratios[cells])


def held_out_costs(
    experience: Experience, table: RatingTable, tested: PolicyGroups
) -> dict[str, GiniIndex]:
    """In one fold, whose own table is given."""
    if not any(term.fitted for term in table.terms):
        return {}
    losses, present = class_losses(tested, experience.classes.size)
    premiums = table.premiums(experience.classes)[present]
    return {
        found.key: losses.gini(premiums, premiums / found.ratios[present])
        for found in _departures(experience, table)
    }


def selection_costs(
    experience: Experience, table: RatingTable, folds: Sequence[Mapping[str, GiniIndex]] = ()
) -> list[SelectionCost]:
    """`folds` are the `held_out_costs` of each, if the table was scored in all."""
    if not any(term.fitted for term in table.terms):
        return []
    fitted = table.as_fitted().premiums(experience.classes)
    fitted *= (
        experience.weights @ table.premiums(experience.classes) / (experience.weights @ fitted)
    )

    def income(premiums: Floats) -> float:
        book = PricedBook.of(experience, premiums)
        return float(book.weights @ book.premiums)

    costs: list[SelectionCost] = []
    for found in _departures(experience, table):
        term, cell, change = found.term, found.cell, income(fitted * (found.ratios - 1))
        # In a fold whose fit needed no holding, the limit cost nothing.
        indices = [fold.get(found.key, GiniIndex(0.0, 0.0)) for fold in folds]
        held = as_json(mean_index(indices)) if indices else None
        costs.append(
            {
                "term": term.name,
                "level": None if cell is None else term.labels[cell],
                "levels": found.changed,
                "fitted": None if cell is None or not term.fitted else term.fitted[cell],
                "selected": None if cell is None else term.relativities[cell],
                "reason": term.reason,
                "income": change,
                "share": change / income(fitted),
                "held_out": held,
            }
        )
    return costs
