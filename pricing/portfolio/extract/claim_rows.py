"""A claims file as systems keep it: several rows to a claim, as movements or as valuations."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.estimators.arrays import Floats, Ints
from pricing.portfolio.claims import Claims
from pricing.portfolio.customers import is_empty_key
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import Coded, combinations, read_keys
from pricing.spec.data import Reading
from pricing.tabular.dates import read_dates
from pricing.tabular.table import distinct_cells

_FEW_NUMBERS = 10
_MATERIAL = 0.01


@dataclass(frozen=True)
class ClaimDetails:
    """One entry a row of the file.

    `claim` is shared by the rows of one key and number, where numbers are never used again.
    """

    number: Coded | None = None
    claim: Ints | None = None
    loss_day: Ints | None = None
    booked_day: Ints | None = None

    def claim_of(self, policy: Ints) -> Ints:
        """A code that the rows of each claim share. `policy` has each one's policy row."""
        if self.claim is not None or self.number is None:
            return np.arange(len(policy)) if self.claim is None else self.claim
        parts = [(policy + 1, int(policy.max()) + 2), (self.number.codes, len(self.number.levels))]
        return combinations(parts, len(policy))[0]

    def claims(self, policy: Ints, movements: Floats) -> Claims:
        """Every row as a movement."""
        return Claims(policy, movements, self.number, self.loss_day, self.booked_day)


def read_claim_details(validator: RowValidator, data: Reading) -> ClaimDetails:
    """The numbers and dates of the claims. Rows dated after data.as_of are filtered out."""
    names = [name for name in (data.claim_date, data.booked) if name]
    days = {}
    for name, found in read_dates(validator.table, names, data.date_order).items():
        validator.reject(np.isnan(found), name, "is not a date")
        days[name] = np.nan_to_num(found).astype(np.intp)
    loss, booked = days.get(data.claim_date or ""), days.get(data.booked or "")
    _warn_of_swapped_dates(validator, data, loss, booked)
    if data.as_of and days:
        later = np.max([*days.values()], axis=0) > data.as_of.toordinal()
        message = f"Claim rows dated after data.as_of, {data.as_of}, and filtered out: {{count}}."
        validator.warn("after-as-of", later, message)
        validator.filter_out(later)
    if not data.claim_key:
        return ClaimDetails(None, None, loss, booked)
    numbers = read_keys(validator.table, data.claim_key)
    validator.reject(
        is_empty_key(numbers, data.claim_key), data.claim_key[0], "is an empty claim key"
    )
    number, key = coded_text(numbers), distinct_cells(read_keys(validator.table, data.key))
    parts = [(key[1], len(key[0])), (number.codes, len(number.levels))]
    claim, examples = combinations(parts, len(numbers))
    # Numbers such as 1 and 2 may start again with each year of a policy.
    if len(number.levels) < max(0.5 * len(examples), _FEW_NUMBERS):
        return ClaimDetails(number, None, loss, booked)
    if loss is not None and booked is not None:
        loss = _latest(validator, claim, loss, booked)
    return ClaimDetails(number, claim, loss, booked)


def _warn_of_swapped_dates(
    validator: RowValidator, data: Reading, loss: Ints | None, booked: Ints | None
) -> None:
    if loss is not None and booked is not None and np.mean(booked < loss) > 0.25:
        message = (
            f"Claim rows whose '{data.booked}' (data.booked) is before their '{data.claim_date}' "
            "(data.claim_date): {count}. Nothing is booked before its loss; are the keys swapped?"
        )
        validator.warn("swapped-dates", booked < loss, message)


def _latest(validator: RowValidator, claim: Ints, loss: Ints, booked: Ints) -> Ints:
    """A date of loss that was corrected moves the whole claim."""
    rows = np.flatnonzero(validator.kept)
    rows = rows[np.lexsort((loss[rows], booked[rows]))]
    latest = np.zeros(int(claim.max()) + 1, dtype=np.intp)
    latest[claim[rows]] = loss[rows]
    return np.where(validator.kept, latest[claim], loss)


def coded_text(text: pa.ChunkedArray) -> Coded:
    """Keys as levels, in the order of their bytes."""
    coded = pc.dictionary_encode(text).combine_chunks()
    order = pc.sort_indices(coded.dictionary).to_numpy()
    return Coded(coded.dictionary.take(order).to_pylist(), np.argsort(order)[coded.indices])


def turn_into_movements(
    validator: RowValidator, data: Reading, details: ClaimDetails, policy: Ints
) -> None:
    """Make each valuation's amount its change since the one before, so that the latest stands."""
    if data.claim_rows != "valuations" or (booked := details.booked_day) is None:
        return
    claim = details.claim_of(policy)

    def steps(rows: Ints) -> tuple[Ints, Ints]:
        rows = rows[np.lexsort((validator.amounts[rows], booked[rows], claim[rows]))]
        follows = np.flatnonzero(np.diff(claim[rows]) == 0)
        return rows[follows], rows[follows + 1]

    earlier, later = steps(np.flatnonzero(validator.kept))
    differs = validator.amounts[earlier] != validator.amounts[later]
    clash = (booked[earlier] == booked[later]) & differs
    validator.reject(
        np.isin(np.arange(len(claim)), [earlier[clash], later[clash]]),
        str(data.booked),
        "is the day of two different valuations of its claim",
        "Add the column that tells them apart, such as the cover, to data.claim_key",
    )
    earlier, later = steps(np.flatnonzero(validator.kept))
    message = (
        "Valuations that a later one of the same claim replaces: {count}. Only the latest counts, "
        "in the reconciliation too."
    )
    validator.warn("earlier-valuations", np.isin(np.arange(len(claim)), earlier), message)
    movements = validator.amounts.copy()
    movements[later] -= validator.amounts[earlier]
    validator.amounts = movements
    if details.claim is not None and data.booked not in data.claims_where:
        _warn_of_stale(validator, data, claim, booked)


def _warn_of_stale(validator: RowValidator, data: Reading, claim: Ints, booked: Ints) -> None:
    """A filter judges each row, so it may keep a claim's early valuation and drop its latest."""
    known = booked <= (data.as_of or date.max).toordinal()
    latest, latest_kept = np.zeros((2, int(claim.max()) + 1), dtype=np.intp)
    np.maximum.at(latest, claim[known], booked[known])
    np.maximum.at(latest_kept, claim[validator.kept], booked[validator.kept])
    stale = validator.kept & (latest > latest_kept)[claim]
    amount, whole = validator.amounts[stale].sum(), validator.amounts[validator.kept].sum()
    if abs(amount) > _MATERIAL * abs(whole):
        message = (
            "Valuations that stand although their claim has a later one, which was filtered or "
            f"left out: {{count}}, with {amount:,.2f}. Make data.claims_where keep all of a "
            "claim's rows or none; if a claim has several parts, add their column to "
            "data.claim_key."
        )
        validator.warn("repeated-claims", stale, message)
