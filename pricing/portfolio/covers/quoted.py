"""Policies to be quoted for several covers. Each needs only the columns of those that it holds."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from pricing.errors import InputError, naming_cover
from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.portfolio.classes import RiskClasses
from pricing.portfolio.covers.holding import among, read_holding
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import Coded, combinations
from pricing.portfolio.new_policies import Needs, NewPolicies, read_cells
from pricing.portfolio.renewals import current_premiums
from pricing.spec.covers import WHOLE
from pricing.spec.data import FileFormat
from pricing.tabular.files.sources import Source
from pricing.tabular.numbers import Numbers


def read_covered_policies(
    source: Source,
    needs: Mapping[str, Needs],
    held: Mapping[str, str],
    renewals: Mapping[str, str],
    options: FileFormat,
    keep_columns: bool,
) -> NewPolicies:
    """`held` and `renewals` name columns by cover. A whole policy's current premium is WHOLE's."""
    rated = {column: why for own in needs.values() for column, why in own.named.items()}
    asked = {column: f"it says who holds the cover {name}" for name, column in held.items()}
    always = {column for name in needs.keys() - held.keys() for column in needs[name].named}
    numeric = dict.fromkeys(column for own in needs.values() for column in own.numbers)
    validator, numbers = read_cells(
        source,
        rated | asked,
        rated.keys() - always - asked.keys(),
        [*numeric],
        [*dict.fromkeys(renewals.values())],
        options,
        keep_columns,
    )
    everyone = np.ones(len(validator.kept), dtype=bool)
    said = {x: read_holding(validator, x, options.decimal) for x in asked}
    holders = {name: said[held[name]][0] if name in held else everyone for name in needs}
    holders[WHOLE] = np.any([*holders.values()], axis=0)
    message = (
        "Policies that hold none of the covers, whose premium is therefore 0: {count}. A holder "
        f"has yes, true or a positive number in {', '.join(asked)}."
    )
    validator.warn("nothing-held", ~holders[WHOLE], message)
    covers = {
        name: _of_cover(source, name, own, validator, numbers, holders[name])
        for name, own in needs.items()
        if holders[name].any()
    }
    parts = {}
    for name, column in renewals.items():
        found = numbers.get(column)
        if found is not None and column in said:
            # "yes" holds the cover, and says that nothing is paid for it yet.
            found = Numbers(found.values, found.empty | said[column][1])
        with among(validator, holders[name]):
            if holders[name].any():
                parts[name] = current_premiums(
                    validator, source, column, found, [*rated, *asked, *renewals.values()]
                )
    flags_only = all(column in asked for column in renewals.values())
    current = _summed(validator, parts, holders, flags_only) if renewals else None
    del holders[WHOLE]
    return NewPolicies(validator, *_held_classes(holders), current, covers, holders)


def _of_cover(
    source: Source,
    name: str,
    needs: Needs,
    whole: RowValidator,
    numbers: Mapping[str, Numbers],
    holders: Flags,
) -> NewPolicies:
    for column in needs.named:
        lacking = holders & (column not in whole.table.columns)
        if isinstance(source, list):
            lacking = holders & np.array([column not in record for record in source])
        if lacking.any():
            raise InputError(
                f"{whole.table.label}, row {whole.table.rows[lacking.argmax()]}: it holds the "
                f"cover {name}, which is priced by '{column}', but has no such column"
            )
    validator = RowValidator(replace(whole.table.keep(holders), notices=[]), on_invalid=None)
    own = {x: Numbers(numbers[x].values[holders], numbers[x].empty[holders]) for x in needs.numbers}
    with naming_cover(name):
        return NewPolicies(validator, *needs.classify(validator, own))


def _summed(
    validator: RowValidator,
    parts: Mapping[str, Floats | None],
    holders: Mapping[str, Flags],
    flags_only: bool,
) -> Floats:
    """A cap on what was paid for fewer covers would give the others away, so all must be known."""
    total, known, held = np.zeros((3, len(validator.kept)))
    for name, values in parts.items():
        held += holders[name]
        if values is not None:
            given = holders[name] & (values > 0)
            total, known = total + np.where(given, values, 0), known + given
    if flags_only:
        # Where the held columns hold the premiums too, 1 in each says no more than "yes".
        known[total == known] = 0
    message = (
        "Policies priced as new business, with no cap: {count}. They have a current premium for "
        "only some of the covers that they hold. To cap one, give a premium for each."
    )
    validator.warn("uncapped-renewals", (known > 0) & (known < held), message)
    return np.where((known == held) & (held > 0), total, np.nan)


def _held_classes(holders: Mapping[str, Flags]) -> tuple[RiskClasses, Ints]:
    """Policies by the covers that they hold, and the class of each."""
    flags = np.array([*holders.values()], dtype=np.intp)
    index, examples = combinations([(row, 2) for row in flags], flags.shape[1])
    levels = [" + ".join(compress(holders, flags[:, at])) or "none" for at in examples]
    return RiskClasses(
        len(levels), {"covers held": Coded(levels, np.arange(len(levels)))}, {}
    ), index
