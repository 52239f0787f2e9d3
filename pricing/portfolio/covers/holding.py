"""Which policies hold a cover, and what is read only of those, alike for a fit and a quote."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from pricing.estimators.arrays import Flags
from pricing.portfolio.extract.rating_columns import read_rating_columns, read_units
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import MISSING, Coded, distinct_spellings, folded
from pricing.spec.sections import Spec
from pricing.tabular.numbers import Numbers, read_numbers

YES = ("true", "yes", "y", "t", "oui", "vrai", "ja", "wahr", "waar")
NO = ("false", "no", "n", "f", "non", "faux", "nein", "falsch", "nee", "onwaar")


def read_holding(validator: RowValidator, column: str, decimal: str | None) -> tuple[Flags, Flags]:
    """Which rows hold the cover, and which of them say so in a word and not by a number."""
    spellings, codes = distinct_spellings(validator.table, column)
    words = [folded(spelling) for spelling in spellings]
    yes, no = (np.isin(words, known)[codes] for known in (YES, (*NO, MISSING)))
    values = np.full(len(codes), np.nan)
    if (others := ~yes & ~no).any():
        values[others] = read_numbers(validator.table.keep(others), [column], decimal)[
            column
        ].values
    validator.reject(
        others & np.isnan(values),
        column,
        "does not say whether the cover is held",
        "Write yes or no, true or false, or a number that is positive for a holder",
    )
    validator.warn(
        "doubtful-holding",
        values < 0,
        f"Rows with a negative number in '{column}': {{count}}. They do not hold the cover. If "
        "-1 means yes, write 1.",
    )
    return yes | (values > 0), yes


def read_holders(validator: RowValidator, spec: Spec) -> dict[str, Flags]:
    """By cover, the rows that hold it. A spec with no covers has one, which all of them hold."""
    columns = {name: cover.held for name, cover in (spec.covers or {}).items() if cover.held}
    read = {
        column: read_holding(validator, column, spec.data.decimal)[0]
        for column in dict.fromkeys(columns.values())
    }
    for column, held in read.items():
        spellings, _ = distinct_spellings(validator.table, column)
        message = (
            f"'{column}' is always 1 or 2, so all {{count}} rows hold the cover. If one of them "
            "means no, write 0 for it."
        )
        validator.warn("doubtful-holding", held & (set(spellings) == {"1", "2"}), message)
    everyone = np.ones(len(validator.kept), dtype=bool)
    return {name: read.get(columns.get(name, ""), everyone) for name in spec.covers or [""]}


@contextmanager
def among(validator: RowValidator, rows: Flags) -> Iterator[None]:
    """Within it the other rows are neither refused nor warned of."""
    others = validator.kept & ~rows
    validator.kept &= rows
    yield
    validator.kept |= others


def read_held_columns(
    validator: RowValidator,
    numbers: dict[str, Numbers],
    specs: Mapping[str, Spec],
    holders: Mapping[str, Flags],
) -> dict[str, Coded]:
    """Every cover's rating columns. A cell need be valid only if a cover that uses it is held."""
    needed: dict[tuple[str, str], Flags] = {}
    for cover, spec in specs.items():
        model = spec.model
        kinds = dict.fromkeys(model.factors, "level") | dict.fromkeys(model.banded, "band")
        kinds |= dict.fromkeys(model.numeric, "number")
        for use in (dict.fromkeys(model.coordinates, "band") | kinds).items():
            needed[use] = needed.get(use, holders[cover]) | holders[cover]
    columns: dict[str, Coded] = {}
    for (name, kind), rows in needed.items():
        factors, banded = [name] * (kind != "number"), [name] * (kind == "band")
        with among(validator, rows):
            read = read_rating_columns(validator, numbers, factors, banded, [name] * (not factors))
        # Numbers also serve a cover that takes them as levels.
        columns = read | columns if kind == "level" else columns | read
    for cover, spec in specs.items():
        if units := spec.data.units:
            with among(validator, holders[cover]):
                columns[units] = read_units(validator, numbers, units)
    return columns
