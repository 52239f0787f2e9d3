"""The checks of meaning, for policies that are quoted. They may be few, or only one."""

from collections.abc import Collection, Iterable

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats
from pricing.notices import listed
from pricing.portfolio.checks import placeholders
from pricing.portfolio.checks.levels import bands_turned_dates, twins_but_for_zeros
from pricing.portfolio.checks.premiums import NOT_ANNUAL, grows_with_exposure
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import Coded
from pricing.spec.data import FileFormat, Reading
from pricing.tabular.dates import read_dates
from pricing.tabular.numbers import read_numbers
from pricing.text import loose_name


def warn_of_placeholders(validator: RowValidator, name: str, values: Floats, far: Flags) -> None:
    """`far` marks the values far outside those that were fitted."""
    if not far.any() or not (found := far & placeholders.looks_like_placeholder(values)).any():
        return
    message = (
        f"Policies whose '{name}' is {placeholders.shown(values[found])}, which looks like a "
        "placeholder: {count}. They are priced as if it were real. If unknown, leave it empty."
    )
    validator.warn(placeholders.PLACEHOLDER, found, message)


def warn_of_changed_levels(
    validator: RowValidator, name: str, column: Coded, known: Collection[str]
) -> None:
    """Levels that the tariff lacks only because a spreadsheet changed them."""
    if not (strange := {*column.levels} - {*known}):
        return
    twins = [x for x in twins_but_for_zeros([*known, *sorted(strange)]) if x[0] not in strange]
    twins = [x for x in twins if x[-1] in strange]
    message = (
        f"Policies whose '{name}' is a level of the tariff but for leading zeros, as "
        f"{listed([f'{x[-1]} for {x[0]}' for x in twins], 3)}: {{count}}. They do not get its "
        "price. Restore the zeros."
    )
    concerned = np.isin(column.levels, [x[-1] for x in twins])[column.codes]
    validator.warn("lost-zeros", concerned, message)
    dates = [x for x in bands_turned_dates([*known, *sorted(strange)]) if x in strange]
    message = (
        f"Policies whose '{name}' is a date, such as {listed(dates, 2)}: {{count}}. A spreadsheet "
        "makes dates of bands such as 1-2. Export the column again as text."
    )
    validator.warn("bands-as-dates", np.isin(column.levels, dates)[column.codes], message)


def warn_of_current_premiums(
    validator: RowValidator,
    names: Iterable[str],
    premiums: Floats,
    options: FileFormat,
    data: Reading,
) -> None:
    """`premiums` is the sum of the columns `names`, and `data` how the tariff's book was read."""
    names = list(dict.fromkeys(names))
    for name in names:
        if (erased := validator.table.erased.get(name)) is not None:
            real = placeholders.could_be_premium(erased)
            real &= placeholders.erased_everywhere(erased, name, options)
            message = (
                f"Policies priced as new business, with no cap: {{count}}. Their '{name}' is "
                f"{placeholders.shown(erased[real])}, which marks an empty cell in every column. "
                "If it is a real premium, the tariff needs markers by column."
            )
            validator.warn(placeholders.ERASED, real, message)
    said = " + ".join(f"'{name}'" for name in names)
    found = placeholders.placeholder_premiums(premiums)
    message = (
        f"Policies whose {said} is {placeholders.shown(premiums[found])}, which looks like a "
        "placeholder: {count}. The caps hold their premiums near it. For new business, leave it "
        "empty."
    )
    validator.warn(placeholders.PLACEHOLDER, found, message)
    if (years := _exposure(validator, options, data)) is not None:
        message = (
            f"Renewals whose {said} grows with the exposure, so that it is no annual premium: "
            "{count}. The caps take it for one. Divide it by each row's years."
        )
        validator.warn(NOT_ANNUAL, (premiums > 0) & grows_with_exposure(premiums, years), message)


def _exposure(validator: RowValidator, options: FileFormat, data: Reading) -> Floats | None:
    """In any unit, if the file happens to tell it. A quote does not need it."""
    table = validator.table
    headings = {loose_name(heading): heading for heading in table.columns}
    column, start, end = (
        headings.get(loose_name(name or ""))
        for name in (data.exposure or data.exposure_days, data.start, data.end)
    )
    try:
        if start and end:
            days = read_dates(table, [start, end], data.date_order)
            return days[end] - days[start]
        return read_numbers(table, [column], options.decimal)[column].values if column else None
    except InputError:
        return None
