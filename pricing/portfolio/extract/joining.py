"""Finding the policy row that each claim belongs to."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.estimators.arrays import Flags, Floats, Ints
from pricing.notices import listed
from pricing.portfolio.customers import is_empty_key
from pricing.portfolio.extract.claim_rows import ClaimDetails, read_claim_details
from pricing.portfolio.extract.exposure import PolicyDates, warn_of_later_claims
from pricing.portfolio.extract.periods import Periods
from pricing.portfolio.extract.row_validator import RowValidator
from pricing.portfolio.levels import distinct_spellings, folded, read_keys
from pricing.spec.data import DataSpec

_DAYS = 4_000_000  # More than any day number.


@dataclass(frozen=True)
class Joined:
    """Each claim's policy row, which means nothing if the claim is out; and its period, or -1."""

    policy: Ints
    period: Ints | None
    details: ClaimDetails


def join_claims(
    data: DataSpec,
    policies: RowValidator,
    claims: RowValidator,
    keys: pa.ChunkedArray,
    dates: PolicyDates | None,
    periods: Periods | None,
) -> Joined:
    """Validate the keys of both tables. The claims of a filtered policy are filtered too."""
    key = data.key[0]
    whole_key = f" (the key is {', '.join(data.key)})" if len(data.key) > 1 else ""
    policies.reject(is_empty_key(keys, data.key), key, "is an empty key")
    codes = pc.dictionary_encode(keys).combine_chunks()
    own = codes.indices.to_numpy().astype(np.intp)
    found = pc.index_in(read_keys(claims.table, data.key), codes.dictionary).fill_null(-1)
    sought = found.to_numpy().astype(np.intp)
    unselected = (sought >= 0) & ~np.isin(sought, own[policies.selected])
    if dates is not None and data.as_of and not data.claim_date:
        warn_of_later_claims(claims, unselected & np.isin(sought, own[policies.void]), data)
    claims.filter_out(unselected)
    own[policies.void] = len(codes.dictionary)
    details = read_claim_details(claims, data)
    days = details.loss_day
    by_dates = days is not None and dates is not None
    period = _claim_periods(data, claims, periods, days, by_dates) if periods else None
    if periods and period is not None and not by_dates:
        claims.filter_out((period >= 0) & ~np.isin(period, periods.column.codes[policies.selected]))
    orphan = f"is the key of no policy in {policies.table.label}{whole_key}"
    claims.reject(sought < 0, key, orphan, _missing_rows(data))
    if days is not None and dates is not None:
        policy = _by_dates(data, policies, claims, own, sought, dates, days)
    else:
        if periods and period is not None:
            size = len(periods.column.levels)
            own = own * size + periods.column.codes
            sought = np.where(period < 0, -1, sought * size + period)
            whole_key = f" in one period{whole_key}"
        repeated = _occurrences(own, own[policies.selected]) > 1
        policies.reject(
            repeated, key, f"is the key of more than one policy{whole_key}", _tell_apart(data)
        )
        policy = _by_key(data, policies, claims, own, sought)
    when = data.claim_date or data.period or key
    claims.reject(
        policy < 0, when, "is a time for which its policy has no row", _missing_rows(data)
    )
    claims.filter_out(~policies.selected[policy] & claims.kept)
    claims.reject(~policies.kept[policy], key, "belongs to a policy that was left out")
    if periods:
        unplaced = np.full(len(policy), -1) if period is None else period
        period = np.where((policy >= 0) & (sought >= 0), periods.column.codes[policy], unplaced)
    return Joined(policy, period, details)


def _claim_periods(
    data: DataSpec, claims: RowValidator, periods: Periods, days: Ints | None, by_dates: bool
) -> Ints | None:
    """The period that each claim names, or is dated in."""
    if days is not None and (periods.are_dated or by_dates):
        return periods.containing(days)
    if days is not None:
        raise InputError(
            f"data.claim_date cannot be placed in the periods {listed(periods.column.levels[:-1])}"
            ", which are not calendar years, quarters or months. Give data.start and data.end; or "
            f"leave claim_date out, and give the claims a column '{data.period}'"
        )
    if (name := str(data.period)) not in claims.table.columns:
        return None
    spellings, codes = distinct_spellings(claims.table.with_shown_dates(name), name)
    position = {folded(level): at for at, level in enumerate(periods.column.levels[:-1])}
    return np.array([position.get(folded(text), -1) for text in spellings], dtype=np.intp)[codes]


