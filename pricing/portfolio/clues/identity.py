"""Finding what identifies a row, and how claims are joined to it."""

import numpy as np
import pyarrow.compute as pc

from pricing.estimators.arrays import Flags
from pricing.portfolio.clues import names
from pricing.portfolio.clues.outcomes import quoted
from pricing.portfolio.clues.sample import FEW_LEVELS, Column, Sample, distinct_rows
from pricing.portfolio.levels import read_keys, spelling_of
from pricing.portfolio.periods import is_period
from pricing.tabular.table import flags

_MOST_YEARS, _MOST_PERIODS = 15, 120


def is_identifier(column: Column) -> bool:
    """Whether it names policies or people, instead of describing them."""
    rows = len(column.codes)
    if column.named(names.KEY) or names.POLICY.fullmatch(names.words(column.name)):
        return column.levels > max(FEW_LEVELS, rows / 20) or column.levels == rows
    if column.values is None:
        return column.levels > max(FEW_LEVELS, rows / 4) and not column.is_date
    # Counted out, unlike sums insured, which may well be all distinct too.
    is_dense = column.is_whole and np.ptp(column.known) < 1.2 * column.levels
    return bool(is_dense and (column.levels > max(200, rows / 20) or column.levels == rows > 50))


def find_key(sample: Sample) -> list[Column]:
    """The key of a table that is joined to no other."""
    found = [x for x in sample.columns if is_identifier(x) and not x.named(names.CLAIM)]
    found = [x for x in found if x.levels > sample.size / 20]
    named = [x for x in found if x.named(names.KEY) or x.named(names.POLICY)]
    named = named or [x for x in found if x.levels == sample.size and x.is_whole]
    return sorted(named, key=lambda x: (not x.named(names.POLICY), -x.levels))[:1]


def find_shared_key(
    sample: Sample, claims: Sample, amounts: list[Column], doubts: list[str]
) -> list[Column]:
    """The fewest columns of both tables that tell the policies apart."""
    shared = [
        column
        for column in sample.columns
        if (other := claims.find(column.name))
        and other not in amounts
        and not (column.is_date or _could_be_period(column))
        and (_share_found(other, column) > 0.5 or not sample.is_whole)
    ]
    key: list[Column] = []
    for column in sorted(shared, key=lambda x: (not is_identifier(x), -x.levels)):
        rows = distinct_rows([*key, column])
        if rows > distinct_rows(key) and (
            not key or column.named(names.KEY) or rows == sample.size
        ):
            key.append(column)
    if key and (is_identifier(key[0]) or distinct_rows(key) > sample.size / 20):
        return key
    pairs = [
        f" '{other.name}' of the claims looks like '{column.name}'."
        for column in filter(is_identifier, sample.columns)
        for other in claims.columns
        if other.levels > FEW_LEVELS and _share_found(other, column) > 0.9
    ]
    doubts.append(f"No key joins the tables: it needs the same name in both.{''.join(pairs[:3])}")
    return []


def _share_found(column: Column, among: Column) -> float:
    return float(flags(pc.is_in(column.texts, among.texts))[column.codes].mean())


def claimants(sample: Sample, claims: Sample, key: list[Column], paid: Flags) -> Flags:
    """The rows whose key has a claim."""
    own = read_keys(sample.table, [column.name for column in key])
    theirs = [other.name for column in key if (other := claims.find(column.name))]
    return flags(pc.is_in(own, read_keys(claims.table, theirs).filter(paid).combine_chunks()))


def _could_be_period(column: Column) -> bool:
    if not 1 < column.levels <= _MOST_PERIODS or column.named(names.NO_PERIOD):
        return False
    levels = list(map(spelling_of, column.texts.to_pylist()))
    return is_period(levels) or (column.is_date and column.named(names.PERIOD))


def find_period(sample: Sample, key: list[Column], doubts: list[str]) -> Column | None:
    """The column that tells a key's rows apart, or else the only one that is named as a period."""
    possible, keys = list(filter(_could_be_period, sample.columns)), distinct_rows(key)
    needed = [
        column
        for column in possible
        if key and distinct_rows([*key, column]) - keys > 0.9 * (sample.size - keys) > 0.01 * keys
    ]
    named = [
        column
        for column in possible
        if (column.values is None or (column.named(names.PERIOD) and column.levels <= _MOST_YEARS))
    ]
    found = [x for x in needed if x in named] or needed or named
    if len(found) == 1:
        return found[0]
    if near := found or [x for x in possible if x.levels <= 5]:
        doubts.append(
            f"If the file holds several periods, name one of {quoted(near)} in data.period."
        )
    return None


def find_claim_date(claims: Sample, doubts: list[str]) -> Column | None:
    """The day that each claim occurred."""
    dates = [
        column
        for column in claims.columns
        if column.is_date or (column.could_be_date and column.named(names.DATE))
    ]
    found = [column for column in dates if column.named(names.OCCURRED)] or dates
    if len(found) > 1:
        doubts.append(f"data.claim_date, the day of the claim, could be any of {quoted(found)}.")
    return found[0] if len(found) == 1 else None
