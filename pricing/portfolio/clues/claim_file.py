"""Finding what a file of claims says of each: its number, its dates, and what its rows are."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np

from pricing.errors import InputError
from pricing.estimators.arrays import Floats
from pricing.portfolio.clues import names
from pricing.portfolio.clues.outcomes import quoted
from pricing.portfolio.clues.sample import Column, Sample, distinct_rows
from pricing.tabular.dates import read_dates


@dataclass(frozen=True)
class ClaimFile:
    """`losses` could each be the day of the loss. `rows` is a value of data.claim_rows."""

    number: Column | None
    losses: list[Column]
    booked: Column | None
    rows: str | None

    def loss_date(self, doubts: list[str]) -> Column | None:
        """The day that each claim occurred, if one column is plainly that."""
        if len(self.losses) > 1:
            doubts.append(
                f"data.claim_date, the day of the claim, could be any of {quoted(self.losses)}."
            )
        return self.losses[0] if len(self.losses) == 1 else None


def study_claims(
    claims: Sample, key: list[Column], amounts: list[Column], doubts: list[str]
) -> ClaimFile:
    """`key` has the policies' columns."""
    own = [other for column in key if (other := claims.find(column.name))]
    free = [x for x in claims.columns if x not in own and x not in amounts]
    dates = [x for x in free if x.is_date or (x.could_be_date and x.named(names.DATE))]
    numbers = [x for x in free if x not in dates and _numbers_claims(x, own)]
    number = max(numbers, key=lambda x: (x.named(names.CLAIM), x.levels), default=None)
    bookings = [x for x in dates if x.named(names.VALUED) or x.named(names.BOOKED)]
    bookings = [x for x in bookings if not x.named(names.OCCURRED)]
    booked = max(
        bookings, key=lambda x: distinct_rows([*own, *filter(None, [number]), x]), default=None
    )
    losses = [x for x in dates if x.named(names.OCCURRED)] or [
        x for x in dates if x not in bookings
    ]
    rows = None
    if number and booked and distinct_rows([*own, number]) < distinct_rows([*own, number, booked]):
        rows = _kind_of_rows(booked, amounts)
    if rows:
        what = "the latest is what it has cost" if rows == "valuations" else "they are summed"
        doubts.append(f"A claim's rows were taken as {rows}, so {what} (data.claim_rows).")
    return ClaimFile(number, losses, booked, rows)


def last_day(table: Sample, columns: list[Column]) -> date | None:
    """The latest of the dates in these columns."""
    days = np.concatenate([np.zeros(0), *(days_of(table, column) for column in columns)])
    return date.fromordinal(int(days.max())) if len(days) else None


def days_of(table: Sample, column: Column) -> Floats:
    """Its dates as day numbers; none if they could be read in two ways."""
    with suppress(InputError):
        days = read_dates(table.table, [column.name], None)[column.name]
        return days[~np.isnan(days)]
    return np.zeros(0)


def _numbers_claims(column: Column, key: list[Column]) -> bool:
    words = names.words(column.name)
    is_named = column.named(names.KEY) and (column.named(names.CLAIM) or column.named(names.FILE))
    if not (is_named or words == "claim") or "" in column.texts.to_pylist():
        return False
    # "claim_nb" may count a policy's claims, and is then the same on all its rows.
    return column.levels > len(column.codes) / 50 or distinct_rows([*key, column]) > distinct_rows(
        key
    )


def _kind_of_rows(booked: Column, amounts: list[Column]) -> str | None:
    """Where the headings leave it open, the run asks."""
    if any(x.named(names.MOVEMENT) for x in amounts):
        return "movements"
    if booked.named(names.VALUED) or any(x.named(names.TO_DATE) for x in amounts):
        return "valuations"
    return "movements" if booked.named(names.MOVEMENT) else None