def _missing_rows(data: DataSpec) -> str:
    if data.claims_where:
        return "Add the missing policy rows, unless these claims are of another book"
    return "Add the missing policy rows, or select the claims of this book with data.claims_where"


def _tell_apart(data: DataSpec) -> str:
    unset = ["data.period (or data.start and data.end)"] * (not (data.period or data.start))
    if not (unset := unset + ["data.claim_date"] * (not data.claim_date)):
        return "Add the column that tells its rows apart to data.key"
    keys = " and ".join(unset)
    return f"If a policy has a row for each period, set {keys}; or add a column to data.key"


def _occurrences(values: Ints, among: Ints) -> Ints:
    distinct, counts = np.unique(among, return_counts=True)
    at = np.searchsorted(distinct, values)
    return np.where(np.append(distinct, -2)[at] == values, np.append(counts, 0)[at], 0)


def _by_key(
    data: DataSpec, policies: RowValidator, claims: RowValidator, own: Ints, sought: Ints
) -> Ints:
    """The row with the claim's key, a selected one first; or -1."""
    order = np.lexsort((~policies.selected, own))
    row = order[np.minimum(np.searchsorted(own[order], sought), len(own) - 1)]
    policy = np.where(own[row] == sought, row, -1)
    shared = policies.selected[row] & (policy >= 0) & np.isin(sought, own[~policies.selected])
    _judge_shared_keys(data, claims, shared)
    return policy


def _judge_shared_keys(data: DataSpec, claims: RowValidator, shared: Flags) -> None:
    """A claim that could also be a filtered row's is safe only if claims are filtered alike."""
    if not data.claims_where:
        problem = "is also the key of a row that data.where filters out"
        remedy = f"Filter the claims too, with data.claims_where. {_tell_apart(data)}"
        claims.reject(shared, data.key[0], problem, remedy)
    elif not _filtered_alike(data):
        claims.warn(
            "repeated-key",
            shared,
            "Claims whose key is also that of a row that data.where filters out: {count}. They "
            "were given to the row that is priced. Does data.claims_where keep only its claims?",
        )


def _filtered_alike(data: DataSpec) -> bool:
    ours, theirs = (
        {name: set(condition) for name, condition in where.items()}
        for where in (data.where, data.claims_where)
    )
    return all(name in theirs or x in theirs.values() for name, x in ours.items())


def _by_dates(
    data: DataSpec,
    policies: RowValidator,
    claims: RowValidator,
    own: Ints,
    sought: Ints,
    dates: PolicyDates,
    days: Ints,
) -> Ints:
    """The key's row that was in force on the claim's day, a selected one first; or -1."""
    moment = sought * _DAYS + days
    policy, dated = np.full(len(sought), -1), dates.end >= dates.start
    # A claim on the day that a policy ends is that row's, unless another row has begun.
    for grace in (0,) if data.end_inclusive else (0, 1):
        after, unplaced = dates.end + data.end_inclusive + grace, policy < 0
        (row, rows), (filtered_row, filtered_rows) = (
            _covering(np.flatnonzero(dated & part), own, dates.start, after, moment)
            for part in (policies.selected, ~policies.selected)
        )
        if not grace:
            problem = "is in more than one row of its policy"
            remedy = "Correct the overlapping rows, or add a column to data.key"
            claims.reject(rows > 1, str(data.claim_date), problem, remedy)
            _judge_shared_keys(data, claims, (rows > 0) & (filtered_rows > 0))
        policy[unplaced] = np.where(rows > 0, row, filtered_row)[unplaced]
    return policy


def _covering(
    rows: Ints, key: Ints, start: Floats, after: Floats, moment: Ints
) -> tuple[Ints, Ints]:
    """One of these rows that covers each moment, or -1; and how many do."""
    if not len(rows):
        return np.full(len(moment), -1), np.zeros(len(moment), dtype=np.intp)
    opens, closes = (key[rows] * _DAYS + days[rows].astype(np.intp) for days in (start, after))
    order = np.argsort(opens, kind="stable")
    opened = np.searchsorted(opens[order], moment, "right")
    covering = opened - np.searchsorted(np.sort(closes), moment, "right")
    # Of the rows that have opened, the one that closes last is still open if any is.
    closes = closes[order]
    records = np.where(closes == np.maximum.accumulate(closes), np.arange(len(rows)), 0)
    longest = rows[order][np.maximum.accumulate(records)]
    return np.where(covering > 0, longest[opened - 1], -1), covering
