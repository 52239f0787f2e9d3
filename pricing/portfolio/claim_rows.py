"""A claims file as systems keep it: several rows to a claim, as movements or as valuations."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.claims import Claims
from pricing.portfolio.customers import is_empty_key
from pricing.portfolio.levels import Coded, combinations, read_keys
from pricing.portfolio.row_validator import RowValidator
from pricing.spec.data import Reading
from pricing.tabular.dates import read_dates


@dataclass(frozen=True)
class ClaimDetails:
    """One entry a row of the file. `claim` is shared by the rows of one policy key and number."""

    number: Coded | None = None
    claim: Ints | None = None
    loss_day: Ints | None = None
    booked_day: Ints | None = None

    def claims(self, policy: Ints, movements: Floats) -> Claims:
        """Every row as a movement."""
        return Claims(policy, movements, self.number, self.loss_day, self.booked_day)


def read_claim_details(validator: RowValidator, data: Reading) -> ClaimDetails:
    """The numbers and dates of the claims. Rows booked after data.as_of are filtered out."""
    names = [name for name in (data.claim_date, data.booked) if name]
    days = {}
    for name, found in read_dates(validator.table, names, data.date_order).items():
        validator.reject(np.isnan(found), name, "is not a date")
        days[name] = np.nan_to_num(found).astype(np.intp)
    loss, booked = days.get(data.claim_date or ""), days.get(data.booked or "")
    if not data.claim_key:
        return ClaimDetails(None, None, loss, booked)
    numbers = read_keys(validator.table, data.claim_key)
    validator.reject(
        is_empty_key(numbers, data.claim_key), data.claim_key[0], "is an empty claim key"
    )
    number, policy = coded_text(numbers), coded_text(read_keys(validator.table, data.key))
    claim, _ = combinations([(x.codes, len(x.levels)) for x in (policy, number)], len(numbers))
    return ClaimDetails(number, claim, loss, booked)


def coded_text(text: pa.ChunkedArray) -> Coded:
    """Keys as levels, in the order of their bytes."""
    coded = pc.dictionary_encode(text).combine_chunks()
    order = pc.sort_indices(coded.dictionary).to_numpy()
    return Coded(coded.dictionary.take(order).to_pylist(), np.argsort(order)[coded.indices])


def as_movements(validator: RowValidator, data: Reading, details: ClaimDetails) -> Floats:
    """Each kept row's amount; for a valuation, its change since the claim's one before."""
    if data.claim_rows != "valuations" or details.claim is None or details.booked_day is None:
        return validator.amounts
    rows = np.flatnonzero(validator.kept)
    rows = rows[np.lexsort((details.booked_day[rows], details.claim[rows]))]
    follows = np.flatnonzero(np.diff(details.claim[rows]) == 0)
    movements = validator.amounts.copy()
    movements[rows[follows + 1]] -= validator.amounts[rows[follows]]
    return movements
