"""The columns that a model prices by, read alike for a fit and for a quote."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from pricing.notices import listed
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import (
    MISSING,
    Coded,
    distinct_spellings,
    folded,
    number_levels,
    read_levels,
)
from pricing.spec.model import ModelSpec
from pricing.tabular.numbers import Numbers


def rating_columns(model: ModelSpec) -> dict[str, str]:
    """The columns that a model prices by, each with the spec key that names it."""
    factors = dict.fromkeys(model.factors, "model.factors")
    return factors | dict.fromkeys(model.numeric, "model.numeric")


def read_rating_columns(
    validator: RowValidator,
    numbers: dict[str, Numbers],
    factors: Sequence[str],
    banded: Sequence[str],
    numeric: Sequence[str],
    known: Mapping[str, Collection[str]] | None = None,
) -> dict[str, Coded]:
    """Every factor and numeric term, before banding. `known` has a tariff's levels."""
    columns = {}
    for name in (*factors, *numeric):
        if name in numeric:
            validator.reject(
                numbers[name].empty, name, "is empty, and a numeric term needs a value"
            )
        if name in numeric or name in banded:
            validator.reject_unreadable(numbers[name], name)
            _warn_of_codes(validator, name, numbers[name])
            columns[name] = number_levels(numbers[name].values)
            continue
        if name in validator.table.bare_na:
            _settle_bare_na(validator, name, (known or {}).get(name, ()))
        columns[name], respelt = read_levels(validator.table, name)
        if not respelt:
            continue
        concerned = np.zeros(len(validator.kept), dtype=bool)
        for rows in respelt.values():
            concerned[rows] = True
        validator.warn(
            "merged-levels",
            concerned,
            f"Rows whose level differs from the usual spelling only by case or spaces: {{count}}. "
            f"In '{name}' they were read as {listed(list(respelt))}.",
        )
    return columns


def read_units(validator: RowValidator, numbers: dict[str, Numbers], name: str) -> Coded:
    """data.units, such as sums insured."""
    validator.reject(numbers[name].empty, name, "is empty, and the premium is a rate on it")
    validator.reject_unreadable(numbers[name], name)
    validator.reject(
        numbers[name].values <= 0, name, "is not positive, and the premium is a rate on it"
    )
    return number_levels(numbers[name].values)


def _warn_of_codes(validator: RowValidator, name: str, numbers: Numbers) -> None:
    """Behind a label such as 18-24 stands a code, which a quote would take for an age."""
    table = validator.table
    if name not in table.orders or name not in table.typed_numbers:
        return
    labels, codes = distinct_spellings(table, name)
    values = np.empty(len(labels))
    values[codes] = numbers.values
    shown = [re.findall(r"-?\d+(?:\.\d+)?", label) for label in labels]
    is_code = [x == x and x not in map(float, own) for x, own in zip(values, shown, strict=True)]
    if (coded := np.array(is_code)[codes]).mean() > 0.5:
        first = codes[coded.argmax()]
        example = f"{values[first]:g} is of {labels[first]}"
        message = (
            f"Rows whose number in '{name}' is only the code of a label, as {example}: {{count}}. "
            "The codes are what is priced. For the labels, make it a plain factor, or list them "
            "in model.ordered."
        )
        validator.warn("codes-as-numbers", coded, message)


def _settle_bare_na(validator: RowValidator, name: str, known: Collection[str]) -> None:
    """NA without quotes is a level, such as North America, or R's empty cell."""
    table, bare = validator.table, validator.table.bare_na[name]
    cells = table.columns[name]
    is_level = cells[int(bare.argmax())].is_valid
    has_level = "na" in map(folded, known)
    # Only a file that also has "NA" in quotes shows that the bare one is something else.
    if has_level and (is_level or not pc.any(pc.equal(cells, "NA")).as_py()):
        validator.table = replace(
            table, columns=table.columns | {name: pc.if_else(bare, "NA", cells)}
        )
        if is_level or MISSING not in known:
            return
        is_level = True
    choice = (
        'the level NA. If it is an empty cell, set data.missing = ["NA"]'
        if is_level
        else 'an empty cell, as R writes one. If it is a level, put it in quotes: "NA"'
    )
    validator.warn(
        "bare-na", bare, f"Rows with NA in '{name}': {{count}}. It was read as {choice}."
    )
