"""A sample of losses, by group."""

import numpy as np

from pricing import limits
from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.notices import Notice
from pricing.portfolio.extract.rating_columns import read_rating_columns
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.extract.rows import read_rows
from pricing.spec.data import FileFormat
from pricing.tabular.files.sources import Source, read_table
from pricing.tabular.table import Wanted


def read_losses(
    source: Source, amount: str, by: str | None, options: FileFormat
) -> tuple[dict[str | None, Floats], list[Notice]]:
    """The positive amounts of each group; without `by`, of the one group None."""
    grouping = [by] if by else []
    wanted = Wanted(dict.fromkeys(grouping, "--by") | {amount: "--amount"})
    table = read_table(source, wanted, options, "losses")
    table, numbers = read_rows(table, grouping, [amount], [], options.decimal)
    validator = RowValidator(table, None, numbers[amount].values)
    validator.reject_unreadable(numbers[amount], amount)
    positive = validator.amounts > 0
    validator.warn("not-a-loss", ~positive, "Rows with no positive amount, left out: {count}.")
    if not positive.any():
        raise InputError(f"{table.label}: column '{amount}' has no positive amount")
    losses = validator.amounts[positive]
    if by is None:
        return {None: losses}, validator.notices
    groups = read_rating_columns(validator, numbers, grouping, [], [])[by].take(positive)
    if len(groups.levels) > limits.TAIL_GROUPS:
        raise InputError(
            f"{table.label}: '{by}' has {len(groups.levels):,} groups; the limit is "
            f"{limits.TAIL_GROUPS}"
        )
    parts = np.split(losses[np.argsort(groups.codes)], np.cumsum(np.bincount(groups.codes))[:-1])
    return dict(zip(groups.levels, parts, strict=True)), validator.notices
