"""Claim amounts and claim counts."""

from collections.abc import Mapping

import numpy as np

from pricing.estimators.arrays import Floats, Ints, sum_by
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.spec.data import DataSpec
from pricing.tabular.numbers import Numbers

# Of the usual claim. Rounding leaves about 1e-16 of the amounts that were subtracted.
_NEGLIGIBLE = 1e-9


def read_counts(validator: RowValidator, numbers: Mapping[str, Numbers], column: str) -> Floats:
    """Each row's number of claims, with 0 for an empty cell."""
    counts = numbers[column].values
    validator.reject_unreadable(numbers[column], column)
    validator.reject(counts < 0, column, "is a negative number of claims")
    fractional = np.abs(counts - np.round(counts)) > 1e-6
    message = f"Rows whose count in '{column}' is not a whole number: {{count}}. Is it a frequency?"
    validator.warn("fractional-count", fractional, message)
    return np.fmax(counts, 0)


def row_amounts(numbers: Mapping[str, Numbers], data: DataSpec) -> Floats:
    """The sum of each row's amount columns, with 0 for a cell that holds no number."""
    parts = [np.nan_to_num(numbers[column].values) for column in data.amounts]
    if len(parts) == 1:
        return parts[0]
    # Sorted, so that the order of the columns does not change the last digit.
    amounts = np.sort(parts, axis=0).sum(axis=0)
    return np.where(np.abs(amounts) < 1e-12 * np.abs(parts).sum(axis=0), 0.0, amounts)


def check_amounts(validator: RowValidator, numbers: Mapping[str, Numbers], data: DataSpec) -> None:
    """Validate the amount columns, and clear what rounding left in place of 0."""
    for column in data.amounts:
        validator.reject_unreadable(numbers[column], column)
    empty = np.all([numbers[column].empty for column in data.amounts], axis=0)
    validator.warn("empty-amount", empty, "Empty amounts read as 0: {count}.")
    sizes = np.abs(validator.amounts)
    if len(claims := sizes[validator.kept & (sizes > 0)]):
        # Not the median: most amounts may be residues.
        usual = np.median(claims[claims > _NEGLIGIBLE * np.quantile(claims, 0.99, method="lower")])
        residue = (sizes > 0) & (sizes < _NEGLIGIBLE * usual)
        message = "Amounts under a billionth of the usual claim, read as 0: {count}."
        validator.warn("negligible-amount", residue, message)
        validator.amounts = np.where(residue, 0.0, validator.amounts)


def multiply_averages(validator: RowValidator, counts: Floats, data: DataSpec) -> None:
    """Turn amounts per claim into each row's total."""
    problem = f"is an average claim, but '{data.count}' counts no claim"
    validator.reject((validator.amounts != 0) & (counts == 0), data.amounts[0], problem)
    validator.amounts = validator.amounts * np.where(counts > 0, counts, 1)


def net_amounts(claim_policy: Ints, claim_amount: Floats, policies: int) -> Floats:
    """Each policy's claims less recoveries."""
    order = np.lexsort((claim_amount, claim_policy))
    net = sum_by(claim_policy[order], claim_amount[order], policies)
    # A claim that was recovered in full can leave 1e-14, whose log would wreck the fits.
    net[np.abs(net) < 1e-12 * sum_by(claim_policy, np.abs(claim_amount), policies)] = 0
    return net


def warn_of_counts(validator: RowValidator, counts: Floats, column: str) -> None:
    """Say where the counts and the policies' net amounts disagree."""
    validator.warn(
        "unpaid-claims",
        (counts > 0) & (validator.amounts <= 0),
        f"Rows with claims in '{column}' but no positive amount: {{count}}. They count as none.",
    )
    validator.warn(
        "uncounted-claims",
        (counts < 1) & (validator.amounts > 0),
        f"Rows with an amount but no claim in '{column}': {{count}}. Each counts as one claim.",
    )
