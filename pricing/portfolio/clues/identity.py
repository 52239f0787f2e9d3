"""Finding what identifies a row, and how claims are joined to it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.estimators.arrays import Floats
from pricing.portfolio.clues import names
from pricing.portfolio.clues.numerals import is_numbering
from pricing.portfolio.clues.outcomes import quoted
from pricing.portfolio.clues.sample import FEW_LEVELS, Column, Sample, distinct_rows
from pricing.portfolio.extract.periods import is_period
from pricing.portfolio.levels import read_keys, spelling_of
from pricing.tabular.table import flags

_MOST_YEARS, _MOST_PERIODS = 15, 120


def is_identifier(column: Column) -> bool:
    """Whether it names policies or people, instead of describing them."""
    rows = len(column.codes)
    words = names.words(column.name)
    if column.named(names.KEY) or names.POLICY.fullmatch(words) or names.CUSTOMER.fullmatch(words):
        return column.levels > max(FEW_LEVELS, rows / 20) or column.levels == rows
    if column.values is None:
        return column.levels > max(FEW_LEVELS, rows / 4) and not column.is_date
    return is_numbering(column)


def find_key(sample: Sample) -> list[Column]:
    """The key of a table that is joined to no other."""
    found = [x for x in sample.columns if is_identifier(x) and not x.named(names.CLAIM)]
    found = [x for x in found if x.levels > sample.size / 20]
    named = [x for x in found if x.named(names.KEY) or x.named(names.POLICY)]
    named = named or [x for x in found if x.levels > 0.9 * sample.size and x.is_whole]
    named = named or [x for x in found if x.named(names.CUSTOMER)]
    key = sorted(named, key=lambda x: (not x.named(names.POLICY), -x.levels))[:1]
    parts = [x for x in sample.columns if x.named(names.KEY) and not x.named(names.CLAIM)]
    return _completed(sample, key, [x for x in parts if not x.named(names.MEASURE)]) if key else []


def find_shared_key(
    sample: Sample, claims: Sample, amounts: list[Column], doubts: list[str]
) -> list[Column]:
    """The fewest columns of both tables that tell the policies apart."""
    shared = [
        column
        for column in sample.columns
        if (other := claims.find(column.name))
        and other not in amounts
        and (_share_found(other, column) > 0.5 or not sample.is_whole)
    ]
    parts = [x for x in shared if not (x.is_date or _could_be_period(x))]
    key = sorted(parts, key=lambda x: (not is_identifier(x), x.named(names.MEASURE), -x.levels))[:1]
    if key:
        periods = [x for x in shared if _could_be_period(x)][:1]
        parts += [x for x in shared if x.is_date and x.named(names.START) and x not in periods]
        joining = [x for x in parts if _joins_as_well(sample, claims, key, x)]
        key = _completed(sample, key, joining, periods)
        # A policy may have several rows whatever its key, which dates or periods tell apart.
        for column in joining:
            if column.named(names.KEY) and distinct_rows([*key, column]) > distinct_rows(key):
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


def _completed(
    sample: Sample, key: list[Column], parts: list[Column], periods: list[Column] | None = None
) -> list[Column]:
    """The key with the fewest of the parts that tell nearly all rows apart, if any do."""
    others = periods if periods is not None else [x for x in sample.columns if _names_periods(x)]
    rows = distinct_rows([*key, *others, *parts])
    if rows < 0.98 * sample.size:
        return key
    whole = list(dict.fromkeys([*key, *parts]))
    # What describes a risk goes first, since it tells rows apart only by chance.
    spare = [x for x in whole if not (x in key and is_identifier(x))]
    spare.sort(key=lambda x: (x.named(names.KEY), not x.named(names.MEASURE), -x.levels))
    for column in spare:
        rest = [x for x in whole if x is not column]
        whole = rest if rest and distinct_rows([*rest, *others]) == rows else whole
    return sorted(whole, key=lambda x: (not is_identifier(x), sample.headings.index(x.name)))


def _joins_as_well(sample: Sample, claims: Sample, key: list[Column], column: Column) -> bool:
    """Whether the claims still find their policies with this column in the key."""

    def found(columns: list[Column]) -> float:
        own, theirs = _keys_of_both(sample, claims, columns)
        return float(flags(pc.is_in(theirs, own.combine_chunks())).mean())

    return column not in key and found([*key, column]) >= 0.9 * found(key)


def _keys_of_both(
    sample: Sample, claims: Sample, key: list[Column]
) -> tuple[pa.ChunkedArray, pa.ChunkedArray]:
    theirs = [other.name for column in key if (other := claims.find(column.name))]
    return read_keys(sample.table, [x.name for x in key]), read_keys(claims.table, theirs)


def _share_found(column: Column, among: Column) -> float:
    found = flags(pc.is_in(column.texts, among.texts))[column.codes]
    if column.is_whole and among.is_whole:
        found |= np.isin(column.filled, among.known)
    return float(found.mean())


def sums_by_policy(sample: Sample, claims: Sample, key: list[Column], values: Floats) -> Floats:
    """For each row of the policies, the sum of the values of the claims that have its key."""
    if not key:
        return np.zeros(sample.size)
    own, theirs = _keys_of_both(sample, claims, key)
    coded = pc.dictionary_encode(own).combine_chunks()
    found = pc.index_in(theirs, coded.dictionary).fill_null(-1).to_numpy()
    sums = np.bincount(found[found >= 0], values[found >= 0], len(coded.dictionary))
    return np.asarray(sums[coded.indices.to_numpy()], dtype=float)


def find_customer(sample: Sample, key: list[Column]) -> Column | None:
    """The column that gives several policies one owner."""
    owners = [x for x in sample.columns if x.named(names.CUSTOMER) and is_identifier(x)]
    # A policy's vehicles, or its terms, are one owner's too.
    owners += [x for x in key[:1] if is_identifier(x)]
    policies = distinct_rows(key) if key else sample.size
    return next((x for x in owners if x.levels < policies and not x.named(names.MEASURE)), None)


def _names_periods(column: Column) -> bool:
    is_named = column.named(names.PERIOD) and column.levels <= _MOST_YEARS
    return _could_be_period(column) and (column.values is None or is_named)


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
    named = list(filter(_names_periods, possible))
    found = [x for x in needed if x in named] or needed or named
    if len(found) == 1:
        return found[0]
    numbered = [x for x in sample.numbers if names.words(x.name) in ("year", "yr", "period")]
    if near := found or [x for x in possible if x.levels <= 5] or numbered:
        doubts.append(
            f"If the file holds several periods, name one of {quoted(near)} in data.period."
        )
    return None
